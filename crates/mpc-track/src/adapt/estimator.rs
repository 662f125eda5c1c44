//! Estimates a robot's uncertain parameters, an offset and the delay, from one measured step after another.

use std::ops::Range;
use std::sync::Arc;

use ocp_core::validate::ensure_positive;
use ocp_core::{Balance, Parameters, Problem, Result, Scratch};
use ocp_linalg::dot;

use super::filter::Filter;
use super::prior::Prior;
use crate::history::History;
use crate::model::Model;
use crate::small::Rows;
use crate::structure::Structure;

/// For a robot with no balance of its own, in the state's units per second: the noise of a step, and the offset's
/// spread and its drift in a second.
const STEP_NOISE: f64 = 0.25;
const OFFSET_SPREAD: f64 = 0.5;
const OFFSET_DRIFT: f64 = 0.1;
/// No offset is larger than both gravity and the fastest change in the plan.
const MOST_OFFSET: f64 = 9.81;
/// In steps: how far the delay may be from what we were told, and the most that we believe.
const DELAY_SPREAD: f64 = 0.3;
pub(crate) const MOST_DELAY_ERROR: f64 = 1.0;
/// Of a parameter's spread, for finite differences.
const NUDGE: f64 = 1e-5;

/// One of the robot's parameters, and its place among the filter's values.
#[derive(Clone)]
struct Entry {
    name: String,
    place: Range<usize>,
    is_estimated: bool,
}

/// The filter's values are the robot's parameters, then any offset, and last the delay in steps.
#[derive(Clone)]
pub(crate) struct Estimator {
    balance: Option<Arc<dyn Balance>>,
    entries: Vec<Entry>,
    nudges: Vec<f64>,
    offset_place: Range<usize>,
    filter: Filter,
    /// The problem's parameters, with the estimates among them.
    parameters: Parameters,
    /// The offset over one step, and the delay in seconds.
    step_offset: Vec<f64>,
    delay_seconds: [f64; 1],
    dt: f64,
    room: Room,
}

#[derive(Clone)]
struct Room {
    control: Vec<f64>,
    control_by_delay: Vec<f64>,
    expected: Vec<f64>,
    misfit: Vec<f64>,
    /// For the parameters and then the control.
    jacobian: Rows,
    /// As much of it as counts as evidence.
    trusted_jacobian: Rows,
    /// The same two for the filter's values.
    slopes: Rows,
    trusted_slopes: Rows,
}

impl Estimator {
    /// `delay` is in steps.
    pub fn new(problem: &Problem, structure: &Structure, delay: f64) -> Result<Self> {
        let (dt, n, m) = (problem.time_step(), problem.space().tangent_dim(), problem.control_dim());
        let (mut parameters, mut priors, mut entries) = (problem.parameters().clone(), Vec::new(), Vec::new());
        for uncertain in problem.dynamics().uncertain_parameters() {
            let declared = problem.parameters().get(&uncertain.name);
            if declared.is_none() {
                parameters.declare(&uncertain.name, &uncertain.nominal)?;
            }
            let first = priors.len();
            for (i, &value) in declared.unwrap_or(&uncertain.nominal).iter().enumerate() {
                let (lower, upper) = (uncertain.bounds.lower()[i].min(value), uncertain.bounds.upper()[i].max(value));
                priors.push(Prior { value, std_dev: uncertain.std_dev[i], drift: uncertain.drift[i], lower, upper });
            }
            let is_estimated = uncertain.std_dev.iter().any(|std_dev| *std_dev > 0.0);
            entries.push(Entry { name: uncertain.name, place: first..priors.len(), is_estimated });
        }
        let nudges: Vec<f64> = priors.iter().map(|prior| NUDGE * prior.std_dev).collect();

        let balance = problem.dynamics().balance();
        let noise = balance.as_ref().map_or(vec![STEP_NOISE * dt; n], |balance| balance.noise());
        noise.iter().try_for_each(|std_dev| ensure_positive("the noise of the robot's balance", *std_dev))?;
        let offset_place = priors.len()..priors.len() + if balance.is_some() { 0 } else { n };
        for top_rate in &structure.top_rate[..offset_place.len()] {
            let most = MOST_OFFSET.max(*top_rate);
            priors.push(Prior { value: 0.0, std_dev: OFFSET_SPREAD, drift: OFFSET_DRIFT, lower: -most, upper: most });
        }
        let (lower, upper) = ((delay - MOST_DELAY_ERROR).max(0.0), delay + MOST_DELAY_ERROR);
        priors.push(Prior { value: delay, std_dev: DELAY_SPREAD, drift: 0.0, lower, upper });

        let jacobian = Rows::zeros(noise.len(), nudges.len() + m);
        let room = Room {
            control: vec![0.0; m],
            control_by_delay: vec![0.0; m],
            expected: problem.initial_state().to_vec(),
            misfit: vec![0.0; noise.len()],
            trusted_jacobian: jacobian.clone(),
            jacobian,
            slopes: Rows::zeros(noise.len(), priors.len()),
            trusted_slopes: Rows::zeros(noise.len(), priors.len()),
        };
        Ok(Self {
            balance,
            entries,
            nudges,
            step_offset: vec![0.0; offset_place.len()],
            offset_place,
            filter: Filter::new(priors, &noise, dt),
            parameters,
            delay_seconds: [delay * dt],
            dt,
            room,
        })
    }

