//! Any number of valid, varied motions for one task.

use std::ops::Range;
use std::sync::Arc;

use ocp_core::validate::ensure_positive;
use ocp_core::{Error, Plan, Problem, Residual, Result, Scratch, Stop};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::places::centres;
use super::resolver::{Resolved, Resolver};
use super::way::Way;

/// A plan of a free duration is at its limits, and has no room to vary. Its demonstrations take this many times as long.
const SLOWER: f64 = 1.1;
/// A draw that leads to no valid motion is followed by one that is smaller by this factor, so many times at most.
const SHRINKING: f64 = 0.7;
const MOST_DRAWS: i32 = 16;
const MOST_WAYS: usize = 64;

/// How [`Demonstrations`] vary. Start from the default, and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct DemonstrationOptions {
    /// The root-mean-square distance from the plan to aim for where the task is freest, in metres. The default is 0.05.
    /// Obstacles and limits leave less, and more takes more effort.
    pub spread: f64,
    /// What that is measured at, such as a hand's position. By default it is the sphere that strays most, of the body with which
    /// the problem avoids obstacles.
    pub point: Option<Arc<dyn Residual>>,
    /// The default is 0.
    pub seed: u64,
    /// The most ways to cover: other goals of a set under jerk control, and other sides of the obstacles. The default, 1, is the
    /// plan's own. Each further one takes a few solves to find.
    pub ways: usize,
    /// For those solves. Its `constraint_tolerance` holds for each demonstration, and its `cancel` stops them too.
    pub solver: ilqr::Options,
}

impl Default for DemonstrationOptions {
    fn default() -> Self {
        Self { spread: 0.05, point: None, seed: 0, ways: 1, solver: ilqr::Options::default() }
    }
}

/// One of a task's [`Demonstrations`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Demonstration {
    /// The motion, its time step, its cost, and the feedback gains about it. It is no optimum: its `stop` is
    /// [`Stop::Feasible`].
    pub plan: Plan,
    /// The way that it takes, counting from 0.
    pub way: usize,
}

/// An endless, seeded set of smooth motions about a plan. Each obeys the true dynamics, keeps every limit and margin that
/// the plan keeps, and ends where the plan of its way ends.
///
/// ```
/// use ocp_plan::{DemonstrationOptions, Demonstrations, Goal, Planner, Request};
///
/// let arm = robots::Arm::panda();
/// let start = arm.rest_state(&[0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8])?;
/// let request = Request::new(start, Goal::position("panda_hand_tcp", [0.1, 0.55, 0.4]), 2.0);
/// let planned = Planner::new(arm.kinematic(0.05)?, arm.clone()).plan(&request)?;
///
/// let mut options = DemonstrationOptions::default();
/// options.point = Some(std::sync::Arc::new(arm.position("panda_hand_tcp")?));
/// let demonstrations = Demonstrations::new(&planned.problem, &planned.plan, &options)?;
/// assert_eq!(demonstrations.many(0..10)?[7], demonstrations.get(7)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Demonstrations {
    ways: Vec<Way>,
    seed: u64,
    cancel: ilqr::Cancel,
}

impl Demonstrations {
    /// The plan must have converged. Where the duration is free, each way's demonstrations take a tenth longer than its plan.
    /// Under soft avoidance, they stay as far from obstacles as the plan does at its nearest.
    pub fn new(problem: &Problem, plan: &Plan, options: &DemonstrationOptions) -> Result<Self> {
        ensure_positive("the `spread`", options.spread)?;
        if !(1..=MOST_WAYS).contains(&options.ways) {
            return Err(Error::invalid("the number of `ways`", "use 1 to the limit of 64"));
        }
        let resolver = Resolver::new(problem, &options.solver);
        let first = resolver.accept(plan)?;
        if let Some(collision) = first.problem.find_collision(&plan.trajectory)? {
            let remedy = "plan again, among the obstacles as they are now";
            return Err(Error::invalid(format!("the plan has a collision: {collision}"), remedy));
        }
        if let Some(point) = &options.point {
            point.validate(problem.space(), problem.control_dim())?;
            if point.dim() > 3 || point.uses_control() {
                return Err(Error::invalid("the `point`", "give a position, of up to three numbers"));
            }
        } else if first.problem.avoidances().is_empty() {
            return Err(Error::invalid("nothing says where to measure the `spread`", "give a `point` of the robot"));
        }

        let mut ways = Vec::new();
        for centre in resolver.slowed(resolver.ways(first, options.ways)?, SLOWER)? {
            let problem = centre.problem.clone();
            let places = |knot: usize, state: &[f64], scratch: &mut Scratch| match &options.point {
                Some(point) => {
                    let mut place = [0.0; 3];
                    point.evaluate(&problem.window().knot(knot, state, &[]), &mut place[..point.dim()], scratch);
                    vec![place]
                }
                None => centres(&problem.avoidances()[0].body, &problem, knot, state, scratch),
            };
            let freedom = resolver.freedom(&centre.plan)?;
            ways.push(Way::new(centre, freedom, (&places, options.spread), options.solver.constraint_tolerance)?);
        }
        Ok(Self { ways, seed: options.seed, cancel: options.solver.cancel.clone() })
    }

    /// How many ways it has found. The demonstrations take them in turn, and all have one number of steps.
    pub fn ways(&self) -> usize {
        self.ways.len()
    }

    /// The problem of fixed steps that a way's demonstrations obey, for their trackers. Panics past the last way.
    pub fn problem(&self, way: usize) -> &Problem {
        &self.ways[way].centre.problem
    }

    /// One of them. It depends on the seed and its number alone.
    pub fn get(&self, number: u64) -> Result<Demonstration> {
        if self.cancel.verdict().is_some() {
            return Err(Error::invalid("the work", "it was interrupted"));
        }
        let place = (number % self.ways.len() as u64) as usize;
        let (way, mut random) = (&self.ways[place], ChaCha8Rng::seed_from_u64(self.seed));
        random.set_stream(number);
        // A scratch that others had used would list the near pairs in another order, and round otherwise.
        let mut scratch = Scratch::new();
        for size in (0..MOST_DRAWS).map(|draw| SHRINKING.powi(draw)) {
            let draw = Vec::from_iter((0..way.modes.free).map(|_| size * random.sample::<f64, _>(StandardNormal)));
            let Some(trajectory) = way.project(&draw, &mut scratch)? else { continue };
            let Resolved { problem, plan: centre } = &way.centre;
            let mut plan = Plan::from_trajectory(problem, trajectory)?;
            plan.time_step = centre.time_step;
            plan.outcome.stop = Stop::Feasible;
            plan.outcome.gap = 0.0;
            plan.outcome.cost = problem.cost(&plan.trajectory)?;
            ilqr::fit_gains(problem, &mut plan, &mut ilqr::Riccati::default())?;
            return Ok(Demonstration { plan, way: place });
        }
        let remedy = "give the motion more time, ease its limits, or lower the `spread`";
        Err(Error::invalid("the plan has no room to vary within its limits", remedy))
    }

    /// Those of some numbers, made on every core.
    pub fn many(&self, numbers: Range<u64>) -> Result<Vec<Demonstration>> {
        ilqr::each_on_a_core(numbers.collect(), || (), |(), number| self.get(number)).into_iter().collect()
    }
}

impl std::fmt::Debug for Demonstrations {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Demonstrations").field("ways", &self.ways()).field("seed", &self.seed).finish_non_exhaustive()
    }
}
