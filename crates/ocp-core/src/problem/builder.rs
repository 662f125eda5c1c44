//! Assembling and checking a problem.

use std::collections::BTreeSet;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use super::applied::Applied;
use super::definition::{BatchedTerm, BatchedTerms, Definition, Stage, Term, Terms, ensure_start_has_a_time};
use crate::model::ensure_follows_time_step;
use crate::terms::{Constant, Timed, Timing};
use crate::traits::Clearance;
use crate::validate::{ensure_knot, ensure_len, ensure_positive, ensure_state};
use crate::{
    Avoidance, Body, Bounds, CYCLE_PARAMETER, Constraint, Cost, Cycle, Diagonal, Dynamics, Error, Knot, Mechanics,
    Obstacles, Parameters, Problem, Residual, Result, StateSpace, Waypoints,
};
use ocp_linalg::padded;

/// The most that the linear-quadratic model may take.
const MAX_MODEL_MEBIBYTES: usize = 4096;

/// Collects the terms of a [`Problem`]. Nothing is checked until [`build`](Self::build).
#[must_use]
pub struct ProblemBuilder {
    dynamics: Arc<dyn Dynamics>,
    initial_state: Vec<f64>,
    horizon: usize,
    start_tick: usize,
    pub(super) costs: Vec<(Range<usize>, Arc<dyn Cost>)>,
    pub(super) constraints: Vec<(Range<usize>, Constraint)>,
    pub(super) linear_terms: Vec<Arc<dyn Residual>>,
    pub(super) control_rate: Option<Vec<f64>>,
    free_duration: Option<(f64, f64)>,
    pub(super) cycle: Option<Arc<dyn Cycle>>,
    control_bounds: Vec<Bounds>,
    robot_limits: bool,
    obstacles: Obstacles,
    parameters: Vec<(String, Vec<f64>)>,
}

impl Problem {
    /// Starts a problem of `horizon` steps.
    pub fn builder(dynamics: impl Dynamics, initial_state: impl Into<Vec<f64>>, horizon: usize) -> ProblemBuilder {
        ProblemBuilder::new(Arc::new(dynamics), initial_state, horizon)
    }
}

impl ProblemBuilder {
    /// As [`Problem::builder`], for dynamics that are shared or chosen at run time.
    pub fn new(dynamics: Arc<dyn Dynamics>, initial_state: impl Into<Vec<f64>>, horizon: usize) -> Self {
        Self {
            dynamics,
            initial_state: initial_state.into(),
            horizon,
            start_tick: 0,
            costs: Vec::new(),
            constraints: Vec::new(),
            linear_terms: Vec::new(),
            control_rate: None,
            free_duration: None,
            cycle: None,
            control_bounds: Vec::new(),
            robot_limits: true,
            obstacles: Obstacles::default(),
            parameters: Vec::new(),
        }
    }

    /// Adds a cost at the given knots: `..` for all, `60..=60` for one. A cost of the control skips the last knot.
    pub fn cost(mut self, knots: impl RangeBounds<usize>, cost: impl Cost + 'static) -> Self {
        self.costs.push((self.resolve(knots), Arc::new(cost)));
        self
    }

    /// Adds a cost at every knot but the last.
    pub fn running_cost(self, cost: impl Cost + 'static) -> Self {
        let knots = ..self.horizon;
        self.cost(knots, cost)
    }

    /// Adds a cost at the last knot.
    pub fn terminal_cost(self, cost: impl Cost + 'static) -> Self {
        let knots = self.horizon..;
        self.cost(knots, cost)
    }

    /// As [`cost`](Self::cost), times the seconds of each step: an integral over time, which keeps its meaning under a
    /// [free duration](Self::free_duration). The last knot has no step, and adds nothing.
    pub fn cost_per_second(self, knots: impl RangeBounds<usize>, cost: impl Cost + 'static) -> Self {
        let timing = Timing::PerSecond(self.dynamics.time_step());
        let knots = self.resolve(knots);
        let steps = if knots.end == self.horizon + 1 { knots.start..self.horizon } else { knots };
        self.cost(steps, Timed { cost: Arc::new(cost), timing })
    }

