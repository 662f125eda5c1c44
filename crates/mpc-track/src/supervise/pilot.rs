//! The choice of the policy's share of a command.

use ocp_core::{Problem, Scratch};

use super::brake::Brake;
use super::braking::Braking;
use super::emergency::Emergency;
use super::foresight::{Foresight, Point, Scene, Stop};
use super::hazards::{Hazard, WILD};
use super::shield::{Shield, blend};
use super::way_back::WayBack;
use crate::Alarm;
use crate::policy::{FAR, Policy};

/// To keep a limit with more of the control than this is a trim, and no cause for alarm.
const TRIMMED: f64 = 0.5;
/// In units of what is tolerated: the whole of a hard margin.
const TOUCHING: f64 = 2.0;
/// In the same: how near an obstacle the brake may come, in an emergency or on the way back from one.
const NEAR: f64 = 1.4;
/// In m/s or rad/s: the speed below which an emergency is over.
const CALM: f64 = 0.3;

/// In seconds: how far ahead a robot that is being pushed is followed, and in how many steps.
const DRIFT: f64 = 0.5;
const DRIFT_STEPS: usize = 8;
/// Per second.
const FIRMING_RATE: f64 = 8.0;
const SOFTENING_RATE: f64 = 0.5;

/// What is to be sent.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    /// The policy's share of the control. The rest is the brake's.
    pub share: f64,
    pub alarm: Option<Alarm>,
}

impl Verdict {
    const GO: Self = Self { share: 1.0, alarm: None };

    /// For a policy that is held back from a hazard.
    fn against(hazard: Hazard, allowed: Hazard, share: f64) -> Self {
        let is_obstacle = hazard.still > 1.0 && allowed.still < f64::MAX;
        Self {
            share,
            alarm: if is_obstacle { Some(Alarm::Collision) } else { (share <= TRIMMED).then_some(Alarm::Limit) },
        }
    }
}

#[derive(Clone)]
pub(super) struct Pilot {
    shield: Shield,
    pub way_back: WayBack,
    pub emergency: Emergency,
    pub share: f64,
    /// The present state, with the control from which the brake goes on.
    here: Point,
    braking: Braking,
    /// The last tick's control, and whether the policy that it came from has been overwritten since.
    sent: Vec<f64>,
    has_lost_policy: bool,
    /// The share that the policy keeps under the force limit, so that the robot is not pushed into an obstacle.
    pub firmness: f64,
}

impl Pilot {
    pub fn new(problem: &Problem, here: Point) -> Self {
        Self {
            shield: Shield::new(here.clone()),
            way_back: WayBack::new(&here.state, problem.space().tangent_dim()),
            emergency: Emergency::new(problem),
            share: 1.0,
            braking: Braking::new(&here),
            sent: here.control.clone(),
            has_lost_policy: false,
            firmness: 0.0,
            here,
        }
    }

    pub fn restart(&mut self) {
        self.shield.restart();
        self.way_back.restart();
        (self.emergency.is_on, self.firmness) = (false, 0.0);
        self.braking.restart();
        (self.share, self.has_lost_policy) = (1.0, false);
    }

    /// Goes on braking as the pilot of a running tracker does.
    pub fn take_over(&mut self, running: &Self) {
        (self.share, self.firmness) = (running.share, running.firmness);
        self.braking.copy_from(&running.braking);
    }

    /// Takes in the policy's control for a tick.
    pub fn note_proposal(&mut self, control: &[f64]) {
        self.braking.begin_tick(control);
        self.has_lost_policy = false;
    }

    /// Takes in what is sent, with the policy's share of it. The shield has checked a stop that goes on from that control.
    pub fn note_sent(&mut self, control: &[f64], share: f64) {
        self.share = share;
        self.sent.copy_from_slice(control);
        if share == 1.0 {
            self.braking.control.copy_from_slice(control);
        }
    }

    /// The share of real time at which the plan's clock may run. It waits for a robot that is held back, but not for a trim.
    pub fn pace(&mut self, scene: &Scene<'_>) -> f64 {
        if self.emergency.is_on {
            return 0.0;
        }
        let pace = (self.share / TRIMMED).min(1.0);
        if pace < 1.0 && self.is_nearly_there(scene) { 1.0 } else { pace }
    }

