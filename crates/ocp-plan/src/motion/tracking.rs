//! The problem of which a motion is the optimum, for its distribution and its trackers.
//!
//! It has the request's limits and margin. Its costs are those of any request, but measured from the motion, so they have no
//! slope there. As in Lembono and Calinon's tasks, they are light on the way and heavy at the goal.

use std::sync::Arc;

use ocp_core::{
    Coordinates, Cost, Error, Expansion, Knot, OpenTask, Plan, Problem, Recovery, ResidualCost, Scratch, Stop,
    Trajectory, Violation,
};
use ocp_linalg::max_abs;

use super::statement::Statement;
use super::straight::Line;
use crate::Cause;
use crate::failure::Result;
use crate::formulate::{APPROACH_WEIGHT, ARRIVAL_WEIGHT, REFERENCE_STEP};
use crate::sample::advance;
use crate::spline::{JointLimits, Solved};

/// A jerk weighs as the acceleration that it gives in this many seconds.
const JERK_TIME: f64 = 0.05;
/// At the goal, a speed weighs as the way that it goes in this many seconds. A hold then closes an error at about that pace.
const SETTLING_TIME: f64 = 0.1;
/// The intervals of the problem that stands for a request before it is planned.
const NOMINAL_STEPS: usize = 100;

/// Half the weighted squares of how far each knot's state is from the motion's, or with `is_of_control` its control.
struct Deviation {
    motion: Arc<Trajectory>,
    is_of_control: bool,
    weights: Vec<f64>,
}

impl Deviation {
    fn with_errors<R>(&self, at: &Knot<'_>, scratch: &mut Scratch, work: impl FnOnce(&[f64]) -> R) -> R {
        scratch.with_buffer(self.weights.len(), |errors, _| {
            if self.is_of_control {
                errors.copy_from_slice(at.control);
                ocp_linalg::add_scaled(errors, -1.0, self.motion.control(at.index.min(self.motion.horizon() - 1)));
            } else {
                at.space.difference(self.motion.state(at.index.min(self.motion.horizon())), at.state, errors);
            }
            work(errors)
        })
    }
}

impl Cost for Deviation {
    fn uses_control(&self) -> bool {
        self.is_of_control
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let square = |(error, weight): (&f64, &f64)| 0.5 * weight * error * error;
        self.with_errors(at, scratch, |errors| errors.iter().zip(&self.weights).map(square).sum())
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let first = if self.is_of_control { at.space.tangent_dim() } else { 0 };
        self.with_errors(at, scratch, |errors| {
            for (i, (error, weight)) in (first..).zip(errors.iter().zip(&self.weights)) {
                sum.gradient_mut()[i] += weight * error;
                sum.hessian_mut()[(i, i)] += weight;
            }
        });
    }
}

impl OpenTask for Statement {
    fn problem_for(&self, current: &Problem, motion: &Trajectory, step: f64) -> ocp_core::Result<Problem> {
        let statement = self.as_in(current);
        let problem = statement.ensure_answered_by(motion, step).and_then(|()| statement.problem(motion, step));
        problem.map_err(Cause::into_error)
    }
}

impl Statement {
    /// A problem that stands for the request, and gives the true one [for each plan](Problem::fixed_for).
    pub fn open_problem(&self) -> Result<Problem> {
        let (own_step, body) = (self.cell.dynamics.time_step(), self.body_at([self.start()])?);
        let steps = self.request.duration.map(|duration| crate::formulate::horizon(duration, own_step)).transpose()?;
        let (shortest, longest) = match steps {
            Some(steps) => (steps as f64 * own_step, steps as f64 * own_step),
            None => (f64::MIN_POSITIVE, f64::INFINITY),
        };
        let builder = self
            .builder(steps.or(self.request.steps).unwrap_or(NOMINAL_STEPS), own_step, body)?
            .free_duration(shortest, longest);
        Ok(self.opened(builder.build()?).restarted(self.request.start_tick, self.start())?)
    }

    fn opened(&self, problem: Problem) -> Problem {
        problem.with_open_horizon(self.clone())
    }

    /// Any motion is the optimum of its own problem, so only this tells one of another request.
    fn ensure_answered_by(&self, motion: &Trajectory, step: f64) -> Result<()> {
        let (aim, miss) = self.nearest_aim(motion.final_state())?;
        if miss > self.aims[aim].tolerance {
            Err(Error::invalid(
                format!("the plan misses this goal by {miss:.2e}"),
                "use the task that it was planned for",
            ))?;
        }
        let starts_at_rest = max_abs(&self.start()[self.joints()..]) == 0.0;
        if let Some((worst, _)) = excess(motion, step, &self.limits, 1).filter(|_| starts_at_rest) {
            let what = format!("the plan is too fast for these limits and this `speed_scale`: it breaks {worst}");
            Err(Error::invalid(what, "use the task that it was planned for"))?;
        }
        Ok(())
    }

    /// The goal that a last state is nearest to, and how far it is from that.
    pub fn nearest_aim(&self, state: &[f64]) -> Result<(usize, f64)> {
        let (mut nearest, mut offset) = ((0, f64::INFINITY), vec![0.0; state.len()]);
        for (number, aim) in self.aims.iter().enumerate() {
            self.space.difference(aim.state.as_deref().unwrap_or(state), state, &mut offset);
            let miss = aim.miss(self, state)?.max(max_abs(&offset));
            if miss < nearest.1 {
                nearest = (number, miss);
            }
        }
        Ok(nearest)
    }

