//! A limit on how fast the controls change.
//!
//! It ties each knot to the one before, so a solver gets an augmented problem, whose state also holds the last control. The plan
//! of the problem itself keeps the limit's multipliers as a linear term in each control. That leaves it an optimum to all that
//! sees one knot at a time: a tracker's window, the distribution, and a saved plan's check.

mod augmented;
mod rows;

use std::sync::Arc;

use self::augmented::{Augmented, Original};
use self::rows::Change;
use crate::problem::definition::Terms;
use crate::{Constraint, Multipliers, Plan, Problem, ProblemBuilder, Result, Trajectory, Violation};

const NAME: &str = "control rate";
/// The share of the limit that a plan uses, which leaves the rest for the solver's tolerance.
const USABLE: f64 = 0.999;
/// The augmented problem has rows for the first control, for the steps between controls, and for the step into rest.
const FIRST: usize = 0;
const BETWEEN: usize = 1;
const LAST: usize = 2;
const KINDS: usize = 3;

impl Problem {
    /// Where a trajectory at this problem's step is furthest past that limit, by a share of it.
    #[doc(hidden)]
    pub fn control_rate_violation(&self, path: &Trajectory) -> Option<Violation> {
        let (limits, rest) = (self.control_rate()?, self.rest_control(path.final_state()));
        let controls = Vec::from_iter(path.controls().chain([&rest[..]]));
        let places = (1..controls.len()).flat_map(|knot| (0..limits.len()).map(move |control| (knot, control)));
        let excesses = places.map(|(knot, control)| {
            let change = (controls[knot][control] - controls[knot - 1][control]).abs();
            (change / (limits[control] * self.time_step()) - 1.0, knot, control)
        });
        let (amount, knot, control) = excesses.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (amount > 0.0).then(|| Violation::new(format!("{NAME} (control {control})"), knot, amount))
    }

    /// The problem that a solver takes in its place. None if the rate is not limited.
    #[doc(hidden)]
    pub fn rate_limited(&self) -> Result<Option<RateLimited<'_>>> {
        let Some(limits) = self.control_rate() else { return Ok(None) };
        let (old, original) = (&*self.definition, Arc::new(Original::of(self)));
        let (first, last, controls) = (self.offset, self.offset + self.horizon(), self.control_dim());
        let mut terms = Terms::default();
        for (knots, cost) in &old.terms.costs {
            terms.costs.push((knots.clone(), Arc::new(Augmented::new(cost.clone(), &original))));
        }
        for (knots, constraint) in &old.terms.constraints {
            terms.constraints.push((knots.clone(), original.constraint(constraint)));
        }
        for term in &old.terms.linear_terms {
            terms.linear_terms.push(Arc::new(Augmented::new(term.clone(), &original)));
        }
        let mut limit = |knots, into_rest: bool, most: f64| {
            let change = Change { original: original.clone(), limits: limits.to_vec(), into_rest };
            let constraint = Constraint::between(NAME, change, vec![-most; controls], vec![most; controls]);
            terms.constraints.push((knots, constraint.row_names((0..controls).map(|i| format!("control {i}")))));
        };
        // A robot that has been waiting starts from its rest control. What a running one has is the tracker's to know.
        limit(first..first + 1, false, if self.start_tick == 0 { 0.0 } else { f64::INFINITY });
        let is_one_step = first + 1 == last;
        limit((first + 1).min(last - 1)..last, false, if is_one_step { f64::INFINITY } else { USABLE });
        limit(last..last + 1, true, USABLE);

        let start = [self.initial_state(), &self.rest_control(self.initial_state())].concat();
        let builder = ProblemBuilder::new(Arc::new(Augmented::new((), &original)), start, last);
        let builder = old.free_duration.iter().fold(builder, |builder, range| builder.free_duration(range.0, range.1));
        let mut problem = self.rebuilt_by(builder, terms, old.sets_time_step)?;
        problem.offset = first;
        Ok(Some(RateLimited { original: self, limits, problem }))
    }
}

