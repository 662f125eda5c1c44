//! The steps of generic dynamics and their first two derivatives, at many knots at once.
//!
//! The model runs on [`Traced`] numbers, which take down its operations. From that `trace`, `derive` writes straight-line `code`
//! that leaves out every derivative which is always zero, and the `machine` runs it with a knot in each SIMD lane.

mod function;

mod trace;

mod number;

mod operators;
mod scalar;

mod code;

mod derive;
mod machine;

mod steps;

pub use number::Traced;
pub(crate) use steps::{Place, Registers};
pub use steps::{Tape, TracedStep};
pub(crate) use trace::{ensure_clockless, note_clockless};