    /// Adds `weight` times the duration to the cost.
    pub fn duration_cost(self, weight: f64) -> Self {
        self.cost_per_second(.., Constant(weight))
    }

    /// Lets the solver choose the duration, between these seconds. The steps stay equal, and the dynamics' own is their first
    /// guess. The dynamics must follow [`Knot::time_step`], as any [`Ode`](crate::Ode) does.
    pub fn free_duration(self, shortest: f64, longest: f64) -> Self {
        Self { free_duration: Some((shortest, longest)), ..self }
    }

    /// Adds the costs of a route. Its knots must rise.
    pub fn waypoints(mut self, waypoints: Waypoints) -> Self {
        let mut start = 0;
        for leg in waypoints.legs {
            if start != leg.knot {
                self.costs.push((start..leg.knot, leg.approach));
            }
            start = leg.knot.saturating_add(1);
            self.costs.push((leg.knot..start, leg.arrival));
        }
        self
    }

    /// Adds a constraint at the given knots, as for [`cost`](Self::cost).
    pub fn constraint(mut self, knots: impl RangeBounds<usize>, constraint: Constraint) -> Self {
        self.constraints.push((self.resolve(knots), constraint));
        self
    }

    /// Adds a constraint at the last knot.
    pub fn terminal_constraint(self, constraint: Constraint) -> Self {
        let knots = self.horizon..;
        self.constraint(knots, constraint)
    }

    /// Adds a linear terminal term, in a function of the last state. Each row gets a multiplier `λ`, after those of all constraints,
    /// and the solver minimises the cost plus `λ · row`. It never changes `λ`, which is zero in a fresh guess.
    ///
    /// It can move a plan onto a soft goal that effort would hold it back from. The cost and its curvature, and so the
    /// distribution, stay as they are.
    pub fn terminal_pull(mut self, residual: impl Residual) -> Self {
        self.linear_terms.push(Arc::new(residual));
        self
    }

    /// Bounds every control, within any bounds already there. They hold exactly. An infinite bound is no bound.
    pub fn control_bounds(mut self, lower: impl Into<Vec<f64>>, upper: impl Into<Vec<f64>>) -> Self {
        self.control_bounds.push(Bounds::new(lower, upper));
        self
    }

    /// Limits how fast each control changes, per second: one number for all, or one for each. Plans keep it from knot to knot,
    /// and into the [rest control](crate::System::rest_control) at their end. One that starts at tick 0 begins with the rest
    /// control. Trackers keep it between all the controls that they return.
    pub fn control_rate(self, limits: impl Into<Vec<f64>>) -> Self {
        Self { control_rate: Some(limits.into()), ..self }
    }

    /// Leaves out the robot's own bounds and constraints, such as a URDF's limits.
    pub fn without_robot_limits(self) -> Self {
        Self { robot_limits: false, ..self }
    }

    /// Sets the obstacles. An [`ObstacleCost`](crate::ObstacleCost) or [`Constraint::clearance`] makes the robot avoid
    /// them. A tracker can later add more, up to the set's capacity.
    pub fn obstacles(self, obstacles: Obstacles) -> Self {
        Self { obstacles, ..self }
    }

    /// Declares a [parameter](Parameters), with the values to plan for. A tracker can change them between ticks.
    pub fn parameter(mut self, name: &str, values: impl Into<Vec<f64>>) -> Self {
        self.parameters.push((name.into(), values.into()));
        self
    }

    /// Makes some knots repeat: a tracker then goes round them, and never reaches the plan's end.
    pub fn cycle(self, cycle: impl Cycle) -> Self {
        let values = cycle.initial_values();
        Self { cycle: Some(Arc::new(cycle)), ..self }.parameter(CYCLE_PARAMETER, values)
    }

    /// Sets the tick of the control loop at which knot zero falls, for a plan that a running tracker will take over.
    /// The default is zero.
    pub fn start_tick(self, start_tick: usize) -> Self {
        Self { start_tick, ..self }
    }

