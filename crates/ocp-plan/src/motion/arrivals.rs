//! The first stage: the way out of the start, and the postures at which the motion can end.

use std::f64::consts::TAU;

use ocp_core::{Approach, Error, Problem};
use ocp_linalg::max_abs;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::inverse::{Inverse, Objection};
use super::statement::{Aim, Statement};
use super::straight::{Leg, Line};
use crate::Cause;
use crate::descent::{REACHED, Wish};
use crate::ends::{FAR_OUTSIDE, far_outside, in_collision};
use crate::failure::Result;
use crate::task::State;
use crate::turns::ways_round;

/// The descents of the inverse kinematics, in all and for each goal of a set: when some posture has been found, and at most.
const ENOUGH_DESCENTS: [usize; 2] = [24, 4];
const MOST_DESCENTS: [usize; 2] = [500, 10];
/// Two postures are one if no joint differs by more.
const ALIKE: f64 = 0.3;

/// A way to end.
#[derive(Clone)]
pub(super) struct Arrival {
    /// The number of the goal that it meets.
    pub aim: usize,
    pub state: State,
    /// If not, the solver may move it, as far as the goal allows.
    pub is_pinned: bool,
    pub approach: Leg,
    /// With nothing in the way, from rest.
    pub least_time: f64,
}

impl Arrival {
    /// The same by each way round, the short one first.
    pub fn ways_round(&self, statement: &Statement) -> Vec<Self> {
        let shifted = |state: State| {
            let mut approach = self.approach.clone();
            for posture in &mut approach.postures {
                (0..posture.len()).for_each(|joint| posture[joint] += state[joint] - self.state[joint]);
            }
            let least_time = statement.limits.least_time(statement.start(), &state);
            Self { state, approach, least_time, ..*self }
        };
        ways_round(&*statement.space, &statement.axes, statement.start(), &self.state)
            .into_iter()
            .map(shifted)
            .collect()
    }
}

/// A posture that meets a goal, and will not do.
struct Miss {
    aim: usize,
    /// How many tests it passed, and by how much it failed the next.
    passed: usize,
    amount: f64,
    objection: Objection,
}

pub(super) struct Ends<'a> {
    statement: &'a Statement,
    inverse: Inverse<'a>,
    /// With the body as it is at the start.
    problem: Problem,
    random: ChaCha8Rng,
    descents: usize,
    best_miss: Option<Miss>,
    /// The goal that the last error was about.
    pub blamed: Option<usize>,
    /// The quickest first.
    pub arrivals: Vec<Arrival>,
}

impl<'a> Ends<'a> {
    pub fn new(statement: &'a Statement) -> Result<Self> {
        let (inverse, random) = (Inverse::new(statement), ChaCha8Rng::seed_from_u64(0));
        let problem = statement.still_problem(statement.body_at([statement.start()])?)?;
        Ok(Self {
            statement,
            inverse,
            problem,
            random,
            descents: 0,
            best_miss: None,
            blamed: None,
            arrivals: Vec::new(),
        })
    }

    /// Refuses a start that no motion could have, and returns the way out of it.
    pub fn retreat(&mut self) -> Result<Leg> {
        let (statement, start) = (self.statement, self.statement.start());
        let is_far_outside = |(value, [lower, upper]): (&f64, &[f64; 2])| {
            (lower - value).max(value - upper) > FAR_OUTSIDE * (upper - lower)
        };
        if start.iter().zip(&statement.full_limits.ranges).any(is_far_outside)
            && let Some(violation) = self.inverse.limit_violation(start)?
        {
            return Err(far_outside(violation));
        }
        if let Some(violation) = self.inverse.path_violation(start)? {
            let remedy = "start within that limit or ease it, and for a torque lighten the payload";
            return Err(Cause::StartOutsideLimit { violation, remedy });
        }
        if let Some(approach) = self.collision(&self.problem, statement.request.start_tick, start)?
            && approach.clearance < -statement.request.options.start_overlap
        {
            return Err(in_collision("start", approach));
        }
        let (line, positions) = (Line::retreat(statement, start)?, &start[..statement.joints()]);
        match Leg::follow(line, positions, statement, &mut self.inverse, &self.problem)? {
            Ok(leg) => Ok(leg),
            Err((_, objection)) => Err(objection.into_cause()?),
        }
    }

    /// That of a problem's body with any obstacle, as they are at a tick.
    fn collision(&self, problem: &Problem, tick: usize, state: &[f64]) -> Result<Option<Approach>> {
        let all = problem.with_obstacles(&self.statement.cell.obstacles)?.restarted(tick, state)?;
        let Some(avoidance) = all.avoidances().first() else { return Ok(None) };
        Ok(avoidance.body.collision(&all.window(), 0, [state])?)
    }

