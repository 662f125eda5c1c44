//! Parts to build a robot from: integrators and derivatives.

mod autodiff;
mod discretized;
mod duals;
mod generic;
mod integrator;
mod linear;
mod retimed;

pub use discretized::Discretized;
pub use generic::{AutoDiff, GenericDynamics, GenericKnot, GenericOde, GenericResidual, Scalar};
pub use integrator::Integrator;
pub use linear::LinearDynamics;
pub use retimed::Retimed;
pub(crate) use retimed::ensure_follows_time_step;
