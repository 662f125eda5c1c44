//! The optimal control problem of a request: the least effort that meets the goal within the limits.

use std::sync::Arc;

use ocp_core::validate::{ensure_positive, ensure_state};
use ocp_core::{
    Constraint, ControlCost, Coordinates, Dynamics, Error, Kinematics, ProblemBuilder, ResidualCost, StateCost,
    StateOffset,
};

use crate::task::{Result, Target, validate_axes};
use crate::{Limits, Request};

const MOST_STEPS: usize = 100_000;
/// The running weights are for this step, in seconds. They scale with the step, so the motion does not depend on it.
const REFERENCE_STEP: f64 = 0.05;
/// By Bryson's rule, each control weighs this over the square of its largest size.
const EFFORT_WEIGHT: f64 = 10.0;
/// The largest size of a control that has no bound, in its own unit.
const UNBOUNDED_CONTROL: f64 = 10.0;
/// The weights on the way and at the end. The goal is a constraint, so the second mostly sets how a tracker holds it.
const APPROACH_WEIGHT: f64 = 0.1;
const ARRIVAL_WEIGHT: f64 = 1e4;
/// Each of a link's three rows may be off by this share of the tolerance, which keeps their norm within it.
const ROW_TOLERANCE: f64 = 0.5;

/// All but the obstacles.
pub(crate) fn builder(
    dynamics: &Arc<dyn Dynamics>,
    kinematics: &dyn Kinematics,
    request: &Request,
) -> Result<ProblemBuilder> {
    let (space, start) = (dynamics.space(), &request.start);
    ensure_state("the start", start, &*space)?;
    validate_axes(kinematics, &*space)?;
    let horizon = horizon(request.duration, dynamics.time_step())?;
    let target = Target::new(horizon, &request.goal, &*space, kinematics)?;
    let per_step = dynamics.time_step() / REFERENCE_STEP;

    let mut rest = vec![0.0; dynamics.control_dim()];
    dynamics.rest_control(start, &mut rest);
    let effort = ControlCost::new(effort_weights(&**dynamics, per_step)).target(rest);
    let mut builder = ProblemBuilder::new(dynamics.clone(), start.clone(), horizon).running_cost(effort);

    let rates = Vec::from_iter(kinematics.axes().iter().filter_map(|axis| axis.rate));
    let mut at_rest = start.clone();
    rates.iter().for_each(|&rate| at_rest[rate] = 0.0);
    let end = request.goal.state.clone().unwrap_or(at_rest);
    builder = builder.cost(.., StateCost::new(end.clone(), per_step * APPROACH_WEIGHT));
    if request.goal.state.is_some() {
        let rows = Vec::from_iter((0..space.tangent_dim()).filter(|row| target.counts(*row)));
        builder = exactly(builder, "the goal", StateOffset::new(end, rows));
    } else if !rates.is_empty() {
        builder = exactly(builder, "rest at the goal", Coordinates::new(rates));
    }
    // A target that was typed with a few digits may be just off all that an arm of few joints can reach.
    let slack = ROW_TOLERANCE * request.goal.tolerance;
    for link in &target.links {
        let lower = Vec::from_iter(link.wanted.iter().map(|wanted| wanted.map_or(f64::NEG_INFINITY, |at| at - slack)));
        let upper = Vec::from_iter(link.wanted.iter().map(|wanted| wanted.map_or(f64::INFINITY, |at| at + slack)));
        builder = builder
            .running_cost(link.cost(per_step * APPROACH_WEIGHT))
            .terminal_cost(link.cost(ARRIVAL_WEIGHT))
            .terminal_constraint(Constraint::between("the goal", link.residual.clone(), lower, upper));
    }
    Ok(within(builder, &request.limits, space.dim())?.start_tick(request.start_tick))
}

fn horizon(duration: f64, dt: f64) -> Result<usize> {
    ensure_positive("the duration", duration)?;
    ensure_positive("the time step", dt)?;
    // A duration that is whole steps but for rounding gets no step more.
    let steps = (duration / dt * (1.0 - 1e-9)).ceil() as usize;
    if steps > MOST_STEPS {
        let (what, remedy) = ("the number of steps", "give the `duration` in seconds, or lengthen the time step");
        Err(Error::TooLarge { what, size: steps, limit: MOST_STEPS, remedy })?;
    }
    Ok(steps)
}

fn effort_weights(dynamics: &dyn Dynamics, per_step: f64) -> Vec<f64> {
    let bounds = dynamics.control_bounds();
    let largest = |i: usize| {
        let bounds = bounds.as_ref()?;
        Some(0.5 * (bounds.upper().get(i)? - bounds.lower().get(i)?)).filter(|size| size.is_normal())
    };
    let sizes = (0..dynamics.control_dim()).map(|i| largest(i).unwrap_or(UNBOUNDED_CONTROL));
    sizes.map(|size| per_step * EFFORT_WEIGHT / (size * size)).collect()
}

/// Makes a residual zero at the last knot.
fn exactly(builder: ProblemBuilder, name: &str, residual: impl ocp_core::Residual) -> ProblemBuilder {
    let (zeros, residual) = (vec![0.0; residual.dim()], Arc::new(residual));
    builder
        .terminal_cost(ResidualCost::new(residual.clone(), ARRIVAL_WEIGHT))
        .terminal_constraint(Constraint::equal(name, residual, zeros))
}

fn within(mut builder: ProblemBuilder, limits: &Limits, state_dim: usize) -> Result<ProblemBuilder> {
    if let Some(bounds) = &limits.state {
        bounds.validate(state_dim).map_err(|error| error.within("the state bounds"))?;
        let limit =
            Constraint::between("the state bounds", Coordinates::new(0..state_dim), bounds.lower(), bounds.upper());
        builder = builder.constraint(.., limit.row_names((0..state_dim).map(|index| format!("entry {index}"))));
    }
    if let Some(bounds) = &limits.control {
        builder = builder.control_bounds(bounds.lower(), bounds.upper());
    }
    Ok(limits.constraints.iter().fold(builder, |builder, constraint| builder.constraint(.., constraint.clone())))
}