/// A problem with a limit on the controls' rate, as one with none.
#[doc(hidden)]
pub struct RateLimited<'a> {
    original: &'a Problem,
    limits: &'a [f64],
    pub problem: Problem,
}

impl RateLimited<'_> {
    /// A guess for the original problem, as one for this.
    pub fn augment(&self, plan: &Plan) -> Result<Plan> {
        plan.validate(self.original, self.original.horizon())?;
        let (path, mut augmented) = (&plan.trajectory, Plan::at_rest(&self.problem));
        let (dim, tangent_dim) = (self.original.space().dim(), self.original.space().tangent_dim());
        augmented.trajectory.state_mut(0)[..dim].copy_from_slice(path.state(0));
        for knot in 0..plan.horizon() {
            augmented.trajectory.control_mut(knot).copy_from_slice(path.control(knot));
            let (state, last_control) = augmented.trajectory.state_mut(knot + 1).split_at_mut(dim);
            state.copy_from_slice(path.state(knot + 1));
            last_control.copy_from_slice(path.control(knot));
            augmented.gains.at_mut(knot).subcols_mut(0, tangent_dim).copy_from(plan.gains.at(knot));
        }
        self.copy_shared(&plan.multipliers, &mut augmented.multipliers);
        let time_step = if plan.time_step > 0.0 { plan.time_step } else { self.original.time_step() };
        for (control, limit) in self.limits.iter().enumerate() {
            // Each slope is the difference of two multipliers, so a sum from the end gives those back.
            let mut multiplier = 0.0;
            for knot in (0..=plan.horizon()).rev() {
                multiplier += plan.multipliers.at(knot)[self.row(FIRST, control)] * limit * time_step;
                augmented.multipliers.at_mut(knot)[self.row(self.kind(knot), control)] = multiplier;
            }
        }
        (augmented.outcome, augmented.time_step) = (plan.outcome.clone(), plan.time_step);
        Ok(augmented)
    }

    /// A plan of this problem, as one of the original. It has no gains yet.
    pub fn project(&self, augmented: Plan) -> Plan {
        let (path, mut plan) = (&augmented.trajectory, Plan::at_rest(self.original));
        for (knot, state) in path.states().enumerate() {
            plan.trajectory.state_mut(knot).copy_from_slice(&state[..self.original.space().dim()]);
        }
        for (knot, control) in path.controls().enumerate() {
            plan.trajectory.control_mut(knot).copy_from_slice(control);
        }
        self.copy_shared(&augmented.multipliers, &mut plan.multipliers);
        for (control, limit) in self.limits.iter().enumerate() {
            let mut of_next = 0.0;
            for knot in (0..=plan.horizon()).rev() {
                let own = augmented.multipliers.at(knot)[self.row(self.kind(knot), control)];
                plan.multipliers.at_mut(knot)[self.row(FIRST, control)] =
                    (own - of_next) / (limit * augmented.time_step);
                of_next = own;
            }
        }
        (plan.outcome, plan.time_step) = (augmented.outcome, augmented.time_step);
        plan
    }

    fn kind(&self, knot: usize) -> usize {
        match knot {
            0 => FIRST,
            _ if knot == self.original.horizon() => LAST,
            _ => BETWEEN,
        }
    }

    /// The rate's rows follow the constraints' in both problems. The original has one kind only.
    fn row(&self, kind: usize, control: usize) -> usize {
        self.problem.linear_term_rows().start - (KINDS - kind) * self.limits.len() + control
    }

    /// Copies the multipliers that both problems have: the constraints' come first, and the linear terminal terms' last.
    fn copy_shared(&self, from: &Multipliers, to: &mut Multipliers) {
        let (constraints, linear_terms) = (self.row(FIRST, 0), self.problem.linear_term_rows().len());
        for knot in 0..=self.original.horizon() {
            let (source, target) = (from.at(knot), to.at_mut(knot));
            let ends = (source.len() - linear_terms, target.len() - linear_terms);
            target[..constraints].copy_from_slice(&source[..constraints]);
            target[ends.1..].copy_from_slice(&source[ends.0..]);
            to.set_contacts(knot, from.active_pairs(knot));
        }
        to.penalty = from.penalty;
    }
}
