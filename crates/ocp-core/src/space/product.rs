//! The state space that most robots need.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use faer::MatMut;

use ocp_linalg::{norm, rotation};

use crate::StateSpace;

/// A row of plain numbers, angles and rotations.
///
/// ```
/// use ocp_core::{Space, StateSpace};
///
/// let rigid_body = Space::euclidean(6).rotation().vector(3);
/// assert_eq!((rigid_body.dim(), rigid_body.tangent_dim()), (13, 12));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Space {
    dim: usize,
    /// The tangent index of each angle.
    angles: Vec<usize>,
    /// The tangent index of each rotation. Each one puts later states one further along than their tangents.
    rotations: Vec<usize>,
}

impl Space {
    /// Plain numbers.
    pub fn euclidean(dim: usize) -> Self {
        Self { dim, angles: Vec::new(), rotations: Vec::new() }
    }

    /// Appends plain numbers.
    #[must_use]
    pub fn vector(mut self, dim: usize) -> Self {
        self.dim += dim;
        self
    }

    /// Appends an angle in radians. Differences take the short way round; the state itself is never wrapped.
    #[must_use]
    pub fn angle(mut self) -> Self {
        self.angles.push(self.tangent_dim());
        self.vector(1)
    }

    /// Appends a unit quaternion `[x, y, z, w]`. Its tangent is a rotation vector in the rotated (body) frame.
    #[must_use]
    pub fn rotation(mut self) -> Self {
        self.rotations.push(self.tangent_dim());
        self.vector(4)
    }

    /// The state index and the tangent index of each rotation.
    fn rotations(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rotations.iter().enumerate().map(|(earlier, &tangent)| (tangent + earlier, tangent))
    }

    /// Visits the state index and the tangent index of every number that is not part of a rotation.
    #[inline]
    fn each_number(&self, mut visit: impl FnMut(usize, usize)) {
        let mut start = 0;
        for (earlier, end) in self.rotations.iter().copied().chain([self.tangent_dim()]).enumerate() {
            (start..end).for_each(|tangent| visit(tangent + earlier, tangent));
            start = end + 3;
        }
    }

    #[inline(never)]
    fn curved_difference(&self, from: &[f64], to: &[f64], step: &mut [f64]) {
        self.each_number(|i, t| step[t] = to[i] - from[i]);
        for (i, t) in self.rotations() {
            step[t..t + 3].copy_from_slice(&turn_between(&from[i..], &to[i..]));
        }
        for &t in &self.angles {
            if step[t].abs() > PI {
                step[t] = (step[t] + PI).rem_euclid(TAU) - PI;
            }
        }
    }
}

fn head<const N: usize>(values: &[f64]) -> [f64; N] {
    from_fn(|i| values[i])
}

#[inline]
fn turn_between(from: &[f64], to: &[f64]) -> [f64; 3] {
    rotation::log(rotation::multiply(rotation::conjugate(head(from)), head(to)))
}

impl StateSpace for Space {
    fn dim(&self) -> usize {
        self.dim
    }

    fn tangent_dim(&self) -> usize {
        self.dim - self.rotations.len()
    }

    fn neutral(&self) -> Vec<f64> {
        let mut state = vec![0.0; self.dim];
        self.rotations().for_each(|(i, _)| state[i + 3] = 1.0);
        state
    }

    fn contains(&self, state: &[f64]) -> bool {
        self.rotations().all(|(i, _)| (norm(&state[i..i + 4]) - 1.0).abs() < 1e-3)
    }

    fn difference(&self, from: &[f64], to: &[f64], step: &mut [f64]) {
        if !self.rotations.is_empty() {
            return self.curved_difference(from, to, step);
        }
        // While no number differs by half a turn, no angle wraps.
        let mut far = false;
        for ((step, from), to) in step.iter_mut().zip(from).zip(to) {
            *step = to - from;
            far |= step.abs() > PI;
        }
        if far && !self.angles.is_empty() {
            self.curved_difference(from, to, step);
        }
    }

    fn plain_ranges(&self) -> Option<Vec<f64>> {
        let range = |number: usize| if self.angles.contains(&number) { PI } else { f64::INFINITY };
        self.rotations.is_empty().then(|| (0..self.dim).map(range).collect())
    }

    fn integrate(&self, from: &[f64], step: &[f64], to: &mut [f64]) {
        if self.rotations.is_empty() {
            return (0..self.dim).for_each(|i| to[i] = from[i] + step[i]);
        }
        self.each_number(|i, t| to[i] = from[i] + step[t]);
        for (i, t) in self.rotations() {
            let turned = rotation::multiply(head(&from[i..]), rotation::exp(head(&step[t..])));
            let length = norm(&turned);
            to[i..i + 4].copy_from_slice(&turned.map(|part| part / length));
        }
    }

    fn pull_back(&self, from: &[f64], to: &[f64], mut columns: MatMut<'_, f64>) {
        for (i, t) in self.rotations() {
            let jacobian = rotation::right_jacobian_inverse(turn_between(&from[i..], &to[i..]));
            for j in 0..columns.ncols() {
                let old: [f64; 3] = from_fn(|row| columns[(t + row, j)]);
                if old == [0.0; 3] {
                    continue;
                }
                for row in 0..3 {
                    columns[(t + row, j)] = (0..3).map(|k| jacobian[k][row] * old[k]).sum();
                }
            }
        }
    }

    fn lift(&self, state: &[f64], tangent: &[f64], rate: &mut [f64]) {
        self.each_number(|i, t| rate[i] = tangent[t]);
        for (i, t) in self.rotations() {
            let half = [0.5 * tangent[t], 0.5 * tangent[t + 1], 0.5 * tangent[t + 2], 0.0];
            rate[i..i + 4].copy_from_slice(&rotation::multiply(head(&state[i..]), half));
        }
    }

    fn project(&self, state: &[f64], rate: &[f64], tangent: &mut [f64]) {
        self.each_number(|i, t| tangent[t] = rate[i]);
        for (i, t) in self.rotations() {
            // Dividing by the length keeps this exact for an integrator's result before it is normalised.
            let scale = 2.0 / norm(&state[i..i + 4]).powi(2);
            let turn = rotation::multiply(rotation::conjugate(head(&state[i..])), head(&rate[i..]));
            (0..3).for_each(|axis| tangent[t + axis] = scale * turn[axis]);
        }
    }
}
