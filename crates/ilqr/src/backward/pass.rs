//! The inputs and outputs of one backward pass.

use ocp_core::{Gains, LqModel};
use ocp_linalg::Blocks;

use super::box_qp::BoxQp;
use super::value::ValueFunction;

/// What either version of the pass reads and writes.
pub(crate) struct Pass<'a> {
    pub model: &'a LqModel,
    pub regularization: f64,
    pub gains: &'a mut Gains,
    pub feedforward: &'a mut Blocks,
    pub qp: &'a mut BoxQp,
    pub record: Option<&'a mut ValueFunction>,
}
