//! The class `Cost`.

use std::ops::Range;
use std::sync::Arc;

use ocp_core::{ControlCost, ObstacleCost, ProblemBuilder, QuadraticCost, ResidualCost, StateCost};
use pyo3::prelude::*;

use crate::arrays::{self, Any, each, matrix, number, vector};
use crate::body::Body;
use crate::knots::Knots;
use crate::models::{Callable, Convention, GeneralCost};
use crate::residual::Residual;

/// Adds the term at some knots. The last argument says whether it counts per second.
type Add = dyn Fn(ProblemBuilder, Range<usize>, bool) -> ProblemBuilder + Send + Sync;

/// One term of a problem's cost. The static methods make the usual ones, each `e @ weight @ e / 2` for some error `e`.
/// A weight is one number, a diagonal or a matrix.
///
/// `knots` says where a term applies: "all", "running" (all but the last), "last", one knot, or a range or slice. A term
/// that reads the control skips the last knot.
///
/// The constructor takes any `function(state)`, or with `uses_control` any `function(state, control)`, that returns a
/// number. `gradient` and `hessian` take the same arguments; finite differences stand in for either. `vectorized` and
/// `with_knot` are as for a `Residual`. A sum of squares solves faster as `Cost.residual`.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Cost {
    kind: &'static str,
    knots: Knots,
    is_per_second: bool,
    add: Arc<Add>,
}

impl Cost {
    pub fn of(kind: &'static str, knots: Knots, cost: impl ocp_core::Cost + Clone + 'static) -> Self {
        let add = move |builder: ProblemBuilder, knots, is_per_second| {
            if is_per_second { builder.cost_per_second(knots, cost.clone()) } else { builder.cost(knots, cost.clone()) }
        };
        Self { kind, knots, is_per_second: false, add: Arc::new(add) }
    }

    pub fn add_to(&self, builder: ProblemBuilder, horizon: usize) -> PyResult<ProblemBuilder> {
        Ok((self.add)(builder, self.knots.within(horizon)?, self.is_per_second))
    }
}

#[pymethods]
impl Cost {
    #[new]
    #[pyo3(signature = (function, *, gradient=None, hessian=None, uses_control=false, vectorized=false, with_knot=false, knots=Knots::ALL))]
    fn new(
        function: &Any<'_>,
        gradient: Option<&Any<'_>>,
        hessian: Option<&Any<'_>>,
        uses_control: bool,
        vectorized: bool,
        with_knot: bool,
        #[pyo3(from_py_with = Knots::read)] knots: Knots,
    ) -> PyResult<Self> {
        let convention = Convention { uses_control, vectorized, with_knot };
        let value = Callable::new("the cost's function", function, convention)?;
        let gradient = Callable::optional("the cost's `gradient`", gradient, convention)?;
        let hessian = Callable::optional("the cost's `hessian`", hessian, convention)?;
        Ok(Self::of("function", knots, GeneralCost::new(value, gradient, hessian)))
    }

    /// Weighs the state's distance from `target`.
    #[staticmethod]
    #[pyo3(signature = (*, target, weight, knots=Knots::ALL))]
    fn state(target: &Any<'_>, weight: &Any<'_>, #[pyo3(from_py_with = Knots::read)] knots: Knots) -> PyResult<Self> {
        Ok(Self::of("state", knots, StateCost::new(vector("the target", target)?, arrays::weight(weight)?)))
    }

    /// Weighs the control's distance from `target`, or from zero.
    #[staticmethod]
    #[pyo3(signature = (*, weight, target=None, knots=Knots::ALL))]
    fn control(
        weight: &Any<'_>,
        target: Option<&Any<'_>>,
        #[pyo3(from_py_with = Knots::read)] knots: Knots,
    ) -> PyResult<Self> {
        let mut cost = ControlCost::new(arrays::weight(weight)?);
        if let Some(target) = target {
            cost = cost.target(vector("the target", target)?);
        }
        Ok(Self::of("control", knots, cost))
    }

    /// Weighs a residual's distance from `target`, or from zero.
    #[staticmethod]
    #[pyo3(signature = (residual, *, weight, target=None, knots=Knots::ALL))]
    fn residual(
        residual: &Residual,
        weight: &Any<'_>,
        target: Option<&Any<'_>>,
        #[pyo3(from_py_with = Knots::read)] knots: Knots,
    ) -> PyResult<Self> {
        let residual = residual.instance();
        let target = target.map_or(Ok(vec![0.0; residual.dim()]), |given| each("the target", given, residual.dim()))?;
        Ok(Self::of("residual", knots, ResidualCost::new(residual, arrays::weight(weight)?).target(target)))
    }

    /// Weighs how far the body comes within `margin` metres of an obstacle. `Constraint.clearance` is the hard form.
    #[staticmethod]
    #[pyo3(signature = (body, *, margin, weight, knots=Knots::ALL))]
    fn obstacles(
        body: &Body,
        #[pyo3(from_py_with = number)] margin: f64,
        #[pyo3(from_py_with = number)] weight: f64,
        #[pyo3(from_py_with = Knots::read)] knots: Knots,
    ) -> Self {
        Self::of("obstacles", knots, ObstacleCost::new(body.0.clone(), margin, weight))
    }

    /// `gradient @ z + z @ hessian @ z / 2`, where `z` is the state and then the control.
    #[staticmethod]
    #[pyo3(signature = (hessian, *, gradient=None, knots=Knots::ALL))]
    fn quadratic(
        hessian: &Any<'_>,
        gradient: Option<&Any<'_>>,
        #[pyo3(from_py_with = Knots::read)] knots: Knots,
    ) -> PyResult<Self> {
        let hessian = matrix("the Hessian", hessian)?;
        let gradient = gradient.map_or(Ok(vec![0.0; hessian.nrows()]), |given| vector("the gradient", given))?;
        Ok(Self::of("quadratic", knots, QuadraticCost::new(hessian, gradient)))
    }

    /// `weight` times the duration, for a problem with a `free_duration`.
    #[staticmethod]
    #[pyo3(signature = (weight=1.0))]
    fn duration(#[pyo3(from_py_with = number)] weight: f64) -> Self {
        let add = move |builder: ProblemBuilder, _, _| builder.duration_cost(weight);
        Self { kind: "duration", knots: Knots::ALL, is_per_second: true, add: Arc::new(add) }
    }

    /// The same term times the seconds of each step: an integral over time, which keeps its meaning under a free duration.
    fn per_second(&self) -> PyResult<Self> {
        if self.is_per_second {
            return Err(crate::error::error("this cost counts per second already"));
        }
        Ok(Self { kind: self.kind, knots: self.knots, is_per_second: true, add: self.add.clone() })
    }

    fn __repr__(&self) -> String {
        format!("<Cost: {}, at {}>", self.kind, self.knots)
    }
}
