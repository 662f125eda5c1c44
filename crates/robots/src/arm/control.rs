//! An arm as dynamics: under acceleration or torque control.

use std::sync::Arc;

use faer::MatMut;
use ocp_core::{
    Bounds, Constraint, Coordinates, Discretized, Dynamics, Integrator, Knot, Knots, LqModel, Ode, Scratch, Space,
    StateSpace, System,
};
use pulp::{Simd, WithSimd};

use crate::multibody::{Frame, Lanes, RigidBody, Tree};
use crate::{Arm, Joint, JointKind, Result};

impl Arm {
    /// Joint accelerations as controls: `q' = q + dt v` and `v' = v + dt u`. The URDF's position and velocity limits apply.
    pub fn kinematic(&self, dt: f64) -> Result<impl Dynamics + use<>> {
        Ok(Discretized::new(Controlled { arm: self.clone(), by_torque: false }, dt, Integrator::Euler)?)
    }

    /// Joint torques as controls. The URDF's effort limits apply too, and the first guess holds the arm against gravity.
    ///
    /// Fails if a joint moves no inertia.
    pub fn torque(&self, dt: f64, integrator: Integrator) -> Result<impl Dynamics + use<>> {
        // Away from zero, where axes often line up.
        self.check_inertia(&Vec::from_iter((0..self.joints().len()).map(|dof| 0.4 + 0.1 * (dof % 7) as f64)))?;
        Ok(Discretized::new(Controlled { arm: self.clone(), by_torque: true }, dt, integrator)?)
    }
}

struct Controlled {
    arm: Arm,
    by_torque: bool,
}

impl Controlled {
    /// Runs `work` on the scratch's workspace, with the frames and velocities of the knot.
    #[inline]
    fn with_workspace(
        &self,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        work: impl FnOnce(&mut RigidBody<f64>, &[Frame<f64>], &[f64]),
    ) {
        let tree = &self.arm.0.tree;
        tree.with_frames(at.state, scratch, |frames, scratch| {
            let v = &at.state[at.control.len()..];
            scratch.with_data(tree.id, || RigidBody::new(tree, 0.0), |workspace, _| work(workspace, frames, v));
        });
    }

    /// A constraint on the joints that have a finite limit, if any has.
    fn limit(&self, name: &str, first: usize, range: impl Fn(&Joint) -> (f64, f64)) -> Option<Constraint> {
        let joints = self.arm.joints();
        let dofs =
            Vec::from_iter((0..joints.len()).filter(|&dof| range(&joints[dof]) != (f64::NEG_INFINITY, f64::INFINITY)));
        let (lower, upper): (Vec<f64>, Vec<f64>) = dofs.iter().map(|&dof| range(&joints[dof])).unzip();
        let constraint = Constraint::between(name, Coordinates::new(dofs.iter().map(|dof| first + dof)), lower, upper);
        (!dofs.is_empty()).then(|| constraint.row_names(dofs.iter().map(|&dof| &joints[dof].name)))
    }
}

impl System for Controlled {
    fn space(&self) -> Arc<dyn StateSpace> {
        // A full turn of a joint is no longer the same pose if another joint mimics it.
        let alone = |dof: usize| self.arm.0.tree.bodies.iter().filter(|body| body.dof == dof).count() == 1;
        let positions = self.arm.joints().iter().enumerate().fold(Space::euclidean(0), |space, (dof, joint)| {
            if joint.kind == JointKind::Continuous && alone(dof) { space.angle() } else { space.vector(1) }
        });
        Arc::new(positions.vector(self.control_dim()))
    }

    fn control_dim(&self) -> usize {
        self.arm.joints().len()
    }

    fn rest_control(&self, state: &[f64], control: &mut [f64]) {
        if self.by_torque
            && let Ok(torque) = self.arm.gravity_torque(&state[..control.len()])
        {
            control.copy_from_slice(&torque);
        }
    }

    fn control_bounds(&self) -> Option<Bounds> {
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            self.arm.joints().iter().map(|joint| (-joint.effort, joint.effort)).unzip();
        self.by_torque.then(|| Bounds::new(lower, upper))
    }

    fn constraints(&self) -> Vec<Constraint> {
        let position = self.limit("joint position", 0, |joint| (joint.lower, joint.upper));
        let velocity = self.limit("joint velocity", self.control_dim(), |joint| (-joint.velocity, joint.velocity));
        position.into_iter().chain(velocity).collect()
    }
}

impl Ode for Controlled {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], scratch: &mut Scratch) {
        let (velocity, acceleration) = rate.split_at_mut(at.control.len());
        velocity.copy_from_slice(&at.state[at.control.len()..]);
        if !self.by_torque {
            return acceleration.copy_from_slice(at.control);
        }
        self.with_workspace(at, scratch, |workspace, frames, v| {
            workspace.forward(&self.arm.0.tree, frames, v, at.control);
            acceleration.copy_from_slice(&workspace.acceleration);
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let n = at.control.len();
        if !self.by_torque {
            return (0..2 * n).for_each(|i| jacobian[(i, n + i)] = 1.0);
        }
        self.with_workspace(at, scratch, |workspace, frames, v| {
            workspace.linearize(&self.arm.0.tree, frames, v, at.control);
            write_jacobian(jacobian, &workspace.derivatives, |entry| *entry);
        });
    }

    fn linearize_all(&self, knots: Knots<'_>, lq: &mut LqModel, scratch: &mut Scratch) {
        if self.by_torque {
            pulp::Arch::new().dispatch(InLanes { tree: &self.arm.0.tree, knots, lq, scratch });
        } else {
            (0..knots.count()).for_each(|k| self.linearize(&knots.get(k), lq.dynamics_mut(k), scratch));
        }
    }

    fn is_linear(&self) -> bool {
        !self.by_torque
    }
}

#[inline(always)]
fn write_jacobian<T>(mut jacobian: MatMut<'_, f64>, derivatives: &[T], number: impl Fn(&T) -> f64) {
    let n = jacobian.nrows() / 2;
    for (i, row) in derivatives.chunks_exact(3 * n).enumerate() {
        jacobian[(i, n + i)] = 1.0;
        jacobian.as_mut().row_mut(n + i).iter_mut().zip(row).for_each(|(out, entry)| *out = number(entry));
    }
}

/// Linearises one knot in each SIMD lane.
struct InLanes<'a> {
    tree: &'a Tree,
    knots: Knots<'a>,
    lq: &'a mut LqModel,
    scratch: &'a mut Scratch,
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
        let Self { tree, knots, lq, scratch } = self;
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
                        write_jacobian(lq.dynamics_mut(first + lane), &dynamics.derivatives, |entry| {
                            entry.lanes()[lane]
                        });
                    }
                }
            },
        );
    }
}
