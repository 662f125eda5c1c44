//! The `[gait]` table of a legged robot.

use ocp_core::{Dynamics, ProblemBuilder};
use ocp_linalg::point::distance;
use robots::{Contacts, Footfall, Footsteps, Gait, GaitWeights, Legged};

use super::root::{MAX_HORIZON, Plain, Tables};
use super::stated::StatedTask;
use super::target::Target;
use crate::families::Robot;
use crate::part::{ORIENTATION, POSITION};
use crate::{Node, Result, keys, units};

const ENDLESS: &str = "endless";
/// In newtons for each kilogram of the robot. With this on each foot, no solver's tolerance lets it pull.
const LEAST_LOAD: f64 = 0.01;

keys! {
    struct Keys { kind, step, height, turn, straight, period, swing, pause, cycles, sway, schedule, friction, least_force, hard, weights }
}

keys! {
    struct WeightKeys { position, orientation, joints, velocity, angular_velocity, joint_velocity, feet, swing_height, torque, cone }
}

/// None if there is no such table.
pub(crate) fn read(
    plain: &Plain<'_>,
    tables: &Tables<'_>,
    robot: &Robot,
    start: &Target,
) -> Result<Option<StatedTask>> {
    if let Some(cause) =
        robot.as_legged().and_then(|family| family.cannot_stand.as_ref()).filter(|_| !start.names("joints"))
    {
        return Err(tables.start.error(format_args!("give its `joints` and `position`, since {cause}")));
    }
    if !tables.gait.is_present() {
        return Ok(None);
    }
    let no_legs = || tables.gait.error("this robot has no legs; name `robot.feet`, or use the model `quadruped`");
    let (contacts, keys) = (robot.family.contacts().ok_or_else(no_legs)?, Keys::read(&tables.gait)?);
    refuse_other_targets(plain, tables)?;
    let (legged, dt) = (contacts.robot(), contacts.time_step());
    let mut gait = gait(&keys, legged)?;
    gait.cone.friction = keys.friction.positive()?.or(ground_friction(robot)).unwrap_or(gait.cone.friction);
    let cause = if keys.schedule.is_present() { &keys.schedule } else { &tables.gait };
    let footsteps = cause.locate(legged.footsteps(&gait, &start.state, dt))?;
    if let Some(horizon) = plain.horizon.count(1..=MAX_HORIZON)? {
        plain.horizon.locate(footsteps.contacts().check_horizon(horizon))?;
    }
    let scaled = tables.start.locate(GaitWeights::scaled_to(legged.mass(), legged.height(&start.state)?))?;
    let mut builder = footsteps.builder(&weights(&keys.weights, scaled)?)?;
    if keys.hard.flag()? == Some(true) {
        builder = builder.constraint(..footsteps.horizon(), footsteps.contacts().cone_constraint(gait.cone)?);
    }
    let route = vec![start.clone(), goal(&footsteps, start)];
    Ok(Some(StatedTask { builder, route, path: None, footsteps: Some(footsteps) }))
}

/// With no gait every foot stays down, and must not slip or pull either.
pub(super) fn keep_footing(
    robot: &Robot,
    contacts: &Contacts,
    start: &Target,
    builder: ProblemBuilder,
) -> Result<ProblemBuilder> {
    let legged = contacts.robot();
    let Ok(weights) = GaitWeights::scaled_to(legged.mass(), legged.height(&start.state)?) else { return Ok(builder) };
    let mut cone = Gait::stand().cone;
    cone.friction = ground_friction(robot).unwrap_or(cone.friction);
    let builder = builder.running_cost(contacts.cone_cost(cone, contacts.time_step() * weights.cone)?);
    cone.least_force = LEAST_LOAD * legged.mass();
    Ok(builder.constraint(.., contacts.cone_constraint(cone)?))
}

/// A warning, for a robot with no gait. It comes before the solve, which is slow where legs are stretched straight.
pub(crate) fn goal_beyond_the_legs(robot: &Robot, route: &[Target]) -> Option<String> {
    let (legged, goal) = (robot.family.contacts()?.robot(), route.last()?.state.first_chunk()?);
    let mut feet = legged.feet().iter().filter_map(|foot| legged.pose(&foot.link, &route[0].state).ok());
    let is_beyond = feet.any(|foot| distance(foot.position, *goal) > units::reach(legged.arm()));
    is_beyond.then(|| "the goal is beyond the legs' reach, and the feet stay where they are; add a [gait]".into())
}

fn ground_friction(robot: &Robot) -> Option<f64> {
    robot.as_legged()?.friction
}

