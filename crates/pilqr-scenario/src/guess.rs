//! The first guesses of a scenario.

use std::f64::consts::PI;

use ocp_core::validate::ensure_state;
use ocp_core::{Plan, Problem, Trajectory};

use crate::families::Robot;
use crate::tables::target::Target;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) enum Guess {
    Rest,
    Route,
}

/// Each line is bent by this much. One aimed exactly at an obstacle's centre would find no side to pass on.
const BOW: f64 = 0.01;

/// The default is first. The solver is local, and each guess finds optima that the other misses.
pub(crate) const CHOICES: [(&str, &[Guess]); 3] =
    [("both", &[Guess::Rest, Guess::Route]), ("rest", &[Guess::Rest]), ("route", &[Guess::Route])];

/// Of two attempts, a converged one before any other, and then the cheaper. A model's failure is never hidden.
pub(crate) fn better(first: Result<Plan>, second: Result<Plan>) -> Result<Plan> {
    let rank = |plan: &Plan| (!plan.converged(), plan.outcome.gap > 0.0, plan.outcome.cost);
    match (&first, &second) {
        (Err(Error::Problem(ocp_core::Error::Model { .. })), _) => first,
        (_, Err(Error::Problem(ocp_core::Error::Model { .. }))) => second,
        (Ok(old), Ok(new)) if rank(new) < rank(old) => second,
        (Err(_), Ok(_)) => second,
        _ => first,
    }
}

/// States along straight lines between the targets, each with its rest control. The solver closes the gaps.
pub(crate) fn through(route: &[Target], robot: &Robot, problem: &Problem) -> Result<Plan> {
    let (space, mut from) = (problem.space(), problem.initial_state().to_vec());
    let (mut states, mut step) = (Vec::new(), vec![0.0; space.tangent_dim()]);
    for target in &route[1..] {
        let reached = target.position.and_then(|position| robot.family.reach(position, target.orientation, &from));
        let to = reached.unwrap_or_else(|| target.state.clone());
        ensure_state("the family's `reach`", &to, space)?;
        space.difference(&from, &to, &mut step);
        let steps = target.knot - states.len();
        for k in 0..steps {
            let bow = |i: usize| BOW * (i as f64 + 1.0).sin() * (PI * k as f64 / steps as f64).sin();
            let partial: Vec<f64> = (0..step.len()).map(|i| step[i] * k as f64 / steps as f64 + bow(i)).collect();
            let mut state = from.clone();
            space.integrate(&from, &partial, &mut state);
            states.push(state);
        }
        from = to;
    }
    let controls: Vec<_> = states.iter().map(|state| problem.rest_control(state)).collect();
    states.push(from);
    Ok(Plan::from_trajectory(problem, Trajectory::new(&states, &controls)?)?)
}
