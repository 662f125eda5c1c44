//! The normal step: the shortest that meets the linearised dynamics, the equalities, and the inequalities that are broken.

use ocp_core::Result;

use super::derivatives::Derivatives;
use super::direction::{LEAST_COMPLIANCE, regularize_rows};
use super::kkt::{Kkt, Matrix};
use super::layout::Layout;
use super::state::State;

/// Leaves it in `kkt`. False if there is none.
pub(super) fn solve(layout: &Layout, state: &State, derivatives: &Derivatives, kkt: &mut Kkt) -> Result<bool> {
    kkt.gradient.reshape(layout.horizon + 1, layout.variables(), 1);
    kkt.gradient.clear();
    kkt.offsets.clone_from(&state.point.equations);
    regularize_rows(layout, state, LEAST_COMPLIANCE, &mut kkt.compliances);
    for (equation, side) in layout.numbered_sides() {
        if !side.is_equality() && (side.is_simple || kkt.offsets[equation] <= 0.0) {
            kkt.compliances[equation] = f64::INFINITY;
        }
    }
    kkt.solve(Matrix::least_norm(layout, derivatives, &state.scales))
}
