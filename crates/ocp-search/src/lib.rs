//! A way round obstacles, for when a local solver finds none. It knows no robot and no solver.
//!
//! A [`Search`] finds a clear path through some numbers of the state, by RRT-Connect, and shortens it. [`follow`] turns
//! timed states into a plan that obeys the dynamics, from which a solver goes on.
//!
//! ```
//! use ocp_core::{Body, Constraint, Coordinates, LinearDynamics, Obstacle, Obstacles, Problem, Shape, faer::Mat};
//! use ocp_search::{Axis, Search};
//!
//! let mut obstacles = Obstacles::with_capacity(1);
//! let wall = Shape::Box { half_size: [0.01, 1.0, 1.0], orientation: [0.0, 0.0, 0.0, 1.0] };
//! obstacles.add(Obstacle::fixed(wall, [1.0, 0.0, 0.0]))?;
//! let (point, body) = (LinearDynamics::new(Mat::identity(2, 2), Mat::identity(2, 2), 0.1)?, Body::new());
//! let body = body.sphere(Coordinates::new(0..2), 0.1);
//! let problem = Problem::builder(point, [0.0, 0.0], 40).obstacles(obstacles).build()?;
//!
//! let axes = vec![Axis::new(0, -1.0, 3.0), Axis::new(1, -2.0, 2.0)];
//! let path = Search::new(&problem, &body, 0.05, axes)?.path(&[0.0, 0.0], &[[2.0, 0.0]])?.expect("there is a way");
//! assert!(path.states(40).iter().any(|state| state[1].abs() > 1.0));
//! # Ok::<(), ocp_core::Error>(())
//! ```

mod follow;
mod path;
mod search;
mod space;
mod tree;

pub use follow::follow;
#[doc(inline)]
pub use ocp_core::Axis;
pub use path::Path;
pub use search::Search;
