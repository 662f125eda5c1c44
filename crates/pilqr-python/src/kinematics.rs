//! The class `Kinematics`.

use std::collections::BTreeMap;
use std::sync::Arc;

use ocp_core::{Axis, KinematicsError, LinkTarget};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arm::Arm;
use crate::arrays::{Any, number, to_vector, type_name, vector, whole};
use crate::error::error;
use crate::nesting;
use crate::origin::UserFunction;
use crate::residual::Residual;

/// What a `Planner` needs to know of a robot that is not an `Arm`.
///
/// `axes` are the numbers of the state through which to search for a way round obstacles. Each is `(index, lower, upper)`,
/// or with the index of its rate `(index, lower, upper, rate)`. A bound may be infinite.
///
/// `links` gives a residual of x, y and z by name, for `Goal.link`. `solutions(positions, near, count)` is their inverse
/// kinematics. It gets a dict of positions by link, and returns up to `count` states of rest, the nearest to the state
/// `near` first. Without it, the solver is left to find one.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Kinematics(Arc<OfPython>);

struct OfPython {
    axes: Vec<Axis>,
    links: BTreeMap<String, Residual>,
    solutions: Option<UserFunction>,
}

fn axis(given: &Any<'_>) -> PyResult<Axis> {
    let refusal = || error("each axis must be (index, lower, upper), or (index, lower, upper, rate)");
    let parts: Vec<Any<'_>> = given.extract().map_err(|_| refusal())?;
    let ([index, lower, upper] | [index, lower, upper, _]) = &parts[..] else { return Err(refusal()) };
    let mut axis = Axis::new(whole(index)?, number(lower)?, number(upper)?);
    axis.rate = parts.get(3).map(whole).transpose()?;
    Ok(axis)
}

/// From an `Arm`, a `Kinematics` or None.
pub fn read(given: Option<&Any<'_>>) -> PyResult<Arc<dyn ocp_core::Kinematics>> {
    let Some(given) = given else { return Ok(Arc::new(Vec::new())) };
    match (given.cast::<Arm>(), given.cast::<Kinematics>()) {
        (Ok(arm), _) => Ok(Arc::new(arm.get().0.clone())),
        (_, Ok(own)) => Ok(own.get().0.clone()),
        _ => {
            Err(PyTypeError::new_err(format!("`kinematics` must be an Arm or a Kinematics, not {}", type_name(given))))
        }
    }
}

#[pymethods]
impl Kinematics {
    #[new]
    #[pyo3(signature = (axes, *, links=None, solutions=None))]
    fn new(
        axes: Vec<Any<'_>>,
        links: Option<BTreeMap<String, Py<Residual>>>,
        solutions: Option<Any<'_>>,
    ) -> PyResult<Self> {
        if solutions.as_ref().is_some_and(|function| !function.is_callable()) {
            return Err(PyTypeError::new_err("`solutions` must be a function"));
        }
        let axes = axes.iter().map(axis).collect::<PyResult<_>>()?;
        let links = links.into_iter().flatten().map(|(name, link)| (name, link.get().clone())).collect();
        Ok(Self(Arc::new(OfPython { axes, links, solutions: solutions.as_ref().map(UserFunction::new) })))
    }

    fn __repr__(&self) -> String {
        format!("<Kinematics: {} axes, {} links>", self.0.axes.len(), self.0.links.len())
    }
}

impl ocp_core::Kinematics for OfPython {
    fn axes(&self) -> Vec<Axis> {
        self.axes.clone()
    }

    fn link_position(&self, link: &str) -> Result<Arc<dyn ocp_core::Residual>, KinematicsError> {
        let unknown = || format!("there is no link `{link}`; add it to the `links` of the planner's `Kinematics`");
        Ok(self.links.get(link).ok_or_else(unknown)?.instance())
    }

    fn solutions(
        &self,
        targets: &[LinkTarget<'_>],
        near: &[f64],
        count: usize,
    ) -> Result<Option<Vec<Vec<f64>>>, KinematicsError> {
        let Some(function) = &self.solutions else { return Ok(None) };
        let call = |py: Python<'_>| -> PyResult<Vec<Vec<f64>>> {
            let positions = PyDict::new(py);
            for target in targets {
                positions.set_item(target.link, to_vector(py, &target.position.unwrap_or_default()))?;
            }
            let found = nesting::call(|| function.bind(py)?.call1((positions, to_vector(py, near), count)))?;
            found.try_iter()?.take(count).map(|state| vector("a state from `solutions`", &state?)).collect()
        };
        Ok(Some(Python::attach(call)?))
    }
}
