//! What a request minimises. It is measured by what the controls do, so that their units do not matter.

use std::sync::Arc;

use ocp_core::faer::Mat;
use ocp_core::validate::ensure_finite;
use ocp_core::{Axis, ControlCost, Dynamics, Knot, ProblemBuilder, ResidualCost, Scratch};

use crate::failure::Result;
use crate::rates::Rates;
use crate::task::tangent_rows;

/// By Bryson's rule, each quantity weighs this over the square of its usual size.
const EFFORT_WEIGHT: f64 = 10.0;
/// The usual size of an acceleration, in m/s² or rad/s².
const USUAL_ACCELERATION: f64 = 10.0;

/// Where the accelerations determine the controls, those keep this share of their weight. Most of an arm's torque bears its
/// own weight, and saving that would bend the motion for no gain.
const SHARE_OF_CONTROLS: f64 = 0.01;

/// Adds the costs of the controls and of the axes' accelerations, each times `per_step`.
pub(crate) fn add_to(
    builder: ProblemBuilder,
    dynamics: &Arc<dyn Dynamics>,
    axes: &[Axis],
    start: &[f64],
    per_step: f64,
) -> Result<ProblemBuilder> {
    let weight = |size: f64| per_step * EFFORT_WEIGHT / (size * size);
    let mut rest = vec![0.0; dynamics.control_dim()];
    dynamics.rest_control(start, &mut rest);
    let sizes = control_sizes(&**dynamics, start, &rest)?;
    let rows = tangent_rows(&*dynamics.space(), start, axes.iter().filter_map(|axis| axis.rate));
    // In a linear model the controls stand for the accelerations. Torques do not: an arm's light wrist would be all but free.
    let has_accelerations = !dynamics.is_linear() && !rows.is_empty();
    let is_fully_actuated = has_accelerations && rows.len() == rest.len();
    let share = if is_fully_actuated { SHARE_OF_CONTROLS } else { 1.0 };

    let weights = Vec::from_iter(sizes.into_iter().map(|size| share * weight(size)));
    let mut builder = builder.running_cost(ControlCost::new(weights).target(rest));
    if has_accelerations {
        let accelerations = Rates { dynamics: dynamics.clone(), rows };
        builder = builder.running_cost(ResidualCost::new(accelerations, weight(USUAL_ACCELERATION)));
    }
    Ok(builder)
}

/// For each control, the size that gives the usual acceleration at the start, or half its range if that is more.
fn control_sizes(dynamics: &dyn Dynamics, start: &[f64], rest: &[f64]) -> Result<Vec<f64>> {
    let (space, mut scratch) = (dynamics.space(), Scratch::new());
    let n = space.tangent_dim();
    let mut jacobian = Mat::zeros(n, n + rest.len());
    dynamics.linearize(&Knot::new(&*space, start, rest), jacobian.as_mut(), &mut scratch);
    scratch.take_failure()?;
    let effects = Vec::from_iter((0..rest.len()).map(|control| jacobian.col(n + control).norm_l2()));
    ensure_finite("the model's step from the start", &effects)?;

    let bounds = dynamics.control_bounds();
    let half_range = |control: usize| {
        let bounds = bounds.as_ref()?;
        Some(0.5 * (bounds.upper().get(control)? - bounds.lower().get(control)?))
    };
    let size = |(control, effect): (usize, &f64)| {
        let for_usual = USUAL_ACCELERATION * (dynamics.time_step() / effect);
        let known = [Some(for_usual), half_range(control)].into_iter().flatten().filter(|size| size.is_normal());
        // A control may do nothing at the start, as a parked car's steering.
        known.reduce(f64::max).unwrap_or(USUAL_ACCELERATION)
    };
    Ok(effects.iter().enumerate().map(size).collect())
}
