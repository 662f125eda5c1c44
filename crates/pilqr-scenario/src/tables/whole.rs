//! A scenario's problem, from all the tables that bear on it.

use ocp_core::Problem;
use ocp_plan::Planner;

use super::limits::{self, Limits};
use super::motion::MotionTask;
use super::path::Path;
use super::root::{Plain, Tables};
use super::stated::StatedTask;
use super::target::Target;
use super::world::{self, World};
use super::{duration, task};
use crate::families::Robot;
use crate::{Context, Node, Result};

pub(crate) struct WholeTask {
    pub robot: Robot,
    pub problem: Problem,
    /// From the start to the goal.
    pub route: Vec<Target>,
    pub path: Option<Path>,
    pub footsteps: Option<robots::Footsteps>,
    pub motion: Option<MotionTask>,
    pub limits: Limits,
    pub world: World,
}

impl WholeTask {
    pub fn read(root: &Node<'_>, keys: (&Plain<'_>, &Tables<'_>), robot: Robot, context: &Context<'_>) -> Result<Self> {
        if robot.has_jerk_control() {
            Self::of_request(keys, robot, context)
        } else {
            Self::of_costs(root, keys, robot, context)
        }
    }

    fn of_request((plain, tables): (&Plain<'_>, &Tables<'_>), robot: Robot, context: &Context<'_>) -> Result<Self> {
        world::ensure_hard(tables, Vec::new(), "a motion with a `duration` or jerk control")?;
        let (limits, world) = (limits::read(&tables.limits, &robot)?, world::read(tables, &robot, context.folder)?);
        let (motion, problem) = MotionTask::read((plain, tables), &robot, &limits, &world)?;
        let route = vec![motion.start.clone(), Target { knot: problem.horizon(), ..motion.goals[0].1.clone() }];
        Ok(Self { robot, problem, route, path: None, footsteps: None, motion: Some(motion), limits, world })
    }

    fn of_costs(
        root: &Node<'_>,
        (plain, tables): (&Plain<'_>, &Tables<'_>),
        mut robot: Robot,
        context: &Context<'_>,
    ) -> Result<Self> {
        let StatedTask { builder, route, path, footsteps } = StatedTask::read(plain, tables, &robot, context)?;
        if let Some(footsteps) = &footsteps {
            robot = robot.with_contacts(footsteps.contacts().clone())?;
        }
        let builder = duration::add_to(builder, plain, tables, &robot)?;
        let (limits, mut world) = (limits::read(&tables.limits, &robot)?, world::read(tables, &robot, context.folder)?);
        if world.is_hard {
            let goal = route[route.len() - 1].goal(&robot, task::goal_tolerance(&tables.goal, &robot)?);
            let planner = Planner::shared(robot.dynamics.clone(), robot.kinematics.clone());
            world.body =
                root.locate(planner.resting_at_ends(&world.body, world.margin, &world.known, &route[0].state, &goal))?;
        }
        let problem = root.locate(world.add_to(limits.add_to(builder)).build())?;
        let problem = if world.covers_steps { problem } else { problem.at_knots_only() };
        Ok(Self { robot, problem, route, path, footsteps, motion: None, limits, world })
    }
}