fn refuse_other_targets(plain: &Plain<'_>, tables: &Tables<'_>) -> Result<()> {
    let of_goal = tables.goal.entries()?.into_iter().filter(|(key, _)| *key != "tolerance").map(|(_, node)| node);
    let of_goal = Vec::from_iter(of_goal);
    let mut others =
        [&plain.control_weight, &plain.weights_per_second, &tables.waypoint, &tables.path].into_iter().chain(&of_goal);
    match others.find(|node| node.is_present()) {
        Some(node) => Err(node.error("a gait has its own targets and weights; remove this, or [gait]")),
        None => Ok(()),
    }
}

fn gait(keys: &Keys<'_>, robot: &Legged) -> Result<Gait> {
    let kinds = [("trot", Footfall::Trot), ("walk", Footfall::Walk), ("stand", Footfall::Stand)];
    let mut gait = match keys.kind.choice(&kinds.each_ref().map(|(name, kind)| (*name, kind)))? {
        Some(Footfall::Stand) => Gait::stand(),
        Some(Footfall::Trot) => Gait::trot(),
        None if robot.feet().len() == 4 => Gait::trot(),
        _ => Gait::walk(),
    };
    if keys.schedule.is_present() {
        let times = [&keys.kind, &keys.period, &keys.swing, &keys.pause, &keys.cycles];
        if let Some(node) = times.into_iter().find(|node| node.is_present()) {
            return Err(node.error("`schedule` gives the timing too; keep one"));
        }
        gait.footfall = Footfall::Scheduled(schedule(&keys.schedule, robot)?);
    }
    gait.step = match keys.step.number() {
        Ok(ahead) => ahead.map_or(gait.step, |ahead| [ahead, 0.0]),
        Err(_) => keys.step.required(keys.step.array()?)?,
    };
    gait.height = keys.height.not_negative()?.unwrap_or(gait.height);
    gait.turn = keys.turn.number()?.unwrap_or(gait.turn);
    gait.is_straight = keys.straight.flag()?.unwrap_or(gait.is_straight);
    let swing_share = gait.swing / gait.period;
    gait.period = keys.period.positive()?.unwrap_or(gait.period);
    gait.swing = keys.swing.positive()?.unwrap_or(swing_share * gait.period);
    gait.pause = keys.pause.not_negative()?.unwrap_or(gait.pause);
    gait.cycles = match keys.cycles.text() {
        Ok(Some(_)) => keys.cycles.required(keys.cycles.choice(&[(ENDLESS, None)])?)?,
        _ => keys.cycles.count(1..=MAX_HORIZON)?.or(gait.cycles),
    };
    gait.sway = keys.sway.number()?.unwrap_or(gait.sway);
    gait.cone.least_force = keys.least_force.not_negative()?.unwrap_or(gait.cone.least_force);
    Ok(gait)
}

/// For each foot, a text with a 1 for each step on the ground and a 0 for each in the air.
fn schedule(table: &Node<'_>, robot: &Legged) -> Result<Vec<Vec<bool>>> {
    table.allow_keys(&Vec::from_iter(robot.feet().iter().map(|foot| foot.link.as_str())))?;
    let list = |node: Node<'_>| {
        let marks = node.required(node.text()?)?.chars().filter(|mark| !mark.is_whitespace()).enumerate();
        let touches = |(knot, mark): (usize, char)| match mark {
            '0' | '1' => Ok(mark == '1'),
            _ => Err(node.error(format_args!("knot {knot} has {mark:?}; write 1 on the ground and 0 in the air"))),
        };
        marks.map(touches).collect()
    };
    robot.feet().iter().map(|foot| list(table.get(&foot.link))).collect()
}

fn weights(table: &Node<'_>, mut weights: GaitWeights) -> Result<GaitWeights> {
    let keys = WeightKeys::read(table)?;
    for (weight, node) in [
        (&mut weights.position, keys.position),
        (&mut weights.orientation, keys.orientation),
        (&mut weights.joints, keys.joints),
        (&mut weights.velocity, keys.velocity),
        (&mut weights.angular_velocity, keys.angular_velocity),
        (&mut weights.joint_velocity, keys.joint_velocity),
        (&mut weights.feet, keys.feet),
        (&mut weights.swing_height, keys.swing_height),
        (&mut weights.torque, keys.torque),
        (&mut weights.cone, keys.cone),
    ] {
        *weight = node.not_negative()?.unwrap_or(*weight);
    }
    Ok(weights)
}

/// Where the gait leaves the base.
fn goal(footsteps: &Footsteps, start: &Target) -> Target {
    let (knot, mut state) = (footsteps.horizon(), start.state.clone());
    let base = footsteps.base_target(knot);
    state[..7].copy_from_slice(&[&base.position[..], &base.orientation].concat());
    Target { knot, state, named: vec![POSITION, ORIENTATION], ..start.clone() }
}
