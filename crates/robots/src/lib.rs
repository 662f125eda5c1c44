//! Robot models for [`ocp_core`], with analytic derivatives.
//!
//! - [`Arm`]: any fixed-base tree from a [`Urdf`], under jerk, acceleration or torque control. The Panda is bundled.
//! - [`Legged`]: the same tree on a free base, with feet in rigid contact and [gaits](Gait). A quadruped is bundled.
//! - [`Quadcopter`]: a rigid body, with Euler angles or a quaternion.
//! - [`Pendulum`], [`Unicycle`] and [`Bicopter`].
//!
//! ```
//! use ocp_core::{ControlCost, Problem, ResidualCost, check_problem};
//! use robots::Arm;
//!
//! let panda = Arm::panda();
//! let start = panda.rest_state(&[0.3, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0])?;
//! let problem = Problem::builder(panda.kinematic(0.05)?, start, 60)
//!     .running_cost(ControlCost::new(0.1))
//!     .terminal_cost(ResidualCost::new(panda.position("panda_hand_tcp")?, 1e4).target([0.3, 0.5, 0.3]))
//!     .build()?;
//! check_problem(&problem)?;
//! # Ok::<(), robots::Error>(())
//! ```

mod arm;
mod damping;
mod error;
mod legged;
mod limits_file;
mod multibody;
mod package;
mod planar;
mod point_mass;
mod pose;
mod quadcopter;
mod shape;
mod srdf;
pub mod text;
mod urdf;
mod yaml;

pub use arm::{Arm, ArmBuilder, BodyBuilder};
pub use error::{Error, Result};
pub use legged::{Contacts, Foot, Footfall, Footsteps, FrictionCone, Gait, GaitWeights, Legged};
pub use limits_file::JointLimits;
#[doc(inline)]
pub use ocp_core::LinkTarget;
pub use planar::{Bicopter, Pendulum, Unicycle};
pub use pose::Pose;
pub use quadcopter::{Attitude, Quadcopter};
pub use srdf::Srdf;
pub use urdf::{Joint, JointKind, Link, Urdf};
