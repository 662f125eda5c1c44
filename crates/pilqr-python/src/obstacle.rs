//! The class `Obstacle`.

use ocp_core::{Obstacles, Shape};
use pyo3::prelude::*;

use crate::arrays::{Any, Vector, fixed, fixed_or, number, rotation, rows, to_vector};
use crate::error::{OrRaise, error};

/// A shape that stands still or moves, without turning.
///
/// It is at `position` until `time`, in seconds since tick zero, and then moves at `velocity`. Or else it follows a
/// `path`: rows of time, x, y and z. Planar robots are at z = 0.
#[pyclass(module = "pilqr", frozen, eq)]
#[derive(PartialEq)]
pub struct Obstacle(pub ocp_core::Obstacle);

impl Obstacle {
    fn placed(
        shape: Shape,
        position: Option<&Any<'_>>,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let obstacle = match (position, velocity, path) {
            (Some(position), _, None) => {
                let velocity = fixed_or("the velocity", velocity, [0.0; 3])?;
                ocp_core::Obstacle::moving(shape, time, fixed("the position", position)?, velocity)
            }
            (None, None, Some(path)) => {
                let point = |row: &Vec<f64>| match row[..] {
                    [time, x, y, z] => Ok((time, [x, y, z])),
                    _ => Err(error("each row of a path needs four numbers: time, x, y and z")),
                };
                let points = rows("the path", path)?.iter().map(point).collect::<PyResult<Vec<_>>>()?;
                ocp_core::Obstacle::along(shape, &points).or_raise()?
            }
            _ => return Err(error("an obstacle needs a `position`, perhaps with a `velocity`, or else a `path`")),
        };
        // A set checks what it is given.
        Obstacles::with_capacity(1).add(obstacle).or_raise()?;
        Ok(Self(obstacle))
    }
}

pub fn set_of(obstacles: &[PyRef<'_, Obstacle>], spare_slots: usize) -> PyResult<Obstacles> {
    const MOST_SPARE_SLOTS: usize = 10_000;
    if spare_slots > MOST_SPARE_SLOTS {
        return Err(error(format_args!("there are too many spare slots: the limit is {MOST_SPARE_SLOTS}")));
    }
    let mut set = Obstacles::with_capacity(obstacles.len() + spare_slots);
    for obstacle in obstacles {
        set.add(obstacle.0).or_raise()?;
    }
    Ok(set)
}

#[pymethods]
impl Obstacle {
    /// A ball.
    #[staticmethod]
    #[pyo3(signature = (position=None, *, radius, velocity=None, time=0.0, path=None))]
    fn sphere(
        position: Option<&Any<'_>>,
        #[pyo3(from_py_with = number)] radius: f64,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        Self::placed(Shape::Sphere { radius }, position, velocity, time, path)
    }

    /// Everything within `radius` of the segment from `position - half_axis` to `position + half_axis`.
    #[staticmethod]
    #[pyo3(signature = (position=None, *, half_axis, radius, velocity=None, time=0.0, path=None))]
    fn capsule(
        position: Option<&Any<'_>>,
        half_axis: &Any<'_>,
        #[pyo3(from_py_with = number)] radius: f64,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        Self::placed(
            Shape::Capsule { half_axis: fixed("`half_axis`", half_axis)?, radius },
            position,
            velocity,
            time,
            path,
        )
    }

    /// A can with flat ends, at `position - half_axis` and `position + half_axis`.
    #[staticmethod]
    #[pyo3(signature = (position=None, *, half_axis, radius, velocity=None, time=0.0, path=None))]
    fn cylinder(
        position: Option<&Any<'_>>,
        half_axis: &Any<'_>,
        #[pyo3(from_py_with = number)] radius: f64,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        Self::placed(
            Shape::Cylinder { half_axis: fixed("`half_axis`", half_axis)?, radius },
            position,
            velocity,
            time,
            path,
        )
    }

    /// A cuboid, turned by a quaternion x y z w or by roll, pitch and yaw.
    #[staticmethod]
    #[pyo3(name = "box", signature = (position=None, *, half_size, orientation=None, rpy=None, velocity=None, time=0.0, path=None))]
    fn cuboid(
        position: Option<&Any<'_>>,
        half_size: &Any<'_>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let orientation = rotation(orientation, rpy)?.unwrap_or([0.0, 0.0, 0.0, 1.0]);
        Self::placed(
            Shape::Box { half_size: fixed("`half_size`", half_size)?, orientation },
            position,
            velocity,
            time,
            path,
        )
    }

    /// A floor or a wall through `position`. `normal` points into free space.
    #[staticmethod]
    #[pyo3(signature = (position=None, *, normal, velocity=None, time=0.0, path=None))]
    fn half_space(
        position: Option<&Any<'_>>,
        normal: &Any<'_>,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        Self::placed(Shape::HalfSpace { normal: fixed("the normal", normal)? }, position, velocity, time, path)
    }

    /// Where it is at a time.
    #[pyo3(signature = (time=0.0))]
    fn position<'py>(&self, py: Python<'py>, time: f64) -> PyResult<Vector<'py>> {
        ocp_core::validate::ensure_finite("the time", &[time]).or_raise()?;
        Ok(to_vector(py, &self.0.position(time)))
    }

    /// The distance from its surface to a point at a time. It is negative inside.
    #[pyo3(signature = (point, time=0.0))]
    fn distance(&self, point: &Any<'_>, time: f64) -> PyResult<f64> {
        let [x, y, z] = fixed("the point", point)?;
        ocp_core::validate::ensure_finite("the point or the time", &[x, y, z, time]).or_raise()?;
        Ok(self.0.distance([x, y, z], time).0)
    }

    fn __repr__(&self) -> String {
        format!("<Obstacle: {:?}, from {:?}>", self.0.shape(), self.0.position(0.0))
    }
}
