//! The backtracking line search, with second-order corrections (Wächter and Biegler, 2006, sections 2.3 and 2.4).

use ocp_core::{Result, Scratch};
use ocp_linalg::{add_scaled, larger, sum_of, write_each};

use super::direction::{Direction, Newton};
use super::filter::{Filter, Origin};
use super::kkt::Kkt;
use super::layout::{Layout, make_room, refill};
use super::point::{Point, Program};
use super::state::{self, Measures, State};
use crate::Cancel;

/// Restoration gains more than a step of less than this share.
const SHORTEST_STEP: f64 = 1e-3;
/// The sum of the scaled gaps that a step may open, unless it closes twice as much.
const NONLINEARITY: f64 = 0.3;
/// The slack of a pair that has come within reach is its room, or at least this share of the empty slot's.
const NEW_PAIR: f64 = 0.1;
const MOST_CORRECTIONS: usize = 4;
/// A correction that leaves more than this share of the violation is the last.
const CORRECTION_PROGRESS: f64 = 0.99;
/// A dual stays within this factor of the barrier's own.
const DUAL_RANGE: f64 = 1e10;

/// What a search reads.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub program: Program<'a>,
    pub newton: Newton<'a>,
    pub shift: f64,
    pub residuals: &'a [f64],
    pub origin: Origin,
    pub cancel: &'a Cancel,
}

#[derive(Clone, Debug, Default)]
pub(super) struct LineSearch {
    pub direction: Direction,
    corrected: Direction,
    pub trial: Point,
    slacks: Vec<f64>,
    duals: Vec<f64>,
    residuals: Vec<f64>,
    /// What a corrected step should remove.
    accumulated: Vec<f64>,
}

impl LineSearch {
    pub fn reserve(&mut self, layout: &Layout, point: &Point) {
        self.trial.copy_from(point);
        self.direction.reserve(layout);
        self.corrected.reserve(layout);
        refill(&mut self.slacks, layout.inequalities().len(), 0.0);
        refill(&mut self.duals, layout.inequalities().len(), 0.0);
        make_room(&mut self.residuals, layout.equations());
        make_room(&mut self.accumulated, layout.equations());
    }

    /// Takes the longest step along the direction that the filter accepts, and returns its length. None if there is none.
    pub fn run(
        &mut self,
        search: Search<'_>,
        state: &mut State,
        filter: &mut Filter,
        kkt: &mut Kkt,
        scratch: &mut Scratch,
    ) -> Result<Option<f64>> {
        let (origin, longest) = (search.origin, self.direction.longest_primal(state));
        let (mut length, shortest) =
            (longest, filter.shortest_length(origin).max(if state.is_restoring() { 0.0 } else { SHORTEST_STEP }));
        while length >= shortest && search.cancel.verdict().is_none() {
            let trial = self.try_step(search.program, state, length, scratch)?;
            if let Some(trial) = trial.filter(|_| state.is_restoring() || self.is_nearly_linear(search, state, length))
            {
                if filter.accepts(origin, length, trial) {
                    self.accept(state, length);
                    return Ok(Some(length));
                }
                let may_be_curved =
                    !state.is_restoring() && length == longest && trial.violation >= origin.measures.violation;
                if may_be_curved && let Some(length) = self.correct(search, state, filter, kkt, length, scratch)? {
                    return Ok(Some(length));
                }
            }
            length *= 0.5;
        }
        Ok(None)
    }

    /// Whether the trial's gaps are near to those that the linearised dynamics foresaw. The filter alone would take a lower cost
    /// from any distance, and so leave the guess for a worse optimum.
    fn is_nearly_linear(&self, search: Search<'_>, state: &State, length: f64) -> bool {
        let gaps = &self.residuals[..search.program.layout.first_side()];
        let surprise = sum_of([gaps, search.residuals, &state.scales.equations], |[gap, before, scale]| {
            (gap - (1.0 - length) * before).abs() / scale
        });
        let promised = length * search.origin.measures.violation;
        surprise <= NONLINEARITY.max(0.5 * promised)
    }

