//! A feedback law that brings any robot to rest, wherever it can rest.
//!
//! It is an LQR in velocity form (Pannocchia and Rawlings, 2001). Its state is the step that the robot would take under its last
//! control, and its input is the change of that control. Driving the step to zero needs no equilibrium to be known: an arm
//! finds its gravity torque, and a quadcopter levels out.

use std::sync::Arc;

use ilqr::{Riccati, ValueFunction};
use ocp_core::{Bounds, LqModel, Plan, Problem, Scratch};
use ocp_linalg::{dot, norm};

use super::bounded::BoundedQuadratic;
use super::manner::{AT_REST, FASTEST_HOMING, Manner, UNBOUNDED_STRENGTH, braking_rate, homing_rate};
use crate::model::Model;
use crate::small::Rows;
use crate::structure::Structure;

/// In metres or radians. Further than this from where the law was fitted, the controls have another effect.
const FITTED_WITHIN: f64 = 0.1;
/// Keeps the cost-to-go bounded in directions that no control can reach.
const DISCOUNT: f64 = 0.999;
/// The Riccati recursion follows the robot by one step at each tick. After a pause it takes these seconds' worth.
const CATCHING_UP: f64 = 2.0;
const MOST_CATCHING_UP: usize = 100;

#[derive(Clone)]
pub(crate) struct LqrBrake {
    structure: Arc<Structure>,
    dt: f64,
    rate: f64,
    /// One step, which ends in the cost-to-go so far.
    local: LqModel,
    riccati: Riccati,
    value: ValueFunction,
    fitted_at: Vec<f64>,
    /// `P`, `B'` and `B' P`.
    cost_to_go: Rows,
    effects: Rows,
    slopes: Rows,
    quadratic: BoundedQuadratic,
    /// Per second: the rate at which it closes in on an anchor.
    pub homing_rate: f64,
    is_fresh: bool,
    step: Vec<f64>,
    change: Vec<f64>,
    next: Vec<f64>,
}

impl LqrBrake {
    pub fn new(
        problem: &Problem,
        plan: &Plan,
        structure: Arc<Structure>,
        riccati: Riccati,
        scratch: &mut Scratch,
    ) -> Self {
        let (n, m, dt) = (problem.space().tangent_dim(), problem.control_dim(), problem.time_step());
        let (rate, mut local) = (braking_rate(dt), LqModel::zeros(1, n, m));
        let (start, rest) = (problem.initial_state(), problem.rest_control(problem.initial_state()));
        Model::of(problem).linearize(0.0, start, &rest, local.dynamics_mut(0), scratch);
        for i in 0..n {
            let is_acceleration = structure.is_velocity[i] && structure.velocity_of[i].is_none();
            local.hessian_mut(0)[(i, i)] = (if is_acceleration { 1.0 } else { rate } / structure.unit[i]).powi(2);
        }
        // Bryson's rule: to use all of a control's strength in one step costs as much as a unit speed does.
        for (j, rest) in rest.iter().enumerate() {
            let effect = norm(&Vec::from_iter((0..n).map(|i| local.dynamics(0)[(i, n + j)] / structure.unit[i])));
            let used = plan.trajectory.controls().map(|control| (control[j] - rest).abs()).fold(0.0, f64::max);
            let room = problem.control_bounds().map(|bounds| (bounds.upper()[j] - rest).min(rest - bounds.lower()[j]));
            let unbounded = UNBOUNDED_STRENGTH * dt / effect;
            let strength = room.filter(|room| room.is_finite()).unwrap_or(unbounded).max(used);
            let strength = if strength.is_normal() { strength } else { 1.0 };
            local.hessian_mut(0)[(n + j, n + j)] = (rate * dt / strength).powi(2);
        }
        let mut brake = Self {
            structure,
            dt,
            rate,
            local,
            riccati,
            value: ValueFunction::default(),
            effects: Rows::zeros(m, n),
            slopes: Rows::zeros(m, n),
            quadratic: BoundedQuadratic::new(m),
            fitted_at: start.to_vec(),
            cost_to_go: Rows::zeros(n, n),
            homing_rate: 0.0,
            is_fresh: false,
            step: vec![0.0; n],
            change: vec![0.0; n.max(m)],
            next: start.to_vec(),
        };
        brake.prepare(&Model::of(problem), 0.0, start, &rest, scratch);
        brake.pause();
        brake
    }

    pub fn pause(&mut self) {
        self.is_fresh = false;
    }