    fn problem(&self, motion: &Trajectory, step: f64) -> Result<Problem> {
        let (joints, steps, end) = (self.joints(), motion.horizon(), motion.final_state());
        let (shared, per_step) = (Arc::new(motion.clone()), step / REFERENCE_STEP);
        let of_state = |[position, rate]: [f64; 2]| {
            let weights = (0..3 * joints).map(|i| if i < joints { position } else { rate }).collect();
            Deviation { motion: shared.clone(), is_of_control: false, weights }
        };
        let light = per_step * APPROACH_WEIGHT;
        let weights = vec![light * JERK_TIME * JERK_TIME; joints];
        let mut builder = self.builder(steps, step, self.body_at([self.start(), end])?)?;
        builder = builder.running_cost(Deviation { motion: shared.clone(), is_of_control: true, weights });
        builder = builder.cost(.., of_state([light; 2]));

        let [retreat, approach] = [Line::retreat(self, self.start())?, Line::approach(self, end)?];
        let on_retreat = self.knots_on(retreat, motion.states())?;
        let on_approach = self.knots_on(approach, Vec::from_iter(motion.states()).into_iter().rev())?;
        for knots in
            [0..on_retreat.min(steps), steps + 1 - on_approach..steps].into_iter().filter(|knots| !knots.is_empty())
        {
            builder = builder.cost(knots, of_state([per_step * ARRIVAL_WEIGHT, 0.0]));
        }

        let aim = &self.aims[self.nearest_aim(end)?.0];
        let rates = ResidualCost::new(Coordinates::new(joints..2 * joints), ARRIVAL_WEIGHT * SETTLING_TIME.powi(2));
        let rates = rates.target(&end[joints..2 * joints]);
        builder = builder.terminal_cost(rates);
        builder = builder.terminal_cost(of_state([f64::from(aim.state.is_some()) * ARRIVAL_WEIGHT, 1.0]));
        for error in &aim.errors {
            builder = builder.terminal_cost(error.about(&self.knot(end))?.cost(ARRIVAL_WEIGHT));
        }
        Ok(builder.start_tick(self.request.start_tick).build()?)
    }

    /// How many states in a row have the link on a line.
    fn knots_on<'s>(&self, line: Option<Line>, states: impl Iterator<Item = &'s [f64]>) -> Result<usize> {
        let (Some(line), mut count) = (line, 0) else { return Ok(0) };
        for state in states {
            if !line.is_near(self, state)? {
                break;
            }
            count += 1;
        }
        Ok(count)
    }

    /// A spline as a plan with its gains, and that plan's problem.
    pub(super) fn plan(&self, solved: &Solved) -> Result<(Problem, Plan)> {
        let (motion, step) = (solved.spline.trajectory(self.start()), solved.spline.step);
        let problem = self.opened(self.problem(&motion, step)?).with_back_offs(self.back_offs.clone());
        let mut plan = Plan::from_trajectory(&problem, motion)?;
        plan.gains = ilqr::Riccati::default().gains(&problem.linearize(&plan)?)?.clone();
        let (outcome, mut scratch) = (&mut plan.outcome, Scratch::new());
        outcome.iterations = solved.iterations;
        outcome.gap = 0.0;
        outcome.cost = 0.0;
        outcome.violation = problem.window().worst_violation(&plan.trajectory, &mut scratch);
        scratch.take_failure()?;
        if solved.violation.is_some() {
            outcome.stop = Stop::Infeasible;
            outcome.violation.clone_from(&solved.violation);
            return Ok((problem, plan));
        }
        outcome.stop = Stop::Converged;
        let tolerance = self.request.options.solver.constraint_tolerance;
        let at_knots = outcome.violation.clone().filter(|worst| worst.amount > tolerance);
        let of_margin = at_knots
            .filter(Violation::is_of_clearance)
            .map(|worst| (worst, crate::spline::leaving_knot(plan.trajectory.horizon())));
        let forced = [excess(&plan.trajectory, step, &self.full_limits, 0), of_margin].into_iter().flatten();
        if let Some((worst, knot)) =
            forced.reduce(|a, b| (if a.0.amount > b.0.amount { a.0 } else { b.0 }, a.1.max(b.1)))
        {
            outcome.recovery = Some(Recovery::new(worst.clone(), knot));
            outcome.violation = outcome.violation.take().filter(|known| known.amount > worst.amount).or(Some(worst));
        }
        Ok((problem, plan))
    }
}

/// The most by which a motion is outside the joints' limits from some order on, and the knot from which it is within them.
fn excess(motion: &Trajectory, step: f64, limits: &JointLimits, first_order: usize) -> Option<(Violation, usize)> {
    const PLACES: usize = 8;
    const ROUNDING: f64 = 1e-8;
    let (mut worst, mut back_at, mut values) = (None::<Violation>, 0, vec![0.0; limits.ranges.len()]);
    for knot in 0..motion.horizon() {
        for place in 0..=PLACES {
            advance(motion.state(knot), motion.control(knot), step * place as f64 / PLACES as f64, &mut values);
            for index in first_order * limits.joints..values.len() {
                let [lower, upper] = limits.ranges[index];
                let amount = (lower - values[index]).max(values[index] - upper);
                if amount > ROUNDING {
                    back_at = knot + 1;
                }
                if amount > worst.as_ref().map_or(ROUNDING, |worst| worst.amount) {
                    worst = Some(Violation::new(limits.names[index].clone(), knot + usize::from(place > 0), amount));
                }
            }
        }
    }
    worst.map(|worst| (worst, back_at))
}
