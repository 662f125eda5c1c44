//! The second stage: plans for the solver to start from, and the order in which to try them.

pub(crate) mod line;
mod path;
mod search;

use ilqr::Ilqr;
use ocp_core::{Error, Plan};

use crate::check::Checked;
use crate::failure::Result;
use crate::postures::POSTURES;
use crate::task::Task;
use crate::{Fault, Guess, linear_term};

/// Where a solve starts.
pub(crate) enum Seed {
    /// The solver leaves a saddle point there by itself.
    Rest,
    Plan(Box<Plan>),
}

/// The options' rounds of guesses, or else the default ones.
pub(crate) fn rounds(task: &Task<'_>) -> Result<Vec<Vec<Guess>>> {
    if !task.options.guesses.is_empty() {
        return Ok(task.options.guesses.clone());
    }
    // From rest, the solver is slow to meet a goal that is a constraint, but may find a cheaper way to a soft one.
    let mut local = if task.is_exact { vec![Guess::Line] } else { vec![Guess::Rest, Guess::Line] };
    local.extend(path::applies(task).then_some(Guess::Path));
    // A solver slides one sphere off an obstacle. Many get caught on both sides of it, and the solve is slow to fail.
    let has_many_spheres = task.avoidance().is_some_and(|avoidance| avoidance.body.sphere_count() > 1);
    let is_cluttered = task.is_hard() && has_many_spheres && line::is_blocked(task, &task.stops()?)?;
    // Where the posture is free and the goal soft, the solver often finds its own way, and a cheaper one than a search.
    let has_fixed_ends = task.is_exact || task.route.iter().all(|target| target.configuration.is_some());
    Ok(match (is_cluttered, has_fixed_ends) {
        (false, _) => vec![local, vec![Guess::OtherPostures], vec![Guess::Search]],
        (true, false) => vec![local, vec![Guess::Search]],
        (true, true) => vec![vec![Guess::Search], local],
    })
}

impl Guess {
    /// How many different seeds it can give.
    pub(crate) fn attempts(&self, task: &Task<'_>) -> usize {
        match self {
            Self::OtherPostures if task.route.iter().all(|target| target.links.is_empty()) => 0,
            // Each posture as it is, and then each held on the goal. The first as it is, is the line.
            Self::OtherPostures if linear_term::link_weight(task).is_some() => 2 * POSTURES - 1,
            Self::OtherPostures => POSTURES - 1,
            Self::Search if task.avoidance().is_none() => 0,
            Self::Search => search::ATTEMPTS,
            Self::Rest | Self::Line | Self::Path | Self::Given(_) => 1,
        }
    }

    /// Whether it may mend what is wrong with the best plan so far.
    pub(crate) fn may_improve(&self, task: &Task<'_>, best: Option<&Checked>) -> Result<bool> {
        let Some(best) = best else { return Ok(true) };
        Ok(match self {
            Self::OtherPostures => !best.faults.is_empty(),
            _ if best.is_acceptable() => false,
            Self::Search if task.options.keeps_miss && best.faults == [Fault::MissesGoal] => false,
            Self::Search => best.faults.contains(&Fault::Collides) || line::is_blocked(task, &task.stops()?)?,
            Self::Rest | Self::Line | Self::Path | Self::Given(_) => true,
        })
    }

    /// None if this attempt finds nothing.
    pub(crate) fn seed(&self, task: &Task<'_>, attempt: usize, solver: &mut Ilqr) -> Result<Option<Seed>> {
        let plan = match self {
            Self::Rest => return Ok(Some(Seed::Rest)),
            Self::Line => Some(line::through(task, &task.stops()?)?),
            Self::OtherPostures => to_other_posture(task, attempt + 1, solver)?,
            Self::Search => search::around_obstacles(task, attempt, solver)?,
            Self::Path => path::along(task, solver)?,
            Self::Given(make) => Some(of_this_length(make(task.problem)?, task)?),
        };
        Ok(plan.map(|plan| Seed::Plan(Box::new(plan))))
    }
}

fn of_this_length(plan: Plan, task: &Task<'_>) -> Result<Plan> {
    let (given, needed) = (plan.horizon(), task.problem.horizon());
    if given != needed {
        let what = format!("a plan among the `guesses`, which has {given} steps and needs {needed}");
        Err(Error::invalid(what, "give one of the same duration"))?;
    }
    Ok(plan)
}

/// `number` counts the line's posture and the others, and then all of them again, held on the goal.
fn to_other_posture(task: &Task<'_>, number: usize, solver: &mut Ilqr) -> Result<Option<Plan>> {
    let stops = match number % POSTURES {
        0 => Some(task.stops()?),
        other => task.other_stops(other - 1)?,
    };
    let Some(stops) = stops else { return Ok(None) };
    let plan = line::through(task, &stops)?;
    if number < POSTURES { Ok(Some(plan)) } else { linear_term::held_on_goal(task, plan, solver) }
}
