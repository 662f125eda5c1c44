//! Tells an obstruction from a load, and says how hard the robot may push.
//!
//! Both are a lasting force that the trusted model lacks. A load moves the robot, or lets itself be moved. An obstruction does
//! neither, and pushes back as hard as it is pushed: to cancel it as an error of the model would wind the force up.

use std::sync::Arc;

use ocp_core::{ForceObserver, OutsideForce};
use ocp_linalg::point::{cross, distance, inner, length, minus, plus_scaled};

use super::gate::steps_of;

type Force = [f64; 3];

/// In seconds: the time constants of the force as it is now, and of the force that lasts.
const BRIEF: f64 = 0.02;
const SMOOTHING: f64 = 0.1;
/// In seconds and in steps: a force that keeps its direction for this long is no shove.
const LASTING: (f64, usize) = (0.12, 6);
/// The same: any force in a run's first moments is the model's error, and later one that has been steady for this long.
const FIRST_MOMENTS: (f64, usize) = (0.2, 5);
const STEADY: (f64, usize) = (1.0, 10);
/// Of the robot's default limit, or of a higher one: the least force that is noticed, which is 4 N on a Panda.
const NOTICED: f64 = 0.08;
/// At rest it is this many times as much, since dry friction may then have any value up to its full one, either way.
const AT_REST: f64 = 2.5;
/// It must also be this many times its standard error.
const SIGNIFICANT: f64 = 2.0;
/// Of the limit: the most of an obstruction that the estimates may cancel, as they do friction.
const LEARNT: f64 = 0.3;
/// The same for what may be a weight. Only by trying to lift it can the robot tell a weight from a hook.
const LEARNT_WEIGHT: f64 = 0.6;
/// In metres: a robot that goes further with the force has given way to it.
const PLAY: f64 = 0.003;
/// In metres: an obstruction gives less than this under the robot's default limit.
const SOFTEST: f64 = 0.2;
/// A force within 30° of the vertical may be a weight.
const VERTICAL: f64 = 0.866;
/// A force that falls at once below this share of itself has let go.
const LET_GO: f64 = 0.4;
/// Per second: how fast the task's share of the control follows the force. It is slower than a flying robot's tilt.
const YIELDING_RATE: f64 = 3.0;
const LEAST_AUTHORITY: f64 = 0.01;

/// What the estimates should do after a step.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Advice {
    Learn,
    /// They explain the robot, and become the trusted ones.
    Trust,
    Wait,
    /// They have been learning an obstruction, and go back to the trusted ones.
    Revert,
}

/// Counts the steps in which a force has kept its direction. A step against it takes back several. One with no force says
/// nothing, since a robot may bounce on what stops it.
#[derive(Clone, Copy, Default)]
struct Evidence(usize);

impl Evidence {
    fn add(&mut self, now: Force, so_far: Force, noise: f64) -> usize {
        let size = length(so_far).max(f64::MIN_POSITIVE);
        let (along, across) = (inner(now, so_far) / size, length(cross(now, so_far)) / size);
        if across >= 0.4 * along + noise {
            self.0 = self.0.saturating_sub(4);
        } else if along > 0.6 * size {
            self.0 += 1;
        }
        self.0
    }
}

#[derive(Clone, Copy, Default)]
struct State {
    steps: usize,
    /// What the trusted model lacks: now, and smoothed. Then what the present estimates lack, smoothed.
    brief: Force,
    force: Force,
    unexplained: Force,
    /// Of the smoothed force, in newtons. Friction in the joints is torque that no one force explains, and raises it.
    std_error: f64,
    /// What friction may add to it without raising that, by looking just like a force.
    friction: f64,
    /// The force a steady while ago.
    earlier: Force,
    /// The part of the force that has shown itself to be a load, and the newtons of it that are weight.
    load: Force,
    weight: f64,
    /// The newtons of weight that the trusted estimates have taken on.
    carried: f64,
    /// How far the robot has gone against the rest.
    advance: f64,
    of_obstruction: Evidence,
    of_excess: Evidence,
    is_obstructed: bool,
    /// Steps since the force first reached the limit, if it has in this contact.
    since_limit: Option<usize>,
    /// How much of the task's control is held back.
    restraint: f64,
    /// Of the next control, in newtons.
    push: f64,
    /// The newtons of the force that the present estimates cancel, and the trusted ones do not.
    cancelled: f64,
    /// An obstruction that has let go, and the steps since. It may only have been a bounce.
    last_obstruction: Option<(Force, usize)>,
    has_been_freed: bool,
    /// Steps until the motion counts as free again.
    steps_to_free: usize,
}

