//! The point at which a model is evaluated.

use faer::MatMut;

use crate::{ModelError, Obstacles, Outputs, Parameters, Scratch, StateSpace, Trajectory};

/// A state and a control at one time step, with their surroundings.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Knot<'a> {
    /// The step's number in the problem, from zero.
    pub index: usize,
    /// Seconds since tick zero, the clock by which obstacles move.
    pub time: f64,
    /// The seconds to the next knot, where the problem sets them in place of the dynamics: under a
    /// [free duration](crate::ProblemBuilder::free_duration), or [at another step](crate::Problem::with_time_step).
    /// Discrete-time dynamics that can follow take `at.time_step.unwrap_or(own)`.
    pub time_step: Option<f64>,
    /// The state.
    pub state: &'a [f64],
    /// The control. It is empty at a terminal knot.
    pub control: &'a [f64],
    /// The space of the state.
    pub space: &'a dyn StateSpace,
    /// The obstacles as they are known now.
    pub obstacles: &'a Obstacles,
    /// The parameters as they are known now.
    pub parameters: &'a Parameters,
    /// What the dynamics compute here, for a term that [reads it](crate::Residual::outputs_read).
    pub outputs: &'a Outputs<'a>,
    /// What it is a knot of, for a term that needs the step from it.
    pub(crate) stepper: Option<&'a dyn Stepper>,
    /// Among the knots of that stepper.
    pub(crate) position: usize,
}

impl<'a> Knot<'a> {
    /// Knot zero in an empty world, for calling a model directly.
    pub fn new(space: &'a dyn StateSpace, state: &'a [f64], control: &'a [f64]) -> Self {
        static EMPTY: Obstacles = Obstacles::NONE;
        static UNSET: Parameters = Parameters::NONE;
        Self {
            index: 0,
            time: 0.0,
            time_step: None,
            state,
            control,
            space,
            obstacles: &EMPTY,
            parameters: &UNSET,
            outputs: &Outputs::NONE,
            stepper: None,
            position: 0,
        }
    }

    /// The number of columns of a Jacobian here: the state's tangent, then the control.
    #[inline]
    pub fn variables(&self) -> usize {
        self.space.tangent_dim() + self.control.len()
    }

    /// The seconds to the next knot, whoever sets them. None for a knot of no problem.
    #[doc(hidden)]
    pub fn seconds_to_next(&self) -> Option<f64> {
        self.time_step.or(self.stepper.map(Stepper::time_step))
    }
}

impl Scratch {
    /// Reports that a model cannot be evaluated at a knot, as when a simulator or another language fails. The model then
    /// returns, and what it wrote is not used. The solve ends, and its caller gets the error in
    /// [`Error::Model`](crate::Error::Model).
    ///
    /// The first report stands until it is taken. In a control loop it allocates only what making `error` into a box does,
    /// which for a unit struct is nothing.
    pub fn fail(&mut self, at: &Knot<'_>, error: impl Into<Box<dyn std::error::Error + Send + Sync>>) {
        if self.has_failed() {
            return;
        }
        let mut report = self.spare_report.take().unwrap_or_else(|| ModelError::new(std::fmt::Error));
        report.replace(error.into());
        self.fail_with(at, &report);
        self.spare_report = Some(report);
    }

    /// As [`fail`](Self::fail), with a report that was made at set-up.
    #[doc(hidden)]
    pub fn fail_with(&mut self, at: &Knot<'_>, report: &ModelError) {
        self.failure.get_or_insert_with(|| (at.index, report.clone()));
    }
}

/// The steps between some knots.
pub(crate) trait Stepper: Sync {
    fn time_step(&self) -> f64;

    /// Whether the way between two knots is the cubic of [jerk control](crate::Mechanics::Jerk).
    fn is_cubic(&self) -> bool;

    /// That of the whole problem.
    fn longest_horizon(&self) -> usize;

    /// Writes the state after a running knot.
    fn step_from(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch);

    /// Writes the derivative of that state.
    fn linearize_step(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch);

    /// Writes the state at the end of the motion that avoidance covers from a running knot, and returns its duration.
    fn swept_step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) -> f64;
}

/// The index and the time that models see at each position of a run of knots.
#[derive(Clone, Copy)]
pub(crate) struct Numbering {
    pub first_index: usize,
    /// Positions after it keep this index.
    pub last_index: usize,
    pub first_tick: f64,
    pub time_step: f64,
}

impl Numbering {
    #[inline]
    pub fn index(&self, position: usize) -> usize {
        (self.first_index + position).min(self.last_index)
    }

    #[inline]
    pub fn time(&self, position: usize) -> f64 {
        (self.first_tick + position as isize as f64) * self.time_step
    }
}

/// The running knots of a trajectory, for a model that linearises several at once.
#[derive(Clone, Copy)]
pub struct Knots<'a> {
    pub(crate) first: &'a Knot<'a>,
    pub(crate) numbering: &'a Numbering,
    pub(crate) trajectory: &'a Trajectory,
}

impl<'a> Knots<'a> {
    /// How many there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.trajectory.horizon()
    }

    /// The knot at position `k < count()`.
    #[inline]
    pub fn get(&self, k: usize) -> Knot<'a> {
        let (state, control) = (self.trajectory.state(k), self.trajectory.control(k));
        Knot {
            index: self.numbering.index(k),
            time: self.numbering.time(k),
            state,
            control,
            position: k,
            ..*self.first
        }
    }
}
