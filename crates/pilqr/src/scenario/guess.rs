//! The first guesses of a scenario.

use ocp_core::{Plan, Problem, Trajectory};

use super::robot::{Kind, Robot};
use super::target::Target;
use crate::Result;

#[derive(Clone, Copy)]
pub(super) enum Guess {
    Rest,
    Route,
}

/// Each line is bent by this much. One aimed exactly at an obstacle's centre would find no side to pass on.
const BOW: f64 = 0.01;

/// The default is first. The solver is local, and each guess finds optima that the other misses.
pub(super) const CHOICES: [(&str, &[Guess]); 3] =
    [("both", &[Guess::Rest, Guess::Route]), ("rest", &[Guess::Rest]), ("route", &[Guess::Route])];

/// Of two attempts, a converged one before any other, and then the cheaper.
pub(super) fn better(first: Result<Plan>, second: Result<Plan>) -> Result<Plan> {
    let rank = |plan: &Plan| (!plan.converged(), plan.outcome.gap > 0.0, plan.outcome.cost);
    match (&first, &second) {
        (Ok(old), Ok(new)) if rank(new) < rank(old) => second,
        (Err(_), Ok(_)) => second,
        _ => first,
    }
}

/// States along straight lines between the targets, each with its rest control. The solver closes the gaps.
pub(super) fn through(route: &[Target], robot: &Robot, problem: &Problem) -> Result<Plan> {
    let (space, mut from) = (problem.space(), problem.initial_state().to_vec());
    let (mut states, mut step) = (Vec::new(), vec![0.0; space.tangent_dim()]);
    for target in &route[1..] {
        let mut to = target.state.clone();
        if let (Kind::Arm { arm, tip, .. }, Some(position)) = (&robot.kind, target.position) {
            // A target out of reach leaves the arm where it was.
            let previous = &from[..arm.joints().len()];
            to = arm.rest_state(
                arm.inverse_kinematics(tip, position, target.orientation, previous).as_deref().unwrap_or(previous),
            )?;
        }
        space.difference(&from, &to, &mut step);
        let steps = target.knot - states.len();
        for k in 0..steps {
            let bow = |i: usize| BOW * (i as f64 + 1.0).sin() * (std::f64::consts::PI * k as f64 / steps as f64).sin();
            let (part, mut state) = (
                Vec::from_iter(step.iter().enumerate().map(|(i, whole)| whole * k as f64 / steps as f64 + bow(i))),
                from.clone(),
            );
            space.integrate(&from, &part, &mut state);
            states.push(state);
        }
        from = to;
    }
    let controls: Vec<_> = states.iter().map(|state| problem.rest_control(state)).collect();
    states.push(from);
    Ok(Plan::from_trajectory(problem, Trajectory::new(&states, &controls)?)?)
}
