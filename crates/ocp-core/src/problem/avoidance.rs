//! What a problem keeps from its obstacles.

use std::ops::Range;

use crate::{Approach, Avoidance, Problem, Result, Scratch, Trajectory, Violation, Window};

/// With no margin, a solver's steps may touch by this much, in metres.
const TOUCH: f64 = 1e-5;

impl Problem {
    /// Its clearance constraints, and then its obstacle costs.
    pub fn avoidances(&self) -> &[Avoidance] {
        &self.definition.avoidances
    }

    /// The same problem, with those terms blind to the motion between knots. They cost about half as much, and a fast
    /// plan can then jump over a thin obstacle. [`find_collision`](Self::find_collision) still sees that.
    #[must_use]
    pub fn at_knots_only(&self) -> Self {
        Self { covers_steps: false, ..self.clone() }
    }

    /// The deepest collision of a trajectory that a clearance constraint forbids, as [`Body::collision`](crate::Body::collision) finds it. A
    /// solver asks this before it calls a plan converged. Backing out of a collision at the start does not count.
    pub fn find_collision(&self, trajectory: &Trajectory) -> Result<Option<Violation>> {
        let mut deepest: Option<Violation> = None;
        for Avoidance { body, margin, knots, .. } in self.avoidances().iter().filter(|term| term.rows.is_some()) {
            let end = knots.end.saturating_sub(self.offset).min(trajectory.horizon() + 1);
            let over = |knots: Range<usize>| {
                body.collision(&self.window(), knots.start, knots.map(|knot| trajectory.state(knot)))
            };
            let mut first = knots.start.saturating_sub(self.offset);
            // A start in collision is beyond any control, so the check begins once the robot is free.
            if first == 0 {
                while first + 1 < end && over(first..first + 1)?.is_some() {
                    first += 1;
                }
            }
            let Some(nearest) = over(first..end)? else { continue };
            let amount = (margin - TOUCH).min(0.0) - nearest.clearance;
            if amount > deepest.as_ref().map_or(0.0, |deepest| deepest.amount) {
                let name = format!("clearance ({}, {})", nearest.other, nearest.link);
                deepest = Some(Violation::new(name, first + nearest.knot as usize, amount));
            }
        }
        Ok(deepest)
    }
}

impl Window<'_> {
    /// The first step of a trajectory on which a body of the clearance constraints touches anything, and its deepest collision
    /// there. The states need not obey the dynamics. Only steps that the quick sweep finds near are measured exactly.
    #[doc(hidden)]
    pub fn first_collision(&self, trajectory: &Trajectory, scratch: &mut Scratch) -> Result<Option<(usize, Approach)>> {
        /// In metres: ten times the error of a sweep.
        const NEAR: f64 = 1e-3;
        let window = self.with_rollout(trajectory);
        for step in 0..self.horizon() {
            let at = window.knot_of(trajectory, step);
            for body in window.clearances(&at).map(|rows| rows.body()) {
                let ends = [trajectory.state(step), trajectory.state(step + 1)];
                if body.intrusion(&at, NEAR, scratch) != [0.0; 2]
                    && let Some(collision) = body.collision(self, step, ends)?
                {
                    return Ok(Some((step, collision)));
                }
            }
        }
        scratch.take_failure().map(|()| None)
    }
}
