//! The insides of one solver, which were released from this crate and so stay. `ilqr` has its own, and uses none of these.
//!
//! A row with value `c`, multiplier `λ` and penalty `ρ` adds `ρ/2 · excess(c + λ/ρ)²` to the cost.

use std::ops::Range;

use crate::{ClearancePair, Knot, Multipliers, Problem, Scratch, Trajectory, Window};

impl Problem {
    /// The same robot and start with no task: only the inequalities that apply from the first knot on.
    #[deprecated(note = "a solver reports what the start makes unavoidable, in `Outcome::recovery`")]
    pub fn limits_only(&self) -> Self {
        self.feasibility_problem()
    }

    /// The rows of its [linear terminal terms](crate::ProblemBuilder::terminal_pull) among the multipliers.
    #[deprecated(note = "they are the last rows; to meet a goal, use a constraint or `ocp_plan::Planner`")]
    pub fn pull_rows(&self) -> Range<usize> {
        self.linear_term_rows()
    }
}

impl<'a> Window<'a> {
    /// The same window, whose [model](Self::linearize) also curves along each constraint that is inactive but within
    /// `reach` of its bound, by `weight` over the square of its room.
    #[deprecated(note = "add a solver's own terms in `linearize_with`")]
    #[must_use]
    pub fn with_caution(mut self, weight: f64, reach: f64) -> Self {
        self.barrier = (weight, reach);
        self
    }

    /// The same window, told that a trajectory obeys its dynamics.
    #[deprecated(note = "it changes no result; leave it out")]
    #[must_use]
    pub fn along(self, trajectory: &'a Trajectory) -> Self {
        self.with_rollout(trajectory)
    }

    /// The same window, with its models' clock ahead by a number of steps, which need not be whole.
    #[deprecated(note = "use `Problem::restarted`, or a tracker's `delay`")]
    #[must_use]
    pub fn later_by(self, steps: f64) -> Self {
        self.with_time_shift(steps)
    }

    /// What the augmented Lagrangian adds to the cost at position `k`. `control` is empty at the last knot.
    #[deprecated(note = "read the constraints with `each_constraint` and `clearances`")]
    pub fn penalty(&self, k: usize, state: &[f64], control: &[f64], by: &Multipliers, scratch: &mut Scratch) -> f64 {
        self.penalty_at(&self.knot(k, state, control), by, scratch)
    }

    /// [`step`](Self::step), [`cost`](Self::cost) and [`penalty`](Self::penalty) in one call. Returns the last two.
    #[deprecated(note = "use `step_with`")]
    pub fn advance(
        &self,
        k: usize,
        state: &[f64],
        control: &[f64],
        next: &mut [f64],
        by: &Multipliers,
        scratch: &mut Scratch,
    ) -> (f64, f64) {
        self.step_with(k, state, control, next, scratch, |at, scratch| self.penalty_at(at, by, scratch))
    }

    /// Takes the augmented Lagrangian's step of the multipliers, and returns the largest change over the penalty.
    #[deprecated(note = "read the constraints with `each_constraint` and `clearances`")]
    pub fn update_multipliers(&self, trajectory: &Trajectory, into: &mut Multipliers, scratch: &mut Scratch) -> f64 {
        let (penalty, mut largest) = (into.penalty, 0.0f64);
        if penalty == 0.0 {
            return largest;
        }
        for k in 0..=self.horizon() {
            let at = self.knot_of(trajectory, k);
            for clearance in self.clearances(&at) {
                let reach = clearance.largest_multiplier(into) / penalty;
                let update =
                    |pair: &ClearancePair<'_>, old: f64| (penalty * pair.value() + old).clamp(f64::NEG_INFINITY, 0.0);
                largest = largest.max(clearance.set_multipliers(into, reach, scratch, update));
            }
            self.each_constraint(&at, scratch, |rows, _| {
                for (row, multiplier) in into.at_mut(k)[rows.rows()].iter_mut().enumerate() {
                    let new = penalty * rows.bounds().excess(row, rows.values[row] + *multiplier / penalty);
                    largest = largest.max((new - *multiplier).abs());
                    *multiplier = new;
                }
            });
        }
        largest / penalty
    }

    fn penalty_at(&self, at: &Knot<'_>, by: &Multipliers, scratch: &mut Scratch) -> f64 {
        if by.penalty <= 0.0 {
            return 0.0;
        }
        let mut squares = 0.0;
        self.each_constraint(at, scratch, |rows, _| {
            for (row, multiplier) in by.at(at.position)[rows.rows()].iter().enumerate() {
                squares += rows.bounds().excess(row, rows.values[row] + multiplier / by.penalty).powi(2);
            }
        });
        for clearance in self.clearances(at) {
            clearance.each_pair(clearance.largest_multiplier(by) / by.penalty, scratch, |pair, _| {
                squares += (pair.value() + pair.multiplier(by) / by.penalty).clamp(f64::NEG_INFINITY, 0.0).powi(2);
            });
        }
        0.5 * by.penalty * squares + self.linear_term(at, by, scratch)
    }
}
