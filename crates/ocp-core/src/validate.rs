//! Checks of input, for the `validate` of your own terms. Each gives the [`Error`] that names `what`.

use faer::{Mat, MatRef};
#[doc(inline)]
pub use ocp_error::validate::{
    ensure_finite, ensure_knot, ensure_len, ensure_not_negative, ensure_positive, ensure_vector,
};

use crate::{Error, Result, StateSpace};

/// Refuses numbers that are not a state of this space.
pub fn ensure_state(what: &'static str, state: &[f64], space: &dyn StateSpace) -> Result<()> {
    ensure_vector(what, state, space.dim())?;
    if space.contains(state) {
        Ok(())
    } else {
        Err(Error::invalid(what, "it is not in the state space; a quaternion must have unit length"))
    }
}

/// Refuses a matrix that is not symmetric positive semidefinite. Returns its rising eigenvalues, and its eigenvectors.
pub fn ensure_semidefinite(what: &'static str, matrix: MatRef<'_, f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    ensure_len(what, matrix.ncols(), matrix.nrows())?;
    if !matrix.is_all_finite() {
        return Err(Error::NonFinite { what: what.into() });
    }
    ocp_linalg::semidefinite_eigen(matrix).map_err(|_| Error::NotPositiveSemidefinite { what: what.into() })
}
