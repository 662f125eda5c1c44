//! Model-predictive shielding (Bastani, 2021): a control goes out only if a clear way to stop from its result is known.
//!
//! That way is some steps of the short solution and the plan, and then the brake. Without one, the robot gets as much of the
//! control as still has one, or else takes the way that was last known.

use super::foresight::{Foresight, Point, Stop};
use super::hazards::Hazard;
use crate::Alarm;
use crate::policy::Policy;

/// Halvings in the search for the largest share of a control that is safe.
const BISECTIONS: usize = 4;
/// To keep a limit with more of the control than this is a trim, and no cause for alarm.
pub(super) const TRIMMED: f64 = 0.5;

/// In units of what is tolerated: 1 rad/s past a speed limit.
const WILD: f64 = 25.0;

/// What is to be sent.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    /// The policy's share of the control. The rest is the brake's.
    pub share: f64,
    pub alarm: Option<Alarm>,
}

impl Verdict {
    pub const GO: Self = Self { share: 1.0, alarm: None };
}

/// What a policy leads to.
#[derive(Clone, Copy)]
struct Outlook {
    /// The steps after which braking is clear.
    stops_after: Option<usize>,
    /// On the way, and on that stop.
    hazard: Hazard,
    clear_steps: usize,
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
        if outlook.stops_after.is_none() && first_try > 1 && outlook.clear_steps > 0 {
            outlook = self.look_along(sight, policy, 1);
        }
        // Beyond the short solution there is only the plan's feedback, which keeps no limit. The solutions to come will.
        let is_only_feedback =
            outlook.clear_steps >= sight.scene.setup.short() && outlook.hazard.still <= sight.allowed.still;
        match outlook.stops_after {
            Some(steps) => policy.keep_as_backup(sight.scene.knot, steps),
            None if is_only_feedback => policy.keep_as_backup(sight.scene.knot, outlook.clear_steps),
            None => return Err(outlook.hazard),
        }
        self.steps_before_braking = outlook.stops_after.unwrap_or(1) - 1;
        Ok(outlook.hazard)
    }

    /// Follows a policy until it is blocked or the plan is over, and tries the brake at ever longer intervals.
    fn look_along(&mut self, sight: &mut Foresight<'_>, policy: &mut Policy, first_try: usize) -> Outlook {
        let scene = sight.scene;
        let last = scene.standing.plan.horizon().saturating_sub(scene.knot).max(scene.setup.short());
        let (mut outlook, mut interval) = (Outlook { stops_after: None, hazard: Hazard::default(), clear_steps: 0 }, 1);
        let (mut next_try, mut of_stops) = (first_try.min(last), Hazard::default());
        self.walker.start(&scene, scene.standing.control(scene.knot));
        for k in 0..last {
            outlook.hazard = outlook.hazard.max(sight.follow(policy, k, &mut self.walker));
            if outlook.hazard.over(sight.allowed) > 1.0 {
                return outlook;
            }
            outlook.clear_steps = k + 1;
            if k + 1 < next_try {
                continue;
            }
            if interval == 1 || sight.has_time() {
                let stop = sight.best_stop(k + 1, &self.walker, None, false);
                if stop.is_clear(sight.allowed) {
                    return Outlook { stops_after: Some(k + 1), hazard: outlook.hazard.max(stop.hazard), ..outlook };
                }
                of_stops = of_stops.max(stop.hazard);
            }
            if scene.is_late() {
                return Outlook { hazard: outlook.hazard.max(of_stops), ..outlook };
            }
            (next_try, interval) = ((next_try + interval).min(last), 2 * interval);
        }
        outlook
    }

    /// Whether the policy leads so far past the limits that it is no solution at all.
    pub fn is_wild(&mut self, sight: &mut Foresight<'_>, policy: &mut Policy) -> bool {
        self.walker.start(&sight.scene, &sight.end.control);
        (0..sight.scene.setup.short()).any(|k| {
            sight.scene.is_late() || sight.follow(policy, k, &mut self.walker).limits > WILD * sight.allowed.limits
        })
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
        self.walker.start(&sight.scene, &sight.end.control);
        (0..steps).any(|k| sight.has_time() && sight.follow(policy, k, &mut self.walker).moving > 1.0)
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
            let of_step = sight.advance(0, &mut self.walker);
            let stop = (of_step.over(sight.allowed) <= 1.0).then(|| sight.best_stop(1, &self.walker, None, false));
            if stop.is_some_and(|stop| stop.is_clear(sight.allowed)) {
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

    /// For when braking now is not clear. It takes the way that was last known if that still is, or else whichever of the
    /// policy and the brake does less harm. Returns the policy's share.
    pub fn fall_back(&mut self, sight: &mut Foresight<'_>, policy: &mut Policy, stop: &Stop) -> f64 {
        if self.steps_before_braking > 0 {
            policy.follow_backup(true);
            let outlook = sight.has_time().then(|| self.look_along(sight, policy, self.steps_before_braking));
            if let Some(steps) = outlook.map_or(Some(self.steps_before_braking), |outlook| outlook.stops_after) {
                self.steps_before_braking = steps - 1;
                return 1.0;
            }
            policy.follow_backup(false);
        }
        self.steps_before_braking = 0;
        let of_brake = stop.hazard.over(sight.allowed).max(1.0);
        self.walker.start(&sight.scene, &sight.end.control);
        let is_better = (0..sight.scene.setup.short()).all(|k| {
            !sight.scene.is_late() && sight.follow(policy, k, &mut self.walker).over(sight.allowed) <= of_brake
        });
        f64::from(is_better)
    }
}

/// The alarm for holding the policy back from a hazard.
pub(super) fn alarm_for(hazard: Hazard, allowed: Hazard, share: f64) -> Option<Alarm> {
    if hazard.still > allowed.still { Some(Alarm::Collision) } else { (share <= TRIMMED).then_some(Alarm::Limit) }
}

/// Keeps a share of a control, and takes the rest from the brake's.
pub(super) fn blend(control: &mut [f64], braking: &[f64], share: f64) {
    for (control, braking) in control.iter_mut().zip(braking) {
        *control = if share > 0.0 { braking + share * (*control - braking) } else { *braking };
    }
}
