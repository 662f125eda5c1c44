//! A guess from a search, for a route whose straight lines are blocked.

use ilqr::Ilqr;
use ocp_core::{Axis, Body, Error, Plan, Scratch};
use ocp_linalg::norm;
use ocp_search::{Search, follow};

use crate::failure::Result;
use crate::postures::POSTURES;
use crate::task::{State, Task};
use crate::turns::ways_round;

/// Configurations that one search may draw. Each has its own seed, since starting afresh does more than drawing on. Together
/// they take an arm under a second.
const ROUNDS: [usize; 3] = [15_000, 30_000, 60_000];
/// How deep each may cut into obstacles, as a share of a usual sphere's radius.
const DILATIONS: [f64; 3] = [0.0, 0.25, 0.5];
pub(super) const ATTEMPTS: usize = ROUNDS.len();
/// It keeps the guess on the path.
pub(super) const PATH_WEIGHT: f64 = 1e3;
/// As a share of a joint's range.
const LEAST_EXCURSION: f64 = 0.1;
/// Along an axis with no end, each further search looks this many times as far afield.
const WIDENING: f64 = 4.0;

/// None if the search finds no way.
pub(super) fn around_obstacles(task: &Task<'_>, attempt: usize, solver: &mut Ilqr) -> Result<Option<Plan>> {
    let (problem, Some(avoidance)) = (task.problem, task.avoidance()) else { return Ok(None) };
    let ends = ends_of_legs(task, attempt)?;
    let axes = search_box(task, &avoidance.body, &ends, attempt);
    if axes.is_empty() {
        return Ok(None);
    }
    let search = Search::new(problem, &avoidance.body, avoidance.margin.max(0.0), axes.clone())?;
    let cancel = &task.cancel;
    let is_cancelled = || cancel.verdict().is_some();
    let mut search =
        search.seed(attempt as u64).effort(ROUNDS[attempt]).dilated(DILATIONS[attempt]).until(&is_cancelled);
    let mut states = vec![problem.initial_state().to_vec()];
    for (target, goals) in task.route.iter().zip(&ends) {
        let from = states.pop().unwrap_or_default();
        let Some(path) = search.path(&from, goals)? else { return Ok(None) };
        states.extend(path.states(target.knot - states.len()));
    }
    match follow(problem, &states, &axes, PATH_WEIGHT, solver) {
        Err(Error::Diverged { .. }) => Ok(None),
        followed => Ok(Some(followed?)),
    }
}

/// For each target, the states that would do. The first search takes each joint with no limits the short way round.
fn ends_of_legs(task: &Task<'_>, attempt: usize) -> Result<Vec<Vec<State>>> {
    let (mut ends, axes) = (Vec::<Vec<State>>::new(), task.kinematics.axes());
    let most_ways = if attempt == 0 { 1 } else { usize::MAX };
    for (target, leg) in task.route.iter().zip(task.stops()?.windows(2)) {
        let postures = task.postures(target, &leg[0], POSTURES)?.filter(|postures| !postures.is_empty());
        let from = ends.last().map_or(task.problem.initial_state(), |earlier| &earlier[0]);
        let ways = |goal: State| ways_round(task.problem.space(), &axes, from, &goal).into_iter().take(most_ways);
        let all = postures.unwrap_or_else(|| vec![leg[1].clone()]).into_iter().flat_map(ways).collect();
        ends.push(all);
    }
    Ok(ends)
}

/// The robot's axes, each with a finite range that holds the start and the ends.
fn search_box(task: &Task<'_>, body: &Body, ends: &[Vec<State>], attempt: usize) -> Vec<Axis> {
    let (problem, mut axes) = (task.problem, task.kinematics.axes());
    let bounds_of = |index: usize| match &task.options.search_bounds {
        Some(bounds) => (bounds.lower()[index], bounds.upper()[index]),
        None => (f64::NEG_INFINITY, f64::INFINITY),
    };
    let room = scale_of_route(task, body, &axes, ends) * WIDENING.powi(attempt as i32);
    for axis in &mut axes {
        let ((lower, upper), start) = (bounds_of(axis.index), problem.initial_state()[axis.index]);
        let targets = ends.iter().flatten().map(|state| state[axis.index].clamp(lower, upper));
        let (least, most) = targets.fold((start, start), |(least, most), value| (least.min(value), most.max(value)));
        if let Some((_, fastest)) = axis.rate.map(bounds_of).filter(|(_, fastest)| *fastest > 0.0) {
            axis.speed = axis.speed.min(fastest);
        }
        let is_endless = is_endless(axis);
        axis.lower = axis.lower.max(lower).min(least);
        axis.upper = axis.upper.min(upper).max(most);
        let excursion = if is_endless {
            room
        } else if attempt == 0 {
            // A slow joint, such as a lift, has no time for a long excursion.
            let duration = problem.time_step() * problem.horizon() as f64;
            let spare = 0.5 * (axis.speed * duration - (most - least));
            spare.max(LEAST_EXCURSION * (axis.upper - axis.lower))
        } else {
            f64::INFINITY
        };
        axis.lower = axis.lower.max(least - excursion);
        axis.upper = axis.upper.min(most + excursion);
    }
    axes
}

fn is_endless(axis: &Axis) -> bool {
    axis.upper - axis.lower == f64::INFINITY
}

/// How far the furthest end is along the axes that have no end, and the robot's own size.
fn scale_of_route(task: &Task<'_>, body: &Body, axes: &[Axis], ends: &[Vec<State>]) -> f64 {
    let start = task.problem.initial_state();
    let distance = |end: &State| {
        let endless = axes.iter().filter(|axis| is_endless(axis));
        norm(&Vec::from_iter(endless.map(|axis| end[axis.index] - start[axis.index])))
    };
    let spheres = body.spheres(&task.problem.window().knot(0, start, &[]), &mut Scratch::new());
    let radius = spheres.iter().map(|(_, radius)| *radius).fold(0.0, f64::max);
    ends.iter().flatten().map(distance).fold(0.0, f64::max) + radius
}
