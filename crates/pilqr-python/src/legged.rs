//! The classes `Legged` and `Contacts`.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};
use robots::{Foot, FrictionCone, Pose};

use crate::arm::Arm;
use crate::arrays::{Any, Vector, fixed, number, rotation, to_vector, vector, whole};
use crate::constraint::Constraint;
use crate::cost::Cost;
use crate::dynamics::Dynamics;
use crate::error::{OrRaise, error};
use crate::knots::Knots;
use crate::residual::Residual;

const LEVEL: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

/// An `Arm` with its root link, the base, set free. `feet` names the links that can touch the ground; by default they are
/// guessed. With a `sole` of half a length and half a width, they are flat.
///
/// Its state is the base's position and quaternion, the joints, the base's linear and angular velocity in its own axes, and
/// the joints' velocities. In gains and covariances, a step of the position is in the base's axes too. For a gait, write a
/// scenario.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Legged(robots::Legged);

#[pymethods]
impl Legged {
    #[new]
    #[pyo3(signature = (arm, feet=None, *, sole=None, contact_damping=None))]
    fn new(
        arm: &Arm,
        feet: Option<Vec<String>>,
        sole: Option<&Any<'_>>,
        contact_damping: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let mut feet = match feet {
            Some(links) => links.iter().map(|link| Foot::point(link)).collect(),
            None => Foot::find(&arm.0).or_raise()?,
        };
        if let Some(sole) = sole.map(|sole| fixed("the sole", sole)).transpose()? {
            feet.iter_mut().for_each(|foot| foot.sole = Some(sole));
        }
        let robot = robots::Legged::new(arm.0.clone(), feet).or_raise()?;
        match contact_damping {
            Some(rate) => robot.with_contact_damping(number(rate)?).map(Self).or_raise(),
            None => Ok(Self(robot)),
        }
    }

    /// The bundled quadruped, which has the figures of Solo12.
    #[staticmethod]
    fn quadruped() -> Self {
        Self(robots::Legged::quadruped())
    }

    /// The same tree with its base held still. It has the joints, in the order of the state.
    #[getter]
    fn arm(&self) -> Arm {
        Arm(self.0.arm().clone())
    }

    /// The links that are its feet.
    #[getter]
    fn feet(&self) -> Vec<&str> {
        self.0.feet().iter().map(|foot| foot.link.as_str()).collect()
    }

    /// In kilograms.
    #[getter]
    fn mass(&self) -> f64 {
        self.0.mass()
    }

    /// A state of standing at the origin, on bent legs, with the feet at z = 0.
    fn standing_state<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py>> {
        Ok(to_vector(py, &self.0.standing_state().or_raise()?))
    }

    /// The position and the quaternion of a link in the world.
    fn pose<'py>(&self, py: Python<'py>, link: &str, state: &Any<'_>) -> PyResult<(Vector<'py>, Vector<'py>)> {
        let pose = self.0.pose(link, &vector("the state", state)?).or_raise()?;
        Ok((to_vector(py, &pose.position), to_vector(py, &pose.orientation)))
    }

    /// The position of a link's origin in the world.
    fn position(&self, link: &str) -> PyResult<Residual> {
        self.0.position(link).map(Residual::of).or_raise()
    }

    /// How far a link is from a pose: the offset of its position, then a rotation vector. It is level by default.
    #[pyo3(signature = (link, *, position, orientation=None, rpy=None))]
    fn pose_error(
        &self,
        link: &str,
        position: &Any<'_>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
    ) -> PyResult<Residual> {
        let target = Pose {
            position: fixed("the position", position)?,
            orientation: rotation(orientation, rpy)?.unwrap_or(LEVEL),
        };
        self.0.pose_error(link, target).map(Residual::of).or_raise()
    }

    /// The centre of mass in the world.
    fn centre_of_mass(&self) -> Residual {
        Residual::of(self.0.centre_of_mass())
    }

    /// Puts its feet on a schedule: a dict that says, for each foot, whether it touches at each step of the horizon. A
    /// list of one entry holds throughout. By default every foot always touches.
    #[pyo3(signature = (dt, schedule=None))]
    fn contacts(
        &self,
        #[pyo3(from_py_with = number)] dt: f64,
        schedule: Option<&Bound<'_, PyMapping>>,
    ) -> PyResult<Contacts> {
        let feet = self.feet();
        let mut lists = vec![if schedule.is_some() { Vec::new() } else { vec![true] }; feet.len()];
        for item in schedule.map(|schedule| schedule.items()).transpose()?.iter().flatten() {
            let (link, marks): (String, Any<'_>) = item.extract()?;
            let unknown = || robots::Error::unknown("foot", &link, feet.iter().copied());
            let foot = feet.iter().position(|foot| *foot == link).ok_or_else(unknown).or_raise()?;
            let marks = vector(&format!("the schedule of `{link}`"), &marks)?;
            if let Some(knot) = marks.iter().position(|mark| ![0.0, 1.0].contains(mark)) {
                return Err(error(format_args!("the schedule of `{link}` is neither true nor false at knot {knot}")));
            }
            lists[foot] = marks.iter().map(|mark| *mark == 1.0).collect();
        }
        self.0.contacts(dt, lists).map(Contacts).or_raise()
    }

    fn __repr__(&self) -> String {
        format!("<Legged {}: {}>", self.0.arm().urdf().name(), self.feet().join(", "))
    }
}

