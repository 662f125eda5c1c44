//! The same problem with more constraints, or with wider margins.

use std::ops::Range;
use std::sync::Arc;

use crate::{Avoidance, BackOffs, Constraint, Problem, ProblemBuilder, Result};

impl Problem {
    /// The same problem with its hard margins widened, or with none as they were given.
    #[doc(hidden)]
    #[must_use]
    pub fn with_back_offs(&self, back_offs: Option<Arc<BackOffs>>) -> Self {
        let fitted = |given: Arc<BackOffs>| match given.steps() == self.horizon() {
            true => given,
            false => Arc::new(given.resampled(self.horizon())),
        };
        Self { back_offs: back_offs.map(fitted), ..self.clone() }
    }

    /// Those of its own knots.
    pub(crate) fn back_offs(&self) -> Option<Arc<BackOffs>> {
        let all = self.back_offs.as_ref()?;
        let passed = all.steps().saturating_sub(self.horizon());
        Some(if passed == 0 { all.clone() } else { Arc::new(all.after(passed)) })
    }

    /// The same problem of fixed steps, with more constraints at some of its knots. Its avoidance covers the motion between knots.
    #[doc(hidden)]
    pub fn with_constraints(&self, more: impl IntoIterator<Item = (Range<usize>, Constraint)>) -> Result<Self> {
        let (old, offset) = (&*self.definition, self.offset);
        let mut terms = old.terms.clone();
        terms.constraints.extend(more.into_iter().map(|(knots, new)| (offset + knots.start..offset + knots.end, new)));
        let builder = ProblemBuilder::new(old.dynamics.clone(), self.initial_state(), offset + self.horizon());
        Ok(Self { offset, covers_steps: true, ..self.rebuilt_by(builder, terms, old.sets_time_step)? })
    }

    /// If only costs avoid its obstacles, a clearance constraint in the place of each, with the margin that `margin_of` gives.
    #[doc(hidden)]
    pub fn clearances_for_costs(
        &self,
        mut margin_of: impl FnMut(&Avoidance) -> Result<f64>,
    ) -> Result<Vec<(Range<usize>, Constraint)>> {
        let is_hard = self.avoidances().iter().any(|avoidance| avoidance.rows.is_some());
        let has_room = |avoidance: &Avoidance| self.obstacles.capacity() > 0 || avoidance.body.avoids_itself();
        let mut all = Vec::new();
        for avoidance in self.avoidances().iter().filter(|avoidance| !is_hard && has_room(avoidance)) {
            let [start, end] = [avoidance.knots.start, avoidance.knots.end].map(|it| it.saturating_sub(self.offset));
            if start < end {
                all.push((start..end, Constraint::clearance(avoidance.body.clone().sparse(), margin_of(avoidance)?)));
            }
        }
        Ok(all)
    }
}
