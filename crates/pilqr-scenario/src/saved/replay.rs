//! Whether a saved plan is for a problem. Names can agree while masses or goals do not, so this replays it.

use ocp_core::{Corrections, Obstacles, Plan, Problem, Result, Scratch, Violation};
use ocp_linalg::max_abs;

use super::record::{Record, control_bounds};

/// How far a plan's steps and cost may be from the problem's: well above the rounding of another processor.
const AGREEMENT: f64 = 1e-7;

/// What may differ for a plan of an earlier release, because a default has been corrected since.
#[derive(Clone, Copy, Default)]
pub(super) struct Leniency {
    pub has_other_body: bool,
    pub corrections: Corrections,
    pub had_soft_cone: bool,
}

/// As [`mismatch`], for a plan of the first release, whose avoidance saw only the knots.
pub(super) fn mismatch_as_first_released(
    record: &Record,
    plan: &Plan,
    problem: &Problem,
    leniency: Leniency,
) -> Result<Option<String>> {
    let known = if leniency.has_other_body { &Obstacles::default() } else { problem.obstacles() };
    mismatch(record, plan, &problem.at_knots_only().with_obstacles(known)?, leniency)
}

/// The most by which a plan's steps differ from the problem's.
pub(super) fn gap(plan: &Plan, problem: &Problem) -> Result<f64> {
    let (path, mut gap, mut largest) = (&plan.trajectory, vec![0.0; problem.space().tangent_dim()], 0f64);
    for knot in 0..plan.horizon() {
        problem.space().difference(
            path.state(knot + 1),
            &problem.step(knot, path.state(knot), path.control(knot))?,
            &mut gap,
        );
        largest = largest.max(max_abs(&gap));
    }
    Ok(largest)
}

/// Whether the problem's control bounds are the record's, within the robot's own.
fn has_same_bounds_but_for_robot(record: &Record, problem: &Problem) -> bool {
    let (Some(own), Some(now)) = (problem.dynamics().control_bounds(), problem.control_bounds()) else { return false };
    (0..problem.control_dim()).all(|i| {
        let [lower, upper] = record.control_bounds.get(i).copied().unwrap_or_default();
        let (lower, upper) = (lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY));
        (lower.max(own.lower()[i]), upper.min(own.upper()[i])) == (now.lower()[i], now.upper()[i])
    })
}

/// Why the plan is not for this problem, if it is not.
pub(super) fn mismatch(record: &Record, plan: &Plan, problem: &Problem, leniency: Leniency) -> Result<Option<String>> {
    let Leniency { has_other_body, corrections, had_soft_cone } = leniency;
    if record.dt != problem.time_step() {
        return Ok(Some(format!("its time step is {}, not {}", record.dt, problem.time_step())));
    }
    let (path, outcome) = (&plan.trajectory, &plan.outcome);
    let mut offset = vec![0.0; problem.space().tangent_dim()];
    problem.space().difference(path.state(0), problem.initial_state(), &mut offset);
    let starts_there = max_abs(&offset) <= outcome.gap + AGREEMENT * max_abs(path.state(0)).max(1.0);
    if !starts_there {
        return Ok(Some("it starts from another state".into()));
    }
    if let Some(knot) = plan.first_departure(problem, AGREEMENT)?.filter(|_| !corrections.steps) {
        return Ok(Some(format!("it is for a different robot: this one would not reach its state at knot {knot}")));
    }
    let (saved, cost) = (outcome.cost, problem.cost(path)?);
    // What obstacles cost another body is not known, but it was not negative.
    let error = if has_other_body { cost - saved } else { (cost - saved).abs() };
    if error > AGREEMENT * cost.abs().max(1.0) {
        let costs = format!("it was saved at a cost of {saved}, and costs {cost} here");
        return Ok(Some(format!("it is for a different robot or task: {costs}")));
    }
    let is_tightened = corrections.limits && has_same_bounds_but_for_robot(record, problem);
    if record.control_bounds != control_bounds(problem) && !is_tightened {
        return Ok(Some("it is for other limits: its control bounds differ".into()));
    }
    let mut scratch = Scratch::new();
    let worst = problem.window().worst_violation(path, &mut scratch);
    scratch.take_failure()?;
    let worst =
        worst.into_iter().chain(problem.control_rate_violation(path)).max_by(|a, b| a.amount.total_cmp(&b.amount));
    let promised = outcome.violation.as_ref().map_or(0.0, |worst| worst.amount);
    let is_corrected = |worst: &Violation| {
        (corrections.limits && worst.constraint.starts_with("joint "))
            || (had_soft_cone && worst.constraint.starts_with(robots::FrictionCone::CONSTRAINT))
    };
    let unforeseen = worst.filter(|worst| worst.amount > promised + AGREEMENT && !is_corrected(worst));
    Ok(unforeseen.map(|worst| format!("it is for other limits: here it breaks {worst}")))
}
