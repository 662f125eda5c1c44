//! What a planner is asked for.

use ocp_core::{Bounds, Constraint};

use crate::{Goal, Options};

/// A motion from a start to a goal. Make one with [`new`](Self::new) or [`shortest`](Self::shortest), and change fields.
///
/// What is marked *jerk control* needs a planner for such dynamics, as those of `Arm::jerk` are.
#[derive(Clone)]
#[non_exhaustive]
pub struct Request {
    /// The state at which the motion starts. It need not be at rest. Under jerk control, this and a goal's state may leave
    /// out the accelerations, or the velocities too, which are then zero.
    pub start: Vec<f64>,
    /// Where it ends.
    pub goal: Goal,
    /// None for the shortest.
    pub(crate) duration: Option<f64>,
    /// The tick at which it starts, on the clock of moving obstacles and of a running tracker. The default is 0.
    pub start_tick: usize,
    /// Limits beside the robot's own. None by default.
    pub limits: Limits,
    /// The share of the full speed at which to move, for a first try. The default is 1. At 0.25, the limits on speed are a
    /// quarter, those on acceleration a sixteenth, and so on. Trackers keep the full limits. Jerk control.
    pub speed_scale: f64,
    /// Whether the shortest motion keeps the dynamics' step, as a running tracker needs. By default it chooses its own, unless
    /// it has a `start_tick`.
    pub whole_steps: bool,
    /// The number of steps of the shortest motion. By default the planner chooses.
    #[doc(hidden)]
    pub steps: Option<usize>,
    /// A straight way on which a link leaves the start. None by default. Jerk control.
    pub retreat: Option<Straight>,
    /// A straight way on which a link comes to the goal. None by default. Jerk control.
    pub approach: Option<Straight>,
    /// How to plan.
    pub options: Options,
}

impl Request {
    /// The motion lasts `duration` seconds, rounded up to whole steps.
    pub fn new(start: impl Into<Vec<f64>>, goal: Goal, duration: f64) -> Self {
        Self { duration: Some(duration), ..Self::shortest(start, goal) }
    }

    /// The motion is as short as the planner can make it. Every joint needs a limit on its acceleration. Jerk control.
    pub fn shortest(start: impl Into<Vec<f64>>, goal: Goal) -> Self {
        Self {
            start: start.into(),
            goal,
            duration: None,
            start_tick: 0,
            limits: Limits::default(),
            speed_scale: 1.0,
            whole_steps: false,
            steps: None,
            retreat: None,
            approach: None,
            options: Options::default(),
        }
    }
}

/// What a motion keeps to, within the robot's own limits: at every knot, and under jerk control at every instant. Start from the
/// default, and change fields.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Limits {
    /// For each number of the state, such as an arm's joint positions and then their velocities.
    pub state: Option<Bounds>,
    /// For each control, such as a kinematic arm's accelerations.
    pub control: Option<Bounds>,
    /// The most that each control changes in a second, or one for all, as [`ocp_core::ProblemBuilder::control_rate`] has it.
    pub control_rate: Vec<f64>,
    /// The greatest speed of each joint, or one for all. Jerk control.
    pub velocity: Vec<f64>,
    /// The same for the acceleration.
    pub acceleration: Vec<f64>,
    /// The same for the jerk.
    pub jerk: Vec<f64>,
    /// A link that must stay upright.
    pub upright: Option<Upright>,
    /// Any others, such as a tilt or a torque.
    pub constraints: Vec<Constraint>,
}

/// An axis of a link that stays near the world's z axis, as that of a full cup must. The link may turn about it.
#[derive(Clone, Debug, PartialEq)]
pub struct Upright {
    pub(crate) link: String,
    pub(crate) axis: Option<[f64; 3]>,
    pub(crate) angle: f64,
}

impl Upright {
    /// The axis that points up at the start stays within `angle` radians of that.
    pub fn new(link: &str, angle: f64) -> Self {
        Self { link: link.into(), axis: None, angle }
    }

    /// Names the axis instead, in the link's frame.
    #[must_use]
    pub fn axis(self, axis: [f64; 3]) -> Self {
        Self { axis: Some(axis), ..self }
    }
}

/// A link's move along a straight line, without turning. It keeps within 0.8 mm of the line, and 0.004 rad of its orientation.
#[derive(Clone, Debug, PartialEq)]
pub struct Straight {
    pub(crate) link: String,
    pub(crate) displacement: [f64; 3],
    pub(crate) is_in_link_axes: bool,
}

impl Straight {
    /// The link moves by at least `displacement`, in the world's axes: `[0, 0, 0.1]` lifts it by 10 cm.
    pub fn in_world(link: &str, displacement: [f64; 3]) -> Self {
        Self { link: link.into(), displacement, is_in_link_axes: false }
    }

    /// The same in the link's own axes: `[0, 0, 0.1]` moves it by 10 cm along its z axis, whichever grasp is chosen.
    pub fn in_link(link: &str, displacement: [f64; 3]) -> Self {
        Self { is_in_link_axes: true, ..Self::in_world(link, displacement) }
    }
}
