//! The problem that a plan of a free duration is a plan of.

use std::sync::Arc;

use crate::terms::Proximal;
use crate::validate::{ensure_finite, ensure_len, ensure_positive};
use crate::{Error, LqModel, OpenTask, Plan, Problem, Result, Scratch, Trajectory};

/// A control that strays by its usual size, for one step, costs this many times the whole plan. Where that costs about 1, the
/// control then varies by a third of its size.
const STRAYING: f64 = 10.0;

impl Problem {
    /// The problem of fixed steps whose optimum a plan is. That is this one, unless its duration is free, or the plan keeps a
    /// risk. Such a plan brings its wider margins.
    ///
    /// Under a free duration it has the plan's step. A control that no cost weighs, as in a least-time problem, also gets a cost for leaving
    /// the plan. Distributions, trackers and saved plans call this by themselves.
    pub fn fixed_for(&self, plan: &Plan) -> Result<Self> {
        if self.free_duration().is_none() {
            return self.timed_as(plan);
        }
        self.timed_as(plan)?.with_every_control_weighed(plan, plan.outcome.cost)
    }

    /// Makes it stand for a task whose plans choose their own number of steps.
    #[doc(hidden)]
    #[must_use]
    pub fn with_open_horizon(self, task: impl OpenTask) -> Self {
        Self { open_task: Some(Arc::new(task)), ..self }
    }

    /// That task, if it has this type.
    #[doc(hidden)]
    pub fn open_task<T: OpenTask>(&self) -> Option<&T> {
        (self.open_task.as_deref()? as &dyn std::any::Any).downcast_ref()
    }

    /// Whether it has been [given](Self::with_open_horizon) one.
    #[doc(hidden)]
    pub fn has_open_horizon(&self) -> bool {
        self.open_task.is_some()
    }

    /// What [`with_open_horizon`](Self::with_open_horizon) makes of a trajectory. None if the horizon is not open.
    #[doc(hidden)]
    pub fn for_trajectory(&self, trajectory: &Trajectory, time_step: f64) -> Result<Option<Self>> {
        let Some(task) = &self.open_task else { return Ok(None) };
        ensure_len("the plan's state", trajectory.dims().0, self.space().dim())?;
        ensure_len("the plan's control", trajectory.dims().1, self.control_dim())?;
        trajectory.numbers().into_iter().try_for_each(|numbers| ensure_finite("the plan", numbers))?;
        ensure_positive("the plan's time step", time_step)?;
        let own = task.problem_for(self, trajectory, time_step)?.with_back_offs(self.back_offs());
        Ok(Some(Self { open_task: Some(task.clone()), ..own }))
    }

    /// The same problem at the plan's step and with its back-offs, but with no cost added.
    #[doc(hidden)]
    pub fn timed_as(&self, plan: &Plan) -> Result<Self> {
        let timed = self.at_step_of(plan)?;
        Ok(if plan.back_offs.is_some() { timed.with_back_offs(plan.back_offs.clone()) } else { timed })
    }

    fn at_step_of(&self, plan: &Plan) -> Result<Self> {
        let Some((shortest, longest)) = self.free_duration() else { return Ok(self.clone()) };
        let own = self.for_trajectory(&plan.trajectory, plan.time_step)?;
        let fitting = own.as_ref().unwrap_or(self);
        plan.validate(fitting, fitting.horizon())?;
        let duration = plan.duration();
        const ROUNDING: f64 = 1e-9;
        if !((1.0 - ROUNDING) * shortest..=(1.0 + ROUNDING) * longest).contains(&duration) {
            let what = format!("the plan takes {duration} s, and the problem allows {shortest} to {longest}");
            return Err(Error::invalid(what, "solve this problem, with the plan as a guess if you like"));
        }
        own.map_or_else(|| self.with_time_step(plan.time_step), Ok)
    }

    /// Gives each control that no cost weighs a cost for leaving the plan, by Bryson's rule. `cost` is the plan's.
    #[doc(hidden)]
    pub fn with_every_control_weighed(&self, plan: &Plan, cost: f64) -> Result<Self> {
        let (window, mut scratch) = (self.window(), Scratch::new());
        let mut model = LqModel::zeros(self.horizon(), self.space().tangent_dim(), self.control_dim());
        if self.dynamics().output_dim() > 0 {
            window.linearize_steps(&plan.trajectory, &mut model, &mut scratch);
        }
        window.expand_knots(&plan.trajectory, 0..=self.horizon(), &mut model, &mut scratch, &mut |_, _, _| {});
        scratch.take_failure()?;
        let (n, size) = (model.tangent_dim(), if cost.is_normal() { cost.abs() } else { 1.0 });
        let weight = |control: usize| {
            let is_weighed = (0..self.horizon()).all(|knot| model.hessian(knot)[(n + control, n + control)] > 0.0);
            if is_weighed { 0.0 } else { STRAYING * size / self.usual_size(control, plan).powi(2) }
        };
        let weights = Vec::from_iter((0..self.control_dim()).map(weight));
        if weights.iter().all(|weight| *weight == 0.0) {
            return Ok(self.clone());
        }
        let before_the_remainder = std::iter::repeat_n(plan.trajectory.control(0), self.offset);
        let planned = before_the_remainder.chain(plan.trajectory.controls()).map(<[f64]>::to_vec).collect();
        self.with_cost(Proximal { planned, weights })
    }

    /// The most that a plan asks of a control, or for one that it hardly uses, a share of the control's range.
    fn usual_size(&self, control: usize, plan: &Plan) -> f64 {
        const LEAST_SHARE: f64 = 0.1;
        let largest = plan.trajectory.controls().map(|all| all[control].abs()).fold(0.0, f64::max);
        let range = self.control_bounds().map(|bounds| bounds.upper()[control] - bounds.lower()[control]);
        largest.max(LEAST_SHARE * range.filter(|range| range.is_normal()).unwrap_or(1.0))
    }
}
