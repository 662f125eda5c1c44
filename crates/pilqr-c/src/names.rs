//! The names of a robot's numbers, as C strings.

use std::ffi::{CString, c_char};

use crate::pointers::Out;
use crate::status::Result;

pub(crate) struct Names(Vec<CString>);

impl Names {
    pub fn new(names: Vec<String>) -> Self {
        Self(names.into_iter().map(|name| CString::new(name).unwrap_or_default()).collect())
    }

    pub unsafe fn write(&self, into: *mut *const c_char, len: usize) -> Result<()> {
        let pointers: Vec<*const c_char> = self.0.iter().map(|name| name.as_ptr()).collect();
        unsafe { Out::many("names", into, len, self.0.len()) }?.copy_from(&pointers);
        Ok(())
    }
}