    /// Checks every size, number and weight. An error names the term and its knots.
    pub fn build(mut self) -> Result<Problem> {
        let (space, control_dim) = (self.dynamics.space(), self.dynamics.control_dim());
        let slots = self.obstacles.capacity();
        self.clearances().for_each(|clearance| clearance.set_slots(slots));
        self.check_size(space.tangent_dim(), control_dim)?;
        ensure_positive("the time step", self.dynamics.time_step())?;
        ensure_state("the initial state", &self.initial_state, &*space)?;
        self.dynamics.check_horizon(self.horizon)?;
        let mechanics = self.dynamics.mechanics();
        mechanics.iter().try_for_each(|mechanics| mechanics.validate(space.tangent_dim(), control_dim))?;
        let knots = self.cycle.as_ref().map(|cycle| cycle.knots());
        if knots.is_some_and(|knots| knots.is_empty() || knots.start == 0 || knots.end >= self.horizon) {
            return Err(Error::invalid("the cycle", "give it some knots, after the first and before the last"));
        }
        self.check_control_rate(control_dim).map_err(|error| error.within("the limit on the controls' rate"))?;
        if self.robot_limits {
            self.control_bounds.extend(self.dynamics.control_bounds());
            self.constraints.extend(self.dynamics.constraints().into_iter().map(|own| (0..self.horizon + 1, own)));
        }
        for (knots, cost) in &self.costs {
            let outputs = self.check_outputs(cost.outputs_read(), cost.uses_control());
            let validity = outputs.and_then(|()| cost.validate(&*space, control_dim));
            self.check_term("the cost", knots, cost.uses_control(), validity)?;
        }
        for (knots, constraint) in &self.constraints {
            let outputs = self.check_outputs(constraint.residual.outputs_read(), constraint.residual.uses_control());
            let validity = outputs.and_then(|()| constraint.validate(&*space, control_dim));
            let name = format!("the constraint `{}`", constraint.name);
            self.check_term(&name, knots, constraint.residual.uses_control(), validity)?;
        }
        for term in &self.linear_terms {
            let last = self.horizon..self.horizon + 1;
            self.check_term(
                "the linear terminal term",
                &last,
                term.uses_control(),
                term.validate(&*space, control_dim),
            )?;
        }
        let mut parameters = Parameters::default();
        for (name, values) in &self.parameters {
            parameters.declare(name, values)?;
        }
        for uncertain in self.dynamics.uncertain_parameters() {
            let validity = uncertain.validate(parameters.get(&uncertain.name));
            validity.map_err(|error| error.within(&format!("the robot's parameter `{}`", uncertain.name)))?;
        }
        self.check_duration(&*space, &parameters)?;
        self.constraints.iter_mut().for_each(|(_, constraint)| constraint.find_angles(&*space));
        self.clearances().for_each(Clearance::name_rows);
        let linear_term_rows = self.linear_terms.iter().map(|term| term.dim()).sum();
        let definition = Definition {
            plain_ranges: space.plain_ranges().unwrap_or_default(),
            avoidances: self.avoidances(),
            control_bounds: self.tightest_bounds(control_dim).map_err(|error| error.within("the control bounds"))?,
            constraint_rows: self.constraints.iter().map(|(_, constraint)| constraint.rows()).sum::<usize>()
                + self.control_rate.as_ref().map_or(0, Vec::len)
                + linear_term_rows,
            linear_term_rows,
            cost_unit: Default::default(),
            batched: self.batched_terms(),
            stages: self.stages(),
            time_step: self.dynamics.time_step(),
            output_dim: self.dynamics.output_dim(),
            free_duration: self.free_duration,
            sets_time_step: false,
            terms: Terms {
                costs: self.costs,
                constraints: self.constraints,
                linear_terms: self.linear_terms,
                control_rate: self.control_rate,
            },
            cycle: self.cycle,
            mechanics,
            dynamics: self.dynamics,
            space,
            control_dim,
        };
        Ok(Problem {
            definition: Arc::new(definition),
            offset: 0,
            start_tick: self.start_tick,
            initial_state: self.initial_state,
            obstacles: self.obstacles,
            parameters,
            covers_steps: true,
            open_task: None,
            back_offs: None,
        })
    }

    fn clearances(&mut self) -> impl Iterator<Item = &mut Clearance> {
        self.constraints.iter_mut().filter_map(|(_, constraint)| constraint.clearance.as_mut())
    }

