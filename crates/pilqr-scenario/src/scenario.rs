//! A robot, a task and a disturbance, from a TOML file.

use std::path::Path;

use mpc_track::{Plant, Strategy, Tracker};
use ocp_core::{Body, Obstacles, Plan, Problem};
use robots::{Arm, Contacts, Footsteps};

use crate::bundled::BUNDLED;
use crate::families::Robot;
use crate::tables::motion::{MotionTask, read_robot};
use crate::tables::root::{self, FirstGuess};
use crate::tables::settings::Settings;
use crate::tables::target::Target;
use crate::tables::whole::WholeTask;
use crate::tables::{gait, limits, path, plant, task, uncertainty};
use crate::time_step::Finer;
use crate::{Context, Error, Families, Family, Node, Outline, Result, Trials, files, units};

/// A checked scenario. `docs/scenarios.md` in the repository describes the file.
#[derive(Clone)]
pub struct Scenario {
    name: String,
    pub(crate) problem: Problem,
    pub(crate) world: Problem,
    pub(crate) plant: Plant,
    pub(crate) allowed_risk: Option<f64>,
    pub(crate) route: Vec<Target>,
    pub(crate) first_guess: FirstGuess,
    description: String,
    pub(crate) robot: Robot,
    pub(crate) body: Body,
    outline: Outline,
    pub(crate) limits: limits::Limits,
    pub(crate) has_exact_goal: bool,
    pub(crate) has_measured_start: bool,
    /// Under jerk control, the planner's request takes the place of costs.
    pub(crate) motion: Option<MotionTask>,
    pub(crate) goal_tolerance: f64,
    pub(crate) path: Option<path::Path>,
    pub(crate) footsteps: Option<Footsteps>,
    pub(crate) finer: Option<Finer>,
    pub(crate) step_warning: Option<String>,
    warnings: Vec<String>,
    pub(crate) settings: Settings,
}

