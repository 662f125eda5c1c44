//! The class `Obstacle`.

use ocp_core::{Obstacles, Shape, Surface};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Any, Vector, each, fixed, fixed_or, number, rotation, rows, to_tensor, to_vector};
use crate::error::{OrRaise, error, warn};
use crate::surface;

const UNTURNED: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

/// A shape that stands still or moves, without turning.
///
/// It is at `position` until `time`, in seconds since tick zero, and then moves at `velocity`. Or else it follows a
/// `path`: rows of time, x, y and z. Planar robots are at z = 0.
#[pyclass(module = "pilqr", frozen, eq)]
pub struct Obstacle(
    pub ocp_core::Obstacle,
    /// Any mesh or cloud that its shape names.
    Option<Surface>,
);

impl PartialEq for Obstacle {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Obstacle {
    pub fn of(obstacle: ocp_core::Obstacle) -> Self {
        Self(obstacle, Surface::of(obstacle.shape()))
    }

    /// A file has coordinates of its own, so its position may be left out.
    fn of_surface(
        py: Python<'_>,
        shape: Shape,
        position: Option<&Any<'_>>,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let origin = to_vector(py, &[0.0; 3]).into_any();
        Self::placed(shape, position.or(path.is_none().then_some(&origin)), velocity, time, path)
    }

    /// The static method that makes its shape. That method's arguments go into `keywords`.
    fn describe_shape(&self, keywords: &Bound<'_, PyDict>) -> PyResult<&'static str> {
        let set = |name: &str, numbers: &[f64]| keywords.set_item(name, numbers.to_vec());
        let rod = |half_axis: [f64; 3], radius: f64| {
            set("half_axis", &half_axis).and_then(|()| keywords.set_item("radius", radius))
        };
        match (self.0.shape(), &self.1) {
            (Shape::Sphere { radius }, _) => keywords.set_item("radius", radius).map(|()| "sphere"),
            (Shape::Capsule { half_axis, radius }, _) => rod(half_axis, radius).map(|()| "capsule"),
            (Shape::Cylinder { half_axis, radius }, _) => rod(half_axis, radius).map(|()| "cylinder"),
            (Shape::HalfSpace { normal }, _) => set("normal", &normal).map(|()| "half_space"),
            (Shape::Box { half_size, orientation }, _) => {
                set("half_size", &half_size)?;
                set("orientation", &orientation).map(|()| "box")
            }
            (Shape::Surface { orientation, .. }, Some(surface)) => {
                let (py, triangles, (points, radius)) = (keywords.py(), surface.triangles(), surface.balls());
                set("orientation", &orientation)?;
                if triangles.is_empty() {
                    keywords.set_item("radius", radius)?;
                    return keywords.set_item("source", surface::to_rows(py, points.to_vec())?).map(|()| "points");
                }
                let corners = triangles.as_flattened().as_flattened().to_vec();
                keywords.set_item("source", to_tensor(py, &[triangles.len(), 3, 3], corners)?).map(|()| "mesh")
            }
            _ => Err(error("this shape cannot be pickled")),
        }
    }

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
        Ok(Self::of(obstacle))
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
        let orientation = rotation(orientation, rpy)?.unwrap_or(UNTURNED);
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

    /// A mesh, from the path of an STL, OBJ, DAE, PLY or GLB file, or from an array of triangles such as `vertices[faces]`. It may
    /// be concave or open, and a closed part of it is solid. `scale` is one number or three: 0.001 for millimetres.
    #[staticmethod]
    #[pyo3(signature = (source, position=None, *, scale=None, orientation=None, rpy=None, velocity=None, time=0.0, path=None))]
    fn mesh(
        source: &Any<'_>,
        position: Option<&Any<'_>>,
        scale: Option<&Any<'_>>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let (orientation, mesh) = (rotation(orientation, rpy)?.unwrap_or(UNTURNED), surface::mesh(source, scale)?);
        warn(source.py(), scale.and(mesh.doubt_of_scale()))?;
        Self::of_surface(source.py(), mesh.turned(orientation), position, velocity, time, path)
    }

    /// A ball of `radius` round each point of a cloud, from the path of a PLY, PCD or XYZ file, or from an array whose last axis is
    /// x, y and z. Points that are not finite are skipped. It releases the GIL, so another thread can tick meanwhile.
    #[staticmethod]
    #[pyo3(signature = (source, position=None, *, radius, scale=None, orientation=None, rpy=None, velocity=None, time=0.0, path=None))]
    fn points(
        source: &Any<'_>,
        position: Option<&Any<'_>>,
        #[pyo3(from_py_with = number)] radius: f64,
        scale: Option<&Any<'_>>,
        orientation: Option<&Any<'_>>,
        rpy: Option<&Any<'_>>,
        velocity: Option<&Any<'_>>,
        time: f64,
        path: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let (orientation, points) = (rotation(orientation, rpy)?.unwrap_or(UNTURNED), surface::cloud(source, scale)?);
        let cloud = source.py().detach(|| Surface::points(points, radius)).or_raise()?;
        warn(source.py(), scale.and(cloud.doubt_of_scale()))?;
        Self::of_surface(source.py(), cloud.turned(orientation), position, velocity, time, path)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Any<'py>, Any<'py>)> {
        let keywords = PyDict::new(py);
        match self.0.course() {
            (&[(time, position)], velocity) => {
                keywords.set_item("time", time)?;
                keywords.set_item("position", position)?;
                keywords.set_item("velocity", velocity)?;
            }
            (path, _) => {
                keywords.set_item("path", Vec::from_iter(path.iter().map(|&(time, [x, y, z])| [time, x, y, z])))?
            }
        }
        let arguments = (self.describe_shape(&keywords)?, keywords, self.0.position_std());
        Ok((py.get_type::<Self>().getattr("_unpickle")?, arguments.into_pyobject(py)?.into_any()))
    }

    #[staticmethod]
    fn _unpickle<'py>(
        py: Python<'py>,
        shape: &str,
        keywords: &Bound<'py, PyDict>,
        position_std: &Any<'py>,
    ) -> PyResult<Any<'py>> {
        py.get_type::<Self>().call_method(shape, (), Some(keywords))?.call_method1("with_position_std", (position_std,))
    }

    /// The same obstacle, whose place is known only to within a standard deviation: one number, or three for x, y and z. Its error
    /// is the same throughout a run. Simulations and risks draw it; trackers see the obstacle where it is said to be.
    fn with_position_std(&self, position_std: &Any<'_>) -> PyResult<Self> {
        let std_devs = each("`position_std`", position_std, 3)?;
        ocp_core::validate::ensure_len("`position_std`", std_devs.len(), 3).or_raise()?;
        let obstacle = self.0.with_position_std(std::array::from_fn(|i| std_devs[i]));
        Obstacles::with_capacity(1).add(obstacle).or_raise().map(|_| Self::of(obstacle))
    }

    /// Those three standard deviations, in metres.
    #[getter]
    fn position_std<'py>(&self, py: Python<'py>) -> Vector<'py> {
        to_vector(py, &self.0.position_std())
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
