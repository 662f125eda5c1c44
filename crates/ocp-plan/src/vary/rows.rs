//! What a motion near a plan must keep, as rows over the coefficients of its modes.

use std::sync::Arc;

use ocp_core::faer::MatRef;
use ocp_core::{Knot, Problem, Result, Scratch, Trajectory, Window};
use ocp_linalg::{dot, norm, vectorized};

use super::modes::Modes;
use super::nearest::HalfSpace;

/// A step aims this share of a row's standard deviation inside its bound, so that what the step leaves out seldom breaks it.
const BUFFER: f64 = 0.01;
/// A row whose standard deviation is less than this, in its own unit, belongs to an end that is pinned.
const MOVABLE: f64 = 1e-7;
/// Of the rows of one link and one obstacle at a knot, so many are kept, the nearest first.
const NEAREST_FEW: usize = 3;

/// The slopes of some rows, one after another.
#[derive(Clone, Default)]
pub(super) struct Slopes {
    all: Vec<f64>,
    /// The length of each one's part for the free modes, which is its standard deviation.
    std_devs: Vec<f64>,
}

impl Slopes {
    /// `gradients` are over the variables of a knot, one after another.
    fn extend(&mut self, modes: &Modes, (knot, at): (usize, &Knot<'_>), gradients: &[f64]) {
        let rows = gradients.len() / at.variables();
        let slopes = modes.slopes(knot, MatRef::from_column_major_slice(gradients, at.variables(), rows));
        for row in (0..rows).map(|row| slopes.col_as_slice(row)) {
            self.all.extend(row);
            self.std_devs.push(norm(&row[..modes.free]));
        }
    }

    /// Adds to each row's value what a change of the coefficients does to it. `change` starts at the mode `first`.
    pub fn predict(&self, modes: &Modes, first: usize, change: &[f64], values: &mut [f64]) {
        let rows = self.all.chunks_exact(modes.count());
        vectorized(
            #[inline(always)]
            || {
                for (value, slopes) in values.iter_mut().zip(rows.clone()) {
                    *value += dot(&slopes[first..], change);
                }
            },
        );
    }

    /// The free coefficients that change a row by at least `least`, or with a negative sign by at most its opposite. None for
    /// a row that they cannot move.
    fn half_space(&self, modes: &Modes, row: usize, sign: f64, least: f64, most_buffer: f64) -> Option<HalfSpace<'_>> {
        let std_dev = self.std_devs[row];
        let direction = &self.all[row * modes.count()..][..modes.free];
        let least = (least + most_buffer.min(BUFFER * std_dev)) / std_dev;
        (least.is_finite() && std_dev > MOVABLE).then(|| HalfSpace { direction, scale: sign / std_dev, least })
    }
}

/// The rows of every constraint but the clearances. They keep the slopes that they have at the plan.
pub(super) struct Limits {
    pub slopes: Slopes,
    /// Each is widened to the plan's own value, where its start has forced that outside. An equality has that value twice.
    bounds: Vec<[f64; 2]>,
    are_equalities: Vec<bool>,
    pub planned: Vec<f64>,
}

impl Limits {
    pub fn new(problem: &Problem, path: &Trajectory, modes: &Modes) -> Result<Self> {
        let (window, mut scratch) = (problem.window(), Scratch::new());
        let mut limits =
            Self { slopes: Slopes::default(), bounds: Vec::new(), are_equalities: Vec::new(), planned: Vec::new() };
        for knot in modes.knots() {
            window.with_linearized_knot(knot, path.state(knot), path.control_at(knot), &mut scratch, |at, scratch| {
                let mut gradients = Vec::new();
                window.each_constraint(at, scratch, |rows, scratch| {
                    rows.each_gradient(scratch, |row, gradient| {
                        let (value, lower, upper) =
                            (rows.values[row], rows.bounds().lower()[row], rows.bounds().upper()[row]);
                        limits.bounds.push(if lower == upper {
                            [value; 2]
                        } else {
                            [lower.min(value), upper.max(value)]
                        });
                        limits.are_equalities.push(lower == upper);
                        limits.planned.push(value);
                        gradients.extend(gradient);
                    });
                });
                limits.slopes.extend(modes, (knot, at), &gradients);
            });
        }
        scratch.take_failure().map(|()| limits)
    }

