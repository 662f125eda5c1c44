//! The best policy known for each knot: the latest short solution, then the plan, then the hold.

use std::ops::Range;

use ocp_core::{Plan, Problem};
use ocp_linalg::{all_finite, dot};

/// The policies that never change.
#[derive(Clone, Copy)]
pub(crate) struct Standing<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Plan,
    pub hold: &'a Plan,
}

#[derive(Clone)]
pub(crate) struct Policy {
    /// The latest good short solution, and the knots whose controls it has.
    latest: Plan,
    covered: Range<usize>,
    /// The short solution being worked on. Keeping it apart leaves `latest` whole when a solve fails.
    pub draft: Plan,
    pub control: Vec<f64>,
    between: Vec<f64>,
    deviation: Vec<f64>,
}

impl Policy {
    pub fn new(standing: Standing<'_>, longest: usize) -> Self {
        let mut draft = standing.hold.clone();
        draft.set_horizon(longest);
        Self {
            latest: draft.clone(),
            covered: 0..0,
            draft,
            control: standing.plan.trajectory.control(0).to_vec(),
            between: standing.problem.initial_state().to_vec(),
            deviation: vec![0.0; standing.problem.space().tangent_dim()],
        }
    }

    pub fn forget(&mut self) {
        self.covered = 0..0;
    }

    pub fn latest(&self) -> Option<&Plan> {
        (!self.covered.is_empty()).then_some(&self.latest)
    }

    /// Forgets a short solution that is far further from the state than the plan is. It was made for a wild measurement.
    pub fn drop_if_misled(&mut self, standing: Standing<'_>, knot: usize, state: &[f64]) {
        /// Squared, as the distances are.
        const FAR_FURTHER: f64 = 25.0;
        const NEGLIGIBLE: f64 = 1e-2;
        if !self.covered.contains(&knot) {
            return;
        }
        let mut squared_distance = |expected: &[f64]| {
            standing.problem.space().difference(expected, state, &mut self.deviation);
            dot(&self.deviation, &self.deviation)
        };
        let from_plan = squared_distance(standing.plan.trajectory.state(knot.min(standing.plan.horizon())));
        if squared_distance(self.latest.trajectory.state(knot - self.covered.start))
            > FAR_FURTHER * from_plan + NEGLIGIBLE
        {
            self.forget();
        }
    }

    /// Makes the draft the warm start for `steps` steps from `knot`.
    pub fn warm_start(&mut self, standing: Standing<'_>, knot: usize, steps: usize) {
        self.draft.set_horizon(steps);
        let kept = if self.covered.contains(&knot) { steps.min(self.covered.end - knot) } else { 0 };
        if kept > 0 {
            self.draft.copy_steps(0, &self.latest, knot - self.covered.start, kept);
        }
        if knot >= standing.plan.horizon() {
            (kept..steps).for_each(|k| self.draft.copy_steps(k, standing.hold, 0, 1));
        } else if kept < steps {
            self.draft.copy_steps(kept, standing.plan, knot + kept, steps - kept);
        }
        self.draft.multipliers.penalty = standing.plan.multipliers.penalty;
        self.draft.outcome.gap = 0.0;
    }

    /// Makes the draft, which starts at `knot`, the latest good solution.
    pub fn adopt(&mut self, knot: usize) {
        std::mem::swap(&mut self.latest, &mut self.draft);
        self.covered = knot..knot + self.latest.horizon();
    }

    /// Sets `control` to the feedback law at `fraction` of the way from `knot` to the next: finite, and within bounds.
    pub fn apply(&mut self, standing: Standing<'_>, knot: usize, fraction: f64, state: &[f64]) {
        let (plan, k) = match knot {
            _ if self.covered.contains(&knot) => (&self.latest, knot - self.covered.start),
            _ if knot < standing.plan.horizon() => (standing.plan, knot),
            _ => (standing.hold, 0),
        };
        let (space, mut expected) = (standing.problem.space(), plan.trajectory.state(k));
        if fraction > 0.0 {
            space.difference(expected, plan.trajectory.state(k + 1), &mut self.deviation);
            self.deviation.iter_mut().for_each(|part| *part *= fraction);
            space.integrate(expected, &self.deviation, &mut self.between);
            expected = &self.between;
        }
        space.difference(expected, state, &mut self.deviation);
        self.control.copy_from_slice(plan.trajectory.control(k));
        plan.gains.add_feedback(k, &self.deviation, &mut self.control);
        if !all_finite(&self.control) {
            self.control.copy_from_slice(plan.trajectory.control(k));
        }
        standing.problem.control_bounds().inspect(|bounds| bounds.clamp(&mut self.control));
    }
}
