//! A stretch of a plan that can be repeated without end.

use std::ops::Range;

use crate::{Result, Scratch, StateSpace, Trajectory};

/// The [parameter](crate::Parameters) that holds a [`Cycle`]'s values.
pub const CYCLE_PARAMETER: &str = "cycle";

/// Some knots of a problem that a tracker goes through again and again, such as one period of a gait.
///
/// Each repeat has the same knot indices, and happens somewhere else. A few values say where, and the problem's terms read
/// them from the parameter [`CYCLE_PARAMETER`]. The plan's controls, gains and covariances must serve on every repeat.
pub trait Cycle: Send + Sync + 'static {
    /// Its knots. The plan should go on in the same way after them, for as far as a tracker looks ahead.
    fn knots(&self) -> Range<usize>;

    /// The values to plan with.
    fn initial_values(&self) -> Vec<f64>;

    /// Changes the values so that each knot stands for the same one, `laps` cycles later.
    fn lap(&self, laps: usize, values: &mut [f64]);

    /// Changes them so that the motion goes on at another velocity, ahead and to the left, and rate of turn. What the
    /// motion has begun by `knot` must stay as it is. Fails, unchanged, on one that it cannot do.
    fn steer(&self, knot: usize, velocity: [f64; 2], turn_rate: f64, values: &mut [f64]) -> Result<()>;

    /// Writes the states at some knots of a plan, as they should be with other values. It may write the knot before them
    /// too, and must not allocate once it has been called.
    fn carry(
        &self,
        space: &dyn StateSpace,
        planned: &Trajectory,
        knots: Range<usize>,
        values: &[f64],
        out: &mut Trajectory,
        scratch: &mut Scratch,
    );
}
