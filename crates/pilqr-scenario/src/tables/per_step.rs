//! Running weights, per step or per second.

use crate::families::Robot;
use crate::{Node, Result};

/// What a running weight counts for in one step.
#[derive(Clone, Copy)]
pub(crate) struct PerStep {
    /// The factor on a weight that the file gives, and on a default.
    given: f64,
    default: f64,
}

impl PerStep {
    pub const ONCE: Self = Self { given: 1.0, default: 1.0 };

    pub fn read(per_second: &Node<'_>, robot: &Robot) -> Result<Self> {
        let dt = robot.dynamics.time_step();
        Ok(if per_second.flag()? == Some(true) {
            Self { given: dt, default: dt / robot.defaults.time_step }
        } else {
            Self::ONCE
        })
    }

    /// A weight for each of `len` numbers.
    pub fn weights(self, given: Option<Vec<f64>>, default: f64, len: usize) -> Vec<f64> {
        given
            .map_or(vec![self.default * default; len], |given| given.iter().map(|weight| self.given * weight).collect())
    }
}
