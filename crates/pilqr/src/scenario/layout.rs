//! The named parts of each robot's state, by which a scenario sets targets, weights and limits.

use std::ops::Range;
use std::sync::Arc;

use ocp_core::{AutoDiff, Coordinates, GenericResidual, Residual, Scalar};
use robots::Attitude;

use super::robot::{Kind, Robot};

pub(crate) const JOINTS: &str = "joints";
pub(crate) const POSITION: &str = "position";
pub(crate) const ORIENTATION: &str = "orientation";
pub(crate) const VELOCITY: &str = "velocity";
pub(crate) const ANGULAR_VELOCITY: &str = "angular_velocity";

/// A run of the state's numbers.
pub(crate) struct Part {
    pub name: &'static str,
    pub state: Range<usize>,
    pub tangent: Range<usize>,
}

impl Part {
    pub fn is_rate(&self) -> bool {
        [VELOCITY, ANGULAR_VELOCITY].contains(&self.name)
    }

    pub fn is_quaternion(&self) -> bool {
        self.state.len() > self.tangent.len()
    }
}

impl Robot {
    pub fn parts(&self) -> Vec<Part> {
        let sizes = match &self.kind {
            Kind::Arm { arm, .. } => vec![(JOINTS, arm.joints().len()), (VELOCITY, arm.joints().len())],
            Kind::Quadcopter(_) => vec![(POSITION, 3), (VELOCITY, 3), (ORIENTATION, 3), (ANGULAR_VELOCITY, 3)],
            Kind::Pendulum => vec![(ORIENTATION, 1), (ANGULAR_VELOCITY, 1)],
            Kind::Unicycle => vec![(POSITION, 2), (ORIENTATION, 1)],
            Kind::Bicopter => vec![(POSITION, 2), (ORIENTATION, 1), (VELOCITY, 2), (ANGULAR_VELOCITY, 1)],
        };
        let (mut state, mut tangent) = (0..0, 0..0);
        let part = |(name, size): (&'static str, usize)| {
            let extra = usize::from(name == ORIENTATION && matches!(self.kind, Kind::Quadcopter(Attitude::Quaternion)));
            (state, tangent) = (state.end..state.end + size + extra, tangent.end..tangent.end + size);
            Part { name, state: state.clone(), tangent: tangent.clone() }
        };
        sizes.into_iter().map(part).collect()
    }

    /// The parts of the state, and for an arm the pose of its tip.
    pub fn part_names(&self) -> Vec<&'static str> {
        let of_tip = [POSITION, ORIENTATION].into_iter().filter(|_| self.is_arm());
        of_tip.chain(self.parts().iter().map(|part| part.name)).collect()
    }

    /// The point that stands for the robot: its centre, or its tip.
    pub fn point(&self) -> Arc<dyn Residual> {
        match &self.kind {
            Kind::Arm { arm, tip, .. } => Arc::new(arm.position(tip).expect("the tip was checked on loading")),
            Kind::Quadcopter(_) => Arc::new(Coordinates::new(0..3)),
            Kind::Pendulum => Arc::new(AutoDiff(PendulumTip)),
            Kind::Unicycle | Kind::Bicopter => Arc::new(Coordinates::new(0..2)),
        }
    }

    /// A name for each number of the state. Users' names come last, so a spreadsheet never takes one for a formula.
    pub fn state_names(&self) -> Vec<String> {
        let words = match &self.kind {
            Kind::Arm { .. } => return [self.joint_names("q"), self.joint_names("v")].concat(),
            Kind::Quadcopter(Attitude::Quaternion) => "x y z vx vy vz qx qy qz qw wx wy wz",
            Kind::Quadcopter(Attitude::Paper) => "x y z vx vy vz roll pitch yaw roll_rate pitch_rate yaw_rate",
            Kind::Quadcopter(_) => "x y z vx vy vz roll pitch yaw wx wy wz",
            Kind::Pendulum => "angle angle_rate",
            Kind::Unicycle => "x y heading",
            Kind::Bicopter => "x y tilt vx vy tilt_rate",
        };
        words.split(' ').map(Into::into).collect()
    }

    pub fn control_names(&self) -> Vec<String> {
        let words = match &self.kind {
            Kind::Arm { by_torque, .. } => return self.joint_names(if *by_torque { "torque" } else { "acceleration" }),
            Kind::Quadcopter(_) => "thrust_0 thrust_1 thrust_2 thrust_3",
            Kind::Pendulum => "torque",
            Kind::Unicycle => "speed turn_rate",
            Kind::Bicopter => "thrust_0 thrust_1",
        };
        words.split(' ').map(Into::into).collect()
    }

    fn joint_names(&self, prefix: &str) -> Vec<String> {
        let Kind::Arm { arm, .. } = &self.kind else { return Vec::new() };
        arm.joints().iter().map(|joint| format!("{prefix}_{}", joint.name)).collect()
    }
}

/// The end of a pendulum of unit length, upright at an angle of zero.
struct PendulumTip;

impl GenericResidual for PendulumTip {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        2
    }

    fn evaluate<S: Scalar>(&self, _: usize, state: &[S], _: &[S], value: &mut [S]) {
        (value[0], value[1]) = state[0].sin_cos();
    }
}
