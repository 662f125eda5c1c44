//! The best policy known for each knot: the latest short solution, then the plan, then the hold.

use std::ops::Range;

use ocp_core::{Plan, Problem};
use ocp_linalg::{all_finite, dot};

use crate::hold::Hold;

/// The policies that no short solve has touched.
#[derive(Clone, Copy)]
pub(crate) struct Standing<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Plan,
    pub hold: &'a Hold,
}

impl<'a> Standing<'a> {
    /// The plan that has the step from this knot, and the step's place in it.
    pub fn at(&self, knot: usize) -> (&'a Plan, usize) {
        match self.hold.path() {
            Some((path, first)) => (path, knot.saturating_sub(first).min(path.horizon() - 1)),
            None if knot < self.plan.horizon() => (self.plan, knot),
            None => (self.hold.rest(), 0),
        }
    }

    pub fn state(&self, knot: usize) -> &'a [f64] {
        let (plan, k) = self.at(knot);
        plan.trajectory.state(k)
    }

    pub fn control(&self, knot: usize) -> &'a [f64] {
        let (plan, k) = self.at(knot);
        plan.trajectory.control(k)
    }
}

#[derive(Clone)]
pub(crate) struct Policy {
    /// The latest good short solution, and the knots whose controls it has.
    latest: Plan,
    covered: Range<usize>,
    /// The short solution being worked on. Keeping it apart leaves `latest` whole when a solve fails.
    pub draft: Plan,
    between: Vec<f64>,
    deviation: Vec<f64>,
}

impl Policy {
    pub fn new(standing: Standing<'_>, longest: usize) -> Self {
        let mut draft = standing.hold.rest().clone();
        draft.set_horizon(longest);
        Self {
            latest: draft.clone(),
            covered: 0..0,
            draft,
            between: standing.problem.initial_state().to_vec(),
            deviation: vec![0.0; standing.problem.space().tangent_dim()],
        }
    }

    pub fn forget(&mut self) {
        self.covered = 0..0;
    }

    /// Renumbers the latest short solution for a new cycle.
    pub fn set_back(&mut self, knots: usize) {
        self.covered =
            if knots > self.covered.start { 0..0 } else { self.covered.start - knots..self.covered.end - knots };
    }

    pub fn latest(&self) -> Option<&Plan> {
        (!self.covered.is_empty()).then_some(&self.latest)
    }

    pub fn first_knot(&self) -> usize {
        self.covered.start
    }

    /// The state that the latest short solution expects at a knot, if it gets there.
    pub fn expected(&self, knot: usize) -> Option<&[f64]> {
        let reaches = self.covered.start <= knot && knot <= self.covered.end;
        self.latest().filter(|_| reaches).map(|latest| latest.trajectory.state(knot - self.covered.start))
    }

    /// Turns each angle of a state by whole turns, to be nearest to the plan's. Not every function of it wraps.
    pub fn unwrap_angles(&mut self, standing: Standing<'_>, knot: usize, state: &mut [f64]) {
        /// Less than a turn, and more than a quaternion's change of sign.
        const WHOLE_TURNS: f64 = 6.0;
        let (space, planned) = (standing.problem.space(), standing.state(knot));
        space.difference(planned, state, &mut self.deviation);
        space.integrate(planned, &self.deviation, &mut self.between);
        for (number, nearest) in state.iter_mut().zip(&self.between) {
            if nearest.is_finite() && (*number - nearest).abs() > WHOLE_TURNS {
                *number = *nearest;
            }
        }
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
        let from_plan = squared_distance(standing.state(knot));
        let from_latest = squared_distance(self.latest.trajectory.state(knot - self.covered.start));
        if from_latest > FAR_FURTHER * from_plan + NEGLIGIBLE {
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
        for k in kept..steps {
            let (plan, from) = standing.at(knot + k);
            self.draft.copy_steps(k, plan, from, 1);
        }
        // The hold's first step starts at the plan's last knot, whose constraints are still the plan's.
        let (end, junction) = (standing.plan.horizon(), standing.plan.horizon().saturating_sub(knot));
        if (kept.max(1)..steps).contains(&junction) && standing.hold.path().is_none() {
            self.draft.multipliers.at_mut(junction).copy_from_slice(standing.plan.multipliers.at(end));
            self.draft.multipliers.set_contacts(junction, standing.plan.multipliers.contacts(end));
        }
        self.draft.multipliers.penalty = standing.plan.multipliers.penalty;
        self.draft.outcome.gap = 0.0;
    }

    /// Makes the draft, which starts at `knot`, the latest good solution.
    pub fn adopt(&mut self, knot: usize) {
        std::mem::swap(&mut self.latest, &mut self.draft);
        self.covered = knot..knot + self.latest.horizon();
    }

    /// Writes the feedback law at `fraction` of the way from `knot` to the next. It is finite.
    pub fn apply(&mut self, standing: Standing<'_>, knot: usize, fraction: f64, state: &[f64], control: &mut [f64]) {
        let (plan, k) =
            if self.covered.contains(&knot) { (&self.latest, knot - self.covered.start) } else { standing.at(knot) };
        let (space, mut expected) = (standing.problem.space(), plan.trajectory.state(k));
        if fraction > 0.0 {
            space.difference(expected, plan.trajectory.state(k + 1), &mut self.deviation);
            self.deviation.iter_mut().for_each(|part| *part *= fraction);
            space.integrate(expected, &self.deviation, &mut self.between);
            expected = &self.between;
        }
        space.difference(expected, state, &mut self.deviation);
        control.copy_from_slice(plan.trajectory.control(k));
        plan.gains.add_feedback(k, &self.deviation, control);
        if !all_finite(control) {
            control.copy_from_slice(plan.trajectory.control(k));
        }
    }
}
