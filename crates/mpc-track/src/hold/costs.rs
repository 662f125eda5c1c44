//! The hold, as the cost of a short problem.

use ocp_core::{Cost, Expansion, Knot, Scratch, StateQuadratic, Trajectory};
use ocp_linalg::{Block, add_scaled, column_mut};

use super::regulator::Regulator;

/// The LQR's own cost about a path, ending in its cost-to-go. A path of one step stands for every knot.
pub(crate) struct HoldCost<'a> {
    pub(super) path: &'a Trajectory,
    pub(super) regulator: &'a Regulator,
}

impl HoldCost<'_> {
    fn state_term(&self, at: &Knot<'_>) -> StateQuadratic<'_> {
        let weight = self.regulator.weights.block(usize::from(at.control.is_empty()));
        StateQuadratic::new(self.path.state(at.index.min(self.path.horizon())), weight, &[])
    }

    fn with_control_error<R>(&self, at: &Knot<'_>, scratch: &mut Scratch, work: impl FnOnce(&[f64]) -> R) -> R {
        scratch.with_buffer(at.control.len(), |error, _| {
            error.copy_from_slice(at.control);
            add_scaled(error, -1.0, self.path.control(at.index.min(self.path.horizon() - 1)));
            work(error)
        })
    }
}

impl Cost for HoldCost<'_> {
    /// It applies at the last knot too, where it reads no control.
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let of_state = self.state_term(at).value(at, scratch);
        if at.control.is_empty() {
            return of_state;
        }
        let weight = self.regulator.control_weight.block(0);
        of_state + 0.5 * self.with_control_error(at, scratch, |error| weight.quadratic_form(error, &[]))
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.state_term(at).expand(at, sum, scratch);
        if at.control.is_empty() {
            return;
        }
        let (n, weight) = (at.space.tangent_dim(), self.regulator.control_weight.block(0));
        self.with_control_error(at, scratch, |error| weight.apply_add(error, &[], &mut sum.gradient_mut()[n..]));
        add_hessian(sum, n, weight);
    }
}

/// The advantage function: what a control loses against the LQR's. It is the cost past the plan's end, in a window that starts before it.
///
/// It leads to the same motion as [`HoldCost`], but is zero for that motion. So the hold adds nothing to the plan's own
/// terminal cost, unless an obstacle or a limit is in its way.
pub(crate) struct Advantage<'a> {
    pub(super) rest: &'a Trajectory,
    pub(super) hessian: Block<'a>,
}

impl Advantage<'_> {
    fn with_error<R>(&self, at: &Knot<'_>, scratch: &mut Scratch, work: impl FnOnce(&[f64], &mut Scratch) -> R) -> R {
        scratch.with_buffer(at.variables(), |error, scratch| {
            let (of_state, of_control) = error.split_at_mut(at.space.tangent_dim());
            at.space.difference(self.rest.state(0), at.state, of_state);
            of_control.copy_from_slice(at.control);
            add_scaled(of_control, -1.0, self.rest.control(0));
            work(error, scratch)
        })
    }
}

impl Cost for Advantage<'_> {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        if at.control.is_empty() {
            0.0
        } else {
            0.5 * self.with_error(at, scratch, |error, _| self.hessian.quadratic_form(error, &[]))
        }
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        if at.control.is_empty() {
            return;
        }
        self.with_error(at, scratch, |error, scratch| {
            scratch.with_buffer(error.len(), |gradient, _| {
                self.hessian.apply(error, &[], gradient);
                // On a curved space the gradient is made exact, and the Hessian is near enough.
                at.space.pull_back(self.rest.state(0), at.state, column_mut(&mut gradient[..at.space.tangent_dim()]));
                add_scaled(sum.gradient_mut(), 1.0, gradient);
            });
        });
        add_hessian(sum, 0, self.hessian);
    }
}

/// Adds a block to the diagonal of the sum's Hessian, from the variable `first` on.
fn add_hessian(sum: &mut Expansion<'_>, first: usize, block: Block<'_>) {
    let mut hessian = sum.hessian_mut();
    for (j, column) in block.columns().enumerate() {
        let target = hessian.as_mut().col_mut(first + j).subrows_mut(first, column.len());
        add_scaled(target.try_as_col_major_mut().expect("the Hessian is column-major").as_slice_mut(), 1.0, column);
    }
}