    /// A plan that waited here would ask for the rest of the way in its last few steps, again and again. The hold has time.
    fn is_nearly_there(&mut self, scene: &Scene<'_>) -> bool {
        let (problem, end) = (&scene.setup.problem, scene.standing.plan.horizon());
        let is_in_sight = scene.knot + scene.setup.short() > end && problem.cycle().is_none();
        if !is_in_sight || self.way_back.is_active() || problem.dynamics().has_contacts() {
            return false;
        }
        self.here.start(scene, &self.braking.control);
        self.here.distance(scene, scene.standing.state(end)) <= FAR
    }

    /// For a tick with nothing to supervise.
    pub fn let_go(&mut self, brake: &mut Brake) {
        (self.braking.is_anchored, self.way_back.is_shut_out) = (false, false);
        brake.pause();
    }

    /// Gives a control between ticks the last tick's share.
    pub fn restrain(&mut self, scene: &Scene<'_>, brake: &mut Brake, control: &mut [f64], scratch: &mut Scratch) {
        if self.has_lost_policy && self.share > 0.0 {
            control.copy_from_slice(&self.sent);
        } else if self.share < 1.0 {
            scene.restrict(scene.state, control);
            self.braking.find_control(scene, brake, scratch);
            blend(control, &self.braking.control, self.share);
        }
    }

    /// `most` is the largest share that the observer allows.
    pub fn choose(
        &mut self,
        sight: &mut Foresight<'_>,
        policy: &mut Policy,
        most: f64,
        control: &mut [f64],
    ) -> Verdict {
        let (scene, allowed) = (sight.scene, sight.allowed);
        // The model cannot foresee how an obstructed robot buckles or bounces under its own push, so that ends the push.
        let most = if scene.concerns.is_obstructed && self.here.is_hasty(&scene) { 0.0 } else { most };
        let most = most.max(self.find_firmness(sight));
        if most < 1.0 {
            self.way_back.give_up();
        }
        let is_shielded = scene.is_shielded() && most > 0.0;
        if !is_shielded && most == 1.0 && !self.way_back.is_active() && !self.emergency.is_on {
            self.let_go(sight.brake);
            return Verdict::GO;
        }
        sight.brake.prepare(&scene.model, scene.position(0), scene.state, &self.braking.control, sight.scratch);
        if self.way_back.is_active() {
            return self.go_back(sight, control);
        }
        self.way_back.leave_trail(sight);
        let is_wild = |hazard: Hazard| hazard.is_wild(allowed);
        if is_shielded && policy.is_cut_short() && is_wild(self.shield.survey(sight, policy, is_wild)) {
            // With no time to mend it, it would grow wilder from tick to tick, and each pass over it slower.
            self.here.start(&scene, &self.braking.control);
            sight.write_stop(&self.here, f64::INFINITY, policy);
            scene.apply(policy, control);
        }
        if self.emergency.is_on && most > 0.0 {
            return self.stop_by_solving(sight, policy, control);
        }
        let admitted = (most == 1.0).then(|| self.shield.admit(sight, policy));
        if matches!(admitted, Some(Ok(hazard)) if hazard.moving <= 1.0) {
            self.braking.is_anchored = false;
            self.way_back.watch(sight, false);
            return Verdict::GO;
        }

        let stop = self.braking.plan_stop(sight, &mut self.here);
        // Once it has been hit there is nothing left to dodge, and a solution only thrashes.
        let is_hit = sight.present.moving > TOUCHING && scene.setup.has_hard_margin();
        let verdict = match admitted {
            Some(_) if is_hit && stop.is_clear(allowed) => Verdict { share: 0.0, alarm: Some(Alarm::Collision) },
            Some(Ok(_)) if self.shield.should_wait(sight, policy, &stop) => {
                Verdict { share: 0.0, alarm: Some(Alarm::Collision) }
            }
            Some(Ok(_)) => Verdict::GO,
            Some(Err(hazard)) => self.hold_back(sight, policy, (&stop, hazard), control),
            None if is_shielded && stop.comes_to_rest => {
                sight.allowed = allowed.max(stop.hazard);
                let (share, hazard) = self.shield.largest_share(sight, [control, &self.braking.control], most);
                Verdict::against(hazard, allowed, share)
            }
            None => Verdict { share: most, alarm: None },
        };
        // Under the force limit the robot gives way, but never to what may be a weight.
        self.braking.is_anchored =
            stop.comes_to_rest && (verdict.share == 0.0 || (most < 1.0 && scene.concerns.may_bear_weight));
        if verdict.share < 1.0 {
            blend(control, &self.braking.control, verdict.share);
        }
        verdict
    }