    fn avoidances(&self) -> Vec<Avoidance> {
        let (mut all, mut first_row) = (Vec::new(), 0);
        for (knots, constraint) in &self.constraints {
            if let Some(Clearance { body, margin, .. }) = &constraint.clearance {
                let rows = Some(first_row..first_row + constraint.rows());
                all.push(Avoidance { body: Body::clone(body), margin: *margin, knots: knots.clone(), rows });
            }
            first_row += constraint.rows();
        }
        for (knots, cost) in &self.costs {
            if let Some((body, margin)) = cost.avoidance() {
                all.push(Avoidance { body: body.clone(), margin, knots: knots.clone(), rows: None });
            }
        }
        all
    }

    fn resolve(&self, knots: impl RangeBounds<usize>) -> Range<usize> {
        let start = match knots.start_bound() {
            Bound::Included(&first) => first,
            Bound::Excluded(&before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        start..match knots.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => self.horizon.saturating_add(1),
        }
    }

    fn check_size(&self, n: usize, m: usize) -> Result<()> {
        if self.horizon == 0 {
            return Err(Error::ZeroHorizon);
        }
        if n == 0 || m == 0 {
            return Err(Error::invalid("the robot", "it needs at least one state and one control"));
        }
        let rows: usize = self.constraints.iter().map(|(_, constraint)| constraint.rows()).sum();
        let per_knot = (padded(n + m) * (2 * n + m + 2) + rows) * size_of::<f64>();
        let (size, limit) = (per_knot.saturating_mul(self.horizon) >> 20, MAX_MODEL_MEBIBYTES);
        if size > limit {
            return Err(Error::TooLarge { what: "the problem, in MiB,", size, limit, remedy: "shorten the horizon" });
        }
        Ok(())
    }

    fn check_duration(&self, space: &dyn StateSpace, parameters: &Parameters) -> Result<()> {
        let Some((shortest, longest)) = self.free_duration else { return Ok(()) };
        if !(0.0 < shortest && shortest <= longest && shortest.is_finite()) {
            let what = format!("the free duration, from {shortest} to {longest} s");
            return Err(Error::invalid(what, "give the shortest, which is above zero, and then the longest"));
        }
        ensure_start_has_a_time(self.free_duration, self.start_tick)?;
        let mut control = vec![0.0; self.dynamics.control_dim()];
        self.dynamics.rest_control(&self.initial_state, &mut control);
        self.control_bounds.iter().for_each(|bounds| bounds.clamp(&mut control));
        let at = Knot { parameters, ..Knot::new(space, &self.initial_state, &control) };
        ensure_follows_time_step(&*self.dynamics, &at).map_err(|error| error.within("the free duration"))
    }

    fn check_control_rate(&mut self, control_dim: usize) -> Result<()> {
        let Some(limits) = &mut self.control_rate else { return Ok(()) };
        if let [for_all] = limits[..] {
            limits.resize(control_dim, for_all);
        }
        ensure_len("the list", limits.len(), control_dim)?;
        limits.iter().try_for_each(|limit| ensure_positive("each limit", *limit))?;
        if self.dynamics.output_dim() > 0 || self.cycle.is_some() {
            return Err(Error::invalid(
                "it cannot hold under contacts, outputs of the dynamics or a cycle",
                "remove it",
            ));
        }
        if self.dynamics.mechanics() == Some(Mechanics::Jerk) {
            return Err(Error::invalid("a jerk may jump", "remove it; a limit on the jerk keeps the torque smooth"));
        }
        Ok(())
    }

    fn check_term(&self, name: &str, knots: &Range<usize>, uses_control: bool, validity: Result<()>) -> Result<()> {
        ensure_knot(knots.start, 0, self.horizon)?;
        if knots.is_empty() {
            let what = format!("{name} at knots {knots:?}");
            return Err(Error::invalid(what, "that is no knot at all; ranges and waypoints must rise"));
        }
        ensure_knot(knots.end - 1, 0, self.horizon)?;
        if uses_control && knots.start == self.horizon {
            let what = format!("{name} at the last knot");
            return Err(Error::invalid(what, "it reads the control, and there is none there; make it a running term"));
        }
        validity.map_err(|error| error.within(&format!("{name} at knots {} to {}", knots.start, knots.end - 1)))
    }

    fn check_outputs(&self, read: usize, uses_control: bool) -> Result<()> {
        let available = self.dynamics.output_dim();
        if read > available {
            let what = format!("it reads {read} outputs, and the dynamics have {available}");
            return Err(Error::invalid(what, "use dynamics that compute them"));
        }
        if read > 0 && !uses_control {
            return Err(Error::invalid("it reads outputs, which depend on the control", "make `uses_control` true"));
        }
        Ok(())
    }

    fn tightest_bounds(&self, dim: usize) -> Result<Option<Bounds>> {
        let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; dim], vec![f64::INFINITY; dim]);
        for bounds in &self.control_bounds {
            bounds.validate(dim)?;
            for i in 0..dim {
                lower[i] = lower[i].max(bounds.lower()[i]);
                upper[i] = upper[i].min(bounds.upper()[i]);
            }
        }
        let any_finite = lower.iter().chain(&upper).any(|bound| bound.is_finite());
        let bounds = Bounds::new(lower, upper);
        bounds.validate(dim).map(|()| any_finite.then_some(bounds))
    }

    fn batched_terms(&self) -> BatchedTerms {
        let mut terms = Vec::new();
        for (knots, cost) in self.costs.iter().filter(|(_, cost)| cost.is_batched()) {
            terms.push((knots.clone(), BatchedTerm::Cost(cost.clone())));
        }
        for (knots, constraint) in self.constraints.iter().filter(|(_, constraint)| constraint.residual.is_batched()) {
            terms.push((knots.clone(), BatchedTerm::Constraint(constraint.residual.clone())));
        }
        terms
    }

    /// Knots share a stage for as long as no term starts or ends.
    fn stages(&self) -> Vec<Arc<Stage>> {
        let cost_ranges = self.costs.iter().map(|(knots, _)| knots);
        let constraint_ranges = self.constraints.iter().map(|(knots, _)| knots);
        let changes: BTreeSet<usize> =
            cost_ranges.chain(constraint_ranges).flat_map(|knots| [knots.start, knots.end]).collect();
        let shared: Vec<_> = self.constraints.iter().map(|(_, constraint)| Arc::new(constraint.clone())).collect();
        let mut stages = Vec::with_capacity(self.horizon + 1);
        let mut stage = Arc::default();
        for knot in 0..=self.horizon {
            if knot == 0 || changes.contains(&knot) || knot == self.horizon && !self.linear_terms.is_empty() {
                stage = Arc::new(self.stage_at(knot, &shared));
            }
            stages.push(Arc::clone(&stage));
        }
        stages
    }

    /// `shared` has one copy of each constraint, for all stages.
    fn stage_at(&self, knot: usize, shared: &[Arc<Constraint>]) -> Stage {
        let mut stage = Stage::default();
        for (_, cost) in self.costs.iter().filter(|(knots, _)| knots.contains(&knot)) {
            stage.costs_read_outputs |= cost.outputs_read() > 0;
            let (uses_control, protective) = (cost.uses_control(), cost.is_protective());
            stage.costs.push(Term { cost: cost.clone(), uses_control, protective });
        }
        if let Some(ranges) = self.dynamics.space().plain_ranges() {
            let mut sum = Diagonal::new(&ranges, self.dynamics.control_dim());
            stage.diagonal = stage.costs.iter().all(|term| term.cost.add_to_diagonal(&mut sum)).then_some(sum);
        }
        let mut first_row = 0;
        for ((knots, _), constraint) in self.constraints.iter().zip(shared) {
            if knots.contains(&knot) {
                stage.constraints_read_outputs |= constraint.residual.outputs_read() > 0;
                match &constraint.clearance {
                    Some(clearance) => stage.clearances.push((first_row, clearance.clone())),
                    None => stage.constraints.push((first_row, constraint.clone())),
                }
            }
            first_row += constraint.rows();
        }
        if let Some(limits) = &self.control_rate {
            stage.linear_terms.push((first_row, Arc::new(Applied { dynamics: self.dynamics.clone() })));
            first_row += limits.len();
        }
        for term in self.linear_terms.iter().filter(|_| knot == self.horizon) {
            stage.linear_terms.push((first_row, term.clone()));
            first_row += term.dim();
        }
        stage
    }
}
