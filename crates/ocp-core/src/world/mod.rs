//! What can change between ticks: obstacles and parameters. Also the spheres with which a robot avoids the obstacles.

mod body;
mod obstacle;
mod obstacles;
mod parameters;
mod shape;

pub use body::Body;
pub(crate) use body::{Clearance, along_normal};
pub use obstacle::Obstacle;
pub use obstacles::{ObstacleId, Obstacles};
pub use parameters::Parameters;
pub use shape::Shape;
