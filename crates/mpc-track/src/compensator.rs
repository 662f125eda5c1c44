//! Compensates for a delay, and for a robot that is not the model.

use ocp_core::{Bounds, Problem, Result, Scratch};

use crate::adapt::{Canceller, Estimator, MOST_DELAY_ERROR};
use crate::history::History;
use crate::model::Model;

#[derive(Clone)]
struct Adaptation {
    estimator: Estimator,
    canceller: Canceller,
}

/// Times are in ticks.
#[derive(Clone)]
pub(crate) struct Compensator {
    /// As we were told it, in steps.
    delay: f64,
    history: History,
    /// What is taken to act until the first control arrives.
    idle_control: Vec<f64>,
    adaptation: Option<Adaptation>,
}

impl Compensator {
    pub fn new(problem: &Problem, delay: f64, adapt: bool, scratch: &mut Scratch) -> Result<Self> {
        // The estimator looks back by one more step, and a little to each side.
        let remembered = if adapt { delay + MOST_DELAY_ERROR + 2.0 } else { delay + 1.0 };
        let mut compensator = Self {
            delay,
            history: History::new(problem.control_dim(), remembered.ceil() as usize),
            idle_control: problem.rest_control(problem.initial_state()),
            adaptation: None,
        };
        compensator.restart();
        let (nominal, mut state) = (Model::of(problem), problem.initial_state().to_vec());
        if adapt {
            let mut adaptation =
                Adaptation { estimator: Estimator::new(problem, delay)?, canceller: Canceller::new(problem) };
            adaptation.estimator.warm_up(&nominal, &compensator.history, scratch);
            compensator.adaptation = Some(adaptation);
        }
        // The rest only takes the scratch memory.
        let control = compensator.idle_control.clone();
        compensator.prepare(&nominal, 0.0, &state, &control, scratch);
        if adapt || delay > 0.0 {
            let believed =
                compensator.adaptation.as_ref().map_or(nominal, |adaptation| adaptation.estimator.believed(&nominal));
            compensator.history.predict(&believed, problem.start_tick() as f64, 1.0, &mut state, scratch);
        }
        scratch.take_failure()?;
        Ok(compensator)
    }

    /// Forgets the controls that were sent, but not what was learnt.
    pub fn restart(&mut self) {
        self.history.restart(&self.idle_control);
    }

    /// Takes over the controls on their way from the compensator of a running tracker, and what it has learnt if the two have
    /// the same model. A new model may already include the payload that was estimated.
    pub fn take_over(&mut self, running: &mut Self, [own, other]: [(&Model<'_>, &mut Scratch); 2]) {
        self.history.copy_from(&running.history);
        let (Some(adaptation), Some(learnt)) = (&mut self.adaptation, &mut running.adaptation) else { return };
        let start = own.0.problem.initial_state();
        let own_next = adaptation.canceller.probe(own.0, start, &self.idle_control, own.1);
        let other_next = learnt.canceller.probe(other.0, start, &self.idle_control, other.1);
        if own_next.iter().zip(other_next).all(|(own, other)| (own - other).abs() < 1e-9) {
            adaptation.estimator.copy_from(&learnt.estimator, self.delay == running.delay);
        }
    }

    pub fn estimates(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.adaptation.iter().flat_map(|adaptation| adaptation.estimator.estimates())
    }

    pub fn set_parameter(&mut self, name: &str, values: &[f64]) -> Result<()> {
        self.adaptation.as_mut().map_or(Ok(()), |adaptation| adaptation.estimator.set_parameter(name, values))
    }

    pub fn observe(&mut self, nominal: &Model<'_>, tick: usize, state: &[f64], scratch: &mut Scratch) {
        if let Some(adaptation) = &mut self.adaptation {
            adaptation.estimator.observe(nominal, &self.history, tick, state, scratch);
        }
    }

    /// Carries a measured state forward to when a control that is sent now will act.
    pub fn predict(&self, nominal: &Model<'_>, now: f64, state: &mut [f64], scratch: &mut Scratch) {
        match &self.adaptation {
            Some(Adaptation { estimator, .. }) => {
                self.history.predict(&estimator.believed(nominal), now, estimator.delay(), state, scratch)
            }
            None if self.delay > 0.0 => self.history.predict(nominal, now, self.delay, state, scratch),
            None => {}
        }
    }

    /// Works out what the estimate means for a tick's short problem.
    pub fn prepare(
        &mut self,
        nominal: &Model<'_>,
        position: f64,
        state: &[f64],
        planned: &[f64],
        scratch: &mut Scratch,
    ) {
        if let Some(Adaptation { estimator, canceller }) = &mut self.adaptation {
            canceller.prepare([nominal, &estimator.believed(nominal)], position, state, planned, scratch);
        }
    }

    /// The model for the short problem and the hold.
    pub fn adapted<'a>(&'a self, nominal: &Model<'a>) -> Model<'a> {
        Model { offset: self.adaptation.as_ref().map_or(&[], |adaptation| adaptation.canceller.offset()), ..*nominal }
    }

    /// The control bounds for that model.
    pub fn bounds<'a>(&'a self, problem: &'a Problem) -> Option<&'a Bounds> {
        self.adaptation.as_ref().map_or(problem.control_bounds(), |adaptation| adaptation.canceller.bounds())
    }

    /// Turns a control for that model into one for the robot, within its bounds, and notes it as sent.
    pub fn send(
        &mut self,
        nominal: &Model<'_>,
        now: f64,
        state: &[f64],
        control: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        if let Some(Adaptation { estimator, canceller }) = &mut self.adaptation {
            let position = now + self.delay - nominal.problem.start_tick() as f64;
            canceller.correct([nominal, &estimator.believed(nominal)], position, state, control, scratch);
        }
        scratch.take_failure()?;
        if let Some(bounds) = nominal.problem.control_bounds() {
            bounds.clamp(control);
        }
        self.history.record(now, control);
        Ok(())
    }

    /// Replaces the control that was last noted as sent.
    pub fn amend(&mut self, control: &[f64]) {
        self.history.amend(control);
    }
}
