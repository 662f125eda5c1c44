//! A clear path: making it short, and timing it.

use std::sync::Arc;

use ocp_core::{Axis, Problem, StateSpace};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::space::{Configuration, FreeSpace, between};

const SHORTCUTS: usize = 150;
/// The share of the time spent speeding up, and again slowing down.
const RAMP: f64 = 0.15;

/// Straight ways from a start to a goal, with no timing yet.
#[derive(Clone)]
pub struct Path {
    space: Arc<dyn StateSpace>,
    time_step: f64,
    axes: Vec<Axis>,
    ends: [Vec<f64>; 2],
    places: Vec<Configuration>,
}

impl Path {
    pub(crate) fn new(problem: &Problem, axes: Vec<Axis>, ends: [Vec<f64>; 2], places: Vec<Configuration>) -> Self {
        Self { space: problem.shared_space(), time_step: problem.time_step(), axes, ends, places }
    }

    /// The goal that it reaches.
    pub fn goal(&self) -> &[f64] {
        &self.ends[1]
    }

    /// The axes' values at its start, its corners and its goal.
    #[doc(hidden)]
    pub fn corners(&self) -> &[Vec<f64>] {
        &self.places
    }

    /// A state for each knot of so many steps, from rest to rest. What is neither an axis nor its rate goes straight
    /// from the start to the goal.
    pub fn states(&self, steps: usize) -> Vec<Vec<f64>> {
        let ([start, goal], times) = (&self.ends, arrival_times(&self.places, &self.axes));
        let mut whole = vec![0.0; self.space.tangent_dim()];
        self.space.difference(start, goal, &mut whole);
        let share_at = |knot: usize| progress(knot.min(steps) as f64 / steps.max(1) as f64);
        let place_at = |knot: usize| locate(&self.places, &times, share_at(knot) * times[times.len() - 1]).1;
        let state_at = |knot: usize| {
            let mut state = start.clone();
            self.space.integrate(start, &Vec::from_iter(whole.iter().map(|part| part * share_at(knot))), &mut state);
            for ((axis, here), next) in self.axes.iter().zip(place_at(knot)).zip(place_at(knot + 1)) {
                state[axis.index] = here;
                if let Some(rate) = axis.rate {
                    state[rate] = (next - here) / self.time_step;
                }
            }
            state
        };
        (0..=steps).map(state_at).collect()
    }
}

/// The share of the way that is done at a share of the time.
fn progress(time: f64) -> f64 {
    let ramp = |time: f64| 0.5 * time * time / RAMP / (1.0 - RAMP);
    match time {
        _ if time < RAMP => ramp(time),
        _ if time > 1.0 - RAMP => 1.0 - ramp(1.0 - time),
        _ => (time - 0.5 * RAMP) / (1.0 - RAMP),
    }
}

/// The time of a straight way, at the axes' speeds.
fn duration(from: &[f64], to: &[f64], axes: &[Axis]) -> f64 {
    (0..axes.len()).map(|i| ((to[i] - from[i]) / axes[i].speed).powi(2)).sum::<f64>().sqrt()
}

fn arrival_times(places: &[Configuration], axes: &[Axis]) -> Vec<f64> {
    let mut times = vec![0.0];
    for way in places.windows(2) {
        times.push(times[times.len() - 1] + duration(&way[0], &way[1], axes));
    }
    times
}

/// The way that a time falls on, and the place there.
fn locate(places: &[Configuration], times: &[f64], time: f64) -> (usize, Configuration) {
    let way = times.partition_point(|passed| *passed <= time).clamp(1, times.len() - 1) - 1;
    let span = times[way + 1] - times[way];
    (way, between(&places[way], &places[way + 1], if span > 0.0 { (time - times[way]) / span } else { 0.0 }))
}

pub(crate) fn shorten(
    places: &mut Vec<Configuration>,
    free_space: &mut FreeSpace<'_>,
    margin: f64,
    random: &mut ChaCha8Rng,
) {
    skip_corners(places, free_space, margin);
    for round in 0..SHORTCUTS {
        if places.len() == 2 {
            return;
        }
        let times = arrival_times(places, &free_space.axes);
        let mut chosen = [(); 2].map(|()| random.random::<f64>() * times[times.len() - 1]);
        chosen.sort_by(f64::total_cmp);
        let [(first, from), (last, to)] = chosen.map(|time| locate(places, &times, time));
        if first == last {
            continue;
        }
        // A straight cut is often blocked where one axis could still go straight.
        let mut cut = vec![from.clone()];
        if round % 2 == 1 {
            let axis = random.random_range(0..from.len());
            for corner in first + 1..=last {
                let mut place = places[corner].clone();
                place[axis] = between(&from, &to, (times[corner] - chosen[0]) / (chosen[1] - chosen[0]))[axis];
                cut.push(place);
            }
        }
        cut.push(to);
        let saves_time = arrival_times(&cut, &free_space.axes)[cut.len() - 1] < 0.99 * (chosen[1] - chosen[0]);
        if saves_time && cut.windows(2).all(|way| free_space.is_clear(&way[0], &way[1], margin)) {
            places.splice(first + 1..=last, cut);
        }
    }
    skip_corners(places, free_space, margin);
}

/// Drops each corner whose neighbours see each other.
fn skip_corners(places: &mut Vec<Configuration>, free_space: &mut FreeSpace<'_>, margin: f64) {
    let mut corner = 1;
    while corner + 1 < places.len() {
        if free_space.is_clear(&places[corner - 1], &places[corner + 1], margin) {
            places.remove(corner);
        } else {
            corner += 1;
        }
    }
}
