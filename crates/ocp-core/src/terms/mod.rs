//! Costs and constraints that are ready to use.

mod bounds;
mod caution;
mod clearance;
mod constraint;
mod coordinates;
mod obstacle_cost;
mod quadratic;
mod residual_cost;
mod waypoints;
mod weight;

pub use bounds::Bounds;
pub(crate) use caution::Caution;
pub(crate) use clearance::{Clearance, ClearanceAt};
pub use constraint::{Constraint, Violation};
pub use coordinates::{Coordinates, OutputRows};
pub use obstacle_cost::ObstacleCost;
pub use quadratic::{ControlCost, QuadraticCost, StateCost, StateQuadratic};
pub use residual_cost::ResidualCost;
pub use waypoints::Waypoints;
pub use weight::Weight;
