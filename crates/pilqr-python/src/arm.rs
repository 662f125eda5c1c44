//! The classes `Arm` and `Joint`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};
use robots::{JointLimits, Pose, Srdf, Urdf};

use crate::arrays::{Any, Matrix, Vector, fixed, fixed_or, number, rotation, to_matrix, to_vector, vector};
use crate::body::Body;
use crate::constraint::Constraint;
use crate::dynamics::{Dynamics, integrator_named};
use crate::error::{OrRaise, error, warn};
use crate::knots::Knots;
use crate::obstacle::Obstacle;
use crate::origin::reading;
use crate::residual::Residual;

/// A degree of freedom of an arm. A limit that the URDF does not give is infinite.
#[pyclass(module = "pilqr", frozen, get_all)]
pub struct Joint {
    /// Its name.
    name: String,
    /// "revolute", "continuous" or "prismatic".
    kind: String,
    /// The lowest position.
    lower: f64,
    /// The highest position.
    upper: f64,
    /// The highest speed.
    velocity: f64,
    /// The highest torque or force.
    effort: f64,
}

#[pymethods]
impl Joint {
    fn __repr__(&self) -> String {
        format!("<Joint {}: {}, {} to {}>", self.name, self.kind, self.lower, self.upper)
    }
}

/// A robot arm, or any tree with a fixed base, from a URDF file. Without one, it is the bundled Panda.
///
/// `tip` locks every joint that does not move that link. `locked`, `rotor_inertia` and, for a `Plant`, dry `friction`
/// give a number by joint name.
/// `damping` turns the URDF's damping on, and `soft_limits` those of its `safety_controller`. `joint_limits` is MoveIt's
/// `joint_limits.yaml`, which adds limits on acceleration and jerk.
///
/// Its state is the positions of its joints, then their velocities. Wherever a method takes a number for each joint, it
/// also takes a dict by joint name.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Arm(pub robots::Arm);

impl Arm {
    fn by_joint(&self, what: &str, values: &Any<'_>) -> PyResult<Vec<f64>> {
        if values.cast::<PyMapping>().is_err() {
            return vector(what, values);
        }
        let named = named_numbers(what, Some(values))?;
        self.0.in_joint_order(named.iter().map(|(name, value)| (name.as_str(), *value))).or_raise()
    }

    fn positions(&self, joints: &Any<'_>) -> PyResult<Vec<f64>> {
        self.by_joint("the joint positions", joints)
    }
}

fn named_numbers(what: &str, values: Option<&Any<'_>>) -> PyResult<BTreeMap<String, f64>> {
    let Some(values) = values else { return Ok(BTreeMap::new()) };
    let read = || values.cast::<PyMapping>()?.items()?.extract::<Vec<(String, f64)>>();
    read().map(BTreeMap::from_iter).map_err(|_| error(format_args!("{what} must be a dict of numbers by joint name")))
}

/// A scenario's `self_collision` is true or false, and Python would read True as one metre.
fn margin_between_links(given: &Any<'_>) -> PyResult<Option<f64>> {
    match given.extract::<bool>() {
        Ok(is_on) => Ok(is_on.then_some(0.005)),
        Err(_) => given.extract().map(Some),
    }
}

