//! The motions about one plan: a draw of its modes, projected onto its constraints by sequential quadratic programming.

use ocp_core::faer::MatMut;
use ocp_core::{Constraint, Error, Knot, Plan, Problem, Residual, Result, Scratch, Trajectory};
use ocp_linalg::{add_scaled, all_finite, max_abs};

use super::modes::{Modes, Places};
use super::nearest::shortest_within;
use super::resolver::Resolved;
use super::rows::{Clearances, Limits, shortfalls};
use crate::motion::Freedom;

/// The plan's own clearances count within so many times the spread. Those of a draw, which is then nearly right, within this share.
const CORRIDOR: f64 = 2.0;
const NEAR: f64 = 0.2;
/// The last state is brought this near to the plan's in each coordinate. What no control can reach, such as a foot's slip, may stay
/// as far off as the second.
const PINNED: [f64; 2] = [1e-8, 1e-4];
/// A draw is given up after so many steps, or so many that leave the last state further off.
const MOST_STEPS: usize = 30;
const MOST_SETBACKS: usize = 4;

pub(super) struct Way {
    /// The plan and its problem, as the caller knows them.
    pub centre: Resolved,
    /// The same, with every limit and margin as a constraint on one knot. Its states may have more numbers at their end.
    problem: Problem,
    plan: Plan,
    pub modes: Modes,
    limits: Limits,
    corridor: Clearances,
    shortfalls: Vec<f64>,
    spread: f64,
    tolerance: f64,
    /// The trust region: the most effort that feedback may spend on what the linear model leaves out.
    most_feedback: f64,
}

