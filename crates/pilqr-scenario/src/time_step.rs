//! Whether a time step is short enough for its robot, by comparison with the same robot in finer steps.

use std::sync::Arc;

use ocp_core::{Dynamics, Knot, Mechanics, Problem, Scratch, Trajectory};
use ocp_linalg::norm;

use crate::families::Robot;
use crate::{Part, Result};

const SUBSTEPS: usize = 20;
/// The first shows what is too quick for a step, and the last what grows.
const PROBED_STEPS: [usize; 2] = [1, 3];
/// Small enough for the response to be linear.
const NUDGE: f64 = 1e-5;
/// The share of a response that a model may get wrong.
const RESPONSE_ERROR: f64 = 0.18;
/// The share of a part's whole change that one step of a plan may get wrong.
const STEP_ERROR: f64 = 0.1;
/// In any unit, an error this small harms nothing.
const NEGLIGIBLE: f64 = 1e-3;

/// The robot with a step that is [`SUBSTEPS`] times shorter.
#[derive(Clone)]
pub(crate) struct Finer(Arc<dyn Dynamics>);

/// The state after some steps of the problem with one control, each in so many of the dynamics.
fn after(
    dynamics: &dyn Dynamics,
    problem: &Problem,
    knot: usize,
    state: &[f64],
    control: &[f64],
    (steps, substeps): (usize, usize),
) -> Vec<f64> {
    let (window, mut scratch) = (problem.window(), Scratch::new());
    let (mut state, mut next) = (state.to_vec(), state.to_vec());
    for step in 0..steps * substeps {
        let mut at: Knot<'_> = window.knot(knot, &state, control);
        // A problem that sets its step would give the whole of it to finer dynamics.
        at.time_step = at.time_step.map(|whole| whole / substeps as f64);
        at.time += step as f64 * at.time_step.unwrap_or(dynamics.time_step());
        dynamics.step(&at, &mut next, &mut scratch);
        std::mem::swap(&mut state, &mut next);
    }
    state
}

fn difference(problem: &Problem, from: &[f64], to: &[f64]) -> Vec<f64> {
    let mut step = vec![0.0; problem.space().tangent_dim()];
    problem.space().difference(from, to, &mut step);
    step
}

/// A number that is not finite counts as too large.
fn exceeds(error: f64, limit: f64) -> bool {
    error > limit || error.is_nan()
}

impl Finer {
    /// `read_robot` reads the robot again, with another step. None for one whose steps are its very definition, as those of
    /// an arm under acceleration control are.
    pub fn new(robot: &Robot, read_robot: impl FnOnce(f64) -> Result<Robot>) -> Option<Self> {
        let dt = robot.dynamics.time_step() / SUBSTEPS as f64;
        if matches!(robot.dynamics.mechanics(), Some(Mechanics::Accelerated | Mechanics::Jerk)) {
            return None;
        }
        read_robot(dt).ok().map(|finer| finer.dynamics).filter(|finer| finer.time_step() == dt).map(Self)
    }

    /// A warning if the velocities answer a small push, or a small change of control, otherwise than in fine steps.
    pub fn check_start(&self, problem: &Problem, robot: &Robot) -> Option<String> {
        PROBED_STEPS.into_iter().find_map(|steps| self.probe(problem, robot, steps))
    }

    fn probe(&self, problem: &Problem, robot: &Robot, steps: usize) -> Option<String> {
        let (start, n, m) = (problem.initial_state(), problem.space().tangent_dim(), problem.control_dim());
        let rates: Vec<usize> =
            robot.parts.iter().filter(|part| part.is_rate()).flat_map(|part| part.tangent.clone()).collect();
        let rest = problem.rest_control(start);
        let ends = |nudge: &[f64]| {
            let (mut state, control) =
                (start.to_vec(), Vec::from_iter(rest.iter().zip(&nudge[n..]).map(|(u, du)| u + du)));
            problem.space().integrate(start, &nudge[..n], &mut state);
            [(problem.dynamics(), 1), (&*self.0, SUBSTEPS)]
                .map(|(model, each)| after(model, problem, 0, &state, &control, (steps, each)))
        };
        let undisturbed = ends(&vec![0.0; n + m]);
        for variable in rates.iter().copied().chain(n..n + m) {
            let disturbed = ends(&Vec::from_iter((0..n + m).map(|i| if i == variable { NUDGE } else { 0.0 })));
            let [coarse, fine] = [0, 1].map(|model| difference(problem, &undisturbed[model], &disturbed[model]));
            let error = norm(&Vec::from_iter(rates.iter().map(|&i| coarse[i] - fine[i])));
            let response =
                norm(&Vec::from_iter(rates.iter().map(|&i| fine[i]))).max(if variable < n { NUDGE } else { 0.0 });
            if exceeds(error, RESPONSE_ERROR * response + f64::EPSILON) {
                let (dt, percent) = (problem.time_step(), 100.0 * error / response);
                if !error.is_finite() {
                    return Some(format!(
                        "the robot's speeds are not finite after {steps} step(s); check its inertias, or shorten `dt`"
                    ));
                }
                return Some(format!(
                    "the time step of {dt} s is too long for this robot: after {steps} step(s), its speeds are off by {percent:.0}%; shorten `dt`"
                ));
            }
        }
        None
    }

    /// A warning if some step of a motion ends far from where the finer robot would.
    pub fn check_motion(&self, problem: &Problem, parts: &[Part], path: &Trajectory) -> Option<String> {
        let changes: Vec<_> = path.states().map(|state| difference(problem, path.state(0), state)).collect();
        for knot in 0..path.horizon() {
            let reached = after(&*self.0, problem, knot, path.state(knot), path.control(knot), (1, SUBSTEPS));
            let errors = difference(problem, &reached, path.state(knot + 1));
            for part in parts {
                let error = norm(&errors[part.tangent.clone()]);
                let size = || changes.iter().map(|change| norm(&change[part.tangent.clone()])).fold(0.0, f64::max);
                if exceeds(error, NEGLIGIBLE) && exceeds(error, STEP_ERROR * size()) {
                    // A step that a solver chose has all its digits.
                    let (dt, name) = ((problem.time_step() * 1e6).round() / 1e6, part.name);
                    return Some(format!(
                        "the time step of {dt} s is too long for this plan: its step from knot {knot} is off by {error:.2e} in `{name}`; shorten `dt`, or raise `control_weight`"
                    ));
                }
            }
        }
        None
    }
}
