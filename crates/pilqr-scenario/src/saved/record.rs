//! A plan as its file has it.

use ocp_core::faer::MatRef;
use ocp_core::validate::ensure_len;
use ocp_core::{Avoidance, BackOffs, Contact, Plan, Problem, Recovery, Stop, StoredBackOff, Trajectory, Violation};
use serde::{Deserialize, Serialize};

const FORMAT_VERSION: u64 = 1;

pub(super) type Rows = Vec<Vec<f64>>;

#[derive(Deserialize)]
struct Header {
    format_version: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    format_version: u64,
    pub robot: String,
    pub dt: f64,
    pub control_bounds: Vec<[Option<f64>; 2]>,
    stop: String,
    iterations: usize,
    cost: f64,
    gap: f64,
    violation: Option<ViolationRecord>,
    /// The knot from which every limit holds, if the start forced the violation.
    #[serde(default)]
    recovered_at: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    conflicts: Vec<String>,
    states: Rows,
    controls: Rows,
    gains: Vec<Rows>,
    multipliers: Rows,
    /// Each as its row, its pair and its value.
    #[serde(default)]
    contacts: Option<Vec<Vec<(u32, u32, f64)>>>,
    penalty: f64,
    /// For a plan that keeps a risk: at each knot, each as its row, its sphere, what that avoids, and the metres.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    back_offs: Vec<Vec<StoredBackOff>>,
    /// Of what a replay cannot check: the gains, the multipliers, the penalty and the back-offs. The first two releases wrote none.
    #[serde(default)]
    checksum: Option<String>,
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

impl Record {
    pub fn new(robot: &str, problem: &Problem, plan: &Plan, covariances: Vec<Rows>) -> Self {
        let (horizon, outcome) = (problem.horizon(), &plan.outcome);
        let triple = |contact: &Contact| (contact.row, contact.pair, contact.value);
        let record = Self {
            format_version: FORMAT_VERSION,
            robot: robot.into(),
            dt: problem.time_step(),
            control_bounds: control_bounds(problem),
            stop: outcome.stop.to_string(),
            iterations: outcome.iterations,
            cost: outcome.cost,
            gap: outcome.gap,
            violation: outcome.violation.as_ref().map(Into::into),
            recovered_at: outcome.recovery.as_ref().map(|recovery| recovery.knot),
            conflicts: outcome.conflicts.clone(),
            states: plan.trajectory.states().map(Into::into).collect(),
            controls: plan.trajectory.controls().map(Into::into).collect(),
            gains: (0..horizon).map(|knot| rows(plan.gains.at(knot))).collect(),
            multipliers: (0..=horizon).map(|knot| plan.multipliers.at(knot).into()).collect(),
            contacts: Some(
                (0..=horizon).map(|knot| plan.multipliers.active_pairs(knot).iter().map(triple).collect()).collect(),
            ),
            penalty: plan.multipliers.penalty,
            back_offs: plan.back_offs.as_deref().map(BackOffs::to_stored).unwrap_or_default(),
            checksum: None,
            covariances,
        };
        Self { checksum: Some(record.own_checksum()), ..record }
    }

