//! The clearance of a body over one step of a problem, as rows with gradients.
//!
//! `samples` places the robot along the step, `rows` has `ocp-geometry` measure it there, and `gradient` differentiates a
//! row through the robot's kinematics and dynamics.

mod cubic;
mod gradient;
mod rows;
mod samples;

pub(crate) use cubic::bend_onto_cubic;
pub(crate) use rows::{Sweep, key_of};
