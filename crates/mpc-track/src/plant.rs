//! A simulated robot that is not the model.

use std::sync::Arc;

use ocp_core::validate::{ensure_len, ensure_not_negative};
use ocp_core::{Dynamics, Error, Parameters, Problem, Result, Retimed, Scratch};
use ocp_linalg::add_scaled;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use traj_gauss::Uncertainty;

use crate::history::History;
use crate::model::Model;

/// Bounds the time and the memory of a simulation.
const MOST_STEPS: f64 = 10_000.0;

/// How a simulated robot differs from a problem's model. The default does not differ. Start from it, and change fields.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Plant {
    /// Its true dynamics, with the problem's state and control. Their step must divide the problem's.
    pub dynamics: Option<Arc<dyn Dynamics>>,
    /// Its true parameters, such as a payload. They add to the problem's, or replace them.
    pub parameters: Parameters,
    /// Seconds from a measurement until its control acts. Until the first one does, the robot gets its rest control.
    pub delay: f64,
    /// The time constant with which the actuators follow the control, in seconds.
    pub lag: f64,
    /// The standard deviation of each tangent coordinate of a measurement. Empty for none.
    pub noise: Vec<f64>,
    /// The noise that a risk is predicted for. Its errors of measurement add to `noise`.
    pub uncertainty: Uncertainty,
}

impl std::fmt::Debug for Plant {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { parameters, delay, lag, noise, uncertainty, .. } = self;
        let mut fields = f.debug_struct("Plant");
        fields.field("parameters", parameters).field("delay", delay).field("lag", lag).field("noise", noise);
        fields.field("uncertainty", uncertainty).finish_non_exhaustive()
    }
}

impl Plant {
    /// Refuses a plant that does not fit the problem.
    pub fn validate(&self, problem: &Problem) -> Result<()> {
        self.substeps(problem)?;
        self.uncertainty.validate(problem.space().tangent_dim())?;
        ensure_not_negative("the plant's delay", self.delay)?;
        if self.delay > MOST_STEPS * problem.time_step() {
            return Err(Error::invalid("the plant's delay", "it is over 10000 steps; give it in seconds"));
        }
        ensure_not_negative("the plant's lag", self.lag)?;
        if !self.noise.is_empty() {
            ensure_len("the plant's noise", self.noise.len(), problem.space().tangent_dim())?;
        }
        self.noise.iter().try_for_each(|std_dev| ensure_not_negative("the plant's noise", *std_dev))?;
        let own = self.dynamics.as_deref().unwrap_or(problem.dynamics()).uncertain_parameters();
        for (name, values) in self.parameters.iter() {
            let nominal = own.iter().find(|uncertain| uncertain.name == name).map(|uncertain| &uncertain.nominal[..]);
            let unknown = || {
                Error::invalid(format!("the plant's parameter `{name}`"), "neither the problem nor the robot has it")
            };
            ensure_len(
                "a parameter of the plant",
                values.len(),
                problem.parameters().get(name).or(nominal).ok_or_else(unknown)?.len(),
            )?;
        }
        Ok(())
    }

    /// The same plant with a step that divides `tick`, and is no longer than its own.
    #[doc(hidden)]
    pub fn retimed(&self, tick: f64) -> Result<Self> {
        let mut plant = self.clone();
        if let Some(dynamics) = plant.dynamics.take() {
            let substeps = ((1.0 - 1e-9) * tick / dynamics.time_step()).ceil().min(MOST_STEPS);
            plant.dynamics = Some(Arc::new(Retimed::new(dynamics, tick / substeps)?));
        }
        Ok(plant)
    }

    /// Its uncertainty, with its own `noise` added to that of a measurement. The plant must be valid.
    #[doc(hidden)]
    pub fn whole_uncertainty(&self) -> Uncertainty {
        let mut whole = self.uncertainty.clone();
        if !self.noise.is_empty() {
            let stated = self.uncertainty.measurement.iter().cycle().chain(std::iter::repeat(&0.0));
            whole.measurement = self.noise.iter().zip(stated).map(|(own, stated)| own.hypot(*stated)).collect();
        }
        whole
    }

    fn substeps(&self, problem: &Problem) -> Result<usize> {
        let Some(dynamics) = &self.dynamics else { return Ok(1) };
        ensure_len("the plant's state", dynamics.space().dim(), problem.space().dim())?;
        ensure_len("the plant's tangent", dynamics.space().tangent_dim(), problem.space().tangent_dim())?;
        ensure_len("the plant's control", dynamics.control_dim(), problem.control_dim())?;
        let ratio = problem.time_step() / dynamics.time_step();
        let divides = (1.0..=MOST_STEPS).contains(&ratio.round()) && (ratio - ratio.round()).abs() < 1e-6;
        if divides {
            Ok(ratio.round() as usize)
        } else {
            Err(Error::invalid("the plant's time step", "make it the problem's over a whole number, up to 10000"))
        }
    }
}

/// A plant in one run.
pub(crate) struct Simulator<'a> {
    world: &'a Problem,
    plant: &'a Plant,
    parameters: Parameters,
    substeps: usize,
    sent: History,
    /// The control that has reached the actuators, and what they make of it.
    arrived: Vec<f64>,
    acting: Vec<f64>,
    random: ChaCha8Rng,
    scratch: Scratch,
}

impl<'a> Simulator<'a> {
    pub fn new(world: &'a Problem, plant: &'a Plant, random: ChaCha8Rng) -> Result<Self> {
        plant.validate(world)?;
        let mut parameters = plant.parameters.clone();
        for (name, values) in world.parameters().iter().filter(|(name, _)| plant.parameters.get(name).is_none()) {
            parameters.declare(name, values)?;
        }
        let rest = world.rest_control(world.initial_state());
        let mut sent = History::new(rest.len(), (plant.delay / world.time_step()) as usize + 2);
        sent.restart(&rest);
        let substeps = plant.substeps(world)?;
        Ok(Self {
            world,
            plant,
            parameters,
            substeps,
            sent,
            arrived: rest.clone(),
            acting: rest,
            random,
            scratch: Scratch::new(),
        })
    }

    pub fn measure(&mut self, state: &[f64], measured: &mut [f64]) {
        if self.plant.noise.is_empty() {
            return measured.copy_from_slice(state);
        }
        let error: Vec<f64> =
            self.plant.noise.iter().map(|std_dev| std_dev * self.random.sample::<f64, _>(StandardNormal)).collect();
        self.world.space().integrate(state, &error, measured);
    }

    /// Sends a control, and moves the robot to the next tick.
    pub fn step(&mut self, knot: usize, state: &[f64], control: &[f64], next: &mut [f64]) -> Result<()> {
        let dynamics = self.plant.dynamics.as_deref().unwrap_or(self.world.dynamics());
        let model = Model { parameters: &self.parameters, ..Model::of(self.world) };
        let (span, delay) = (1.0 / self.substeps as f64, self.plant.delay / self.world.time_step());
        // The share of its gap that an actuator keeps after a step.
        let lagging = (-dynamics.time_step() / self.plant.lag).exp();
        self.sent.record(knot as f64, control);
        let mut before = state.to_vec();
        for substep in 0..self.substeps {
            let position = knot as f64 + substep as f64 * span;
            self.sent.mean(position - delay, span, &mut self.arrived);
            self.acting.iter_mut().for_each(|acting| *acting *= lagging);
            add_scaled(&mut self.acting, 1.0 - lagging, &self.arrived);
            dynamics.step(&model.knot(position, &before, &self.acting), next, &mut self.scratch);
            self.scratch.take_failure()?;
            before.copy_from_slice(next);
        }
        Ok(())
    }
}
