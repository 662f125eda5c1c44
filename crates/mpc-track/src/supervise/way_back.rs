//! Back to the plan, for a robot that is stuck behind an obstacle.
//!
//! A short horizon cannot find its way round what a dodge has put between the robot and its plan. So the robot goes straight to
//! the latest knot that it can see. If it can see none, it first goes back along its own trail, or else a step
//! away from the obstacle that blocks its view.

use ocp_core::StateSpace;

use super::foresight::{Foresight, Scene};
use crate::Alarm;
use crate::policy::FAR;
use crate::setup::Setup;
use crate::small::Rows;

/// In seconds: how long the robot must have got nowhere. In metres or radians: how little that is, and how far off is away.
const PATIENCE: f64 = 0.4;
const NOWHERE: f64 = 0.05;
const AWAY: f64 = 0.1;
/// In metres or radians: between the states of a way that are checked, and between those of the trail.
const CHECK_SPACING: f64 = 0.02;
const TRAIL_SPACING: f64 = 0.08;
/// Within an obstacle's margin the trail is finer, so that it cuts no corner.
const NEAR_TRAIL_SPACING: f64 = 0.025;
const TRAIL_LENGTH: usize = 512;
/// The knots of the plan that are tried.
const CANDIDATES: usize = 20;
/// After this many checks, a tick starts on no other way.
const CHECKS_PER_TICK: usize = 40;
/// A way is checked at no more states than this. The rest is checked as the robot gets there.
const FURTHEST_CHECK: usize = 400;
/// Of the hazard that is tolerated: the most on a way to the plan, which leaves room to follow it badly.
const ROOMY: f64 = 0.4;
/// The same along the trail, where the robot may have used all that is tolerated.
const TIGHT: f64 = 1.25;
/// Of the brake's homing time: how long the robot takes to catch up with its anchor.
const CATCHING_UP: f64 = 3.0;
/// Of the same: after so long on its way to the trail, it looks again for a way to the plan.
const LOOKING_ROUND: f64 = 4.0;

/// A place to go to.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Knot(usize),
    /// Counted from the oldest.
    Trail(usize),
    /// A short step straight away from the nearest obstacle.
    Aside,
}

#[derive(Clone, Copy)]
enum Phase {
    /// For so many seconds, the robot has got nowhere.
    Watching(f64),
    Searching(Target),
    Going(Leg),
}

/// A straight part of the way back.
#[derive(Clone, Copy)]
struct Leg {
    target: Target,
    /// The share of it that the anchor has gone.
    done: f64,
    /// In seconds: how long the anchor has been at its end, and how long it was not clear in all.
    waited: f64,
    blocked: f64,
}

#[derive(Clone)]
pub(super) struct WayBack {
    phase: Phase,
    /// Why it took over.
    pub cause: Alarm,
    /// Whether the robot has come to a halt or its plan is over, with an obstacle between it and where it should be.
    pub is_shut_out: bool,
    /// Where the robot has been, as a ring.
    trail: Rows,
    oldest: usize,
    trail_len: usize,
    /// Where it was when the phase began, and the step from there to the target.
    from: Vec<f64>,
    way: Vec<f64>,
    part: Vec<f64>,
    probe: Vec<f64>,
    /// The knot at which it last came back, and one at which it has just done so.
    last_knot: Option<usize>,
    pub arrival: Option<usize>,
}

impl WayBack {
    pub fn new(state: &[f64], tangent_dim: usize) -> Self {
        Self {
            phase: Phase::Watching(0.0),
            cause: Alarm::Collision,
            is_shut_out: false,
            trail: Rows::zeros(TRAIL_LENGTH, state.len()),
            oldest: 0,
            trail_len: 0,
            from: state.to_vec(),
            way: vec![0.0; tangent_dim],
            part: vec![0.0; tangent_dim],
            probe: state.to_vec(),
            last_knot: None,
            arrival: None,
        }
    }

    pub fn restart(&mut self) {
        (self.phase, self.trail_len, self.last_knot, self.arrival) = (Phase::Watching(0.0), 0, None, None);
        self.is_shut_out = false;
    }

