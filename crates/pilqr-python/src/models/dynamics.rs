//! Dynamics that are a Python function: a step, or a rate.

use std::sync::Arc;

use ocp_core::faer::MatMut;
use ocp_core::{
    Dynamics, Knot, Knots, LqModel, Ode, Scratch, Space, StateSpace, System, Uncertain, finite_differences,
};

use super::bulk::rehearse;
use super::function::{Function, ask_matrix};

/// What a user says of a robot, apart from how it moves.
#[derive(Clone)]
pub struct Robot {
    pub space: Space,
    pub control_dim: usize,
    pub rest_control: Vec<f64>,
    pub uncertain: Vec<Uncertain>,
    pub dt: f64,
}

/// Its function gives the next state if it is used as [`Dynamics`], and the rate if it is used as an [`Ode`].
#[derive(Clone)]
pub struct Motion {
    pub robot: Robot,
    pub function: Arc<Function>,
}

impl Motion {
    /// The knot with the step that the function should take: its own, unless the problem sets another.
    fn timed<'a>(&self, at: &Knot<'a>) -> Knot<'a> {
        let mut at = *at;
        at.time_step.get_or_insert(self.robot.dt);
        at
    }
}

impl System for Motion {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(self.robot.space.clone())
    }

    fn control_dim(&self) -> usize {
        self.robot.control_dim
    }

    fn rest_control(&self, _: &[f64], control: &mut [f64]) {
        control.copy_from_slice(&self.robot.rest_control);
    }

    fn uncertain_parameters(&self) -> Vec<Uncertain> {
        self.robot.uncertain.clone()
    }
}

impl Dynamics for Motion {
    fn time_step(&self) -> f64 {
        self.robot.dt
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        self.function.value.ask(&self.timed(at), &[next.len()], next, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        match &self.function.jacobian {
            Some(given) => ask_matrix(given, &self.timed(at), jacobian, scratch),
            None => {
                finite_differences(at, at.space, jacobian, scratch, &|at, next, scratch| self.step(at, next, scratch))
            }
        }
    }
}

impl Ode for Motion {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], scratch: &mut Scratch) {
        self.function.value.ask(&self.timed(at), &[rate.len()], rate, scratch);
    }

    /// A rate's derivative is for the state's own numbers.
    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let (numbers, mut at) = (Space::euclidean(at.state.len()), self.timed(at));
        at.space = &numbers;
        ocp_core::Residual::linearize(&*self.function, &at, jacobian, scratch);
    }
}

/// Dynamics that rest on a [`Motion`], and linearise all their knots in a few calls if its function is vectorized.
pub struct InBulk<D> {
    pub dynamics: D,
    pub function: Arc<Function>,
}

impl<D: Dynamics> System for InBulk<D> {
    fn space(&self) -> Arc<dyn StateSpace> {
        self.dynamics.space()
    }

    fn control_dim(&self) -> usize {
        self.dynamics.control_dim()
    }

    fn rest_control(&self, state: &[f64], control: &mut [f64]) {
        self.dynamics.rest_control(state, control);
    }

    fn uncertain_parameters(&self) -> Vec<Uncertain> {
        self.dynamics.uncertain_parameters()
    }
}

impl<D: Dynamics> Dynamics for InBulk<D> {
    fn time_step(&self) -> f64 {
        self.dynamics.time_step()
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        self.dynamics.step(at, next, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.dynamics.linearize(at, jacobian, scratch);
    }

    fn linearize_all(&self, knots: Knots<'_>, model: &mut LqModel, scratch: &mut Scratch) {
        if !self.function.value.convention().vectorized {
            return self.dynamics.linearize_all(knots, model, scratch);
        }
        let callables = self.function.callables();
        rehearse(&callables, &knots.get(0), scratch, |scratch| {
            (0..knots.count()).for_each(|k| model.dynamics_mut(k).fill(0.0));
            self.dynamics.linearize_all(knots, model, scratch);
        });
        callables.iter().for_each(|callable| callable.forget(scratch));
    }
}
