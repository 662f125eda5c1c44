//! Between the short solve and the command.
//!
//! Every command is a share of the policy's control, and the rest of the `brake`'s. The share is 1 unless the robot is blind,
//! pushes too hard, or the `shield` knows no clear way to stop. The plan's clock runs at that share too.

mod bounded;
mod brake;
mod foresight;
mod hazards;
mod shield;
mod way_back;

use ocp_core::{Objective, Result, Scratch};

use self::brake::{Brake, Manner};
pub(crate) use self::foresight::Scene;
use self::foresight::{Foresight, Point};
use self::hazards::Hazard;
use self::shield::{Shield, TRIMMED, Verdict, alarm_for, blend};
use self::way_back::WayBack;
use crate::Alarm;
use crate::estimate::Concerns;
use crate::model::{Model, NoCost};
use crate::policy::Policy;
use crate::setup::{self, Setup};

#[derive(Clone)]
pub(crate) struct Supervisor {
    brake: Brake,
    ends: [Point; 2],
    pilot: Pilot,
}

/// The choice of a share, and what it carries from tick to tick.
#[derive(Clone)]
struct Pilot {
    shield: Shield,
    way_back: WayBack,
    share: f64,
    /// The present state, with the control from which the brake goes on: its own last one, or the last that was sent.
    here: Point,
    braking: Vec<f64>,
    most_speed: f64,
    /// Where the robot is to stay, while `is_anchored`.
    anchor: Vec<f64>,
    is_anchored: bool,
}

impl Supervisor {
    pub fn new(setup: &Setup, scratch: &mut Scratch) -> Result<Self> {
        let (problem, plan) = (&setup.problem, &setup.long_plan.plan);
        let tangent_dim = problem.space().tangent_dim();
        let here = Point::new(problem.initial_state(), plan.trajectory.control(0), tangent_dim);
        let brake = Brake::new(problem, plan, setup.structure.clone(), setup::riccati()?, scratch);
        scratch.take_failure()?;
        let pilot = Pilot {
            shield: Shield::new(here.clone()),
            way_back: WayBack::new(&here.state, tangent_dim),
            share: 1.0,
            braking: here.control.clone(),
            most_speed: f64::INFINITY,
            anchor: here.state.clone(),
            is_anchored: false,
            here: here.clone(),
        };
        Ok(Self { brake, ends: [here.clone(), here], pilot })
    }

    /// Takes the scratch memory, by a tick that is in no trouble and one that is.
    pub fn warm_up(&mut self, scene: Scene<'_>, policy: &mut Policy, scratch: &mut Scratch) {
        for is_lost in [false, true] {
            let concerns = Concerns {
                is_in_doubt: is_lost,
                is_lost,
                is_obstructed: false,
                authority: 1.0,
                pace: 1.0,
                may_bear_weight: false,
                mistrust: 1.0,
            };
            self.supervise(scene, concerns, policy, &mut scene.standing.control(0).to_vec(), scratch).ok();
        }
        self.restart();
    }

    pub fn restart(&mut self) {
        self.brake.pause();
        self.pilot.shield.restart();
        self.pilot.way_back.restart();
        self.pilot.let_go();
    }

    /// The policy's share of the last command.
    pub fn share(&self) -> f64 {
        self.pilot.share
    }

    /// Whether it is taking the robot back to the plan, so that a short solution would be of no use.
    pub fn is_leading(&self) -> bool {
        self.pilot.way_back.is_active()
    }

    /// The knot to which it has just brought the robot back.
    pub fn take_arrival(&mut self) -> Option<usize> {
        self.pilot.way_back.arrival.take()
    }

