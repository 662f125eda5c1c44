//! Why there is no plan. The remedies name only what Rust, Python and C all call the same.

use ocp_core::{Approach, KinematicsError, Plan, Stop, Violation};

use crate::{Log, Stage};

pub(crate) type Result<T, E = Cause> = std::result::Result<T, E>;

/// The stage at which planning failed, and why. It displays as its cause, and of a set of goals says which that is about.
#[derive(Debug, thiserror::Error)]
#[error("{}{cause}", of_goal.map_or(String::new(), |number| format!("no goal of the set can be met; as for number {}, ", number + 1)))]
#[non_exhaustive]
pub struct Failure {
    /// The stage.
    pub stage: Stage,
    /// What was wrong, and what to do about it.
    pub cause: Box<Cause>,
    /// All that was tried.
    pub log: Log,
    /// The best plan that was found, if any. It is for a look, and not for a robot.
    pub best: Option<Box<Plan>>,
    /// Its index in the set.
    pub(crate) of_goal: Option<usize>,
}

impl Failure {
    /// Whether it displays as more than its cause, by naming one goal of a set.
    #[doc(hidden)]
    pub fn names_a_goal(&self) -> bool {
        self.of_goal.is_some()
    }

    /// Whether no other goal of a set could do better.
    pub(crate) fn ends_the_request(&self) -> bool {
        matches!(*self.cause, Cause::Problem(_) | Cause::Kinematics(_) | Cause::Interrupted | Cause::OutOfTime)
    }
}

/// What was wrong, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Cause {
    /// A bad size or number, or a model that failed.
    #[error(transparent)]
    Problem(#[from] ocp_core::Error),
    /// The robot's [`Kinematics`](ocp_core::Kinematics) refused, as they do an unknown link.
    #[error("{0}")]
    Kinematics(KinematicsError),
    /// The start or the goal is in a collision that hard avoidance forbids. For a link, that is so in every posture found.
    #[error("the {end} is in collision: {}; {}", located(approach), way_out(end, approach))]
    #[non_exhaustive]
    InCollision { end: &'static str, approach: Box<Approach> },
    /// The goal is clear, but by less than the margin.
    #[error("the goal is {:.4} m short of its {}; move the goal, or lower the `margin`, which between two links is that of `self_collision`; a shoulder above its table can be excused by `may_touch`", violation.amount, violation.constraint)]
    #[non_exhaustive]
    WithinMargin { violation: Violation },
    /// The goal is outside a limit.
    #[error("the goal is outside {} by {:.2e}; move the goal within that limit", violation.constraint, violation.amount)]
    #[non_exhaustive]
    OutsideLimit { violation: Violation },
    /// The start is outside a limit by far more than a measurement could be, or outside one that holds all the way.
    #[error("the start is outside {} by {:.2e}; {remedy}", violation.constraint, violation.amount)]
    #[non_exhaustive]
    StartOutsideLimit { violation: Violation, remedy: &'static str },
    /// Inverse kinematics found no posture.
    #[error("the goal is out of reach: no posture within the limits was found for {links}; move the goal")]
    #[non_exhaustive]
    OutOfReach { links: String },
    /// Neither the solver nor the search found a way round.
    #[error("no clear path was found: on the straight way, {}; {remedy}", located(approach))]
    #[non_exhaustive]
    NoPath { approach: Box<Approach>, remedy: &'static str },
    /// The search found no way on which the limits hold, with nothing else in it.
    #[error("no path was found that keeps {limits}; ease that, or go by way of another goal")]
    #[non_exhaustive]
    NoPathWithinLimits { limits: String },
    /// A link cannot go straight for the whole of its approach or its retreat.
    #[error("{distance:.3} m along it, the straight `{way}` meets {obstacle}; shorten it, or change its direction")]
    #[non_exhaustive]
    NotStraight { way: &'static str, distance: f64, obstacle: String },
    /// The limits allow no motion of the duration that was asked for. The shortest that was found takes `needed` seconds.
    #[error("the `duration` is too short: within the limits, the shortest motion found takes {:.2} s; lengthen it, or ease the limits", (100.0 * needed).ceil() / 100.0)]
    #[non_exhaustive]
    TooShort { needed: f64 },
    /// The solver converged from no guess.
    #[error("the plan did not converge ({stop}){}{}; {remedy}", violation.as_ref().map_or(String::new(), |worst| format!(", and breaks {worst}")), conflicts.as_ref().map_or(String::new(), |all| format!(", since {all}")))]
    #[non_exhaustive]
    NotConverged { stop: Stop, violation: Option<Violation>, conflicts: Option<String>, remedy: &'static str },
    /// The best plan touches something, as it may where avoidance is soft or absent.
    #[error(
        "the plan has a collision: {}; use a clearance constraint at every knot, or raise the obstacle cost's weight",
        located(approach)
    )]
    #[non_exhaustive]
    Collides { approach: Box<Approach> },
    /// The best plan ends outside the goal's tolerance.
    #[error(
        "the plan misses its goal by {amount:.2e}; make the goal a constraint, raise its weight, or give the goal a wider `tolerance`"
    )]
    #[non_exhaustive]
    MissesGoal { amount: f64 },
    /// The observer asked to stop, before there was a good plan.
    #[error("planning was interrupted")]
    Interrupted,
    /// The solver's `time_limit` ran out, before there was a good plan.
    #[error("planning ran out of time; raise the `time_limit`, or ease the task")]
    OutOfTime,
}

impl Cause {
    /// For a caller that knows only the errors of a problem.
    pub(crate) fn into_error(self) -> ocp_core::Error {
        match self {
            Self::Problem(error) => error,
            other => ocp_core::Error::invalid(other.to_string(), "plan again"),
        }
    }
}

/// With the obstacle's place, by which to know it in any language.
fn located(approach: &Approach) -> String {
    match approach.obstacle {
        Some(obstacle) if obstacle.is_still() => format!("{approach}, which is at {:.3?}", obstacle.position(0.0)),
        Some(obstacle) => format!("{approach}, which moves from {:.3?}", obstacle.position(0.0)),
        None => approach.to_string(),
    }
}

fn way_out(end: &str, approach: &Approach) -> String {
    let or_the_obstacle = if approach.obstacle.is_some() { " or the obstacle" } else { "" };
    let otherwise = match approach.obstacle {
        _ if end == "start" => ", or allow that depth with `start_overlap`",
        Some(obstacle) if !obstacle.is_still() => ", or arrive at another time",
        _ => "",
    };
    format!("move the {end}{or_the_obstacle}{otherwise}")
}
