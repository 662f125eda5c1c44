//! From measurements to the state at which the next control acts, on a robot that is late, is not the model, and may be held.
//!
//! The `gate` decides whether to believe a measurement. What a believed step shows of outside forces goes to the `contact`
//! watch, which says whether [adaptation](crate::adapt) may learn from it.

mod burden;
mod contact;
mod freeze;
mod gate;
mod overshoot;
mod ringing;
mod slew;

use ocp_core::{Bounds, Error, Problem, Result, Scratch};
use ocp_linalg::add_scaled;

use self::burden::Burden;
use self::contact::{Advice, ContactWatch};
use self::gate::{Gate, Source};
use self::overshoot::OvershootWatch;
use self::ringing::RingingWatch;
use self::slew::SlewLimiter;
pub(crate) use self::slew::limit_accelerations;
use crate::adapt::{Canceller, Estimator, MOST_DELAY_ERROR};
use crate::history::History;
use crate::model::Model;
use crate::setup::Setup;

/// Per second: how fast the drift that the feet show is taken out of the measurements. It averages over a few footfalls.
const ODOMETRY_RATE: f64 = 2.0;

#[derive(Clone)]
struct Adaptation {
    estimator: Estimator,
    /// As it was when nothing was touching the robot.
    trusted: Estimator,
    is_newly_trusted: bool,
    canceller: Canceller,
}

/// Times are in ticks.
#[derive(Clone)]
pub(crate) struct Observer {
    /// As we were told it, in steps.
    delay: f64,
    history: History,
    /// What is taken to act until the first control arrives.
    idle_control: Vec<f64>,
    slew: SlewLimiter,
    gate: Gate,
    ringing: RingingWatch,
    overshoot: OvershootWatch,
    contact: Option<ContactWatch>,
    adaptation: Option<Adaptation>,
    /// The error in each of a measurement's numbers. Empty for a robot with no feet.
    drift: Vec<f64>,
    burden: Burden,
}

/// The model that an estimator believes, and its delay.
fn belief<'a>(estimator: Option<&'a Estimator>, nominal: &Model<'a>, told_delay: f64) -> (Model<'a>, f64) {
    estimator.map_or((*nominal, told_delay), |estimator| (estimator.believed(nominal), estimator.delay()))
}

impl Observer {
    pub fn new(setup: &Setup, scratch: &mut Scratch) -> Result<Self> {
        let Setup { problem, options, delay, .. } = setup;
        let forces = problem.dynamics().force_observer().filter(|_| options.supervise);
        if forces.is_none() && options.force_limit.is_some() {
            let remedy =
                "it needs `supervise`, and a robot whose model tells outside forces, such as an arm; remove it";
            return Err(Error::invalid("the force limit", remedy));
        }
        // The gate and the estimator look back by one more step, and a little to each side.
        let remembered = delay + MOST_DELAY_ERROR + 2.0;
        let mut observer = Self {
            delay: *delay,
            history: History::new(problem.control_dim(), remembered.ceil() as usize),
            idle_control: problem.rest_control(problem.initial_state()),
            slew: SlewLimiter::new(problem.control_dim()),
            gate: Gate::new(problem, setup.structure.clone(), options.supervise),
            ringing: RingingWatch::new(problem.space().tangent_dim()),
            overshoot: OvershootWatch::new(problem.space().tangent_dim()),
            contact: forces.map(|forces| ContactWatch::new(forces, options.force_limit, problem.time_step())),
            adaptation: None,
            burden: Burden::new(problem.space().tangent_dim()),
            drift: vec![0.0; if problem.dynamics().has_contacts() { problem.space().dim() } else { 0 }],
        };
        if options.adapt {
            let estimator = Estimator::new(problem, &setup.structure, *delay)?;
            observer.adaptation = Some(Adaptation {
                trusted: estimator.clone(),
                is_newly_trusted: false,
                estimator,
                canceller: Canceller::new(problem),
            });
        }
        observer.restart();
        observer.warm_up(&Model::of(problem), scratch);
        scratch.take_failure()?;
        observer.restart();
        Ok(observer)
    }

