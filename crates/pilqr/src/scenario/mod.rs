//! A robot, a task and a disturbance, from a TOML file.

mod guess;
mod layout;
mod limits;
mod node;
mod robot;
mod settings;
mod target;
mod task;
mod world;

use std::path::Path;

use ilqr::Ilqr;
use mpc_track::{Strategy, Tracker};
use ocp_core::{Body, Knot, Plan, Problem, ProblemBuilder, Residual, Scratch};

use self::guess::Guess;
use self::node::{Node, Source};
pub(crate) use self::robot::{Kind, Robot};
use self::settings::Settings;
use self::target::Target;
use crate::{Error, Result, files};

const FORMAT_VERSION: usize = 1;
const MAX_MEBIBYTES: u64 = 4;
const MAX_HORIZON: usize = 100_000;
const PLAIN_KEYS: &[&str] = &["format_version", "name", "description", "dt", "horizon", "control_weight", "guess"];
const TABLES: &[&str] =
    &["robot", "start", "waypoint", "goal", "obstacle", "avoidance", "limits", "solver", "tracker", "disturbance"];

macro_rules! bundle {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../", env!("MODELS_FOLDER"), "/scenarios/", $name, ".toml")))),*]
    };
}

const BUNDLED: &[(&str, &str)] = bundle!(
    "panda-paper" "quadcopter-paper" "quadcopter" "panda" "pendulum" "unicycle" "bicopter"
    "quadcopter-crossing" "panda-crossing" "panda-torque" "quadcopter-limits" "quadcopter-flip"
);

/// A checked scenario. `docs/scenarios.md` in the repository describes the file.
#[derive(Clone)]
pub struct Scenario {
    name: String,
    problem: Problem,
    world: Problem,
    route: Vec<Target>,
    guesses: &'static [Guess],
    pub(crate) description: String,
    pub(crate) robot: Robot,
    pub(crate) body: Body,
    pub(crate) settings: Settings,
}

