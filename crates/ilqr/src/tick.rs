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
        let fixed = problem.fixed_for(plan)?;
        plan.validate(&fixed, fixed.horizon())?;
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
            let (resampled, guess) = guess_at(&fixed, plan, tick, steps)?;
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

fn guess_at(problem: &Problem, plan: &Plan, tick: f64, steps: usize) -> Result<(Problem, Plan)> {
    let (mut resampled, mut penalty) = (problem.resampled(tick, steps)?, plan.multipliers.penalty);
    let mut path = interpolate(problem, &plan.trajectory, steps);
    if problem.is_cubic() && problem.has_open_horizon() {
        path = smooth(&plan.trajectory, problem.time_step(), tick, steps);
        resampled = problem.for_trajectory(&path, tick)?.unwrap_or(resampled);
        penalty = f64::INFINITY;
    }
    let mut guess = Plan::from_trajectory(&resampled, path)?;
    guess.multipliers.penalty = penalty.min(PENALTY * resampled.cost_unit()?);
    Ok((resampled, guess))
}

/// A motion under jerk control, as the B-spline whose control points are its positions at the ticks (Schoenberg, 1967). Each
/// derivative is then a mean of the old one, and keeps its limits. It takes a tick or two more than `steps`, to start and to stop.
fn smooth(path: &Trajectory, old_step: f64, tick: f64, steps: usize) -> Trajectory {
    let joints = path.control(0).len();
    let delay = usize::from(path.state(0)[joints..].iter().all(|rate| *rate == 0.0));
    let position = |point: usize, joint: usize| {
        let time = (point as f64 - 1.0 - delay as f64) * tick;
        let knot = ((time / old_step) as usize).min(path.horizon());
        let (state, elapsed) = (path.state(knot), time - knot as f64 * old_step);
        let is_within = knot < path.horizon() && (time > 0.0 || delay == 0);
        let jerk = if is_within { path.control(knot)[joint] } else { 0.0 };
        state[joint]
            + elapsed * (state[joints + joint] + elapsed * (state[2 * joints + joint] / 2.0 + elapsed * jerk / 6.0))
    };
    let mut new = Trajectory::constant(steps + delay + 1, path.state(0), path.control(0));
    for knot in 0..=new.horizon() {
        for joint in 0..joints {
            let points = [0, 1, 2, 3].map(|offset| position(knot + offset, joint));
            let [first, second, third] = [0, 1, 2].map(|i| points[i + 1] - points[i]);
            let state = new.state_mut(knot);
            state[joint] = points[1] + (second - first) / 6.0;
            state[joints + joint] = (first + second) / (2.0 * tick);
            state[2 * joints + joint] = (second - first) / tick.powi(2);
            if knot < new.horizon() {
                new.control_mut(knot)[joint] = (third - 2.0 * second + first) / tick.powi(3);
            }
        }
    }
    new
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