    /// Whether it has taken over from the policy.
    pub fn is_active(&self) -> bool {
        !matches!(self.phase, Phase::Watching(_))
    }

    /// Takes over, to go to a knot or an earlier one.
    pub fn begin(&mut self, knot: usize, cause: Alarm) {
        (self.phase, self.cause) = (Phase::Searching(Target::Knot(knot)), cause);
    }

    /// Goes on after an emergency. A policy that has led toward an obstacle once would do so again from here.
    pub fn resume(&mut self, sight: &mut Foresight<'_>, cause: Alarm) {
        let (scene, end) = (sight.scene, sight.scene.standing.plan.horizon());
        let (knot, is_near_an_obstacle) = (scene.knot.min(end), sight.present.still > 0.0);
        if is_near_an_obstacle && scene.standing.hold.path().is_none() && is_plan_clear(sight, knot..end + 1) {
            self.begin(knot, cause);
        } else {
            self.wait_for_the_robot(&scene);
        }
    }

    /// Brings the plan back to the robot, which stays where it is.
    fn wait_for_the_robot(&mut self, scene: &Scene<'_>) {
        let (structure, space) = (&scene.setup.structure, scene.setup.problem.space());
        if scene.standing.hold.path().is_none() {
            let knot =
                structure.nearest_earlier_knot(space, scene.standing.plan, scene.knot, scene.state, &mut self.part);
            self.arrival = Some(knot);
        }
    }

    /// Leaves the robot to others.
    pub fn give_up(&mut self) {
        self.phase = Phase::Watching(0.0);
    }

    /// Follows a tick at which the policy leads. `is_held_back` says that the shield has taken most of its control away.
    pub fn watch(&mut self, sight: &mut Foresight<'_>, is_held_back: bool) {
        let (scene, Phase::Watching(seconds)) = (sight.scene, self.phase) else { return };
        let (setup, end) = (scene.setup, scene.standing.plan.horizon());
        let may_be_stuck = (is_held_back || scene.knot >= end) && scene.standing.hold.path().is_none();
        if !may_be_stuck || self.distance(setup, None, scene.state) > NOWHERE {
            self.from.copy_from_slice(scene.state);
            self.is_shut_out = may_be_stuck && scene.knot >= end && self.is_cut_off_from_the_end(sight);
            return self.give_up();
        }
        self.phase = Phase::Watching(seconds + setup.problem.time_step());
        if seconds < PATIENCE {
            return;
        }

        self.give_up();
        let mut knot = scene.knot.min(end);
        let distance = self.aim(sight, Target::Knot(knot));
        let sees_the_plan = self.is_way_clear(sight, distance, 1.0, &mut 0);
        self.is_shut_out = !sees_the_plan;
        // A robot that nothing holds back may be off for other reasons, such as a load.
        if !is_held_back && (distance < AWAY || sees_the_plan) {
            return;
        }
        match self.last_knot.filter(|last| knot < last + 2 * setup.short()) {
            // To come back to the same knot would only lead here again.
            Some(last) => knot = last.min(knot).saturating_sub(stride(end)),
            // It may only need more time.
            None if sees_the_plan => {
                self.wait_for_the_robot(&scene);
                self.last_knot = Some(knot);
                return;
            }
            None => {}
        }
        if is_plan_clear(sight, knot..end + 1) {
            self.begin(knot, if setup.problem.avoidances().is_empty() { Alarm::Limit } else { Alarm::Collision });
        }
    }

    /// Whether an obstacle that stands still is between the robot and the plan's end, which is far.
    fn is_cut_off_from_the_end(&mut self, sight: &mut Foresight<'_>) -> bool {
        let distance = self.aim(sight, Target::Knot(sight.scene.standing.plan.horizon()));
        distance > FAR
            && sight.scene.minds_obstacles()
            && sight.has_time()
            && !self.is_way_clear(sight, distance, 1.0, &mut 0)
    }