    /// Takes the longest step unjudged, where noise hides what it gains. None if a model is not finite there.
    pub fn force(&mut self, program: Program<'_>, state: &mut State, scratch: &mut Scratch) -> Result<Option<f64>> {
        let length = self.direction.longest_primal(state);
        let trial = self.try_step(program, state, length, scratch)?;
        Ok(trial.map(|_| self.accept(state, length)).map(|()| length))
    }

    /// Tries steps that also remove the violation which the curvature of the constraints left in the last trial.
    fn correct(
        &mut self,
        search: Search<'_>,
        state: &mut State,
        filter: &mut Filter,
        kkt: &mut Kkt,
        first_length: f64,
        scratch: &mut Scratch,
    ) -> Result<Option<f64>> {
        self.accumulated.clear();
        self.accumulated.extend_from_slice(search.residuals);
        let (mut length, mut violation) = (first_length, state.violation(&self.residuals));
        // The corrected direction stands in for the plain one while it is tried.
        std::mem::swap(&mut self.direction, &mut self.corrected);
        for _ in 0..MOST_CORRECTIONS {
            self.accumulated.iter_mut().for_each(|residual| *residual *= length);
            add_scaled(&mut self.accumulated, 1.0, &self.residuals);
            if !search.newton.solve(state, &self.accumulated, search.shift, kkt)? {
                break;
            }
            self.direction.take(search.program.layout, state, kkt);
            length = self.direction.longest_primal(state);
            let Some(trial) = self.try_step(search.program, state, length, scratch)? else { break };
            if filter.accepts(search.origin, first_length, trial) {
                self.accept(state, length);
                return Ok(Some(length));
            }
            if trial.violation > CORRECTION_PROGRESS * violation {
                break;
            }
            violation = trial.violation;
        }
        std::mem::swap(&mut self.direction, &mut self.corrected);
        Ok(None)
    }

    /// None where a model is not finite.
    fn try_step(
        &mut self,
        program: Program<'_>,
        state: &State,
        length: f64,
        scratch: &mut Scratch,
    ) -> Result<Option<Measures>> {
        self.trial.place_along(program, &state.point, &self.direction.step, length, scratch);
        if !self.trial.is_finite(program, scratch)? {
            return Ok(None);
        }
        let layout = program.layout;
        let (steps, values) = (&self.direction.of_slacks, &self.trial.equations[layout.inequalities()]);
        // A row that has more room than its slack says loses nothing by taking it (Byrd, Hribar and Nocedal, 1999).
        write_each(&mut self.slacks, [&state.slacks, steps, values], |[slack, step, value]| {
            larger(slack + length * step, -value)
        });
        for (i, equation) in layout.inequalities().enumerate().take_while(|_| layout.pairs.slots > 0) {
            if layout.slot_of(equation).is_some_and(|slot| self.trial.slots[slot].is_new) {
                self.slacks[i] = (NEW_PAIR * (state.slacks[i] + length * steps[i])).max(-values[i]);
            }
        }
        state::residuals(layout, &self.trial, &self.slacks, &mut self.residuals);
        let trial = state.measures(layout, &self.trial, &self.slacks, &self.residuals);
        Ok(Some(trial).filter(|trial| trial.objective.is_finite()))
    }

    /// Makes the trial the iterate. The duals take the longest step that keeps them positive.
    fn accept(&mut self, state: &mut State, length: f64) {
        let (dual_length, barrier) = (self.direction.longest_dual(state), state.barrier);
        write_each(&mut self.duals, [&state.duals, &self.direction.of_duals, &self.slacks], |[dual, step, slack]| {
            let central = barrier / slack;
            (dual + dual_length * step).max(central / DUAL_RANGE).min(central * DUAL_RANGE)
        });
        add_scaled(&mut state.multipliers, length, &self.direction.changes);
        std::mem::swap(&mut state.slacks, &mut self.slacks);
        std::mem::swap(&mut state.duals, &mut self.duals);
        std::mem::swap(&mut state.point, &mut self.trial);
    }
}