/// A legged robot with its feet on a schedule. Make one with `Legged.contacts`, or take a scenario's.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Contacts(pub robots::Contacts);

fn cone(friction: f64, least_force: f64) -> FrictionCone {
    let mut cone = FrictionCone::new(friction);
    cone.least_force = least_force;
    cone
}

#[pymethods]
impl Contacts {
    /// The robot.
    #[getter]
    fn robot(&self) -> Legged {
        Legged(self.0.robot().clone())
    }

    /// For a `Problem`. Its controls are the joints' torques.
    #[getter]
    fn dynamics(&self) -> Dynamics {
        Dynamics(Arc::new(self.0.clone()))
    }

    /// A foot's force on the robot in the world's axes, and for a flat foot then its moment.
    fn force(&self, foot: &str) -> PyResult<Residual> {
        self.0.force(foot).map(Residual::of).or_raise()
    }

    /// The same as numbers, for each foot that touches in the step from a knot.
    fn forces<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = whole)] knot: usize,
        state: &Any<'_>,
        torque: &Any<'_>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (_, all) =
            self.0.forward_dynamics(knot, &vector("the state", state)?, &vector("the torque", torque)?).or_raise()?;
        let (forces, mut rest) = (PyDict::new(py), &all[..]);
        for (index, foot) in self.0.robot().feet().iter().enumerate() {
            let own;
            (own, rest) = rest.split_at(if foot.sole.is_some() { 6 } else { 3 });
            if self.0.touches(index, knot) {
                forces.set_item(&foot.link, to_vector(py, own))?;
            }
        }
        Ok(forces)
    }

    /// The rate of change of the state's velocities.
    fn acceleration<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = whole)] knot: usize,
        state: &Any<'_>,
        torque: &Any<'_>,
    ) -> PyResult<Vector<'py>> {
        let found = self.0.forward_dynamics(knot, &vector("the state", state)?, &vector("the torque", torque)?);
        Ok(to_vector(py, &found.or_raise()?.0))
    }

    /// The torques that come nearest to holding it still with the contacts of a knot, as a first guess.
    fn quasi_static<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = whole)] knot: usize,
        state: &Any<'_>,
    ) -> PyResult<Vector<'py>> {
        Ok(to_vector(py, &self.0.quasi_static(knot, &vector("the state", state)?).or_raise()?))
    }

    /// Weighs each force's excess over a friction pyramid about the world's z. A flat foot must also not tip or twist.
    #[pyo3(signature = (friction, *, weight, least_force=0.0))]
    fn cone_cost(
        &self,
        #[pyo3(from_py_with = number)] friction: f64,
        #[pyo3(from_py_with = number)] weight: f64,
        #[pyo3(from_py_with = number)] least_force: f64,
    ) -> PyResult<Cost> {
        Ok(Cost::of("friction cone", Knots::ALL, self.0.cone_cost(cone(friction, least_force), weight).or_raise()?))
    }

    /// The same as a hard limit.
    #[pyo3(signature = (friction, *, least_force=0.0))]
    fn cone_constraint(
        &self,
        #[pyo3(from_py_with = number)] friction: f64,
        #[pyo3(from_py_with = number)] least_force: f64,
    ) -> PyResult<Constraint> {
        Ok(Constraint::of("friction cone", Knots::ALL, self.0.cone_constraint(cone(friction, least_force)).or_raise()?))
    }

    fn __repr__(&self) -> String {
        format!("<Contacts of {}>", self.0.robot().arm().urdf().name())
    }
}
