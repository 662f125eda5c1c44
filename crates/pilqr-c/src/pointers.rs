//! Checked views of what C passes. Each is safe to call if its pointer is null, misaligned or valid.

use std::ffi::{CStr, c_char};

use ocp_core::validate::ensure_len;

use crate::status::{Failure, Result};

fn check<T>(name: &'static str, pointer: *const T) -> Result<()> {
    if pointer.is_null() || !pointer.is_aligned() { Err(Failure::Pointer(name)) } else { Ok(()) }
}

pub unsafe fn shared<'a, T>(name: &'static str, pointer: *const T) -> Result<&'a T> {
    check(name, pointer)?;
    Ok(unsafe { &*pointer })
}

/// For an input that the caller may leave out with a null pointer.
pub unsafe fn optional<T: Copy>(name: &'static str, pointer: *const T) -> Result<Option<T>> {
    if pointer.is_null() { Ok(None) } else { Ok(Some(*unsafe { shared(name, pointer) }?)) }
}

pub unsafe fn exclusive<'a, T>(name: &'static str, pointer: *mut T) -> Result<&'a mut T> {
    check(name, pointer)?;
    Ok(unsafe { &mut *pointer })
}

pub unsafe fn text<'a>(name: &'static str, pointer: *const c_char) -> Result<&'a str> {
    check(name, pointer)?;
    let text = unsafe { CStr::from_ptr(pointer) }.to_str();
    Ok(text.map_err(|_| ocp_core::Error::invalid(name, "it is not UTF-8; convert it"))?)
}

/// The length is compared first, so a wrong one never makes a slice.
pub unsafe fn numbers<'a>(name: &'static str, pointer: *const f64, len: usize, expected: usize) -> Result<&'a [f64]> {
    check(name, pointer)?;
    ensure_len(name, len, expected)?;
    Ok(unsafe { std::slice::from_raw_parts(pointer, len) })
}

/// Points that are `stride` bytes apart. A message may pack them with no alignment, and none at all needs no pointer.
pub unsafe fn strided(
    name: &'static str,
    pointer: *const f32,
    count: usize,
    stride: usize,
) -> Result<impl Iterator<Item = [f32; 3]>> {
    const LONGEST_STRIDE: usize = 4096;
    if pointer.is_null() && count > 0 {
        return Err(Failure::Pointer(name));
    }
    if !(size_of::<[f32; 3]>()..=LONGEST_STRIDE).contains(&stride) {
        Err(ocp_core::Error::invalid("the stride", "give the bytes from one point to the next: 12 to 4096"))?;
    }
    Ok((0..count).map(move |index| unsafe { pointer.byte_add(index * stride).cast::<[f32; 3]>().read_unaligned() }))
}

/// Memory to write a result to. It is checked before the work, and no reference to it is made, since it may hold
/// nothing yet or overlap an input.
pub struct Out<T> {
    pointer: *mut T,
    len: usize,
}

impl<T: Copy> Out<T> {
    pub unsafe fn one(name: &'static str, pointer: *mut T) -> Result<Self> {
        unsafe { Self::many(name, pointer, 1, 1) }
    }

    pub unsafe fn many(name: &'static str, pointer: *mut T, len: usize, expected: usize) -> Result<Self> {
        check(name, pointer)?;
        ensure_len(name, len, expected)?;
        Ok(Self { pointer, len })
    }

    /// For a result that the caller may decline with a null pointer.
    pub unsafe fn optional(name: &'static str, pointer: *mut T) -> Result<Option<Self>> {
        if pointer.is_null() { Ok(None) } else { unsafe { Self::one(name, pointer) }.map(Some) }
    }

    pub fn set(&self, value: T) {
        self.copy_from(&[value]);
    }

    pub fn set_at(&self, index: usize, value: T) {
        assert!(index < self.len);
        // SAFETY: whoever made `self` promised room for `len` values.
        unsafe { self.pointer.add(index).write(value) }
    }

    pub fn copy_from(&self, values: &[T]) {
        assert_eq!(values.len(), self.len);
        // SAFETY: whoever made `self` promised room for `len` values.
        unsafe { self.pointer.copy_from(values.as_ptr(), self.len) }
    }
}

/// Makes a handle, or leaves a null one.
pub unsafe fn create<T>(name: &'static str, handle: *mut *mut T, make: impl FnOnce() -> Result<T>) -> Result<()> {
    let handle = unsafe { Out::one(name, handle) }?;
    handle.set(std::ptr::null_mut());
    handle.set(Box::into_raw(Box::new(make()?)));
    Ok(())
}

pub unsafe fn free<T>(handle: *mut T) {
    if check("", handle).is_ok() {
        drop(unsafe { Box::from_raw(handle) });
    }
}