impl Scenario {
    /// Reads a file. Paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Families::default())
    }

    /// As [`load`](Self::load), with robots of your own.
    pub fn load_with(path: impl AsRef<Path>, families: &Families) -> Result<Self> {
        let (text, warning) = files::read_text(path.as_ref(), root::MAX_MEBIBYTES)?;
        let mut scenario = Self::parse_with(&path, &text, families).map_err(|error| match (error, &warning) {
            (Error::Scenario { file, line, message }, Some(warning)) => {
                Error::Scenario { file, line, message: format!("{message} ({warning})") }
            }
            (error, _) => error,
        })?;
        scenario.warnings.extend(warning);
        Ok(scenario)
    }

    /// One of the [bundled](Self::bundled_names) scenarios.
    pub fn bundled(name: &str) -> Result<Self> {
        let nearest = || robots::text::nearest(name, Self::bundled_names()).unwrap_or_default();
        let found = BUNDLED.iter().find(|(known, _)| *known == name);
        let (_, text) = found.ok_or_else(|| Error::UnknownScenario { name: name.into(), nearest: nearest() })?;
        Self::parse(format!("{name}.toml"), text)
    }

    /// The names of the scenarios that come with the crate.
    pub fn bundled_names() -> impl Iterator<Item = &'static str> {
        BUNDLED.iter().map(|(name, _)| *name)
    }

    /// Reads a scenario from memory, as if it were the file at `path`.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self> {
        Self::parse_with(path, text, &Families::default())
    }

    /// As [`parse`](Self::parse), with robots of your own.
    pub fn parse_with(path: impl AsRef<Path>, text: &str, families: &Families) -> Result<Self> {
        let (path, file) = (path.as_ref(), path.as_ref().display().to_string());
        let source = root::source(&file, text)?;
        let document = source.parse()?;
        let root = Node::root(source, &document);
        let (plain, tables) = root::read(&root)?;

        let (robot, context) = read_robot(families, &plain, &tables, path.parent().unwrap_or(Path::new("")))?;
        let WholeTask { robot, problem, route, path: reference, footsteps, motion, limits, world } =
            WholeTask::read(&root, (&plain, &tables), robot, &context)?;

        let with_step = |dt| match robot.family.contacts() {
            Some(contacts) => Ok(robot.with_contacts(contacts.with_time_step(dt)?)?),
            None => families.read(&tables.robot, &Context { dt: Some(dt), ..context }),
        };
        let mut plant = plant::read(&tables.plant, &robot, with_step)?;
        tables.plant.locate(plant.validate(&problem))?;
        plant.uncertainty = uncertainty::read(&tables, &robot)?;
        let is_uncertain = uncertainty::is_any(&plant.uncertainty, &world.obstacles);

        let finer = Finer::new(&robot, with_step);
        let step_warning = finer.as_ref().and_then(|finer| finer.check_start(&problem, &robot));
        let mut warnings = [robot.family.warnings(), world.warnings].concat();
        warnings.extend(reference.iter().flat_map(|reference| reference.warnings.clone()).chain(step_warning.clone()));

        if let Some(reach) = robot.as_arm().map(|family| units::reach(&family.arm)) {
            let mut distances = route.iter().filter_map(|target| target.position).map(ocp_linalg::point::length);
            warnings.extend(distances.find_map(|distance| units::doubt("a target is as far as", distance, reach)));
        }

        if footsteps.is_none() {
            warnings.extend(gait::goal_beyond_the_legs(&robot, &route));
        }

        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Self {
            name: plain.name.text()?.unwrap_or(&stem).into(),
            description: plain.description.text()?.unwrap_or_default().into(),
            first_guess: FirstGuess::read(&plain.guess)?,
            settings: Settings::read(&tables, &robot, &route, problem.horizon(), is_uncertain)?,
            allowed_risk: uncertainty::read_risk(&tables, is_uncertain)?,
            plant,
            world: problem.with_obstacles(&world.obstacles)?,
            body: world.body,
            outline: world.outline,
            goal_tolerance: task::goal_tolerance(&tables.goal, &robot)?,
            has_exact_goal: task::is_exact(&tables.goal, &route[route.len() - 1], &robot)?,
            has_measured_start: false,
            motion,
            path: reference,
            footsteps,
            finer,
            step_warning,
            warnings,
            limits,
            problem,
            route,
            robot,
        })
    }

    /// Its `name`, or else that of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name under which its plans are saved: the robot, its kind of control and its joints.
    pub fn robot_name(&self) -> &str {
        &self.robot.name
    }

    /// Its `description`, or else nothing.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Its robot.
    pub fn robot(&self) -> &dyn Family {
        &*self.robot.family
    }

    /// Its robot, if that is an arm.
    pub fn arm(&self) -> Option<&Arm> {
        self.robot.as_arm().map(|family| &family.arm)
    }

    /// Its robot with the schedule of its feet, if it is a legged one.
    pub fn contacts(&self) -> Option<&Contacts> {
        self.robot.family.contacts()
    }

    /// What is suspect in it, but usable, such as a mesh that is missing.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether its time step is short enough for its robot at the start.
    #[doc(hidden)]
    pub fn has_sound_step(&self) -> bool {
        self.step_warning.is_none()
    }

    /// The spheres with which its robot avoids obstacles, or would if there were any. Only the latter can fail, since the
    /// meshes are read then.
    pub fn body(&self) -> Result<Body> {
        let has_nothing_to_avoid = self.problem.obstacles().capacity() == 0 && !self.body.avoids_itself();
        if has_nothing_to_avoid { Ok(self.robot.family.shape(&self.outline)?.0) } else { Ok(self.body.clone()) }
    }

    /// A label for each number of the state.
    pub fn state_labels(&self) -> Vec<String> {
        self.robot.parts.iter().flat_map(|part| part.labels.clone()).collect()
    }

    /// The trials that it asks for.
    pub fn trials(&self) -> &Trials {
        &self.settings.trials
    }

    /// The problem to plan for.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The problem to simulate: it also has the obstacles that the plan does not know.
    pub fn world(&self) -> &Problem {
        &self.world
    }

    /// The robot to simulate, for [`simulate_on`](mpc_track::simulate_on). With no `[plant]` table, it is the model.
    /// It has the scenario's uncertainty.
    pub fn plant(&self) -> &Plant {
        &self.plant
    }

    /// The same task from another state, with its knot zero at another tick: a new plan for a running tracker. The
    /// state is taken as measured, so a plan backs out of an overlap of up to 5 mm with an obstacle.
    pub fn restarted(&self, start_tick: usize, state: &[f64]) -> Result<Self> {
        if start_tick > 0 && self.motion.as_ref().is_some_and(|task| !task.has_own_step) {
            let what = format!("the shortest motion cannot start at tick {start_tick}, since it chooses its own step");
            Err(ocp_core::Error::invalid(what, "give the scenario a `dt`, or start at tick 0"))?;
        }
        let problem = self.problem.restarted(start_tick, state)?;
        Ok(Self { problem, world: self.world.restarted(start_tick, state)?, has_measured_start: true, ..self.clone() })
    }

    /// The same task among other obstacles, such as a running tracker's. Its plans know them all.
    pub fn with_obstacles(&self, obstacles: &Obstacles) -> Result<Self> {
        let problem = self.problem.with_obstacles(obstacles)?;
        Ok(Self { world: problem.clone(), problem, ..self.clone() })
    }

    /// The scenario's solver settings.
    pub fn solver_options(&self) -> &ilqr::Options {
        &self.settings.solver
    }

    /// The same scenario with other solver settings, such as a time limit.
    #[must_use]
    pub fn with_solver_options(mut self, options: ilqr::Options) -> Self {
        self.settings.solver = options;
        self
    }

    /// Settings for [`Demonstrations`](ocp_plan::Demonstrations) of its problem, whose spread is that of its robot's tip or centre.
    pub fn demonstration_options(&self) -> ocp_plan::DemonstrationOptions {
        let mut options = ocp_plan::DemonstrationOptions::default();
        options.point = Some(self.robot.point.clone());
        options.solver = self.settings.solver.clone();
        options
    }

    /// The scenario's tracker settings.
    pub fn tracker_options(&self) -> &mpc_track::Options {
        &self.settings.tracker
    }

    /// A tracker with those settings, which sees every obstacle of the [`world`](Self::world).
    pub fn tracker(&self, plan: &Plan, strategy: Strategy) -> Result<Tracker> {
        self.tracker_with(plan, strategy, self.settings.tracker.clone())
    }

    /// As [`tracker`](Self::tracker), with other settings.
    pub fn tracker_with(&self, plan: &Plan, strategy: Strategy, options: mpc_track::Options) -> Result<Tracker> {
        let mut tracker = Tracker::new(&self.problem, plan, strategy, options)?;
        // A tracker that refreshes takes any change for news.
        if !self.world.obstacles().iter().eq(self.problem.obstacles().iter()) {
            tracker.obstacles_mut().copy_from(self.world.obstacles())?;
        }
        Ok(tracker)
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scenario").field("name", &self.name).field("robot", &self.robot.name).finish_non_exhaustive()
    }
}
