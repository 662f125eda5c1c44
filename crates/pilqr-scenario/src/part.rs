//! The named parts of a robot's state.

use std::ops::Range;

pub(crate) const POSITION: &str = "position";
pub(crate) const ORIENTATION: &str = "orientation";

/// A rate may miss by this many times the goal's tolerance.
const RATE_TOLERANCE: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Plain,
    Rate,
    Posture,
    Quaternion,
    EulerAngles,
}

/// A run of the state's numbers, under the key by which a scenario gives it targets, weights and limits.
///
/// Each constructor takes a label for each number. Labels head the columns of a CSV file, so start each with a word of
/// your own, and not with a user's text, which a spreadsheet might take for a formula.
#[derive(Clone, Debug)]
pub struct Part {
    pub(crate) name: &'static str,
    pub(crate) labels: Vec<String>,
    /// Empty if its numbers can only be given in order.
    pub(crate) keys: Vec<String>,
    pub(crate) role: Role,
    /// Set by [`lay_out`].
    pub(crate) state: Range<usize>,
    pub(crate) tangent: Range<usize>,
}

impl Part {
    /// Positions or angles.
    pub fn new(name: &'static str, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let labels = labels.into_iter().map(Into::into).collect();
        Self { name, labels, keys: Vec::new(), role: Role::Plain, state: 0..0, tangent: 0..0 }
    }

    /// Velocities. Their target is zero unless it is named, the goal weighs them heavily, and disturbances push them.
    pub fn rate(name: &'static str, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { role: Role::Rate, ..Self::new(name, labels) }
    }

    /// Joints that serve a tip. Unless a target names them, they keep a light weight, so as not to fight the tip.
    pub fn posture(name: &'static str, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { role: Role::Posture, ..Self::new(name, labels) }
    }

    /// The part `orientation`, as a unit quaternion x y z w. A scenario may give it as `rpy` too.
    pub fn quaternion() -> Self {
        Self { role: Role::Quaternion, ..Self::new(ORIENTATION, ["qx", "qy", "qz", "qw"]) }
    }

    /// The part `orientation`, as roll, pitch and yaw. A scenario gives it as a quaternion, or as `rpy`.
    pub fn euler_angles() -> Self {
        Self { role: Role::EulerAngles, ..Self::new(ORIENTATION, ["roll", "pitch", "yaw"]) }
    }

    /// Lets a target give its numbers as a table too, by these names.
    #[must_use]
    pub fn by_name(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { keys: names.into_iter().map(Into::into).collect(), ..self }
    }

    pub(crate) fn is_rate(&self) -> bool {
        self.role == Role::Rate
    }

    /// How many times the goal's tolerance it may miss by.
    pub(crate) fn leniency(&self) -> f64 {
        if self.is_rate() { RATE_TOLERANCE } else { 1.0 }
    }

    pub(crate) fn is_rotation(&self) -> bool {
        matches!(self.role, Role::Quaternion | Role::EulerAngles)
    }
}

/// Places parts one after another, in the state and in its tangent.
pub(crate) fn lay_out(mut parts: Vec<Part>) -> Vec<Part> {
    let (mut in_state, mut in_tangent) = (0, 0);
    for part in &mut parts {
        let freedoms = if part.role == Role::Quaternion { 3 } else { part.labels.len() };
        part.state = in_state..in_state + part.labels.len();
        part.tangent = in_tangent..in_tangent + freedoms;
        in_state = part.state.end;
        in_tangent = part.tangent.end;
    }
    parts
}
