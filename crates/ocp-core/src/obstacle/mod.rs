//! Obstacles, and the spheres with which a robot avoids them.

mod body;
mod motion;
mod set;
mod shape;

pub use body::Body;
pub(crate) use body::{Clearance, along_normal};
pub use motion::Obstacle;
pub use set::{ObstacleId, Obstacles};
pub use shape::Shape;