    /// Turns the policy's control for a tick into the one to send.
    pub fn supervise(
        &mut self,
        scene: Scene<'_>,
        concerns: Concerns,
        policy: &mut Policy,
        control: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<Option<Alarm>> {
        let Self { brake, ends: [end, best_end], pilot } = self;
        let (setup, most) = (scene.setup, if concerns.is_lost { 0.0 } else { concerns.authority });
        let of_observer =
            [concerns.is_in_doubt.then_some(Alarm::Sensor), concerns.is_obstructed.then_some(Alarm::Contact)];
        scene.bounds.inspect(|bounds| bounds.clamp(control));
        if pilot.share == 1.0 {
            pilot.braking.copy_from_slice(control);
        }
        if !setup.has_hazards() && most == 1.0 {
            pilot.let_go();
            brake.pause();
            return Ok(of_observer.into_iter().flatten().min());
        }

        // A step early, so that the scene's knot is position 1.
        let early = usize::from(scene.knot > 0);
        let lateness = scene.model.lateness + early as f64 - 1.0;
        let limits = Model { problem: &setup.limits, lateness, ..scene.model };
        let window = limits.window(scene.knot - early, 1, scene.state, Objective::Hold(&NoCost))?;
        let mut sight =
            Foresight { scene, window, brake, end, best_end, scratch, allowed: Hazard::TOLERATED, braking_steps: 0 };
        let present = sight.hazard(0, scene.state, &[]);
        sight.allowed = present.max(Hazard::TOLERATED);
        let is_avoidance_a_trade = !setup.has_hard_margin() && !scene.model.has_moving_obstacle();
        if is_avoidance_a_trade {
            sight.allowed.still = f64::MAX;
        }

        let verdict = if setup.problem.dynamics().has_contacts() {
            pilot.walk_or_stand(&mut sight, policy, most, control)
        } else {
            pilot.choose(&mut sight, policy, (most, concerns.may_bear_weight), control)
        };
        pilot.share = verdict.share;
        let mut ahead = present.max(sight.hazard(0, scene.state, control));
        if ahead.limits > 1.0 && setup.delay > 0.0 {
            // A light joint's predicted speed can be far off, and is no reason for alarm.
            ahead.limits = sight.hazard(0, scene.measured, &[]).limits;
        }
        scratch.take_failure()?;
        let of_step = [
            (ahead.still.max(ahead.moving) > 1.0).then_some(Alarm::Collision),
            (ahead.limits > 1.0).then_some(Alarm::Limit),
        ];
        Ok(of_observer.into_iter().chain(of_step).chain([verdict.alarm]).flatten().min())
    }

    /// Gives a control between ticks the last tick's share.
    pub fn restrain(&mut self, scene: Scene<'_>, control: &mut [f64], scratch: &mut Scratch) {
        if self.pilot.share < 1.0 {
            self.pilot.find_braking(&scene, &mut self.brake, scratch);
            blend(control, &self.pilot.braking, self.pilot.share);
        }
    }
}

impl Pilot {
    fn let_go(&mut self) {
        (self.share, self.is_anchored) = (1.0, false);
    }

