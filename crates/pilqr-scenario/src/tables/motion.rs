//! The task of an arm under jerk control, which is a request to the planner and has no weights.

use std::path::Path;

use ocp_core::Problem;
use ocp_plan::{Goal, Planner, Request, Straight};

use super::duration::Duration;
use super::limits::{Limits, direction};
use super::root::{MAX_HORIZON, Plain, Tables};
use super::target::Target;
use super::task::goal_tolerance;
use super::world::World;
use crate::families::Robot;
use crate::families::common::DEFAULT_DT;
use crate::part::{ORIENTATION, POSITION};
use crate::{Context, Families, Node, Result, keys};

const MAX_GRASPS: usize = 1000;
/// With no `dt` or `horizon`, a motion of a given length has steps of about this many seconds, but within these many steps.
const USUAL_STEP: f64 = 0.03;
const STEPS: [f64; 2] = [32.0, 160.0];

keys! {
    /// Beside these, a goal has a key for each target that the arm can be given.
    struct GoalKeys { exact, tolerance, free_axis, grasp }
}

keys! {
    /// What a grasp has beside its targets.
    struct GraspKeys { name, free_axis }
}

keys! {
    struct StraightKeys { displacement, frame, link }
}

/// The robot of a whole file, in which some keys ask an arm for jerk control. Also returns the context that it was read in.
pub(crate) fn read_robot<'a>(
    families: &Families,
    plain: &Plain<'_>,
    tables: &Tables<'_>,
    folder: &'a Path,
) -> Result<(Robot, Context<'a>)> {
    let needs_it = key_for_jerk_control(plain, tables)?;
    let wants_it = needs_it.is_some() || plain.duration.is_present();
    let jerk_step = default_step(plain)?.or(wants_it.then_some(DEFAULT_DT));
    let context = Context { dt: time_step(plain)?, folder, jerk_step };
    let robot = families.read(&tables.robot, &context)?;
    match needs_it.filter(|_| !robot.has_jerk_control()) {
        Some(key) if robot.as_arm().is_some() => Err(key.error(
            "it needs kinematic `control`, which can keep to the torques too, with `torque = true` in [limits]; \
             under torque control, `free_duration` shortens a plan",
        )),
        // A family of a user's may have a limit of such a name.
        Some(key) if ![&tables.limits.get("jerk"), &tables.limits.get("torque")].iter().any(|own| own.is_present()) => {
            Err(key.error("it is for an arm; for the quickest plan of another robot, give a `free_duration`"))
        }
        _ => Ok((robot, context)),
    }
}

/// The first key that only jerk control can serve, if there is one. A `duration` in seconds suits any robot.
fn key_for_jerk_control<'a>(plain: &Plain<'a>, tables: &Tables<'a>) -> Result<Option<Node<'a>>> {
    let mut keys = vec![plain.speed_scale.clone(), tables.approach.clone(), tables.retreat.clone()];
    if Duration::read(&plain.duration)? == Some(Duration::Shortest) {
        keys.insert(0, plain.duration.clone());
    }
    keys.extend(["jerk", "torque", "upright"].map(|key| tables.limits.get(key)));
    keys.extend(["grasp", "free_axis"].map(|key| tables.goal.get(key)));
    Ok(keys.into_iter().find(Node::is_present))
}

/// The step that the top-level keys give, if they do.
fn time_step(plain: &Plain<'_>) -> Result<Option<f64>> {
    let (dt, horizon) = (plain.dt.positive()?, plain.horizon.count(1..=MAX_HORIZON)?);
    match (Duration::read(&plain.duration)?, dt, horizon) {
        (Some(_), Some(_), Some(_)) => {
            Err(plain.duration.error("`dt` and `horizon` give it too; remove one of the three"))
        }
        (Some(_), ..) if plain.free_duration.is_present() => {
            Err(plain.free_duration.error("`duration` is given too; keep one"))
        }
        (Some(Duration::Seconds(seconds)), None, Some(steps)) => Ok(Some(seconds / steps as f64)),
        _ => Ok(dt),
    }
}

/// The step of a motion of a given length, where the file leaves it open.
fn default_step(plain: &Plain<'_>) -> Result<Option<f64>> {
    let Some(Duration::Seconds(seconds)) = Duration::read(&plain.duration)? else { return Ok(None) };
    Ok(Some(seconds / (seconds / USUAL_STEP).round().clamp(STEPS[0], STEPS[1])))
}

#[derive(Clone)]
pub(crate) struct MotionTask {
    pub planner: Planner,
    pub request: Request,
    pub start: Target,
    /// The goal, or each grasp with its name.
    pub goals: Vec<(Option<String>, Target)>,
    /// Whether its plans keep the scenario's step.
    pub has_own_step: bool,
}

