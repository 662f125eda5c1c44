//! The equations of a tree in contact, solved along its branches. The entries may be SIMD lanes.
//!
//! They are `M a - J' f = b` and `J a = c`. With Featherstone's `M = L' D L`, which fills nothing in between branches, and
//! `Y = inverse(L') J'`, the forces solve the small dense system `Y' inverse(D) Y`.

use std::collections::BTreeSet;

use super::ldl::{factor, solve};
use ocp_linalg::Real;

/// A pivot below this share of its diagonal is rounding.
const LOST_PIVOT: f64 = 1e-11;

/// How a contact yields: its acceleration against its force, and then against its moment. It adds `R f` to `J a`.
pub(crate) type Compliance = [[f64; 6]; 6];

/// Which entries of `L` can differ from zero.
#[derive(Clone)]
pub(crate) struct Pattern {
    /// For each row its columns, and for each column its rows. Both rise.
    before: Vec<Vec<usize>>,
    after: Vec<Vec<usize>>,
}

impl Pattern {
    /// Each branch lists degrees of freedom that are all coupled.
    pub fn new(size: usize, branches: impl Iterator<Item = Vec<usize>>) -> Self {
        let mut before = vec![BTreeSet::new(); size];
        for branch in branches {
            couple(&mut before, &branch);
        }
        // Mimic joints can tie branches together, and elimination then couples more.
        for row in (0..size).rev() {
            let columns = Vec::from_iter(before[row].iter().copied());
            couple(&mut before, &columns);
        }
        let after = (0..size).map(|column| (0..size).filter(|row| before[*row].contains(&column)).collect()).collect();
        Self { before: before.into_iter().map(Vec::from_iter).collect(), after }
    }

    /// Where a column of `Y` can differ from zero, given where the row of `J` can.
    pub fn support(&self, dofs: &[usize]) -> Vec<usize> {
        let mut support = BTreeSet::from_iter(dofs.iter().copied());
        for row in (0..self.before.len()).rev() {
            if support.contains(&row) {
                support.extend(&self.before[row]);
            }
        }
        support.into_iter().collect()
    }
}

fn couple(before: &mut [BTreeSet<usize>], dofs: &[usize]) {
    for &row in dofs {
        before[row].extend(dofs.iter().filter(|column| **column < row));
    }
}

/// Matrices are lists of rows.
#[derive(Clone)]
pub(super) struct ContactSystem<T> {
    size: usize,
    /// The lower triangle of `M`, and once factored `L` with the inverse of `D` on its diagonal.
    pub mass: Vec<T>,
    /// `J`, and once factored `Y'`.
    pub jacobian: Vec<T>,
    /// For each row of `J` in use: its contact, and 1 in the lanes where that touches, or else 0.
    pub rows: Vec<(usize, T)>,
    /// `Y' inverse(D)`.
    scaled: Vec<T>,
    coupling: Vec<T>,
    diagonal: Vec<T>,
}

#[inline(always)]
fn less_product<T: Real, const W: usize>(mut sum: [T; W], factor: T, term: &[T; W]) -> [T; W] {
    for i in 0..W {
        sum[i] = sum[i].add_product(-factor, term[i]);
    }
    sum
}

impl<T: Real> ContactSystem<T> {
    pub fn new(size: usize, most_rows: usize, zero: T) -> Self {
        Self {
            size,
            mass: vec![zero; size * size],
            jacobian: vec![zero; most_rows * size],
            rows: vec![(0, zero); most_rows],
            scaled: vec![zero; most_rows * size],
            coupling: vec![zero; most_rows * most_rows],
            diagonal: vec![zero; most_rows],
        }
    }