    /// One tick's work while it is active. It moves the anchor only if the way to that `is_clear`.
    pub fn lead(&mut self, sight: &mut Foresight<'_>, is_clear: bool, anchor: &mut [f64]) {
        let (setup, dt) = (sight.scene.setup, sight.scene.setup.problem.time_step());
        let Phase::Going(mut leg) = self.phase else { return self.search(sight) };
        let duration = setup.structure.calm_duration(&self.way);
        if !is_clear {
            leg.blocked += dt;
        } else if leg.done < 1.0 {
            leg.done = (leg.done + dt / duration).min(1.0);
            self.place(setup.problem.space(), leg.done);
            anchor.copy_from_slice(&self.probe);
        } else {
            leg.waited += dt;
        }

        let from_the_top = Phase::Searching(Target::Knot(sight.scene.knot.min(sight.scene.standing.plan.horizon())));
        let has_arrived = is_clear && leg.waited > 0.0 && self.has_arrived(sight, leg, anchor);
        let may_look_round = leg.done < 1.0 && leg.done * duration > LOOKING_ROUND * sight.brake.homing_time();
        let needs_room = leg.target != Target::Aside && sight.present.still > ROOMY;
        self.phase = match leg.target {
            _ if leg.blocked > PATIENCE && needs_room => Phase::Searching(Target::Aside),
            target if leg.blocked > PATIENCE => self.after(sight, target),
            Target::Knot(knot) if has_arrived => {
                (self.last_knot, self.arrival) = (Some(knot), Some(knot));
                Phase::Watching(0.0)
            }
            Target::Trail(index) if has_arrived => {
                self.trail_len = index;
                from_the_top
            }
            Target::Aside if has_arrived => from_the_top,
            Target::Trail(_) if may_look_round => from_the_top,
            _ => Phase::Going(leg),
        };
    }

    fn has_arrived(&mut self, sight: &Foresight<'_>, leg: Leg, anchor: &[f64]) -> bool {
        let setup = sight.scene.setup;
        // In the open, whatever comes next can close the last gap on its way.
        let is_in_the_open = leg.target != Target::Aside && sight.present.still <= 0.0;
        let (near, homing_times) = if is_in_the_open { (FAR, 1.0) } else { (NOWHERE, CATCHING_UP) };
        setup.problem.space().difference(sight.scene.state, anchor, &mut self.part);
        setup.structure.distance(&self.part) < near || leg.waited >= homing_times * sight.brake.homing_time()
    }

    fn search(&mut self, sight: &mut Foresight<'_>) {
        let mut checks = 0;
        while let Phase::Searching(target) = self.phase
            && checks < CHECKS_PER_TICK
            && sight.has_time()
        {
            let (distance, most) = (self.aim(sight, target), if let Target::Knot(_) = target { ROOMY } else { TIGHT });
            let leads_nowhere = target == Target::Aside && distance == 0.0;
            self.phase = match !leads_nowhere && self.is_way_clear(sight, distance, most, &mut checks) {
                true => Phase::Going(Leg { target, done: 0.0, waited: 0.0, blocked: 0.0 }),
                false => self.after(sight, target),
            };
        }
    }

    /// What to try when there is no way to a target.
    fn after(&self, sight: &mut Foresight<'_>, target: Target) -> Phase {
        let next = match target {
            Target::Knot(0) => Target::Trail(0),
            Target::Knot(knot) => {
                let earlier = knot.saturating_sub(stride(sight.scene.standing.plan.horizon()));
                if !is_plan_clear(sight, earlier..knot) {
                    return Phase::Watching(0.0);
                }
                Target::Knot(earlier)
            }
            Target::Trail(index) => Target::Trail(index + 1),
            Target::Aside => return Phase::Watching(0.0),
        };
        let is_past_the_trail = matches!(next, Target::Trail(index) if index >= self.trail_len);
        Phase::Searching(if is_past_the_trail { Target::Aside } else { next })
    }

