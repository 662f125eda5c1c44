//! The moving frames that carry a body's spheres.

use crate::{Knot, Placement, Result, Scratch, StateSpace};

/// The rigid frames of a robot, for a [`Body`](crate::Body) of many spheres.
pub trait Skeleton: Send + Sync + 'static {
    /// How many frames it has.
    fn frame_count(&self) -> usize;

    /// Places every frame.
    fn place(&self, at: &Knot<'_>, frames: &mut [Placement], scratch: &mut Scratch);

    /// Places them in a configuration drawn from all that the robot can take, the same one for the same seed. A body
    /// learns from these what no motion can change.
    fn place_at_random(&self, seed: u64, frames: &mut [Placement]);

    /// Adds to `gradient` the derivative, for the state's tangent, of how far a point has gone along `direction`. The
    /// point is fixed in `frames[frame]`. It and the direction are given in the world.
    fn add_gradient(
        &self,
        frames: &[Placement],
        frame: usize,
        point: [f64; 3],
        direction: [f64; 3],
        gradient: &mut [f64],
    );

    /// The most that the joints above any one frame turn in all, in radians, over a step in the state's tangent.
    fn turn(&self, step: &[f64]) -> f64;

    /// A length that no point within `extent` of a frame's origin goes further than, on the straight way from one state to
    /// another. Nor may two such points close in by more.
    fn travel(&self, from: &[f64], to: &[f64], extent: f64) -> f64;

    /// Refuses a robot that it does not fit. Called when a problem is built.
    fn validate(&self, space: &dyn StateSpace) -> Result<()>;
}
