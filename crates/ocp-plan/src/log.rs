//! What a planner did, and how long each step took.

use std::time::{Duration, Instant};

use crate::Guess;

/// The stages of planning, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Refuses a bad request, and a start or a goal that no plan could have.
    CheckEnds,
    /// Makes a [`Guess`].
    Guess,
    /// Optimises it.
    Solve,
    /// Looks for a [`Fault`] in the result.
    CheckResult,
}

impl Stage {
    /// All of them.
    pub const ALL: &[Self] = &[Self::CheckEnds, Self::Guess, Self::Solve, Self::CheckResult];
}

impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::CheckEnds => "check ends",
            Self::Guess => "guess",
            Self::Solve => "solve",
            Self::CheckResult => "check result",
        })
    }
}

/// What can be wrong with a plan, from the slightest to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Fault {
    /// A link ends within its tolerance, but not well within. Such a plan is accepted, unless another posture does better.
    NearTolerance,
    /// It ends outside the goal's tolerance.
    MissesGoal,
    /// It touches an obstacle or itself, at a knot or between two.
    Collides,
    /// It breaks a constraint.
    BreaksConstraint,
    /// Its states are not those that its controls lead to.
    BreaksDynamics,
    /// The solver did not converge.
    NotConverged,
    /// Under jerk control: it takes longer than its request allows. It is last in this list, and not the worst.
    TooLong,
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::NearTolerance => "near tolerance",
            Self::TooLong => "too long",
            Self::MissesGoal => "misses goal",
            Self::Collides => "collides",
            Self::BreaksConstraint => "breaks a constraint",
            Self::BreaksDynamics => "breaks the dynamics",
            Self::NotConverged => "not converged",
        })
    }
}

/// One run of a stage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// Which stage.
    pub stage: Stage,
    /// The guess that it made or worked on. None before the first.
    pub guess: Option<Guess>,
    /// How long it took.
    pub time: Duration,
    /// What a check of a result found, the worst first.
    pub faults: Vec<Fault>,
}

/// The steps that a planner took. It displays as a line for each.
#[derive(Clone, Debug, Default)]
pub struct Log(pub(crate) Vec<Step>);

impl Log {
    /// In order.
    pub fn steps(&self) -> &[Step] {
        &self.0
    }

    /// The time that one stage took, over all guesses.
    pub fn time(&self, stage: Stage) -> Duration {
        self.0.iter().filter(|step| step.stage == stage).map(|step| step.time).sum()
    }

    /// The time that all took.
    pub fn total(&self) -> Duration {
        self.0.iter().map(|step| step.time).sum()
    }

    /// Does a step, and notes it.
    pub(crate) fn timed<R>(&mut self, stage: Stage, guess: Option<&Guess>, work: impl FnOnce() -> R) -> R {
        let started = Instant::now();
        let result = work();
        let time = started.elapsed();
        match self.0.last_mut() {
            // The ends are checked once, in several parts.
            Some(last) if stage == Stage::CheckEnds => last.time += time,
            _ => self.0.push(Step { stage, guess: guess.cloned(), time, faults: Vec::new() }),
        }
        result
    }

    pub(crate) fn last_stage(&self) -> Stage {
        self.0.last().map_or(Stage::CheckEnds, |step| step.stage)
    }
}

impl std::fmt::Display for Log {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for Step { stage, guess, time, faults } in &self.0 {
            write!(f, "{:9.3} ms  {stage}", 1e3 * time.as_secs_f64())?;
            guess.iter().try_for_each(|guess| write!(f, " ({guess})"))?;
            faults.iter().try_for_each(|fault| write!(f, ", {fault}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}