    /// The robot as it is believed to be.
    pub fn believed<'a>(&'a self, nominal: &Model<'a>) -> Model<'a> {
        Model { parameters: &self.parameters, offset: &self.step_offset, ..*nominal }
    }

    /// In steps.
    pub fn delay(&self) -> f64 {
        self.filter.values[self.offset_place.end]
    }

    pub fn estimates(&self) -> impl Iterator<Item = (&str, &[f64])> {
        let estimated = self.entries.iter().filter(|entry| entry.is_estimated);
        let own = estimated.map(|entry| (entry.name.as_str(), &self.filter.values[entry.place.clone()]));
        let offset = self.balance.is_none().then(|| ("offset", &self.filter.values[self.offset_place.clone()]));
        own.chain(offset).chain([("delay", &self.delay_seconds[..])])
    }

    /// Follows a change to one of the problem's parameters. If that is estimated, the estimate goes on from there.
    pub fn set_parameter(&mut self, name: &str, values: &[f64]) -> Result<()> {
        self.parameters.set(name, values)?;
        if let Some(entry) = self.entries.iter().find(|entry| entry.name == name) {
            self.filter.values[entry.place.clone()].copy_from_slice(values);
        }
        Ok(())
    }

    /// Takes over what another has learnt of the same robot. The delay stays, if the two were told different ones.
    pub fn copy_from(&mut self, other: &Self, is_same_delay: bool) {
        let has_same_names = self.entries.iter().zip(&other.entries).all(|(own, twin)| own.name == twin.name);
        if !(has_same_names && self.filter.has_the_sizes_of(&other.filter)) {
            return;
        }
        let own_delay = self.delay();
        self.filter.copy_from(&other.filter);
        if !is_same_delay {
            self.filter.values[self.offset_place.end] = own_delay;
        }
        self.publish();
    }

    /// Learns from the measured step from `tick`. Only free motion tells of the robot's constants.
    pub fn learn(
        &mut self,
        nominal: &Model<'_>,
        history: &History,
        tick: usize,
        step: [&[f64]; 2],
        moves_freely: bool,
        scratch: &mut Scratch,
    ) {
        self.compare(nominal, history, tick, step, scratch);
        if !scratch.has_failed() {
            self.filter.update(&self.room.misfit, &mut self.room.trusted_slopes, &self.room.slopes, moves_freely);
            self.publish();
        }
    }

    /// For a step in which the robot was far lighter than believed. A force that passes for a payload makes it so, and to
    /// cancel an inertia that is not there multiplies every gain.
    pub fn curb(
        &mut self,
        nominal: &Model<'_>,
        history: &History,
        tick: usize,
        step: [&[f64]; 2],
        scratch: &mut Scratch,
    ) {
        self.compare(nominal, history, tick, step, scratch);
        if !scratch.has_failed() {
            self.filter.lower_ceilings(&self.room.misfit, &self.room.trusted_slopes, &self.room.slopes);
            self.publish();
        }
    }

    fn publish(&mut self) {
        for entry in &self.entries {
            // The filter keeps its values finite, and the sizes were checked at set-up.
            self.parameters.set(&entry.name, &self.filter.values[entry.place.clone()]).ok();
        }
        for (step, rate) in self.step_offset.iter_mut().zip(&self.filter.values[self.offset_place.clone()]) {
            *step = rate * self.dt;
        }
        self.delay_seconds = [self.delay() * self.dt];
    }

