//! The matrix of a quadratic term.

use faer::Mat;

use crate::validate::{ensure_finite, ensure_len, ensure_semidefinite};
use crate::{Diagonal, Error, Expansion, Result};
use ocp_linalg::{Block, Blocks};
use ocp_linalg::{add_scaled, dot};

/// The `W` of `1/2 e' W e`. Make one from a number (times the identity), an array or `Vec` (the diagonal), or a
/// symmetric positive semidefinite `Mat`.
#[derive(Clone, Debug)]
pub struct Weight(Form);

#[derive(Clone, Debug)]
enum Form {
    Uniform(f64),
    Diagonal(Vec<f64>),
    Dense(Blocks),
}

impl From<f64> for Weight {
    fn from(weight: f64) -> Self {
        Self(Form::Uniform(weight))
    }
}

impl From<Vec<f64>> for Weight {
    fn from(diagonal: Vec<f64>) -> Self {
        Self(Form::Diagonal(diagonal))
    }
}

impl<const N: usize> From<[f64; N]> for Weight {
    fn from(diagonal: [f64; N]) -> Self {
        diagonal.to_vec().into()
    }
}

impl From<Mat<f64>> for Weight {
    fn from(matrix: Mat<f64>) -> Self {
        Self(Form::Dense(Blocks::from_mat(matrix.as_ref())))
    }
}

impl Weight {
    pub(crate) fn validate(&self, what: &'static str, dim: usize) -> Result<()> {
        let diagonal = match &self.0 {
            Form::Uniform(weight) => std::slice::from_ref(weight),
            Form::Diagonal(diagonal) => {
                ensure_len(what, diagonal.len(), dim)?;
                diagonal
            }
            Form::Dense(matrix) => {
                ensure_len(what, matrix.shape().0, dim)?;
                return ensure_semidefinite(what, matrix.mat(0)).map(drop);
            }
        };
        ensure_finite(what, diagonal)?;
        if diagonal.iter().any(|weight| *weight < 0.0) {
            return Err(Error::NotPositiveSemidefinite { what: what.into() });
        }
        Ok(())
    }

    /// Adds it for the state, or else for the control. A `target` that is empty is zero.
    pub(crate) fn add_to_diagonal(&self, sum: &mut Diagonal, of_state: bool, target: &[f64]) -> bool {
        sum.variables(of_state).enumerate().all(|(i, variable)| {
            let weight = match &self.0 {
                Form::Uniform(weight) => *weight,
                Form::Diagonal(diagonal) => diagonal[i],
                Form::Dense(_) => return false,
            };
            sum.add(variable, target.get(i).copied().unwrap_or_default(), weight)
        })
    }

    #[inline]
    pub(crate) fn view(&self) -> WeightRef<'_> {
        match &self.0 {
            Form::Uniform(weight) => WeightRef::Uniform(*weight),
            Form::Diagonal(diagonal) => WeightRef::Diagonal(diagonal),
            Form::Dense(matrix) => WeightRef::Dense(matrix.block(0)),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum WeightRef<'a> {
    Uniform(f64),
    Diagonal(&'a [f64]),
    Dense(Block<'a>),
}

impl WeightRef<'_> {
    /// `1/2 e' W e`.
    #[inline(always)]
    pub fn value(self, error: &[f64]) -> f64 {
        0.5 * match self {
            Self::Uniform(weight) => weight * dot(error, error),
            Self::Diagonal(diagonal) => diagonal.iter().zip(error).map(|(w, e)| w * e * e).sum(),
            Self::Dense(matrix) => matrix.quadratic_form(error, &[]),
        }
    }

    /// Adds the expansion of `1/2 e' W e`, where `e` moves one for one with the variables from `first` on.
    #[inline(always)]
    pub fn expand(self, error: &[f64], first: usize, sum: &mut Expansion<'_>) {
        sum.is_blank = false;
        let mut add_diagonal = |i: usize, weight: f64| {
            sum.gradient[first + i] += weight * error[i];
            sum.hessian[(first + i) * (sum.stride + 1)] += weight;
        };
        match self {
            Self::Uniform(weight) => (0..error.len()).for_each(|i| add_diagonal(i, weight)),
            Self::Diagonal(diagonal) => (0..error.len()).for_each(|i| add_diagonal(i, diagonal[i])),
            Self::Dense(matrix) if first == 0 => {
                matrix.apply_add(error, &[], sum.gradient);
                matrix.add_to(sum.hessian, sum.stride);
            }
            Self::Dense(matrix) => {
                matrix.apply_add(error, &[], &mut sum.gradient[first..]);
                for (j, column) in (first..).zip(matrix.columns()) {
                    add_scaled(&mut sum.hessian[j * sum.stride + first..], 1.0, column);
                }
            }
        }
    }

    /// Adds the Gauss-Newton expansion of `1/2 e' W e`, given the rows of the Jacobian of `e`.
    pub fn expand_through(self, error: &[f64], jacobian: &[f64], sum: &mut Expansion<'_>) {
        let rows = jacobian.chunks_exact(sum.gradient.len());
        match self {
            Self::Uniform(w) => rows.zip(error).for_each(|(row, e)| sum.add_row(row, w * e, w)),
            Self::Diagonal(d) => rows.zip(error).zip(d).for_each(|((row, e), &w)| sum.add_row(row, w * e, w)),
            Self::Dense(matrix) => {
                for (row, weights) in rows.clone().zip(matrix.columns()) {
                    add_scaled(sum.gradient, dot(weights, error), row);
                    for (j, column) in sum.hessian.chunks_exact_mut(sum.stride).take(row.len()).enumerate() {
                        add_scaled(column, rows.clone().zip(weights).map(|(other, w)| w * other[j]).sum(), row);
                    }
                }
            }
        }
    }
}
