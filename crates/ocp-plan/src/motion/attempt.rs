//! One try: a search for a route, and the shortest spline near it.

use std::sync::{Mutex, PoisonError};

use ocp_core::{Axis, Body, Bounds, Error, Scratch};
use ocp_search::Search;

use super::arrivals::Arrival;
use super::grid::{Grid, Route};
use super::inverse::Inverse;
use super::statement::Statement;
use super::straight::Leg;
use crate::descent::Wish;
use crate::failure::Result;
use crate::formulate;
use crate::spline::{self, Braking, Course, PathLimit, Solved, Spline};

/// In seconds. It keeps a motion that goes nowhere from vanishing.
const SHORTEST_STEP: f64 = 1e-4;
/// A link ends this near to its goal, in metres and in radians, or as near as its joints let it.
const END_WIDTH: f64 = 1e-5;
/// Each of a spline's intervals costs the solver memory and time.
const MOST_INTERVALS: usize = 20_000;
const MOST_REFITS: usize = 6;
/// The limits for braking hold this many times as long as a stop takes, since the solver shortens the step.
const BRAKING_SLACK: f64 = 2.0;

/// What a search has found.
pub(super) struct Found {
    pub arrival: Arrival,
    pub route: Route,
}

pub(super) struct Attempt<'a> {
    pub statement: &'a Statement,
    pub retreat: &'a Leg,
    pub number: usize,
    /// How deep the search may cut into obstacles, as a share of a usual sphere's radius.
    pub dilation: f64,
}

