//! Model-predictive shielding (Bastani, 2021): a control goes out only if a clear way to stop from its result is known.
//!
//! That way is some steps of the short solution and the plan, and then the brake. Without one, the robot gets as much of the
//! control as still has one, or else takes the way that was last known.

use super::foresight::{Foresight, Point, Stop};
use super::hazards::Hazard;
use crate::policy::{FAR, Policy};

/// Halvings in the search for the largest share of a control that is safe.
const BISECTIONS: usize = 4;

/// What a policy leads to.
#[derive(Clone, Copy)]
struct Outlook {
    /// The steps after which braking is clear.
    stops_after: Option<usize>,
    /// On the way, and on that stop.
    hazard: Hazard,
}

#[derive(Clone)]
pub(super) struct Shield {
    /// Of the way to stop that was last known, from the next tick.
    steps_before_braking: usize,
    walker: Point,
}

impl Shield {
    pub fn new(walker: Point) -> Self {
        Self { steps_before_braking: 0, walker }
    }

    pub fn restart(&mut self) {
        self.steps_before_braking = 0;
    }

    /// Lets the whole of the policy's control through, if that is safe. Otherwise it returns the hazard.
    pub fn admit(&mut self, sight: &mut Foresight<'_>, policy: &mut Policy) -> Result<Hazard, Hazard> {
        // Where braking was no use at the last tick, it is unlikely to be now.
        let first_try = self.steps_before_braking.max(1);
        let mut outlook = self.look_along(sight, policy, first_try);
        if outlook.stops_after.is_none() && first_try > 1 {
            outlook = self.look_along(sight, policy, 1);
        }
        let steps = outlook.stops_after.ok_or(outlook.hazard)?;
        policy.keep_as_backup(sight.scene.knot, steps);
        self.steps_before_braking = steps - 1;
        Ok(outlook.hazard)
    }

    /// Follows a policy until it is blocked or the plan is over, and tries the brake at ever longer intervals.
    fn look_along(&mut self, sight: &mut Foresight<'_>, policy: &mut Policy, first_try: usize) -> Outlook {
        let (scene, short) = (sight.scene, sight.scene.setup.short());
        let last = scene.standing.plan.horizon().saturating_sub(scene.knot).max(short);
        let (mut next_try, mut interval) = (first_try.min(last), 1);
        let (mut on_the_way, mut of_stops, mut reaches_the_plan) = (Hazard::default(), Hazard::default(), false);
        self.walker.start(&scene, scene.standing.control(scene.knot));
        for steps in 1..=last {
            on_the_way = on_the_way.max(sight.follow(policy, steps - 1, &mut self.walker));
            // A backup had this room for error when it was kept, and may now use it.
            if !policy.follows_backup() {
                on_the_way = on_the_way.max(self.walker.speeding(&scene));
            }
            if on_the_way.over(sight.allowed) > 1.0 {
                break;
            }
            if steps == short {
                let is_near = self.walker.distance(&scene, scene.standing.state(scene.knot + steps)) <= FAR;
                reaches_the_plan = is_near || !scene.minds_obstacles();
            }
            if steps < next_try {
                continue;
            }
            if interval == 1 || sight.has_time() {
                let stop = sight.best_stop(steps, &self.walker, None, false);
                if stop.is_a_way_out(sight.allowed) {
                    return Outlook { stops_after: Some(steps), hazard: on_the_way.max(stop.hazard) };
                }
                of_stops = of_stops.max(stop.hazard);
            }
            if scene.is_late() {
                break;
            }
            (next_try, interval) = ((next_try + interval).min(last), 2 * interval);
        }
        // Where no brake works, as in a swing-up, the way to stop is the plan itself. Its feedback keeps no limit, but the
        // short solutions to come will.
        if reaches_the_plan && on_the_way.still <= sight.allowed.still {
            return Outlook { stops_after: Some(short), hazard: on_the_way };
        }
        Outlook { stops_after: None, hazard: on_the_way.max(of_stops) }
    }

    /// The worst hazards of the policy over the short horizon. It stops early once `is_enough`, but never for the
    /// deadline: what it has not seen would pass for clear.
    pub fn survey(
        &mut self,
        sight: &mut Foresight<'_>,
        policy: &mut Policy,
        is_enough: impl Fn(Hazard) -> bool,
    ) -> Hazard {
        let mut worst = Hazard::default();
        self.walker.start(&sight.scene, &sight.end.control);
        for k in 0..sight.scene.setup.short() {
            if is_enough(worst) {
                break;
            }
            worst = worst.max(sight.follow(policy, k, &mut self.walker));
        }
        worst
    }

    /// Makes the policy follow the way to stop that was last known, if braking is not yet part of that and it is still clear.
    pub fn take_backup(&mut self, sight: &mut Foresight<'_>, policy: &mut Policy) -> bool {
        let steps = std::mem::take(&mut self.steps_before_braking);
        if steps == 0 {
            return false;
        }
        policy.follow_backup(true);
        let steps = self.look_along(sight, policy, steps).stops_after;
        self.steps_before_braking = steps.map_or(0, |steps| steps - 1);
        policy.follow_backup(steps.is_some());
        steps.is_some()
    }

    /// Whether to let a moving obstacle pass: the policy runs into it, and to stop and wait does not.
    pub fn should_wait(&mut self, sight: &mut Foresight<'_>, policy: &mut Policy, stop: &Stop) -> bool {
        let steps = sight.scene.setup.short();
        if !stop.is_clear(sight.allowed) || stop.hazard.moving > 1.0 {
            return false;
        }
        self.walker.copy_from(sight.best_end);
        if (stop.steps..steps).any(|k| sight.hazard(k, &self.walker.state, &[]).moving > 1.0 || !sight.has_time()) {
            return false;
        }
        self.survey(sight, policy, |worst| worst.moving > 1.0).moving > 1.0
    }

    /// The largest share, up to `most`, of the policy's control beside the brake's that leaves a clear stop. It also returns
    /// the hazard of any that does not.
    pub fn largest_share(
        &mut self,
        sight: &mut Foresight<'_>,
        [wanted, braking]: [&[f64]; 2],
        most: f64,
    ) -> (f64, Hazard) {
        let (mut safe, mut unsafe_share, mut hazard) = (0.0, most, Hazard::default());
        self.steps_before_braking = 0;
        // The whole control has been tried already.
        let mut share = if most < 1.0 { most } else { 0.5 };
        for _ in 0..BISECTIONS {
            if !sight.has_time() {
                break;
            }
            self.walker.start(&sight.scene, wanted);
            blend(&mut self.walker.control, braking, share);
            let of_step = sight.advance(0, &mut self.walker).max(self.walker.speeding(&sight.scene));
            let stop = (of_step.over(sight.allowed) <= 1.0).then(|| sight.best_stop(1, &self.walker, None, false));
            if stop.is_some_and(|stop| stop.is_a_way_out(sight.allowed)) {
                safe = share;
            } else {
                (unsafe_share, hazard) = (share, stop.map_or(of_step, |stop| stop.hazard));
            }
            if safe == most {
                break;
            }
            share = 0.5 * (safe + unsafe_share);
        }
        (safe, hazard)
    }
}

/// Keeps a share of a control, and takes the rest from the brake's.
pub(super) fn blend(control: &mut [f64], braking: &[f64], share: f64) {
    for (control, braking) in control.iter_mut().zip(braking) {
        *control = if share > 0.0 { braking + share * (*control - braking) } else { *braking };
    }
}
