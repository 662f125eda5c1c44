//! An arm's limits, as constraints and bounds.

use faer::MatMut;
use ocp_core::validate::ensure_len;
use ocp_core::{Bounds, Constraint, Coordinates, Integrator, Knot, Residual, Scratch, StateSpace};

use super::torque::Torque;
use crate::multibody::Gravity;
use crate::{Arm, Joint};

impl Arm {
    /// Keeps each joint's acceleration within plus or minus its limit, under [`torque`](Self::torque) control, or with
    /// `less_gravity` under [`torque_less_gravity`](Self::torque_less_gravity). Under [`kinematic`](Self::kinematic)
    /// control, bound the controls instead. A violation is a share of the limit.
    pub fn acceleration_limit(&self, limits: &[f64], less_gravity: bool) -> Constraint {
        // The step only matters to friction, which this leaves out.
        let torque = Torque { arm: self.clone(), dt: 1.0, integrator: Integrator::Euler, less_gravity };
        // In rad/s², a light joint's row would be so steep that the solver could only creep along it.
        let units = Vec::from_iter(limits.iter().map(|&limit| if limit.is_normal() { limit.abs() } else { 1.0 }));
        let shares = Vec::from_iter(limits.iter().zip(&units).map(|(limit, unit)| limit / unit));
        self.symmetric_limit("joint acceleration over its limit", Acceleration(torque, units), &shares)
    }

    /// A constraint on the joints that have a finite limit, if any has. Their numbers start at `first` in the state.
    pub(super) fn limit(&self, name: &str, first: usize, range: impl Fn(&Joint) -> (f64, f64)) -> Option<Constraint> {
        let joints = self.limits();
        let dofs =
            Vec::from_iter((0..joints.len()).filter(|&dof| range(&joints[dof]) != (f64::NEG_INFINITY, f64::INFINITY)));
        let (lower, upper): (Vec<f64>, Vec<f64>) = dofs.iter().map(|&dof| range(&joints[dof])).unzip();
        let constraint = Constraint::between(name, Coordinates::new(dofs.iter().map(|dof| first + dof)), lower, upper);
        (!dofs.is_empty()).then(|| constraint.row_names(dofs.iter().map(|&dof| &joints[dof].name)))
    }

    pub(super) fn position_and_velocity_limits(&self) -> impl Iterator<Item = Constraint> {
        let position = self.limit("joint position", 0, |joint| (joint.lower, joint.upper));
        let velocity = self.limit("joint velocity", self.joints().len(), |joint| (-joint.velocity, joint.velocity));
        position.into_iter().chain(velocity)
    }

    /// None if no joint has such a limit.
    pub(super) fn symmetric_bounds(&self, limit: impl Fn(&Joint) -> f64) -> Option<Bounds> {
        let upper = Vec::from_iter(self.limits().iter().map(limit));
        let lower = Vec::from_iter(upper.iter().map(|limit| -limit));
        upper.iter().any(|limit| limit.is_finite()).then(|| Bounds::new(lower, upper))
    }

    pub(super) fn symmetric_limit(&self, name: &str, residual: impl Residual, limits: &[f64]) -> Constraint {
        let lower: Vec<f64> = limits.iter().map(|limit| -limit).collect();
        Constraint::between(name, residual, lower, limits).row_names(self.joints().iter().map(|joint| &joint.name))
    }

    fn ensure_fits(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        ensure_len("the state, for this arm,", space.tangent_dim(), 2 * self.joints().len())?;
        ensure_len("the control, for this arm,", control_dim, self.joints().len())
    }
}

/// Each joint's acceleration, in a unit of its own.
struct Acceleration(Torque, Vec<f64>);

impl Residual for Acceleration {
    fn dim(&self) -> usize {
        self.0.arm.joints().len()
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.0.with_workspace(at, scratch, |workspace, frames, v, _| {
            workspace.forward(&self.0.arm.0.tree, frames, v, at.control);
            (0..value.len()).for_each(|dof| value[dof] = workspace.acceleration[dof] / self.1[dof]);
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.0.with_workspace(at, scratch, |workspace, frames, v, _| {
            workspace.linearize(&self.0.arm.0.tree, frames, v, at.control);
            for (dof, row) in workspace.derivatives.chunks(3 * v.len()).enumerate() {
                row.iter().enumerate().for_each(|(column, slope)| jacobian[(dof, column)] = slope / self.1[dof]);
            }
        });
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        ensure_len("the acceleration limits", self.1.len(), self.dim())?;
        self.0.arm.ensure_fits(space, control_dim)
    }
}

/// The control plus the gravity torque that the robot adds to it.
pub(super) struct TotalTorque(Arm);

impl TotalTorque {
    /// None if no joint has an effort limit.
    pub fn within_limits(arm: &Arm) -> Option<Constraint> {
        let limits: Vec<f64> = arm.limits().iter().map(|joint| joint.effort).collect();
        limits
            .iter()
            .any(|limit| limit.is_finite())
            .then(|| arm.symmetric_limit("joint effort", Self(arm.clone()), &limits))
    }

    fn with_gravity(
        &self,
        at: &Knot<'_>,
        with_derivative: bool,
        scratch: &mut Scratch,
        work: impl FnOnce(&Gravity<f64>),
    ) {
        let tree = &self.0.0.tree;
        tree.with_frames(at.state, scratch, |frames, scratch| {
            scratch.with_data(
                tree.id,
                || Gravity::new(tree, 0.0),
                |gravity, _| {
                    gravity.set_torque(tree, frames);
                    if with_derivative {
                        gravity.set_derivative(tree, frames);
                    }
                    work(gravity);
                },
            );
        });
    }
}

impl Residual for TotalTorque {
    fn dim(&self) -> usize {
        self.0.joints().len()
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.with_gravity(at, false, scratch, |gravity| {
            (0..value.len()).for_each(|dof| value[dof] = at.control[dof] + gravity.torque[dof]);
        });
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let n = self.dim();
        self.with_gravity(at, true, scratch, |gravity| {
            jacobian.as_mut().subcols_mut(0, n).copy_from(faer::MatRef::from_row_major_slice(
                &gravity.derivative,
                n,
                n,
            ));
        });
        (0..n).for_each(|dof| jacobian[(dof, 2 * n + dof)] = 1.0);
    }

    fn validate(&self, space: &dyn StateSpace, control_dim: usize) -> ocp_core::Result<()> {
        self.0.ensure_fits(space, control_dim)
    }
}
