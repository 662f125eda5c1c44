//! The backward pass: the optimal policy of a linear-quadratic model.

use ocp_core::{Error, Gains, LqModel, Result, Trajectory};
use ocp_linalg::{Blocks, all_finite};

use super::backend::Backend;
use super::box_qp::BoxQp;
use super::kernel::{self, Kernel};
use super::pass::Pass;
use super::plain::Plain;
use super::prediction::Prediction;
use super::value::ValueFunction;

/// The Riccati recursion, and its workspace: recursive LQR, in time linear in the horizon.
///
/// It finds the policy `du = k + K · dx`. Under control bounds, each `k` solves a box QP and a clamped control gets no
/// feedback.
#[derive(Clone, Default)]
pub struct Riccati {
    backend: Backend,
    pub(crate) gains: Gains,
    pub(crate) feedforward: Blocks,
    /// The gradient of the cost for each feedforward step, if it is wanted.
    pub(crate) slopes: Blocks,
    pub(crate) keeps_slopes: bool,
    qp: BoxQp,
    kernel: Kernel,
    plain: Option<Plain>,
}

impl Riccati {
    /// Fails if this processor cannot run the backend.
    pub fn new(backend: Backend) -> Result<Self> {
        backend.instructions(0).map(|_| Self { backend, ..Self::default() })
    }

    /// Runs the pass, and returns the gains `K`. It allocates only for a model larger than any before.
    ///
    /// Fails if the model is not finite, or a control Hessian is not positive definite.
    pub fn gains(&mut self, model: &LqModel) -> Result<&Gains> {
        self.sweep(model, 0.0, None).map(|_| &self.gains)
    }

    /// The deviations `dx` and `du` that the policy leads to: without bounds, the model's minimum.
    pub fn solve(&mut self, model: &LqModel) -> Result<Trajectory> {
        self.sweep(model, 0.0, None)?;
        Ok(linear_rollout(model, |knot, state, control| {
            control.copy_from_slice(self.feedforward.vector(knot));
            self.gains.add_feedback(knot, state, control);
        }))
    }

    /// The model's cost-to-go at every knot.
    pub fn value_function(&mut self, model: &LqModel) -> Result<ValueFunction> {
        let mut value = ValueFunction::default();
        self.update(model, &mut value)?;
        Ok(value)
    }

    /// As [`value_function`](Self::value_function), into one that is there, and also returns the gains. It allocates only
    /// for a model larger than any before.
    pub fn update(&mut self, model: &LqModel, value: &mut ValueFunction) -> Result<&Gains> {
        value.reshape(model);
        self.sweep(model, 0.0, Some(value)).map(|_| &self.gains)
    }

    pub(crate) fn reserve(&mut self, horizon: usize, n: usize, m: usize) -> Result<Option<pulp::Arch>> {
        self.gains.blocks_mut().reshape(horizon, n, m);
        self.feedforward.reshape(horizon, m, 1);
        self.qp.resize(m);
        let instructions = self.backend.instructions(n + m)?;
        if instructions.is_some() {
            self.kernel.resize(n, m);
        } else if self.plain.as_ref().is_none_or(|plain| plain.dims() != (n, m)) {
            self.plain = Some(Plain::new(n, m));
        }
        Ok(instructions)
    }

    /// `regularization` is added to the diagonal of each control Hessian.
    pub(crate) fn sweep(
        &mut self,
        model: &LqModel,
        regularization: f64,
        record: Option<&mut ValueFunction>,
    ) -> Result<Prediction> {
        self.sweep_within(model, regularization, None, record)
    }

    /// Whether some knot's free step left its bounds in the last pass.
    pub(crate) fn has_met_bounds(&self) -> bool {
        self.qp.has_run
    }

    /// The same with other bounds than the model's.
    pub(super) fn sweep_within(
        &mut self,
        model: &LqModel,
        regularization: f64,
        pins: Option<&Blocks>,
        record: Option<&mut ValueFunction>,
    ) -> Result<Prediction> {
        if model.horizon() == 0 || model.tangent_dim() == 0 || model.control_dim() == 0 {
            model.validate()?;
        }
        let instructions = self.reserve(model.horizon(), model.tangent_dim(), model.control_dim())?;
        let Self { gains, feedforward, qp, .. } = self;
        let mut slopes = self.keeps_slopes.then_some(&mut self.slopes);
        slopes.iter_mut().for_each(|slopes| slopes.reshape(model.horizon(), model.control_dim(), 1));
        let pass = Pass { model, regularization, pins, gains, feedforward, slopes, qp, record };
        let result = match (instructions, &mut self.plain) {
            (Some(instructions), _) => kernel::sweep(instructions, &mut self.kernel, pass),
            (None, plain) => plain.as_mut().expect("reserved above").sweep(pass),
        };
        // Anything that is not finite spreads back to the first knot.
        let knot = match result {
            Ok(change) if change.decrease(1.0).is_finite() && all_finite(self.gains.blocks().raw(0)) => {
                return Ok(change);
            }
            Ok(_) => 0,
            Err(knot) => knot,
        };
        // Padding may hold NaN now, which a later pass would not overwrite.
        self.gains.blocks_mut().clear();
        model.validate().and(Err(Error::Improper { knot }))
    }
}

/// Runs the model's dynamics from `dx = 0`. `policy` gets a knot and its `dx`, and writes `du`.
pub(crate) fn linear_rollout(model: &LqModel, mut policy: impl FnMut(usize, &[f64], &mut [f64])) -> Trajectory {
    let n = model.tangent_dim();
    let mut path = Trajectory::constant(model.horizon(), &vec![0.0; n], &vec![0.0; model.control_dim()]);
    for knot in 0..model.horizon() {
        let (state, control, next) = path.step_mut(knot);
        policy(knot, state, control);
        model.advance(knot, &[state, control].concat(), next);
    }
    path
}
