//! A plan as its file has it, in today's format and the first.

use ocp_core::faer::MatRef;
use ocp_core::validate::ensure_len;
use ocp_core::{Contact, Plan, Problem, Stop, Trajectory, Violation};
use serde::{Deserialize, Serialize};

const FORMAT_VERSION: u64 = 2;

pub(super) type Rows = Vec<Vec<f64>>;

#[derive(Deserialize)]
struct Header {
    format_version: u64,
}

/// `M` is the multipliers of one knot: every row in version 1, and since then each that is not zero, with its number.
#[derive(Serialize, Deserialize)]
pub(super) struct Record<M = Vec<(usize, f64)>> {
    pub format_version: u64,
    pub robot: String,
    pub dt: f64,
    pub control_bounds: Vec<[Option<f64>; 2]>,
    stop: String,
    iterations: usize,
    cost: f64,
    gap: f64,
    violation: Option<ViolationRecord>,
    states: Rows,
    controls: Rows,
    gains: Vec<Rows>,
    #[serde(default)]
    pub constraint_rows: usize,
    multipliers: Vec<M>,
    /// Each as its row, its pair and its value.
    #[serde(default)]
    contacts: Vec<Vec<(u32, u32, f64)>>,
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

pub(super) fn rows(matrix: MatRef<'_, f64>) -> Rows {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// The lower and upper bound of each control, or None for none. Empty if no control has one.
pub(super) fn control_bounds(problem: &Problem) -> Vec<[Option<f64>; 2]> {
    let pairs = problem.control_bounds().into_iter().flat_map(|bounds| bounds.lower().iter().zip(bounds.upper()));
    pairs.map(|(lower, upper)| [*lower, *upper].map(|bound| bound.is_finite().then_some(bound))).collect()
}

fn not_zero(values: &[f64]) -> Vec<(usize, f64)> {
    values.iter().copied().enumerate().filter(|(_, value)| *value != 0.0).collect()
}

impl Record {
    pub fn new(robot: &str, problem: &Problem, plan: &Plan, covariances: Vec<Rows>) -> Self {
        let (horizon, outcome) = (problem.horizon(), &plan.outcome);
        let triple = |contact: &Contact| (contact.row, contact.pair, contact.value);
    Self {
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
        constraint_rows: problem.constraint_rows(),
        multipliers: (0..=horizon).map(|knot| not_zero(plan.multipliers.at(knot))).collect(),
        contacts: (0..=horizon).map(|knot| plan.multipliers.contacts(knot).iter().map(triple).collect()).collect(),
        penalty: plan.multipliers.penalty,
        covariances,
    }
    }

    /// Gives it the rows of a problem whose clearance has other spheres, and now has the rows `clearance`. The old
    /// clearance's multipliers mean nothing there.
    pub fn renumber(&mut self, clearance: std::ops::Range<usize>, rows: usize) {
        let Some(old_end) = (self.constraint_rows + clearance.end).checked_sub(rows).filter(|end| *end >= clearance.start) else { return };
        for multipliers in &mut self.multipliers {
            multipliers.retain(|(row, _)| !(clearance.start..old_end).contains(row));
            multipliers.iter_mut().filter(|(row, _)| *row >= old_end).for_each(|(row, _)| *row = *row - old_end + clearance.end);
        }
        self.constraint_rows = rows;
    }
}

/// It keeps its version, which says that it was planned under the first release's defaults.
fn migrate(old: Record<Vec<f64>>) -> Result<Record, String> {
    let constraint_rows = old.multipliers.first().map_or(0, Vec::len);
    if old.multipliers.iter().any(|knot| knot.len() != constraint_rows) {
        return Err("it is damaged: its knots differ in their number of multipliers; save it again".into());
    }
    let Record { format_version, robot, dt, control_bounds, stop, iterations, cost, gap, violation, states, controls, gains, penalty, .. } = old;
    Ok(Record {
        multipliers: old.multipliers.iter().map(|knot| not_zero(knot)).collect(),
        contacts: vec![Vec::new(); old.multipliers.len()],
        covariances: Vec::new(),
        constraint_rows, format_version, robot, dt, control_bounds, stop, iterations, cost, gap, violation, states, controls, gains, penalty,
    })
}

pub(super) fn parse(text: &str) -> Result<Record, String> {
    let damaged = |error: serde_json::Error| {
        let cause = if error.is_eof() { "it is truncated" } else { "it is damaged, or not a saved plan" };
        format!("{cause} ({error}); save it again")
    };
    match serde_json::from_str::<Header>(text).map_err(damaged)?.format_version {
        FORMAT_VERSION => serde_json::from_str(text).map_err(damaged),
        1 => migrate(serde_json::from_str(text).map_err(damaged)?),
        0 => Err("there is no format version 0; save it again".into()),
        newer => {
            Err(format!("its format version {newer} is newer than this program's, {FORMAT_VERSION}; upgrade pilqr"))
        }
    }
}

pub(super) fn restore(record: &Record, problem: &Problem) -> ocp_core::Result<Plan> {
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
    ensure_len("its set of constraints", record.constraint_rows, problem.constraint_rows())?;
    ensure_len("its list of contacts", record.contacts.len(), horizon + 1)?;
    for (knot, (multipliers, contacts)) in record.multipliers.iter().zip(&record.contacts).enumerate() {
        for &(row, value) in multipliers {
            let stray = || ocp_core::Error::invalid("a multiplier", "its row is not among the constraints'");
            *plan.multipliers.at_mut(knot).get_mut(row).ok_or_else(stray)? = value;
        }
        plan.multipliers.set_contacts(knot, &Vec::from_iter(contacts.iter().map(|&(row, pair, value)| Contact { row, pair, value })));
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

