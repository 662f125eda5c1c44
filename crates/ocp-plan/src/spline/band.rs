//! A symmetric matrix over a spline's control points, with one more row and column for its step.

use ocp_linalg::{add_scaled, dot};

/// Each point is coupled with the next three, so the time to factor it is linear in the number of points.
#[derive(Clone)]
pub(super) struct Band {
    joints: usize,
    /// Each column from its diagonal down, in room for four points.
    columns: Vec<f64>,
    size: usize,
    /// The last column, down to its diagonal.
    pub border: Vec<f64>,
}

impl Band {
    pub fn zeros(joints: usize, size: usize) -> Self {
        Self { joints, size, columns: vec![0.0; 4 * joints * size], border: vec![0.0; size + 1] }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.columns.fill(0.0);
        self.border.fill(0.0);
    }

    /// Adds `weight` times the outer product of a stencil over one joint's points, from the variable `first` on.
    #[inline(always)]
    pub fn add_stencil(&mut self, first: usize, stencil: &[f64], weight: f64) {
        let n = self.joints;
        for i in 0..stencil.len() {
            let column = &mut self.columns[4 * n * (first + i * n)..];
            (i..stencil.len()).for_each(|j| column[(j - i) * n] += weight * stencil[i] * stencil[j]);
        }
    }

    /// The entries of a column that can be other than zero, from its diagonal down.
    #[inline(always)]
    fn column(&self, column: usize) -> &[f64] {
        &self.columns[4 * self.joints * column..][..self.column_len(column)]
    }

    #[inline(always)]
    fn column_len(&self, column: usize) -> usize {
        (4 * self.joints - column % self.joints).min(self.size - column)
    }

    /// Adds `weight` times the outer product of a row, which covers the four points from the variable `first` on.
    #[inline(always)]
    pub fn add_outer_product(&mut self, first: usize, row: &[f64], weight: f64) {
        let columns = self.columns[row.len() * first..].chunks_exact_mut(row.len());
        for (offset, column) in columns.take(row.len()).enumerate() {
            add_scaled(column, weight * row[offset], &row[offset..]);
        }
    }

    /// The variables that may be coupled with one.
    fn neighbours(&self, variable: usize) -> std::ops::Range<usize> {
        (variable / self.joints).saturating_sub(3) * self.joints..variable + self.column_len(variable)
    }

    fn entry(&mut self, i: usize, j: usize) -> &mut f64 {
        &mut self.columns[4 * self.joints * i.min(j) + i.abs_diff(j)]
    }

    /// Takes a variable out, which becomes `slope` times the last one.
    pub fn substitute_last(&mut self, variable: usize, slope: f64) {
        let own = *self.entry(variable, variable);
        self.border[self.size] += slope * (2.0 * self.border[variable] + slope * own);
        for other in self.neighbours(variable) {
            let coupling = std::mem::take(self.entry(variable, other));
            self.border[other] += slope * coupling;
        }
        self.border[variable] = 0.0;
        *self.entry(variable, variable) = 1.0;
    }

    /// Takes one of the last two points' variables out, which becomes equal to an earlier one among the last three points'.
    pub fn substitute(&mut self, variable: usize, earlier: usize) {
        let (own, shared) = (*self.entry(variable, variable), *self.entry(variable, earlier));
        for other in self.neighbours(variable).filter(|other| *other != variable) {
            let coupling = std::mem::take(self.entry(variable, other));
            *self.entry(earlier, other) += coupling;
        }
        *self.entry(earlier, earlier) += own + shared;
        self.border[earlier] += std::mem::take(&mut self.border[variable]);
        *self.entry(variable, variable) = 1.0;
    }

    /// Overwrites it with its factors `L D L'`. A pivot that rounding has lost freezes its variable (Wright, 1999).
    #[inline(always)]
    pub fn factor(&mut self) {
        let (width, invert) = (4 * self.joints, |pivot: f64| if pivot > 0.0 { pivot.recip() } else { 0.0 });
        for column in 0..self.size {
            let len = self.column_len(column);
            let (own, later) = self.columns[width * column..].split_at_mut(width);
            let (own, inverse) = (&own[..len], invert(own[0]));
            for (offset, target) in (1..len).zip(later.chunks_exact_mut(width)) {
                add_scaled(target, -inverse * own[offset], &own[offset..]);
            }
            let of_border = self.border[column];
            add_scaled(&mut self.border[column + 1..], -inverse * of_border, &own[1..]);
            self.border[self.size] -= inverse * of_border * of_border;
            self.columns[width * column] = inverse;
        }
        self.border[self.size] = invert(self.border[self.size]);
    }

    /// Overwrites a right side with the solution. The matrix must be factored.
    #[inline(always)]
    pub fn solve(&self, vector: &mut [f64]) {
        let (vector, last) = vector.split_at_mut(self.size);
        for index in 0..vector.len() {
            let column = self.column(index);
            let scaled = column[0] * vector[index];
            add_scaled(&mut vector[index + 1..], -scaled, &column[1..]);
            last[0] -= scaled * self.border[index];
        }
        last[0] *= self.border[self.size];
        for index in (0..vector.len()).rev() {
            let column = self.column(index);
            let known = dot(&column[1..], &vector[index + 1..]) + self.border[index] * last[0];
            vector[index] = column[0] * (vector[index] - known);
        }
    }
}
