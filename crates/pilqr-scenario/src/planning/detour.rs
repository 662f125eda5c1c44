//! A guess from a search, for a route whose straight lines are blocked.

use ilqr::Ilqr;
use ocp_core::{Approach, Plan, Scratch};
use ocp_linalg::point::distance;
use ocp_search::{Axis, Search, follow};

use crate::part::POSITION;
use crate::{Result, Scenario};

/// Places that one search may draw. Starting afresh does more than drawing on.
const ROUNDS: usize = 100_000;
/// For each search in turn. A soft hold is quickest, and a plan that slips through an obstacle gets a firmer one.
pub(super) const FIRMNESS: [f64; 3] = [1e3, 3e4, 1e6];
/// As a share of a joint's range.
const LEAST_EXCURSION: f64 = 0.1;
/// Each further search in free space looks this many times as far afield.
const WIDENING: f64 = 4.0;

impl Scenario {
    /// Whether a straight line between some stops comes to touch something, as that is at the start of its leg.
    pub(super) fn is_blocked(&self, stops: &[Vec<f64>]) -> bool {
        let (window, mut scratch) = (self.problem().window(), Scratch::new());
        let mut legs = self.route.iter().zip(stops.windows(2));
        !legs.all(|(from, leg)| {
            self.body.is_way_clear(&window.knot(from.knot, &leg[0], &[]), &leg[1], 0.0, &mut scratch)
        })
    }

    /// The deepest collision on the straight lines between some stops. None if they are clear.
    pub(super) fn blockage(&self, stops: &[Vec<f64>]) -> Result<Option<Approach>> {
        let mut states = Vec::new();
        for (target, leg) in self.route[1..].iter().zip(stops.windows(2)) {
            let space = self.problem().space();
            let (mut step, steps) = (vec![0.0; space.tangent_dim()], target.knot - states.len());
            space.difference(&leg[0], &leg[1], &mut step);
            for k in 0..steps {
                let mut state = leg[0].clone();
                space.integrate(
                    &leg[0],
                    &Vec::from_iter(step.iter().map(|part| part * k as f64 / steps as f64)),
                    &mut state,
                );
                states.push(state);
            }
        }
        states.extend(stops.last().cloned());
        Ok(self.body.collision(&self.problem().window(), 0, states.iter().map(Vec::as_slice))?)
    }

    /// `choices` has the states that would do for each target. None if the search finds no way.
    pub(super) fn detour(&self, choices: &[Vec<Vec<f64>>], attempt: usize, solver: &mut Ilqr) -> Result<Option<Plan>> {
        let (problem, axes) = (self.problem(), self.axes(choices, attempt));
        let Some(avoidance) = problem.avoidances().first().filter(|_| !axes.is_empty()) else { return Ok(None) };
        let search = Search::new(problem, &avoidance.body, avoidance.margin, axes.clone())?;
        let mut search = search.seed(attempt as u64).rounds(ROUNDS);
        let mut states = vec![problem.initial_state().to_vec()];
        for (target, goals) in self.route[1..].iter().zip(choices) {
            let from = states.pop().unwrap_or_default();
            let Some(path) = search.path(&from, goals)? else { return Ok(None) };
            states.extend(path.states(target.knot - states.len()));
        }
        Ok(Some(follow(problem, &states, &axes, FIRMNESS[attempt], solver)?))
    }

    /// The family's, or else the robot's position, within the scenario's limits and holding the start.
    fn axes(&self, choices: &[Vec<Vec<f64>>], attempt: usize) -> Vec<Axis> {
        let mut axes = self.robot.family.axes();
        let has_speeds = !axes.is_empty() && attempt == 0;
        if axes.is_empty() {
            axes = self.axes_of_position(choices, attempt);
        }
        for axis in &mut axes {
            let ([lower, upper], start) = (self.ranges[axis.index], self.problem().initial_state()[axis.index]);
            let targets = choices.iter().flatten().map(|state| state[axis.index].clamp(lower, upper));
            let (least, most) =
                targets.fold((start, start), |(least, most), value| (least.min(value), most.max(value)));
            axis.lower = axis.lower.max(lower).min(least);
            axis.upper = axis.upper.min(upper).max(most);
            if let Some([_, fastest]) = axis.rate.map(|rate| self.ranges[rate]).filter(|[_, fastest]| *fastest > 0.0) {
                axis.speed = axis.speed.min(fastest);
            }
            // A slow joint, such as a lift, has no time for a long excursion.
            if has_speeds {
                let duration = self.problem().time_step() * self.problem().horizon() as f64;
                let spare = 0.5 * (axis.speed * duration - (most - least));
                let excursion = spare.max(LEAST_EXCURSION * (axis.upper - axis.lower));
                axis.lower = axis.lower.max(least - excursion);
                axis.upper = axis.upper.min(most + excursion);
            }
        }
        axes
    }

    fn axes_of_position(&self, choices: &[Vec<Vec<f64>>], attempt: usize) -> Vec<Axis> {
        let Some(position) = self.robot.part(POSITION) else { return Vec::new() };
        let start = self.problem().initial_state();
        let reach = choices
            .iter()
            .flatten()
            .map(|state| distance(self.point_at(start), self.point_at(state)))
            .fold(0.0, f64::max);
        let room = (reach + self.robot.defaults.radius) * WIDENING.powi(attempt as i32);
        let velocity = self.robot.part("velocity").filter(|velocity| velocity.state.len() == position.state.len());
        let axis = |(i, index): (usize, usize)| {
            let values = choices.iter().flatten().map(|state| state[index]).chain([start[index]]);
            let (least, most) = values
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), value| (least.min(value), most.max(value)));
            let mut axis = Axis::new(index, least - room, most + room);
            axis.rate = velocity.map(|velocity| velocity.state.start + i);
            axis
        };
        position.state.clone().enumerate().map(axis).collect()
    }
}
