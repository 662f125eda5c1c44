//! A solver's result, which is also its next guess.

mod control_rate;
mod outcome;
mod timing;

use std::sync::Arc;

pub use control_rate::RateLimited;

use faer::{MatMut, MatRef};
pub use outcome::{Outcome, Recovery, Stop};

use crate::validate::{ensure_finite, ensure_len, ensure_not_negative, ensure_state, ensure_vector};
use crate::{BackOffs, Error, LqModel, Multipliers, Problem, Result, Scratch, Trajectory};
use ocp_linalg::Blocks;
use ocp_linalg::{dot, max_abs};

/// The feedback gains `K` of a plan: one row for each control, one column for each tangent dimension.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gains(Blocks);

impl Gains {
    /// The gain at a knot before the last. Panics past that.
    pub fn at(&self, knot: usize) -> MatRef<'_, f64> {
        self.0.mat(knot).transpose()
    }

    /// As [`at`](Self::at), to write.
    pub fn at_mut(&mut self, knot: usize) -> MatMut<'_, f64> {
        self.0.mat_mut(knot).transpose_mut()
    }

    /// Each knot's `K'` as it is stored, for a solver's inner loop.
    #[inline]
    pub fn blocks(&self) -> &Blocks {
        &self.0
    }

    /// As [`blocks`](Self::blocks), to write.
    #[inline]
    pub fn blocks_mut(&mut self) -> &mut Blocks {
        &mut self.0
    }

    /// `control += K · deviation`.
    #[inline]
    pub fn add_feedback(&self, knot: usize, deviation: &[f64], control: &mut [f64]) {
        control.iter_mut().zip(self.0.block(knot).columns()).for_each(|(u, row)| *u += dot(row, deviation));
    }
}

/// A trajectory `(x*, u*)` with the policy `u = u* + K · difference(x*, x)` around it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The states and controls.
    pub trajectory: Trajectory,
    /// The gains. A control that is at its bound has a row of zeros.
    pub gains: Gains,
    /// The constraints' multipliers.
    pub multipliers: Multipliers,
    /// How the solve ended.
    pub outcome: Outcome,
    /// The seconds between its knots: the problem's, or under a free duration the solver's choice. Zero if it was made
    /// with no problem at hand.
    pub time_step: f64,
    /// How far beyond its problem's margins it was made to stay.
    #[doc(hidden)]
    pub back_offs: Option<Arc<BackOffs>>,
}

impl Plan {
    /// The default guess: the initial state, held by its [rest control](crate::System::rest_control).
    pub fn at_rest(problem: &Problem) -> Self {
        let state = problem.initial_state();
        Self::guess(problem, Trajectory::constant(problem.horizon(), state, &problem.rest_control(state)))
    }

    /// A guess of controls, which the solver rolls out from the initial state.
    pub fn from_controls(problem: &Problem, controls: &[impl AsRef<[f64]>]) -> Result<Self> {
        ensure_len("the list of controls", controls.len(), problem.horizon())?;
        let mut plan = Self::at_rest(problem);
        for (knot, control) in controls.iter().enumerate() {
            ensure_vector("a control of the guess", control.as_ref(), problem.control_dim())?;
            plan.trajectory.control_mut(knot).copy_from_slice(control.as_ref());
        }
        plan.outcome.gap = 0.0;
        Ok(plan)
    }

    /// A guess of states and controls that need not obey the dynamics. The solver closes the gaps.
    pub fn from_trajectory(problem: &Problem, trajectory: Trajectory) -> Result<Self> {
        ensure_len("the guess's horizon", trajectory.horizon(), problem.horizon())?;
        trajectory.states().try_for_each(|state| ensure_state("a state of the guess", state, problem.space()))?;
        let plan = Self::guess(problem, trajectory);
        plan.validate(problem, problem.horizon()).map(|()| plan)
    }

    fn guess(problem: &Problem, trajectory: Trajectory) -> Self {
        let plan = Self::unsolved(trajectory, problem.space().tangent_dim(), problem.constraint_rows());
        Self { time_step: problem.time_step(), back_offs: problem.back_offs(), ..plan }
    }

    /// A trajectory with gains and multipliers of zero, for a reader that has no problem at hand to fill in.
    pub fn unsolved(trajectory: Trajectory, tangent_dim: usize, constraint_rows: usize) -> Self {
        let (horizon, (_, control_dim)) = (trajectory.horizon(), trajectory.dims());
        Self {
            trajectory,
            gains: Gains(Blocks::zeros(horizon, tangent_dim, control_dim)),
            multipliers: Multipliers::zeros(horizon + 1, constraint_rows),
            outcome: Outcome { gap: f64::INFINITY, ..Outcome::default() },
            time_step: 0.0,
            back_offs: None,
        }
    }

    /// The same plan as a guess for a problem that may have other constraints. It keeps its multipliers only if their rows fit.
    #[doc(hidden)]
    #[must_use]
    pub fn into_guess_for(mut self, problem: &Problem) -> Self {
        if self.multipliers.values.shape().0 != problem.constraint_rows() {
            self.multipliers = Multipliers::zeros(self.horizon() + 1, problem.constraint_rows());
        }
        Self { back_offs: problem.back_offs(), ..self }
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.trajectory.horizon()
    }