#[derive(Clone)]
pub(super) struct ContactWatch {
    pub observer: Arc<dyn ForceObserver>,
    dt: f64,
    limit: f64,
    noticed: f64,
    /// Metres per newton.
    compliance: f64,
    down: Force,
    state: State,
}

impl ContactWatch {
    pub fn new(observer: Arc<dyn ForceObserver>, limit: Option<f64>, dt: f64) -> Self {
        let default = observer.default_limit();
        let limit = limit.unwrap_or(default);
        let noticed = (NOTICED * default.max(limit)).min(0.5 * limit);
        Self {
            down: observer.down(),
            observer,
            dt,
            limit,
            noticed,
            compliance: SOFTEST / default,
            state: State::default(),
        }
    }

    pub fn restart(&mut self) {
        self.state = State { carried: self.state.carried, ..State::default() };
    }

    pub fn take_over(&mut self, running: &Self) {
        self.state = running.state;
    }

    pub fn is_obstructed(&self) -> bool {
        self.state.is_obstructed
    }

    /// Whether there is an obstruction, or has just been one.
    pub fn is_wary(&self) -> bool {
        self.state.is_obstructed || self.state.last_obstruction.is_some()
    }

    /// Whether the robot bears a force that it has moved under, and that the estimates do not cancel.
    pub fn is_loaded(&self) -> bool {
        length(self.state.load).min(length(self.state.unexplained)) > AT_REST * self.noticed
    }

    /// Whether nothing has held the robot for a while. One that slides along a wall seems heavier than it is, and to
    /// believe that would make its feedback unstable.
    pub fn moves_freely(&self) -> bool {
        self.state.steps_to_free == 0
    }

    /// Whether an obstruction has ended since this was last asked.
    pub fn take_release(&mut self) -> bool {
        std::mem::take(&mut self.state.has_been_freed)
    }

    /// The share of the task's control that keeps the force within the limit.
    pub fn authority(&self) -> f64 {
        let foreseen = if self.state.is_obstructed { self.limit / self.state.push } else { 1.0 };
        (1.0 - self.state.restraint).min(foreseen)
    }

    /// The rate of the plan's clock. A plan asks for more the further it gets, so it slows down as the push nears the limit,
    /// and goes back beyond that.
    pub fn pace(&self) -> f64 {
        let State { push, force, weight, is_obstructed, .. } = self.state;
        let hardest = push.max(length(plus_scaled(force, -weight, self.down)));
        if is_obstructed { (2.0 * (1.0 - hardest / self.limit)).clamp(-1.0, 1.0) } else { 1.0 }
    }

    /// Whether the force may be a weight, or the loss of one that was carried. The robot must give way to neither.
    pub fn may_be_weight(&self) -> bool {
        let State { force, carried, .. } = self.state;
        let pull = inner(force, self.down);
        pull.abs() > VERTICAL * length(force) && -pull < carried + self.noticed
    }

