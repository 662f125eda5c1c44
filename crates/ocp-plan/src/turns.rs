//! The ways round, for joints that have no limits.

use std::f64::consts::TAU;

use ocp_core::{Axis, Coordinates, Residual, StateSpace};

use crate::task::State;

/// With more such joints, the others go the short way.
const MOST_JOINTS: usize = 6;

/// A goal's state as each way round reaches it from a start, the short way first. They differ by whole turns.
pub(crate) fn ways_round(space: &dyn StateSpace, axes: &[Axis], start: &[f64], goal: &[f64]) -> Vec<State> {
    let is_angle = |index: &usize| Coordinates::new([*index]).is_angle(0, space);
    let angles = Vec::from_iter(axes.iter().map(|axis| axis.index).filter(is_angle));
    let mut nearest = goal.to_vec();
    for &index in &angles {
        nearest[index] -= TAU * ((goal[index] - start[index]) / TAU).round();
    }
    let mut ways = vec![nearest];
    for &index in angles.iter().take(MOST_JOINTS) {
        for mut other_way in ways.clone() {
            other_way[index] -= TAU.copysign(other_way[index] - start[index]);
            ways.push(other_way);
        }
    }
    ways
}
