//! How far to widen each margin: to a multiple of the deviation along its normal (zoRO; Zanelli and others, 2021).

use std::sync::Arc;

use ocp_core::{BackOffs, PairKey, Problem, Result, Scratch};
use ocp_linalg::point::{Point, distance};
use traj_gauss::ClosedLoopGaussian;

use crate::rows::each_near_pair;

/// Pairs get a back-off within this many times the multiple, since the next plan may come nearer to them.
const AHEAD: f64 = 2.0;
/// The ends cannot move. A sphere is asked for no more room than it has, plus this share of its distance from where it is at either.
const GAIN_PER_TRAVEL: f64 = 0.5;

/// The fewest standard deviations between the robot and anything, if under some number.
pub(crate) fn least_multiple(judge: &Problem, gaussian: &ClosedLoopGaussian, most: f64) -> Result<f64> {
    let mut least = most;
    each_near_pair(judge, gaussian, most, |pair, _, std_dev| least = least.min(pair.clearance() / std_dev))?;
    Ok(least)
}

/// Those that keep each pair so many standard deviations from touching, about the Gaussian's mean. The judge has the plain margins.
pub(crate) fn back_offs(judge: &Problem, gaussian: &ClosedLoopGaussian, multiple: f64) -> Result<Arc<BackOffs>> {
    let (path, window, mut scratch) = (gaussian.mean(), judge.window(), Scratch::new());
    let mut wanted = vec![Vec::<(PairKey, f64, f64)>::new(); path.horizon() + 1];
    each_near_pair(judge, gaussian, AHEAD * multiple, |pair, knot, std_dev| {
        let margin = pair.clearance() - pair.value();
        wanted[knot].push((pair.key(), multiple * std_dev - margin, pair.value().max(0.0)));
    })?;

    let mut knots = vec![Vec::new(); path.horizon() + 1];
    for avoidance in judge.avoidances() {
        let Some(row) = avoidance.rows.as_ref().map(|rows| rows.start as u32) else { continue };
        let mut spheres = |knot: usize| avoidance.body.spheres(&window.knot(knot, path.state(knot), &[]), &mut scratch);
        let ends = [spheres(0), spheres(path.horizon())];
        for (knot, wanted) in wanted.iter().enumerate() {
            let here = spheres(knot);
            for &(key, back_off, room) in wanted.iter().filter(|(key, ..)| key.row == row) {
                let travel = ends
                    .iter()
                    .map(|end| distance(place_of(key, end), place_of(key, &here)))
                    .fold(f64::INFINITY, f64::min);
                let back_off = back_off.min(room + GAIN_PER_TRAVEL * travel);
                knots[knot].extend((back_off > 0.0).then_some((key, back_off)));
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