    /// FNV-1a of the numbers, so that another layout of the text has the same.
    fn own_checksum(&self) -> String {
        let of_contacts = self.contacts.iter().flatten().flatten();
        let of_contacts = of_contacts.flat_map(|&(row, pair, value)| [row.into(), pair.into(), value]);
        let numbers = self.gains.iter().flatten().chain(&self.multipliers).flatten().copied();
        let of_back_offs = self.back_offs.iter().flatten();
        let of_back_offs =
            of_back_offs.flat_map(|&(row, sphere, other, metres)| [row.into(), sphere.into(), other.into(), metres]);
        // Adding zero makes one number of 0 and -0.
        let bytes = numbers
            .chain(of_contacts)
            .chain([self.penalty])
            .chain(of_back_offs)
            .flat_map(|number| (number + 0.0).to_le_bytes());
        let hash =
            bytes.fold(0xcbf2_9ce4_8422_2325, |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        format!("{hash:016x}")
    }

    /// Whether its gains or its multipliers are not those that were saved.
    pub fn is_edited(&self) -> bool {
        self.checksum.as_ref().is_some_and(|saved| *saved != self.own_checksum())
    }

    /// Gives it zeros for the rows of a friction cone, which was only a cost when it was saved. Returns whether it lacked them.
    pub fn add_cone(&mut self, problem: &Problem) -> bool {
        let lacks = |rows: &std::ops::Range<usize>| {
            let is_short = |knot: &Vec<f64>| knot.len() + rows.len() == problem.constraint_rows();
            self.checksum.is_none() && self.multipliers.iter().all(is_short)
        };
        // Only a scenario with no gait has gained one, and that comes first.
        let cone = problem.rows_of(robots::FrictionCone::CONSTRAINT).filter(|rows| rows.start == 0);
        let Some(rows) = cone.filter(lacks) else { return false };
        self.multipliers.iter_mut().for_each(|knot| drop(knot.splice(..0, vec![0.0; rows.len()])));
        self.contacts.iter_mut().flatten().flatten().for_each(|(row, ..)| *row = row.saturating_add(rows.len() as u32));
        true
    }

    /// Whether it was planned under the defaults of the first release, which wrote no contacts.
    pub fn is_of_first_release(&self) -> bool {
        self.contacts.is_none()
    }

    /// The problem for its own number of steps, if the task leaves that to its plans.
    pub fn own_problem(&self, problem: &Problem) -> ocp_core::Result<Option<Problem>> {
        if !(problem.has_open_horizon() && problem.free_duration().is_some()) {
            return Ok(None);
        }
        problem.for_trajectory(&Trajectory::new(&self.states, &self.controls)?, self.dt)
    }

    /// Gives it the rows of a problem's linear terminal terms, which the first release did not have.
    pub fn add_linear_terms(&mut self, problem: &Problem) {
        self.multipliers.iter_mut().for_each(|knot| knot.extend(problem.linear_term_rows().map(|_| 0.0)));
    }

    /// Gives it zeros for multipliers if the robot's corrected limits have other rows.
    pub fn fit_rows(&mut self, problem: &Problem) {
        for multipliers in self.multipliers.iter_mut().filter(|knot| knot.len() != problem.constraint_rows()) {
            *multipliers = vec![0.0; problem.constraint_rows()];
        }
    }

    /// Moves the multipliers of a clearance that had a row for each sphere and obstacle, and is now sparse. They become
    /// contacts if its spheres are the same, which this returns. Those of other spheres mean nothing.
    pub fn make_sparse(&mut self, avoidance: &Avoidance, problem: &Problem) -> bool {
        let Some(row) = avoidance.rows.as_ref().map(|rows| rows.start) else { return false };
        let old_rows = (self.multipliers.first().map_or(0, Vec::len) + 1).saturating_sub(problem.constraint_rows());
        let is_same = old_rows == problem.obstacles().capacity() * avoidance.body.sphere_count();
        let contacts = self.contacts.insert(Vec::new());
        for multipliers in self.multipliers.iter_mut().filter(|knot| knot.len() >= row + old_rows) {
            let old = multipliers.splice(row..row + old_rows, [0.0]).zip(0..);
            let active = old.filter(|(value, _)| is_same && *value != 0.0);
            contacts.push(active.map(|(value, pair)| (row as u32, 2 * pair, value)).collect());
        }
        is_same
    }
}

pub(super) fn parse(text: &str) -> Result<Record, String> {
    let damaged = |error: serde_json::Error| {
        // A cut within a number is a syntax error to the parser.
        let is_cut = error.is_eof() || (text.starts_with("{\"format_version\"") && !text.trim_end().ends_with('}'));
        let cause = if is_cut { "it is truncated" } else { "it is damaged, or not a saved plan" };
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
    for (knot, multipliers) in record.multipliers.iter().enumerate() {
        ensure_len("its set of constraints", multipliers.len(), problem.constraint_rows())?;
        plan.multipliers.at_mut(knot).copy_from_slice(multipliers);
    }
    if let Some(all) = &record.contacts {
        ensure_len("its list of contacts", all.len(), horizon + 1)?;
        for (knot, contacts) in all.iter().enumerate() {
            let contacts: Vec<_> = contacts.iter().map(|&(row, pair, value)| Contact { row, pair, value }).collect();
            plan.multipliers.set_contacts(knot, &contacts);
        }
    }
    plan.multipliers.penalty = record.penalty;
    plan.back_offs = BackOffs::from_stored(&record.back_offs, horizon)?;
    if problem.free_duration().is_some() {
        plan.time_step = record.dt;
    }
    let outcome = &mut plan.outcome;
    outcome.conflicts.clone_from(&record.conflicts);
    outcome.stop = record.stop.parse()?;
    if outcome.stop == Stop::Unsolved {
        return Err(ocp_core::Error::invalid("its `stop`", "it says that the plan is only a guess"));
    }
    (outcome.iterations, outcome.cost, outcome.gap) = (record.iterations, record.cost, record.gap);
    outcome.violation =
        record.violation.as_ref().map(|worst| Violation::new(&*worst.constraint, worst.knot, worst.amount));
    outcome.recovery =
        outcome.violation.clone().zip(record.recovered_at).map(|(worst, knot)| Recovery::new(worst, knot));
    plan.validate(problem, horizon).map(|()| plan)
}
