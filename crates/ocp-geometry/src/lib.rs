//! Shapes, obstacles, and the distances between them and a robot. It knows no problem and no cost.
//!
//! ```
//! use ocp_geometry::{Obstacle, Obstacles, Shape};
//!
//! let post = Obstacle::fixed(Shape::Cylinder { half_axis: [0.0, 0.0, 1.0], radius: 0.25 }, [1.0, 0.0, 0.0]);
//! let (distance, normal) = post.distance([3.0, 0.0, 0.5], 0.0);
//! assert_eq!((distance, normal), (1.75, [1.0, 0.0, 0.0]));
//!
//! let mut world = Obstacles::with_capacity(4);
//! let id = world.add(post)?;
//! world.remove(id)?;
//! # Ok::<(), ocp_error::Error>(())
//! ```
//!
//! To measure a robot's motion among them, use `ocp_core::Body`, which places the robot for this crate's sweeps.

mod approach;
mod envelope;
mod obstacle;
mod obstacles;
mod pieces;
mod placement;
mod polar;
mod shape;
mod solid;
mod surface;
#[doc(hidden)]
pub mod sweep;

pub use approach::{Approach, Approaches};
pub use obstacle::Obstacle;
pub use obstacles::{ObstacleId, Obstacles};
pub use pieces::SurfaceId;
pub use placement::Placement;
pub use shape::Shape;
pub use surface::Surface;
