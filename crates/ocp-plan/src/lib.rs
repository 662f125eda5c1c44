//! From a start and a goal to a plan that has been checked. It knows no robot and no file format.
//!
//! A [`Planner`] is set up once, for a robot, its shape and a world, and then answers any number of [`Request`]s. Each goes
//! through the same [`Stage`]s: check the ends, get a [`Guess`], solve, and check the result. If the result has a [`Fault`],
//! the last three are repeated with the next guess.
//!
//! ```
//! use ocp_core::Obstacle;
//! use ocp_plan::{Goal, Planner, Request};
//!
//! let arm = robots::Arm::panda();
//! let (body, _warnings) = arm.shape().self_collision(0.005).build()?;
//! let mut planner = Planner::new(arm.kinematic(0.05)?, arm.clone()).with_body(body, 0.02)?;
//! planner.add_obstacle(Obstacle::sphere([0.35, 0.45, 0.5], 0.15))?;
//!
//! let start = arm.rest_state(&[0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8])?;
//! let goal = Goal::position("panda_hand_tcp", [-0.1, 0.55, 0.4]);
//! let planned = planner.plan(&Request::new(start, goal, 3.0))?;
//! println!("from the guess `{}`, in {:?}", planned.guess, planned.log.total());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Under jerk control, a request can be for the [shortest](Request::shortest) motion, and a [`Motion`] gives that at any time.
//!
//! A robot of your own implements [`Kinematics`](ocp_core::Kinematics). For costs of your own, build the problem and call
//! [`Planner::solve`]. For many varied motions about any plan, see [`Demonstrations`].

mod check;
mod descent;
mod direction;
mod effort;
mod ends;
mod failure;
mod formulate;
mod goal;
mod guess;
mod handling;
mod linear_term;
mod log;
mod motion;
mod options;
mod pipeline;
mod planner;
mod postures;
mod rates;
mod request;
mod sample;
mod spline;
mod task;
mod turns;
mod vary;

pub use failure::{Cause, Failure};
pub use goal::Goal;
pub use log::{Fault, Log, Stage, Step};
pub use options::{Guess, Options};
pub use pipeline::Planned;
pub use planner::Planner;
pub use request::{Limits, Request, Straight, Upright};
pub use sample::{Motion, Sample};
pub use vary::{Demonstration, DemonstrationOptions, Demonstrations, Resolved, Resolver};
