//! What a user should know of a plan before trusting it.

use ocp_core::{Plan, Stop};
use ocp_linalg::norm;
use ocp_linalg::point::{cross, distance, inner};
use ocp_linalg::rotation::{exp, rotate};
use serde::Serialize;

use crate::part::{ORIENTATION, POSITION, Role};
use crate::tables::target::Target;
use crate::tables::tips::TipTarget;
use crate::{Result, Scenario};

const STAYS_IN_PLACE: &str = "its feet stay where they are, so add a [gait] to go further, or lengthen the horizon";

/// How far a state is from a target, in one part that the target names.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Miss {
    /// The part, such as `position` or `joints`.
    pub part: &'static str,
    /// The tip, or the joint that is furthest off. Empty for a part of the robot's own body.
    pub of: String,
    /// In SI units.
    pub amount: f64,
    /// Whether it is beyond the goal's tolerance.
    pub is_missed: bool,
}

impl std::fmt::Display for Miss {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let unit = match self.part {
            POSITION => " m",
            ORIENTATION => " rad",
            _ => "",
        };
        write!(f, "{:.4}{unit} in `{}`", self.amount, self.part)?;
        if self.of.is_empty() { Ok(()) } else { write!(f, " ({})", self.of) }
    }
}

/// Something to say about a plan.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// What it is, and the remedy.
    pub message: String,
    /// Whether the plan fails its task: it misses its goal or its path, or touches something.
    pub is_failure: bool,
}

impl Scenario {
    /// How far a state is from the goal, in each part that the goal names. Like a slice, it panics on a wrong size.
    pub fn misses(&self, state: &[f64]) -> Vec<Miss> {
        self.misses_of(self.nearest_grasp(state).map_or(self.goal(), |(_, grasp)| grasp), state)
    }

    pub(crate) fn goal(&self) -> &Target {
        &self.route[self.route.len() - 1]
    }

