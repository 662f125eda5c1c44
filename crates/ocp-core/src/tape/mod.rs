//! Second derivatives of a generic model, from one evaluation.
//!
//! The model runs on [`Taped`] numbers, which record each operation's own derivatives. A forward sweep of that record gives
//! each result's gradient, and a reverse sweep gives its adjoint. The Hessian is then a sum of outer products, with a term
//! for each operation that is not linear (Griewank and Walther, *Evaluating Derivatives*, 2008, chapter 7).

mod record;

mod number;

mod functions;
mod operators;

mod sweeps;

pub use number::Taped;
pub use sweeps::{Tape, TapedStep};
