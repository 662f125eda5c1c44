//! A planner, from the tables of a scenario that are not its task.

use std::path::Path;

use mpc_track::{GoalFrame, Plant, Strategy};
use ocp_core::Bounds;
use ocp_plan::{Planned, Planner, Request};

use crate::families::Robot;
use crate::tables::limits::{Limits, tightest};
use crate::tables::{limits, motion, root, settings, uncertainty, world};
use crate::{Families, Node, Result};

/// A robot in its world, with its limits and the settings of its solver and trackers. It serves the C library.
#[doc(hidden)]
#[derive(Clone)]
pub struct Workcell {
    pub planner: Planner,
    pub warnings: Vec<String>,
    /// The model, with the settings' uncertainty.
    pub plant: Plant,
    /// The risk that its plans keep, and the tracker that it is for.
    allowed_risk: Option<(f64, Strategy)>,
    robot: Robot,
    limits: Limits,
    solver: ilqr::Options,
    tracker: mpc_track::Options,
}

impl Workcell {
    /// Paths in the text are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        let source = root::source("the planner's settings", text)?;
        let document = source.parse()?;
        let root = Node::root(source, &document);
        let (plain, tables) = root::read(&root)?;
        let of_task = [&plain.horizon, &plain.control_weight, &plain.weights_per_second, &plain.guess, &tables.start];
        let of_task = [
            &of_task[..],
            &[&plain.free_duration, &plain.duration_weight, &tables.waypoint, &tables.goal, &tables.path, &tables.gait],
            &[&plain.duration, &plain.speed_scale, &tables.approach, &tables.retreat],
        ]
        .concat();
        if let Some(node) = of_task.iter().chain(&[&tables.disturbance, &tables.plant]).find(|node| node.is_present()) {
            return Err(node.error("it belongs to one task, and a planner takes those as requests; remove it"));
        }
        let (robot, _) = motion::read_robot(&Families::default(), &plain, &tables, Path::new(""))?;
        robot.ensure_possible()?;
        if robot.family.contacts().is_some() {
            return Err(tables.robot.error("a legged robot needs a gait; plan it from a scenario"));
        }
        let limits = limits::read(&tables.limits, &robot)?;
        if !limits.has_robot_limits {
            return Err(tables.limits.get("robot").error("it is always true for a planner; remove it"));
        }
        let world = world::read_for_planner(&tables, &robot)?;
        let mut plant = Plant::default();
        plant.uncertainty = uncertainty::read(&tables, &robot)?;
        let risk = uncertainty::read_risk(&tables, uncertainty::is_any(&plant.uncertainty, &world.obstacles))?;
        let allowed_risk = risk.zip(settings::strategies(&tables.tracker)?.first().copied());
        let planner = Planner::shared(robot.dynamics.clone(), robot.kinematics.clone());
        let mut planner = tables.avoidance.locate(planner.with_body(world.body, world.margin))?.among(world.obstacles);
        planner = planner.with_spare_slots(world.spare_slots.unwrap_or(Planner::DEFAULT_SPARE_SLOTS))?;
        let (solver, tracker) = (settings::solver(&tables.solver)?, settings::tracker(&tables.tracker, &robot, &[])?);
        Ok(Self {
            planner,
            plant,
            allowed_risk,
            warnings: [robot.family.warnings(), world.warnings].concat(),
            robot,
            limits,
            solver,
            tracker,
        })
    }

    /// A request with its limits and its solver's settings, and within any further bounds.
    pub fn limited(&self, mut request: Request, state: Bounds, control: Bounds) -> Result<Request> {
        state.validate(self.limits.ranges.len()).map_err(|error| error.within("the state bounds"))?;
        control.validate(self.robot.dynamics.control_dim()).map_err(|error| error.within("the control bounds"))?;
        request.limits.state = tightest(state, &[self.limits.state_bounds()]);
        request.limits.control = tightest(control, &self.limits.control_bounds);
        request.limits.control_rate = self.limits.control_rate.clone();
        request.limits.constraints = self.limits.others.clone();
        request.limits.upright = request.limits.upright.or(self.limits.upright.clone());
        request.options.solver = self.solver.clone();
        Ok(request)
    }

    /// The same answer, made to keep any risk that the settings allow.
    pub fn within_allowed_risk(&self, mut planned: Planned, tracker: &mpc_track::Options) -> Result<Planned> {
        let Some((risk, strategy)) = self.allowed_risk else { return Ok(planned) };
        let mut options = ocp_risk::Options::default();
        (options.plant, options.tracker, options.solver) = (self.plant.clone(), tracker.clone(), self.solver.clone());
        let safe = ocp_risk::plan_to_risk(&planned.problem, &planned.plan, strategy, risk, &options)?;
        planned.chosen =
            ocp_plan::Resolver::new(&safe.problem, &self.solver).goal_met_by(&safe.plan).unwrap_or(planned.chosen);
        (planned.problem, planned.plan) = (safe.problem, safe.plan);
        Ok(planned)
    }

    /// The link that a goal means if it names none.
    pub fn tip(&self) -> &str {
        self.robot.first_tip()
    }

    /// The name under which its plans are saved.
    pub fn robot_name(&self) -> &str {
        &self.robot.name
    }

    pub fn state_labels(&self) -> Vec<String> {
        self.robot.parts.iter().flat_map(|part| part.labels.clone()).collect()
    }

    pub fn control_labels(&self) -> Vec<String> {
        self.robot.family.control_labels()
    }

    /// For a plan to the position of a link, or with none to a state. A goal that moves is then that link's.
    pub fn tracker_options(&self, link: Option<&str>, keeps_orientation: bool) -> Result<mpc_track::Options> {
        let mut options = self.tracker.clone();
        if let Some((link, family)) = link.filter(|link| *link != self.tip()).zip(self.robot.as_arm()) {
            let frame = options.goal_frame.insert(GoalFrame::new(family.arm.position(link)?));
            frame.orientation = Some(std::sync::Arc::new(family.arm.orientation(link)?));
        }
        options.goal_frame.iter_mut().for_each(|frame| frame.keeps_orientation = keeps_orientation);
        Ok(options)
    }
}
