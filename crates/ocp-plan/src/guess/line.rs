//! Straight lines through the state space, between the stops of a route.

use std::f64::consts::PI;

use ocp_core::{Approach, Plan, Scratch, Trajectory};

use crate::failure::Result;
use crate::task::{State, Task};

/// Each line of a guess is bent by this much. One aimed exactly at an obstacle's centre would find no side to pass on.
const BEND: f64 = 0.01;

/// A guess along the lines, with the rest control at each state. The solver closes the gaps.
pub(crate) fn through(task: &Task<'_>, stops: &[State]) -> Result<Plan> {
    let (problem, states) = (task.problem, states(task, stops, BEND));
    let controls = Vec::from_iter(states[..problem.horizon()].iter().map(|state| problem.rest_control(state)));
    Ok(Plan::from_trajectory(problem, Trajectory::new(&states, &controls)?)?)
}

/// One for each knot.
fn states(task: &Task<'_>, stops: &[State], bend: f64) -> Vec<State> {
    let space = task.problem.space();
    let (mut states, mut step) = (Vec::new(), vec![0.0; space.tangent_dim()]);
    for (target, leg) in task.route.iter().zip(stops.windows(2)) {
        let (from, steps) = (&leg[0], target.knot - states.len());
        space.difference(from, &leg[1], &mut step);
        for k in 0..steps {
            let aside = |i: usize| bend * (i as f64 + 1.0).sin() * (PI * k as f64 / steps as f64).sin();
            let partial = Vec::from_iter((0..step.len()).map(|i| step[i] * k as f64 / steps as f64 + aside(i)));
            let mut state = from.clone();
            space.integrate(from, &partial, &mut state);
            states.push(state);
        }
    }
    states.extend(stops.last().cloned());
    states
}

/// Whether some line comes to touch something, as that is at the start of the line.
pub(crate) fn is_blocked(task: &Task<'_>, stops: &[State]) -> Result<bool> {
    let Some(avoidance) = task.avoidance() else { return Ok(false) };
    let (window, mut scratch) = (task.problem.window(), Scratch::new());
    let first_knots = [0].into_iter().chain(task.route.iter().map(|target| target.knot));
    let is_clear = |(knot, leg): (usize, &[State])| {
        avoidance.body.is_way_clear(&window.knot(knot, &leg[0], &[]), &leg[1], 0.0, &mut scratch)
    };
    let are_clear = first_knots.zip(stops.windows(2)).all(is_clear);
    scratch.take_failure()?;
    Ok(!are_clear)
}

/// The deepest collision on lines that are blocked, between stops that are all clear.
pub(crate) fn blockage(task: &Task<'_>) -> Result<Option<Approach>> {
    let stops = task.stops()?;
    let knots = [0].into_iter().chain(task.route.iter().map(|target| target.knot));
    for (knot, stop) in knots.zip(&stops) {
        if task.collision(knot, &[stop])?.is_some() {
            return Ok(None);
        }
    }
    if !is_blocked(task, &stops)? {
        return Ok(None);
    }
    task.collision(0, &Vec::from_iter(states(task, &stops, 0.0).iter().map(Vec::as_slice)))
}
