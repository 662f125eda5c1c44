//! The class `Body`. Its methods measure it in a problem, and are in `approach`.

use pyo3::prelude::*;

/// The spheres with which a robot avoids obstacles: pairs of a residual that gives a centre, and a radius. An arm gives
/// its own, by `Arm.shape`.
#[pyclass(module = "pilqr", frozen, dict)]
pub struct Body(pub ocp_core::Body);