impl Way {
    /// The `spread` is that of the `places`.
    pub fn new(
        centre: Resolved,
        Freedom { constraints: mut more, steps }: Freedom,
        (places, spread): (&Places<'_>, f64),
        tolerance: f64,
    ) -> Result<Self> {
        let Resolved { problem: given, plan } = &centre;
        more.extend(given.clearances_for_costs(|soft| {
            let approaches = soft.body.approaches(&given.window(), 0, plan.trajectory.states())?;
            match approaches.collision() {
                Some(collision) => {
                    Err(Error::invalid(format!("the plan has a collision: {collision}"), "make its avoidance `hard`"))
                }
                None => Ok(approaches.obstacle.map_or(soft.margin, |nearest| nearest.clearance.min(soft.margin))),
            }
        })?);
        if let Some(bounds) = given.control_bounds() {
            let controls = Controls(given.control_dim());
            more.push((
                0..given.horizon(),
                Constraint::between("the controls", controls, bounds.lower(), bounds.upper()),
            ));
        }
        let constrained = given.with_constraints(more)?;
        let mut guess = plan.clone().into_guess_for(&constrained);
        guess.multipliers.penalty = plan.multipliers.penalty;
        let (problem, plan) = match constrained.rate_limited()? {
            Some(limited) => (limited.problem.clone(), limited.augment(&guess)?),
            None => (constrained.clone(), guess),
        };

        let mut modes = Modes::new(&problem, &plan, steps)?;
        let dim = given.space().dim();
        let unit_spread =
            modes.spread(&problem, &plan, &|knot, state, scratch| places(knot, &state[..dim], scratch))?;
        if !unit_spread.is_normal() {
            return Err(Error::invalid("the task leaves the robot no freedom between its ends", "give it more steps"));
        }
        modes.scale(spread / unit_spread);
        let (path, mut scratch) = (&plan.trajectory, Scratch::new());
        let (limits, shortfalls) = (Limits::new(&problem, path, &modes)?, shortfalls(&problem, path)?);
        let corridor =
            Clearances::within(CORRIDOR * spread, &problem.window(), path, &modes, &shortfalls, &mut scratch);
        scratch.take_failure()?;
        let most_feedback = modes.mean_effort();
        Ok(Self { centre, problem, plan, modes, limits, corridor, shortfalls, spread, tolerance, most_feedback })
    }

    /// The valid motion nearest to some coefficients of the free modes. None if the iterations do not find one.
    pub fn project(&self, draw: &[f64], scratch: &mut Scratch) -> Result<Option<Trajectory>> {
        let (modes, limits) = (&self.modes, &self.limits);
        let mut coefficients = [draw, &vec![0.0; modes.count() - modes.free]].concat();
        let (mut values, mut rooms) = (limits.planned.clone(), self.corridor.rooms.clone());
        limits.slopes.predict(modes, 0, draw, &mut values);
        self.corridor.slopes.predict(modes, 0, draw, &mut rooms);
        let (mut path, mut near, mut last_miss) = (self.plan.trajectory.clone(), None, f64::INFINITY);
        let mut setbacks = 0;
        for _ in 0..MOST_STEPS {
            let (clearances, mut half_spaces) = (near.as_ref().unwrap_or(&self.corridor), Vec::new());
            limits.half_spaces(modes, &values, &mut half_spaces);
            clearances.half_spaces(modes, &rooms, &mut half_spaces);
            let Some(step) = shortest_within(&half_spaces, modes.free) else { return Ok(None) };
            add_scaled(&mut coefficients, 1.0, &step);
            clearances.slopes.predict(modes, 0, &step, &mut rooms);

            let Some(end_error) = self.roll_out(&coefficients, &mut path, scratch)? else { return Ok(None) };
            limits.write_values(&self.problem, &path, modes, &mut values, scratch);
            let miss = max_abs(&end_error);
            let has_settled = miss <= PINNED[0] || (miss <= PINNED[1] && miss > 0.5 * last_miss);
            setbacks += usize::from(miss > last_miss.max(PINNED[1]));
            last_miss = miss;
            if setbacks > MOST_SETBACKS {
                break;
            }
            // The sweep is the dear part, so it waits until all else holds.
            if has_settled && limits.are_kept(&values, self.tolerance) {
                let found = Clearances::within(
                    NEAR * self.spread,
                    &self.problem.window(),
                    &path,
                    modes,
                    &self.shortfalls,
                    scratch,
                );
                scratch.take_failure()?;
                if found.rooms.iter().all(|room| *room >= -self.tolerance) {
                    return self.checked(&path);
                }
                rooms.clone_from(&found.rooms);
                near = Some(found);
            }

            let correction = modes.correcting(&Vec::from_iter(limits.errors_of_equalities(&values).chain(end_error)));
            add_scaled(&mut coefficients, 1.0, &correction);
            let (first, clearances) = (modes.free, near.as_ref().unwrap_or(&self.corridor));
            limits.slopes.predict(modes, first, &correction[first..], &mut values);
            clearances.slopes.predict(modes, first, &correction[first..], &mut rooms);
        }
        scratch.take_failure().map(|()| None)
    }

    /// Follows a deviation on the true dynamics, with the plan's gains. Returns the error of the last state that may vary, or
    /// None if the motion leaves the trust region.
    fn roll_out(&self, coefficients: &[f64], path: &mut Trajectory, scratch: &mut Scratch) -> Result<Option<Vec<f64>>> {
        let (window, space, planned) = (self.problem.window(), self.problem.space(), &self.plan.trajectory);
        let (n, steps) = (space.tangent_dim(), &self.modes.steps);
        let (mut deviation, mut error) = (vec![0.0; n + self.problem.control_dim()], vec![0.0; n]);
        let (mut feedback, mut effort) = (vec![0.0; self.problem.control_dim()], 0.0);
        for knot in steps.start..path.horizon() {
            let (state, control, next) = path.step_mut(knot);
            control.copy_from_slice(planned.control(knot));
            space.difference(planned.state(knot), state, &mut error);
            if knot < steps.end {
                self.modes.write_deviation(knot, coefficients, &mut deviation);
                add_scaled(control, 1.0, &deviation[n..]);
                add_scaled(&mut error, -1.0, &deviation[..n]);
            }
            feedback.fill(0.0);
            self.plan.gains.add_feedback(knot, &error, &mut feedback);
            add_scaled(control, 1.0, &feedback);
            effort += if knot < steps.end { self.modes.effort(&feedback) } else { 0.0 };
            // The bounds hold exactly, but their rows must still see a control that is well outside.
            if let Some(bounds) = self.problem.control_bounds()
                && (0..control.len()).all(|i| bounds.excess(i, control[i]).abs() <= self.tolerance || knot >= steps.end)
            {
                bounds.clamp(control);
            }
            window.step(knot, state, control, next, scratch);
            if !all_finite(next) || effort > self.most_feedback {
                return scratch.take_failure().map(|()| None);
            }
        }
        space.difference(planned.state(steps.end), path.state(steps.end), &mut error);
        scratch.take_failure().map(|()| Some(error))
    }

    /// The motion in the caller's states, unless the exact check finds a collision.
    fn checked(&self, path: &Trajectory) -> Result<Option<Trajectory>> {
        if self.problem.find_collision(path)?.is_some() {
            return Ok(None);
        }
        let states = Vec::from_iter(path.states().map(|state| &state[..self.centre.problem.space().dim()]));
        Trajectory::new(&states, &Vec::from_iter(path.controls())).map(Some)
    }
}

/// So many controls, as they are.
struct Controls(usize);

impl Residual for Controls {
    fn dim(&self) -> usize {
        self.0
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.copy_from_slice(at.control);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        (0..self.0).for_each(|control| jacobian[(control, at.space.tangent_dim() + control)] = 1.0);
    }
}
