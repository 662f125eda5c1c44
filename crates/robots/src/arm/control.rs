//! An arm as dynamics: under acceleration or torque control.

use std::sync::Arc;

use faer::MatMut;
use ocp_core::validate::ensure_positive;
use ocp_core::{
    Balance, Bounds, Constraint, Corrections, Discretized, Dynamics, ForceObserver, Integrator, Knot, Knots, LqModel,
    Ode, Scratch, Space, StateSpace, System, Uncertain, finite_differences,
};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Model;
use super::force::ArmForces;
use super::in_lanes::{InLanes, write_jacobian};
use super::limits::TotalTorque;
use super::torque::Torque;
use super::uncertainty::TorqueBalance;
use crate::damping::{euler_inertia, rk4_inertia};
use crate::multibody::Tree;
use crate::{Arm, JointKind, Result};

impl Arm {
    /// Joint accelerations as controls: `q' = q + dt v` and `v' = v + dt u`. The URDF's position and velocity limits apply.
    pub fn kinematic(&self, dt: f64) -> Result<impl Dynamics + use<>> {
        Ok(Discretized::new(Controlled { arm: self.clone(), torque: None }, dt, Integrator::Euler)?)
    }

    /// Joint torques as controls. The URDF's effort limits apply too, and the first guess holds the arm against gravity.
    ///
    /// It reads the [parameters](ocp_core::Parameters) `payload` and `mass_scale`, and for each joint `rotor_inertia`,
    /// `damping` and `torque_offset`. An adaptive tracker estimates all but `mass_scale`.
    ///
    /// Damping is stable at any step: a joint that it would stop within one gets the inertia that makes up for that.
    ///
    /// Fails if a joint moves no inertia.
    pub fn torque(&self, dt: f64, integrator: Integrator) -> Result<impl Dynamics + use<>> {
        self.under_torque(dt, integrator, false)
    }

    /// As [`torque`](Self::torque), for a robot that adds its links' gravity torque to what it is sent, as libfranka does.
    /// The effort limits bound the control, and constrain the sum.
    pub fn torque_less_gravity(&self, dt: f64, integrator: Integrator) -> Result<impl Dynamics + use<>> {
        self.under_torque(dt, integrator, true)
    }

    fn under_torque(&self, dt: f64, integrator: Integrator, less_gravity: bool) -> Result<Discretized<Controlled>> {
        self.check_inertia(&self.generic_positions())?;
        ensure_positive("the time step", dt)?;
        let arm = self.with_stable_damping(dt, integrator)?;
        let torque = Some(Torque { arm: arm.clone(), dt, integrator, less_gravity });
        Ok(Discretized::new(Controlled { arm, torque }, dt, integrator)?)
    }

    /// The same arm, with more inertia on each joint whose damping is too stiff for the step.
    pub(crate) fn with_stable_damping(&self, dt: f64, integrator: Integrator) -> Result<Self> {
        let tree = &self.0.tree;
        if tree.damping.iter().all(|damping| *damping == 0.0) {
            return Ok(self.clone());
        }
        let factor = if integrator == Integrator::Rk4 { rk4_inertia } else { euler_inertia };
        let extra = |(damping, inertia): (&f64, f64)| inertia * (factor(dt * damping / inertia) - 1.0);
        let damping_inertia: Vec<f64> = tree.damping.iter().zip(self.least_inertias()).map(extra).collect();
        if damping_inertia.iter().all(|inertia| *inertia == 0.0) {
            return Ok(self.clone());
        }
        let tree = Tree { id: Tree::new_id(), damping_inertia, ..tree.clone() };
        Ok(Self(Arc::new(Model { tree, ..Model::clone(&self.0) })))
    }

    /// The least inertia that a torque on each joint meets, with the others free, over some configurations.
    fn least_inertias(&self) -> Vec<f64> {
        const CONFIGURATIONS: usize = 32;
        let (n, mut random) = (self.joints().len(), ChaCha8Rng::seed_from_u64(0));
        let (zeros, mut least) = (vec![0.0; n], vec![f64::INFINITY; n]);
        for q in (0..CONFIGURATIONS).map(|_| self.random_positions(&mut random)).chain([self.generic_positions()]) {
            let Ok(jacobian) = self.forward_dynamics_jacobian(&q, &zeros, &zeros) else { continue };
            (0..n).for_each(|dof| least[dof] = least[dof].min(jacobian[(dof, 2 * n + dof)].recip()));
        }
        least
    }

    pub(super) fn configuration_space(&self) -> Space {
        // A full turn of a joint is no longer the same pose if another joint mimics it.
        let alone = |dof: usize| self.0.tree.bodies.iter().filter(|body| body.dof == dof).count() == 1;
        self.joints().iter().enumerate().fold(Space::euclidean(0), |space, (dof, joint)| {
            if joint.kind == JointKind::Continuous && alone(dof) { space.angle() } else { space.vector(1) }
        })
    }

