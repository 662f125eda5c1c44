//! Inverse kinematics that avoids collisions: damped least squares over a posture, with a row for each target, and for each
//! limit or margin that the posture breaks.

use std::sync::Arc;

use ocp_core::faer::{Mat, MatMut};
use ocp_core::{Knot, Problem, Residual, Scratch, StateSpace};
use ocp_linalg::{Cholesky, column_mut, solve_factored};

use crate::failure::Result;
use crate::spline::PathLimit;
use crate::task::{LinkError, State};

/// In metres and radians. A target that was typed with five digits may be this far from any that few joints can reach.
pub(crate) const REACHED: f64 = 1e-4;
/// A descent ends at this error, or after some steps in a row that gain less than a share.
const EXACT: f64 = 1e-8;
const PROGRESS: f64 = 0.03;
const MOST_IDLE: usize = 5;
const MOST_ITERATIONS: usize = 80;
/// How far inside a limit or a margin it aims, and what that weighs beside a target.
const ROOM: f64 = 5e-4;
const ROOM_WEIGHT: f64 = 0.3;

/// What a posture should do. The joints' ranges always hold.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wish<'a> {
    pub errors: &'a [LinkError],
    pub limits: &'a [PathLimit],
    /// A problem whose clearance it keeps.
    pub avoids: Option<&'a Problem>,
}

/// The sum of squares at a posture, with its Gauss-Newton model.
struct Squares {
    total: f64,
    /// The largest of the targets' errors.
    miss: f64,
    slope: Vec<f64>,
    curvature: Mat<f64>,
}

impl Squares {
    fn add(&mut self, error: f64, gradient: &[f64], weight: f64) {
        self.total += weight * error * error;
        for j in 0..self.slope.len() {
            self.slope[j] += weight * error * gradient[j];
            ocp_linalg::add_scaled(self.curvature.col_as_slice_mut(j), weight * gradient[j], gradient);
        }
    }
}

/// How far a posture is from a wish.
pub(crate) struct Shortfall {
    /// The largest of the targets' errors.
    pub of_targets: f64,
    /// The norm of all its rows.
    pub in_all: f64,
}

/// For a robot whose state begins with its joints' positions.
pub(crate) struct Descent {
    space: Arc<dyn StateSpace>,
    /// It gives the rest of each state.
    rest: State,
    no_control: Vec<f64>,
    ranges: Vec<[f64; 2]>,
    scratch: Scratch,
    cholesky: Cholesky,
}

impl Descent {
    pub fn new(space: Arc<dyn StateSpace>, rest: State, ranges: Vec<[f64; 2]>) -> Self {
        let (no_control, cholesky) = (vec![0.0; ranges.len()], Cholesky::new(ranges.len()));
        Self { space, rest, no_control, ranges, scratch: Scratch::new(), cholesky }
    }

    /// Moves the positions toward a wish. Returns how far they stay from it.
    pub fn descend(&mut self, positions: &mut [f64], wish: Wish<'_>) -> Result<Shortfall> {
        self.keep_within_ranges(positions);
        let (mut squares, mut damping, mut idle) = (self.squares(positions, wish), 0.03, 0);
        for _ in 0..MOST_ITERATIONS {
            if squares.total < EXACT * EXACT || idle == MOST_IDLE {
                break;
            }
            let moved = self.step(positions, &squares, damping * squares.total.sqrt().min(1.0));
            let left = self.squares(&moved, wish);
            idle = if left.total < (1.0 - PROGRESS) * squares.total { 0 } else { idle + 1 };
            if left.total < squares.total {
                positions.copy_from_slice(&moved);
                (squares, damping) = (left, damping / 2.0);
            } else {
                damping *= 8.0;
            }
        }
        self.scratch.take_failure()?;
        Ok(Shortfall { of_targets: squares.miss, in_all: squares.total.sqrt() })
    }

