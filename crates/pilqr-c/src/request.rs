//! What a planner is asked for, and what it says of its work.

use std::ffi::c_char;

use ocp_core::{Bounds, Error, LinkTarget};
use ocp_plan::{Goal, Guess, Log, Request, Stage};
use pilqr_scenario::Workcell;

use crate::PilqrManner;
use crate::pointers::{numbers, optional, text};
use crate::status::Result;

/// A motion to plan. Start from zeros: a field that is NULL or 0 has its default.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct PilqrRequest {
    /// The state at which it starts.
    pub start: *const f64,
    /// Numbers in `start`, `goal_state` and the bounds on the state.
    pub state_len: usize,
    /// Seconds that it lasts, rounded up to whole steps. For pilqr_planner_plan_motion, 0 is the shortest.
    pub duration: f64,
    /// The state in which it ends. Or else give a position, an orientation or both, at which a link ends at rest.
    pub goal_state: *const f64,
    /// x, y and z in the world.
    pub goal_position: *const f64,
    /// A unit quaternion.
    pub goal_orientation: *const f64,
    /// The name of that link. The default is the robot's `tip`.
    pub goal_link: *const c_char,
    /// How far the link may end from its goal, in metres and in radians. The default is 0.001.
    pub tolerance: f64,
    /// Bounds on each number of the state, within those of the robot and the planner. -INFINITY is no bound.
    pub state_lower: *const f64,
    /// The other side, where INFINITY is no bound.
    pub state_upper: *const f64,
    /// The same for each control.
    pub control_lower: *const f64,
    /// The other side.
    pub control_upper: *const f64,
    /// Numbers in each of those two.
    pub control_len: usize,
    /// The tick at which it starts, for pilqr_tracker_swap and for obstacles that move.
    pub start_tick: usize,
    /// How deep a measured start may be in an obstacle, in metres. The plan then backs out.
    pub start_overlap: f64,
    /// The most iterations from each guess. The default is that of the planner's `solver` table.
    pub max_iterations: usize,
}

/// The stages of planning, in order.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PilqrStage {
    /// Refuses a bad request, and a start or a goal that no plan could have.
    PilqrStageCheckEnds = 0,
    /// Makes a plan for the solver to start from.
    PilqrStageGuess = 1,
    /// Optimises it.
    PilqrStageSolve = 2,
    /// Checks it against the goal, the limits and the obstacles.
    PilqrStageCheckResult = 3,
}

/// How a planner came to its plan, or where it failed.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct PilqrPlanInfo {
    /// The stage that failed, or else the last.
    pub stage: PilqrStage,
    /// The guess that led to the plan: "rest", "line", "other postures" or "search". It is "" on failure, and lasts for ever.
    pub guess: *const c_char,
    /// The time that each stage took, over all guesses.
    pub seconds: [f64; 4],
}

const STAGES: [(Stage, PilqrStage); 4] = [
    (Stage::CheckEnds, PilqrStage::PilqrStageCheckEnds),
    (Stage::Guess, PilqrStage::PilqrStageGuess),
    (Stage::Solve, PilqrStage::PilqrStageSolve),
    (Stage::CheckResult, PilqrStage::PilqrStageCheckResult),
];

impl PilqrPlanInfo {
    pub(crate) fn new(stage: Stage, guess: Option<&Guess>, log: &Log) -> Self {
        let guess = match guess {
            Some(Guess::Rest) => c"rest",
            Some(Guess::Line) => c"line",
            Some(Guess::OtherPostures) => c"other postures",
            Some(Guess::Search) => c"search",
            _ => c"",
        };
        let (_, stage) = STAGES.into_iter().find(|(known, _)| *known == stage).unwrap_or(STAGES[0]);
        Self { stage, guess: guess.as_ptr(), seconds: STAGES.map(|(stage, _)| log.time(stage).as_secs_f64()) }
    }
}

