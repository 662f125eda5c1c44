//! The URDF's limits on a legged robot's joints.

use faer::MatMut;
use ocp_core::{Constraint, Knot, Residual, Scratch};

use super::{Legged, POSE};
use crate::Joint;
use crate::multibody::BASE;

/// Some numbers of the state after the base's pose.
struct Numbers(Vec<usize>);

impl Residual for Numbers {
    fn dim(&self) -> usize {
        self.0.len()
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.iter_mut().zip(&self.0).for_each(|(value, number)| *value = at.state[POSE + number]);
    }

    fn linearize(&self, _: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        self.0.iter().enumerate().for_each(|(row, number)| jacobian[(row, BASE + number)] = 1.0);
    }
}

impl Legged {
    pub(super) fn joint_limits(&self) -> Vec<Constraint> {
        let position = self.limit("joint position", 0, |joint| (joint.lower, joint.upper));
        let velocity =
            self.limit("joint velocity", BASE + self.joint_count(), |joint| (-joint.velocity, joint.velocity));
        position.into_iter().chain(velocity).collect()
    }

    /// A constraint on the joints that have a finite limit, if any has.
    fn limit(&self, name: &str, first: usize, range: fn(&Joint) -> (f64, f64)) -> Option<Constraint> {
        let joints = self.arm().limits();
        let is_limited = |dof: &usize| range(&joints[*dof]) != (f64::NEG_INFINITY, f64::INFINITY);
        let dofs = Vec::from_iter((0..joints.len()).filter(is_limited));
        let (lower, upper): (Vec<f64>, Vec<f64>) = dofs.iter().map(|&dof| range(&joints[dof])).unzip();
        let constraint = Constraint::between(name, Numbers(dofs.iter().map(|dof| first + dof).collect()), lower, upper);
        (!dofs.is_empty()).then(|| constraint.row_names(dofs.iter().map(|&dof| &joints[dof].name)))
    }
}