impl Scenario {
    /// Reads a file. Paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&path, &files::read_text(path.as_ref(), MAX_MEBIBYTES)?)
    }

    /// One of the [bundled](Self::bundled_names) scenarios.
    pub fn bundled(name: &str) -> Result<Self> {
        let nearest = || robots::internal::nearest(name, Self::bundled_names()).unwrap_or_default();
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
        let (path, file) = (path.as_ref(), path.as_ref().display().to_string());
        if text.len() as u64 > MAX_MEBIBYTES << 20 {
            return Err(Error::Scenario {
                file,
                line: 1,
                message: format!("it is too large: the limit is {MAX_MEBIBYTES} MiB"),
            });
        }
        let source = Source { file: &file, text };
        let document = source.parse()?;
        let root = Node::root(source, &document);
        if root.get("format_version").count(1..=u32::MAX as usize)?.is_some_and(|version| version > FORMAT_VERSION) {
            return Err(root.get("format_version").error("it is newer than this program; upgrade pilqr"));
        }
        root.with_keys(&[PLAIN_KEYS, TABLES].concat())?;

        let horizon = root.get("horizon").count(1..=MAX_HORIZON)?;
        let robot =
            Robot::read(&root.get("robot"), root.get("dt").positive()?, path.parent().unwrap_or(Path::new("")))?;
        let horizon = horizon.unwrap_or(if robot.is_torque_controlled() { 150 } else { 100 });
        let start = Target::read_start(&root.get("start"), &robot)?;
        let builder = ProblemBuilder::new(robot.dynamics.clone(), start.state.clone(), horizon);
        let (builder, route) = task::read(&root, &robot, start, horizon, builder)?;
        let (builder, world) = world::read(&root, &robot, limits::read(&root.get("limits"), &robot, builder)?)?;
        let problem = root.locate(builder.build())?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Self {
            name: root.get("name").text()?.unwrap_or(&stem).into(),
            description: root.get("description").text()?.unwrap_or_default().into(),
            guesses: root.get("guess").choice(&guess::CHOICES)?.unwrap_or(guess::CHOICES[0].1),
            settings: Settings::read(&root, &robot, horizon)?,
            world: problem.with_obstacles(&world.obstacles)?,
            body: world.body,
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

    /// The problem to plan for.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The problem to simulate: it also has the obstacles that the plan does not know.
    pub fn world(&self) -> &Problem {
        &self.world
    }

    /// Plans, with the scenario's guess and solver settings. Check [`Plan::converged`].
    pub fn solve(&self) -> Result<Plan> {
        let mut solver = Ilqr::new(self.settings.solver.clone())?;
        let attempt = |guess: &Guess| match guess {
            Guess::Rest => Ok(solver.solve(&self.problem)?.plan),
            Guess::Route => {
                Ok(solver.solve_from(&self.problem, guess::through(&self.route, &self.robot, &self.problem)?)?.plan)
            }
        };
        self.guesses.iter().map(attempt).reduce(guess::better).expect("every choice has a guess")
    }

    /// The scenario's tracker settings.
    pub fn tracker_options(&self) -> &mpc_track::Options {
        &self.settings.tracker
    }

    /// A tracker with those settings, which sees every obstacle of the [`world`](Self::world).
    pub fn tracker(&self, plan: &Plan, strategy: Strategy) -> Result<Tracker> {
        self.tracker_with(plan, strategy, self.settings.tracker.clone())
    }

    pub(crate) fn tracker_with(&self, plan: &Plan, strategy: Strategy, options: mpc_track::Options) -> Result<Tracker> {
        let mut tracker = Tracker::new(&self.problem, plan, strategy, options)?;
        tracker.obstacles_mut().copy_from(self.world.obstacles())?;
        Ok(tracker)
    }

    /// Where the robot's centre or tip is in a state.
    pub(crate) fn point_at(&self, state: &[f64]) -> [f64; 3] {
        let (function, mut point) = (self.robot.point(), [0.0; 3]);
        function.evaluate(
            &Knot::new(self.problem.space(), state, &[]),
            &mut point[..function.dim()],
            &mut Scratch::new(),
        );
        point
    }

    /// Where that point should be at each waypoint, and last at the goal.
    pub(crate) fn target_points(&self) -> Vec<[f64; 3]> {
        self.route[1..].iter().map(|target| target.position.unwrap_or_else(|| self.point_at(&target.state))).collect()
    }

    /// The angle from the goal's orientation, if it names one.
    pub(crate) fn goal_angle(&self, state: &[f64]) -> Option<f64> {
        let (goal, space) =
            (self.route.last().filter(|goal| goal.named.contains(&layout::ORIENTATION))?, self.problem.space());
        let mut error = vec![0.0; space.tangent_dim().max(6)];
        let turn = if let Kind::Arm { arm, tip, .. } = &self.robot.kind {
            arm.pose_error(tip, goal.pose()?).ok()?.evaluate(
                &Knot::new(space, state, &[]),
                &mut error[..6],
                &mut Scratch::new(),
            );
            3..6
        } else {
            space.difference(&goal.state, state, &mut error[..space.tangent_dim()]);
            self.robot.parts().into_iter().find(|part| part.name == layout::ORIENTATION)?.tangent
        };
        Some(error[turn].iter().copied().fold(0.0, f64::hypot))
    }

    /// How far that point is from the goal. None if the goal gives an arm's tip an orientation alone.
    pub(crate) fn goal_distance(&self, state: &[f64]) -> Option<f64> {
        let goal = self.route.last().filter(|goal| goal.position.is_some() || goal.orientation.is_none())?;
        let (wanted, found) = (goal.position.unwrap_or_else(|| self.point_at(&goal.state)), self.point_at(state));
        Some((nalgebra::Vector3::from(wanted) - nalgebra::Vector3::from(found)).norm())
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scenario").field("name", &self.name).field("robot", &self.robot.name).finish_non_exhaustive()
    }
}
