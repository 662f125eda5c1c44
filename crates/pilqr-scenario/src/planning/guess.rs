//! The local guesses of a scenario.

use std::f64::consts::PI;

use ocp_core::{Plan, Problem, Trajectory};

use crate::Result;
use crate::tables::target::Target;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Guess {
    Rest,
    Route,
}

/// Each line is bent by this much. One aimed exactly at an obstacle's centre would find no side to pass on.
const BOW: f64 = 0.01;

/// The default is first. The solver is local, and each guess finds optima that the other misses.
pub(crate) const CHOICES: [(&str, &[Guess]); 3] =
    [("both", &[Guess::Rest, Guess::Route]), ("rest", &[Guess::Rest]), ("route", &[Guess::Route])];

/// States along straight lines between the stops of a route, each with its rest control. The solver closes the gaps.
pub(super) fn through(route: &[Target], stops: &[Vec<f64>], problem: &Problem) -> Result<Plan> {
    let space = problem.space();
    let (mut states, mut step) = (Vec::new(), vec![0.0; space.tangent_dim()]);
    for (target, leg) in route[1..].iter().zip(stops.windows(2)) {
        let (from, steps) = (&leg[0], target.knot - states.len());
        space.difference(from, &leg[1], &mut step);
        for k in 0..steps {
            let bow = |i: usize| BOW * (i as f64 + 1.0).sin() * (PI * k as f64 / steps as f64).sin();
            let partial: Vec<f64> = (0..step.len()).map(|i| step[i] * k as f64 / steps as f64 + bow(i)).collect();
            let mut state = from.clone();
            space.integrate(from, &partial, &mut state);
            states.push(state);
        }
    }
    let controls: Vec<_> = states.iter().map(|state| problem.rest_control(state)).collect();
    states.extend(stops.last().cloned());
    Ok(Plan::from_trajectory(problem, Trajectory::new(&states, &controls)?)?)
}