#[pymethods]
impl Arm {
    #[new]
    #[pyo3(signature = (urdf=None, *, tip=None, locked=None, rotor_inertia=None, friction=None, damping=false, gravity=None, soft_limits=false, joint_limits=None))]
    #[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        urdf: Option<PathBuf>,
        tip: Option<&str>,
        locked: Option<&Any<'_>>,
        rotor_inertia: Option<&Any<'_>>,
        friction: Option<&Any<'_>>,
        damping: bool,
        gravity: Option<&Any<'_>>,
        soft_limits: bool,
        joint_limits: Option<PathBuf>,
    ) -> PyResult<Self> {
        let read = || {
            Ok::<_, robots::Error>((
                urdf.map(Urdf::load).transpose()?,
                joint_limits.map(JointLimits::load).transpose()?,
            ))
        };
        let (urdf, joint_limits) = reading(read).or_raise()?;
        let (mut builder, default_tip) = match urdf {
            Some(urdf) => (urdf.arm(), None),
            None => (Urdf::panda().arm(), Some("panda_hand_tcp")),
        };
        if let Some(tip) = tip.or(default_tip) {
            builder = builder.chain_to(tip);
        }
        for (joint, value) in named_numbers("`locked`", locked)? {
            builder = builder.lock(&joint, value);
        }
        for (joint, value) in named_numbers("`rotor_inertia`", rotor_inertia)? {
            builder = builder.rotor_inertia(&joint, value);
        }
        for (joint, value) in named_numbers("`friction`", friction)? {
            builder = builder.friction(&joint, value);
        }
        if soft_limits {
            builder = builder.soft_limits();
        }
        if let Some(limits) = joint_limits {
            builder = builder.joint_limits(limits);
        }
        if damping {
            builder = builder.with_damping();
        }
        if let Some(gravity) = gravity {
            builder = builder.gravity(fixed("gravity", gravity)?);
        }
        Ok(Self(builder.build().or_raise()?))
    }

    /// The bundled Panda with its fingers closed: seven joints, and the tool point "panda_hand_tcp".
    #[staticmethod]
    fn panda() -> Self {
        Self(robots::Arm::panda())
    }

    /// Its degrees of freedom, in the order of the state.
    #[getter]
    fn joints(&self) -> Vec<Joint> {
        let convert = |joint: &robots::Joint| {
            let robots::Joint { lower, upper, velocity, effort, .. } = *joint;
            Joint {
                name: joint.name.clone(),
                kind: format!("{:?}", joint.kind).to_lowercase(),
                lower,
                upper,
                velocity,
                effort,
            }
        };
        self.0.joints().iter().map(convert).collect()
    }

    /// Their names. Other libraries may order the same URDF differently.
    #[getter]
    fn joint_names(&self) -> Vec<&str> {
        self.0.joints().iter().map(|joint| joint.name.as_str()).collect()
    }

    /// The name of every link, from the root.
    #[getter]
    fn link_names(&self) -> Vec<&str> {
        self.0.urdf().links().iter().map(|link| link.name.as_str()).collect()
    }

    /// What is suspect in the URDF, but usable.
    #[getter]
    fn warnings(&self) -> Vec<String> {
        [self.0.urdf().warnings(), self.0.warnings()].concat()
    }

    /// The state at these positions, at rest unless velocities are given.
    #[pyo3(signature = (joints, velocity=None))]
    fn state<'py>(&self, py: Python<'py>, joints: &Any<'_>, velocity: Option<&Any<'_>>) -> PyResult<Vector<'py>> {
        let mut state = self.0.rest_state(&self.positions(joints)?).or_raise()?;
        if let Some(velocity) = velocity {
            let (count, velocity) = (state.len() / 2, self.by_joint("the joint velocities", velocity)?);
            ocp_core::validate::ensure_vector("the list of joint velocities", &velocity, count).or_raise()?;
            state[count..].copy_from_slice(&velocity);
        }
        Ok(to_vector(py, &state))
    }

    /// A number for each joint, such as a control, as a dict by joint name.
    fn by_name<'py>(&self, py: Python<'py>, values: &Any<'_>) -> PyResult<Bound<'py, PyDict>> {
        let values = vector("the values", values)?;
        ocp_core::validate::ensure_len("the list of values", values.len(), self.0.joints().len()).or_raise()?;
        pyo3::types::IntoPyDict::into_py_dict(self.joint_names().into_iter().zip(values), py)
    }

    /// Dynamics with joint accelerations as controls. The URDF's position and velocity limits apply.
    fn kinematic(&self, #[pyo3(from_py_with = number)] dt: f64) -> PyResult<Dynamics> {
        Ok(Dynamics(Arc::new(self.0.kinematic(dt).or_raise()?)))
    }

    /// Dynamics with joint jerks as controls, for a `Planner` of shortest motions. The state is the positions, velocities
    /// and accelerations. `dt` is the step of a motion of a given duration, and of one in `whole_steps`.
    #[pyo3(signature = (dt=0.02))]
    fn jerk(&self, #[pyo3(from_py_with = number)] dt: f64) -> PyResult<Dynamics> {
        Ok(Dynamics(Arc::new(self.0.jerk(dt).or_raise()?)))
    }

    /// The constraint that keeps each joint's torque within its limit, for the dynamics of `jerk`. The default limits are the
    /// URDF's efforts. `payload` is in kilograms, at the tip.
    #[pyo3(signature = (limits=None, *, payload=0.0))]
    fn torque_limit(
        &self,
        limits: Option<&Any<'_>>,
        #[pyo3(from_py_with = number)] payload: f64,
    ) -> PyResult<Constraint> {
        let limits = limits.map(|limits| match limits.extract::<f64>() {
            Ok(for_all) => Ok(vec![for_all; self.0.joints().len()]),
            Err(_) => self.by_joint("the limits", limits),
        });
        let limits = limits.transpose()?;
        Ok(Constraint::of("joint torque", Knots::ALL, self.0.torque_limit(limits.as_deref(), payload).or_raise()?))
    }

    /// Dynamics with joint torques as controls. The URDF's effort limits apply too. `less_gravity` is for a robot that adds
    /// its own gravity torque to what it is sent, as libfranka does.
    #[pyo3(signature = (dt, *, integrator="semi-implicit-euler", less_gravity=false))]
    fn torque(
        &self,
        #[pyo3(from_py_with = number)] dt: f64,
        integrator: &str,
        less_gravity: bool,
    ) -> PyResult<Dynamics> {
        let integrator = integrator_named(integrator)?;
        if less_gravity {
            return Ok(Dynamics(Arc::new(self.0.torque_less_gravity(dt, integrator).or_raise()?)));
        }
        Ok(Dynamics(Arc::new(self.0.torque(dt, integrator).or_raise()?)))
    }

    /// The constraint that keeps each joint's acceleration within its limit, for the dynamics of `torque` with the same
    /// `less_gravity`.
    #[pyo3(signature = (limits, *, less_gravity=false))]
    fn acceleration_limit(&self, limits: &Any<'_>, less_gravity: bool) -> PyResult<Constraint> {
        let limits = self.by_joint("the limits", limits)?;
        Ok(Constraint::of("joint acceleration", Knots::ALL, self.0.acceleration_limit(&limits, less_gravity)))
    }

    /// The residual that is a link's orientation: a quaternion x y z w, of either sign.
    fn orientation(&self, link: &str) -> PyResult<Residual> {
        Ok(Residual::of(self.0.orientation(link).or_raise()?))
    }

    /// The residual that is the position of a link's origin, or of a point `offset` from it in the link's frame.
    #[pyo3(signature = (link, *, offset=None))]
    fn position(&self, link: &str, offset: Option<&Any<'_>>) -> PyResult<Residual> {
        Ok(Residual::of(self.0.point(link, fixed_or("the offset", offset, [0.0; 3])?).or_raise()?))
    }

    /// The residual that is a link's distance from a pose: the offset of its position, then a rotation vector. Give the
    /// orientation as a quaternion x y z w, or as roll, pitch and yaw.
    #[pyo3(signature = (link, *, position, orientation=None, rpy=None))]
    fn pose_error(
        &self,
        link: &str,
        position: &Any<'_>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
    ) -> PyResult<Residual> {
        let orientation = rotation(orientation, rpy)?.ok_or_else(|| error("a pose needs an `orientation` or `rpy`"))?;
        Ok(Residual::of(
            self.0.pose_error(link, Pose { position: fixed("the position", position)?, orientation }).or_raise()?,
        ))
    }

    /// Spheres of one radius along every link that moves.
    fn body(&self, #[pyo3(from_py_with = number)] radius: f64) -> PyResult<Body> {
        Ok(Body(self.0.body(radius).or_raise()?))
    }

    /// Spheres that contain the URDF's collision elements. A missing mesh gives a warning.
    ///
    /// `self_collision` is the margin to keep between links, or True for 5 mm. The file `srdf` may excuse some
    /// pairs. `held` has pairs of a link and an object that it holds, which is given as an obstacle in the link's frame.
    #[pyo3(signature = (*, self_collision=None, srdf=None, held=Vec::new()), text_signature = "($self, *, self_collision=None, srdf=None, held=...)")]
    fn shape(
        &self,
        py: Python<'_>,
        self_collision: Option<&Any<'_>>,
        srdf: Option<PathBuf>,
        held: Vec<(String, PyRef<'_, Obstacle>)>,
    ) -> PyResult<Body> {
        let mut shape = self.0.shape();
        if let Some(margin) = self_collision.map(margin_between_links).transpose()?.flatten() {
            shape = shape.self_collision(margin);
        }
        for (link, object) in &held {
            shape = shape.hold(link, object.0.shape(), object.0.position(0.0));
        }
        let build = || match srdf {
            Some(path) => shape.srdf(Srdf::load(path)?).build(),
            None => shape.build(),
        };
        let (body, warnings) = py.detach(|| reading(build)).or_raise()?;
        warn(py, warnings).map(|()| Body(body))
    }

    /// A link's position, and its orientation as a quaternion x y z w.
    fn pose<'py>(&self, py: Python<'py>, link: &str, joints: &Any<'_>) -> PyResult<(Vector<'py>, Vector<'py>)> {
        let pose = self.0.pose(link, &self.positions(joints)?).or_raise()?;
        Ok((to_vector(py, &pose.position), to_vector(py, &pose.orientation)))
    }

    /// The velocity of a link's origin for each joint, in the root's axes: three linear rows, then three angular.
    fn jacobian<'py>(&self, py: Python<'py>, link: &str, joints: &Any<'_>) -> PyResult<Matrix<'py>> {
        to_matrix(py, self.0.jacobian(link, &self.positions(joints)?).or_raise()?.as_ref())
    }

    /// Joint positions within the limits that put a link at a target. The search starts at `start`, and then covers
    /// the whole range.
    #[pyo3(signature = (link, *, position, start, orientation=None, rpy=None))]
    fn inverse_kinematics<'py>(
        &self,
        py: Python<'py>,
        link: &str,
        position: &Any<'_>,
        start: &Any<'_>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
    ) -> PyResult<Vector<'py>> {
        let (position, orientation, start) =
            (fixed("the position", position)?, rotation(orientation, rpy)?, self.positions(start)?);
        let found = py.detach(|| self.0.inverse_kinematics(link, position, orientation, &start));
        Ok(to_vector(py, &found.or_raise()?))
    }

    /// The mass matrix, with any rotor inertia.
    fn mass_matrix<'py>(&self, py: Python<'py>, joints: &Any<'_>) -> PyResult<Matrix<'py>> {
        to_matrix(py, self.0.mass_matrix(&self.positions(joints)?).or_raise()?.as_ref())
    }

    /// The torque that holds it still.
    fn gravity_torque<'py>(&self, py: Python<'py>, joints: &Any<'_>) -> PyResult<Vector<'py>> {
        Ok(to_vector(py, &self.0.gravity_torque(&self.positions(joints)?).or_raise()?))
    }

    /// The torque that gives an acceleration.
    fn inverse_dynamics<'py>(
        &self,
        py: Python<'py>,
        joints: &Any<'_>,
        velocity: &Any<'_>,
        acceleration: &Any<'_>,
    ) -> PyResult<Vector<'py>> {
        let velocity = self.by_joint("the joint velocities", velocity)?;
        let acceleration = self.by_joint("the joint accelerations", acceleration)?;
        Ok(to_vector(py, &self.0.inverse_dynamics(&self.positions(joints)?, &velocity, &acceleration).or_raise()?))
    }

    /// The acceleration that a torque gives.
    fn forward_dynamics<'py>(
        &self,
        py: Python<'py>,
        joints: &Any<'_>,
        velocity: &Any<'_>,
        torque: &Any<'_>,
    ) -> PyResult<Vector<'py>> {
        let velocity = self.by_joint("the joint velocities", velocity)?;
        let torque = self.by_joint("the joint torques", torque)?;
        Ok(to_vector(py, &self.0.forward_dynamics(&self.positions(joints)?, &velocity, &torque).or_raise()?))
    }

    fn __repr__(&self) -> String {
        format!("<Arm {}: {}>", self.0.urdf().name(), self.joint_names().join(", "))
    }
}