    /// Obstacles come before the force limit: the robot gives way to a push only while that does not take it toward one.
    fn find_firmness(&mut self, sight: &mut Foresight<'_>) -> f64 {
        let scene = sight.scene;
        if !scene.concerns.is_obstructed || scene.concerns.is_lost || !scene.minds_obstacles() {
            self.firmness = 0.0;
            return 0.0;
        }
        self.here.start(&scene, &self.braking.control);
        let is_cornered = sight.present.still > 1.0
            || (0..DRIFT_STEPS).any(|_| {
                self.here.drift(&scene, DRIFT / DRIFT_STEPS as f64);
                sight.hazard(0, &self.here.state, &[]).still > 1.0
            });
        let rate = if is_cornered { FIRMING_RATE } else { -SOFTENING_RATE };
        self.firmness = (self.firmness + rate * scene.setup.problem.time_step()).clamp(0.0, 1.0);
        self.firmness
    }

    /// For a policy that leads into a hazard, with no clear way to stop.
    fn hold_back(
        &mut self,
        sight: &mut Foresight<'_>,
        policy: &mut Policy,
        (stop, hazard): (&Stop, Hazard),
        control: &mut [f64],
    ) -> Verdict {
        let (scene, allowed) = (sight.scene, sight.allowed);
        let is_too_late = !stop.is_clear(allowed);
        // If nothing is clear, whatever goes out must be no worse than to brake.
        let relaxed = allowed.max(stop.hazard);
        sight.allowed = relaxed;
        if is_too_late && self.shield.take_backup(sight, policy) {
            sight.allowed = allowed;
            scene.apply(policy, control);
            return Verdict::against(hazard, allowed, 1.0);
        }

        let ahead = self.shield.survey(sight, policy, |worst| worst.is_wild(allowed));
        let is_dodging = ahead.moving > 1.0;
        let is_chased = ahead.max(stop.hazard).moving > 0.0;
        // After a push, the solve needs some ticks to clear its far end. A robot that is slow to stop has time for that.
        let is_slow_to_stop = stop.steps > scene.setup.short();
        let mendable = Hazard { still: relaxed.still.max(TOUCHING), limits: WILD * allowed.limits, ..relaxed };
        if is_too_late && is_slow_to_stop && !is_chased && ahead.over(mendable) <= 1.0 {
            sight.allowed = allowed;
            return Verdict::against(ahead.max(stop.hazard), allowed, 1.0);
        }
        let share = if !stop.comes_to_rest {
            f64::from(ahead.over(relaxed) <= 1.0)
        } else if is_too_late && self.shield.admit(sight, policy).is_ok() {
            1.0
        } else if ahead.moving > TOUCHING && ahead.over(allowed) > 1.0 {
            // The dodge fails, and puts the rest at risk too.
            self.shield.restart();
            0.0
        } else {
            // The error in a stop grows with the square of the speed, so off the plan the robot hurries only to dodge.
            let is_astray = self.here.distance(&scene, scene.standing.state(scene.knot)) > FAR;
            sight.scene.concerns.is_wary |= is_astray && !is_chased && scene.setup.has_hard_margin();
            self.shield.largest_share(sight, [control, &self.braking.control], 1.0).0
        };
        sight.allowed = allowed;

        let is_for_a_dodge = is_dodging && (share <= TRIMMED || is_too_late);
        let alarm = if is_for_a_dodge {
            Some(Alarm::Collision)
        } else {
            Verdict::against(hazard.max(stop.hazard), allowed, share).alarm
        };
        // A dodge with no way to stop looks clear for as far as the short horizon goes, and no further.
        let is_fleeing_blindly =
            !stop.comes_to_rest && stop.hazard.moving > 1.0 && hazard.max(stop.hazard).still > allowed.still;
        if is_too_late && (is_fleeing_blindly || ahead.over(allowed) > 1.0) && self.here.speed(&scene) > CALM {
            self.emergency.begin(&scene, alarm.unwrap_or(Alarm::Limit));
        }
        if self.emergency.is_on || (share <= TRIMMED && ahead.is_wild(allowed)) {
            // No solve recovers from a wild start, and each takes long.
            sight.write_stop(&self.here, self.braking.most_speed, policy);
            self.has_lost_policy = true;
        }
        self.way_back.watch(sight, share <= TRIMMED && !is_dodging && !scene.concerns.is_obstructed);
        Verdict { share, alarm }
    }