    /// Sets the way from the present state to a target, in what is free, and returns its length.
    fn aim(&mut self, sight: &mut Foresight<'_>, target: Target) -> f64 {
        let (scene, structure) = (sight.scene, &sight.scene.setup.structure);
        let to = match target {
            Target::Knot(knot) => scene.standing.state(knot),
            Target::Trail(index) => self.trail.row((self.oldest + index) % TRAIL_LENGTH),
            Target::Aside => return self.aim_aside(sight),
        };
        self.from.copy_from_slice(scene.state);
        scene.setup.problem.space().difference(&self.from, to, &mut self.way);
        structure.keep_free(&mut self.way);
        structure.distance(&self.way)
    }

    /// The same down the slope of the hazard, which is found by differences.
    fn aim_aside(&mut self, sight: &mut Foresight<'_>) -> f64 {
        let (space, structure) = (sight.scene.setup.problem.space(), &sight.scene.setup.structure);
        self.from.copy_from_slice(sight.scene.state);
        self.way.fill(0.0);
        for i in (0..self.way.len()).filter(|i| structure.is_free[*i]) {
            self.part.fill(0.0);
            self.part[i] = 0.01 * CHECK_SPACING * structure.unit[i];
            space.integrate(&self.from, &self.part, &mut self.probe);
            self.way[i] = (sight.present.still - sight.hazard(0, &self.probe, &[]).still) * structure.unit[i];
        }
        let length = structure.distance(&self.way);
        if !length.is_normal() {
            return 0.0;
        }
        self.way.iter_mut().for_each(|part| *part *= AWAY / length);
        AWAY
    }

    /// Whether no hazard on the way is above `most`, or above that of its start.
    fn is_way_clear(&mut self, sight: &mut Foresight<'_>, distance: f64, most: f64, checks: &mut usize) -> bool {
        let (parts, most) =
            ((distance / CHECK_SPACING).ceil() as usize, most.max(sight.hazard(0, &self.from, &[]).still));
        *checks += 1;
        (1..=parts.min(FURTHEST_CHECK)).all(|part| {
            *checks += 1;
            self.place(sight.scene.setup.problem.space(), part as f64 / parts as f64);
            sight.hazard(0, &self.probe, &[]).still <= most
        })
    }

    /// Puts the probe at a share of the way.
    fn place(&mut self, space: &dyn StateSpace, share: f64) {
        self.part.iter_mut().zip(&self.way).for_each(|(part, whole)| *part = share * whole);
        space.integrate(&self.from, &self.part, &mut self.probe);
    }

    /// To a state, from one of the trail or else from where the phase began.
    fn distance(&mut self, setup: &Setup, of_trail: Option<usize>, state: &[f64]) -> f64 {
        let from = of_trail.map_or(&self.from[..], |index| self.trail.row((self.oldest + index) % TRAIL_LENGTH));
        setup.problem.space().difference(from, state, &mut self.part);
        setup.structure.distance(&self.part)
    }

    /// Notes where the robot is, if it has come far enough.
    pub fn leave_trail(&mut self, sight: &Foresight<'_>) {
        let (scene, state) = (&sight.scene, sight.scene.state);
        let spacing = if sight.present.still > 0.0 { NEAR_TRAIL_SPACING } else { TRAIL_SPACING };
        if self.trail_len > 0 && self.distance(scene.setup, Some(self.trail_len - 1), state) <= spacing {
            return;
        }
        self.trail.row_mut((self.oldest + self.trail_len) % TRAIL_LENGTH).copy_from_slice(state);
        if self.trail_len < TRAIL_LENGTH {
            self.trail_len += 1;
        } else {
            self.oldest = (self.oldest + 1) % TRAIL_LENGTH;
        }
    }
}

fn stride(horizon: usize) -> usize {
    horizon.div_ceil(CANDIDATES)
}

/// There is no use in going back to a plan that something new stands in the way of.
fn is_plan_clear(sight: &mut Foresight<'_>, mut knots: std::ops::Range<usize>) -> bool {
    let standing = sight.scene.standing;
    knots.all(|knot| sight.hazard(0, standing.state(knot), standing.control(knot)).still <= 1.0)
}
