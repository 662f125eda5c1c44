//! The point at which a model is evaluated.

use faer::MatRef;

use crate::{Obstacles, Parameters, StateSpace, Trajectory, Window};

/// A state and a control at one time step, with their surroundings.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Knot<'a> {
    /// The step's number in the problem, from zero.
    pub index: usize,
    /// Seconds since tick zero, the clock by which obstacles move.
    pub time: f64,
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
    pub(crate) window: Option<&'a Window<'a>>,
    /// In that window.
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
            state,
            control,
            space,
            obstacles: &EMPTY,
            parameters: &UNSET,
            outputs: &Outputs::NONE,
            window: None,
            position: 0,
        }
    }

    /// The number of columns of a Jacobian here: the state's tangent, then the control.
    #[inline]
    pub fn variables(&self) -> usize {
        self.space.tangent_dim() + self.control.len()
    }
}

/// The [outputs](crate::Dynamics::output_dim) of the dynamics at one knot, such as contact forces.
#[derive(Clone, Copy, Debug)]
pub struct Outputs<'a> {
    pub(crate) values: &'a [f64],
    /// The Jacobian's rows, `stride` apart. Empty where only values are wanted.
    pub(crate) rows: &'a [f64],
    pub(crate) stride: usize,
    pub(crate) variables: usize,
}

impl<'a> Outputs<'a> {
    pub(crate) const NONE: Outputs<'static> = Outputs::values_only(&[]);

    pub(crate) const fn values_only(values: &'a [f64]) -> Self {
        Self { values, rows: &[], stride: 0, variables: 0 }
    }

    /// The outputs.
    #[inline]
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// Their derivative, with [`Knot::variables`] columns. It is there in `linearize` and `expand`, and may have no
    /// columns elsewhere.
    #[inline]
    pub fn jacobian(&self) -> MatRef<'a, f64> {
        MatRef::from_row_major_slice(self.rows, self.values.len(), self.stride).subcols(0, self.variables)
    }
}

/// The running knots of a trajectory, for a model that linearises several at once.
#[derive(Clone, Copy)]
pub struct Knots<'a> {
    pub(crate) window: &'a Window<'a>,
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
        self.window.knot(k, self.trajectory.state(k), self.trajectory.control(k))
    }
}