    /// The seconds that its steps take together.
    pub fn duration(&self) -> f64 {
        self.time_step * self.horizon() as f64
    }

    /// Whether the solver stopped with [`Stop::Converged`].
    pub fn converged(&self) -> bool {
        self.outcome.stop == Stop::Converged
    }

    /// Refuses a plan that is not finite, or is not for this robot, these constraints and `horizon` steps.
    pub fn validate(&self, problem: &Problem, horizon: usize) -> Result<()> {
        let (space, m) = (problem.space(), problem.control_dim());
        ensure_len("the plan's horizon", self.horizon(), horizon)?;
        ensure_len("the plan's state", self.trajectory.dims().0, space.dim())?;
        ensure_len("the plan's control", self.trajectory.dims().1, m)?;
        ensure_len("the plan's list of gains", self.gains.0.count(), horizon)?;
        ensure_len("a row of the plan's gains", self.gains.0.shape().0, space.tangent_dim())?;
        ensure_len("a column of the plan's gains", self.gains.0.shape().1, m)?;
        ensure_len("the plan's list of multipliers", self.multipliers.values.count(), horizon + 1)?;
        let what = "the plan's set of constraints, which must be this problem's,";
        ensure_len(what, self.multipliers.values.shape().0, problem.constraint_rows())?;
        for active in (0..=horizon).flat_map(|knot| self.multipliers.active_pairs(knot)) {
            ensure_finite("the plan", &[active.value])?;
        }
        if !(0.0..f64::INFINITY).contains(&self.multipliers.penalty) {
            return Err(Error::invalid("the plan's penalty", "use a finite number, zero or more"));
        }
        ensure_not_negative("the plan's time step", self.time_step)?;
        let [states, controls] = self.trajectory.numbers();
        [states, controls, self.gains.0.all(), self.multipliers.values.all()]
            .into_iter()
            .try_for_each(|numbers| ensure_finite("the plan", numbers))
    }

    /// The first knot whose state is not where the dynamics lead, by more than the plan's own gap and a relative
    /// `rounding`. None if the plan obeys this problem's dynamics throughout.
    pub fn first_departure(&self, problem: &Problem, rounding: f64) -> Result<Option<usize>> {
        let problem = &problem.timed_as(self)?;
        self.validate(problem, problem.horizon())?;
        let (window, path, mut scratch) = (problem.window(), &self.trajectory, Scratch::new());
        let mut expected = problem.initial_state().to_vec();
        let mut gap = vec![0.0; problem.space().tangent_dim()];
        for knot in 1..=self.horizon() {
            window.step(knot - 1, path.state(knot - 1), path.control(knot - 1), &mut expected, &mut scratch);
            scratch.take_failure()?;
            problem.space().difference(path.state(knot), &expected, &mut gap);
            let allowed = self.outcome.gap + rounding * max_abs(path.state(knot)).max(1.0);
            let arrives = max_abs(&gap) <= allowed;
            if !arrives {
                return Ok(Some(knot));
            }
        }
        Ok(None)
    }

    /// Changes the horizon, leaving the contents to be overwritten. It allocates only past the longest so far.
    pub fn set_horizon(&mut self, horizon: usize) {
        self.trajectory.set_horizon(horizon);
        let ((n, m), rows) = (self.gains.0.shape(), self.multipliers.values.shape().0);
        self.gains.0.reshape(horizon, n, m);
        self.multipliers.reshape(horizon + 1, rows);
    }

    /// Copies `steps` steps and the knots around them from `source[from..]` to `self[to..]`. Both plans must be
    /// for one problem. Panics past the end of either.
    pub fn copy_steps(&mut self, to: usize, source: &Self, from: usize, steps: usize) {
        self.trajectory.copy_steps(to, &source.trajectory, from, steps);
        self.gains.0.copy_from(to, &source.gains.0, from, steps);
        self.multipliers.copy_knots(to, &source.multipliers, from, steps + 1);
    }
}

/// A plan that does not know its step equals one that does.
impl PartialEq for Plan {
    fn eq(&self, other: &Self) -> bool {
        let Self { trajectory, gains, multipliers, outcome, time_step, back_offs } = other;
        let is_same_step = self.time_step == *time_step || self.time_step.min(*time_step) == 0.0;
        is_same_step
            && self.back_offs == *back_offs
            && (&self.trajectory, &self.gains, &self.multipliers, &self.outcome)
                == (trajectory, gains, multipliers, outcome)
    }
}

impl Problem {
    /// The linear-quadratic model about a plan, with the terms of its constraints.
    pub fn linearize(&self, plan: &Plan) -> Result<LqModel> {
        let problem = self.fixed_for(plan)?;
        plan.validate(&problem, problem.horizon())?;
        let (mut model, mut scratch) = (LqModel::default(), Scratch::new());
        problem.window().linearize(&plan.trajectory, &plan.multipliers, &mut model, &mut scratch);
        scratch.take_failure()?;
        model.validate()?;
        Ok(model)
    }
}