    /// Takes the scratch memory, and learns nothing.
    fn warm_up(&mut self, nominal: &Model<'_>, scratch: &mut Scratch) {
        let (start, tick) = (nominal.problem.initial_state(), nominal.problem.start_tick());
        if let Some(adaptation) = &mut self.adaptation {
            adaptation.estimator.compare(nominal, &self.history, tick, [start, start], scratch);
        }
        let control = self.idle_control.clone();
        self.prepare(nominal, 0.0, start, &control, scratch);
        self.watch_contact(nominal, tick, scratch);
        self.follow_drift(nominal, tick, start, scratch);
        let (believed, _) = belief(self.adaptation.as_ref().map(|own| &own.estimator), nominal, self.delay);
        self.history.carry(&believed, tick as f64, [1.0, 0.0], &mut start.to_vec(), scratch);
    }

    /// Forgets the run so far, but not what was learnt.
    pub fn restart(&mut self) {
        self.history.restart(&self.idle_control);
        self.slew.restart();
        self.gate.restart();
        self.ringing.restart();
        self.overshoot.restart();
        self.burden.restart();
        self.contact.iter_mut().for_each(ContactWatch::restart);
        self.drift.fill(0.0);
    }

    /// Believes the next measurement. After a model's failure, a prediction from the last one might only fail again.
    pub fn forget_state(&mut self) {
        self.gate.restart();
    }