    /// Away from zero, where axes often line up.
    pub(crate) fn generic_positions(&self) -> Vec<f64> {
        (0..self.joints().len()).map(|dof| 0.4 + 0.1 * (dof % 7) as f64).collect()
    }
}

struct Controlled {
    arm: Arm,
    /// None under acceleration control.
    torque: Option<Torque>,
}

impl Controlled {
    fn is_less_gravity(&self) -> bool {
        self.torque.as_ref().is_some_and(|torque| torque.less_gravity)
    }
}

impl System for Controlled {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(self.arm.configuration_space().vector(self.control_dim()))
    }

    fn control_dim(&self) -> usize {
        self.arm.joints().len()
    }

    fn rest_control(&self, state: &[f64], control: &mut [f64]) {
        if self.torque.is_some()
            && !self.is_less_gravity()
            && let Ok(torque) = self.arm.gravity_torque(&state[..control.len()])
        {
            control.copy_from_slice(&torque);
        }
    }

    fn rest_control_at(&self, at: &Knot<'_>, control: &mut [f64], scratch: &mut Scratch) {
        let Some(model) = self.torque.as_ref().filter(|model| !model.less_gravity) else { return };
        // With no parameters, as `rest_control` has none.
        model.with_workspace(&Knot::new(at.space, at.state, &[]), scratch, |workspace, frames, _, _| {
            // The control is still zeros, as the velocities at rest are.
            workspace.set_state(self.arm.tree(), frames, control);
            workspace.acceleration.fill(0.0);
            workspace.inverse(self.arm.tree(), control);
            control.copy_from_slice(&workspace.torque);
        });
    }

    fn control_bounds(&self) -> Option<Bounds> {
        if self.torque.is_none() {
            return self.arm.symmetric_bounds(|joint| joint.acceleration);
        }
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            self.arm.limits().iter().map(|joint| (-joint.effort, joint.effort)).unzip();
        Some(Bounds::new(lower, upper))
    }

    fn constraints(&self) -> Vec<Constraint> {
        let effort = if self.is_less_gravity() { TotalTorque::within_limits(&self.arm) } else { None };
        let accelerations = self.arm.symmetric_bounds(|joint| joint.acceleration).filter(|_| self.torque.is_some());
        let acceleration = accelerations.map(|most| self.arm.acceleration_limit(most.upper(), self.is_less_gravity()));
        self.arm.position_and_velocity_limits().chain(effort).chain(acceleration).collect()
    }

    fn uncertain_parameters(&self) -> Vec<Uncertain> {
        self.torque.as_ref().map_or(Vec::new(), |torque| TorqueBalance(torque.clone()).parameters())
    }

    fn corrections(&self) -> Corrections {
        let (arm, mut corrections) = (&self.arm, Corrections::default());
        corrections.steps = arm.0.tree.damping_inertia.iter().any(|inertia| *inertia > 0.0);
        corrections.limits = arm.limits() != arm.joints() || arm.joints().iter().any(|joint| joint.was_one_sided);
        corrections
    }

    fn force_observer(&self) -> Option<Arc<dyn ForceObserver>> {
        Some(Arc::new(ArmForces::new(&self.arm, self.torque.is_none())))
    }

    fn balance(&self) -> Option<Arc<dyn Balance>> {
        Some(Arc::new(TorqueBalance(self.torque.clone()?)))
    }
}

impl Ode for Controlled {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], scratch: &mut Scratch) {
        let (velocity, acceleration) = rate.split_at_mut(at.control.len());
        velocity.copy_from_slice(&at.state[at.control.len()..]);
        match &self.torque {
            Some(torque) => torque.accelerate(at, acceleration, scratch),
            None => acceleration.copy_from_slice(at.control),
        }
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let n = at.control.len();
        match &self.torque {
            None => (0..2 * n).for_each(|i| jacobian[(i, n + i)] = 1.0),
            Some(torque) if torque.has_friction() => {
                let rate = |at: &Knot<'_>, rate: &mut [f64], scratch: &mut Scratch| self.rate(at, rate, scratch);
                finite_differences(at, &Space::euclidean(2 * n), jacobian, scratch, &rate);
            }
            Some(torque) => torque.with_workspace(at, scratch, |workspace, frames, v, _| {
                workspace.linearize(&self.arm.0.tree, frames, v, at.control);
                write_jacobian(jacobian, &workspace.derivatives, 0);
            }),
        }
    }

    fn linearize_all(&self, knots: Knots<'_>, lq: &mut LqModel, scratch: &mut Scratch) {
        match &self.torque {
            Some(torque) if !torque.has_friction() => {
                let (tree, less_gravity) = (&self.arm.0.tree, torque.less_gravity);
                pulp::Arch::new().dispatch(InLanes { tree, less_gravity, knots, lq, scratch });
            }
            _ => (0..knots.count()).for_each(|k| self.linearize(&knots.get(k), lq.dynamics_mut(k), scratch)),
        }
    }

    fn is_linear(&self) -> bool {
        self.torque.is_none()
    }
}
