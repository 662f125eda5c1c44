//! Between the short solve and the command.
//!
//! Every command is a share of the policy's control, and the rest of the `brake`'s. The share is 1 unless the robot is blind,
//! pushes too hard, or the `shield` knows no clear way to stop. Below half, the plan's clock slows too.

mod brake;
mod braking;
mod emergency;
mod foresight;
mod hazards;
mod pilot;
mod shield;
mod way_back;

use ocp_core::{Objective, Result, Scratch};

use self::brake::Brake;
pub(crate) use self::emergency::Emergency;
pub(crate) use self::foresight::Scene;
use self::foresight::{Foresight, Point};
use self::hazards::Hazard;
use self::pilot::Pilot;
use crate::Alarm;
use crate::estimate::Concerns;
use crate::model::{Model, NoCost};
use crate::policy::Policy;
use crate::setup::Setup;

#[derive(Clone)]
pub(crate) struct Supervisor {
    brake: Brake,
    ends: [Point; 2],
    pilot: Pilot,
}

impl Supervisor {
    pub fn new(setup: &Setup, scratch: &mut Scratch) -> Result<Self> {
        let (problem, plan) = (&setup.problem, &setup.long_plan.plan);
        let tangent_dim = problem.space().tangent_dim();
        let here = Point::new(problem.initial_state(), plan.trajectory.control(0), tangent_dim);
        let brake = Brake::new(problem, plan, setup.structure.clone(), scratch)?;
        scratch.take_failure()?;
        let pilot = Pilot::new(problem, here.clone());
        Ok(Self { brake, ends: [here.clone(), here], pilot })
    }

    /// Takes the scratch memory, by a tick that is in no trouble and one that is.
    pub fn warm_up(&mut self, scene: Scene<'_>, policy: &mut Policy, scratch: &mut Scratch) {
        for is_lost in [false, true] {
            let concerns = Concerns { is_lost, ..scene.concerns };
            self.supervise(Scene { concerns, ..scene }, policy, &mut scene.standing.control(0).to_vec(), scratch).ok();
        }
        self.restart();
    }

    pub fn restart(&mut self) {
        self.brake.pause();
        self.pilot.restart();
    }

    /// Goes on from what the supervisor of a running tracker last sent.
    pub fn take_over(&mut self, running: &Self) {
        self.pilot.take_over(&running.pilot);
    }

    /// The policy's share of the last command.
    pub fn share(&self) -> f64 {
        self.pilot.share
    }

    /// Whether it keeps the robot from giving way to a push, for the sake of an obstacle.
    pub fn resists(&self) -> bool {
        self.pilot.firmness > 0.0
    }

    /// The share of real time at which the plan's clock may run after a tick.
    pub fn pace(&mut self, scene: &Scene<'_>) -> f64 {
        self.pilot.pace(scene)
    }

    /// What the next short problem is to be, if it is to stop the robot and no more.
    pub fn emergency(&mut self) -> Option<&mut Emergency> {
        Some(&mut self.pilot.emergency).filter(|emergency| emergency.is_on)
    }

    /// Whether it is taking the robot back to the plan, so that a short solution would be of no use.
    pub fn is_leading(&self) -> bool {
        self.pilot.way_back.is_active()
    }

    /// Takes a robot that has been freed back to a knot of the plan.
    pub fn lead_back(&mut self, knot: usize) {
        self.pilot.way_back.begin(knot, Alarm::Contact);
    }

    /// The knot to which it has just brought the robot back.
    pub fn take_arrival(&mut self) -> Option<usize> {
        self.pilot.way_back.arrival.take()
    }

    /// Turns the policy's control for a tick into the one to send.
    pub fn supervise(
        &mut self,
        scene: Scene<'_>,
        policy: &mut Policy,
        control: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<Option<Alarm>> {
        let Self { brake, ends: [end, best_end], pilot } = self;
        let Scene { setup, concerns, .. } = scene;
        let most = if concerns.is_lost { 0.0 } else { concerns.authority };
        let of_observer =
            [concerns.is_in_doubt.then_some(Alarm::Sensor), concerns.is_obstructed.then_some(Alarm::Contact)];
        scene.restrict(scene.state, control);
        pilot.note_proposal(control);
        if !setup.has_hazards() && most == 1.0 && !pilot.way_back.is_active() {
            pilot.let_go(brake);
            pilot.note_sent(control, 1.0);
            return Ok(of_observer.into_iter().flatten().min());
        }

        // A step early, so that the scene's knot is position 1.
        let early = usize::from(scene.knot > 0);
        let lateness = scene.model.lateness + early as f64 - 1.0;
        let limits = Model { problem: &setup.limits, lateness, ..scene.model };
        let window = limits.window(scene.knot - early, 1, scene.state, Objective::Hold(&NoCost))?;
        let present = Hazard::at(setup, &window, 1, [scene.state, &[]], scratch);
        let allowed = present.max(Hazard::TOLERATED);
        let mut sight = Foresight { scene, window, brake, end, best_end, scratch, present, allowed, braking_steps: 0 };
        if !scene.minds_obstacles() {
            sight.allowed.still = f64::MAX;
        }

        let verdict = if setup.problem.dynamics().has_contacts() {
            pilot.walk_or_stand(&mut sight, policy, most, control)
        } else {
            pilot.choose(&mut sight, policy, most, control)
        };
        pilot.note_sent(control, verdict.share);

        let mut ahead = present.max(sight.hazard(0, scene.state, control));
        if ahead.limits > 1.0 && setup.problem.dynamics().has_contacts() {
            // A prediction of a foot's force can be far off, and is no reason for alarm.
            ahead.limits = sight.hazard(0, scene.measured, &[]).limits;
        }
        scratch.take_failure()?;
        let of_step = [
            (ahead.still.max(ahead.moving) > 1.0 || pilot.way_back.is_shut_out).then_some(Alarm::Collision),
            (ahead.limits > 1.0).then_some(Alarm::Limit),
        ];
        Ok(of_observer.into_iter().chain(of_step).chain([verdict.alarm]).flatten().min())
    }

    /// Gives a control between ticks the last tick's share.
    pub fn restrain(&mut self, scene: Scene<'_>, control: &mut [f64], scratch: &mut Scratch) {
        self.pilot.restrain(&scene, &mut self.brake, control, scratch);
    }
}
