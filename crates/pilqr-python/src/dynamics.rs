//! The class `Dynamics`.

use std::sync::Arc;

use ocp_core::validate::{ensure_positive, ensure_vector};
use ocp_core::{Discretized, Integrator, LinearDynamics, Ode, Space, Uncertain};
use pyo3::prelude::*;
use robots::{Attitude, Bicopter, Pendulum, Quadcopter, Unicycle};

use crate::arrays::{Any, dimension, each, fixed_or, matrix, number, wholes};
use crate::error::{OrRaise, choose, error};
use crate::models::{Callable, Convention, Function, InBulk, Motion, Robot};

/// How a robot moves from one knot to the next.
///
/// `step(state, control)` returns the next state. `jacobian(state, control)` returns its derivative, with a column for
/// each tangent dimension of the state and then each control; without one, finite differences are used. `angles` and
/// `quaternions` list the indices in the state at which those start. `rest_control` keeps the robot still.
/// `uncertain` gives a standard deviation for each of the problem's parameters that an adaptive tracker should estimate.
///
/// With `vectorized`, both functions get a row for each of many knots, and return a result for each. With `with_knot`,
/// they get a `Knot` as a last argument.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Dynamics(pub Arc<dyn ocp_core::Dynamics>);

pub fn integrator_named(name: &str) -> PyResult<Integrator> {
    use Integrator::{Euler, Rk4, SemiImplicitEuler};
    choose("integrator", name, &[("euler", Euler), ("semi-implicit-euler", SemiImplicitEuler), ("rk4", Rk4)])
}

fn space(dim: usize, angles: Option<&Any<'_>>, quaternions: Option<&Any<'_>>) -> PyResult<Space> {
    let (angles, quaternions) = (angles.map_or(Ok(Vec::new()), wholes)?, quaternions.map_or(Ok(Vec::new()), wholes)?);
    let (mut space, mut index, mut placed) = (Space::euclidean(0), 0, 0);
    while index < dim {
        let (is_quaternion, is_angle) = (quaternions.contains(&index), angles.contains(&index));
        placed += usize::from(is_quaternion || is_angle);
        index += if is_quaternion { 4 } else { 1 };
        space = match (is_quaternion, is_angle) {
            (true, _) => space.rotation(),
            (_, true) => space.angle(),
            _ => space.vector(1),
        };
    }
    if index != dim || placed != angles.len() + quaternions.len() {
        return Err(error(format_args!(
            "`angles` and `quaternions` must lie within the state's {dim} numbers, and not overlap"
        )));
    }
    Ok(space)
}

fn motion(
    robot: Robot,
    function: &Any<'_>,
    jacobian: Option<&Any<'_>>,
    vectorized: bool,
    with_knot: bool,
) -> PyResult<Motion> {
    ensure_positive("the time step", robot.dt).or_raise()?;
    ensure_vector("the rest control", &robot.rest_control, robot.control_dim).or_raise()?;
    let convention = Convention { uses_control: true, vectorized, with_knot };
    let value = Callable::new("the dynamics' function", function, convention)?;
    let jacobian = Callable::optional("the dynamics' `jacobian`", jacobian, convention)?;
    let dim = ocp_core::StateSpace::dim(&robot.space);
    Ok(Motion { robot, function: Arc::new(Function::new(value, jacobian, dim)) })
}

fn rest(given: Option<&Any<'_>>, control_dim: usize) -> PyResult<Vec<f64>> {
    given.map_or(Ok(vec![0.0; control_dim]), |given| each("the rest control", given, control_dim))
}

/// Their values come from the problem's parameters.
fn uncertain_parameters(given: Option<&Any<'_>>) -> PyResult<Vec<Uncertain>> {
    let spreads = crate::options::parameters(given)?.into_iter();
    Ok(spreads.map(|(name, std_dev)| Uncertain::new(&name, vec![0.0; std_dev.len()], std_dev)).collect())
}

fn discretized(model: impl Ode, dt: f64, integrator: &str) -> PyResult<Dynamics> {
    Ok(Dynamics(Arc::new(Discretized::new(model, dt, integrator_named(integrator)?).or_raise()?)))
}

#[pymethods]
impl Dynamics {
    #[new]
    #[pyo3(signature = (step, *, state_dim, control_dim, dt, jacobian=None, angles=None, quaternions=None, rest_control=None, uncertain=None, vectorized=false, with_knot=false))]
    fn new(
        step: &Any<'_>,
        #[pyo3(from_py_with = dimension)] state_dim: usize,
        #[pyo3(from_py_with = dimension)] control_dim: usize,
        #[pyo3(from_py_with = number)] dt: f64,
        jacobian: Option<&Any<'_>>,
        angles: Option<&Any<'_>>,
        quaternions: Option<&Any<'_>>,
        rest_control: Option<&Any<'_>>,
        uncertain: Option<&Any<'_>>,
        vectorized: bool,
        with_knot: bool,
    ) -> PyResult<Self> {
        let robot = Robot {
            space: space(state_dim, angles, quaternions)?,
            control_dim,
            rest_control: rest(rest_control, control_dim)?,
            uncertain: uncertain_parameters(uncertain)?,
            dt,
        };
        let motion = motion(robot, step, jacobian, vectorized, with_knot)?;
        Ok(Self(Arc::new(InBulk { function: motion.function.clone(), dynamics: motion })))
    }

