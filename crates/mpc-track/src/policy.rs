//! The best policy known for each knot: the latest short solution, then the plan, then the hold.

use std::ops::Range;

use ocp_core::{Plan, Problem, Stop};
use ocp_linalg::all_finite;

use crate::hold::Hold;
use crate::setup::Setup;

/// In metres or radians: further than this from a plan, its gains no longer suit.
pub(crate) const FAR: f64 = 0.2;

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

/// A short solution, and the knots whose controls it has.
#[derive(Clone)]
struct Solution {
    plan: Plan,
    covered: Range<usize>,
}

impl Solution {
    fn set_back(&mut self, knots: usize) {
        let Range { start, end } = self.covered;
        self.covered = if knots > start { 0..0 } else { start - knots..end - knots };
    }
}

#[derive(Clone)]
pub(crate) struct Policy {
    /// The latest good one.
    latest: Solution,
    /// The last that was known to lead to a clear stop.
    backup: Solution,
    follows_backup: bool,
    /// The short solution being worked on. Keeping it apart leaves `latest` whole when a solve fails.
    pub draft: Plan,
    between: Vec<f64>,
    deviation: Vec<f64>,
}

impl Policy {
    pub fn new(standing: Standing<'_>, longest: usize) -> Self {
        let mut draft = standing.hold.rest().clone();
        draft.set_horizon(longest);
        let none = Solution { plan: draft.clone(), covered: 0..0 };
        Self {
            latest: none.clone(),
            backup: none,
            follows_backup: false,
            draft,
            between: standing.problem.initial_state().to_vec(),
            deviation: vec![0.0; standing.problem.space().tangent_dim()],
        }
    }

    pub fn forget(&mut self) {
        self.latest.covered = 0..0;
    }

    /// Renumbers the solutions, for a new cycle or a plan that waits.
    pub fn set_back(&mut self, knots: usize) {
        self.latest.set_back(knots);
        self.backup.set_back(knots);
    }

    /// Keeps some steps of the latest solution from a knot on, as far as it has them.
    pub fn keep_as_backup(&mut self, knot: usize, steps: usize) {
        let Solution { plan, covered } = &self.latest;
        let steps = if covered.contains(&knot) { steps.min(covered.end - knot) } else { 0 };
        self.backup.covered = knot..knot + steps;
        if steps > 0 {
            self.backup.plan.copy_steps(0, plan, knot - covered.start, steps);
        }
    }

    /// Chooses the solution that is applied.
    pub fn follow_backup(&mut self, follows: bool) {
        self.follows_backup = follows;
    }

    pub fn follows_backup(&self) -> bool {
        self.follows_backup
    }

    pub fn latest(&self) -> Option<&Plan> {
        (!self.latest.covered.is_empty()).then_some(&self.latest.plan)
    }

    /// Whether the deadline ended the latest solution's solve.
    pub fn is_cut_short(&self) -> bool {
        self.latest().is_some_and(|latest| latest.outcome.stop == Stop::Deadline)
    }

    pub fn first_knot(&self) -> usize {
        self.latest.covered.start
    }

    /// The state that the latest short solution expects at a knot, if it gets there.
    pub fn expected(&self, knot: usize) -> Option<&[f64]> {
        let reaches = self.latest.covered.start <= knot && knot <= self.latest.covered.end;
        self.latest().filter(|_| reaches).map(|latest| latest.trajectory.state(knot - self.latest.covered.start))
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

    /// Replaces the latest solution by a motion with no feedback. `write` gives the state and the control of each step.
    pub fn overwrite(
        &mut self,
        standing: Standing<'_>,
        knot: usize,
        steps: usize,
        mut write: impl FnMut(usize, &mut [f64], &mut [f64]),
    ) {
        let plan = &mut self.latest.plan;
        plan.set_horizon(steps);
        for k in 0..steps {
            let (source, from) = standing.at(knot + k);
            plan.copy_steps(k, source, from, 1);
            plan.gains.at_mut(k).fill(0.0);
        }
        for k in 0..steps {
            let (_, control, _) = plan.trajectory.step_mut(k);
            write(k, &mut self.between, control);
            plan.trajectory.state_mut(k).copy_from_slice(&self.between);
        }
        plan.trajectory.state_mut(steps).copy_from_slice(&self.between);
        self.latest.covered = knot..knot + steps;
    }

    /// Makes the draft the warm start for `steps` steps from `knot`.
    pub fn warm_start(
        &mut self,
        setup: &Setup,
        standing: Standing<'_>,
        (knot, steps): (usize, usize),
        leaves_the_plan: bool,
    ) {
        self.draft.set_horizon(steps);
        let kept = if self.latest.covered.contains(&knot) { steps.min(self.latest.covered.end - knot) } else { 0 };
        if kept > 0 {
            self.draft.copy_steps(0, &self.latest.plan, knot - self.latest.covered.start, kept);
        }
        // Far from the plan, its gains would throw the robot past its speed limits. The last step then goes on instead.
        self.between.copy_from_slice(self.draft.trajectory.state(kept));
        standing.problem.space().difference(standing.state(knot + kept), &self.between, &mut self.deviation);
        let is_far = setup.options.supervise
            && setup.structure.has_speed_limit()
            && setup.structure.distance(&self.deviation) > FAR;
        let goes_on = kept > 0 && (leaves_the_plan || is_far);
        for k in kept..steps {
            let (plan, from) = standing.at(knot + k);
            self.draft.copy_steps(k, plan, from, 1);
            if goes_on {
                let last = knot + kept - 1 - self.latest.covered.start;
                self.draft.trajectory.state_mut(k).copy_from_slice(&self.between);
                self.draft.trajectory.control_mut(k).copy_from_slice(self.latest.plan.trajectory.control(last));
                self.draft.gains.at_mut(k).copy_from(self.latest.plan.gains.at(last));
            }
        }
        // The plan's last knot is the hold's first, and a bent path stands in for the plan. Their constraints are still the plan's.
        let junction = standing.plan.horizon().saturating_sub(knot);
        let first = if standing.hold.path().is_some() { 1 } else { junction.max(1) };
        for k in first.max(kept)..=junction.min(steps) {
            self.draft.multipliers.at_mut(k).copy_from_slice(standing.plan.multipliers.at(knot + k));
            self.draft.multipliers.set_contacts(k, standing.plan.multipliers.contacts(knot + k));
        }
        self.draft.multipliers.penalty = standing.plan.multipliers.penalty;
        self.draft.outcome.gap = 0.0;
    }

    /// Makes the draft, which starts at `knot`, the latest good solution.
    pub fn adopt(&mut self, knot: usize) {
        std::mem::swap(&mut self.latest.plan, &mut self.draft);
        self.latest.covered = knot..knot + self.latest.plan.horizon();
    }

    /// Writes the feedback law at `fraction` of the way from `knot` to the next. It is finite.
    pub fn apply(&mut self, standing: Standing<'_>, knot: usize, fraction: f64, state: &[f64], control: &mut [f64]) {
        let Solution { plan, covered } = if self.follows_backup { &self.backup } else { &self.latest };
        let (plan, k) = if covered.contains(&knot) { (plan, knot - covered.start) } else { standing.at(knot) };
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
