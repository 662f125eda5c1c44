//! The paper's batch form: the states eliminated, leaving one least-squares problem in all the controls.

use faer::Mat;

use crate::{Error, LqModel, Result};
use ocp_linalg::{column, floored_inverse, multiply, multiply_add, product, symmetrize};

/// The batch result loses about `1e-17` times the condition number, so this keeps it within `1e-7`.
const MAX_CONDITION: f64 = 1e10;
/// The most that the covariance of all states and controls may take.
const MAX_MEBIBYTES: usize = 1024;

/// A linear-quadratic model in terms of its stacked controls. Clamped controls are held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Condensed {
    /// The paper's `Su`: how the stacked states `0..=T` answer the stacked controls.
    pub response: Mat<f64>,
    /// The inverse of the Hessian `Su' Qs Su + Rs`, with the cross terms.
    pub covariance: Mat<f64>,
    /// The gradient at zero controls.
    pub gradient: Mat<f64>,
}

impl Condensed {
    /// Time is cubic in the horizon. Refuses a model that is improper, too large, or too ill-conditioned to be accurate.
    pub fn new(model: &LqModel) -> Result<Self> {
        let (horizon, n, m) = (model.horizon(), model.tangent_dim(), model.control_dim());
        let size = ((horizon + 1) * n + horizon * m).saturating_pow(2).saturating_mul(size_of::<f64>()) >> 20;
        if size > MAX_MEBIBYTES {
            let remedy = "use the recursive form (`TrajectoryGaussian`, `Riccati`)";
            return Err(Error::TooLarge { what: "the batch form, in MiB,", size, limit: MAX_MEBIBYTES, remedy });
        }
        model.validate()?;

        let controls = horizon * m;
        let mut response = Mat::zeros((horizon + 1) * n, controls);
        let (mut hessian, mut gradient) = (Mat::zeros(controls, controls), Mat::zeros(controls, 1));
        // What the gaps alone do to the state.
        let mut drift = Mat::<f64>::zeros(n + m, 1);
        for knot in 0..=horizon {
            let (weight, known) = (model.hessian(knot), controls.min((knot + 1) * m));
            let size = weight.nrows();
            // This knot's state and control, as a function of the controls so far.
            let mut variables = Mat::zeros(size, known);
            variables.as_mut().subrows_mut(0, n).copy_from(response.as_ref().submatrix(knot * n, 0, n, known));
            (n..size).filter(|i| !model.is_clamped(knot, i - n)).for_each(|i| variables[(i, knot * m + i - n)] = 1.0);

            let weighted = product(weight, variables.as_ref());
            multiply_add(
                hessian.as_mut().submatrix_mut(0, 0, known, known),
                1.0,
                variables.transpose(),
                weighted.as_ref(),
            );
            let mut slope = column(model.gradient(knot)).to_owned();
            multiply_add(slope.as_mut(), 1.0, weight, drift.as_ref().subrows(0, size));
            multiply_add(gradient.as_mut().subrows_mut(0, known), 1.0, variables.transpose(), slope.as_ref());
            if knot < horizon {
                let next = response.as_mut().submatrix_mut((knot + 1) * n, 0, n, known);
                multiply(next, model.dynamics(knot), variables.as_ref());
                let moved = product(model.dynamics(knot), drift.as_ref());
                (0..n).for_each(|i| drift[(i, 0)] = moved[(i, 0)] + model.gap(knot).map_or(0.0, |gap| gap[i]));
            }
        }
        Ok(Self { response, covariance: invert(hessian, model)?, gradient })
    }
}

fn invert(mut hessian: Mat<f64>, model: &LqModel) -> Result<Mat<f64>> {
    let (size, m) = (hessian.nrows(), model.control_dim());
    let clamped: Vec<usize> = (0..size).filter(|i| model.is_clamped(i / m, i % m)).collect();
    clamped.iter().for_each(|&i| hessian[(i, i)] = 1.0);
    if let Some(i) = (0..size).rfind(|&i| hessian[(i, i)] <= 0.0) {
        return Err(Error::Improper { knot: i / m });
    }
    symmetrize(hessian.as_mut());
    let unusable = Error::IllConditioned { condition: f64::INFINITY };
    let mut inverse =
        floored_inverse(hessian.as_ref(), 0.0).filter(|inverse| inverse.is_all_finite()).ok_or(unusable)?;
    let one_norm =
        |matrix: &Mat<f64>| (0..size).map(|j| matrix.col_as_slice(j).iter().map(|x| x.abs()).sum()).fold(0.0, f64::max);
    let condition = one_norm(&hessian) * one_norm(&inverse);
    if condition > MAX_CONDITION {
        return Err(Error::IllConditioned { condition });
    }
    clamped.iter().for_each(|&i| inverse[(i, i)] = 0.0);
    Ok(inverse)
}
