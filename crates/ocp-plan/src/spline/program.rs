//! The quadratic program of one iteration.
//!
//! Its variables are the changes of the control points, and last the relative change of the step. Each row reads
//! `gradient · change <= room`, and may be broken at a price, so the program always has a solution (Fletcher's Sℓ₁QP).

use ocp_linalg::{add_scaled, dot};

use super::band::Band;
use super::limits::ORDERS;

/// What the points of a difference of each order count for.
const STENCILS: [&[f64]; ORDERS] = [&[1.0], &[-1.0, 1.0], &[1.0, -2.0, 1.0], &[-1.0, 3.0, -3.0, 1.0]];

/// The rows are first those of the points' differences, order by order, each order with all its upper bounds and then all its
/// lower ones. Then come the dense rows, and last the two that bound the step.
#[derive(Clone, Default)]
pub(super) struct Program {
    pub joints: usize,
    /// The numbers in all control points.
    pub size: usize,
    /// The cost's slope, and its curvature along the differences of each order.
    pub slope: Vec<f64>,
    pub curvatures: [f64; ORDERS],
    pub step_curvature: f64,
    /// How the first and the last three points follow the step. With none for the last, those are one free point.
    pub first_points: Vec<f64>,
    pub last_points: Option<Vec<f64>>,
    pub rooms: Vec<f64>,
    pub step_slopes: Vec<f64>,
    pub prices: Vec<f64>,
    /// A change of each row's value that counts as small.
    pub scales: Vec<f64>,
    /// For each dense row: its interval, and its gradient over that interval's four points.
    pub intervals: Vec<usize>,
    pub gradients: Vec<f64>,
}

impl Program {
    pub fn push(&mut self, room: f64, step_slope: f64, price: f64, scale: f64) {
        self.rooms.push(room);
        self.step_slopes.push(step_slope);
        self.prices.push(price);
        self.scales.push(scale);
    }

    /// The first row of an order, and how many it has on each side.
    #[inline(always)]
    fn rows_of(&self, order: usize) -> (usize, usize) {
        let count = |order: usize| self.size - order * self.joints;
        ((0..order).map(|lower| 2 * count(lower)).sum(), count(order))
    }

    #[inline(always)]
    fn dense_rows(&self) -> impl Iterator<Item = (usize, usize, &[f64])> {
        let rows = self.intervals.iter().zip(self.gradients.chunks_exact(4 * self.joints));
        (self.rows_of(ORDERS).0..).zip(rows).map(|(row, (interval, gradient))| (row, interval * self.joints, gradient))
    }

    /// Writes each row's value for a change.
    #[inline(always)]
    pub fn apply(&self, change: &[f64], values: &mut [f64]) {
        for order in 0..ORDERS {
            let (first, count) = self.rows_of(order);
            let (upper, lower) = values[first..][..2 * count].split_at_mut(count);
            self.write_differences(order, change, upper);
            lower.iter_mut().zip(upper).for_each(|(lower, upper)| *lower = -*upper);
        }
        values[self.rows_of(ORDERS).0..].fill(0.0);
        for (row, first, gradient) in self.dense_rows() {
            values[row] = dot(gradient, &change[first..]);
        }
        add_scaled(values, change[self.size], &self.step_slopes);
    }

    #[inline(always)]
    fn write_differences(&self, order: usize, change: &[f64], differences: &mut [f64]) {
        differences.fill(0.0);
        for (point, weight) in STENCILS[order].iter().enumerate() {
            add_scaled(differences, *weight, &change[point * self.joints..]);
        }
    }

    /// Adds the transpose of [`write_differences`](Self::write_differences).
    #[inline(always)]
    pub fn add_spread(&self, order: usize, factor: f64, of_differences: &[f64], sum: &mut [f64]) {
        for (point, weight) in STENCILS[order].iter().enumerate() {
            add_scaled(&mut sum[point * self.joints..], factor * weight, of_differences);
        }
    }

    /// Adds the rows' gradients, each times its weight. `spare` is room for the points.
    #[inline(always)]
    pub fn add_gradients(&self, weights: &[f64], sum: &mut [f64], spare: &mut [f64]) {
        for order in 0..ORDERS {
            let (first, count) = self.rows_of(order);
            let (upper, lower) = weights[first..][..2 * count].split_at(count);
            spare.iter_mut().zip(upper).zip(lower).for_each(|((net, upper), lower)| *net = upper - lower);
            self.add_spread(order, 1.0, &spare[..count], sum);
        }
        for (row, first, gradient) in self.dense_rows() {
            add_scaled(&mut sum[first..], weights[row], gradient);
        }
        sum[self.size] += dot(weights, &self.step_slopes);
    }

    /// Writes the cost's slope after a change.
    #[inline(always)]
    pub fn write_slope(&self, change: &[f64], slope: &mut [f64], spare: &mut [f64]) {
        slope.copy_from_slice(&self.slope);
        for order in 0..ORDERS {
            let differences = &mut spare[..self.rows_of(order).1];
            self.write_differences(order, change, differences);
            self.add_spread(order, self.curvatures[order], differences, slope);
        }
        slope[self.size] += self.step_curvature * change[self.size];
    }

    /// Writes the cost's curvature plus each row's outer product times its weight, over the variables that are free.
    #[inline(always)]
    pub fn write_matrix(&self, weights: &[f64], matrix: &mut Band, spare: [&mut [f64]; 2]) {
        let (n, [of_rows, of_points]) = (self.joints, spare);
        matrix.clear();
        for (order, stencil) in STENCILS.iter().enumerate() {
            let (first, count) = self.rows_of(order);
            let (upper, lower) = weights[first..][..2 * count].split_at(count);
            for (index, (upper, lower)) in upper.iter().zip(lower).enumerate() {
                matrix.add_stencil(index, stencil, upper + lower + self.curvatures[order]);
            }
        }
        for (row, first, gradient) in self.dense_rows() {
            matrix.add_outer_product(first, gradient, weights[row]);
        }
        of_rows.iter_mut().zip(weights).zip(&self.step_slopes).for_each(|((of, weight), slope)| *of = weight * slope);
        self.add_gradients(of_rows, &mut matrix.border, of_points);
        matrix.border[self.size] += self.step_curvature;

        self.pinned().for_each(|(variable, slope)| matrix.substitute_last(variable, slope));
        self.tied().for_each(|variable| matrix.substitute(variable, variable - n));
    }

    /// Each variable that follows the step, with its slope.
    fn pinned(&self) -> impl Iterator<Item = (usize, f64)> {
        let last = (self.size - 3 * self.joints..).zip(self.last_points.iter().flatten().copied());
        self.first_points.iter().copied().enumerate().chain(last)
    }

    /// Each variable that equals the same joint's in the point before, from the last on.
    fn tied(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let count = if self.last_points.is_none() { 2 * self.joints } else { 0 };
        (self.size - count..self.size).rev()
    }

    /// Overwrites a right side with the solution, given the factors of [that matrix](Self::write_matrix).
    #[inline(always)]
    pub fn solve(&self, factors: &Band, vector: &mut [f64]) {
        for (variable, slope) in self.pinned() {
            vector[self.size] += slope * std::mem::take(&mut vector[variable]);
        }
        for variable in self.tied() {
            vector[variable - self.joints] += std::mem::take(&mut vector[variable]);
        }
        factors.solve(vector);
        self.pinned().for_each(|(variable, slope)| vector[variable] = slope * vector[self.size]);
        self.tied().rev().for_each(|variable| vector[variable] = vector[variable - self.joints]);
    }
}