impl Attempt<'_> {
    /// A route to any of some arrivals, with so many rounds of search. None if it finds none.
    pub fn search(
        &self,
        arrivals: &[Arrival],
        rounds: usize,
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Option<Found>> {
        let statement = self.statement;
        let ends = [statement.start()].into_iter().chain(arrivals.iter().map(|arrival| &arrival.state[..]));
        // With no shape, there is still a way to find within the path limits.
        let nothing = || Body::new().sphere(crate::ends::Fixed([0.0; 3]), 0.0);
        let body = statement.body_at(ends)?.unwrap_or_else(nothing);
        let problem = statement.still_problem(None)?;
        let mut from = statement.at_rest(self.retreat.far_end());
        let stop = statement.at_rest(&self.stopping_place());
        let mut at = statement.knot(&from);
        at.obstacles = problem.obstacles();
        let brakes_first = stop != from && body.is_way_clear(&at, &stop, 0.0, &mut Scratch::new());
        if brakes_first {
            from = stop;
        }

        let inverse = Mutex::new(Inverse::new(statement));
        let project = |place: &mut [f64]| {
            let mut inverse = inverse.lock().unwrap_or_else(PoisonError::into_inner);
            inverse.descend(place, Wish { limits: &statement.path_limits, ..Wish::default() }).is_ok()
                && matches!(inverse.path_violation(&statement.at_rest(place)), Ok(None))
        };
        let goals = Vec::from_iter(arrivals.iter().map(|arrival| statement.at_rest(arrival.approach.far_end())));
        let mut search = Search::new(&problem, &body, statement.margin(), self.axes(&from, &goals))?;
        search = search.seed(self.number as u64).effort(rounds).dilated(self.dilation).until(is_cancelled);
        if !statement.path_limits.is_empty() {
            search = search.within(&project);
        }
        let Some(path) = search.path(&from, &goals)? else { return Ok(None) };

        let arrival = arrivals[goals.iter().position(|goal| goal == path.goal()).unwrap_or_default()].clone();
        let before = brakes_first.then(|| self.retreat.far_end().to_vec());
        let free = before.into_iter().chain(path.corners().iter().cloned()).collect();
        let approach = arrival.approach.postures.iter().rev().cloned().collect();
        Ok(Some(Found { arrival, route: Route([self.retreat.postures.clone(), free, approach]) }))
    }

    /// Where a moving start comes to rest, if all joints brake together. With a retreat, that is the end of the retreat.
    fn stopping_place(&self) -> Vec<f64> {
        let (limits, start) = (&self.statement.limits, self.statement.start());
        if self.retreat.line.is_some() {
            return self.retreat.far_end().to_vec();
        }
        let (joints, half_time) = (limits.joints, 0.5 * self.stopping_time());
        let place = |joint: usize| {
            let [lower, upper] = limits.ranges[joint];
            (start[joint] + half_time * start[joints + joint]).clamp(lower, upper)
        };
        (0..joints).map(place).collect()
    }

    fn stopping_time(&self) -> f64 {
        let (limits, start) = (self.statement.braking_limits(), self.statement.start());
        (0..limits.joints).map(|joint| limits.time_to_stop(joint, start)).fold(0.0, f64::max)
    }

    /// Each with a finite range that holds the ends, and the speed that its joint reaches over such a way.
    fn axes(&self, from: &[f64], goals: &[Vec<f64>]) -> Vec<Axis> {
        /// As a share of a joint's range.
        const LEAST_EXCURSION: f64 = 0.25;
        let (statement, limits) = (self.statement, &self.statement.limits);
        let duration = goals.iter().map(|goal| limits.least_time(from, goal)).fold(0.0, f64::max);
        let axis = |joint: usize| {
            let [lower, upper] = statement.drawing_range(joint);
            let of_goals = goals.iter().map(|goal| goal[joint]);
            let (least, most) = of_goals.fold((from[joint], from[joint]), |(a, b), end| (a.min(end), b.max(end)));
            let speed = self.speed(joint);
            // The first search keeps to where a quick motion could go.
            let spare = (0.5 * (speed * duration - (most - least))).max(LEAST_EXCURSION * (upper - lower));
            let excursion = if self.number == 0 { spare } else { f64::INFINITY };
            let [lower, upper] = [lower.max(least - excursion).min(least), upper.min(most + excursion).max(most)];
            let mut axis = Axis::new(joint, lower, upper);
            axis.speed = speed;
            axis
        };
        (0..limits.joints).map(axis).collect()
    }

    /// A joint's mean speed over a third of its range.
    fn speed(&self, joint: usize) -> f64 {
        let [lower, upper] = self.statement.drawing_range(joint);
        let distance = ((upper - lower) / 3.0).max(END_WIDTH);
        distance / self.statement.limits.time_over(joint, distance)
    }

    /// The shortest spline near a route. Under a fixed duration, it is longer than that only if it must be.
    pub fn shorten(&self, found: &Found, goes_on: &mut dyn FnMut(f64, f64) -> bool) -> Result<Solved> {
        let (duration, own_step) = (self.statement.request.duration, self.statement.cell.dynamics.time_step());
        let fixed_steps = duration.map(|duration| formulate::horizon(duration, own_step)).transpose()?;
        let solved = self.shorten_in(found, fixed_steps, goes_on)?;
        if fixed_steps.is_none() || solved.spline.step == own_step {
            return Ok(solved);
        }
        // So few intervals, stretched, say little of how long the motion must be.
        let free = self.shorten_in(found, None, goes_on)?;
        let is_longer_than_asked = Some(free.spline.intervals()) > fixed_steps;
        Ok(if free.violation.is_none() && is_longer_than_asked { free } else { solved })
    }

    /// With so many intervals, or else as many as it needs.
    fn shorten_in(
        &self,
        found: &Found,
        fixed_steps: Option<usize>,
        goes_on: &mut dyn FnMut(f64, f64) -> bool,
    ) -> Result<Solved> {
        let (statement, route) = (self.statement, &found.route);
        let (own_step, mut times) = (statement.cell.dynamics.time_step(), route.times(&statement.limits));
        times[1] = times[1].max(SHORTEST_STEP) + self.stopping_time();
        let intervals = route.intervals(&statement.limits, self.stopping_time()).max(self.intervals_to_brake(times));
        let grid = Grid::of(times, fixed_steps.or(statement.request.steps).unwrap_or(intervals));
        let speeds = Vec::from_iter((0..statement.joints()).map(|joint| self.speed(joint)));
        let guess = route.spline(grid, self.patience() * times.iter().sum::<f64>() / grid.total() as f64, &speeds);
        self.shorten_on(&found.arrival, guess, (grid, times), fixed_steps.map(|_| own_step), goes_on)
    }

    /// The shortest spline near one that has this grid. `fixed` gives the number of intervals, and their least length.
    pub fn shorten_again(
        &self,
        arrival: &Arrival,
        spline: &Spline,
        grid: Grid,
        fixed: Option<(usize, f64)>,
        goes_on: &mut dyn FnMut(f64, f64) -> bool,
    ) -> Result<Solved> {
        let times = grid.0.map(|intervals| intervals as f64 * spline.step);
        let (guess, grid) = match fixed.filter(|(intervals, _)| *intervals != grid.total()) {
            Some((intervals, step)) => {
                (Grid::of(times, intervals).refit(spline, grid, step), Grid::of(times, intervals))
            }
            None => (spline.clone(), grid),
        };
        self.shorten_on(arrival, guess, (grid, times), fixed.map(|(_, step)| step), goes_on)
    }

    /// `times` are those of the grid's parts. With a `fixed_step`, the number of intervals stays, and none is shorter than that.
    fn shorten_on(
        &self,
        arrival: &Arrival,
        guess: Spline,
        (mut grid, mut times): (Grid, [f64; 3]),
        fixed_step: Option<f64>,
        goes_on: &mut dyn FnMut(f64, f64) -> bool,
    ) -> Result<Solved> {
        let statement = self.statement;
        let own_step = fixed_step.unwrap_or(statement.cell.dynamics.time_step());
        let mut solved = self.solve(arrival, guess, grid, fixed_step.unwrap_or(SHORTEST_STEP), goes_on)?;

        // The legs' shares were a guess, and the dynamics' own step takes another number of intervals.
        let has_legs = grid.0[0] + grid.0[2] > 0;
        for refit in 0..MOST_REFITS {
            let is_on_own_step = solved.spline.step == own_step;
            let needs_own_step = statement.keeps_step() && fixed_step.is_none() && !is_on_own_step;
            if solved.violation.is_some() || !(needs_own_step || (has_legs && refit == 0 && !is_on_own_step)) {
                break;
            }
            let mut total = grid.total();
            times[1] = solved.spline.step * grid.0[1] as f64;
            if needs_own_step {
                total =
                    ((solved.spline.duration() / own_step).ceil() as usize).max(if refit > 0 { total + 1 } else { 0 });
            }
            let (old, step) = (grid, solved.spline.duration() / total as f64);
            grid = Grid::of(times, total);
            let shortest_step = if statement.keeps_step() || fixed_step.is_some() { own_step } else { SHORTEST_STEP };
            let mut again = self.solve(arrival, grid.refit(&solved.spline, old, step), grid, shortest_step, goes_on)?;
            again.iterations += solved.iterations;
            if needs_own_step || (again.violation.is_none() && again.spline.duration() < solved.spline.duration()) {
                solved = again;
            }
        }
        Ok(solved)
    }

    /// A slowed motion is long beside a stop under the full limits, and that stop still needs some intervals of its own.
    fn intervals_to_brake(&self, times: [f64; 3]) -> usize {
        const IN_A_STOP: f64 = 4.0;
        const MOST: usize = 1000;
        let statement = self.statement;
        if statement.request.speed_scale == 1.0 || statement.limits.can_go_on_from(statement.start()) {
            return 0;
        }
        ((IN_A_STOP * times.iter().sum::<f64>() / self.stopping_time()) as usize).min(MOST)
    }

    /// A search does not see obstacles that move. Later attempts start slower, and so let them pass.
    fn patience(&self) -> f64 {
        let is_any_moving = self.statement.cell.obstacles.iter().any(|(_, obstacle)| !obstacle.is_still());
        if is_any_moving { 1.6f64.powi(self.number as i32) } else { 1.0 }
    }

    fn solve(
        &self,
        arrival: &Arrival,
        guess: Spline,
        grid: Grid,
        shortest_step: f64,
        goes_on: &mut dyn FnMut(f64, f64) -> bool,
    ) -> Result<Solved> {
        let (statement, steps) = (self.statement, grid.total());
        if steps > MOST_INTERVALS {
            let (what, remedy) = ("the number of steps", "lengthen the time step: a motion can be sampled at any rate");
            Err(Error::TooLarge { what, size: steps, limit: MOST_INTERVALS, remedy })?;
        }
        let end = arrival.is_pinned.then_some(&arrival.state[..]);
        let body = statement.body_at([statement.start()].into_iter().chain(end))?;
        let problem = statement.builder(steps, guess.step, body)?.build()?.with_back_offs(statement.back_offs.clone());

        let ([retreat, _, approach], mut path_limits) = (grid.0, statement.path_limits.clone());
        path_limits.extend(self.retreat.line.iter().flat_map(|line| line.limits(0..=retreat, retreat)));
        let first = steps - approach;
        path_limits.extend(arrival.approach.line.iter().flat_map(|line| line.limits(first..=steps, first)));
        for error in statement.aims[arrival.aim].errors.iter().filter(|_| !arrival.is_pinned) {
            let misses = error.at(&statement.knot(&arrival.state))?;
            let side = |sign: f64| {
                let bound = |wanted: f64, miss: f64| wanted + sign * (miss.abs() + END_WIDTH);
                let rows = error.wanted.iter().zip(&misses);
                Vec::from_iter(rows.map(|(wanted, miss)| wanted.map_or(sign * f64::INFINITY, |at| bound(at, *miss))))
            };
            let (bounds, names) = (Bounds::new(side(-1.0), side(1.0)), vec!["the goal".into(); misses.len()]);
            path_limits.push(PathLimit { residual: error.residual.clone(), bounds, names, knots: steps..=steps });
        }
        let (start_time, joint_limits) = (statement.start_time(), &statement.limits);
        let intervals = (BRAKING_SLACK * self.stopping_time() / guess.step).ceil() as usize + 1;
        let braking = Braking { limits: statement.braking_limits(), intervals };
        let course = Course { problem: &problem, start_time, end, joint_limits, braking, path_limits, shortest_step };
        Ok(spline::shorten(&course, guess, statement.request.options.solver.constraint_tolerance, goes_on)?)
    }
}