    /// From a differential equation: `rate(state, control)` returns the time derivative of each number of the state, and
    /// `jacobian` has a column for each of those numbers and then each control. `integrator` is "rk4", "euler" or
    /// "semi-implicit-euler". The other arguments are those of `Dynamics`.
    #[staticmethod]
    #[pyo3(signature = (rate, *, state_dim, control_dim, dt, integrator="rk4", jacobian=None, angles=None, quaternions=None, rest_control=None, uncertain=None, vectorized=false, with_knot=false))]
    fn from_ode(
        rate: &Any<'_>,
        #[pyo3(from_py_with = dimension)] state_dim: usize,
        #[pyo3(from_py_with = dimension)] control_dim: usize,
        #[pyo3(from_py_with = number)] dt: f64,
        integrator: &str,
        jacobian: Option<&Any<'_>>,
        angles: Option<&Any<'_>>,
        quaternions: Option<&Any<'_>>,
        rest_control: Option<&Any<'_>>,
        uncertain: Option<&Any<'_>>,
        vectorized: bool,
        with_knot: bool,
    ) -> PyResult<Self> {
        let robot = Robot {
            space: space(state_dim, angles, quaternions)?,
            control_dim,
            rest_control: rest(rest_control, control_dim)?,
            uncertain: uncertain_parameters(uncertain)?,
            dt,
        };
        let motion = motion(robot, rate, jacobian, vectorized, with_knot)?;
        let function = motion.function.clone();
        let dynamics = Discretized::new(motion, dt, integrator_named(integrator)?).or_raise()?;
        Ok(Self(Arc::new(InBulk { dynamics, function })))
    }

    /// The next state is `a @ state + b @ control`.
    #[staticmethod]
    fn linear(a: &Any<'_>, b: &Any<'_>, #[pyo3(from_py_with = number)] dt: f64) -> PyResult<Self> {
        Ok(Self(Arc::new(LinearDynamics::new(matrix("A", a)?, matrix("B", b)?, dt).or_raise()?)))
    }

    /// A rigid body with four rotors. The state is position, velocity, attitude and body rates. Each control is a rotor's
    /// thrust less the hover thrust. `attitude` is "euler", "quaternion" (x y z w) or "paper".
    #[staticmethod]
    #[pyo3(signature = (dt, *, attitude="euler", mass=None, inertia=None, gravity=None, drag=None, arm_length=None, yaw_torque=None))]
    fn quadcopter(
        #[pyo3(from_py_with = number)] dt: f64,
        attitude: &str,
        mass: Option<f64>,
        inertia: Option<&Any<'_>>,
        gravity: Option<f64>,
        drag: Option<f64>,
        arm_length: Option<f64>,
        yaw_torque: Option<f64>,
    ) -> PyResult<Self> {
        let attitudes = [("euler", Attitude::Euler), ("quaternion", Attitude::Quaternion), ("paper", Attitude::Paper)];
        let mut body = Quadcopter::default();
        body.mass = mass.unwrap_or(body.mass);
        body.inertia = fixed_or("the inertia", inertia, body.inertia)?;
        body.gravity = gravity.unwrap_or(body.gravity);
        body.drag = drag.unwrap_or(body.drag);
        body.arm_length = arm_length.unwrap_or(body.arm_length);
        body.yaw_torque = yaw_torque.unwrap_or(body.yaw_torque);
        Ok(Self(Arc::new(body.dynamics(choose("attitude", attitude, &attitudes)?, dt).or_raise()?)))
    }

    /// The state is the angle from upright, and its rate. The control is a torque.
    #[staticmethod]
    #[pyo3(signature = (dt, *, integrator="euler"))]
    fn pendulum(#[pyo3(from_py_with = number)] dt: f64, integrator: &str) -> PyResult<Self> {
        discretized(Pendulum::default(), dt, integrator)
    }

    /// The state is x, y and heading. The controls are speed and turn rate.
    #[staticmethod]
    #[pyo3(signature = (dt, *, integrator="euler"))]
    fn unicycle(#[pyo3(from_py_with = number)] dt: f64, integrator: &str) -> PyResult<Self> {
        discretized(Unicycle::default(), dt, integrator)
    }

    /// The state is x, height, tilt and their rates. Each control is a rotor's thrust less the hover thrust.
    #[staticmethod]
    #[pyo3(signature = (dt, *, integrator="euler"))]
    fn bicopter(#[pyo3(from_py_with = number)] dt: f64, integrator: &str) -> PyResult<Self> {
        discretized(Bicopter::default(), dt, integrator)
    }

    /// Seconds between knots.
    #[getter]
    fn dt(&self) -> f64 {
        self.0.time_step()
    }

    /// Numbers in a state.
    #[getter]
    fn state_dim(&self) -> usize {
        self.0.space().dim()
    }

    /// Numbers in a difference of states: one fewer for each quaternion. Gains and covariances have this size.
    #[getter]
    fn tangent_dim(&self) -> usize {
        self.0.space().tangent_dim()
    }

    /// Numbers in a control.
    #[getter]
    fn control_dim(&self) -> usize {
        self.0.control_dim()
    }

    fn __repr__(&self) -> String {
        format!("Dynamics(state_dim={}, control_dim={}, dt={})", self.state_dim(), self.control_dim(), self.dt())
    }
}
