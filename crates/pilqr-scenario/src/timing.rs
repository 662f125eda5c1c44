//! A scenario on the grid of one plan, or of its tracker's ticks.

use std::borrow::Cow;

use mpc_track::Timing;
use ocp_core::Plan;

use crate::tables::target::Target;
use crate::{Result, Scenario};

impl Scenario {
    /// The scenario with the step of one of its plans, as [`Problem::fixed_for`](ocp_core::Problem::fixed_for) gives its problem.
    /// That is this one, unless its duration is free.
    pub fn fixed_for(&self, plan: &Plan) -> Result<Cow<'_, Self>> {
        if self.problem.free_duration().is_none() {
            return Ok(Cow::Borrowed(self));
        }
        let mut fixed = self.clone();
        fixed.problem = self.problem.fixed_for(plan)?;
        fixed.world = self.world.timed_as(plan)?;
        fixed.plant = self.plant.retimed(plan.time_step)?;
        fixed.take_ends_of(plan);
        // That was about the first guess of the step.
        fixed.step_warning = None;
        Ok(Cow::Owned(fixed))
    }

    /// Under jerk control, a plan says which goal it ends at and when, and so where a held object may stand.
    fn take_ends_of(&mut self, plan: &Plan) {
        let Some((_, goal)) = self.nearest_grasp(plan.trajectory.final_state()) else { return };
        self.route[1] = Target { knot: plan.horizon(), ..goal.clone() };
        if let Some(avoidance) = self.problem.avoidances().first() {
            self.body = avoidance.body.clone();
        }
    }

    /// The scenario and a plan as a tracker with these options runs them, and the options for those. None if that is as they are.
    #[doc(hidden)]
    pub fn as_tracked(&self, plan: &Plan, options: &mpc_track::Options) -> Result<Option<(Timing, Self, Plan)>> {
        let mut options = options.clone();
        let Some((timing, problem, plan)) = Timing::of(&self.problem, plan, &mut options)? else {
            return Ok(None);
        };
        let mut tracked = self.clone();
        tracked.settings.tracker = options;
        tracked.world = timing.retime(&self.world, &problem)?;
        tracked.plant = timing.plant(&self.plant)?;
        tracked.problem = problem;
        tracked.route.iter_mut().for_each(|target| target.knot = timing.tick_of(target.knot));
        tracked.settings.trials.cases.iter_mut().for_each(|case| case.push = case.push.retimed(&timing));
        tracked.take_ends_of(&plan);
        // Its rows are for the plan's own knots.
        tracked.path = None;
        Ok(Some((timing, tracked, plan)))
    }
}
