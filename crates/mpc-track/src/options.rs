//! A tracker's settings.

use std::sync::Arc;
use std::time::Duration;

use ocp_core::validate::{ensure_not_negative, ensure_positive};
use ocp_core::{Clock, Error, Result, SystemClock, Weight};

use crate::GoalFrame;

/// Bounds the memory for the controls on their way.
const MOST_DELAY_STEPS: usize = 10_000;

/// Settings of a [`Tracker`](crate::Tracker). Start from the default, and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Steps in the short problem. The default is 30. A tick's time is proportional to it, and so is how early the
    /// tracker sees an obstacle.
    pub horizon: usize,
    /// The most iterations in a tick. The default is 5. Ticks build on each other, so few are needed.
    pub max_iterations: usize,
    /// The time that a tick may take. By default there is no limit, and runs are repeatable. The first rollout always
    /// runs, so leave room for that.
    pub deadline: Option<Duration>,
    /// The clock for the deadline. The default is the system's.
    pub clock: Arc<dyn Clock>,
    /// The variance added to each covariance before `Marginal` and `Conditional` invert it. The default, 0.01, is the
    /// one in the paper's code. A lower one tracks more stiffly.
    pub floor: f64,
    /// A factor on `floor` for the velocities, which are the numbers that the dynamics integrate into others. The default is 1. On legs
    /// use 300, as scenarios do: contact leaves velocities with no variance, and stiff gains on those are unstable on real ground.
    pub velocity_floor_factor: f64,
    /// The weight with which `Mean` tracks. The default is 1.
    pub mean_weight: Weight,
    /// The weight on a violation in the short problem. A higher one keeps closer to the limits, and reacts more harshly to a
    /// push past them. The default is 1000, or the nearest to that from 3% to 100% of the task's largest weight.
    pub penalty: f64,
    /// Seconds from a measurement until its control acts, up to the short horizon. The default is zero. The tracker
    /// predicts the state that far, through the controls that it has sent.
    pub delay: f64,
    /// Whether to estimate the model's error, and cancel it. False by default. It adds a little to each tick, and needs
    /// the controls to be applied as they are given, or [reported](crate::Tracker::report_applied).
    pub adapt: bool,
    /// Whether to plan the rest of the motion again when obstacles or parameters change. False by default. With no
    /// deadline, each tick does a share, which can take as long as one of `Replan`. With a deadline, a thread does it all.
    pub refresh: bool,
    /// Whether the short problem shrinks as the plan's end comes near, as in Lembono and Calinon's experiments. False by
    /// default: it runs on into the hold, and so sees an obstacle that arrives just after the end.
    pub stop_at_end: bool,
    /// What [`move_goal`](crate::Tracker::move_goal) steers. By default nothing, and the goal cannot move.
    pub goal_frame: Option<GoalFrame>,
    /// The most by which the robot accelerates after a goal that moves, in m/s², and three times that in rad/s². The
    /// default is 3. Less is gentler when the goal jumps, and falls behind one that turns more sharply. After a jump, the
    /// robot closes in at the speed that this gives in 0.2 s.
    pub goal_acceleration: f64,
    /// Seconds between ticks. By default they are the plan's step. With another, the tracker first
    /// [solves the plan again](ilqr::Optimizer::at_tick) on that grid, and `horizon` counts ticks.
    pub tick: Option<f64>,
    /// The force with which the robot may push against a lasting obstruction, in newtons. The default, None, is the robot's
    /// own: 30% of an arm's moving weight, which is 50 N on a Panda, and half the weight of a flying robot.
    pub force_limit: Option<f64>,
    /// Whether to check measurements, limit forces and brake before a collision. True by default. Without it there are no
    /// [alarms](crate::Alarm). Turn it off only to ask for the control at states that are no real run.
    pub supervise: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            horizon: 30,
            max_iterations: 5,
            deadline: None,
            clock: Arc::new(SystemClock::default()),
            floor: 0.01,
            velocity_floor_factor: 1.0,
            mean_weight: 1.0.into(),
            penalty: 1e3,
            delay: 0.0,
            adapt: false,
            refresh: false,
            stop_at_end: false,
            goal_frame: None,
            goal_acceleration: 3.0,
            tick: None,
            force_limit: None,
            supervise: true,
        }
    }
}

impl Options {
    /// Refuses settings that no tracker with this time step could use.
    pub fn validate(&self, dt: f64) -> Result<()> {
        if self.horizon == 0 {
            return Err(Error::ZeroHorizon);
        }
        ensure_positive("the number of iterations in a tick", self.max_iterations as f64)?;
        ensure_positive("the covariance floor", self.floor)?;
        ensure_positive("the factor on the velocities' floor", self.velocity_floor_factor)?;
        ensure_positive("the penalty", self.penalty)?;
        ensure_positive("the goal's acceleration", self.goal_acceleration)?;
        ensure_not_negative("the delay", self.delay)?;
        self.tick.iter().try_for_each(|tick| ensure_positive("the tick", *tick))?;
        self.force_limit.iter().try_for_each(|limit| ensure_positive("the force limit", *limit))?;
        let longest = self.horizon.min(MOST_DELAY_STEPS) as f64 * self.tick.unwrap_or(dt);
        if self.delay > longest * (1.0 + 1e-9) {
            let what = format!("the delay of {} s is longer than the short horizon of {longest:.6} s", self.delay);
            return Err(Error::invalid(what, "give it in seconds, or lengthen the horizon"));
        }
        Ok(())
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options")
            .field("horizon", &self.horizon)
            .field("max_iterations", &self.max_iterations)
            .field("deadline", &self.deadline)
            .field("floor", &self.floor)
            .field("velocity_floor_factor", &self.velocity_floor_factor)
            .field("mean_weight", &self.mean_weight)
            .field("penalty", &self.penalty)
            .field("delay", &self.delay)
            .field("adapt", &self.adapt)
            .field("refresh", &self.refresh)
            .field("stop_at_end", &self.stop_at_end)
            .field("goal_acceleration", &self.goal_acceleration)
            .field("tick", &self.tick)
            .field("force_limit", &self.force_limit)
            .field("supervise", &self.supervise)
            .finish_non_exhaustive()
    }
}