impl PilqrRequest {
    /// Also returns the settings of its plan's trackers. With a manner, a duration of 0 is the shortest.
    pub(crate) unsafe fn read(
        &self,
        cell: &Workcell,
        manner: Option<&PilqrManner>,
    ) -> Result<(Request, mpc_track::Options)> {
        let dynamics = cell.planner.dynamics();
        let (n, m) = (dynamics.space().dim(), dynamics.control_dim());
        let start = unsafe { numbers("start", self.start, self.state_len, n) }?;
        let name = if self.goal_link.is_null() { cell.tip() } else { unsafe { text("goal_link", self.goal_link) }? };
        let targets = unsafe { self.link_targets(name, manner) }?;
        let goal = unsafe { self.goal(&targets, manner) }?;
        let state_sides = [("state_lower", self.state_lower), ("state_upper", self.state_upper)];
        let control_sides = [("control_lower", self.control_lower), ("control_upper", self.control_upper)];
        let (state, control) = unsafe { (bounds(state_sides, n, n)?, bounds(control_sides, self.control_len, m)?) };
        let is_shortest = manner.is_some() && self.duration == 0.0;
        let mut request =
            if is_shortest { Request::shortest(start, goal) } else { Request::new(start, goal, self.duration) };
        manner.iter().try_for_each(|manner| unsafe { manner.apply_to(&mut request, name) })?;
        let mut request = cell.limited(request, state, control)?;
        request.start_tick = self.start_tick;
        request.options.start_overlap = self.start_overlap;
        if self.max_iterations > 0 {
            request.options.solver.max_iterations = self.max_iterations;
        }
        let link = targets.first();
        let is_oriented = link.is_some_and(|link| link.orientation.is_some());
        Ok((request, cell.tracker_options(link.map(|target| target.link), is_oriented)?))
    }

    /// Any one of them will do.
    unsafe fn link_targets<'a>(&self, link: &'a str, manner: Option<&PilqrManner>) -> Result<Vec<LinkTarget<'a>>> {
        let position = unsafe { optional("goal_position", self.goal_position.cast()) }?;
        let orientation = unsafe { optional("goal_orientation", self.goal_orientation.cast()) }?;
        let grasps = manner.map_or(Ok(Vec::new()), |manner| unsafe { manner.grasps(link) })?;
        let is_given = position.is_some() || orientation.is_some();
        if is_given && !grasps.is_empty() {
            Err(Error::invalid("`grasps`", "they are the goal; leave `goal_position` and `goal_orientation` NULL"))?;
        }
        if !is_given && manner.is_none() && !self.goal_link.is_null() {
            Err(Error::invalid("`goal_link`", "give its `goal_position` or `goal_orientation`, or leave it NULL"))?;
        }
        Ok(if is_given { vec![LinkTarget { link, position, orientation }] } else { grasps })
    }

    unsafe fn goal(&self, targets: &[LinkTarget<'_>], manner: Option<&PilqrManner>) -> Result<Goal> {
        let free_axis = manner.map_or(Ok(None), |manner| unsafe { optional("free_axis", manner.free_axis.cast()) })?;
        let finish = |goal: Goal| {
            let goal = free_axis.into_iter().fold(goal, Goal::free_axis);
            if self.tolerance == 0.0 { goal } else { goal.tolerance(self.tolerance) }
        };
        let of_link = |target: &LinkTarget<'_>| finish(Goal::links([*target]));
        Ok(match (targets, self.goal_state.is_null()) {
            ([], false) => {
                finish(Goal::state(unsafe { numbers("goal_state", self.goal_state, self.state_len, self.state_len) }?))
            }
            ([target], true) => of_link(target),
            ([_, _, ..], true) => Goal::any_of(targets.iter().map(of_link)),
            _ => Err(Error::invalid("the goal", "give either `goal_state`, or `goal_position` or `goal_orientation`"))?,
        })
    }
}

/// A side that is NULL is infinite.
unsafe fn bounds(sides: [(&'static str, *const f64); 2], len: usize, expected: usize) -> Result<Bounds> {
    let read = |(name, side): (&'static str, *const f64), none: f64| -> Result<Vec<f64>> {
        Ok(if side.is_null() { vec![none; expected] } else { unsafe { numbers(name, side, len, expected) }?.to_vec() })
    };
    Ok(Bounds::new(read(sides[0], f64::NEG_INFINITY)?, read(sides[1], f64::INFINITY)?))
}
