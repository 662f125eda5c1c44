//! The least change that takes out the errors of some equalities.
//!
//! The step is Levenberg and Marquardt's, damped by the size of the error (Fan and Yuan, 2005). Rows that all but
//! follow from the others, as the speed of a foot on the ground does, then cannot throw it far.

use ocp_core::Result;
use ocp_core::faer::Mat;
use ocp_core::validate::ensure_semidefinite;
use ocp_linalg::{column, norm, product, symmetrize};

/// An eigenvalue this far below the largest is rounding.
pub(super) const RANK: f64 = 1e-11;

pub(super) struct Correction {
    /// What makes each row's slope a unit vector. Zero for one that nothing moves.
    scales: Vec<f64>,
    /// Those vectors along each axis that moves them, and the sum of their squares.
    slopes: Mat<f64>,
    curvatures: Vec<f64>,
}

impl Correction {
    /// Also returns orthonormal axes. The last [few](Self::rank) are its own, and the others leave the rows as they are.
    pub fn new(slopes: Mat<f64>) -> Result<(Mat<f64>, Self)> {
        let lengths = Vec::from_iter(slopes.row_iter().map(|row| row.norm_l2()));
        let longest = lengths.iter().copied().fold(0.0, f64::max);
        let scales =
            Vec::from_iter(lengths.iter().map(|length| if *length > RANK * longest { length.recip() } else { 0.0 }));
        let unit = Mat::from_fn(slopes.nrows(), slopes.ncols(), |i, j| scales[i] * slopes[(i, j)]);
        let mut normal = product(unit.transpose(), unit.as_ref());
        symmetrize(normal.as_mut());
        let (values, axes) = ensure_semidefinite("the slopes of the plan's equalities", normal.as_ref())?;
        let free = values.partition_point(|value| *value <= RANK * values[values.len() - 1]);
        let slopes = product(axes.subcols(free, values.len() - free).transpose(), unit.transpose());
        Ok((axes, Self { scales, slopes, curvatures: values[free..].to_vec() }))
    }

    pub fn rank(&self) -> usize {
        self.curvatures.len()
    }

    /// For axes that have all been made longer by a factor.
    pub fn scale(&mut self, factor: f64) {
        self.scales.iter_mut().for_each(|scale| *scale /= factor);
    }

    /// The step along its axes.
    pub fn of(&self, errors: &[f64]) -> Vec<f64> {
        let errors = Vec::from_iter(errors.iter().zip(&self.scales).map(|(error, scale)| error * scale));
        let (gradient, damping) = (product(self.slopes.as_ref(), column(&errors)), norm(&errors).min(1.0));
        gradient
            .col_as_slice(0)
            .iter()
            .zip(&self.curvatures)
            .map(|(slope, curvature)| -slope / (curvature + damping))
            .collect()
    }
}
