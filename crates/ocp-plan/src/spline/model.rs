//! A spline's constraints, linearised.

use std::sync::Arc;

use ocp_core::faer::MatMut;
use ocp_core::{Knot, Problem, Result, Scratch, Violation, Window};
use ocp_linalg::{add_scaled, dot};

use super::curve::Spline;
use super::joint_rows::{self, JointRow};
use super::limits::{Braking, JointLimits, PathLimit};

/// In metres or a limit's own unit. Rows aim this far inside their bounds, so that the last step ends within them.
const BUFFER: f64 = 2e-5;
/// Of the rows of one link and one obstacle, all within this many metres count, and beyond that the nearest few.
const NEAR: f64 = 0.004;
const NEAREST_FEW: usize = 2;
/// A start within the margin has this share of the motion to leave it.
const LEAVING: f64 = 0.2;
/// The relative change of the step by which the effect of an obstacle's motion is measured.
const NUDGE: f64 = 1e-6;
/// The places in each interval at which a path limit is checked in the end.
pub(crate) const CHECKS: usize = 16;

/// The knot by which a start that is within the margin has left it.
pub(crate) fn leaving_knot(intervals: usize) -> usize {
    (LEAVING * intervals as f64) as usize + 2
}

/// What a spline of some number of intervals must do.
pub(crate) struct Course<'a> {
    /// It has that horizon, the start, and the clearance.
    pub problem: &'a Problem,
    /// In seconds, on the obstacles' clock.
    pub start_time: f64,
    /// With none, the spline ends at rest wherever the path limits let it.
    pub end: Option<&'a [f64]>,
    pub joint_limits: &'a JointLimits,
    pub braking: Braking<'a>,
    pub path_limits: Vec<PathLimit>,
    pub shortest_step: f64,
}

/// `gradient · change of an interval's points + step_slope · relative change of the step <= room`.
#[derive(Clone)]
pub(super) struct DenseRow {
    pub interval: usize,
    pub gradient: Vec<f64>,
    pub step_slope: f64,
    pub room: f64,
    pub buffer: f64,
    pub name: Arc<str>,
}

pub(super) struct Model {
    pub joint_rows: Vec<JointRow>,
    pub dense_rows: Vec<DenseRow>,
}

/// Makes the models of one course.
pub(super) struct Linearizer<'a> {
    course: &'a Course<'a>,
    scratch: Scratch,
    /// Each pair that starts within the margin, and by how much.
    shortfalls: Vec<(u32, f64)>,
    /// For each path limit and interval: how much further in it must stay for its peak to be within the bounds.
    backoffs: Vec<Vec<f64>>,
}

/// A residual at one place of an interval: each row's value, then its gradient over the points, and its slope for the step.
struct Sample {
    values: Vec<f64>,
    gradients: Vec<(Vec<f64>, f64)>,
}

impl<'a> Linearizer<'a> {
    pub fn new(course: &'a Course<'a>) -> Self {
        let (window, mut scratch, mut shortfalls) = (course.problem.window(), Scratch::new(), Vec::new());
        let mut at = window.knot(1, course.problem.initial_state(), &[]);
        at.time = course.start_time;
        for clearance in window.clearances(&at) {
            clearance.each_pair(0.0, &mut scratch, |pair, _| shortfalls.push((pair.number(), -pair.value())));
        }
        let backoffs = vec![vec![0.0; course.problem.horizon()]; course.path_limits.len()];
        Self { course, scratch, shortfalls, backoffs }
    }

    /// Obstacles count within `reach`, in metres.
    pub fn model(&mut self, spline: &Spline, reach: f64) -> Result<Model> {
        let course = self.course;
        let (window, mut dense_rows) = (course.problem.window().with_time_step(spline.step), Vec::new());
        for knot in 0..spline.intervals() + usize::from(course.end.is_none()) {
            dense_rows.extend(self.clearance_rows(spline, knot, reach));
        }
        for number in 0..course.path_limits.len() {
            self.add_path_rows(spline, &window, number, &mut dense_rows);
        }
        self.scratch.take_failure()?;
        let start = course.problem.initial_state();
        Ok(Model {
            joint_rows: joint_rows::rows(spline, (course.joint_limits, course.braking), start, course.end.is_some()),
            dense_rows,
        })
    }

    /// Those of a knot and of the way from it.
    fn clearance_rows(&mut self, spline: &Spline, knot: usize, reach: f64) -> Vec<DenseRow> {
        let mut rows = self.near_pairs(spline, knot, reach);
        if self.course.problem.obstacles().iter().any(|(_, obstacle)| !obstacle.is_still()) {
            let slower = self.near_pairs(&Spline { step: spline.step * (1.0 + NUDGE), ..spline.clone() }, knot, reach);
            for (number, row) in &mut rows {
                let same = slower.iter().find(|(other, _)| other == number);
                row.step_slope = same.map_or(0.0, |(_, later)| (row.room - later.room) / NUDGE);
            }
        }
        rows.into_iter().map(|(_, row)| row).collect()
    }

