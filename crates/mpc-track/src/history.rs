//! The controls that have been sent, and where they will take the robot.

use ocp_core::Scratch;
use ocp_linalg::{add_scaled, all_finite};

use crate::model::Model;
use crate::small::Rows;

/// Controls that are closer in time than one over this, in steps, share an entry.
const ENTRIES_PER_STEP: usize = 64;

/// A ring of controls, each held from its time until the next one's. Times are in ticks.
#[derive(Clone)]
pub(crate) struct History {
    times: Vec<f64>,
    controls: Rows,
    newest: usize,
    len: usize,
}

impl History {
    /// Remembers at least the last `steps` steps.
    pub fn new(control_dim: usize, steps: usize) -> Self {
        let capacity = steps * ENTRIES_PER_STEP + 2;
        Self { times: vec![0.0; capacity], controls: Rows::zeros(capacity, control_dim), newest: 0, len: 0 }
    }

    /// Forgets all, and takes this control to have acted for ever.
    pub fn restart(&mut self, control: &[f64]) {
        self.len = 0;
        self.record(f64::NEG_INFINITY, control);
    }

    /// Notes a control. It replaces any that was noted for the same time or later.
    pub fn record(&mut self, time: f64, control: &[f64]) {
        while self.len > 1 && self.times[self.newest] > time {
            self.newest = self.slot(1);
            self.len -= 1;
        }
        let shares_an_entry = self.len > 0 && time - self.times[self.newest] < 1.0 / ENTRIES_PER_STEP as f64;
        if !shares_an_entry {
            self.newest = (self.newest + 1) % self.times.len();
            self.len = (self.len + 1).min(self.times.len());
            self.times[self.newest] = time;
        }
        self.amend(control);
    }

    /// Replaces the newest control.
    pub fn amend(&mut self, control: &[f64]) {
        self.controls.row_mut(self.newest).copy_from_slice(control);
    }

    /// Takes over another's controls, as far as they fit.
    pub fn copy_from(&mut self, other: &Self) {
        self.len = 0;
        for age in (0..other.len).rev() {
            self.record(other.times[other.slot(age)], other.controls.row(other.slot(age)));
        }
    }

    /// Whether a control that was really sent, and not the one assumed at a restart, was the latest at this time.
    pub fn knows(&self, time: f64) -> bool {
        let mut times = (0..self.len).map(|age| self.times[self.slot(age)]);
        times.find(|start| *start <= time).is_some_and(f64::is_finite)
    }

    fn slot(&self, age: usize) -> usize {
        (self.newest + self.times.len() - age) % self.times.len()
    }

    /// The mean of the control over `span` steps from `from`.
    pub fn mean(&self, from: f64, span: f64, mean: &mut [f64]) {
        mean.fill(0.0);
        // The share of the span that newer entries have not covered.
        let mut uncovered = 1.0;
        for age in 0..self.len {
            let is_oldest = age + 1 == self.len;
            let start =
                if is_oldest { 0.0 } else { ((self.times[self.slot(age)] - from) / span).clamp(0.0, uncovered) };
            add_scaled(mean, uncovered - start, self.controls.row(self.slot(age)));
            uncovered = start;
            if uncovered == 0.0 {
                break;
            }
        }
    }

    /// Carries a state from the tick `now` on by some steps, through controls that act `delay` steps after they are sent.
    /// False if the model gives nothing finite. The state then stays where it had got to.
    pub fn carry(
        &self,
        model: &Model<'_>,
        now: f64,
        [steps, delay]: [f64; 2],
        state: &mut [f64],
        scratch: &mut Scratch,
    ) -> bool {
        if steps == 0.0 {
            return true;
        }
        let (space, m) = (model.problem.space(), model.problem.control_dim());
        scratch.with_buffer(m + state.len() + space.tangent_dim(), |buffer, scratch| {
            let (control, buffer) = buffer.split_at_mut(m);
            let (next, change) = buffer.split_at_mut(state.len());
            // The part of a step comes first, so that each later step has one tick's control.
            let mut done = 0.0;
            for whole_steps_left in (0..=steps as usize).rev() {
                let span = steps - whole_steps_left as f64 - done;
                if span < 1e-9 {
                    continue;
                }
                self.mean(now - delay + done, span, control);
                model.step(model.position_of(now + done), state, control, next, scratch);
                space.difference(state, next, change);
                change.iter_mut().for_each(|part| *part *= span);
                space.integrate(state, change, next);
                if !all_finite(next) {
                    return false;
                }
                state.copy_from_slice(next);
                done += span;
            }
            true
        })
    }
}
