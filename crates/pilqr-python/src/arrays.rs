//! Numbers and arrays, in and out. Everything is copied, so no array is ever shared with Rust.

use numpy::PyArrayDescrMethods;
use numpy::{PyArray1, PyArray2, PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use ocp_core::Weight;
use ocp_core::faer::{Mat, MatRef};
use pyo3::intern;
use pyo3::prelude::*;

use crate::error::error;

pub type Any<'py> = Bound<'py, PyAny>;
pub type Vector<'py> = Bound<'py, PyArray1<f64>>;
pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;
pub type Tensor<'py> = Bound<'py, PyArrayDyn<f64>>;

/// No state, control or residual has more numbers. The limit keeps a slip from exhausting the memory.
const LARGEST_DIM: usize = 10_000;
/// Of an array that we read or make: 2 GiB.
pub const MOST_NUMBERS: usize = 1 << 28;

/// An array of any shape, in row-major order.
pub struct Numbers {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Numbers {
    pub fn read(what: &str, object: &Any<'_>) -> PyResult<Self> {
        if let Some(numbers) = Self::from_plain_array(object) {
            return Ok(numbers);
        }
        let py = object.py();
        let refusal =
            || error(format_args!("{what} must be real numbers in a regular array, and is a {}", type_name(object)));
        let numpy = py.import(intern!(py, "numpy"))?;
        let array = match numpy.call_method1(intern!(py, "asarray"), (object,)) {
            Ok(array) => array.cast_into::<PyUntypedArray>()?,
            Err(cause) if cause.is_instance_of::<pyo3::exceptions::PyException>(py) => return Err(refusal()),
            Err(interruption) => return Err(interruption),
        };
        // NumPy would make a number of "1.5", of None and of a complex number's real part.
        if !b"fiub".contains(&array.dtype().kind()) {
            return Err(refusal());
        }
        if array.len() > MOST_NUMBERS {
            return Err(error(format_args!("{what} is too large: the limit is {MOST_NUMBERS} numbers")));
        }
        let plain = array.call_method1(intern!(py, "astype"), (intern!(py, "float64"), intern!(py, "C")))?;
        Self::from_plain_array(&plain).ok_or_else(refusal)
    }

    fn from_plain_array(object: &Any<'_>) -> Option<Self> {
        let array = object.cast::<PyArrayDyn<f64>>().ok()?;
        if !(array.is_c_contiguous() && array.data().is_aligned()) {
            return None;
        }
        Some(Self { shape: array.shape().to_vec(), values: array.to_vec().ok()? })
    }

    pub fn wrong_shape(&self, what: &str, expected: impl std::fmt::Display) -> PyErr {
        error(format_args!("{what} has the shape {}, and must be {expected}", shape_text(&self.shape)))
    }
}

pub fn shape_text(shape: &[usize]) -> String {
    let sizes: Vec<String> = shape.iter().map(ToString::to_string).collect();
    format!("({}{})", sizes.join(", "), if shape.len() == 1 { "," } else { "" })
}

pub fn type_name(object: &Any<'_>) -> String {
    object.get_type().name().map_or_else(|_| "value".into(), |name| name.to_string())
}

/// A list of numbers. One number is a list of one.
pub fn vector(what: &str, object: &Any<'_>) -> PyResult<Vec<f64>> {
    let numbers = Numbers::read(what, object)?;
    if numbers.shape.len() > 1 {
        return Err(numbers.wrong_shape(what, "a flat list"));
    }
    Ok(numbers.values)
}

pub fn fixed<const N: usize>(what: &str, object: &Any<'_>) -> PyResult<[f64; N]> {
    let numbers = Numbers::read(what, object)?;
    if numbers.shape != [N] {
        return Err(numbers.wrong_shape(what, format_args!("{N} numbers")));
    }
    Ok(std::array::from_fn(|i| numbers.values[i]))
}

pub fn fixed_or<const N: usize>(what: &str, object: Option<&Any<'_>>, default: [f64; N]) -> PyResult<[f64; N]> {
    object.map_or(Ok(default), |object| fixed(what, object))
}

/// A list of numbers, or one number for all `len`.
pub fn each(what: &str, object: &Any<'_>, len: usize) -> PyResult<Vec<f64>> {
    let numbers = Numbers::read(what, object)?;
    match numbers.shape[..] {
        [] => Ok(numbers.values.repeat(len)),
        [found] if found == len => Ok(numbers.values),
        _ => Err(numbers.wrong_shape(what, format_args!("one number, or {len}"))),
    }
}

pub fn matrix(what: &str, object: &Any<'_>) -> PyResult<Mat<f64>> {
    let numbers = Numbers::read(what, object)?;
    match numbers.shape[..] {
        [rows, columns] if rows > 0 && columns > 0 => {
            Ok(Mat::from_fn(rows, columns, |i, j| numbers.values[i * columns + j]))
        }
        _ => Err(numbers.wrong_shape(what, "a matrix")),
    }
}

/// A matrix, as a list of its rows.
pub fn rows(what: &str, object: &Any<'_>) -> PyResult<Vec<Vec<f64>>> {
    Ok(matrix(what, object)?.row_iter().map(|row| row.iter().copied().collect()).collect())
}

/// One number, a diagonal, or a whole matrix.
pub fn weight(object: &Any<'_>) -> PyResult<Weight> {
    let numbers = Numbers::read("the weight", object)?;
    Ok(match numbers.shape.len() {
        0 => numbers.values[0].into(),
        1 => numbers.values.into(),
        _ => matrix("the weight", object)?.into(),
    })
}

/// A unit quaternion, from whichever of the two is given.
pub fn rotation(orientation: Option<&Any<'_>>, rpy: Option<&Any<'_>>) -> PyResult<Option<[f64; 4]>> {
    match (orientation, rpy) {
        (None, None) => Ok(None),
        (Some(quaternion), None) => fixed("the orientation, x y z w,", quaternion).map(Some),
        (None, Some(angles)) => Ok(Some(robots::Pose::from_rpy([0.0; 3], fixed("`rpy`", angles)?).orientation)),
        (Some(_), Some(_)) => Err(error("both `orientation` and `rpy` are given; keep one")),
    }
}

/// A count or an index.
pub fn whole(object: &Any<'_>) -> PyResult<usize> {
    object.extract().map_err(|_| error(format_args!("{object:?} must be a whole number, zero or more")))
}

pub fn wholes(object: &Any<'_>) -> PyResult<Vec<usize>> {
    let items = object.try_iter().map_err(|_| error(format_args!("{object:?} must be a list of indices")))?;
    let indices = items.take(LARGEST_DIM + 1).map(|item| whole(&item?)).collect::<PyResult<Vec<_>>>()?;
    if indices.len() > LARGEST_DIM {
        return Err(error(format_args!("there are too many indices: the limit is {LARGEST_DIM}")));
    }
    Ok(indices)
}

/// The size of a state, a control or a residual.
pub fn dimension(object: &Any<'_>) -> PyResult<usize> {
    match whole(object)? {
        dim @ 1..=LARGEST_DIM => Ok(dim),
        dim => Err(error(format_args!("the dimension {dim} cannot be used; give 1 to {LARGEST_DIM}"))),
    }
}

pub fn number(object: &Any<'_>) -> PyResult<f64> {
    object.extract().map_err(|_| error(format_args!("{object:?} must be a number")))
}

pub fn seconds(what: &str, value: f64) -> PyResult<std::time::Duration> {
    std::time::Duration::try_from_secs_f64(value)
        .map_err(|_| error(format_args!("{what} is {value}; give seconds, finite and not negative")))
}

pub fn to_vector<'py>(py: Python<'py>, values: &[f64]) -> Vector<'py> {
    PyArray1::from_slice(py, values)
}

pub fn to_tensor<'py>(py: Python<'py>, shape: &[usize], values: Vec<f64>) -> PyResult<Tensor<'py>> {
    PyArray1::from_vec(py, values).reshape(shape)
}

pub fn row_major(matrix: MatRef<'_, f64>) -> impl Iterator<Item = f64> {
    matrix.row_iter().flat_map(|row| row.iter().copied())
}

pub fn to_matrix<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> PyResult<Matrix<'py>> {
    PyArray1::from_iter(py, row_major(matrix)).reshape([matrix.nrows(), matrix.ncols()])
}

/// Rows of one length, as a matrix.
pub fn stack<'py, 'a>(py: Python<'py>, rows: impl ExactSizeIterator<Item = &'a [f64]>) -> PyResult<Matrix<'py>> {
    let count = rows.len();
    let values: Vec<f64> = rows.flatten().copied().collect();
    let width = values.len().checked_div(count).unwrap_or(0);
    PyArray1::from_vec(py, values).reshape([count, width])
}
