//! The first stage: refuses at once a start or a goal that no plan could have.

use ocp_core::{Approach, Axis, Body, Error, Knot, Residual, Scratch, Shape, Violation};

use crate::Cause;
use crate::failure::Result;
use crate::task::Task;

/// How far below a floor the centre of a landed robot may be measured, in metres.
const LANDING_NOISE: f64 = 0.005;
/// As a share of an axis's range.
pub(crate) const FAR_OUTSIDE: f64 = 0.25;

pub(crate) fn check(task: &Task<'_>) -> Result<()> {
    let (start, goal) = (task.problem.initial_state(), task.goal());
    if !task.options.best_effort {
        ensure_start_is_near_limits(task)?;
    }
    if let Some(approach) = forbidden_collision(task, 0, start)?
        && approach.clearance < -task.options.start_overlap
    {
        return Err(in_collision("start", approach));
    }
    match goal.configuration {
        Some(state) => check_last_state(task, state),
        None => check_links(task),
    }
}

/// A measured start may be a little outside a limit, and the plan comes back. One that is far outside is in the wrong unit.
fn ensure_start_is_near_limits(task: &Task<'_>) -> Result<()> {
    let start = task.problem.initial_state();
    // The range of an axis only guides a search. The constraints say what is forbidden, from the first knot that can move.
    let Some(violation) = task.limit_violation(1, start)? else { return Ok(()) };
    let is_far_outside = |axis: &Axis| {
        let excess = (axis.lower - start[axis.index]).max(start[axis.index] - axis.upper);
        excess.min(violation.amount) > FAR_OUTSIDE * (axis.upper - axis.lower)
    };
    if task.kinematics.axes().iter().any(is_far_outside) {
        return Err(far_outside(violation));
    }
    Ok(())
}

pub(crate) fn far_outside(violation: Violation) -> Cause {
    let remedy = "give it in radians and metres, and within that limit, or ease the limit";
    Cause::StartOutsideLimit { violation, remedy }
}

pub(crate) fn in_collision(end: &'static str, approach: Approach) -> Cause {
    Cause::InCollision { end, approach: Box::new(approach) }
}

fn check_last_state(task: &Task<'_>, state: &[f64]) -> Result<()> {
    let goal = task.goal();
    if let Some(approach) = forbidden_collision(task, goal.knot, state)? {
        return Err(in_collision("goal", approach));
    }
    let is_strict = task.is_exact && !task.options.best_effort;
    if let Some(violation) = task.margin_violation(state)?.filter(|_| is_strict || task.options.has_exact_goal) {
        return Err(Cause::WithinMargin { violation });
    }
    if !is_strict {
        return Ok(());
    }
    // Where the goal leaves some of the state free, another state may keep a constraint that this one breaks.
    let is_the_only_one = goal.counts_all(task.problem.space());
    if is_the_only_one && task.link_errors(state)?.iter().flatten().any(|error| error.abs() > goal.goal.tolerance) {
        Err(Error::invalid("the goal", "its state does not put its links at their targets; give only one of the two"))?;
    }
    if is_the_only_one || !task.is_within_bounds(state) {
        return task
            .limit_violation(goal.knot, state)?
            .map_or(Ok(()), |violation| Err(Cause::OutsideLimit { violation }));
    }
    Ok(())
}

fn check_links(task: &Task<'_>) -> Result<()> {
    let (goal, buried) = (task.goal(), buried_link(task)?);
    // A plan that may stop short of its goal needs no posture for it.
    if task.options.best_effort && buried.is_none() && !(task.options.has_exact_goal && task.is_hard()) {
        return Ok(());
    }
    let stops = task.stops()?;
    let postures = task.postures(goal, &stops[stops.len() - 2], 1)?;
    let posture = postures.as_ref().and_then(|postures| postures.first());
    // A link can be inside an obstacle with the robot clear, as the point between two fingers is inside what they grasp.
    let is_clear =
        posture.map_or(Ok(false), |state| task.collision(goal.knot, &[state]).map(|found| found.is_none()))?;
    match (buried, posture) {
        (Some(approach), _) if !is_clear => Err(in_collision("goal", approach)),
        (_, Some(state)) => check_last_state(task, state),
        _ if postures.is_some() && !task.options.best_effort => {
            Err(Cause::OutOfReach { links: goal.goal.link_names() })
        }
        _ => Ok(()),
    }
}

fn forbidden_collision(task: &Task<'_>, knot: usize, state: &[f64]) -> Result<Option<Approach>> {
    let found = if task.is_hard() { task.collision(knot, &[state])? } else { None };
    Ok(found.filter(|approach| !is_landed(task, state, approach)))
}

/// Whether a robot that moves freely, and is one sphere, has only that sphere in a floor and not its centre.
fn is_landed(task: &Task<'_>, state: &[f64], approach: &Approach) -> bool {
    let (Some(avoidance), Some(obstacle)) = (task.avoidance(), approach.obstacle) else { return false };
    let moves_freely = task.kinematics.axes().iter().any(|axis| axis.upper - axis.lower == f64::INFINITY);
    let spheres = avoidance.body.spheres(&task.problem.window().knot(0, state, &[]), &mut Scratch::new());
    let is_above = matches!(spheres[..], [(centre, _)] if obstacle.distance(centre, 0.0).0 > -LANDING_NOISE);
    moves_freely && is_above && matches!(obstacle.shape(), Shape::HalfSpace { .. })
}

/// A link whose target is inside an obstacle, under hard avoidance.
fn buried_link(task: &Task<'_>) -> Result<Option<Approach>> {
    let (goal, window) = (task.goal(), task.problem.window());
    for target in goal.goal.link_targets().iter().filter(|_| task.is_hard()) {
        let Some(position) = target.position else { continue };
        let point = Body::new().sphere(Fixed(position), 0.0);
        if let Some(mut approach) = point.collision(&window, goal.knot, [task.problem.initial_state()])? {
            approach.link = if target.link.is_empty() { "the tip".into() } else { format!("link `{}`", target.link) };
            return Ok(Some(approach));
        }
    }
    Ok(None)
}

/// A point that no state moves.
pub(crate) struct Fixed(pub [f64; 3]);

impl Residual for Fixed {
    fn dim(&self) -> usize {
        3
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, _: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.copy_from_slice(&self.0);
    }
}
