//! Linearises an arm under torque control at several knots at once.

use faer::MatMut;
use ocp_core::{Knots, LqModel, Scratch};
use pulp::{Simd, WithSimd};

use crate::multibody::{Frame, Lanes, Real, RigidBody, Tree, write_lane};

#[inline(always)]
pub(super) fn write_jacobian<T: Real>(mut jacobian: MatMut<'_, f64>, derivatives: &[T], lane: usize) {
    let n = jacobian.nrows() / 2;
    (0..n).for_each(|i| jacobian[(i, n + i)] = 1.0);
    write_lane(jacobian.subrows_mut(n, n), derivatives, lane);
}

/// Linearises one knot in each SIMD lane.
pub(super) struct InLanes<'a> {
    pub tree: &'a Tree,
    pub less_gravity: bool,
    pub knots: Knots<'a>,
    pub lq: &'a mut LqModel,
    pub scratch: &'a mut Scratch,
}

#[derive(Clone)]
struct LaneWorkspace<S: Simd> {
    /// Positions, velocities and torques.
    inputs: Vec<Lanes<S>>,
    frames: Vec<Frame<Lanes<S>>>,
    dynamics: RigidBody<Lanes<S>>,
}

impl WithSimd for InLanes<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tree, less_gravity, knots, lq, scratch } = self;
        let (n, zero) = (tree.dofs(), Lanes::zero(simd));
        let make = || LaneWorkspace {
            inputs: vec![zero; 3 * n],
            frames: vec![Frame::world(zero); tree.bodies.len()],
            dynamics: RigidBody::new(tree, zero),
        };
        scratch.with_data(
            tree.id,
            make,
            #[inline(always)]
            |LaneWorkspace { inputs, frames, dynamics }, _| {
                dynamics.load.read(tree, knots.get(0).parameters);
                dynamics.less_gravity = less_gravity;
                for first in (0..knots.count()).step_by(S::F64_LANES) {
                    let used = S::F64_LANES.min(knots.count() - first);
                    for lane in 0..S::F64_LANES {
                        // Spare lanes repeat the last knot.
                        let at = knots.get(first + lane.min(used - 1));
                        for (input, number) in inputs.iter_mut().zip(at.state.iter().chain(at.control)) {
                            input.lanes_mut()[lane] = *number;
                        }
                    }
                    tree.place(&inputs[..n], frames);
                    dynamics.linearize(tree, frames, &inputs[n..2 * n], &inputs[2 * n..]);
                    for lane in 0..used {
                        write_jacobian(lq.dynamics_mut(first + lane), &dynamics.derivatives, lane);
                    }
                }
            },
        );
    }
}