    /// Takes in one step's force, by the trusted model and by the present estimates.
    pub fn observe(&mut self, seen: OutsideForce, unexplained: Force, is_holding: bool) -> Advice {
        if !(length(seen.force) + length(seen.velocity) + length(unexplained)).is_finite() {
            return Advice::Wait;
        }
        let (before, state) = (self.state.force, &mut self.state);
        let follow = |old: Force, new: Force, time: f64| plus_scaled(old, (self.dt / time).min(1.0), minus(new, old));
        state.steps += 1;
        state.brief = follow(state.brief, seen.force, BRIEF);
        state.force = follow(state.force, seen.force, SMOOTHING);
        state.unexplained = follow(state.unexplained, unexplained, SMOOTHING);
        let smoothing = (self.dt / SMOOTHING).min(1.0);
        state.std_error += smoothing * (seen.std_error - state.std_error);
        state.friction += smoothing * (seen.friction - state.friction);
        state.cancelled = distance(seen.force, unexplained);
        if state.steps <= steps_of(FIRST_MOMENTS, self.dt) {
            self.accept_as_load(true);
            return Advice::Trust;
        }
        // What the estimates have learnt of an obstruction must go with it.
        let once_free = if length(seen.force) < length(unexplained) { Advice::Revert } else { Advice::Learn };
        // A load is left to the estimates: what it seems to weigh swings as the robot starts to move it.
        let was_obstructed = self.state.is_obstructed;
        if was_obstructed && self.has_let_go(before) {
            self.state.last_obstruction = Some((before, 0));
            self.state.force = self.state.brief;
            self.end_contact();
            self.limit_force(before);
            return once_free;
        }
        self.watch_for_a_bounce();
        let has_moved_a_load = self.watch_motion(seen.velocity, before, is_holding);
        self.limit_force(before);
        let state = &mut self.state;
        let was_free = state.steps_to_free == 0;
        state.steps_to_free =
            if state.is_obstructed { steps_of(STEADY, self.dt) } else { state.steps_to_free.saturating_sub(1) };
        if was_free && state.is_obstructed {
            // Until now it was taken for an error of the model.
            return Advice::Revert;
        }
        if was_obstructed && !state.is_obstructed && !has_moved_a_load {
            return once_free;
        }
        self.advise(has_moved_a_load)
    }

    fn has_let_go(&self, before: Force) -> bool {
        // Going back to the trusted estimates makes the force fall too.
        let has_just_reverted = self.state.since_limit.is_some_and(|steps| steps < steps_of(LASTING, self.dt));
        let was_large = length(before) > (LEARNT * self.limit).max(2.0 * self.noticed);
        was_large && !has_just_reverted && inner(self.state.brief, before) < LET_GO * inner(before, before)
    }

    fn watch_for_a_bounce(&mut self) {
        let state = &mut self.state;
        let Some((force, steps)) = state.last_obstruction else { return };
        if inner(state.brief, force) > LEARNT * self.limit * length(force) {
            (state.is_obstructed, state.force) = (true, state.brief);
        }
        let may_return = !state.is_obstructed && steps < steps_of(STEADY, self.dt);
        state.last_obstruction = may_return.then_some((force, steps + 1));
    }

    fn end_contact(&mut self) {
        let state = &mut self.state;
        state.has_been_freed |= std::mem::take(&mut state.is_obstructed);
        (state.load, state.advance, state.push, state.since_limit) = ([0.0; 3], 0.0, 0.0, None);
        (state.of_obstruction, state.of_excess) = Default::default();
    }

    fn accept_as_load(&mut self, may_be_weight: bool) {
        if may_be_weight && self.may_be_weight() {
            self.state.weight = inner(self.state.force, self.down);
        }
        let state = &mut self.state;
        (state.load, state.advance, state.of_obstruction) = (state.force, 0.0, Evidence::default());
        (state.is_obstructed, state.since_limit) = (false, None);
    }

