//! Parts to build a robot from: integrators and derivatives.

mod autodiff;
mod discretized;
mod generic;
mod linear;

pub use discretized::{Discretized, Integrator};
pub use generic::{AutoDiff, GenericDynamics, GenericKnot, GenericOde, GenericResidual, Scalar};
pub use linear::LinearDynamics;