    /// Drops each arrival on which an obstacle has come to stay, so many seconds after the start. It is an error if none is left.
    pub fn drop_the_occupied(&mut self, seconds: f64) -> Result<()> {
        /// In seconds: later than any motion ends.
        const FOR_GOOD: f64 = 3600.0;
        let (statement, mut blocked) = (self.statement, None);
        let tick =
            |seconds: f64| statement.request.start_tick + (seconds / statement.cell.dynamics.time_step()) as usize;
        for arrival in std::mem::take(&mut self.arrivals) {
            let resting = self.problem_at(&arrival.state)?;
            let after =
                |seconds| self.collision(resting.as_ref().unwrap_or(&self.problem), tick(seconds), &arrival.state);
            match after(seconds)?.and(after(seconds + FOR_GOOD)?) {
                Some(approach) => blocked = blocked.or(Some((arrival.aim, approach))),
                None => self.arrivals.push(arrival),
            }
        }
        let Some((aim, approach)) = blocked.filter(|_| self.arrivals.is_empty()) else { return Ok(()) };
        self.blamed = Some(aim);
        Err(in_collision("goal", approach))
    }

    /// Finds some arrivals, or says why there is none.
    pub fn find_arrivals(&mut self, is_cancelled: &dyn Fn() -> bool) -> Result<()> {
        let statement = self.statement;
        for (number, aim) in statement.aims.iter().enumerate() {
            if let Some(state) = &aim.state {
                self.try_state(number, aim, state)?;
            }
        }
        self.find_more(is_cancelled)?;
        match self.best_miss.take() {
            _ if !self.arrivals.is_empty() || is_cancelled() => Ok(()),
            Some(Miss { aim, objection, .. }) => {
                self.blamed = Some(aim);
                Err(objection.into_cause()?)
            }
            None => {
                self.blamed = Some(0);
                Err(Cause::OutOfReach { links: statement.aims[0].links.clone() })
            }
        }
    }

    /// Looks for further postures, from other seeds.
    pub fn find_more(&mut self, is_cancelled: &dyn Fn() -> bool) -> Result<()> {
        let free =
            Vec::from_iter((0..self.statement.aims.len()).filter(|aim| self.statement.aims[*aim].state.is_none()));
        let [enough, most] = [ENOUGH_DESCENTS, MOST_DESCENTS].map(|[in_all, each]| in_all.max(each * free.len()));
        for (count, aim) in free.iter().cycle().take(most).enumerate() {
            if (count >= enough && !self.arrivals.is_empty()) || is_cancelled() {
                break;
            }
            let seed = self.seed(self.descents / free.len());
            self.descents += 1;
            self.try_seed(*aim, seed)?;
        }
        self.arrivals.sort_by(|a, b| a.least_time.total_cmp(&b.least_time));
        Ok(())
    }

    /// The start, then places ever further from it, and soon any.
    fn seed(&mut self, number: usize) -> Vec<f64> {
        const WIDENING_SEEDS: f64 = 12.0;
        let (statement, spread) = (self.statement, (number as f64 / WIDENING_SEEDS).min(1.0));
        let draw = |joint: usize| {
            let (start, [lower, upper]) = (statement.start()[joint], self.statement.drawing_range(joint));
            start + spread * (lower + (upper - lower) * self.random.random::<f64>() - start)
        };
        (0..statement.joints()).map(draw).collect()
    }

    fn try_state(&mut self, number: usize, aim: &Aim, state: &[f64]) -> Result<()> {
        let (statement, mut state) = (self.statement, state.to_vec());
        // A limit that was typed with few digits may lie just beyond the true one.
        for (position, [lower, upper]) in state[..statement.joints()].iter_mut().zip(&statement.limits.ranges) {
            let within = position.clamp(*lower, *upper);
            if (within - *position).abs() <= aim.tolerance {
                *position = within;
            }
        }
        if aim.miss(statement, &state)? > aim.tolerance {
            Err(Error::invalid(
                "the goal",
                "its state does not put its links at their targets; give only one of the two",
            ))?;
        }
        let problem = self.problem_at(&state)?;
        self.admit(number, state, true, problem.as_ref().unwrap_or(&self.problem.clone()))
    }