    /// Decides whether a force below the limit is an obstruction, by how the robot moves under it. True if it has just
    /// shown itself to be a load.
    fn watch_motion(&mut self, velocity: [f64; 3], before: Force, is_holding: bool) -> bool {
        let may_be_weight = self.may_be_weight();
        let state = &mut self.state;
        let pull = inner(state.force, self.down);
        state.weight = state.weight.clamp(pull.min(0.0), pull.max(0.0));
        // A load that fades, as the trace of a shove does, is no force the other way.
        let still_there = inner(state.force, state.load) / inner(state.load, state.load).max(f64::MIN_POSITIVE);
        state.load = state.load.map(|part| part * still_there.clamp(0.0, 1.0));
        let is_over_the_limit = length(plus_scaled(state.force, -state.weight, self.down)) > self.limit;
        if state.is_obstructed && is_over_the_limit && !may_be_weight {
            (state.advance, state.of_obstruction) = Default::default();
            return false;
        }
        let factor = if is_holding { AT_REST } else { 1.0 };
        let significant = (factor * SIGNIFICANT * state.std_error).min(0.5 * self.limit);
        let noticed = (factor * self.noticed).max(significant).min(self.limit);
        let least = if state.is_obstructed { 0.5 * noticed } else { noticed };
        let surplus = minus(state.force, state.load);
        let size = length(surplus);
        if length(state.force) < least.min(self.noticed) || (size < least && state.is_obstructed) {
            self.end_contact();
            return false;
        }
        // The smoothed force goes on rising for a while after the robot has first given way.
        let still_gives_way = inner(velocity, state.load) * SMOOTHING > PLAY * length(state.load);
        if size < least && still_gives_way {
            self.accept_as_load(true);
            return false;
        }
        // A weight that is picked up or put down moves the robot before its force has risen to what is noticed at rest.
        let least_to_move = if may_be_weight { least.min(self.noticed) } else { least };
        if size < least_to_move || (state.since_limit.is_some() && size > LEARNT * self.limit) {
            (state.advance, state.of_obstruction) = Default::default();
            return false;
        }
        state.advance -= self.dt * inner(velocity, surplus) / size;
        let gives_way = state.advance < -PLAY && !state.is_obstructed;
        if gives_way || state.advance > PLAY + self.compliance * (size - least_to_move) {
            self.accept_as_load(gives_way);
            return true;
        }
        if size < least {
            state.of_obstruction = Evidence::default();
            return false;
        }
        let steps =
            state.of_obstruction.add(minus(state.brief, state.load), minus(before, state.load), 0.5 * self.noticed);
        let is_beyond_friction = length(state.force) > (SIGNIFICANT * state.friction).min(0.5 * self.limit);
        state.is_obstructed |= is_beyond_friction && steps >= steps_of(LASTING, self.dt);
        false
    }

    /// Takes in one step's force by the plan's model and by the trusted one, after that has changed.
    pub fn weigh(&mut self, nominal: Force, trusted: Force) {
        self.state.carried = inner(minus(nominal, trusted), self.down).max(0.0);
    }

    /// Takes in the force with which the next control would push against the obstruction.
    pub fn foresee(&mut self, push: Force) {
        self.state.push = length(push);
    }

    /// Integral control of the force, through the task's share of the control.
    fn limit_force(&mut self, before: Force) {
        let state = &mut self.state;
        let [brief, before, force] =
            [state.brief, before, state.force].map(|force| plus_scaled(force, -state.weight, self.down));
        let excess = length(force) / self.limit;
        if excess > 1.0 {
            state.is_obstructed |= state.of_excess.add(brief, before, 0.5 * self.noticed) >= steps_of(LASTING, self.dt);
        } else {
            state.of_excess = Evidence::default();
        }
        let is_at_the_limit = state.is_obstructed && excess > 1.0;
        let has_been_held_back = is_at_the_limit || (state.is_obstructed && state.push + state.cancelled > self.limit);
        state.since_limit = state.since_limit.map(|steps| steps + 1).or(has_been_held_back.then_some(0));
        if is_at_the_limit || excess < 1.0 {
            let factor = excess.max(0.1).powf(-YIELDING_RATE * self.dt);
            state.restraint = 1.0 - ((1.0 - state.restraint) * factor).clamp(LEAST_AUTHORITY, 1.0);
        }
    }

    fn advise(&mut self, has_moved_a_load: bool) -> Advice {
        let has_learnt_enough =
            self.state.cancelled > self.limit * if self.may_be_weight() { LEARNT_WEIGHT } else { LEARNT };
        let state = &mut self.state;
        match state.since_limit {
            Some(0) => return Advice::Revert,
            Some(_) => return Advice::Wait,
            None if state.is_obstructed && has_learnt_enough => return Advice::Wait,
            None => {}
        }
        let mut is_steady = false;
        if state.steps.is_multiple_of(steps_of(STEADY, self.dt)) {
            is_steady = distance(std::mem::replace(&mut state.earlier, state.force), state.force) < 0.25 * self.noticed;
        }
        if !(is_steady || has_moved_a_load) || length(state.unexplained) > 0.5 * self.noticed {
            return Advice::Learn;
        }
        let left = state.unexplained;
        (state.brief, state.force, state.earlier) = (left, left, left);
        Advice::Trust
    }
}
