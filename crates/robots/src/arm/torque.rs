//! How torques accelerate an arm.

use ocp_core::{Integrator, Knot, Scratch};
use ocp_linalg::add_scaled;
use pulp::{Simd, WithSimd};

use crate::Arm;
use crate::multibody::{Across, Frame, Lanes, RigidBody, Tree};

/// Rounds of Gauss-Seidel over the joints' friction torques.
const FRICTION_ROUNDS: usize = 20;

#[derive(Clone)]
pub(super) struct Torque {
    pub arm: Arm,
    pub dt: f64,
    pub integrator: Integrator,
    pub less_gravity: bool,
}

impl Torque {
    /// Runs `work` on the scratch's workspace, with the parameters, frames and velocities of the knot.
    #[inline]
    pub fn with_workspace(
        &self,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        work: impl FnOnce(&mut RigidBody<f64>, &[Frame<f64>], &[f64], &mut Scratch),
    ) {
        let tree = &self.arm.0.tree;
        tree.with_frames(at.state, scratch, |frames, scratch| {
            scratch.with_data(
                tree.id,
                || RigidBody::new(tree, 0.0),
                |workspace, scratch| {
                    workspace.load.read(tree, at.parameters);
                    workspace.less_gravity = self.less_gravity;
                    work(workspace, frames, &at.state[tree.dofs()..], scratch);
                },
            );
        });
    }

    #[inline]
    pub fn has_friction(&self) -> bool {
        self.arm.0.tree.friction.iter().any(|torque| *torque > 0.0)
    }

    #[inline]
    pub fn accelerate(&self, at: &Knot<'_>, acceleration: &mut [f64], scratch: &mut Scratch) {
        self.with_workspace(at, scratch, |workspace, frames, v, scratch| {
            let tree = &self.arm.0.tree;
            if workspace.load.differs || !pulp::Arch::new().dispatch(InLanes { tree, frames, v, workspace, scratch }) {
                workspace.set_terms(tree, frames, v);
            }
            workspace.respond(tree, frames, at.control);
            acceleration.copy_from_slice(&workspace.acceleration);
            if self.has_friction() {
                self.add_friction(workspace, at.time_step.unwrap_or(self.dt), v, acceleration);
            }
        });
    }

    /// Each joint gets the torque that would stop it within the step, as far as its friction reaches. Unlike a torque by
    /// the sign of the speed, that sticks and does not chatter.
    #[inline(never)]
    fn add_friction(&self, workspace: &mut RigidBody<f64>, dt: f64, v: &[f64], acceleration: &mut [f64]) {
        workspace.invert_mass();
        let (n, inverse_mass, applied) = (v.len(), &workspace.derivatives, &mut workspace.torque);
        applied.fill(0.0);
        for _ in 0..FRICTION_ROUNDS {
            for (dof, most) in self.arm.0.tree.friction.iter().enumerate() {
                let response = &inverse_mass[dof * n..][..n];
                let stopping = applied[dof] - (acceleration[dof] + v[dof] / dt) / response[dof];
                let change = stopping.clamp(-most, *most) - applied[dof];
                applied[dof] += change;
                add_scaled(acceleration, change, response);
            }
        }
    }
}

/// Sets the terms of the dynamics with a body in each lane. False if that does not suit the tree.
struct InLanes<'a> {
    tree: &'a Tree,
    frames: &'a [Frame<f64>],
    v: &'a [f64],
    workspace: &'a mut RigidBody<f64>,
    scratch: &'a mut Scratch,
}

impl WithSimd for InLanes<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { tree, frames, v, workspace, scratch } = self;
        let suits = Across::<S>::suits(tree);
        if suits {
            scratch.with_data(
                tree.id,
                || Across::new(tree, Lanes::zero(simd)),
                #[inline(always)]
                |across, _| across.set_terms(tree, frames, v, workspace),
            );
        }
        suits
    }
}
