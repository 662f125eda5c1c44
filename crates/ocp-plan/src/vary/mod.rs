//! Other motions for a task that has been solved.
//!
//! The `resolver` solves the task again near a plan, and `ways` finds plans that pass the obstacles otherwise. About each,
//! `modes` are the smooth deviations that the task minds least. A `way` draws some, and moves to the `nearest` that keep its
//! `rows`, with a `correction` for its equalities. `demonstrations` is the front of it all.

mod correction;
mod demonstrations;
mod modes;
mod nearest;
mod places;
mod resolver;
mod rows;
mod way;
mod ways;

pub use demonstrations::{Demonstration, DemonstrationOptions, Demonstrations};
pub use resolver::{Resolved, Resolver};
