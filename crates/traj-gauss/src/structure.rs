//! Products with `[F G]` that skip the rows of its positions. Feedback and a change of the noise keep a model's mechanics.

use std::ops::Range;

use faer::{MatMut, MatRef};
use ocp_core::{LqModel, Mechanics};
use ocp_linalg::{multiply, multiply_add};

/// With fewer positions, their mechanics save less than they cost.
const FEWEST_POSITIONS: usize = 6;

/// The default has no positions, and suits any dynamics.
#[derive(Clone, Debug, Default)]
pub(crate) struct Structure {
    positions: Range<usize>,
    velocities: usize,
    dt: f64,
    /// Whether positions step with the velocities from before the step.
    is_explicit: bool,
}

impl Structure {
    pub fn of(model: &LqModel) -> Self {
        let half = model.tangent_dim() / 2;
        let found = match model.mechanics() {
            Some((Mechanics::Integrated { positions, velocities }, dt)) => {
                Self { positions: positions.clone(), velocities: *velocities, dt, is_explicit: false }
            }
            Some((Mechanics::Accelerated, dt)) => Self { positions: 0..half, velocities: half, dt, is_explicit: true },
            _ => Self::default(),
        };
        if found.positions.len() < FEWEST_POSITIONS { Self::default() } else { found }
    }

    /// The first row and the count of each run of other rows.
    fn other_rows(&self, n: usize) -> impl Iterator<Item = (usize, usize)> {
        [(0, self.positions.start), (self.positions.end, n - self.positions.end)].into_iter().filter(|run| run.1 > 0)
    }

    /// Visits each position, its velocity, and each column.
    fn each_entry(&self, columns: usize, mut visit: impl FnMut(usize, usize, usize)) {
        for column in 0..columns {
            for (position, velocity) in self.positions.clone().zip(self.velocities..) {
                visit(position, velocity, column);
            }
        }
    }

    /// `out = dynamics · right`.
    pub fn multiply(&self, mut out: MatMut<'_, f64>, dynamics: MatRef<'_, f64>, right: MatRef<'_, f64>) {
        for (first, count) in self.other_rows(dynamics.nrows()) {
            multiply(out.as_mut().subrows_mut(first, count), dynamics.subrows(first, count), right);
        }
        self.each_entry(right.ncols(), |position, velocity, j| {
            let rate = if self.is_explicit { right[(velocity, j)] } else { out[(velocity, j)] };
            out[(position, j)] = right[(position, j)] + self.dt * rate;
        });
    }

    /// `out += dynamics' · right`. It spoils `right`.
    pub fn add_transposed(&self, mut out: MatMut<'_, f64>, dynamics: MatRef<'_, f64>, mut right: MatMut<'_, f64>) {
        self.each_entry(right.ncols(), |position, velocity, j| {
            let entry = right[(position, j)];
            out[(position, j)] += entry;
            *if self.is_explicit { &mut out[(velocity, j)] } else { &mut right[(velocity, j)] } += self.dt * entry;
        });
        for (first, count) in self.other_rows(dynamics.nrows()) {
            let rows = dynamics.subrows(first, count).transpose();
            multiply_add(out.as_mut(), 1.0, rows, right.as_ref().subrows(first, count));
        }
    }
}
