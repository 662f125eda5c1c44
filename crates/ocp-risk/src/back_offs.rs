//! How far to widen each margin: to a multiple of the deviation along its normal (zoRO; Zanelli and others, 2021).

use std::collections::BTreeMap;
use std::sync::Arc;

use ocp_core::{BackOffs, PairKey, Problem, Result, Scratch};
use ocp_linalg::point::{Point, distance};
use traj_gauss::ClosedLoopGaussian;

use crate::rows::each_near_pair;

/// Pairs get a back-off within this many times the multiple, since the next plan may come nearer to them.
const AHEAD: f64 = 2.0;
/// The ends stay where they are. A pair is asked for no more room than it has at either, plus this share of its distance from there.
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
    let mut near = BTreeMap::<PairKey, Vec<Need>>::new();
    each_near_pair(judge, gaussian, AHEAD * multiple, |pair, knot, std_dev| {
        let need = Need { knot, clearance: multiple * std_dev, margin: pair.clearance() - pair.value() };
        near.entry(pair.key()).or_default().push(need);
    })?;

    let (mut knots, mut gradient) = (vec![Vec::new(); path.horizon() + 1], vec![0.0; judge.space().tangent_dim()]);
    let at = |knot: usize| window.knot(knot, path.state(knot), &[]);
    for avoidance in judge.avoidances() {
        let (Some(rows), body) = (&avoidance.rows, &avoidance.body) else { continue };
        let spheres = Vec::from_iter((0..=path.horizon()).map(|knot| body.spheres(&at(knot), &mut scratch)));
        for (&key, needs) in near.iter().filter(|(key, _)| key.row as usize == rows.start) {
            let ends = [0, path.horizon()].map(|end| {
                let (clearance, _) = body.measure_pair(&at(end), key, &mut gradient, &mut scratch);
                (place_of(key, &spheres[end]), clearance)
            });
            for (knot, back_offs) in knots.iter_mut().enumerate() {
                let need = nearest_in_time(needs, knot);
                let here = place_of(key, &spheres[knot]);
                let within_reach = ends.map(|(place, clearance)| clearance + GAIN_PER_TRAVEL * distance(place, here));
                let back_off = within_reach.into_iter().fold(need.clearance, f64::min) - need.margin;
                back_offs.extend((back_off > 0.0).then_some((key, back_off)));
            }
        }
    }
    scratch.take_failure().map(|()| Arc::new(BackOffs::new(knots)))
}

/// The clearance that a pair needs at a knot where it is near, and its plain margin there.
struct Need {
    knot: usize,
    clearance: f64,
    margin: f64,
}

/// A pair's need holds at other knots too, or the next plan would only pass at another time. Of one knot's, the greatest counts.
fn nearest_in_time(needs: &[Need], knot: usize) -> &Need {
    let order = |a: &&Need, b: &&Need| {
        a.knot.abs_diff(knot).cmp(&b.knot.abs_diff(knot)).then(b.clearance.total_cmp(&a.clearance))
    };
    needs.iter().min_by(order).expect("a pair is listed with its first need")
}

/// A pair's sphere, as seen from its other sphere if it has one.
fn place_of(key: PairKey, spheres: &[(Point, f64)]) -> Point {
    let own = spheres[key.sphere as usize].0;
    key.other_sphere().map_or(own, |other| ocp_linalg::point::minus(own, spheres[other].0))
}
