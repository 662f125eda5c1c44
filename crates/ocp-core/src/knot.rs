//! The point at which a model is evaluated.

use crate::{Obstacles, StateSpace, Trajectory, Window};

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
}

impl<'a> Knot<'a> {
    /// Knot zero in an empty world, for calling a model directly.
    pub fn new(space: &'a dyn StateSpace, state: &'a [f64], control: &'a [f64]) -> Self {
        static EMPTY: Obstacles = Obstacles::NONE;
        Self { index: 0, time: 0.0, state, control, space, obstacles: &EMPTY }
    }

    /// The number of columns of a Jacobian here: the state's tangent, then the control.
    #[inline]
    pub fn variables(&self) -> usize {
        self.space.tangent_dim() + self.control.len()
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
