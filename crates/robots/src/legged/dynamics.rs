//! A legged robot on its schedule, as dynamics.

use std::sync::Arc;

use faer::MatMut;
use ocp_core::{
    Bounds, Constraint, Dynamics, Knot, Knots, LinearStep, LqModel, Mechanics, Scratch, StateSpace, System,
};

use super::in_lanes::{InLanes, linearize_one};
use super::stride::Stride;
use super::{Contacts, POSE};
use crate::multibody::BASE;

impl System for Contacts {
    fn space(&self) -> Arc<dyn StateSpace> {
        self.robot.space()
    }

    fn control_dim(&self) -> usize {
        self.robot.joint_count()
    }

    /// With the contacts of the last step.
    fn rest_control(&self, state: &[f64], control: &mut [f64]) {
        control.copy_from_slice(&self.balance_gravity(usize::MAX, state));
    }

    fn control_bounds(&self) -> Option<Bounds> {
        let efforts = Vec::from_iter(self.robot.arm().limits().iter().map(|joint| joint.effort));
        Some(Bounds::new(Vec::from_iter(efforts.iter().map(|effort| -effort)), efforts))
    }

    fn constraints(&self) -> Vec<Constraint> {
        self.robot.joint_limits()
    }
}

impl Dynamics for Contacts {
    fn time_step(&self) -> f64 {
        self.dt
    }

    fn check_horizon(&self, horizon: usize) -> ocp_core::Result<()> {
        let is_wrong = |(_, list): &(_, &Vec<bool>)| list.len() != 1 && list.len() != horizon;
        let Some((foot, list)) = self.robot.feet().iter().zip(&*self.schedule).find(is_wrong) else { return Ok(()) };
        let what = format!(
            "the schedule of the foot `{}` ends at knot {}, and the horizon at {horizon}",
            foot.link,
            list.len()
        );
        Err(ocp_core::Error::invalid(what, "give an entry for each step"))
    }

    /// The joints. The base's pose is curved.
    fn mechanics(&self) -> Option<Mechanics> {
        let dofs = self.model.dofs();
        Some(Mechanics::Integrated { positions: BASE..dofs, velocities: dofs + BASE })
    }

    fn has_contacts(&self) -> bool {
        !self.robot.feet().is_empty()
    }

    fn can_rest(&self, at: &Knot<'_>) -> bool {
        self.has_every_foot_down(at.index)
    }

    fn odometry_error(&self, at: &Knot<'_>, planned: &[f64], error: &mut [f64], scratch: &mut Scratch) {
        error[2] = self.height_error(at, planned, scratch);
    }

    fn stand(&self, at: &Knot<'_>, rest: &mut [f64], control: &mut [f64], scratch: &mut Scratch) {
        if self.has_contacts() && self.can_rest(at) {
            self.stand_on(at, rest, control, scratch);
        }
    }

    fn output_dim(&self) -> usize {
        self.model.contact_rows()
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        self.step_with_outputs(at, next, &mut [], scratch);
    }

    fn step_with_outputs(&self, at: &Knot<'_>, next: &mut [f64], outputs: &mut [f64], scratch: &mut Scratch) {
        let (pose, velocity) = next.split_at_mut(POSE + self.control_dim());
        self.accelerate(at, velocity, outputs, scratch);
        for (next, now) in velocity.iter_mut().zip(&at.state[pose.len()..]) {
            *next = now + self.dt * *next;
        }
        Stride::new(self.dt, velocity).apply(at.state, pose);
        for (joint, rate) in (POSE..pose.len()).zip(&velocity[BASE..]) {
            pose[joint] = at.state[joint] + self.dt * rate;
        }
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        linearize_one(self, at, jacobian, None, scratch);
    }

    fn linearize_with_outputs(&self, at: &Knot<'_>, step: LinearStep<'_>, scratch: &mut Scratch) {
        linearize_one(self, at, step.dynamics, Some((step.outputs, step.output_jacobian)), scratch);
    }

    fn linearize_all(&self, knots: Knots<'_>, model: &mut LqModel, scratch: &mut Scratch) {
        pulp::Arch::new().dispatch(InLanes { contacts: self, knots, lq: model, scratch });
    }
}
