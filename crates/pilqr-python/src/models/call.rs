//! One call of a user's function, at one knot or at many.

use ocp_core::Parameters;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::arrays::{Any, Numbers, shape_text, stack, to_vector, type_name};
use crate::error::error;
use crate::nesting;
use crate::origin::UserFunction;

/// What a model that was made with `with_knot=True` gets as its last argument.
#[pyclass(module = "pilqr", frozen, get_all)]
pub struct Knot {
    /// The step's number in the problem. For a vectorized model, an array of them.
    index: Py<PyAny>,
    /// Seconds since tick zero. For a vectorized model, an array of them.
    time: Py<PyAny>,
    /// Seconds to the next knot. A `step` that uses it in place of its own `dt` allows a free duration.
    dt: Option<f64>,
    /// The problem's parameters as they are now, by name.
    parameters: Py<PyDict>,
}

#[pymethods]
impl Knot {
    fn __repr__(&self) -> String {
        format!("Knot(index={}, time={})", self.index, self.time)
    }
}

/// A knot, with its own copy of the numbers.
#[derive(Clone)]
pub struct Point {
    pub index: usize,
    pub time: f64,
    pub dt: Option<f64>,
    pub state: Vec<f64>,
    pub control: Vec<f64>,
}

impl Point {
    pub fn of(at: &ocp_core::Knot<'_>) -> Self {
        Self {
            index: at.index,
            time: at.time,
            dt: at.seconds_to_next(),
            state: at.state.to_vec(),
            control: at.control.to_vec(),
        }
    }
}

/// Which arguments a user's function takes.
#[derive(Clone, Copy)]
pub struct Convention {
    pub uses_control: bool,
    pub vectorized: bool,
    pub with_knot: bool,
}

#[derive(Clone)]
pub struct Callable {
    object: UserFunction,
    /// As messages name it.
    what: &'static str,
    pub convention: Convention,
}

impl Callable {
    pub fn new(what: &'static str, object: &Any<'_>, convention: Convention) -> PyResult<Self> {
        if !object.is_callable() {
            return Err(error(format_args!("{what} must be a function, and is a {}", type_name(object))));
        }
        Ok(Self { object: UserFunction::new(object), what, convention })
    }

    pub fn optional(what: &'static str, object: Option<&Any<'_>>, convention: Convention) -> PyResult<Option<Self>> {
        object.map(|object| Self::new(what, object, convention)).transpose()
    }

    /// The results at each point, of the given shape, one after another. Only a vectorized function takes several.
    pub fn call(&self, points: &[Point], parameters: &Parameters, shape: &[usize]) -> PyResult<Vec<f64>> {
        Python::attach(|py| {
            let result = nesting::call(|| self.object.bind(py)?.call1(self.arguments(py, points, parameters)?))?;
            let what = format!("the result of {}", self.what);
            let numbers = Numbers::read(&what, &result)?;
            let leading: &[usize] = if self.convention.vectorized { &[points.len()] } else { &[] };
            let expected = [leading, shape].concat();
            // A size of one may be left out, since no number can then be taken for another.
            let squeezed = |shape: &[usize]| shape.iter().copied().filter(|size| *size != 1).collect::<Vec<_>>();
            if squeezed(&numbers.shape) != squeezed(&expected) {
                return Err(numbers.wrong_shape(&what, shape_text(&expected)));
            }
            Ok(numbers.values)
        })
    }

    fn arguments<'py>(
        &self,
        py: Python<'py>,
        points: &[Point],
        parameters: &Parameters,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let Convention { uses_control, vectorized, with_knot } = self.convention;
        let gather = |part: fn(&Point) -> &[f64]| -> PyResult<Any<'py>> {
            Ok(if vectorized {
                stack(py, points.iter().map(part))?.into_any()
            } else {
                to_vector(py, part(&points[0])).into_any()
            })
        };
        let mut arguments = vec![gather(|point| &point.state)?];
        if uses_control {
            arguments.push(gather(|point| &point.control)?);
        }
        if with_knot {
            let (index, time) = if vectorized {
                let indices = numpy::PyArray1::from_iter(py, points.iter().map(|point| point.index as i64));
                (indices.into_any(), numpy::PyArray1::from_iter(py, points.iter().map(|point| point.time)).into_any())
            } else {
                (points[0].index.into_pyobject(py)?.into_any(), points[0].time.into_pyobject(py)?.into_any())
            };
            let parameters = crate::options::parameters_dict(py, parameters.iter())?.unbind();
            arguments.push(
                Bound::new(py, Knot { index: index.unbind(), time: time.unbind(), dt: points[0].dt, parameters })?
                    .into_any(),
            );
        }
        PyTuple::new(py, arguments)
    }
}
