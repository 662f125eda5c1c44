//! The torques that hold a legged robot still.

use faer::Mat;
use ocp_core::{Knot, Scratch};
use ocp_linalg::{column, product, semidefinite_eigen};

use super::{Contacts, Legged, POSE};
use crate::multibody::BASE;
use crate::{Pose, Result};

/// Relative to the largest. Two point feet cannot balance a turn about the line between them, which leaves one at zero.
const LOST_EIGENVALUE: f64 = 1e-12;

impl Contacts {
    /// The torques of the least torques and forces that balance gravity, with the contacts of a knot. Where none do, as on
    /// two points, they come as near as they can. They serve as a first guess.
    pub fn quasi_static(&self, knot: usize, state: &[f64]) -> Result<Vec<f64>> {
        self.robot.check_state(state)?;
        Ok(self.balance_gravity(knot, state))
    }

    pub(super) fn balance_gravity(&self, knot: usize, state: &[f64]) -> Vec<f64> {
        let (dofs, joints, space) = (self.model.dofs(), self.robot.joint_count(), self.robot.space());
        let (mut still, no_torque) = (state.to_vec(), vec![0.0; joints]);
        still[POSE + joints..].fill(0.0);
        let mut at = Knot::new(&*space, &still, &no_torque);
        at.index = knot;
        let (effects, weight) = self.with_workspace(&at, &mut Scratch::new(), |body, inputs| {
            body.assemble(&self.model, inputs);
            let jacobian = body.contact_jacobian(&self.model);
            let effect = |dof: usize, cause: usize| match cause.checked_sub(joints) {
                None => f64::from(dof == BASE + cause),
                Some(row) => jacobian[row * dofs + dof],
            };
            let weight = Vec::from_iter(body.solution[..dofs].iter().map(|[force]| -force));
            (Mat::from_fn(dofs, joints + jacobian.len() / dofs, effect), weight)
        });
        let gram = product(effects.as_ref(), effects.transpose());
        let Ok((values, vectors)) = semidefinite_eigen(gram.as_ref()) else { return no_torque };
        let mut parts = product(vectors.transpose(), column(&weight));
        for (i, value) in values.iter().enumerate() {
            parts[(i, 0)] *= if *value > LOST_EIGENVALUE * values[dofs - 1] { value.recip() } else { 0.0 };
        }
        product(vectors.as_ref(), parts.as_ref()).col_as_slice(0)[BASE..].to_vec()
    }
}

impl Legged {
    pub(super) fn check_inertia(&self) -> Result<()> {
        let joints = self.arm().generic_positions();
        self.arm().check_inertia(&joints)?;
        let airborne = self.contacts(1e-3, vec![vec![false]; self.feet().len()])?;
        let (space, state) = (self.space(), self.rest_state(Pose::from_rpy([0.0; 3], [0.0; 3]), &joints)?);
        let has_inertia =
            airborne.with_workspace(&Knot::new(&*space, &state, &joints), &mut Scratch::new(), |body, inputs| {
                body.forward(&airborne.model, inputs);
                body.has_inertia()
            });
        if has_inertia {
            return Ok(());
        }
        let what = format!("the base `{}` can move with no inertia", self.arm().urdf().links()[0].name);
        Err(ocp_core::Error::invalid(what, "give it, or a link that is fixed to it, an <inertial>").into())
    }
}
