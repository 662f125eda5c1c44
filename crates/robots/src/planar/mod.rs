//! The three small systems of the paper's Figure 2. [`Discretized`](ocp_core::Discretized) makes dynamics of them.

mod bicopter;
mod pendulum;
mod unicycle;

pub use bicopter::Bicopter;
pub use pendulum::Pendulum;
pub use unicycle::Unicycle;