    /// Each with its pair's number.
    fn near_pairs(&mut self, spline: &Spline, knot: usize, reach: f64) -> Vec<(u32, DenseRow)> {
        let (n, (interval, fraction)) = (spline.joints, spline.place_of(knot));
        let (values, weights) = (spline.at(interval, fraction), spline.weights(fraction));
        let window = self.course.problem.window().with_time_step(spline.step);
        let mut at = window.knot(knot, &values[..3 * n], if knot == interval { &values[3 * n..] } else { &[] });
        at.time = self.course.start_time + knot as f64 * spline.step;
        let is_leaving = knot < leaving_knot(spline.intervals());
        let shortfalls = if is_leaving { &self.shortfalls[..] } else { &[] };

        let mut rows: Vec<(u32, DenseRow)> = Vec::new();
        for clearance in window.clearances(&at) {
            clearance.each_pair(reach, &mut self.scratch, |mut pair, scratch| {
                let shortfall = shortfalls.iter().find(|(number, _)| *number == pair.number());
                let room = pair.value() + shortfall.map_or(0.0, |(_, shortfall)| shortfall + BUFFER);
                if pair.is_redundant() || is_outranked(&rows, pair.name(), room) {
                    return;
                }
                let (mut gradient, _) = over_points(pair.gradient(scratch), &values, &weights);
                gradient.iter_mut().for_each(|slope| *slope = -*slope);
                let name = pair.name().clone();
                rows.push((
                    pair.number(),
                    DenseRow { interval, gradient, step_slope: 0.0, room, buffer: BUFFER, name },
                ));
            });
        }
        let are_outranked = Vec::from_iter(rows.iter().map(|(_, row)| is_outranked(&rows, &row.name, row.room)));
        rows.into_iter().zip(are_outranked).filter(|(_, is_outranked)| !is_outranked).map(|(row, _)| row).collect()
    }

    /// A limit holds at its knots, and at the middle control point of the parabola through each interval's ends and middle.
    fn add_path_rows(&mut self, spline: &Spline, window: &Window<'_>, number: usize, rows: &mut Vec<DenseRow>) {
        let limit = &self.course.path_limits[number];
        let (first, last) = (*limit.knots.start(), spline.intervals().min(*limit.knots.end()));
        if first > 0 {
            let (interval, fraction) = spline.place_of(first);
            add_sides(limit, interval, &self.sample(spline, window, limit, interval, fraction), 0.0, rows);
        }
        for interval in first..last {
            let [start, mut middle, end] = [0.0, 0.5, 1.0].map(|at| self.sample(spline, window, limit, interval, at));
            for row in 0..middle.values.len() {
                middle.values[row] = 2.0 * middle.values[row] - 0.5 * (start.values[row] + end.values[row]);
                let (gradient, step_slope) = &mut middle.gradients[row];
                gradient.iter_mut().chain([&mut *step_slope]).for_each(|slope| *slope *= 2.0);
                for (of_end, end_slope) in [&start.gradients[row], &end.gradients[row]] {
                    add_scaled(gradient, -0.5, of_end);
                    *step_slope -= 0.5 * end_slope;
                }
            }
            add_sides(limit, interval, &middle, self.backoffs[number][interval], rows);
            add_sides(limit, interval, &end, 0.0, rows);
        }
    }

    fn sample(&mut self, spline: &Spline, window: &Window<'_>, limit: &PathLimit, interval: usize, at: f64) -> Sample {
        let (motion, weights, rows) = (spline.at(interval, at), spline.weights(at), limit.residual.dim());
        let knot = self.knot(spline, window, &motion, interval, at);
        let (mut values, mut jacobian) = (vec![0.0; rows], vec![0.0; rows * motion.len()]);
        limit.residual.evaluate(&knot, &mut values, &mut self.scratch);
        let matrix = MatMut::from_row_major_slice_mut(&mut jacobian, rows, motion.len());
        limit.residual.linearize(&knot, matrix, &mut self.scratch);
        let gradients = jacobian.chunks_exact(motion.len()).map(|row| over_points(row, &motion, &weights)).collect();
        Sample { values, gradients }
    }

