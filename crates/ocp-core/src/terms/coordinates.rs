//! Residuals that pick some numbers out of a knot.

use std::f64::consts::TAU;

use faer::MatMut;
use ocp_linalg::max_abs;

use crate::{Error, Knot, Residual, Result, Scratch, StateSpace};

/// Some of the state's numbers, by index: a position to keep clear of obstacles, or joint angles to limit.
#[derive(Clone, Debug)]
pub struct Coordinates(Vec<usize>);

impl Coordinates {
    /// Selects these entries, in this order.
    pub fn new(indices: impl IntoIterator<Item = usize>) -> Self {
        Self(indices.into_iter().collect())
    }
}

impl Residual for Coordinates {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        self.0.len()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.iter_mut().zip(&self.0).for_each(|(value, &i)| *value = at.state[i]);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        if at.space.is_flat() {
            for (row, &i) in self.0.iter().enumerate() {
                jacobian[(row, i)] = 1.0;
            }
            return;
        }
        let n = at.space.tangent_dim();
        scratch.with_buffer(n + at.state.len(), |buffer, _| {
            let (direction, rate) = buffer.split_at_mut(n);
            for j in 0..n {
                direction[j] = 1.0;
                at.space.lift(at.state, direction, rate);
                direction[j] = 0.0;
                self.0.iter().enumerate().for_each(|(row, &i)| jacobian[(row, j)] = rate[i]);
            }
        });
    }

    fn coordinates(&self) -> Option<&[usize]> {
        Some(&self.0)
    }

    /// The space knows: a whole turn of an angle makes no difference to it.
    fn is_angle(&self, row: usize, space: &dyn StateSpace) -> bool {
        let neutral = space.neutral();
        let (mut turned, mut difference) = (neutral.clone(), vec![0.0; space.tangent_dim()]);
        turned[self.0[row]] += TAU;
        space.difference(&neutral, &turned, &mut difference);
        space.contains(&turned) && max_abs(&difference) < 1e-9
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> Result<()> {
        match self.0.iter().find(|&&i| i >= space.dim()) {
            Some(i) => Err(Error::invalid(format!("coordinate {i}"), "use an index below the state's dimension")),
            None => Ok(()),
        }
    }
}

/// Some of the dynamics' [outputs](crate::Dynamics::output_dim), by index: a contact force to weigh or to limit.
#[derive(Clone, Debug)]
pub struct OutputRows(Vec<usize>);

impl OutputRows {
    /// Selects these outputs, in this order.
    pub fn new(indices: impl IntoIterator<Item = usize>) -> Self {
        Self(indices.into_iter().collect())
    }
}

impl Residual for OutputRows {
    fn dim(&self) -> usize {
        self.0.len()
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn outputs_read(&self) -> usize {
        self.0.iter().max().map_or(0, |last| last.saturating_add(1))
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        for (value, &i) in value.iter_mut().zip(&self.0) {
            *value = at.outputs.values()[i];
        }
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        for (row, &i) in self.0.iter().enumerate() {
            jacobian.as_mut().row_mut(row).copy_from(at.outputs.jacobian().row(i));
        }
    }
}
