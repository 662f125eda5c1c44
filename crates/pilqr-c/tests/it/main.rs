//! The C functions, called as C would call them.
#![allow(unsafe_code)]

mod boundary;
mod motions;
mod planner;
mod risk;
mod surfaces;

use std::ffi::CStr;

use pilqr_c::pilqr_last_error;

fn message() -> String {
    unsafe { CStr::from_ptr(pilqr_last_error()) }.to_str().unwrap().into()
}
