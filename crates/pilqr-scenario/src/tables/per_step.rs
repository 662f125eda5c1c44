//! Running weights, per step or per second.

use std::ops::Range;

use ocp_core::{Cost, ProblemBuilder};

use super::root::Plain;
use crate::Result;
use crate::families::Robot;

/// What a running weight counts for in one step.
#[derive(Clone, Copy)]
pub(crate) struct PerStep {
    /// The factor on a weight that the file gives, and on a default.
    given: f64,
    default: f64,
    /// Whether the problem multiplies them by the step, since that is not known yet.
    is_integral: bool,
}

impl PerStep {
    pub const ONCE: Self = Self { given: 1.0, default: 1.0, is_integral: false };

    pub fn read(plain: &Plain<'_>, robot: &Robot) -> Result<Self> {
        let (dt, is_integral) = (robot.dynamics.time_step(), plain.free_duration.is_present());
        let is_per_second = plain.weights_per_second.flag()? == Some(true);
        let (given, default) = if is_per_second { (dt, dt / robot.defaults.time_step) } else { (1.0, 1.0) };
        // Under a free duration, those are for a step of `dt`, and a longer step costs more.
        let unit = if is_integral { dt } else { 1.0 };
        Ok(Self { given: given / unit, default: default / unit, is_integral })
    }

    /// Adds a cost that has these [weights](Self::weights).
    pub fn add(self, builder: ProblemBuilder, knots: Range<usize>, cost: impl Cost + 'static) -> ProblemBuilder {
        if self.is_integral { builder.cost_per_second(knots, cost) } else { builder.cost(knots, cost) }
    }

    /// A weight for each of `len` numbers.
    pub fn weights(self, given: Option<Vec<f64>>, default: f64, len: usize) -> Vec<f64> {
        given
            .map_or(vec![self.default * default; len], |given| given.iter().map(|weight| self.given * weight).collect())
    }
}