    pub fn prepare(&mut self, model: &Model<'_>, position: f64, state: &[f64], control: &[f64], scratch: &mut Scratch) {
        let n = self.step.len();
        self.linearize(model, position, state, control, scratch);
        let was_fresh = std::mem::replace(&mut self.is_fresh, true);
        if !was_fresh {
            self.local.hessian_mut(1).fill(0.0);
        }
        let rounds = if was_fresh { 1 } else { ((CATCHING_UP / self.dt) as usize).clamp(n, MOST_CATCHING_UP.max(n)) };
        for _ in 0..rounds {
            if self.riccati.update(&self.local, &mut self.value).is_err() {
                // The last law stays, and the recursion starts again at the next tick.
                return self.pause();
            }
            self.cost_to_go.cleared(n).copy_from(self.value.hessian(0).transpose());
            let mut last = self.local.hessian_mut(1);
            faer::zip!(last.as_mut(), self.value.hessian(0)).for_each(|faer::unzip!(old, new)| *old = DISCOUNT * new);
        }

        self.fit_law();
        let weights = self.local.hessian(0);
        // A speed's cost-to-go tells by how long the robot lags.
        let positions = (0..n).filter(|i| self.structure.is_free[*i]);
        let lag = positions.map(|i| self.value.hessian(0)[(i, i)] / weights[(i, i)]).fold(1.0, f64::max) * self.dt;
        self.homing_rate = homing_rate(lag);
    }

    /// The law is for the end of a stop as much as for its start. So this is the robot at rest in the state's posture, with
    /// nothing that depends on a free coordinate: those slopes come with the control of the moment.
    fn linearize(&mut self, model: &Model<'_>, position: f64, state: &[f64], control: &[f64], scratch: &mut Scratch) {
        let (space, structure) = (model.problem.space(), &*self.structure);
        space.difference(&structure.origin, state, &mut self.step);
        for (part, is_velocity) in self.step.iter_mut().zip(&structure.is_velocity) {
            *part = if *is_velocity { -*part } else { 0.0 };
        }
        space.integrate(state, &self.step, &mut self.fitted_at);
        let mut dynamics = self.local.dynamics_mut(0);
        dynamics.fill(0.0);
        model.linearize(position, &self.fitted_at, control, dynamics.as_mut(), scratch);
        for free in (0..self.step.len()).filter(|i| structure.is_free[*i]) {
            dynamics.as_mut().col_mut(free).fill(0.0);
            dynamics[(free, free)] = 1.0;
        }
    }

    /// Sets the terms of the quadratic in the control's change, from the dynamics and the cost-to-go.
    fn fit_law(&mut self) {
        let (n, m) = (self.step.len(), self.local.control_dim());
        let weights = self.local.hessian(0);
        self.effects.cleared(m).copy_from(self.local.dynamics(0).subcols(n, m).transpose());
        for j in 0..m {
            let slope = self.slopes.row_mut(j);
            slope.fill(0.0);
            self.cost_to_go.add_combination(self.effects.row(j), slope);
        }
        self.quadratic.set_hessian(|j, i| dot(self.slopes.row(j), self.effects.row(i)) + weights[(n + j, n + i)]);
    }

    pub fn improve(
        &mut self,
        (model, bounds): (&Model<'_>, Option<&Bounds>),
        (position, state): (f64, &[f64]),
        manner: Manner<'_>,
        control: &mut [f64],
        scratch: &mut Scratch,
    ) -> Option<f64> {
        let (space, n) = (model.problem.space(), self.step.len());
        space.difference(&self.fitted_at, state, &mut self.step);
        if self.fastest(false) * self.dt > FITTED_WITHIN {
            self.linearize(model, position, state, control, scratch);
            self.fit_law();
        }
        let Structure { is_velocity, is_free, .. } = &*self.structure;
        model.step(position, state, control, &mut self.next, scratch);
        space.difference(state, &self.next, &mut self.step);
        let is_at_rest = self.is_at_rest();
        if let Some(anchor) = manner.anchor {
            let way = &mut self.change[..n];
            space.difference(state, anchor, way);
            let rate = self.homing_rate.min(FASTEST_HOMING / self.structure.calm_duration(way));
            for i in (0..n).filter(|i| is_free[*i]) {
                self.step[i] -= rate * self.dt * way[i];
            }
        }
        let speed = self.fastest(false);
        if speed > manner.most_speed {
            (0..n).filter(|i| !is_velocity[*i]).for_each(|i| self.step[i] *= manner.most_speed / speed);
        }

        let gradient = &mut self.change[..control.len()];
        gradient.iter_mut().enumerate().for_each(|(j, slope)| *slope = dot(self.slopes.row(j), &self.step));
        if !self.quadratic.descend(gradient, bounds, control) {
            return Some(f64::INFINITY);
        }
        (!is_at_rest || speed > AT_REST).then_some(speed)
    }

    /// The largest rate in the step, among the velocities or among the rest, as a share of its unit.
    fn fastest(&self, of_velocities: bool) -> f64 {
        let Structure { is_velocity, unit, .. } = &*self.structure;
        let parts = (0..self.step.len()).filter(|i| is_velocity[*i] == of_velocities);
        parts.map(|i| self.step[i].abs() / (self.dt * unit[i])).fold(0.0, f64::max)
    }

    /// Whether the step has no speed, and no acceleration that is about to make one.
    fn is_at_rest(&self) -> bool {
        self.fastest(false).max(self.fastest(true) / self.rate) <= AT_REST
    }
}
