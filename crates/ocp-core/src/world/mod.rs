//! What can change between ticks: obstacles and parameters.

mod envelope;
mod obstacle;
mod obstacles;
mod parameters;
mod shape;

pub(crate) use envelope::{Balls, Envelope, LANES};
pub use obstacle::Obstacle;
pub use obstacles::{ObstacleId, Obstacles};
pub use parameters::Parameters;
pub use shape::Shape;
pub(crate) use shape::polar;
