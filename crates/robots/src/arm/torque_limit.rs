//! The torque that a motion under jerk control takes.

use faer::MatMut;
use ocp_core::validate::{ensure_len, ensure_positive};
use ocp_core::{Constraint, Integrator, Knot, Residual, Scratch, StateSpace};

use super::torque::Torque;
use crate::multibody::{Frame, RigidBody};
use crate::{Arm, Result};

impl Arm {
    /// Keeps the torque of each joint within plus or minus its limit, under [`jerk`](Self::jerk) control. With no `limits`, those
    /// are the URDF's efforts. It counts the links' weight and inertia, and a `payload` in kilograms at the
    /// [payload's link](crate::ArmBuilder::payload_at). A violation is a share of the limit.
    ///
    /// Fails if a joint moves no inertia.
    pub fn torque_limit(&self, limits: Option<&[f64]>, payload: f64) -> Result<Constraint> {
        self.check_inertia(&self.generic_positions())?;
        ocp_core::validate::ensure_not_negative("the payload", payload)?;
        let efforts = Vec::from_iter(self.limits().iter().map(|joint| joint.effort));
        let limits = limits.map_or(efforts, <[f64]>::to_vec);
        ensure_len("the list of torque limits", limits.len(), self.joints().len())?;
        limits.iter().try_for_each(|limit| ensure_positive("a torque limit", limit.clamp(f64::MIN, f64::MAX)))?;
        if limits.iter().all(|limit| limit.is_infinite()) {
            Err(ocp_core::Error::invalid("no joint has an `effort` in the URDF", "give the torque limits as numbers"))?;
        }
        let model = Torque { arm: self.clone(), dt: 1.0, integrator: Integrator::Euler, less_gravity: false };
        let shares = vec![1.0; limits.len()];
        Ok(self.symmetric_limit("joint torque over its limit", NeededTorque { model, limits, payload }, &shares))
    }
}

/// Each joint's torque, as a share of its limit.
struct NeededTorque {
    model: Torque,
    limits: Vec<f64>,
    payload: f64,
}

impl NeededTorque {
    /// Leaves the torque in the workspace.
    fn invert(&self, workspace: &mut RigidBody<f64>, frames: &[Frame<f64>], rates: &[f64]) {
        let (tree, (velocity, acceleration)) = (self.model.arm.tree(), rates.split_at(self.dim()));
        workspace.load.add_payload(self.payload);
        workspace.set_state(tree, frames, velocity);
        workspace.acceleration.copy_from_slice(acceleration);
        workspace.inverse(tree, velocity);
    }
}

impl Residual for NeededTorque {
    fn dim(&self) -> usize {
        self.limits.len()
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.model.with_workspace(at, scratch, |workspace, frames, rates, _| {
            self.invert(workspace, frames, rates);
            (0..value.len()).for_each(|dof| value[dof] = workspace.torque[dof] / self.limits[dof]);
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let (n, tree) = (self.dim(), self.model.arm.tree());
        self.model.with_workspace(at, scratch, |workspace, frames, rates, _| {
            self.invert(workspace, frames, rates);
            workspace.mass_matrix(tree);
            workspace.set_torque_slopes(tree, frames, &rates[..n]);
            for (dof, limit) in self.limits.iter().enumerate() {
                for column in 0..2 * n {
                    jacobian[(dof, column)] = -workspace.derivatives[3 * n * dof + column] / limit;
                }
                for column in 0..n {
                    jacobian[(dof, 2 * n + column)] = workspace.mass[n * dof + column] / limit;
                }
            }
        });
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> ocp_core::Result<()> {
        ensure_len("the state, for this arm under jerk control,", space.tangent_dim(), 3 * self.dim())
    }
}