    fn knot<'b>(
        &self,
        spline: &Spline,
        window: &'b Window<'_>,
        motion: &'b [f64],
        interval: usize,
        at: f64,
    ) -> Knot<'b> {
        let (state, control) = motion.split_at(3 * spline.joints);
        let mut knot = window.knot(interval, state, control);
        knot.time = self.course.start_time + (interval as f64 + at) * spline.step;
        knot
    }

    /// Looks closely at each path limit, and backs it off wherever it is broken between its rows. Returns whether it was.
    pub fn back_off(&mut self, spline: &Spline, tolerance: f64) -> Result<bool> {
        let (window, mut is_broken) = (self.course.problem.window().with_time_step(spline.step), false);
        for (number, limit) in self.course.path_limits.iter().enumerate() {
            let mut values = vec![0.0; limit.residual.dim()];
            for interval in *limit.knots.start()..spline.intervals().min(*limit.knots.end()) {
                let mut excess = 0f64;
                for fraction in (1..CHECKS).map(|check| check as f64 / CHECKS as f64) {
                    let motion = spline.at(interval, fraction);
                    let knot = self.knot(spline, &window, &motion, interval, fraction);
                    limit.residual.evaluate(&knot, &mut values, &mut self.scratch);
                    let of_row = |(row, value): (usize, &f64)| limit.bounds.excess(row, *value).abs();
                    excess = values.iter().enumerate().map(of_row).fold(excess, f64::max);
                }
                if excess > tolerance {
                    // A control point moves its parabola by half at most, and less near the ends.
                    let backoff = &mut self.backoffs[number][interval];
                    *backoff = 2.0 * *backoff + 6.0 * excess;
                    is_broken = true;
                }
            }
        }
        self.scratch.take_failure().map(|()| is_broken)
    }
}

/// Whether a row is not near, and enough others of its link and obstacle are nearer.
fn is_outranked(rows: &[(u32, DenseRow)], name: &Arc<str>, room: f64) -> bool {
    let is_nearer = |(_, row): &&(u32, DenseRow)| Arc::ptr_eq(&row.name, name) && row.room < room;
    room.abs() > NEAR && rows.iter().filter(is_nearer).count() >= NEAREST_FEW
}

/// Turns a gradient over a state and a control into one over an interval's points, and a slope for the logarithm of the step.
fn over_points(gradient: &[f64], motion: &[f64], weights: &[[f64; 4]; 4]) -> (Vec<f64>, f64) {
    let n = motion.len() / 4;
    let (mut of_points, mut step_slope) = (vec![0.0; 4 * n], 0.0);
    for (order, of_order) in gradient.chunks_exact(n).enumerate() {
        for (of_point, weight) in of_points.chunks_exact_mut(n).zip(weights[order]) {
            add_scaled(of_point, weight, of_order);
        }
        step_slope -= order as f64 * dot(of_order, &motion[order * n..]);
    }
    (of_points, step_slope)
}

/// A row for each finite bound of a limit.
fn add_sides(limit: &PathLimit, interval: usize, sample: &Sample, backoff: f64, rows: &mut Vec<DenseRow>) {
    for (row, (value, (gradient, step_slope))) in sample.values.iter().zip(&sample.gradients).enumerate() {
        let (lower, upper) = (limit.bounds.lower()[row], limit.bounds.upper()[row]);
        let quarter = 0.25 * (upper - lower);
        for (sign, bound) in [(1.0, upper), (-1.0, lower)].into_iter().filter(|(_, bound)| bound.is_finite()) {
            rows.push(DenseRow {
                interval,
                gradient: gradient.iter().map(|slope| sign * slope).collect(),
                step_slope: sign * step_slope,
                room: sign * (bound - value) - backoff.min(quarter),
                buffer: (5.0 * BUFFER).min(quarter),
                name: limit.names[row].clone(),
            });
        }
    }
}

impl Model {
    /// The row that is furthest outside its bound, if any is by more than the tolerance. A joint's has none but rounding.
    pub fn violation(&self, limits: &JointLimits, step: f64, tolerance: f64) -> Option<Violation> {
        const ROUNDING: f64 = 1e-9;
        let is_broken = |room: f64, allowed: f64| room < -allowed || room.is_nan();
        let dense = self.dense_rows.iter().filter(|row| is_broken(row.room, tolerance));
        if let Some(row) = dense.min_by(|a, b| a.room.total_cmp(&b.room)) {
            return Some(Violation::new(row.name.clone(), row.interval, -row.room));
        }
        let of_joints =
            self.joint_rows.iter().filter(|row| is_broken(row.room, if row.size > 0.0 { 0.0 } else { ROUNDING }));
        let row = of_joints.min_by(|a, b| a.room.total_cmp(&b.room))?;
        let amount = -row.room / step.powi((row.limit / limits.joints) as i32);
        Some(Violation::new(limits.names[row.limit].clone(), row.knot, amount))
    }
}