    /// Sets the misfit of the step from `tick`, and its slopes.
    pub fn compare(
        &mut self,
        nominal: &Model<'_>,
        history: &History,
        tick: usize,
        [state, next]: [&[f64]; 2],
        scratch: &mut Scratch,
    ) {
        let position = nominal.position_of(tick as f64);
        self.find_control(history, tick as f64 - self.delay());
        let believed = Model { parameters: &self.parameters, offset: &self.step_offset, ..*nominal };
        believed.step(position, state, &self.room.control, &mut self.room.expected, scratch);
        match &self.balance {
            Some(balance) => self.room.weigh(&**balance, &believed, position, state, next, scratch),
            None => self.compare_states(nominal, position, [state, next], scratch),
        }
        let Room { jacobian, trusted_jacobian, slopes, trusted_slopes, control_by_delay, misfit, .. } = &mut self.room;
        let trusted_jacobian = if self.balance.is_some() { &*trusted_jacobian } else { &*jacobian };
        for (jacobian, slopes) in [(&*jacobian, slopes), (trusted_jacobian, trusted_slopes)] {
            for row in 0..misfit.len() {
                let (by_parameters, by_control) = jacobian.row(row).split_at(self.nudges.len());
                let slopes = slopes.row_mut(row);
                slopes[..by_parameters.len()].copy_from_slice(by_parameters);
                if self.balance.is_none() {
                    slopes[self.offset_place.start + row] = self.dt;
                }
                slopes[self.offset_place.end] = dot(by_control, control_by_delay);
            }
        }
    }

    /// The mean control over the step whose controls were sent from `sent` on, and its slope for the delay.
    fn find_control(&mut self, history: &History, sent: f64) {
        /// In steps. The mean has a kink at each tick, so the slope is taken over some width.
        const HALF_WIDTH: f64 = 0.1;
        let Room { control, control_by_delay, .. } = &mut self.room;
        history.mean(sent + HALF_WIDTH, 1.0, control);
        history.mean(sent - HALF_WIDTH, 1.0, control_by_delay);
        for (slope, later) in control_by_delay.iter_mut().zip(&*control) {
            *slope = (*slope - later) / (2.0 * HALF_WIDTH);
        }
        history.mean(sent, 1.0, control);
    }

    /// The misfit is where the model leads, less where the robot went.
    fn compare_states(
        &mut self,
        nominal: &Model<'_>,
        position: f64,
        [state, next]: [&[f64]; 2],
        scratch: &mut Scratch,
    ) {
        let (space, n, m) = (nominal.problem.space(), self.room.misfit.len(), self.room.control.len());
        let Room { control, expected, misfit, jacobian, .. } = &mut self.room;
        space.difference(next, expected, misfit);
        let mut jacobian = jacobian.cleared(n);
        scratch.with_buffer(n * (n + m), |entries, scratch| {
            let mut by_all = faer::MatMut::from_column_major_slice_mut(entries, n, n + m);
            let believed = Model { parameters: &self.parameters, offset: &self.step_offset, ..*nominal };
            believed.linearize(position, state, control, by_all.as_mut(), scratch);
            jacobian.as_mut().subcols_mut(self.nudges.len(), m).copy_from(by_all.subcols(n, m));
        });
        for entry in &self.entries {
            let values = &self.filter.values[entry.place.clone()];
            scratch.with_buffer(values.len() + next.len() + n, |buffer, scratch| {
                let (nudged, buffer) = buffer.split_at_mut(values.len());
                let (moved, change) = buffer.split_at_mut(next.len());
                for (i, column) in entry.place.clone().enumerate().filter(|(_, column)| self.nudges[*column] > 0.0) {
                    nudged.copy_from_slice(values);
                    nudged[i] += self.nudges[column];
                    self.parameters.set(&entry.name, nudged).ok();
                    let model = Model { parameters: &self.parameters, offset: &self.step_offset, ..*nominal };
                    model.step(position, state, control, moved, scratch);
                    space.difference(expected, moved, change);
                    (0..n).for_each(|row| jacobian[(row, column)] = change[row] / self.nudges[column]);
                }
            });
            self.parameters.set(&entry.name, values).ok();
        }
    }
}

impl Room {
    /// The misfit is the robot's balance. Its slopes depend on the measured motion, so a push would pass for evidence
    /// about inertias. A trusted slope is therefore no larger than it would be for the motion that the control explains.
    fn weigh(
        &mut self,
        balance: &dyn Balance,
        believed: &Model<'_>,
        position: f64,
        state: &[f64],
        next: &[f64],
        scratch: &mut Scratch,
    ) {
        let (at, rows) = (believed.knot(position, state, &self.control), self.misfit.len());
        balance.evaluate(&at, &self.expected, &mut self.misfit, self.trusted_jacobian.cleared(rows), scratch);
        balance.evaluate(&at, next, &mut self.misfit, self.jacobian.cleared(rows), scratch);
        for (explained, measured) in self.trusted_jacobian.numbers_mut().iter_mut().zip(self.jacobian.numbers()) {
            *explained = measured.max(explained.min(0.0)).min(explained.max(0.0));
        }
    }
}