    pub fn write_values(
        &self,
        problem: &Problem,
        path: &Trajectory,
        modes: &Modes,
        values: &mut Vec<f64>,
        scratch: &mut Scratch,
    ) {
        let window = problem.window();
        values.clear();
        for knot in modes.knots() {
            let at = window.knot_of(path, knot);
            window.each_constraint(&at, scratch, |rows, _| values.extend(&*rows.values));
        }
    }

    pub fn are_kept(&self, values: &[f64], tolerance: f64) -> bool {
        values
            .iter()
            .zip(&self.bounds)
            .all(|(value, [lower, upper])| (lower - tolerance..=upper + tolerance).contains(value))
    }

    pub fn errors_of_equalities(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        (0..values.len()).filter(|row| self.are_equalities[*row]).map(|row| values[row] - self.planned[row])
    }

    pub fn half_spaces<'a>(&'a self, modes: &Modes, values: &[f64], into: &mut Vec<HalfSpace<'a>>) {
        for row in (0..values.len()).filter(|row| !self.are_equalities[*row]) {
            let [lower, upper] = self.bounds[row];
            let quarter = 0.25 * (upper - lower);
            into.extend(self.slopes.half_space(modes, row, 1.0, lower - values[row], quarter));
            into.extend(self.slopes.half_space(modes, row, -1.0, values[row] - upper, quarter));
        }
    }
}

/// The rows of the pairs that are near on one motion.
#[derive(Default)]
pub(super) struct Clearances {
    pub slopes: Slopes,
    /// Beyond the margin, in metres.
    pub rooms: Vec<f64>,
}

impl Clearances {
    /// `shortfalls` say how deep each knot may be within the margin.
    pub fn within(
        reach: f64,
        window: &Window<'_>,
        path: &Trajectory,
        modes: &Modes,
        shortfalls: &[f64],
        scratch: &mut Scratch,
    ) -> Self {
        let (window, mut all) = (window.with_rollout(path), Self::default());
        let mut near: Vec<(Arc<str>, f64, Vec<f64>)> = Vec::new();
        for knot in modes.knots() {
            let at = window.knot_of(path, knot);
            let is_outranked = |near: &[(Arc<str>, f64, Vec<f64>)], name: &Arc<str>, room: f64| {
                near.iter().filter(|(other, nearer, _)| Arc::ptr_eq(name, other) && *nearer < room).count()
                    >= NEAREST_FEW
            };
            near.clear();
            for clearance in window.clearances(&at) {
                clearance.each_pair(reach, scratch, |mut pair, scratch| {
                    let room = pair.value() + shortfalls[knot];
                    if !pair.is_redundant() && !is_outranked(&near, pair.name(), room) {
                        near.push((pair.name().clone(), room, pair.gradient(scratch).to_vec()));
                    }
                });
            }
            let mut gradients = Vec::new();
            for (_, room, gradient) in near.iter().filter(|(name, room, _)| !is_outranked(&near, name, *room)) {
                all.rooms.push(*room);
                gradients.extend(gradient);
            }
            if !gradients.is_empty() {
                all.slopes.extend(modes, (knot, &at), &gradients);
            }
        }
        all
    }

    /// With other rooms, as predicted.
    pub fn half_spaces<'a>(&'a self, modes: &Modes, rooms: &[f64], into: &mut Vec<HalfSpace<'a>>) {
        into.extend(
            (0..rooms.len()).filter_map(|row| self.slopes.half_space(modes, row, 1.0, -rooms[row], f64::INFINITY)),
        );
    }
}

/// For each knot, how deep a plan is within its margin there. That is next to nothing, unless it starts within it.
pub(super) fn shortfalls(problem: &Problem, path: &Trajectory) -> Result<Vec<f64>> {
    let (window, mut scratch, mut all) = (problem.window(), Scratch::new(), vec![0f64; path.horizon() + 1]);
    for (knot, shortfall) in all.iter_mut().enumerate() {
        for clearance in window.clearances(&window.knot_of(path, knot)) {
            clearance.each_pair(0.0, &mut scratch, |pair, _| *shortfall = shortfall.max(-pair.value()));
        }
    }
    scratch.take_failure().map(|()| all)
}
