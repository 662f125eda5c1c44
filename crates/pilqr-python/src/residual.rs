//! The class `Residual`.

use std::sync::Arc;

use ocp_core::Coordinates;
use pyo3::prelude::*;

use crate::arrays::{Any, dimension, wholes};
use crate::error::{error, truth};
use crate::models::{Callable, Convention, Function};

/// A vector function of the state, to weigh, to limit or to observe: a hand's position, a tilt, a power.
///
/// `function(state)` returns `dim` numbers. With `uses_control` it is `function(state, control)`, and does not apply at
/// the last knot. `jacobian` takes the same arguments, and returns `dim` rows with a column for each tangent dimension
/// of the state, and then each control if that is used; without one, finite differences are used.
///
/// With `vectorized`, both get a row for each of many knots, and return a result for each. With `with_knot`, they get a
/// `Knot` as a last argument.
#[pyclass(module = "pilqr", frozen, dict)]
#[derive(Clone)]
pub struct Residual(Arc<dyn Fn() -> Arc<dyn ocp_core::Residual> + Send + Sync>);

impl Residual {
    pub fn of(residual: impl ocp_core::Residual + Clone) -> Self {
        Self(Arc::new(move || Arc::new(residual.clone())))
    }

    /// A copy for one term.
    pub fn instance(&self) -> Arc<dyn ocp_core::Residual> {
        self.0()
    }
}

#[pymethods]
impl Residual {
    #[new]
    #[pyo3(signature = (function, *, dim, jacobian=None, uses_control=false, vectorized=false, with_knot=false))]
    fn new(
        function: &Any<'_>,
        #[pyo3(from_py_with = dimension)] dim: usize,
        jacobian: Option<&Any<'_>>,
        uses_control: bool,
        vectorized: bool,
        with_knot: bool,
    ) -> PyResult<Self> {
        let convention = Convention { uses_control, vectorized, with_knot };
        let value = Callable::new("the residual's function", function, convention)?;
        let jacobian = Callable::optional("the residual's `jacobian`", jacobian, convention)?;
        Ok(Self::of(Function::new(value, jacobian, dim)))
    }

    /// Some of the state's numbers, by index.
    #[staticmethod]
    fn coordinates(#[pyo3(from_py_with = wholes)] indices: Vec<usize>) -> PyResult<Self> {
        if indices.is_empty() {
            return Err(error("the list of indices is empty; give at least one"));
        }
        Ok(Self::of(Coordinates::new(indices)))
    }

    /// Numbers in its value.
    #[getter]
    fn dim(&self) -> usize {
        self.instance().dim()
    }

    fn __repr__(&self) -> String {
        format!("Residual(dim={}, uses_control={})", self.dim(), truth(self.instance().uses_control()))
    }
}
