//! How far to widen each margin: to a multiple of the deviation along its normal (zoRO; Zanelli and others, 2021).

use std::sync::Arc;

use ocp_core::{BackOffs, PairKey, Problem, Result, Scratch, Trajectory};
use ocp_linalg::point::{Point, distance};
use traj_gauss::ClosedLoopGaussian;

use crate::deviations::{Deviation, Deviations};
use crate::rows::each_near_pair;

/// The ends stay where they are. A pair is asked for no more room than it has at either, plus this share of its distance from there.
const GAIN_PER_TRAVEL: f64 = 0.5;

/// The fewest standard deviations between the robot and anything, if under some number.
pub(crate) fn least_multiple(judge: &Problem, gaussian: &ClosedLoopGaussian, most: f64) -> Result<f64> {
    let mut least = most;
    each_near_pair(judge, gaussian, most, |pair, _, std_dev| least = least.min(pair.clearance() / std_dev))?;
    Ok(least)
}

/// Those that keep each pair so many deviations from touching, about a trajectory. The judge has the plain margins.
pub(crate) fn back_offs(
    judge: &Problem,
    path: &Trajectory,
    deviations: &Deviations,
    multiple: f64,
) -> Result<Arc<BackOffs>> {
    let (window, mut scratch) = (judge.window(), Scratch::new());
    let (mut knots, mut gradient) = (vec![Vec::new(); path.horizon() + 1], vec![0.0; judge.space().tangent_dim()]);
    let at = |knot: usize| window.knot(knot, path.state(knot), &[]);
    for avoidance in judge.avoidances() {
        let (Some(rows), body) = (&avoidance.rows, &avoidance.body) else { continue };
        let spheres = Vec::from_iter((0..=path.horizon()).map(|knot| body.spheres(&at(knot), &mut scratch)));
        for (key, pair) in deviations.pairs().filter(|(key, _)| key.row as usize == rows.start) {
            let ends = [0, path.horizon()].map(|end| {
                let (clearance, _) = body.measure_pair(&at(end), key, &mut gradient, &mut scratch);
                (place_of(key, &spheres[end]), clearance)
            });
            for (knot, back_offs) in knots.iter_mut().enumerate() {
                let Deviation { std_dev, margin } = pair.at(knot, path.horizon());
                let here = place_of(key, &spheres[knot]);
                let within_reach = ends.map(|(place, clearance)| clearance + GAIN_PER_TRAVEL * distance(place, here));
                let back_off = within_reach.into_iter().fold(multiple * std_dev, f64::min) - margin;
                back_offs.extend((back_off > 0.0).then_some((key, back_off)));
            }
        }
    }
    scratch.take_failure().map(|()| Arc::new(BackOffs::new(knots)))
}

/// A pair's sphere, as seen from its other sphere if it has one.
fn place_of(key: PairKey, spheres: &[(Point, f64)]) -> Point {
    let own = spheres[key.sphere as usize].0;
    key.other_sphere().map_or(own, |other| ocp_linalg::point::minus(own, spheres[other].0))
}
