//! A solver's result, which is also its next guess.

use faer::{MatMut, MatRef};

use crate::dense::{dot, max_abs};
use crate::error::{ensure_finite, ensure_len, ensure_state, ensure_vector};
use crate::storage::Blocks;
use crate::{Error, Multipliers, Problem, Result, Scratch, Trajectory, Violation};

/// Why a solver stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// No solver has run: the plan is a guess.
    #[default]
    Unsolved,
    /// The plan obeys the dynamics and meets every constraint, and the cost has no slope left. That is a local optimum,
    /// or a saddle point if the problem and the guess are exactly symmetric.
    Converged,
    /// It used all its iterations.
    IterationLimit,
    /// Time ran out, or the next iteration would not have fitted.
    Deadline,
    /// No step lowers the cost. The usual cause is a wrong derivative or a cost with a kink.
    Stalled,
    /// A constraint could not be met from this guess. [`Outcome::violation`] says which.
    Infeasible,
    /// The observer asked to stop.
    Interrupted,
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Unsolved => "unsolved",
            Self::Converged => "converged",
            Self::IterationLimit => "iteration limit",
            Self::Deadline => "deadline",
            Self::Stalled => "stalled",
            Self::Infeasible => "infeasible",
            Self::Interrupted => "interrupted",
        })
    }
}

/// How a solve ended.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it stopped.
    pub stop: Stop,
    /// Iterations made. The pass that confirms convergence counts as one.
    pub iterations: usize,
    /// The cost of the trajectory, without the constraints' terms.
    pub cost: f64,
    /// The most by which a state differs from where the dynamics lead; infinite for a guess of states. While it is not
    /// zero, a solver starts from the plan's states. At zero, it rolls the plan's policy out.
    pub gap: f64,
    /// The largest violation of a constraint, however small.
    pub violation: Option<Violation>,
}

/// The feedback gains `K` of a plan: one row for each control, one column for each tangent dimension.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gains(#[doc(hidden)] pub Blocks);

impl Gains {
    /// The gain at a knot before the last. Panics past that.
    pub fn at(&self, knot: usize) -> MatRef<'_, f64> {
        self.0.mat(knot).transpose()
    }

    /// As [`at`](Self::at), to write.
    pub fn at_mut(&mut self, knot: usize) -> MatMut<'_, f64> {
        self.0.mat_mut(knot).transpose_mut()
    }

    /// `control += K · deviation`.
    #[inline]
    pub fn add_feedback(&self, knot: usize, deviation: &[f64], control: &mut [f64]) {
        control.iter_mut().zip(self.0.block(knot).columns()).for_each(|(u, row)| *u += dot(row, deviation));
    }
}

/// A trajectory `(x*, u*)` with the policy `u = u* + K · difference(x*, x)` around it.
#[derive(Clone, Debug, PartialEq)]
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
        let horizon = trajectory.horizon();
        Self {
            trajectory,
            gains: Gains(Blocks::zeros(horizon, problem.space().tangent_dim(), problem.control_dim())),
            multipliers: Multipliers { values: Blocks::zeros(horizon + 1, problem.constraint_rows(), 1), penalty: 0.0 },
            outcome: Outcome { gap: f64::INFINITY, ..Outcome::default() },
        }
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.trajectory.horizon()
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
        ensure_len("the plan's multipliers", self.multipliers.values.shape().0, problem.constraint_rows())?;
        if !(0.0..f64::INFINITY).contains(&self.multipliers.penalty) {
            return Err(Error::invalid("the plan's penalty", "use a finite number, zero or more"));
        }
        let [states, controls] = self.trajectory.numbers();
        [states, controls, self.gains.0.all(), self.multipliers.values.all()]
            .into_iter()
            .try_for_each(|numbers| ensure_finite("the plan", numbers))
    }

    /// The knots whose states are not where the problem starts, or where its dynamics lead, by more than the plan's own gap
    /// and a relative `rounding`. The plan must be [valid](Self::validate) for the problem.
    #[doc(hidden)]
    pub fn departures<'a>(&'a self, problem: &'a Problem, rounding: f64) -> impl Iterator<Item = usize> + 'a {
        let (window, path, mut scratch) = (problem.window(), &self.trajectory, Scratch::new());
        let (mut expected, mut gap) = (problem.initial_state().to_vec(), vec![0.0; problem.space().tangent_dim()]);
        (0..=self.horizon()).filter(move |&knot| {
            if knot > 0 {
                window.step(knot - 1, path.state(knot - 1), path.control(knot - 1), &mut expected, &mut scratch);
            }
            problem.space().difference(path.state(knot), &expected, &mut gap);
            !(0.0..=self.outcome.gap + rounding * max_abs(path.state(knot)).max(1.0)).contains(&max_abs(&gap))
        })
    }

    /// Changes the horizon, leaving the contents to be overwritten. It allocates only past the longest so far.
    #[doc(hidden)]
    pub fn set_horizon(&mut self, horizon: usize) {
        self.trajectory.set_horizon(horizon);
        let ((n, m), rows) = (self.gains.0.shape(), self.multipliers.values.shape().0);
        self.gains.0.reshape(horizon, n, m);
        self.multipliers.values.reshape(horizon + 1, rows, 1);
    }

    /// Copies `steps` steps and the knots around them from `source[from..]` to `self[to..]`.
    #[doc(hidden)]
    pub fn copy_steps(&mut self, to: usize, source: &Self, from: usize, steps: usize) {
        self.trajectory.copy_steps(to, &source.trajectory, from, steps);
        self.gains.0.copy_from(to, &source.gains.0, from, steps);
        self.multipliers.values.copy_from(to, &source.multipliers.values, from, steps + 1);
    }
}
