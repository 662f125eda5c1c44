//! What a scenario needs to know of a robot.

use std::any::Any;
use std::path::Path;
use std::sync::Arc;

use ocp_core::{Axis, Body, Bounds, Constraint, Dynamics, Kinematics, Residual};
use robots::{Contacts, Pose};

use crate::{Node, Part, Result};

/// A family of robots, as scenarios and reports see it. A value is one robot of the family.
///
/// The family reads the `[robot]` table, and describes its state. Every other table then works for it. The crate
/// `robot-cartpole` has a whole example.
#[allow(unused_variables)]
pub trait Family: Any + Send + Sync {
    /// The values of `robot.model` that name it.
    fn models() -> &'static [&'static str]
    where
        Self: Sized;

    /// Whether a `[robot]` table that has a `urdf` in place of a `model` is for this family. False by default.
    fn takes_urdf(table: &Node<'_>) -> bool
    where
        Self: Sized,
    {
        false
    }

    /// Reads the `[robot]` table. Declare its keys with [`keys!`](crate::keys), `model` among them.
    fn read(table: &Node<'_>, context: &Context<'_>) -> Result<Self>
    where
        Self: Sized;

    /// Tells it from other robots in a saved plan. Keep it the same in later versions.
    fn name(&self) -> String;

    /// How it moves.
    fn dynamics(&self) -> Arc<dyn Dynamics>;

    /// The parts of its state, in order. They must cover it.
    fn parts(&self) -> Vec<Part>;

    /// A label for each control.
    fn control_labels(&self) -> Vec<String>;

    /// If its controls are thrusts less the thrust at hover: that thrust, for CSV files to state. None by default.
    fn hover_thrust(&self) -> Option<f64> {
        None
    }

    /// The point that stands for it, such as its centre or its tip: x, y and z, or x and y in a plane.
    fn point(&self) -> Arc<dyn Residual>;

    /// How a report draws a state. It must have the same lines at every state. By default, only the point is drawn.
    fn sketch(&self, state: &[f64]) -> Sketch {
        Sketch::default()
    }

    /// What a scenario gets for the keys that it leaves out.
    fn defaults(&self) -> Defaults {
        Defaults::default()
    }

    /// The state for the parts that `[start]` leaves out. The default is the neutral state of its space.
    fn start(&self) -> Vec<f64> {
        self.dynamics().space().neutral()
    }

    /// The spheres with which it avoids obstacles. The default is one, at its point.
    fn body(&self, radius: f64) -> Result<Body> {
        Ok(Body::new().sphere(self.point(), radius))
    }

    /// Its body as `[avoidance]` asks for it, with any warnings. The default is [`body`](Self::body), with the default
    /// radius if the scenario names none.
    fn shape(&self, outline: &Outline) -> Result<(Body, Vec<String>)> {
        Ok((self.body(outline.radius.unwrap_or(self.defaults().radius))?, Vec::new()))
    }

    /// The numbers of its state through which to search for a way round obstacles. By default there are none here, and
    /// the search takes the part `position`.
    fn axes(&self) -> Vec<Axis> {
        Vec::new()
    }

    /// Reads its own keys of `[limits]`, and refuses any that is neither its own nor one of `common`. It has none by
    /// default.
    fn limits(&self, table: &Node<'_>, common: &[&str]) -> Result<Limits> {
        table.allow_keys(common)?;
        Ok(Limits::default())
    }

    /// Reads its own keys of `[plant]` in the same way, and returns the simulated robot. This is called on a copy of the
    /// robot that was read with the plant's finer step. Its uncertain parameters are common keys already.
    fn plant(&self, table: &Node<'_>, common: &[&str]) -> Result<Arc<dyn Dynamics>> {
        table.allow_keys(common)?;
        Ok(self.dynamics())
    }

    /// The orientation of its point, as a unit quaternion x y z w, for a goal that moves. The default, None, takes that
    /// from the part `orientation` if there is one.
    fn orientation(&self) -> Option<Arc<dyn Residual>> {
        None
    }

    /// Whether its point is a tip, whose `position` and `orientation` are targets but no parts of the state. If so,
    /// implement the next two methods too. False by default.
    fn has_tip(&self) -> bool {
        false
    }

    /// How far the tip is from a pose: the offset of its position, then a rotation vector.
    fn tip_error(&self, target: Pose) -> Result<Arc<dyn Residual>> {
        Err(ocp_core::Error::invalid("the tip's orientation", "this robot has none; give a position alone").into())
    }

    /// A state of rest near `from`, with the tip at a target, for a first guess. None if it finds none.
    fn reach(&self, position: [f64; 3], orientation: Option<[f64; 4]>, from: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Its links and their inverse kinematics, as the planner uses them. By default the planner goes by
    /// [`axes`](Self::axes), [`point`](Self::point), [`tip_error`](Self::tip_error) and [`reach`](Self::reach), which serve
    /// one tip and give one posture.
    fn kinematics(&self) -> Option<Arc<dyn Kinematics>> {
        None
    }

    /// The links of its [`kinematics`](Self::kinematics) that a scenario can give targets, for one that
    /// [has a tip](Self::has_tip). The first is its point. None has a name by default.
    fn tips(&self) -> Vec<String> {
        Vec::new()
    }

    /// Its dynamics, if it walks. A scenario can then give it a `[gait]`, and its trackers get the settings for legs.
    /// Implement the next method too. None by default.
    fn contacts(&self) -> Option<&Contacts> {
        None
    }

    /// The same robot, with another schedule of its feet or another time step.
    fn with_contacts(&self, contacts: Contacts) -> Option<Arc<dyn Family>> {
        None
    }

    /// What is suspect in its description, but usable.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What a family may need from outside its table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Context<'a> {
    /// The scenario's time step, if it gives one.
    pub dt: Option<f64>,
    /// Paths in the scenario are relative to this.
    pub folder: &'a Path,
    /// The step that makes an arm under kinematic control one under jerk control, if the scenario asks for that.
    pub(crate) jerk_step: Option<f64>,
}

/// What a scenario asks of a robot's body.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Outline {
    /// Of its spheres. None asks for its true shape, if it has one.
    pub radius: Option<f64>,
    /// Between its links, if they are to avoid each other.
    pub own_margin: Option<f64>,
}