    pub(crate) fn misses_of(&self, target: &Target, state: &[f64]) -> Vec<Miss> {
        let mut misses = Vec::new();
        let mut add = |part, of: &str, amount: f64, leniency: f64| {
            let is_met = amount <= leniency * self.goal_tolerance;
            misses.push(Miss { part, of: of.into(), amount, is_missed: !is_met });
        };
        for (tip, tip_target) in TipTarget::all(&self.robot, target).unwrap_or_default().iter().enumerate() {
            let mut value = [0.0; 6];
            if let Some((point, wanted)) = &tip_target.position {
                self.evaluate(&**point, state, &mut value);
                add(POSITION, &tip_target.name, distance([value[0], value[1], value[2]], *wanted), 1.0);
            }
            if let Some(error) = &tip_target.pose_error {
                self.evaluate(&**error, state, &mut value);
                let [_, _, _, turn @ ..] = value;
                let free_axis = target.free_axis.filter(|_| tip == 0);
                add(ORIENTATION, &tip_target.name, free_axis.map_or(norm(&turn), |axis| swing(axis, turn)), 1.0);
            }
        }
        let mut error = vec![0.0; self.problem().space().tangent_dim()];
        self.problem().space().difference(&target.state, state, &mut error);
        for part in self.robot.parts.iter().filter(|part| target.names(part.name)) {
            let (error, leniency) = (&error[part.tangent.clone()], part.leniency());
            match part.keys.iter().zip(error).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                Some((joint, error)) => add(part.name, &format!("joint `{joint}`"), error.abs(), leniency),
                None => add(part.name, "", norm(error), leniency),
            }
        }
        misses
    }

    /// The largest miss of the scenario's `[path]`, with its knot. None if it has no path.
    pub fn path_miss(&self, plan: &Plan) -> Option<(Miss, usize)> {
        let (path, mut misses) = (self.path.as_ref()?, Vec::new());
        for (knot, state) in plan.trajectory.states().enumerate() {
            misses.extend(
                self.misses_of(&path.target(knot, &self.robot, state), state).into_iter().map(|miss| (miss, knot)),
            );
        }
        misses.into_iter().max_by(|(a, _), (b, _)| a.is_missed.cmp(&b.is_missed).then(a.amount.total_cmp(&b.amount)))
    }

    /// Warnings about one of its plans: a start outside a limit, a miss, a collision, or a step too long for the motion.
    pub fn review(&self, plan: &Plan) -> Result<Vec<Finding>> {
        self.fixed_for(plan)?.findings(plan)
    }

    fn findings(&self, plan: &Plan) -> Result<Vec<Finding>> {
        let (problem, mut findings) = (self.problem(), Vec::new());
        plan.validate(problem, problem.horizon())?;
        let mut say = |is_failure, message| findings.push(Finding { message, is_failure });
        if let Some(recovery) = &plan.outcome.recovery {
            say(false, recovery.to_string());
        }
        let missed = self.misses(plan.trajectory.final_state()).into_iter().filter(|miss| miss.is_missed);
        let missed: Vec<String> = missed.map(|miss| miss.to_string()).collect();
        if !missed.is_empty() {
            let remedy = match self.footsteps {
                Some(_) => "shorten the gait's `step`, or lengthen its `period`",
                None if self.only_leans() => STAYS_IN_PLACE,
                None => "raise `arrival`, lengthen the horizon, or make the goal `exact`",
            };
            let cause = self.impossible_target().unwrap_or(remedy.into());
            say(true, format!("the plan misses its goal by {}; {cause}", missed.join(" and ")));
        } else if let Some(cause) = self.impossible_target().filter(|_| self.motion.is_none()) {
            say(false, cause);
        }
        if let Some((miss, knot)) = self.path_miss(plan).filter(|(miss, _)| miss.is_missed) {
            let remedy = "start on the path, slow it down, or raise its `weight`";
            say(true, format!("the plan misses its path by {miss} at knot {knot}; {remedy}"));
        }
        // The solver has checked a converged plan under hard avoidance, but for what its start forces.
        let is_checked = problem.avoidances().is_empty() && problem.obstacles().capacity() == 0
            || plan.outcome.recovery.is_some() && self.is_hard();
        if !is_checked && let Some(collision) = self.body.collision(&problem.window(), 0, plan.trajectory.states())? {
            let remedy = if self.is_hard() {
                "plan again, or widen the margin"
            } else {
                "make `avoidance.hard` true, or raise its `weight`"
            };
            say(
                true,
                format!(
                    "the plan has a collision at {:.2} s: {collision}; {remedy}",
                    collision.knot * problem.time_step()
                ),
            );
        }
        if let Some(footsteps) = &self.footsteps {
            lost_footing(footsteps, plan)?.into_iter().for_each(|message| say(true, message));
        }
        // A gait keeps its base so still that any error would seem large beside that motion.
        if let Some(finer) = self.finer.as_ref().filter(|_| plan.outcome.gap == 0.0 && self.footsteps.is_none())
            && let Some(warning) = finer.check_motion(problem, &self.robot.parts, &plan.trajectory)
        {
            say(false, warning);
        }
        Ok(findings)
    }

    /// Why a plan did not converge, and what to do about it. None if it did.
    pub fn diagnose(&self, plan: &Plan) -> Option<String> {
        let outcome = Some(&plan.outcome).filter(|_| !plan.converged())?;
        let broken =
            outcome.violation.as_ref().filter(|worst| worst.amount > self.settings.solver.constraint_tolerance);
        let remedy = match (outcome.stop, broken) {
            (Stop::IterationLimit | Stop::Stalled, None) if self.only_leans() => STAYS_IN_PLACE,
            (Stop::IterationLimit, _) => "raise `max_iterations` in [solver]",
            (Stop::Deadline, _) => "raise the `time_limit`",
            (Stop::Interrupted, _) => "let it run to its end",
            _ if outcome.conflicts.iter().any(|conflict| conflict.ends_with(" duration")) => {
                "widen the `free_duration`, or ease those limits"
            }
            (_, Some(worst)) if worst.knot == 0 => {
                "no control brings the start back within the limits in this horizon; move it, or ease them"
            }
            (_, Some(worst)) if worst.constraint.starts_with("clearance") => {
                "lower the margin, lengthen the horizon, or add a waypoint"
            }
            (_, Some(worst)) if worst.constraint.starts_with("exact") => {
                "the limits leave too little time or room; lengthen the horizon, or ease them"
            }
            (_, Some(_)) => "ease that limit, or lengthen the horizon if a target is `exact`",
            _ => "no step lowers the cost; add a waypoint, or try another `guess`",
        };
        let was_cut_short = matches!(outcome.stop, Stop::Deadline | Stop::Interrupted);
        let cause =
            self.impossible_target().or(self.step_warning.clone()).filter(|_| !was_cut_short).unwrap_or(remedy.into());
        let broken = broken.map_or(String::new(), |worst| format!(", and breaks {worst}"));
        let conflicts = outcome.describe_conflicts().map_or(String::new(), |all| format!(", since {all}"));
        Some(format!("the plan did not converge ({}){broken}{conflicts}; {cause}", outcome.stop))
    }

    /// The first target that lies outside a limit or out of reach.
    fn impossible_target(&self) -> Option<String> {
        let mut from = self.problem().initial_state().to_vec();
        for (number, target) in self.route.iter().enumerate().skip(1) {
            let name = if number + 1 == self.route.len() { "the goal".into() } else { format!("waypoint {number}") };
            if let Some(cause) = self.outside_limits(target) {
                return Some(format!("{name} has {cause}; move it within them"));
            }
            if target.has_tip_target()
                && let Some(mut postures) = self.postures(target, &from)
            {
                let Some(reached) = postures.pop() else {
                    return Some(format!(
                        "{name} is out of reach: no joint positions within the limits were found for it; move it"
                    ));
                };
                from = reached;
            }
        }
        None
    }

    /// None if the robot cannot tell.
    fn postures(&self, target: &Target, from: &[f64]) -> Option<Vec<Vec<f64>>> {
        let names_posture = self.robot.parts.iter().any(|part| part.role == Role::Posture && target.names(part.name));
        let near = if names_posture { &target.state } else { from };
        self.robot.kinematics.solutions(&target.link_targets(self.robot.first_tip()), near, 1).ok()?
    }

    fn only_leans(&self) -> bool {
        self.contacts().is_some() && self.footsteps.is_none()
    }

    fn is_hard(&self) -> bool {
        self.problem().avoidances().iter().any(|avoidance| avoidance.rows.is_some())
    }

    fn outside_limits(&self, target: &Target) -> Option<String> {
        let joints = self.arm().filter(|_| self.limits.has_robot_limits).map_or(&[][..], |arm| arm.limits());
        for part in self.robot.parts.iter().filter(|part| target.names(part.name) && part.role != Role::Quaternion) {
            for (i, index) in part.state.clone().enumerate() {
                let (value, [mut lower, mut upper]) = (target.state[index], self.limits.ranges[index]);
                if let Some(joint) = joints.get(i).filter(|_| part.role == Role::Posture) {
                    (lower, upper) = (lower.max(joint.lower), upper.min(joint.upper));
                }
                if value < lower - 1e-6 || value > upper + 1e-6 {
                    let name = part.keys.get(i).unwrap_or(&part.labels[i]);
                    return Some(format!("`{name}` at {value}, outside its limits of {lower} to {upper}"));
                }
            }
        }
        None
    }
}

/// Where a gait's soft cone has given way.
fn lost_footing(footsteps: &robots::Footsteps, plan: &Plan) -> Result<Vec<String>> {
    /// In newtons for each kilogram of the robot. A cone's friction is set below the ground's, but no ground can pull.
    const TOLERATED: [f64; 2] = [1e-5, 0.1];
    let (contacts, mut messages) = (footsteps.contacts(), Vec::new());
    let worst = contacts.worst_footing(footsteps.cone(), &plan.trajectory)?;
    for ((worst, tolerated), fault) in worst.into_iter().zip(TOLERATED).zip(["pull on the ground", "slip or tip"]) {
        if let Some(worst) = worst.filter(|worst| worst.amount > tolerated * contacts.robot().mass()) {
            let place = format!("by {:.3} N at knot {} ({})", worst.amount, worst.knot, worst.constraint);
            messages
                .push(format!("the plan needs a foot to {fault}, {place}; make `gait.hard` true, or ease the gait"));
        }
    }
    Ok(messages)
}

/// The angle by which a rotation vector turns an axis.
fn swing(axis: [f64; 3], turn: [f64; 3]) -> f64 {
    let turned = rotate(exp(turn), axis);
    norm(&cross(axis, turned)).atan2(inner(axis, turned))
}
