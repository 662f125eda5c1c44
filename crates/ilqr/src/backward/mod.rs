//! The backward pass. `riccati` chooses between `plain` and `kernel`, which both work on a `pass` and use `box_qp`.

mod active_set;
mod backend;
mod box_qp;
mod kernel;
mod pass;
mod plain;
mod prediction;
mod riccati;
mod value;

pub(crate) use active_set::ActiveSet;
pub use backend::Backend;
pub(crate) use prediction::Prediction;
pub use riccati::Riccati;
pub(crate) use riccati::linear_rollout;
pub use value::ValueFunction;
