//! A plan at the step of a control loop.

use ocp_core::validate::ensure_positive;
use ocp_core::{Error, Plan, Problem, Result, Trajectory};

use crate::Optimizer;

/// A plan at the edge of what is possible may not fit another grid. It is then given these shares more time in turn, and at
/// least one more step each time.
const EXTRA_TIME: [f64; 6] = [0.0, 0.002, 0.01, 0.03, 0.1, MOST_EXTRA_TIME];
const MOST_EXTRA_TIME: f64 = 0.25;
/// The guess's penalty, in the problem's unit: firm enough to keep to the plan's side of each obstacle.
const PENALTY: f64 = 1e3;

impl Optimizer {
    /// The same task with steps of `tick` seconds, and its plan, solved from this one. It takes the fewest ticks that cover the
    /// plan's duration, or a few more if those are infeasible. Each term moves to the knots that are as far along.
    ///
    /// A tracker's option `tick` does this by itself. Fails for dynamics that do not follow
    /// [`Knot::time_step`](ocp_core::Knot::time_step), and if no solve converges.
    pub fn at_tick(&mut self, problem: &Problem, plan: &Plan, tick: f64) -> Result<(Problem, Plan)> {
        ensure_positive("the tick", tick)?;
        plan.validate(problem, problem.horizon())?;
        let fixed = problem.fixed_for(plan)?;
        if tick == fixed.time_step() {
            return Ok((fixed, plan.clone()));
        }
        // A duration that is whole ticks but for the solver's tolerance gets no tick more.
        let (ticks, mut steps) = ((1.0 - 1e-7) * fixed.time_step() * plan.horizon() as f64 / tick, 0);
        if ticks.ceil() > (1.0 + MOST_EXTRA_TIME) * ticks {
            let what = format!("a tick of {tick} s is too long for a plan of {:.3} s", plan.duration());
            return Err(Error::invalid(what, "give the tick in seconds"));
        }
        let mut failure = String::new();
        for extra in EXTRA_TIME {
            steps = (((1.0 + extra) * ticks).ceil() as usize).max(steps + 1);
            if steps as f64 > ((1.0 + MOST_EXTRA_TIME) * ticks).ceil() {
                break;
            }
            let resampled = fixed.resampled(tick, steps)?;
            let mut guess = Plan::from_trajectory(&resampled, interpolate(&fixed, &plan.trajectory, steps))?;
            guess.multipliers.penalty = plan.multipliers.penalty.min(PENALTY * resampled.cost_unit()?);
            let solved = self.solve_from(&resampled, guess)?;
            if solved.converged() {
                return Ok((resampled, solved));
            }
            failure = solved.outcome.describe_conflicts().unwrap_or(solved.outcome.stop.to_string());
        }
        let what = format!("the plan has no counterpart at a tick of {tick} s ({failure})");
        Err(Error::invalid(what, "use a tick nearer to the plan's step, or ease the limits"))
    }
}

/// The same motion in so many steps: states on straight lines, and the control of the middle of each step.
fn interpolate(problem: &Problem, path: &Trajectory, steps: usize) -> Trajectory {
    let (space, ratio) = (problem.space(), path.horizon() as f64 / steps as f64);
    let mut new = Trajectory::constant(steps, path.final_state(), path.control(0));
    let mut change = vec![0.0; space.tangent_dim()];
    for knot in 0..steps {
        let place = knot as f64 * ratio;
        let before = (place as usize).min(path.horizon() - 1);
        space.difference(path.state(before), path.state(before + 1), &mut change);
        change.iter_mut().for_each(|number| *number *= place - before as f64);
        space.integrate(path.state(before), &change, new.state_mut(knot));
        new.control_mut(knot).copy_from_slice(path.control(((place + 0.5 * ratio) as usize).min(path.horizon() - 1)));
    }
    new
}
