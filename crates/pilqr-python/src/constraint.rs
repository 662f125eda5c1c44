//! The class `Constraint`.

use ocp_core::ProblemBuilder;
use pyo3::prelude::*;
use robots::Quadcopter;

use crate::arrays::{Any, each, number};
use crate::body::Body;
use crate::error::{OrRaise, error};
use crate::knots::Knots;
use crate::residual::Residual;

/// Keeps a residual between `lower` and `upper`, or at `equal`. Each is one number, or one for each row. A violation
/// reports `name`. `knots` is as for a `Cost`.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Constraint {
    name: String,
    knots: Knots,
    constraint: ocp_core::Constraint,
}

impl Constraint {
    pub fn of(name: &str, knots: Knots, constraint: ocp_core::Constraint) -> Self {
        Self { name: name.into(), knots, constraint }
    }

    /// For a planner's request, which has no knots to choose among.
    pub fn throughout(&self) -> PyResult<ocp_core::Constraint> {
        if self.knots != Knots::ALL {
            let remedy = "leave its `knots` out, or build a `Problem` and call `Planner.solve`";
            return Err(error(format_args!("the constraint `{}` must hold at every knot; {remedy}", self.name)));
        }
        Ok(self.constraint.clone())
    }

    pub fn add_to(&self, builder: ProblemBuilder, horizon: usize) -> PyResult<ProblemBuilder> {
        Ok(builder.constraint(self.knots.within(horizon)?, self.constraint.clone()))
    }
}

#[pymethods]
impl Constraint {
    #[new]
    #[pyo3(signature = (residual, *, lower=None, upper=None, equal=None, name="constraint", knots=Knots::ALL))]
    fn new(
        residual: &Residual,
        lower: Option<&Any<'_>>,
        upper: Option<&Any<'_>>,
        equal: Option<&Any<'_>>,
        name: &str,
        #[pyo3(from_py_with = Knots::read)] knots: Knots,
    ) -> PyResult<Self> {
        if equal.is_some() == (lower.is_some() || upper.is_some()) {
            return Err(error("a constraint needs `equal`, or else `lower`, `upper` or both"));
        }
        let residual = residual.instance();
        let dim = residual.dim();
        let lower =
            lower.or(equal).map_or(Ok(vec![f64::NEG_INFINITY; dim]), |given| each("the lower bound", given, dim))?;
        let upper =
            upper.or(equal).map_or(Ok(vec![f64::INFINITY; dim]), |given| each("the upper bound", given, dim))?;
        Ok(Self::of(name, knots, ocp_core::Constraint::between(name, residual, lower, upper)))
    }

    /// Keeps `margin` metres between the body and every obstacle, also those that a tracker adds later.
    #[staticmethod]
    #[pyo3(signature = (body, *, margin, knots=Knots::ALL))]
    fn clearance(
        body: &Body,
        #[pyo3(from_py_with = number)] margin: f64,
        #[pyo3(from_py_with = Knots::read)] knots: Knots,
    ) -> Self {
        Self::of("clearance", knots, ocp_core::Constraint::clearance(body.0.clone(), margin))
    }

    /// Keeps a quadcopter's thrust within `angle` radians of the vertical.
    #[staticmethod]
    #[pyo3(signature = (angle, *, knots=Knots::ALL))]
    fn tilt(
        #[pyo3(from_py_with = number)] angle: f64,
        #[pyo3(from_py_with = Knots::read)] knots: Knots,
    ) -> PyResult<Self> {
        ocp_core::validate::ensure_positive("the angle", angle).or_raise()?;
        Ok(Self::of("tilt", knots, Quadcopter::tilt_limit(angle)))
    }

    fn __repr__(&self) -> String {
        format!("<Constraint: {}, at {}>", self.name, self.knots)
    }
}
