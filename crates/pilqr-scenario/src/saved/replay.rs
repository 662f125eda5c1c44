//! Whether a saved plan is for a problem. Names can agree while masses or goals do not, so this replays it.

use ocp_core::{Obstacles, Plan, Problem, Result, Scratch};
use ocp_linalg::max_abs;

use super::record::{Record, control_bounds};

/// How far a plan's steps and cost may be from the problem's: well above the rounding of another processor.
const AGREEMENT: f64 = 1e-7;

/// Why the plan is not for this problem, if it is not.
pub(super) fn mismatch(record: &Record, plan: &Plan, problem: &Problem) -> Result<Option<String>> {
    compare(record, plan, problem, f64::abs)
}

/// As [`mismatch`], for a plan of the first release, whose avoidance saw only the knots, and no robot's true shape.
pub(super) fn mismatch_as_first_released(
    record: &Record,
    plan: &Plan,
    problem: &Problem,
    has_other_body: bool,
) -> Result<Option<String>> {
    if !has_other_body {
        return mismatch(record, plan, &problem.at_knots_only());
    }
    // What its obstacles cost then is not known, but it was not negative.
    compare(record, plan, &problem.with_obstacles(&Obstacles::default())?, |rise| rise)
}

/// `error` says how much it counts that the cost has risen by some amount.
fn compare(record: &Record, plan: &Plan, problem: &Problem, error: fn(f64) -> f64) -> Result<Option<String>> {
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
    if let Some(knot) = plan.first_departure(problem, AGREEMENT)? {
        return Ok(Some(format!("it is for a different robot: this one would not reach its state at knot {knot}")));
    }
    let (saved, cost) = (outcome.cost, problem.cost(path)?);
    if error(cost - saved) > AGREEMENT * cost.abs().max(1.0) {
        let costs = format!("it was saved at a cost of {saved}, and costs {cost} here");
        return Ok(Some(format!("it is for a different robot or task: {costs}")));
    }
    if record.control_bounds != control_bounds(problem) {
        return Ok(Some("it is for other limits: its control bounds differ".into()));
    }
    let mut scratch = Scratch::new();
    let worst = problem.window().worst_violation(path, &mut scratch);
    scratch.take_failure()?;
    let promised = outcome.violation.as_ref().map_or(0.0, |worst| worst.amount);
    let unforeseen = worst.filter(|worst| worst.amount > promised + AGREEMENT);
    Ok(unforeseen.map(|worst| format!("it is for other limits: here it breaks {worst}")))
}
