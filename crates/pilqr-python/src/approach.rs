//! The class `Approach`, and the methods of `Body`.

use ocp_core::Scratch;
use ocp_core::validate::ensure_state;
use pyo3::prelude::*;

use crate::arrays::{Any, Matrix, number, rows, stack, vector};
use crate::body::Body;
use crate::error::OrRaise;
use crate::problem::Problem;
use crate::residual::Residual;
use crate::surface;

#[pymethods]
impl Body {
    #[new]
    fn new(spheres: Vec<(PyRef<'_, Residual>, f64)>) -> Self {
        let add = |body: ocp_core::Body, (centre, radius): &(PyRef<'_, Residual>, f64)| {
            body.sphere(centre.instance(), *radius)
        };
        Self(spheres.iter().fold(ocp_core::Body::new(), add))
    }

    /// A row of x, y, z and radius for each sphere, at a state of a problem's robot.
    fn spheres<'py>(&self, py: Python<'py>, problem: &Problem, state: &Any<'_>) -> PyResult<Matrix<'py>> {
        let (window, state, mut scratch) = (problem.0.window(), vector("the state", state)?, Scratch::new());
        ensure_state("the state", &state, problem.0.space()).or_raise()?;
        self.0.validate(problem.0.space(), problem.0.control_dim()).or_raise()?;
        let spheres = self.0.spheres(&window.knot(0, &state, &[]), &mut scratch);
        scratch.take_failure().or_raise()?;
        let rows: Vec<_> = spheres.into_iter().map(|([x, y, z], radius)| [x, y, z, radius]).collect();
        stack(py, rows.iter().map(|row| &row[..]))
    }

    /// How near it comes to a problem's obstacles, and to itself, on the whole motion through states from knot zero on.
    /// Each is None if there is nothing to be near.
    fn approaches(&self, problem: &Problem, states: &Any<'_>) -> PyResult<(Option<Approach>, Option<Approach>)> {
        let states = rows("the states", states)?;
        states.iter().try_for_each(|state| ensure_state("a state", state, problem.0.space())).or_raise()?;
        let found = self.0.approaches(&problem.0.window(), 0, states.iter().map(Vec::as_slice)).or_raise()?;
        Ok((found.obstacle.map(Approach::of), found.itself.map(Approach::of)))
    }

    /// The rows of a camera's cloud that are finite, and over `padding` metres from its spheres at a state of a problem's robot.
    #[pyo3(signature = (problem, state, points, *, padding))]
    fn without_own_points<'py>(
        &self,
        problem: &Problem,
        state: &Any<'py>,
        points: &Any<'_>,
        #[pyo3(from_py_with = number)] padding: f64,
    ) -> PyResult<Matrix<'py>> {
        let (py, state, mut points) = (state.py(), vector("the state", state)?, surface::cloud(points, None)?);
        py.detach(|| self.0.remove_own_points(&problem.0, &state, &mut points, padding)).or_raise()?;
        surface::to_rows(py, points)
    }

    fn __repr__(&self) -> String {
        format!("<Body: {} spheres>", self.0.sphere_count())
    }
}

/// The moment at which a link is nearest to something.
#[pyclass(module = "pilqr", frozen, get_all)]
pub struct Approach {
    /// Between the surfaces, in metres. It is negative in a collision.
    clearance: f64,
    /// When, in steps. It need not be whole.
    knot: f64,
    /// The place on the robot's surface.
    point: [f64; 3],
    /// The part of the robot.
    link: String,
    /// What it is near.
    other: String,
}

impl Approach {
    fn of(ocp_core::Approach { clearance, knot, point, link, other, .. }: ocp_core::Approach) -> Self {
        Self { clearance, knot, point, link, other }
    }
}

#[pymethods]
impl Approach {
    fn __repr__(&self) -> String {
        format!(
            "<Approach: {:.4} m between {} and {}, at knot {:.2}>",
            self.clearance, self.link, self.other, self.knot
        )
    }
}