    /// Factors it with the first `used` rows of `J`. `supports` and `compliances` have an entry for each contact.
    #[inline(always)]
    pub fn factor(
        &mut self,
        pattern: &Pattern,
        supports: &[Vec<usize>],
        compliances: &[Option<Compliance>],
        used: usize,
    ) {
        self.factor_mass(pattern);
        let n = self.size;
        for (row, &(contact, presence)) in self.rows[..used].iter().enumerate() {
            let (own, scaled) = (&mut self.jacobian[row * n..][..n], &mut self.scaled[row * n..][..n]);
            for &k in supports[contact].iter().rev() {
                let (multipliers, known) = (&self.mass[k * n..][..n], own[k]);
                for &i in &pattern.before[k] {
                    own[i] = own[i].add_product(-multipliers[i], known);
                }
                scaled[k] = known * multipliers[k];
            }
            for earlier in 0..=row {
                let (other, mut sum) = (&self.jacobian[earlier * n..][..n], presence.constant(0.0));
                for &k in &supports[contact] {
                    sum = sum.add_product(scaled[k], other[k]);
                }
                self.coupling[earlier * used + row] = sum;
            }
            if let Some(compliance) = &compliances[contact] {
                let first = self.rows.iter().position(|other| other.0 == contact).unwrap_or(row);
                for earlier in first..=row {
                    let entry = &mut self.coupling[earlier * used + row];
                    *entry = entry.add_product(presence, presence.constant(compliance[earlier - first][row - first]));
                }
            }
            // Where the contact is open, its row of `J` is zero, and this makes its force zero.
            self.diagonal[row] = self.coupling[row * (used + 1)] + (presence.constant(1.0) - presence);
            self.coupling[row * (used + 1)] = self.diagonal[row];
        }
        factor(&mut self.coupling, used);
    }

    #[inline(always)]
    fn factor_mass(&mut self, pattern: &Pattern) {
        let n = self.size;
        for k in (0..n).rev() {
            let (above, rest) = self.mass.split_at_mut(k * n);
            let (row, columns) = (&mut rest[..n], &pattern.before[k]);
            row[k] = row[k].constant(1.0) / row[k];
            for (place, &i) in columns.iter().enumerate().rev() {
                let (multiplier, target) = (row[i] * row[k], &mut above[i * n..][..n]);
                for &j in &columns[..=place] {
                    target[j] = target[j].add_product(-multiplier, row[j]);
                }
                row[i] = multiplier;
            }
        }
    }

    /// Turns `W` columns of `[b; c]` into `[a; f]`.
    #[inline(always)]
    pub fn solve<const W: usize>(&self, pattern: &Pattern, supports: &[Vec<usize>], used: usize, rows: &mut [[T; W]]) {
        let n = self.size;
        let (motion, forces) = rows[..n + used].split_at_mut(n);
        for i in (0..n).rev() {
            let mut sum = motion[i];
            for &k in &pattern.after[i] {
                sum = less_product(sum, self.mass[k * n + i], &motion[k]);
            }
            motion[i] = sum;
        }
        for (row, force) in forces.iter_mut().enumerate() {
            let (scaled, mut sum) = (&self.scaled[row * n..][..n], *force);
            for &k in &supports[self.rows[row].0] {
                sum = less_product(sum, scaled[k], &motion[k]);
            }
            *force = sum;
        }
        solve(&self.coupling, forces.as_flattened_mut(), used, W);
        for (row, force) in forces.iter().enumerate() {
            let (own, force) = (&self.jacobian[row * n..][..n], *force);
            for &k in &supports[self.rows[row].0] {
                motion[k] = less_product(motion[k], -own[k], &force);
            }
        }
        for k in 0..n {
            let (multipliers, mut sum) = (&self.mass[k * n..][..n], motion[k]);
            for entry in &mut sum {
                *entry = *entry * multipliers[k];
            }
            for &i in &pattern.before[k] {
                sum = less_product(sum, multipliers[i], &motion[i]);
            }
            motion[k] = sum;
        }
    }

    /// The first contact whose rows add nothing to those before it, in one lane. NaN shows none.
    #[inline(always)]
    pub fn redundant_contact(&self, used: usize, lane: usize) -> Option<usize> {
        let is_lost = |row: &usize| {
            let pivot = self.coupling[row * (used + 1)].lane(lane).recip();
            pivot.abs() <= LOST_PIVOT * self.diagonal[*row].lane(lane)
        };
        (0..used).find(is_lost).map(|row| self.rows[row].0)
    }

    /// Whether every pivot of `M` is positive, in the first lane.
    pub fn has_inertia(&self) -> bool {
        let pivots = || (0..self.size).map(|k| self.mass[k * (self.size + 1)].lane(0).recip());
        let largest = pivots().fold(0.0, f64::max);
        pivots().all(|pivot| pivot > 1e-13 * largest)
    }
}