/// What a family's own keys of `[limits]` add to the problem. Start from the default, and change fields.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Limits {
    /// They apply at every knot.
    pub constraints: Vec<Constraint>,
    /// Within any others.
    pub control_bounds: Option<Bounds>,
    /// Empty for none.
    pub(crate) control_rate: Vec<f64>,
    /// Those of an arm's joints, for a report.
    pub(crate) accelerations: Vec<f64>,
}

/// A family's defaults. Start from the default, and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Defaults {
    /// Steps in the plan: 100.
    pub horizon: usize,
    /// The weight on each control: 0.1.
    pub control_weight: f64,
    /// Whether controls are measured from the start's rest control, and not from zero: false.
    pub control_from_rest: bool,
    /// The weight on a named part at its target's knot: 1000, which arrives to the centimetre.
    pub arrival_weight: f64,
    /// Of its spheres, in metres: 0.35.
    pub radius: f64,
    /// The gap to keep from obstacles, in metres: 0.1.
    pub margin: f64,
    /// A plan that ends further from its goal has missed it, in metres or radians: 0.05.
    pub goal_tolerance: f64,
    /// The time step for which the running weights here are meant: 0.05.
    pub time_step: f64,
}

impl Default for Defaults {
    fn default() -> Self {
        Self {
            horizon: 100,
            control_weight: 0.1,
            control_from_rest: false,
            arrival_weight: 1e3,
            radius: 0.35,
            margin: 0.1,
            goal_tolerance: 0.05,
            time_step: 0.05,
        }
    }
}

/// A robot as straight lines in the world.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sketch {
    /// The two ends of each line.
    pub lines: Vec<[[f64; 3]; 2]>,
}

impl Sketch {
    /// A sketch of these lines.
    pub fn new(lines: impl IntoIterator<Item = [[f64; 3]; 2]>) -> Self {
        Self { lines: lines.into_iter().collect() }
    }
}

/// The last column of a CSV file, for a robot with a [hover thrust](Family::hover_thrust).
pub const HOVER_COLUMN: &str = "thrusts_are_offsets_from_hover";
