//! The normal step: the shortest that meets the linearised dynamics, the equalities, and the inequalities that are broken.

use ocp_core::Result;

use super::derivatives::Derivatives;
use super::direction::{LEAST_COMPLIANCE, regularize_rows};
use super::kkt::{Kkt, Matrix};
use super::layout::Layout;
use super::state::State;

/// What the variables' own lengths weigh beside the barrier, in scaled units. It matters only for those that no bound holds.
const BESIDE_THE_BARRIER: f64 = 1e-4;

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

/// The same with each slack's change in the barrier's own norm, so that it keeps off every bound (Byrd, Hribar and Nocedal,
/// 1999). `kkt` must have just solved for a Newton step, and this takes its place. It removes the `residuals` alone: a pull
/// toward the central path would lengthen it where nothing is violated, and so undo the trust region.
pub(super) fn solve_among_barriers(
    layout: &Layout,
    state: &State,
    derivatives: &Derivatives,
    residuals: &[f64],
    kkt: &mut Kkt,
) -> Result<bool> {
    kkt.gradient.clear();
    kkt.offsets.copy_from_slice(residuals);
    kkt.solve(Matrix { shift: BESIDE_THE_BARRIER, ..Matrix::least_norm(layout, derivatives, &state.scales) })
}
