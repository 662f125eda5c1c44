//! Plans as JSON files.

use std::path::Path;

use ocp_core::faer::MatRef;
use ocp_core::validate::ensure_len;
use ocp_core::{Plan, Problem, Scratch, Stop, Trajectory, Violation};
use ocp_linalg::max_abs;
use serde::{Deserialize, Serialize};
use traj_gauss::TrajectoryGaussian;

use crate::{Error, Result, files};

const FORMAT_VERSION: u64 = 1;
const MAX_MEBIBYTES: u64 = 2048;
/// How far a plan's steps and cost may be from the problem's: well above the rounding of another processor.
const AGREEMENT: f64 = 1e-7;

type Rows = Vec<Vec<f64>>;

#[derive(Deserialize)]
struct Header {
    format_version: u64,
}

#[derive(Serialize, Deserialize)]
struct Record {
    format_version: u64,
    robot: String,
    dt: f64,
    control_bounds: Vec<[Option<f64>; 2]>,
    stop: String,
    iterations: usize,
    cost: f64,
    gap: f64,
    violation: Option<ViolationRecord>,
    states: Rows,
    controls: Rows,
    gains: Vec<Rows>,
    multipliers: Rows,
    penalty: f64,
    /// For other programs. We compute them afresh.
    #[serde(default, skip_deserializing)]
    covariances: Vec<Rows>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct ViolationRecord {
    constraint: String,
    knot: usize,
    amount: f64,
}

impl From<&Violation> for ViolationRecord {
    fn from(violation: &Violation) -> Self {
        Self {
            constraint: violation.constraint.to_string(),
            knot: violation.knot,
            amount: violation.amount.min(f64::MAX),
        }
    }
}

fn rows(matrix: MatRef<'_, f64>) -> Rows {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// The lower and upper bound of each control, or None for none. Empty if no control has one.
fn control_bounds(problem: &Problem) -> Vec<[Option<f64>; 2]> {
    let pairs = problem.control_bounds().into_iter().flat_map(|bounds| bounds.lower().iter().zip(bounds.upper()));
    pairs.map(|(lower, upper)| [*lower, *upper].map(|bound| bound.is_finite().then_some(bound))).collect()
}

/// Writes a solved plan, with all that a tracker needs and with its marginal covariances. `robot` is any name by which
/// [`load_plan`] will know the robot. A failed write leaves the old file whole.
pub fn save_plan(path: impl AsRef<Path>, robot: &str, problem: &Problem, plan: &Plan) -> Result<()> {
    let (horizon, outcome) = (problem.horizon(), &plan.outcome);
    plan.validate(problem, horizon)?;
    if !(outcome.stop != Stop::Unsolved && outcome.cost.is_finite() && outcome.gap.is_finite()) {
        Err(ocp_core::Error::invalid("the plan", "it is only a guess; solve it before you save it"))?;
    }
    let covariances = match TrajectoryGaussian::new(problem, plan) {
        Ok(gaussian) => (0..=horizon).map(|knot| gaussian.covariance(knot).map(rows)).collect::<Result<_, _>>()?,
        // A failed solve is worth saving for a look, even if it has no distribution.
        Err(_) if !plan.converged() => Vec::new(),
        Err(error) => return Err(error.into()),
    };
    let record = Record {
        format_version: FORMAT_VERSION,
        robot: robot.into(),
        dt: problem.time_step(),
        control_bounds: control_bounds(problem),
        stop: outcome.stop.to_string(),
        iterations: outcome.iterations,
        cost: outcome.cost,
        gap: outcome.gap,
        violation: outcome.violation.as_ref().map(Into::into),
        states: plan.trajectory.states().map(Into::into).collect(),
        controls: plan.trajectory.controls().map(Into::into).collect(),
        gains: (0..horizon).map(|knot| rows(plan.gains.at(knot))).collect(),
        multipliers: (0..=horizon).map(|knot| plan.multipliers.at(knot).into()).collect(),
        penalty: plan.multipliers.penalty,
        covariances,
    };
    files::write_json(path.as_ref(), &record)
}

/// Reads a plan back, bit for bit. Refuses a damaged file, a newer format, and a plan for another robot or task.
pub fn load_plan(path: impl AsRef<Path>, robot: &str, problem: &Problem) -> Result<Plan> {
    let refuse = |message| Error::SavedPlan { file: path.as_ref().display().to_string(), message };
    let record = parse(&files::read_text(path.as_ref(), MAX_MEBIBYTES)?).map_err(refuse)?;
    let other = |cause: String| refuse(format!("{cause}; plan again, or use the scenario that it was planned for"));
    if record.robot != robot {
        return Err(other(format!("it is for the robot `{}`, not `{robot}`", record.robot.escape_debug())));
    }
    let plan = restore(&record, problem).map_err(|error| other(error.to_string()))?;
    match mismatch(&record, &plan, problem) {
        Ok(None) => Ok(plan),
        Ok(Some(cause)) => Err(other(cause)),
        Err(failure @ ocp_core::Error::Model { .. }) => Err(failure.into()),
        Err(error) => Err(other(error.to_string())),
    }
}

fn parse(text: &str) -> Result<Record, String> {
    let damaged = |error: serde_json::Error| {
        let cause = if error.is_eof() { "it is truncated" } else { "it is damaged, or not a saved plan" };
        format!("{cause} ({error}); save it again")
    };
    match serde_json::from_str::<Header>(text).map_err(damaged)?.format_version {
        FORMAT_VERSION => serde_json::from_str(text).map_err(damaged),
        0 => Err("there is no format version 0; save it again".into()),
        newer => {
            Err(format!("its format version {newer} is newer than this program's, {FORMAT_VERSION}; upgrade pilqr"))
        }
    }
}

fn restore(record: &Record, problem: &Problem) -> ocp_core::Result<Plan> {
    let (horizon, n, m) = (problem.horizon(), problem.space().tangent_dim(), problem.control_dim());
    ensure_len("its horizon", record.controls.len(), horizon)?;
    ensure_len("its list of gains", record.gains.len(), horizon)?;
    ensure_len("its list of multipliers", record.multipliers.len(), horizon + 1)?;
    let mut plan = Plan::from_trajectory(problem, Trajectory::new(&record.states, &record.controls)?)?;
    for (knot, gain) in record.gains.iter().enumerate() {
        ensure_len("a gain", gain.len(), m)?;
        gain.iter().try_for_each(|row| ensure_len("a row of a gain", row.len(), n))?;
        (0..m).for_each(|i| (0..n).for_each(|j| plan.gains.at_mut(knot)[(i, j)] = gain[i][j]));
    }
    for (knot, multipliers) in record.multipliers.iter().enumerate() {
        ensure_len("its set of constraints", multipliers.len(), problem.constraint_rows())?;
        plan.multipliers.at_mut(knot).copy_from_slice(multipliers);
    }
    plan.multipliers.penalty = record.penalty;
    let outcome = &mut plan.outcome;
    outcome.stop = record.stop.parse()?;
    if outcome.stop == Stop::Unsolved {
        return Err(ocp_core::Error::invalid("its `stop`", "it says that the plan is only a guess"));
    }
    (outcome.iterations, outcome.cost, outcome.gap) = (record.iterations, record.cost, record.gap);
    outcome.violation =
        record.violation.as_ref().map(|worst| Violation::new(&*worst.constraint, worst.knot, worst.amount));
    plan.validate(problem, horizon).map(|()| plan)
}

/// Why the plan is not for this problem, if it is not. Names can agree while masses or goals do not, so this replays it.
fn mismatch(record: &Record, plan: &Plan, problem: &Problem) -> ocp_core::Result<Option<String>> {
    if record.dt != problem.time_step() {
        return Ok(Some(format!("its time step is {}, not {}", record.dt, problem.time_step())));
    }
    let path = &plan.trajectory;
    let mut offset = vec![0.0; problem.space().tangent_dim()];
    problem.space().difference(path.state(0), problem.initial_state(), &mut offset);
    let starts_there = max_abs(&offset) <= record.gap + AGREEMENT * max_abs(path.state(0)).max(1.0);
    if !starts_there {
        return Ok(Some("it starts from another state".into()));
    }
    if let Some(knot) = plan.first_departure(problem, AGREEMENT)? {
        return Ok(Some(format!("it is for a different robot: this one would not reach its state at knot {knot}")));
    }
    let (saved, cost) = (record.cost, problem.cost(path)?);
    if (cost - saved).abs() > AGREEMENT * cost.abs().max(1.0) {
        let costs = format!("it was saved at a cost of {saved}, and costs {cost} here");
        return Ok(Some(format!("it is for a different robot or task: {costs}")));
    }
    if record.control_bounds != control_bounds(problem) {
        return Ok(Some("it is for other limits: its control bounds differ".into()));
    }
    let mut scratch = Scratch::new();
    let worst = problem.window().worst_violation(path, &mut scratch);
    scratch.take_failure()?;
    let promised = record.violation.as_ref().map_or(0.0, |worst| worst.amount);
    let unforeseen = worst.filter(|worst| worst.amount > promised + AGREEMENT);
    Ok(unforeseen.map(|worst| format!("it is for other limits: here it breaks {worst}")))
}
