//! The same problem with steps of another length, or with another number of them.

use std::ops::Range;
use std::sync::Arc;

use super::definition::Terms;
use crate::model::ensure_follows_time_step;
use crate::terms::{Resampled, Timed, Timing};
use crate::{Constraint, Cost, Dynamics, Error, Problem, ProblemBuilder, Result, Retimed};

const MOST_STEPS: usize = 1_000_000;

impl Problem {
    /// The same knots and terms with a fixed step of another length. Fails for dynamics that do not follow
    /// [`Knot::time_step`](crate::Knot::time_step).
    pub fn with_time_step(&self, time_step: f64) -> Result<Self> {
        let dynamics = Arc::new(self.retimed_dynamics(time_step)?);
        let problem = self.rebuilt(dynamics, self.offset + self.horizon(), self.definition.terms.clone(), true)?;
        Ok(Self { offset: self.offset, ..problem })
    }

    /// The same problem with one more cost at every knot.
    pub(crate) fn with_cost(&self, cost: impl Cost + 'static) -> Result<Self> {
        let (old, knots) = (&*self.definition, self.offset + self.horizon() + 1);
        let mut terms = old.terms.clone();
        terms.costs.push((0..knots, Arc::new(cost)));
        Ok(Self { offset: self.offset, ..self.rebuilt(old.dynamics.clone(), knots - 1, terms, old.sets_time_step)? })
    }

    /// The same problem among these obstacles, with as many slots as they have.
    pub(crate) fn with_room_for(&self, obstacles: &crate::Obstacles) -> Result<Self> {
        let old = &*self.definition;
        let mut builder = ProblemBuilder::new(old.dynamics.clone(), self.initial_state(), self.offset + self.horizon());
        if let Some((shortest, longest)) = old.free_duration {
            builder = builder.free_duration(shortest, longest);
        }
        let among = Self { obstacles: obstacles.clone(), ..self.clone() };
        Ok(Self { offset: self.offset, ..among.rebuilt_by(builder, old.terms.clone(), old.sets_time_step)? })
    }

    /// The same task in `steps` steps of `time_step` seconds. Each term moves to the knots that are as far along, and a
    /// running cost keeps its total weight. Models see the index of the nearest knot that they were made for.
    #[doc(hidden)]
    pub fn resampled(&self, time_step: f64, steps: usize) -> Result<Self> {
        if self.cycle().is_some() {
            return Err(Error::invalid("a cycle repeats whole steps, which cannot be changed", "plan it at the tick"));
        }
        if steps > MOST_STEPS {
            let (what, remedy) = ("the number of steps", "give the tick in seconds");
            return Err(Error::TooLarge { what, size: steps, limit: MOST_STEPS, remedy });
        }
        let grids = Grids { first: self.offset, old_steps: self.horizon(), new_steps: steps };
        let old = &self.definition.terms;
        let mut terms = Terms { costs: Vec::new(), constraints: Vec::new(), ..old.clone() };
        for (knots, cost) in &old.costs {
            let Some(new_knots) = grids.knots(knots, cost.uses_control()) else { continue };
            let share = grids.share(knots, &new_knots);
            let timing = Timing::Resampled { indices: grids.indices(knots), time_step: self.time_step(), share };
            terms.costs.push((new_knots, Arc::new(Timed { cost: cost.clone(), timing })));
        }
        for (knots, constraint) in &old.constraints {
            let Some(new_knots) = grids.knots(knots, constraint.residual.uses_control()) else { continue };
            let mut constraint: Constraint = constraint.clone();
            constraint.residual = Arc::new(Resampled { residual: constraint.residual, indices: grids.indices(knots) });
            terms.constraints.push((new_knots, constraint));
        }
        let running = grids.indices(&(0..self.offset + self.horizon()));
        let dynamics = Arc::new(self.retimed_dynamics(time_step)?.with_indices(running));
        Ok(self.rebuilt(dynamics, steps, terms, true)?.with_back_offs(self.back_offs()))
    }

    fn retimed_dynamics(&self, time_step: f64) -> Result<Retimed> {
        let is_known_to_follow = self.definition.sets_time_step || self.free_duration().is_some();
        if !is_known_to_follow {
            let (window, control) = (self.window(), self.rest_control(self.initial_state()));
            ensure_follows_time_step(self.dynamics(), &window.knot(0, self.initial_state(), &control))?;
        }
        Retimed::new(self.definition.dynamics.clone(), time_step)
    }

    /// With a fixed duration, and all else as it is.
    fn rebuilt(&self, dynamics: Arc<dyn Dynamics>, steps: usize, terms: Terms, sets_time_step: bool) -> Result<Self> {
        self.rebuilt_by(ProblemBuilder::new(dynamics, self.initial_state(), steps), terms, sets_time_step)
    }

    /// With the builder's robot, start and duration.
    pub(crate) fn rebuilt_by(&self, builder: ProblemBuilder, terms: Terms, sets_time_step: bool) -> Result<Self> {
        let mut builder = builder.without_robot_limits();
        Terms {
            costs: builder.costs,
            constraints: builder.constraints,
            linear_terms: builder.linear_terms,
            control_rate: builder.control_rate,
        } = terms;
        builder.cycle = self.definition.cycle.clone();
        if let Some(bounds) = self.control_bounds() {
            builder = builder.control_bounds(bounds.lower(), bounds.upper());
        }
        for (name, values) in self.parameters.iter() {
            builder = builder.parameter(name, values);
        }
        let Self { mut definition, initial_state, .. } = builder.obstacles(self.obstacles.clone()).build()?;
        Arc::get_mut(&mut definition).expect("it has just been built").sets_time_step = sets_time_step;
        Ok(Self { definition, initial_state, offset: 0, ..self.clone() })
    }
}

/// Old knots, which models count from `first`, and new ones over the same motion.
struct Grids {
    first: usize,
    old_steps: usize,
    new_steps: usize,
}

impl Grids {
    fn new_knot(&self, index: usize) -> usize {
        let knot = index.saturating_sub(self.first);
        let nearest = (knot as f64 * self.new_steps as f64 / self.old_steps as f64).round() as usize;
        match knot {
            0 => 0,
            _ if knot == self.old_steps => self.new_steps,
            // The ends have their own terms.
            _ => nearest.max(1).min(self.new_steps.saturating_sub(1)),
        }
    }

    /// None for a term that lies in the past.
    fn knots(&self, old: &Range<usize>, uses_control: bool) -> Option<Range<usize>> {
        let (last, end_of_all) = (old.end.checked_sub(1)?, self.first + self.old_steps);
        if last < self.first || (uses_control && old.start >= end_of_all) {
            return None;
        }
        let start = self.new_knot(old.start);
        let end = match last {
            _ if last == end_of_all => self.new_steps + 1,
            // A stretch runs up to what follows it, and a single knot stays one.
            _ if old.len() > 1 => self.new_knot(old.end).max(start + 1),
            _ => start + 1,
        };
        Some(start..end)
    }

    /// What a new knot of a term counts for.
    fn share(&self, old: &Range<usize>, new: &Range<usize>) -> f64 {
        if old.len() == 1 && new.len() == 1 { 1.0 } else { self.old_steps as f64 / self.new_steps as f64 }
    }

    /// For each new knot, the nearest index among some old ones.
    fn indices(&self, old: &Range<usize>) -> Arc<[usize]> {
        let nearest = |knot: usize| (knot as f64 * self.old_steps as f64 / self.new_steps as f64).round() as usize;
        (0..=self.new_steps).map(|knot| (self.first + nearest(knot)).clamp(old.start, old.end - 1)).collect()
    }
}
