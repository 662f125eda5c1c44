//! The C library. `include/pilqr.h` is its reference, and is written from the doc comments here.
//!
//! # Why `unsafe`
//!
//! C hands us raw pointers. `pointers` checks all that can be checked of them: null, alignment and length. That they are
//! otherwise valid is the caller's promise, which the header states once for every function.
#![allow(unsafe_code, clippy::missing_safety_doc)]

mod handling;
mod manner;
mod motion;
mod names;
mod obstacle;
mod plan;
mod planner;
mod pointers;
mod request;
mod risk;
mod scenario;
mod status;
mod surface;
mod tracker;

pub use handling::*;
pub use manner::*;
pub use motion::*;
pub use obstacle::*;
pub use plan::*;
pub use planner::*;
pub use request::*;
pub use risk::*;
pub use scenario::*;
pub use status::{PilqrStatus, pilqr_last_error};
pub use surface::*;
pub use tracker::*;