    /// Takes over what the observer of a running tracker knows, and what it has learnt if the two have the same model. A
    /// new model may already include the payload that was estimated.
    pub fn take_over(&mut self, running: &mut Self, [own, other]: [(&Model<'_>, &mut Scratch); 2]) {
        self.history.copy_from(&running.history);
        self.slew.take_over(&running.slew);
        self.gate.take_over(&mut running.gate);
        if self.drift.len() == running.drift.len() {
            self.drift.copy_from_slice(&running.drift);
        }
        if let (Some(contact), Some(running)) = (&mut self.contact, &running.contact) {
            contact.take_over(running);
        }
        let (Some(adaptation), Some(learnt)) = (&mut self.adaptation, &mut running.adaptation) else { return };
        let start = own.0.problem.initial_state();
        let own_next = adaptation.canceller.probe(own.0, start, &self.idle_control, own.1);
        let other_next = learnt.canceller.probe(other.0, start, &self.idle_control, other.1);
        if own_next.iter().zip(other_next).all(|(own, other)| (own - other).abs() < 1e-9) {
            adaptation.estimator.copy_from(&learnt.estimator, self.delay == running.delay);
            adaptation.trusted.copy_from(&learnt.trusted, self.delay == running.delay);
        }
    }

    pub fn estimates(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.adaptation.iter().flat_map(|adaptation| adaptation.estimator.estimates())
    }

    pub fn set_parameter(&mut self, name: &str, values: &[f64]) -> Result<()> {
        let Some(Adaptation { estimator, trusted, .. }) = &mut self.adaptation else { return Ok(()) };
        trusted.set_parameter(name, values)?;
        estimator.set_parameter(name, values)
    }

    pub fn concerns(&self) -> Concerns {
        let contact = self.contact.as_ref();
        Concerns {
            is_in_doubt: self.gate.is_in_doubt(),
            is_lost: self.gate.is_lost(),
            is_obstructed: contact.is_some_and(ContactWatch::is_obstructed),
            is_wary: contact.is_some_and(ContactWatch::is_wary),
            authority: contact.map_or(1.0, ContactWatch::authority),
            pace: contact.map_or(1.0, ContactWatch::pace),
            mistrust: self.gate.mistrust(),
            may_bear_weight: contact.is_some_and(ContactWatch::may_be_weight),
        }
    }

    /// Whether the state has just leapt to a measurement.
    pub fn has_leapt(&self) -> bool {
        self.gate.has_leapt
    }

    /// The state that was measured at the last tick, or else predicted for it.
    pub fn last_state(&self) -> &[f64] {
        &self.gate.state
    }

    /// Shows the contact watch how hard a control would push against an obstruction: by the force that would take away the
    /// acceleration that it asks for.
    pub fn foresee_push(
        &mut self,
        nominal: &Model<'_>,
        position: f64,
        [state, control]: [&[f64]; 2],
        scratch: &mut Scratch,
    ) {
        let Some(contact) = self.contact.as_mut().filter(|contact| contact.is_obstructed()) else { return };
        let (believed, _) = belief(self.adaptation.as_ref().map(|own| &own.estimator), nominal, self.delay);
        let (space, dt) = (nominal.problem.space(), nominal.problem.time_step());
        let push = scratch.with_buffer(state.len() + space.tangent_dim(), |buffer, scratch| {
            let (next, rate) = buffer.split_at_mut(state.len());
            nominal.step(position, state, control, next, scratch);
            space.difference(state, next, rate);
            rate.iter_mut().for_each(|part| *part /= dt);
            contact.observer.estimate(&believed.knot(position, state, &[]), rate, scratch)
        });
        contact.foresee(push.force);
    }

    /// Whether an obstruction has ended since this was last asked.
    pub fn take_release(&mut self) -> bool {
        self.contact.as_mut().is_some_and(ContactWatch::take_release)
    }

    /// Takes in a tick's measurement, and replaces it by the state to believe. `planned` is where the robot should be.
    pub fn observe(
        &mut self,
        nominal: &Model<'_>,
        tick: usize,
        planned: &[f64],
        state: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let (believed, delay) = belief(self.adaptation.as_ref().map(|own| &own.estimator), nominal, self.delay);
        self.gate.observe(nominal.problem.space(), tick, [state, planned], |state, steps, source| {
            let is_finite = self.history.carry(&believed, tick as f64 - steps, [steps, delay], state, scratch);
            let has_failed =
                if source == Source::Doubted { scratch.take_failure().is_err() } else { scratch.has_failed() };
            is_finite && !has_failed
        });
        // Before the first control arrives, something else holds the robot, and it may well know the payload.
        if self.gate.measured_steps > 0 && self.history.knows(tick as f64 - 1.0 - delay + 0.25) {
            let Gate { structure, change, innovation, .. } = &self.gate;
            self.ringing.observe(structure, nominal.problem.time_step(), change, innovation);
            self.burden.observe(structure, nominal.problem.time_step() * self.gate.measured_steps as f64, innovation);
            if self.overshoot.observe(structure, change, innovation) {
                self.curb_inertias(nominal, tick - 1, scratch);
            }
            for _ in 0..self.gate.measured_steps {
                let advice = self.watch_contact(nominal, tick - 1, scratch);
                self.adapt(advice, nominal, tick - 1, scratch);
            }
        }
        // Measurements that follow the model exactly have not drifted, though the model lets a foot land at any height.
        if !self.gate.is_in_doubt() && self.gate.mistrust() > 0.0 {
            self.follow_drift(nominal, tick, planned, scratch);
        }
        state.copy_from_slice(&self.gate.state);
        add_scaled(&mut state[..self.drift.len()], -1.0, &self.drift);
    }

    /// The same for a measurement between ticks, from which it learns nothing.
    pub fn screen(&mut self, nominal: &Model<'_>, now: f64, state: &mut [f64], scratch: &mut Scratch) {
        let (believed, delay) = belief(self.adaptation.as_ref().map(|own| &own.estimator), nominal, self.delay);
        let last = self.gate.tick().map_or(now, |tick| tick as f64);
        self.gate.screen(nominal.problem.space(), now - last, state, |predicted| {
            self.history.carry(&believed, last, [now - last, delay], predicted, scratch);
        });
        add_scaled(&mut state[..self.drift.len()], -1.0, &self.drift);
    }

    /// Shows the contact watch the outside force in the step from `tick`.
    fn watch_contact(&mut self, nominal: &Model<'_>, tick: usize, scratch: &mut Scratch) -> Advice {
        let Some(contact) = &mut self.contact else { return Advice::Learn };
        let (problem, Gate { before, evidence: state, .. }) = (nominal.problem, &self.gate);
        let mut force_under = |estimator: Option<&Estimator>| {
            let (model, delay) = belief(estimator, nominal, self.delay);
            scratch.with_buffer(state.len() + problem.space().tangent_dim(), |buffer, scratch| {
                let (predicted, surplus) = buffer.split_at_mut(state.len());
                predicted.copy_from_slice(before);
                self.history.carry(&model, tick as f64, [1.0, delay], predicted, scratch);
                problem.space().difference(predicted, state, surplus);
                surplus.iter_mut().for_each(|part| *part /= problem.time_step());
                contact.observer.estimate(&model.knot(model.position_of(tick as f64), before, &[]), surplus, scratch)
            })
        };
        let seen = force_under(self.adaptation.as_ref().map(|own| &own.trusted));
        let unexplained = self.adaptation.as_ref().map_or(seen, |own| force_under(Some(&own.estimator)));
        if self.adaptation.as_ref().is_some_and(|own| own.is_newly_trusted) {
            let of_nominal = force_under(None);
            contact.weigh(of_nominal.force, seen.force);
        }
        let is_holding =
            nominal.waits_at.is_some() || nominal.position_of(tick as f64) >= (problem.horizon() + nominal.lag) as f64;
        contact.observe(seen, unexplained.force, is_holding)
    }

    fn adapt(&mut self, advice: Advice, nominal: &Model<'_>, tick: usize, scratch: &mut Scratch) {
        let is_free = self.contact.as_ref().is_none_or(ContactWatch::moves_freely);
        let Some(Adaptation { estimator, trusted, is_newly_trusted, .. }) = &mut self.adaptation else { return };
        *is_newly_trusted = advice == Advice::Trust;
        if matches!(advice, Advice::Learn | Advice::Trust) {
            estimator.learn(
                nominal,
                &self.history,
                tick,
                [&self.gate.before, &self.gate.evidence],
                is_free && self.gate.is_moving && self.gate.measured_steps == 1,
                scratch,
            );
        }
        match advice {
            Advice::Trust => trusted.copy_from(estimator, true),
            Advice::Revert => estimator.copy_from(trusted, true),
            Advice::Learn | Advice::Wait => {}
        }
    }

    /// Lowers the inertias that explain an overshoot in the step from `tick`. No advice of the contact watch undoes that.
    fn curb_inertias(&mut self, nominal: &Model<'_>, tick: usize, scratch: &mut Scratch) {
        let Some(Adaptation { estimator, trusted, .. }) = &mut self.adaptation else { return };
        for estimator in [estimator, trusted] {
            estimator.curb(nominal, &self.history, tick, [&self.gate.before, &self.gate.evidence], scratch);
        }
    }

    /// Leg odometry: the feet that stand show how far the measurements have drifted.
    fn follow_drift(&mut self, nominal: &Model<'_>, tick: usize, planned: &[f64], scratch: &mut Scratch) {
        if self.drift.is_empty() {
            return;
        }
        scratch.with_buffer(2 * self.drift.len(), |buffer, scratch| {
            let (corrected, error) = buffer.split_at_mut(self.drift.len());
            corrected.copy_from_slice(&self.gate.state);
            add_scaled(corrected, -1.0, &self.drift);
            let at = nominal.knot(nominal.position_of(tick as f64), corrected, &[]);
            nominal.problem.dynamics().odometry_error(&at, planned, error, scratch);
            add_scaled(&mut self.drift, (ODOMETRY_RATE * nominal.problem.time_step()).min(1.0), error);
        });
    }

    /// Carries a measured state forward to when a control that is sent now will act.
    pub fn predict(&self, nominal: &Model<'_>, now: f64, state: &mut [f64], scratch: &mut Scratch) {
        let (believed, delay) = belief(self.adaptation.as_ref().map(|own| &own.estimator), nominal, self.delay);
        let (space, dt) = (nominal.problem.space(), nominal.problem.time_step());
        scratch.with_buffer(state.len() + space.tangent_dim(), |buffer, scratch| {
            let (measured, step) = buffer.split_at_mut(state.len());
            measured.copy_from_slice(state);
            self.history.carry(&believed, now, [delay, delay], state, scratch);
            if delay > 0.0 {
                self.ringing.temper((space, &self.gate.structure), delay * dt, measured, state, step);
            }
        });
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
        if let Some(Adaptation { estimator, canceller, .. }) = &mut self.adaptation {
            canceller.prepare([nominal, &estimator.believed(nominal)], position, state, planned, scratch);
        }
        self.burden.add_to(self.adaptation.as_ref().map_or(&[], |adaptation| adaptation.canceller.offset()));
    }

    /// The model for the short problem and the hold.
    pub fn adapted<'a>(&'a self, nominal: &Model<'a>) -> Model<'a> {
        Model { offset: self.adaptation.as_ref().map_or(&[], |adaptation| adaptation.canceller.offset()), ..*nominal }
    }

    /// The model for the supervisor. `resists` says that the robot is not to give way to an obstruction.
    pub fn burdened<'a>(&'a self, nominal: &Model<'a>, resists: bool) -> Model<'a> {
        let bears = |contact: &ContactWatch| if contact.is_wary() { resists } else { contact.is_loaded() };
        match self.burden.offset() {
            Some(offset) if self.contact.as_ref().is_some_and(bears) => Model { offset, ..*nominal },
            _ => self.adapted(nominal),
        }
    }

    /// The control bounds for that model.
    pub fn bounds<'a>(&'a self, problem: &'a Problem) -> Option<&'a Bounds> {
        self.adaptation.as_ref().map_or(problem.control_bounds(), |adaptation| adaptation.canceller.bounds())
    }

    /// Turns a control for that model into one for the robot, within its bounds and its rate, and notes it as sent.
    pub fn send(
        &mut self,
        nominal: &Model<'_>,
        now: f64,
        state: &[f64],
        control: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        if let Some(Adaptation { estimator, canceller, .. }) = &mut self.adaptation {
            let position = now + self.delay - nominal.problem.start_tick() as f64;
            canceller.correct([nominal, &estimator.believed(nominal)], position, state, control, scratch);
        }
        scratch.take_failure()?;
        limit_accelerations(nominal.problem, &self.gate.structure.limits, state, control);
        self.slew.limit(nominal.problem, now, state, control, scratch);
        if let Some(bounds) = nominal.problem.control_bounds() {
            bounds.clamp(control);
        }
        self.slew.amend(control);
        self.history.record(now, control);
        Ok(())
    }

    /// Whether the limit on its rate has kept that control far from the one that was wanted.
    pub fn is_rate_limited(&self) -> bool {
        self.slew.is_far_behind
    }

    /// Replaces the control that was last noted as sent.
    pub fn amend(&mut self, control: &[f64]) {
        self.slew.amend(control);
        self.history.amend(control);
    }
}

/// What the observer has to say against simply following the plan.
#[derive(Clone, Copy)]
pub(crate) struct Concerns {
    /// The state is a prediction, and has been one for too long to go on by.
    pub is_in_doubt: bool,
    pub is_lost: bool,
    pub is_obstructed: bool,
    /// The robot is to go slowly, as when it is obstructed or has just been, and its estimates may be far off.
    pub is_wary: bool,
    /// The share of the task's control that keeps an outside force within its limit.
    pub authority: f64,
    /// The rate of the plan's clock that does so, from -1 to 1.
    pub pace: f64,
    /// That force may be a weight, to which the robot must not give way.
    pub may_bear_weight: bool,
    /// From 0 to 1: how much of a real robot's errors to allow for.
    pub mistrust: f64,
}
