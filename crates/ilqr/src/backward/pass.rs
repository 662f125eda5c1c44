//! The inputs and outputs of one backward pass.

use ocp_core::{Gains, LqModel};
use ocp_linalg::Blocks;

use super::box_qp::BoxQp;
use super::value::ValueFunction;

/// What either version of the pass reads and writes.
pub(crate) struct Pass<'a> {
    pub model: &'a LqModel,
    pub regularization: f64,
    /// Lower and upper bounds for each knot, in place of the model's.
    pub pins: Option<&'a Blocks>,
    pub gains: &'a mut Gains,
    pub feedforward: &'a mut Blocks,
    /// For each knot, the gradient of the cost for its feedforward step.
    pub slopes: Option<&'a mut Blocks>,
    pub qp: &'a mut BoxQp,
    pub record: Option<&'a mut ValueFunction>,
}

impl<'a> Pass<'a> {
    #[inline(always)]
    pub fn bounds(&self, knot: usize) -> Option<(&'a [f64], &'a [f64])> {
        match self.pins {
            Some(pins) => Some(pins.vector(knot).split_at(self.model.control_dim())),
            None => self.model.bounds(knot),
        }
    }
}
