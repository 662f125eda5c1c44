//! Dynamics, costs and residuals that are written in Python.

mod bulk;
mod call;
mod cost;
mod dynamics;
mod function;

pub use call::{Callable, Convention, Knot};
pub use cost::GeneralCost;
pub use dynamics::{InBulk, Motion, Robot};
pub use function::Function;
