//! The derivatives of the dynamics, over the program's variables.

use ocp_core::{Error, LqModel, Result, Scratch, Tape};
use ocp_linalg::{Blocks, all_finite, padded, vectorized};

use super::layout::{Layout, refill};
use super::point::{Point, Program};

#[derive(Clone, Debug, Default)]
pub(super) struct Steps {
    /// For each step, the gradient of a free time step, which stays as it is, and then that of each next state.
    pub jacobians: Blocks,
    /// With a [tape](Layout::tape): for each step, that of the next state times its costate.
    pub hessians: Blocks,
    costates: Vec<f64>,
    /// Whether the Jacobians are the tape's, and so have their slopes for the time step.
    pub is_replayed: bool,
}

impl Steps {
    /// For a new layout.
    pub fn restart(&mut self, layout: &Layout) {
        self.jacobians.reshape(layout.horizon, layout.variables(), layout.first_control());
        self.hessians.reshape(layout.tape().map_or(0, |_| layout.horizon), layout.variables(), layout.variables());
        self.hessians.clear();
        self.costates.clear();
        self.is_replayed = false;
    }

    /// With a tape, it also finds the Hessians for any `multipliers` that there are yet. Jacobians that no tape
    /// gives, it linearises into `model`, and they leave out the time step.
    pub fn evaluate(
        &mut self,
        program: Program<'_>,
        (point, multipliers): (&Point, &[f64]),
        model: &mut LqModel,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let (layout, window) = (program.layout, program.window_at(point.time_step));
        self.is_replayed = layout.tape().is_some_and(|tape| self.replay(program, tape, (point, multipliers), scratch));
        if self.is_replayed {
            layout.fit(model);
            return Ok(());
        }
        window.linearize_steps(&point.path, model, scratch);
        scratch.take_failure()?;
        self.read(layout, model);
        let diverged = |knot| Err(Error::Diverged { what: "a derivative of the dynamics", knot });
        first_not_finite(&self.jacobians).map_or(Ok(()), diverged)
    }

    /// False if the chain rule gives no Jacobian at some knot, as at a kink.
    fn replay(
        &mut self,
        program: Program<'_>,
        tape: &Tape,
        (point, multipliers): (&Point, &[f64]),
        scratch: &mut Scratch,
    ) -> bool {
        // A tape leaves alone the entries that are always zero.
        if !self.is_replayed {
            self.jacobians.clear();
        }
        refill(&mut self.costates, program.layout.first_side(), 0.0);
        self.costates.iter_mut().zip(multipliers).for_each(|(costate, multiplier)| *costate = *multiplier);
        let (window, both) = (program.window_at(point.time_step), [&mut self.jacobians, &mut self.hessians]);
        window.differentiate_steps(tape, (&point.path, &self.costates), both, scratch);
        for knot in first_not_finite(&self.hessians).map_or(0..0, |first| first..program.layout.horizon) {
            // At a cusp there is no second derivative. Gauss-Newton then stands.
            if !all_finite(self.hessians.raw(knot)) {
                self.hessians.raw_mut(knot).fill(0.0);
            }
        }
        first_not_finite(&self.jacobians).is_none()
    }

    /// Whether any Hessians are those for some multipliers.
    pub fn are_for(&self, multipliers: &[f64]) -> bool {
        multipliers.starts_with(&self.costates)
    }

    fn read(&mut self, layout: &Layout, model: &LqModel) {
        let (stride, own_stride) = (padded(layout.variables()), padded(layout.n + layout.m));
        for knot in 0..layout.horizon {
            let (jacobian, own) = (self.jacobians.raw_mut(knot), model.padded(knot)[0]);
            if !layout.is_free() {
                jacobian.copy_from_slice(own);
                continue;
            }
            jacobian[0] = 1.0;
            for (gradient, own) in jacobian[stride..].chunks_exact_mut(stride).zip(own.chunks_exact(own_stride)) {
                gradient[0] = 0.0;
                gradient[1..layout.variables()].copy_from_slice(&own[..layout.n + layout.m]);
            }
        }
    }

    /// Writes the derivatives for the time step, from the same point with one that is shorter and longer by a nudge.
    pub fn difference_in_time(&mut self, layout: &Layout, [shorter, longer]: [&Point; 2], nudge: f64) {
        for knot in 0..layout.horizon {
            let gradients = self.jacobians.raw_mut(knot).chunks_exact_mut(padded(layout.variables())).skip(1);
            for (gradient, equation) in gradients.zip(layout.gap(knot)) {
                gradient[0] = (longer.equations[equation] - shorter.equations[equation]) / (2.0 * nudge);
            }
        }
    }
}

pub(super) fn first_not_finite(blocks: &Blocks) -> Option<usize> {
    let is_finite = vectorized(
        #[inline(always)]
        || all_finite(blocks.all()),
    );
    if is_finite { None } else { (0..blocks.count()).find(|index| !all_finite(blocks.raw(*index))) }
}