    fn try_seed(&mut self, number: usize, mut posture: Vec<f64>) -> Result<()> {
        let (statement, errors) = (self.statement, &self.statement.aims[number].errors[..]);
        if !self.inverse.descend(&mut posture, Wish { errors, ..Wish::default() })? {
            return Ok(());
        }
        self.turn_toward_start(number, &mut posture)?;
        if self.is_known(number, &posture) {
            return Ok(());
        }
        let resting = self.problem_at(&statement.at_rest(&posture))?;
        let problem = resting.clone().unwrap_or_else(|| self.problem.clone());
        let mut clear = posture.clone();
        if self.inverse.descend_clear(&mut clear, errors, &problem)? {
            posture = clear;
        }
        let state = statement.at_rest(&posture);
        let resting = if resting.is_some() { self.problem_at(&state)? } else { None };
        // What stands on something, or is reached along a line, has its place once the posture is chosen.
        let is_pinned = resting.is_some() || statement.request.approach.is_some();
        self.admit(number, state, is_pinned, resting.as_ref().unwrap_or(&self.problem.clone()))
    }

    /// The problem with what the robot holds allowed to stand where a state puts it. None if that changes nothing.
    fn problem_at(&self, state: &[f64]) -> Result<Option<Problem>> {
        let (statement, Some(avoidance)) = (self.statement, self.problem.avoidances().first()) else { return Ok(None) };
        let resting = avoidance.body.resting(&statement.knot(state), avoidance.margin)?;
        resting.map(|body| statement.still_problem(Some(body))).transpose()
    }

    /// Takes a whole turn off each joint whose range allows it, if that is nearer to the start and still meets the goal.
    fn turn_toward_start(&self, number: usize, posture: &mut [f64]) -> Result<()> {
        let (statement, aim) = (self.statement, &self.statement.aims[number]);
        for joint in 0..posture.len() {
            let (old, [lower, upper]) = (posture[joint], statement.limits.ranges[joint]);
            let turned = old - TAU * ((old - statement.start()[joint]) / TAU).round();
            if turned != old && (lower..=upper).contains(&turned) {
                posture[joint] = turned;
                if aim.miss(statement, &statement.at_rest(posture))? > REACHED {
                    posture[joint] = old;
                }
            }
        }
        Ok(())
    }

    fn is_known(&self, aim: usize, posture: &[f64]) -> bool {
        let is_alike = |known: &Arrival| known.state.iter().zip(posture).all(|(a, b)| (a - b).abs() < ALIKE);
        self.arrivals.iter().any(|known| known.aim == aim && is_alike(known))
    }

    fn admit(&mut self, aim: usize, state: State, is_pinned: bool, problem: &Problem) -> Result<()> {
        let statement = self.statement;
        if let Some((amount, objection)) = self.inverse.objection(&state, problem)? {
            self.note_miss(Miss { aim, passed: 0, amount, objection });
            return Ok(());
        }
        let (line, posture) = (Line::approach(statement, &state)?, &state[..statement.joints()]);
        match Leg::follow(line, posture, statement, &mut self.inverse, problem)? {
            Ok(approach) => {
                let arrival = Arrival { aim, state, is_pinned, approach, least_time: 0.0 };
                self.arrivals.push(arrival.ways_round(statement).swap_remove(0));
            }
            Err((amount, objection)) => self.note_miss(Miss { aim, passed: 1, amount, objection }),
        }
        Ok(())
    }

    fn note_miss(&mut self, miss: Miss) {
        if self.best_miss.as_ref().is_none_or(|best| (miss.passed, -miss.amount) > (best.passed, -best.amount)) {
            self.best_miss = Some(miss);
        }
    }
}

impl Aim {
    /// The largest of its errors in a state, leaving aside any joints of its own [`state`](Self::state).
    pub fn miss(&self, statement: &Statement, state: &[f64]) -> Result<f64> {
        let at = statement.knot(state);
        self.errors.iter().try_fold(0f64, |most, error| Ok(most.max(max_abs(&error.at(&at)?))))
    }
}

impl Statement {
    /// A finite range from which to draw a joint's positions. One with no end is taken about the start.
    pub(super) fn drawing_range(&self, joint: usize) -> [f64; 2] {
        let (axis, [lower, upper]) = (&self.axes[joint], self.limits.ranges[joint]);
        let half_width = 0.5 * Some(axis.upper - axis.lower).filter(|width| width.is_finite()).unwrap_or(TAU);
        let middle = self.start()[joint].clamp(lower, upper);
        let is_bounded = upper - lower <= 2.0 * half_width;
        if is_bounded { [lower, upper] } else { [lower.max(middle - half_width), upper.min(middle + half_width)] }
    }
}
