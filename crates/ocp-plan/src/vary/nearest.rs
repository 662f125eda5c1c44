//! The shortest vector within some half-spaces, by the dual active-set method of Goldfarb and Idnani (1983).

use ocp_linalg::{add_scaled, dot, norm};

/// A row that lies this near to the span of the active ones, as a share of its length, depends on them.
const DEPENDENT: f64 = 1e-6;
/// A half-space that is missed by no more than this distance is met.
const ROUNDING: f64 = 1e-10;
/// Each variable may enter the active set about this often.
const STEPS_PER_VARIABLE: usize = 10;

/// `scale · direction` has unit length, and its product with the vector must be at least `least`.
pub(super) struct HalfSpace<'a> {
    pub direction: &'a [f64],
    pub scale: f64,
    pub least: f64,
}

impl HalfSpace<'_> {
    fn shortfall(&self, vector: &[f64]) -> f64 {
        self.least - self.scale * dot(self.direction, vector)
    }

    fn normal(&self) -> Vec<f64> {
        self.direction.iter().map(|part| self.scale * part).collect()
    }
}

/// None if they have no point in common.
pub(super) fn shortest_within(half_spaces: &[HalfSpace<'_>], dim: usize) -> Option<Vec<f64>> {
    let (mut set, mut steps) = (ActiveSet { vector: vec![0.0; dim], ..ActiveSet::default() }, 0);
    loop {
        // Most are so far that the vector's length alone shows them to be met.
        let length = norm(&set.vector);
        let is_missed = |it: &&HalfSpace<'_>| it.least > -length && it.shortfall(&set.vector) > ROUNDING;
        let mut missed = Vec::from_iter(half_spaces.iter().filter(is_missed).map(|it| (it, 0.0)));
        if missed.is_empty() {
            return Some(set.vector);
        }
        loop {
            missed.iter_mut().for_each(|(it, shortfall)| *shortfall = it.shortfall(&set.vector));
            missed.retain(|(_, shortfall)| *shortfall > ROUNDING);
            let Some((furthest, _)) = missed.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            steps += 1;
            if steps > STEPS_PER_VARIABLE * dim || !set.add(furthest) {
                return None;
            }
        }
    }
}

/// The vector is the sum of the active normals, each times its multiplier.
#[derive(Default)]
struct ActiveSet {
    vector: Vec<f64>,
    multipliers: Vec<f64>,
    /// The normals as `Q R`: orthonormal vectors, and the columns of a triangle.
    basis: Vec<Vec<f64>>,
    triangle: Vec<Vec<f64>>,
}

impl ActiveSet {
    /// Moves onto a half-space, and drops those that no longer hold the vector back. False if it cannot be met.
    fn add(&mut self, half_space: &HalfSpace<'_>) -> bool {
        let mut multiplier = 0.0;
        loop {
            let (mut across, mut along) = (half_space.normal(), Vec::new());
            for axis in &self.basis {
                along.push(dot(axis, &across));
                add_scaled(&mut across, -along[along.len() - 1], axis);
            }
            let (width, shares) = (norm(&across), self.shares_of_normals(&along));
            let to_meet =
                if width > DEPENDENT { half_space.shortfall(&self.vector) / (width * width) } else { f64::INFINITY };
            let to_drop = (0..shares.len()).filter(|i| shares[*i] > 0.0).map(|i| (i, self.multipliers[i] / shares[i]));
            let dropped = to_drop.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, step)| *step < to_meet);
            let step = dropped.map_or(to_meet, |(_, step)| step);
            if !step.is_finite() {
                return false;
            }
            add_scaled(&mut self.vector, step, &across);
            add_scaled(&mut self.multipliers, -step, &shares);
            multiplier += step;
            if let Some((place, _)) = dropped {
                self.remove(place);
                continue;
            }
            along.push(width);
            self.basis.push(across.iter().map(|part| part / width).collect());
            self.triangle.push(along);
            self.multipliers.push(multiplier);
            return true;
        }
    }

    /// The combination of the active normals that has these parts along the basis.
    fn shares_of_normals(&self, along: &[f64]) -> Vec<f64> {
        let mut shares = along.to_vec();
        for (j, column) in self.triangle.iter().enumerate().rev() {
            shares[j] /= column[j];
            let share = shares[j];
            add_scaled(&mut shares[..j], -share, column);
        }
        shares
    }

    /// Givens rotations make the triangle one again.
    fn remove(&mut self, place: usize) {
        self.multipliers.remove(place);
        self.triangle.remove(place);
        for row in place..self.triangle.len() {
            let (a, b) = (self.triangle[row][row], self.triangle[row][row + 1]);
            let (cos, sin) = (a / a.hypot(b), b / a.hypot(b));
            let turned = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            for column in &mut self.triangle[row..] {
                (column[row], column[row + 1]) = turned(column[row], column[row + 1]);
            }
            self.triangle[row].pop();
            let (earlier, later) = self.basis.split_at_mut(row + 1);
            earlier[row].iter_mut().zip(&mut later[0]).for_each(|(a, b)| (*a, *b) = turned(*a, *b));
        }
        self.basis.pop();
    }
}