    fn keep_within_ranges(&self, positions: &mut [f64]) {
        for (position, [lower, upper]) in positions.iter_mut().zip(&self.ranges) {
            *position = position.clamp(*lower, *upper);
        }
    }

    /// A joint that is at a limit, and would go further, takes no part.
    fn step(&mut self, positions: &[f64], squares: &Squares, damping: f64) -> Vec<f64> {
        let is_free = |joint: usize| {
            let [lower, upper] = self.ranges[joint];
            if squares.slope[joint] < 0.0 { positions[joint] < upper } else { positions[joint] > lower }
        };
        let are_free = Vec::from_iter((0..positions.len()).map(is_free));
        let entry = |i: usize, j: usize| {
            f64::from(are_free[i] && are_free[j]) * squares.curvature[(i, j)] + f64::from(i == j) * (damping + 1e-12)
        };
        let mut factor = Mat::from_fn(positions.len(), positions.len(), entry);
        let mut moved =
            Vec::from_iter((0..positions.len()).map(|joint| -f64::from(are_free[joint]) * squares.slope[joint]));
        if !self.cholesky.factor(factor.as_mut()) {
            return positions.to_vec();
        }
        solve_factored(factor.as_ref(), column_mut(&mut moved));
        ocp_linalg::add_scaled(&mut moved, 1.0, positions);
        self.keep_within_ranges(&mut moved);
        moved
    }

    fn squares(&mut self, positions: &[f64], wish: Wish<'_>) -> Squares {
        let (joints, scratch) = (positions.len(), &mut self.scratch);
        let mut squares =
            Squares { total: 0.0, miss: 0.0, slope: vec![0.0; joints], curvature: Mat::zeros(joints, joints) };
        let state = [positions, &self.rest[joints..]].concat();
        let at = Knot::new(&*self.space, &state, &self.no_control);
        for target in wish.errors {
            let error_of = |row: usize, value: f64| target.wanted[row].map(|wanted| value - wanted);
            squares.miss = squares.miss.max(add_rows(&mut squares, &*target.residual, &at, 1.0, error_of, scratch));
        }
        for limit in wish.limits {
            let excess_of = |row: usize, value: f64| {
                let (lower, upper) = (limit.bounds.lower()[row], limit.bounds.upper()[row]);
                let room = ROOM.min(0.25 * (upper - lower));
                Some(value - value.clamp(lower + room, upper - room)).filter(|excess| *excess != 0.0)
            };
            add_rows(&mut squares, &*limit.residual, &at, ROOM_WEIGHT, excess_of, scratch);
        }
        if let Some(window) = wish.avoids.map(Problem::window) {
            let at = window.knot(1, &state, &[]);
            for clearance in window.clearances(&at) {
                clearance.each_pair(ROOM, scratch, |mut pair, scratch| {
                    squares.add(pair.value() - ROOM, pair.gradient(scratch), ROOM_WEIGHT);
                });
            }
        }
        squares
    }
}

/// Adds each row of a residual for which `error_of` gives an error. Returns the largest.
fn add_rows(
    squares: &mut Squares,
    residual: &dyn Residual,
    at: &Knot<'_>,
    weight: f64,
    error_of: impl Fn(usize, f64) -> Option<f64>,
    scratch: &mut Scratch,
) -> f64 {
    let (rows, columns) = (residual.dim(), at.variables());
    scratch.with_buffer(rows * (1 + columns), |buffer, scratch| {
        let ((values, jacobian), mut largest) = (buffer.split_at_mut(rows), 0f64);
        residual.evaluate(at, values, scratch);
        if (0..rows).any(|row| error_of(row, values[row]).is_some()) {
            residual.linearize(at, MatMut::from_row_major_slice_mut(jacobian, rows, columns), scratch);
        }
        for (row, gradient) in jacobian.chunks_exact(columns).enumerate() {
            if let Some(error) = error_of(row, values[row]) {
                squares.add(error, gradient, weight);
                largest = largest.max(error.abs());
            }
        }
        largest
    })
}
