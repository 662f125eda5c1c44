//! How much to distrust the model.

use ocp_core::{Error, LqModel, Result};

use crate::lagrangian::BarrierCurvature;
use crate::{Riccati, ValueFunction};

/// All kinds start at zero, so that a linear-quadratic problem is solved exactly in one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Regularization {
    /// Added to the diagonal of each control Hessian.
    pub shift: f64,
    /// Marquardt's: each state Hessian's diagonal grows by this share. It stands in for the curvature that Gauss-Newton
    /// leaves out, where that is: at heavy costs that cannot be met, such as a goal out of reach.
    pub damping: f64,
    /// The weight of the [`BarrierCurvature`].
    pub barrier: f64,
    /// The problem's unit of cost. The shifts below are in it.
    pub unit: f64,
}

const LEAST_SHIFT: f64 = 1e-8;
const FIRM_SHIFT: f64 = 1e-3;
const MOST_SHIFT: f64 = 1e12;
const SHIFT_FACTOR: f64 = 10.0;
const LEAST_DAMPING: f64 = 1e-4;
const MOST_DAMPING: f64 = 10.0;
const DAMPING_FACTOR: f64 = 3.0;
const BARRIER_SHARE: f64 = 0.01;
const LEAST_BARRIER_CURVATURE: f64 = 10.0;

impl Regularization {
    pub fn new(unit: f64) -> Self {
        Self { shift: 0.0, damping: 0.0, barrier: 0.0, unit }
    }

    /// Whether it is too small to be the reason for a step that promises only a `negligible` decrease.
    pub fn is_slight(self, expected_decrease: f64, negligible: f64) -> bool {
        // A cost with no least value grows until any decrease is negligible beside it, while the shift alone holds the step back.
        let holds_back = self.shift > 0.0 && expected_decrease > self.unit;
        !holds_back && self.shift <= 100.0 * LEAST_SHIFT * self.unit && self.barrier <= 100.0 * negligible
    }

    /// Raises the shift. False once there is no point in more.
    #[must_use]
    pub fn raise(&mut self) -> bool {
        self.shift = (self.shift * SHIFT_FACTOR).max(LEAST_SHIFT * self.unit);
        self.shift <= MOST_SHIFT * self.unit
    }

    /// Trusts the model more after a full step, and less after a short one or none. False as for `raise`.
    #[must_use]
    pub fn adapt(&mut self, step_length: f64) -> bool {
        if step_length >= 0.5 {
            self.shift = if self.shift > LEAST_SHIFT * self.unit { self.shift / SHIFT_FACTOR } else { 0.0 };
        }
        if step_length == 1.0 {
            self.damping = if self.damping > LEAST_DAMPING { self.damping / DAMPING_FACTOR } else { 0.0 };
        } else if step_length == 0.0 || (step_length < 0.1 && self.damping == MOST_DAMPING) {
            self.shift = self.shift.max(FIRM_SHIFT * self.unit);
            return self.raise();
        } else if step_length < 0.5 {
            self.damping = (self.damping * DAMPING_FACTOR).clamp(LEAST_DAMPING, MOST_DAMPING);
        }
        true
    }

    /// A step under constraints mostly falls short by running into one that was not active. So the barrier grows
    /// after a short step, in proportion to the decrease that was expected, and fades as steps succeed.
    pub fn adapt_barrier(&mut self, step_length: f64, expected_decrease: f64) {
        let most = BARRIER_SHARE * expected_decrease.abs();
        self.barrier = if step_length == 1.0 { most.min(self.barrier / DAMPING_FACTOR) } else { most };
    }

    pub fn barrier_curvature(self) -> BarrierCurvature {
        BarrierCurvature { weight: self.barrier, reach: (self.barrier / (LEAST_BARRIER_CURVATURE * self.unit)).sqrt() }
    }

    pub fn damp(self, model: &mut LqModel) {
        if self.damping == 0.0 {
            return;
        }
        let n = model.tangent_dim();
        for knot in 0..=model.horizon() {
            let mut hessian = model.hessian_mut(knot);
            (0..n).for_each(|i| hessian[(i, i)] += self.damping * hessian[(i, i)].abs());
        }
    }
}

impl Riccati {
    /// A pass with the least shift that makes the model proper. `unit` is that of the cost.
    pub(crate) fn least_regularized_sweep(
        &mut self,
        model: &LqModel,
        unit: f64,
        mut record: Option<&mut ValueFunction>,
    ) -> Result<()> {
        record.iter_mut().for_each(|value| value.reshape(model));
        let mut regularization = Regularization::new(unit);
        loop {
            match self.sweep(model, regularization.shift, record.as_deref_mut()) {
                Err(Error::Improper { .. }) if regularization.raise() => {}
                result => return result.map(drop),
            }
        }
    }
}