    /// `most` is the largest share that the observer allows.
    fn choose(
        &mut self,
        sight: &mut Foresight<'_>,
        policy: &mut Policy,
        (most, may_bear_weight): (f64, bool),
        control: &mut [f64],
    ) -> Verdict {
        let scene = sight.scene;
        let is_shielded = scene.setup.solves() && scene.setup.has_hazards();
        if !is_shielded && most == 1.0 {
            self.is_anchored = false;
            sight.brake.pause();
            return Verdict::GO;
        }
        sight.brake.prepare(&scene.model, scene.position(0), scene.state, &self.braking, sight.scratch);
        if most < 1.0 {
            self.way_back.give_up();
        }
        if self.way_back.is_active() {
            return self.go_back(sight, control);
        }
        let admitted = (most == 1.0).then(|| self.shield.admit(sight, policy));
        if matches!(admitted, Some(Ok(hazard)) if hazard.moving <= 1.0) {
            self.is_anchored = false;
            self.way_back.watch(sight, false);
            return Verdict::GO;
        }

        self.here.start(&scene, &self.braking);
        let stop = sight.best_stop(0, &self.here, self.is_anchored.then_some(&self.anchor), true);
        if !self.is_anchored {
            self.anchor.copy_from_slice(sight.rest());
        }
        self.most_speed = stop.most_speed;
        self.find_braking(&scene, sight.brake, sight.scratch);
        let verdict = match admitted {
            Some(Ok(_)) if self.shield.should_wait(sight, policy, &stop) => {
                Verdict { share: 0.0, alarm: Some(Alarm::Collision) }
            }
            Some(Ok(_)) => Verdict::GO,
            _ if !is_shielded || most == 0.0 => Verdict { share: most, alarm: None },
            _ if stop.is_clear(sight.allowed) => {
                let (share, hazard) = self.shield.largest_share(sight, [control, &self.braking], most);
                let hazard = admitted.and_then(|admitted| admitted.err()).map_or(hazard, |first| first.max(hazard));
                Verdict { share, alarm: alarm_for(hazard, sight.allowed, share).filter(|_| share < most) }
            }
            _ => {
                let share = self.shield.fall_back(sight, policy, &stop).min(most);
                policy.apply(scene.standing, scene.knot, 0.0, scene.state, control);
                scene.bounds.inspect(|bounds| bounds.clamp(control));
                let hazard = admitted.and_then(|admitted| admitted.err()).unwrap_or(stop.hazard);
                Verdict { share, alarm: alarm_for(hazard, sight.allowed, 0.0) }
            }
        };
        // Under the force limit the robot gives way, but never to what may be a weight.
        self.is_anchored = stop.comes_to_rest && (verdict.share == 0.0 || (most < 1.0 && may_bear_weight));
        if verdict.share < 1.0 {
            blend(control, &self.braking, verdict.share);
        }
        if is_shielded && verdict.share <= TRIMMED && self.shield.is_wild(sight, policy) {
            // No solve recovers from such a start, and each takes long.
            sight.write_stop(&self.here, self.most_speed, policy);
        }
        if is_shielded && most == 1.0 {
            self.way_back.watch(sight, matches!(admitted, Some(Err(_))) && verdict.share <= TRIMMED);
        }
        verdict
    }

    /// The brake follows an anchor that moves along the way back, for as long as that is clear.
    fn go_back(&mut self, sight: &mut Foresight<'_>, control: &mut [f64]) -> Verdict {
        let scene = sight.scene;
        self.here.start(&scene, &self.braking);
        let to_anchor = self.is_anchored.then(|| sight.best_stop(0, &self.here, Some(&self.anchor), false));
        let to_anchor =
            to_anchor.filter(|stop| stop.is_clear(sight.allowed) && stop.hazard.moving <= sight.allowed.moving);
        self.is_anchored = to_anchor.is_some();
        self.most_speed = to_anchor.unwrap_or_else(|| sight.best_stop(0, &self.here, None, true)).most_speed;
        self.find_braking(&scene, sight.brake, sight.scratch);
        control.copy_from_slice(&self.braking);
        if !self.is_anchored {
            self.anchor.copy_from_slice(sight.rest());
        }
        self.way_back.lead(sight, self.is_anchored, &mut self.anchor);
        self.is_anchored = true;
        let has_obstacles = !scene.setup.problem.avoidances().is_empty();
        Verdict { share: 0.0, alarm: Some(if has_obstacles { Alarm::Collision } else { Alarm::Limit }) }
    }

    /// Legs cannot stop in mid-stride. They go on until every foot is down, and then stand if the way ahead is not clear.
    fn walk_or_stand(&mut self, sight: &mut Foresight<'_>, policy: &Policy, most: f64, control: &mut [f64]) -> Verdict {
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
        self.find_braking(&scene, sight.brake, sight.scratch);
        control.copy_from_slice(&self.braking);
        Verdict { share: 0.0, alarm: is_blocked.then_some(Alarm::Collision) }
    }

    fn find_braking(&mut self, scene: &Scene<'_>, brake: &mut Brake, scratch: &mut Scratch) {
        if scene.setup.problem.dynamics().has_contacts() {
            let at = scene.model.knot(scene.position(0), scene.state, &[]);
            return scene.standing.hold.stand_still(&scene.model, &at, &mut self.braking, scratch);
        }
        let manner = Manner { most_speed: self.most_speed, anchor: self.is_anchored.then_some(&self.anchor) };
        brake.improve(
            (&scene.model, scene.bounds),
            (scene.position(0), scene.state),
            manner,
            &mut self.braking,
            scratch,
        );
    }
}
