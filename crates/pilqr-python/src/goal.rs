//! The class `Goal`.

use ocp_core::LinkTarget;
use pyo3::prelude::*;

use crate::arrays::{Any, fixed, number, rotation, vector, wholes};

/// Where a plan should end: in a state, or at rest with a link at a target.
///
/// `tolerance` is how far it may end from that: a link in metres and in radians, and each number of a state in its unit.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Goal(pub ocp_plan::Goal);

fn target<'a>(
    link: &'a str,
    position: Option<&Any<'_>>,
    orientation: Option<&Any<'_>>,
    rpy: Option<&Any<'_>>,
) -> PyResult<LinkTarget<'a>> {
    let position = position.map(|position| fixed("the position", position)).transpose()?;
    Ok(LinkTarget { link, position, orientation: rotation(orientation, rpy)? })
}

#[pymethods]
impl Goal {
    /// A whole state, velocities included. With `only`, just those entries of its tangent count, and the rest are free.
    #[staticmethod]
    #[pyo3(signature = (state, *, only=None, tolerance=0.001))]
    fn state(state: &Any<'_>, only: Option<&Any<'_>>, #[pyo3(from_py_with = number)] tolerance: f64) -> PyResult<Self> {
        let goal = ocp_plan::Goal::state(vector("the goal's state", state)?).tolerance(tolerance);
        let Some(only) = only else { return Ok(Self(goal)) };
        Ok(Self(goal.only(wholes(only)?.into_iter().map(|row| (row..row.saturating_add(1), tolerance)))))
    }

    /// A link at a position, an orientation or both. The orientation is a quaternion x y z w, or roll, pitch and yaw.
    #[staticmethod]
    #[pyo3(signature = (link, *, position=None, orientation=None, rpy=None, tolerance=0.001))]
    fn link(
        link: &str,
        position: Option<&Any<'_>>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
        #[pyo3(from_py_with = number)] tolerance: f64,
    ) -> PyResult<Self> {
        Ok(Self(ocp_plan::Goal::links([target(link, position, orientation, rpy)?]).tolerance(tolerance)))
    }

    /// The same goal, with a target for one more link.
    #[pyo3(signature = (link, *, position=None, orientation=None, rpy=None))]
    fn and_link(
        &self,
        link: &str,
        position: Option<&Any<'_>>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        Ok(Self(self.0.clone().and_links([target(link, position, orientation, rpy)?])))
    }

    /// Any one of some goals, such as the grasps of a part. `Planned.chosen` says which was met. Under jerk control that is
    /// the quickest to reach that the planner finds, and otherwise the first that it can plan for.
    #[staticmethod]
    fn any_of(goals: Vec<PyRef<'_, Self>>) -> Self {
        Self(ocp_plan::Goal::any_of(goals.iter().map(|goal| goal.0.clone())))
    }

    /// The same goal, but that the link which was named last may end turned by any angle about one of its own axes.
    fn free_axis(&self, axis: &Any<'_>) -> PyResult<Self> {
        Ok(Self(self.0.clone().free_axis(fixed("the axis", axis)?)))
    }

    fn __repr__(&self) -> String {
        format!("<{:?}>", self.0)
    }
}
