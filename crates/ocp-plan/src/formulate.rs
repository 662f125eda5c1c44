//! The optimal control problem of a request: the least effort that meets the goal within the limits.

use std::sync::Arc;

use ocp_core::validate::{ensure_positive, ensure_state};
use ocp_core::{
    Axis, Constraint, Coordinates, Dynamics, Error, Kinematics, Knot, ProblemBuilder, ResidualCost, StateCost,
    StateOffset, StateSpace,
};

use crate::failure::Result;
use crate::rates::Rates;
use crate::task::{Target, validate_axes};
use crate::{Request, effort};

const MOST_STEPS: usize = 100_000;
const LAST_TICK: usize = usize::MAX / 2;
/// The running weights are for this step, in seconds. They scale with the step, so the motion does not depend on it.
pub(crate) const REFERENCE_STEP: f64 = 0.05;
/// The weights on the way and at the end. The goal is a constraint, so the second mostly sets how a tracker holds it.
pub(crate) const APPROACH_WEIGHT: f64 = 0.1;
pub(crate) const ARRIVAL_WEIGHT: f64 = 1e4;
/// Each of a link's three rows may be off by this share of the tolerance, which keeps their norm within it.
const ROW_TOLERANCE: f64 = 0.5;

/// All but the obstacles.
pub(crate) fn builder(
    dynamics: &Arc<dyn Dynamics>,
    kinematics: &dyn Kinematics,
    request: &Request,
) -> Result<ProblemBuilder> {
    let (space, start, duration) = (dynamics.space(), &request.start, fixed_duration(request)?);
    if start.len() != space.dim() {
        let what = format!("the start, which has {} numbers and needs {}", start.len(), space.dim());
        Err(Error::invalid(what, "give the whole state, with its velocities"))?;
    }
    ensure_state("the start", start, &*space)?;
    ensure_tick(request.start_tick)?;
    validate_axes(kinematics, &*space)?;
    let horizon = horizon(duration, dynamics.time_step())?;
    let target = Target::new(horizon, &request.goal, &*space, kinematics)?;
    let per_step = dynamics.time_step() / REFERENCE_STEP;

    let axes = kinematics.axes();
    let mut builder = ProblemBuilder::new(dynamics.clone(), start.clone(), horizon);
    builder = effort::add_to(builder, dynamics, &axes, start, per_step)?;

    let mut at_rest = start.clone();
    axes.iter().filter_map(|axis| axis.rate).for_each(|rate| at_rest[rate] = 0.0);
    let end = request.goal.state.clone().unwrap_or(at_rest);
    builder = builder.cost(.., StateCost::new(end.clone(), per_step * APPROACH_WEIGHT));
    if request.goal.state.is_some() {
        let rows = Vec::from_iter((0..space.tangent_dim()).filter(|row| target.counts(*row)));
        builder = exactly(builder, "the goal", StateOffset::new(end, rows));
    } else {
        builder = stopping(builder, dynamics, &axes, horizon);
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
    if let Some(bounds) = &request.limits.control {
        builder = builder.control_bounds(bounds.lower(), bounds.upper());
    }
    if !request.limits.control_rate.is_empty() {
        builder = builder.control_rate(request.limits.control_rate.clone());
    }
    for constraint in constraints(request, kinematics, &*space)? {
        builder = builder.constraint(.., constraint);
    }
    Ok(builder.start_tick(request.start_tick))
}

pub(crate) fn horizon(duration: f64, dt: f64) -> Result<usize> {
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

/// Brings the robot to rest at the last knot, wherever that is.
fn stopping(builder: ProblemBuilder, dynamics: &Arc<dyn Dynamics>, axes: &[Axis], horizon: usize) -> ProblemBuilder {
    const NAME: &str = "rest at the goal";
    let space = dynamics.space();
    let rates = Vec::from_iter(axes.iter().filter_map(|axis| axis.rate));
    if axes.len() + rates.len() == space.dim() && rates.len() == axes.len() {
        return exactly(builder, NAME, Coordinates::new(rates));
    }
    // The axes do not say what the rest of the state means, such as a drone's tilt. So the last step must change nothing.
    let (rows, zeros) = (Vec::from_iter(0..space.tangent_dim()), vec![0.0; space.tangent_dim()]);
    let change = Arc::new(Rates { dynamics: dynamics.clone(), rows });
    builder
        .cost(horizon - 1..horizon, ResidualCost::new(change.clone(), ARRIVAL_WEIGHT))
        .constraint(horizon - 1..horizon, Constraint::equal(NAME, change, zeros))
}

/// Makes a residual zero at the last knot.
fn exactly(builder: ProblemBuilder, name: &str, residual: impl ocp_core::Residual) -> ProblemBuilder {
    let (zeros, residual) = (vec![0.0; residual.dim()], Arc::new(residual));
    builder
        .terminal_cost(ResidualCost::new(residual.clone(), ARRIVAL_WEIGHT))
        .terminal_constraint(Constraint::equal(name, residual, zeros))
}

/// The request's limits that are constraints under any kind of control.
pub(crate) fn constraints(
    request: &Request,
    kinematics: &dyn Kinematics,
    space: &dyn StateSpace,
) -> Result<Vec<Constraint>> {
    let (limits, state_dim, mut all) = (&request.limits, space.dim(), Vec::new());
    if let Some(bounds) = &limits.state {
        bounds.validate(state_dim).map_err(|error| error.within("the state bounds"))?;
        let limit =
            Constraint::between("the state bounds", Coordinates::new(0..state_dim), bounds.lower(), bounds.upper());
        all.push(limit.row_names((0..state_dim).map(|index| format!("entry {index}"))));
    }
    all.extend(limits.constraints.iter().cloned());
    if let Some(upright) = &limits.upright {
        all.push(upright.constraint(kinematics, &Knot::new(space, &request.start, &[]))?);
    }
    Ok(all)
}

pub(crate) fn ensure_tick(start_tick: usize) -> Result<()> {
    if start_tick > LAST_TICK {
        Err(Error::invalid("`start_tick`", "it is negative or far too large; count the ticks from 0"))?;
    }
    Ok(())
}

/// The request's duration. It refuses what only jerk control can do.
fn fixed_duration(request: &Request) -> Result<f64> {
    let limits = &request.limits;
    let parts = [
        (request.duration.is_none(), "the shortest `duration`"),
        (request.speed_scale != 1.0, "a `speed_scale`"),
        (request.approach.is_some() || request.retreat.is_some(), "a straight `approach` or `retreat`"),
        (
            limits.velocity.len() + limits.acceleration.len() + limits.jerk.len() > 0,
            "a `velocity`, `acceleration` or `jerk` limit",
        ),
    ];
    match parts.iter().find(|(is_asked, _)| *is_asked) {
        Some((_, part)) => {
            let remedy = "give the planner the arm's `jerk` dynamics, or in settings `control = \"jerk\"`";
            Err(Error::invalid(format!("{part} needs jerk control"), remedy).into())
        }
        None => Ok(request.duration.unwrap_or_default()),
    }
}
