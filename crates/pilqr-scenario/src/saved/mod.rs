//! Plans as JSON files.

mod record;
mod replay;

use std::path::Path;

use ocp_core::{Corrections, Plan, Problem, Stop};
use record::{Record, rows};
use replay::Leniency;
use traj_gauss::TrajectoryGaussian;

use crate::{Error, Result, Scenario, files};

const MAX_MEBIBYTES: u64 = 2048;

/// Writes a solved plan, with all that a tracker needs and with its marginal covariances. `robot` is any name by which
/// [`load_plan`] will know the robot. A failed write leaves the old file whole.
pub fn save_plan(path: impl AsRef<Path>, robot: &str, problem: &Problem, plan: &Plan) -> Result<()> {
    let timed = problem.timed_as(plan)?;
    let (horizon, outcome) = (timed.horizon(), &plan.outcome);
    plan.validate(&timed, horizon)?;
    if !(outcome.stop != Stop::Unsolved && outcome.cost.is_finite() && outcome.gap.is_finite()) {
        Err(ocp_core::Error::invalid("the plan", "it is only a guess; solve it before you save it"))?;
    }
    let covariances = match TrajectoryGaussian::new(problem, plan) {
        Ok(gaussian) => (0..=horizon).map(|knot| gaussian.covariance(knot).map(rows)).collect::<Result<_, _>>()?,
        // A failed solve is worth saving for a look, even if it has no distribution.
        Err(_) if !plan.converged() => Vec::new(),
        Err(error) => return Err(error.into()),
    };
    let record = Record::new(robot, &timed, plan, covariances);
    files::write_json(path.as_ref(), &record)
}

/// Reads a plan back, bit for bit. Refuses a damaged file, a newer format, and a plan for another robot or task.
///
/// It opens a plan of an earlier release even if a corrected default has changed the problem since.
/// [`Scenario::load_plan`] says when that is so.
pub fn load_plan(path: impl AsRef<Path>, robot: &str, problem: &Problem) -> Result<Plan> {
    Ok(open(path.as_ref(), robot, problem)?.0)
}

impl Scenario {
    /// As [`load_plan`], for this scenario, with a warning if a corrected default has changed the problem since.
    pub fn load_plan(&self, path: impl AsRef<Path>) -> Result<(Plan, Option<String>)> {
        open(path.as_ref(), self.robot_name(), self.problem())
    }
}

fn open(path: &Path, robot: &str, problem: &Problem) -> Result<(Plan, Option<String>)> {
    let refuse = |message| Error::SavedPlan { file: path.display().to_string(), message };
    let other = |cause: String| refuse(format!("{cause}; plan again, or use the scenario that it was planned for"));
    let unfit =
        |error| if let ocp_core::Error::Model { .. } = error { Error::from(error) } else { other(error.to_string()) };
    let mut record = record::parse(&files::read_text(path, MAX_MEBIBYTES)?.0).map_err(refuse)?;
    if record.robot != robot {
        return Err(other(format!("it is for the robot `{}`, not `{robot}`", record.robot.escape_debug())));
    }
    if record.is_edited() {
        return Err(refuse("its gains or its multipliers have been edited or damaged; plan again".into()));
    }
    let is_first_release = record.is_of_first_release();
    if is_first_release {
        record.add_linear_terms(problem);
    }
    let had_soft_cone = record.add_cone(problem);
    // Every body that the first release could not have made is sparse.
    let sparse = problem.avoidances().first().filter(|avoidance| is_first_release && avoidance.body.is_sparse());
    let has_other_body = sparse.is_some_and(|avoidance| !record.make_sparse(avoidance, problem));
    #[allow(deprecated, reason = "this is the one reader that it is kept for")]
    let corrections = if is_first_release { problem.dynamics().corrections() } else { Corrections::default() };
    if corrections.limits && !problem.dynamics().constraints().is_empty() {
        record.fit_rows(problem);
    }
    let own = record.own_problem(problem).map_err(unfit)?;
    let mut plan = record::restore(&record, own.as_ref().unwrap_or(problem)).map_err(unfit)?;
    let problem = &problem.timed_as(&plan).map_err(unfit)?;
    let mut mismatch = replay::mismatch(&record, &plan, problem, Leniency::default()).map_err(unfit)?;
    if mismatch.is_none() && !has_other_body {
        return Ok((plan, None));
    }
    let leniency = Leniency { has_other_body, corrections, had_soft_cone };
    if is_first_release {
        mismatch = replay::mismatch_as_first_released(&record, &plan, problem, leniency).map_err(unfit)?;
    } else if had_soft_cone {
        mismatch = replay::mismatch(&record, &plan, problem, leniency).map_err(unfit)?;
    }
    if let Some(cause) = mismatch {
        return Err(other(cause));
    }
    if corrections.steps {
        plan.outcome.gap = replay::gap(&plan, problem).map_err(unfit)?;
    }
    let (file, changes) = (path.display(), changes(leniency, problem));
    Ok((plan, Some(format!("{file} is from an earlier release, and the problem has changed: {changes}; plan again"))))
}

fn changes(Leniency { has_other_body, corrections, had_soft_cone }: Leniency, problem: &Problem) -> String {
    if had_soft_cone {
        return "the feet may now neither pull nor slip, as they do in it".into();
    }
    let all = [
        (has_other_body, "avoidance now uses the robot's own shape"),
        (!problem.avoidances().is_empty(), "avoidance now covers the motion between knots"),
        (corrections.steps, "damping and drag are now stable at any step"),
        (corrections.limits, "the robot's own limits are now tighter"),
    ];
    Vec::from_iter(all.iter().filter(|(applies, _)| *applies).map(|(_, change)| *change)).join(", and ")
}
