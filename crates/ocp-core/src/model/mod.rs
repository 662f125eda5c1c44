//! Parts to build a robot from: a state space, integrators, and derivatives.

mod autodiff;
mod discretized;
mod finite_diff;
mod linear;
mod space;

pub use autodiff::AutoDiff;
pub use discretized::{Discretized, Integrator};
pub use finite_diff::finite_differences;
pub use linear::LinearDynamics;
pub use space::Space;