    /// Follows the solution of the emergency's problem, unless the brake does better, until the robot is calm and
    /// the brake will do.
    fn stop_by_solving(&mut self, sight: &mut Foresight<'_>, policy: &mut Policy, control: &mut [f64]) -> Verdict {
        self.braking.is_anchored = false;
        let stop = self.braking.plan_stop(sight, &mut self.here);
        let is_wild = |hazard: Hazard| hazard.is_wild(stop.hazard.max(Hazard::TOLERATED));
        let ahead = self.shield.survey(sight, policy, is_wild);
        let harm = |hazard: Hazard| (hazard.still.max(sight.allowed.still), hazard.limits.max(sight.allowed.limits));
        // A solution may be violent, and so go wrong on a real robot. It is not worth that to save a part of the margin.
        let brake_will_do = stop.is_clear(Hazard { still: sight.allowed.still.max(NEAR), ..sight.allowed });
        // The survey of a wild solution ends early, and so says nothing of the obstacles further on.
        let is_better = !brake_will_do && !is_wild(ahead) && harm(ahead) <= harm(stop.hazard);
        let verdict = Verdict { share: 0.0, alarm: Some(self.emergency.cause) };
        let is_calm = self.here.speed(&sight.scene) <= CALM;
        if is_calm && stop.comes_to_rest {
            self.emergency.is_on = false;
            self.way_back.resume(sight, self.emergency.cause);
        } else if !is_calm {
            self.emergency.begin(&sight.scene, self.emergency.cause);
        }
        self.shield.restart();
        if is_better {
            return Verdict { share: 1.0, ..verdict };
        }
        control.copy_from_slice(&self.braking.control);
        verdict
    }

    /// The brake follows an anchor that moves along the way back, for as long as that is clear.
    fn go_back(&mut self, sight: &mut Foresight<'_>, control: &mut [f64]) -> Verdict {
        let (scene, alarm) = (sight.scene, Some(self.way_back.cause));
        sight.allowed.still = sight.allowed.still.max(NEAR);
        self.here.start(&scene, &self.braking.control);
        let to_anchor =
            self.braking.is_anchored.then(|| sight.best_stop(0, &self.here, Some(&self.braking.anchor), true));
        let is_within =
            |allowed: Hazard| to_anchor.filter(|stop| stop.is_clear(allowed) && stop.hazard.moving <= allowed.moving);
        let is_clear = is_within(sight.allowed).is_some();
        // A new anchor at each tick would let the robot creep. So the old one stays, unless a free stop does better.
        let mut allowed = sight.allowed;
        if to_anchor.is_some() && !is_clear {
            allowed = allowed.max(sight.best_stop(0, &self.here, None, true).hazard);
        }
        if let Some(stop) = is_within(allowed) {
            self.braking.follow(&stop, sight);
        } else {
            self.braking.is_anchored = false;
            self.braking.plan_stop(sight, &mut self.here);
        }
        control.copy_from_slice(&self.braking.control);
        self.way_back.lead(sight, is_clear, &mut self.braking.anchor);
        self.braking.is_anchored = true;
        Verdict { share: 0.0, alarm }
    }

    /// Legs cannot stop in mid-stride. They go on until every foot is down, and then stand if the way ahead is not clear.
    pub fn walk_or_stand(
        &mut self,
        sight: &mut Foresight<'_>,
        policy: &Policy,
        most: f64,
        control: &mut [f64],
    ) -> Verdict {
        let scene = sight.scene;
        let can_rest = |knot: usize| {
            let at = sight.window.knot(1 + knot - scene.knot, scene.state, &[]);
            scene.setup.problem.dynamics().can_rest(&at)
        };
        // The gain for standing is that of the plan's end.
        if !can_rest(scene.knot) || !can_rest(scene.knot.max(scene.standing.plan.horizon())) {
            return Verdict::GO;
        }
        let ahead =
            if scene.setup.solves() && !scene.setup.problem.avoidances().is_empty() { scene.setup.short() } else { 0 };
        let is_blocked = (1..=ahead).any(|k| {
            let expected = policy.expected(scene.knot + k).unwrap_or(scene.standing.state(scene.knot + k));
            sight.hazard(k, expected, &[]).still > sight.allowed.still
        });
        if most == 1.0 && !is_blocked {
            return Verdict::GO;
        }
        self.braking.find_control(&scene, sight.brake, sight.scratch);
        control.copy_from_slice(&self.braking.control);
        Verdict { share: 0.0, alarm: is_blocked.then_some(Alarm::Collision) }
    }
}
