//! Costs and residuals that are ready to use.

mod coordinates;
mod obstacle_cost;
mod proximal;
mod quadratic;
mod resampled;
mod residual_cost;
mod state_offset;
mod timed;
mod waypoints;
mod weight;

pub use coordinates::{Coordinates, OutputRows};
pub use obstacle_cost::ObstacleCost;
pub use quadratic::{ControlCost, QuadraticCost, StateCost, StateQuadratic};
pub use residual_cost::ResidualCost;
pub use state_offset::StateOffset;
pub(crate) use timed::{Constant, Timed, Timing};
pub use waypoints::Waypoints;
pub use weight::Weight;
pub(crate) use {proximal::Proximal, resampled::Resampled};
