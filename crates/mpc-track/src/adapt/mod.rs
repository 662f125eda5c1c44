//! Learning the model's error, and acting on it.
//!
//! `estimator` compares each measured step with the model's, and feeds the misfit to the Kalman `filter`. `cancel` then
//! finds the control that makes the estimated robot do what the plan's model would.

mod cancel;
mod ceilings;
mod estimator;
mod filter;
mod prior;

pub(crate) use cancel::Canceller;
pub(crate) use estimator::{Estimator, MOST_DELAY_ERROR};