impl MotionTask {
    /// With the problem that stands for it.
    pub fn read(
        (plain, tables): (&Plain<'_>, &Tables<'_>),
        robot: &Robot,
        limits: &Limits,
        world: &World,
    ) -> Result<(Self, Problem)> {
        refuse_weights(plain, tables, limits)?;
        let start = Target::read_start(&tables.start, robot)?;
        let goals = read_goals(&tables.goal, robot, &start)?;
        let tolerance = goal_tolerance(&tables.goal, robot)?;
        let goal = Goal::any_of(goals.iter().map(|(_, target)| target.goal(robot, tolerance)));

        let (duration, steps) = (Duration::read(&plain.duration)?, plain.horizon.count(1..=MAX_HORIZON)?);
        let of_steps = robot.dynamics.time_step() * steps.unwrap_or(robot.defaults.horizon) as f64;
        let mut request = match duration {
            Some(Duration::Shortest) => Request::shortest(start.state.clone(), goal),
            Some(Duration::Seconds(seconds)) => Request::new(start.state.clone(), goal, seconds),
            None => Request::new(start.state.clone(), goal, of_steps),
        };
        request.whole_steps = plain.dt.is_present();
        request.steps = steps;
        request.speed_scale = plain.speed_scale.positive()?.unwrap_or(1.0);
        if request.speed_scale > 1.0 {
            return Err(plain.speed_scale.error("it is a share of the full speed; give at most 1"));
        }
        request.retreat = straight(&tables.retreat, robot)?;
        request.approach = straight(&tables.approach, robot)?;
        limits.apply_to(&mut request);

        let mut planner = Planner::shared(robot.dynamics.clone(), robot.kinematics.clone()).among(world.known.clone());
        if world.avoids_anything() {
            planner = tables.avoidance.locate(planner.with_body(world.body.clone(), world.margin))?;
        }
        let blamed = if tables.limits.is_present() { &tables.limits } else { &plain.duration };
        let problem = blamed.locate(planner.open_problem(&request))?;
        let has_own_step = plain.dt.is_present() || duration != Some(Duration::Shortest);
        Ok((Self { planner, request, start, goals, has_own_step }, problem))
    }
}

fn refuse_weights(plain: &Plain<'_>, tables: &Tables<'_>, limits: &Limits) -> Result<()> {
    const WHY: &str = "under a `duration` or jerk control";
    let mut weights = vec![tables.goal.get("approach"), tables.goal.get("arrival")];
    weights.extend(
        [&plain.control_weight, &plain.weights_per_second, &plain.duration_weight, &plain.guess].map(Node::clone),
    );
    if let Some(node) = weights.iter().chain([&plain.free_duration]).find(|node| node.is_present()) {
        return Err(
            node.error(format_args!("{WHY}, the planner needs no weights, guess or bounds on the time; remove it"))
        );
    }
    if let Some(node) = [&tables.waypoint, &tables.path, &tables.gait].into_iter().find(|node| node.is_present()) {
        let remedy = "plan each leg by itself, or give a `horizon` and no key that needs jerk control";
        return Err(node.error(format_args!("{WHY}, a motion has one goal; {remedy}")));
    }
    if !limits.has_robot_limits {
        return Err(tables.limits.get("robot").error(format_args!("{WHY}, it is always true; remove it")));
    }
    Ok(())
}

fn read_goals(table: &Node<'_>, robot: &Robot, start: &Target) -> Result<Vec<(Option<String>, Target)>> {
    table.ensure_present()?;
    let (keys, goal) = (GoalKeys::unchecked(table), start.read_next(table, robot, 0, GoalKeys::NAMES)?);
    // Every part is met exactly, whatever this lists.
    keys.exact.choices(&Vec::from_iter(robot.target_names().into_iter().map(|name| (name, ()))))?;
    if !keys.grasp.is_present() {
        return Ok(vec![(None, completed(goal, table, &keys.free_axis, robot)?)]);
    }
    if let Some(part) = goal.named.first() {
        return Err(keys.grasp.error(format_args!("the goal has its own `{part}` too; move that into a grasp")));
    }
    let (mut goals, grasps) = (Vec::new(), keys.grasp.items(MAX_GRASPS)?);
    keys.grasp.required(grasps.first())?;
    for (number, grasp) in (1..).zip(&grasps) {
        let own = GraspKeys::unchecked(grasp);
        let free_axis = if own.free_axis.is_present() { &own.free_axis } else { &keys.free_axis };
        let target = completed(start.read_next(grasp, robot, 0, GraspKeys::NAMES)?, grasp, free_axis, robot)?;
        goals.push((Some(own.name.text()?.map_or(format!("grasp {number}"), Into::into)), target));
    }
    Ok(goals)
}

fn completed(mut target: Target, table: &Node<'_>, free_axis: &Node<'_>, robot: &Robot) -> Result<Target> {
    if !["joints", POSITION, ORIENTATION].iter().any(|part| target.names(part)) {
        let parts = if target.named.is_empty() { robot.target_names() } else { vec!["joints", POSITION, ORIENTATION] };
        return Err(table.error(format_args!("it names no place to end at; give one of {}", parts.join(", "))));
    }
    target.free_axis = direction(free_axis)?;
    if target.free_axis.is_some() && target.orientation.is_none() {
        return Err(free_axis.error("the tip has no orientation to leave partly free; give an `orientation` or `rpy`"));
    }
    Ok(target)
}

fn straight(table: &Node<'_>, robot: &Robot) -> Result<Option<Straight>> {
    if !table.is_present() {
        return Ok(None);
    }
    let keys = StraightKeys::read(table)?;
    let link = keys.link.text()?.unwrap_or(robot.first_tip());
    keys.link.locate(robot.kinematics.link_position(link))?;
    let frames = [("world", Straight::in_world as fn(&str, [f64; 3]) -> Straight), ("link", Straight::in_link)];
    let make = keys.frame.choice(&frames)?.unwrap_or(Straight::in_world);
    Ok(Some(make(link, keys.displacement.required(direction(&keys.displacement)?)?)))
}
