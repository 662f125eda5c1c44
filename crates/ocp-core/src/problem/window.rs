//! A stretch of a problem, as a solver sees it.

use std::ptr;
use std::sync::Arc;

use faer::MatMut;

use super::Bend;
use super::definition::{Stage, Term};
use crate::traits::{Numbering, Stepper};
use crate::validate::{ensure_knot, ensure_state, ensure_vector};
use crate::{
    Bounds, Cost, Diagonal, Dynamics, Error, Knot, Obstacles, Outputs, Parameters, Problem, Result, Scratch,
    StateSpace, Trajectory,
};

/// What a [`Window`] minimises. The extra cost sees positions in the window, `0..=horizon`, as its knot indices.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Objective<'a> {
    /// The problem's own costs.
    Own,
    /// The problem's own costs, and at the last knot a cost that stands for everything after it.
    WithTail(&'a dyn Cost),
    /// This cost at every knot, with the problem's control costs and [protective](Cost::is_protective) costs.
    Track(&'a dyn Cost),
    /// This cost at every knot, with the problem's protective costs. The window may lie past the problem's end: every
    /// knot has the terms of the last running one, while the obstacles move on.
    Hold(&'a dyn Cost),
}

/// Some steps of a [`Problem`], from a given state. It only borrows, so a control loop makes one at each tick.
///
/// Methods take a position `k` in `0..=horizon()`, with an empty control at the last. They are a solver's inner loop,
/// and expect arguments of the right size: call [`Plan::validate`](crate::Plan::validate) first. A model's failure
/// stays in the scratch, for the caller to [take](Scratch::take_failure).
#[derive(Clone, Copy)]
pub struct Window<'a> {
    problem: &'a Problem,
    first_knot: usize,
    horizon: usize,
    initial_state: &'a [f64],
    obstacles: &'a Obstacles,
    parameters: &'a Parameters,
    objective: Objective<'a>,
    control_bounds: Option<&'a Bounds>,
    /// Added to each next state. Empty for none.
    pub(super) offset: &'a [f64],
    /// The position of the problem's last knot if the window runs on past it, or else `usize::MAX`.
    junction: usize,
    /// The cost from the junction on.
    sequel: Option<&'a dyn Cost>,
    pub(super) bend: Option<&'a Bend<'a>>,
    /// The weight and the reach that the deprecated `with_caution` sets.
    pub(crate) barrier: (f64, f64),
    /// A trajectory whose steps need not be taken again.
    rolled_out: Option<&'a Trajectory>,
    pub(super) numbering: Numbering,
    /// What its knots tell the models.
    time_step: Option<f64>,
    // Copied from the problem, since the inner loop would otherwise chase a pointer for each.
    dynamics: &'a dyn Dynamics,
    space: &'a dyn StateSpace,
    plain_ranges: &'a [f64],
    stages: &'a [Arc<Stage>],
    pub(super) output_dim: usize,
}

impl Problem {
    /// The whole problem, as a solver sees it.
    pub fn window(&self) -> Window<'_> {
        Window::whole(self)
    }
}

impl<'a> Window<'a> {
    fn whole(problem: &'a Problem) -> Self {
        Self {
            problem,
            first_knot: 0,
            horizon: problem.horizon(),
            initial_state: problem.initial_state(),
            obstacles: problem.obstacles(),
            parameters: problem.parameters(),
            objective: Objective::Own,
            control_bounds: problem.control_bounds(),
            offset: &[],
            junction: usize::MAX,
            sequel: None,
            bend: None,
            barrier: (0.0, 0.0),
            rolled_out: None,
            numbering: Numbering {
                first_index: problem.offset,
                last_index: problem.offset + problem.horizon(),
                first_tick: problem.start_tick as f64,
                time_step: problem.time_step(),
            },
            time_step: problem.definition.sets_time_step.then(|| problem.time_step()),
            dynamics: problem.dynamics(),
            space: problem.space(),
            plain_ranges: &problem.definition.plain_ranges,
            stages: &problem.definition.stages,
            output_dim: problem.definition.output_dim,
        }
    }

    /// `horizon` steps from `state` at `first_knot`, among the problem's own obstacles.
    pub fn new(
        problem: &'a Problem,
        first_knot: usize,
        horizon: usize,
        state: &'a [f64],
        objective: Objective<'a>,
    ) -> Result<Self> {
        if horizon == 0 {
            return Err(Error::ZeroHorizon);
        }
        ensure_state("the window's state", state, problem.space())?;
        let mut window = Self { first_knot, horizon, initial_state: state, objective, ..Self::whole(problem) };
        match objective {
            Objective::Hold(_) => {
                ensure_knot(first_knot, 0, usize::MAX / 2)?;
                window.numbering.last_index -= 1;
            }
            _ => ensure_knot(first_knot.saturating_add(horizon), 0, problem.horizon())?,
        }
        window.numbering.first_index += first_knot;
        window.numbering.first_tick += first_knot as f64;
        Ok(window)
    }

    /// The same window among other obstacles. The set must have the capacity of the problem's.
    pub fn with_obstacles(self, obstacles: &'a Obstacles) -> Result<Self> {
        crate::validate::ensure_len("the obstacle set", obstacles.capacity(), self.problem.obstacles().capacity())?;
        Ok(Self { obstacles, ..self })
    }

    /// The same window with other parameters. They must include the problem's, in the same sizes.
    pub fn with_parameters(self, parameters: &'a Parameters) -> Result<Self> {
        parameters.ensure_covers(self.problem.parameters())?;
        Ok(Self { parameters, ..self })
    }

    /// The same window with other bounds on the controls, or with none.
    pub fn with_control_bounds(self, control_bounds: Option<&'a Bounds>) -> Result<Self> {
        if let Some(bounds) = control_bounds {
            bounds.validate(self.problem.control_dim())?;
        }
        Ok(Self { control_bounds, ..self })
    }

    /// The same window, with a step in the state's tangent added after each of its own: an error of the model.
    pub fn with_offset(self, offset: &'a [f64]) -> Result<Self> {
        ensure_vector("the window's offset", offset, self.space.tangent_dim())?;
        Ok(Self { offset, ..self })
    }

    /// The same window, told that a trajectory obeys its dynamics. At that trajectory's own knots, avoidance then reads the
    /// next state from it, and takes no step.
    #[doc(hidden)]
    #[must_use]
    #[inline]
    pub fn with_rollout(self, trajectory: &'a Trajectory) -> Self {
        Self { rolled_out: Some(trajectory), ..self }
    }

    /// The same window, with its task moved. Both of the bend's motions must be at least as long as the window.
    #[doc(hidden)]
    #[must_use]
    pub fn with_bend(self, bend: Option<&'a Bend<'a>>) -> Self {
        Self { bend, ..self }
    }

    /// The same window, with its models' clock ahead by a number of steps, which need not be whole.
    #[doc(hidden)]
    #[must_use]
    pub fn with_time_shift(mut self, steps: f64) -> Self {
        self.numbering.first_tick += steps;
        self
    }

    /// The same window with steps of another length, for a solver of a [free duration](Problem::free_duration).
    #[must_use]
    pub fn with_time_step(mut self, time_step: f64) -> Self {
        self.numbering.time_step = time_step;
        Self { time_step: Some(time_step), ..self }
    }

    /// Runs a window that ends with the problem on for more steps. The problem's last knot keeps its terms. From there on,
    /// `sequel` applies, and later knots are as under [`Objective::Hold`].
    pub fn extended(self, steps: usize, sequel: &'a dyn Cost) -> Result<Self> {
        let ends_with_problem = self.first_knot + self.horizon == self.problem.horizon();
        if !ends_with_problem
            || self.sequel.is_some()
            || !matches!(self.objective, Objective::Own | Objective::Track(_))
        {
            return Err(Error::invalid(
                "the window",
                "to be extended, it must end with the problem, and have no tail or hold",
            ));
        }
        if steps == 0 {
            return Ok(self);
        }
        let horizon = self.horizon.saturating_add(steps);
        let numbering = Numbering { last_index: self.numbering.last_index - 1, ..self.numbering };
        Ok(Self { horizon, junction: self.horizon, sequel: Some(sequel), numbering, ..self })
    }

    /// The bounds on its controls: the problem's, unless it was given others.
    #[inline]
    pub fn control_bounds(&self) -> Option<&'a Bounds> {
        self.control_bounds
    }

    /// The problem that it is part of.
    #[inline]
    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// The problem's knot at position zero.
    pub fn first_knot(&self) -> usize {
        self.first_knot
    }

    /// The number of steps.
    #[inline]
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The state at position zero.
    pub fn initial_state(&self) -> &'a [f64] {
        self.initial_state
    }

    /// What a model sees at position `k`.
    #[inline]
    pub fn knot<'b>(&'b self, k: usize, state: &'b [f64], control: &'b [f64]) -> Knot<'b> {
        Knot {
            index: self.numbering.index(k),
            time: self.numbering.time(k),
            time_step: self.time_step,
            state,
            control,
            space: self.space,
            obstacles: self.obstacles,
            parameters: self.parameters,
            outputs: &Outputs::NONE,
            stepper: Some(self),
            position: k,
        }
    }

    #[inline]
    pub(super) fn has_own_costs(&self, k: usize) -> bool {
        k <= self.junction && matches!(self.objective, Objective::Own | Objective::WithTail(_))
    }

    /// What a model sees at position `k` of a trajectory.
    #[doc(hidden)]
    #[inline(always)]
    pub fn knot_of<'b>(&'b self, trajectory: &'b Trajectory, k: usize) -> Knot<'b> {
        self.knot(k, trajectory.state(k), if k < self.horizon { trajectory.control(k) } else { &[] })
    }

    /// Writes the state after position `k`.
    #[inline]
    pub fn step(&self, k: usize, state: &[f64], control: &[f64], next: &mut [f64], scratch: &mut Scratch) {
        self.step_from(&self.knot(k, state, control), next, scratch);
    }

    /// The state after a knot, if that is a knot of the trajectory that the window [knows](Self::with_rollout).
    #[inline]
    fn known_next(&self, at: &Knot<'_>) -> Option<&'a [f64]> {
        let (path, k) = (self.rolled_out?, at.position);
        // A model may have changed a copy of the knot, as finite differences do.
        let is_its_own = k < path.horizon() && ptr::eq(at.state, path.state(k)) && ptr::eq(at.control, path.control(k));
        is_its_own.then(|| path.state(k + 1))
    }

    #[inline]
    pub(super) fn add_offset(&self, next: &mut [f64], scratch: &mut Scratch) {
        #[inline(never)]
        fn add(window: &Window<'_>, next: &mut [f64], scratch: &mut Scratch) {
            scratch.with_buffer(next.len(), |before, _| {
                before.copy_from_slice(next);
                window.space.integrate(before, window.offset, next);
            });
        }
        if !self.offset.is_empty() {
            add(self, next, scratch);
        }
    }

    /// The junction has a control, but to the problem's own terms it is the terminal knot still.
    #[inline]
    pub(super) fn as_own_terms_see<'b>(&self, k: usize, at: &Knot<'b>) -> Knot<'b> {
        if k == self.junction {
            Knot { index: at.index + 1, control: &[], outputs: &Outputs::NONE, ..*at }
        } else {
            *at
        }
    }

    /// Visits every cost that applies at position `k`.
    #[inline(always)]
    pub(super) fn each_cost(
        &self,
        k: usize,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(&dyn Cost, &Knot<'_>, &mut Scratch),
    ) {
        if self.bend.is_some() {
            self.each_bent_cost(k, at, scratch, &mut visit);
        } else {
            self.each_cost_at(k, at, |cost, at| visit(cost, at, scratch));
        }
    }

    #[inline(never)]
    fn each_bent_cost(
        &self,
        k: usize,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        visit: &mut dyn FnMut(&dyn Cost, &Knot<'_>, &mut Scratch),
    ) {
        let mut visit_kind = |is_protective: bool, at: &Knot<'_>, scratch: &mut Scratch| {
            self.each_cost_at(k, at, |cost, at| {
                if cost.is_protective() == is_protective {
                    visit(cost, at, scratch);
                }
            });
        };
        visit_kind(true, at, scratch);
        self.with_task_knot(at, scratch, |at, scratch| visit_kind(false, at, scratch));
    }

    #[inline(always)]
    pub(super) fn each_cost_at(&self, k: usize, at: &Knot<'_>, mut visit: impl FnMut(&dyn Cost, &Knot<'_>)) {
        if k < self.junction {
            self.each_cost_of(self.objective, k, at, visit);
        } else {
            self.each_cost_past_the_end(k, at, &mut visit);
        }
    }

    #[inline(never)]
    fn each_cost_past_the_end(&self, k: usize, at: &Knot<'_>, visit: &mut dyn FnMut(&dyn Cost, &Knot<'_>)) {
        let Some(sequel) = self.sequel else { return };
        if k == self.junction {
            // Avoidance covers the step from here too.
            let own = self.as_own_terms_see(k, at);
            let avoids = |cost: &dyn Cost| cost.avoidance().is_some();
            self.each_cost_of(self.objective, k, &own, |cost, own| visit(cost, if avoids(cost) { at } else { own }));
            visit(sequel, &Knot { index: k, ..*at });
        } else {
            self.each_cost_of(Objective::Hold(sequel), k, at, visit);
        }
    }

    #[inline(always)]
    fn each_cost_of(
        &self,
        objective: Objective<'_>,
        k: usize,
        at: &Knot<'_>,
        mut visit: impl FnMut(&dyn Cost, &Knot<'_>),
    ) {
        let running = !at.control.is_empty();
        let is_kept = |term: &&Term| match objective {
            _ if term.uses_control && !running => false,
            Objective::Own | Objective::WithTail(_) => true,
            Objective::Track(_) => term.uses_control || term.protective,
            Objective::Hold(_) => term.protective,
        };
        self.stages[at.index].costs.iter().filter(is_kept).for_each(|term| visit(&*term.cost, at));
        match objective {
            Objective::Own => {}
            Objective::WithTail(_) if running => {}
            Objective::WithTail(extra) | Objective::Track(extra) | Objective::Hold(extra) => {
                visit(extra, &Knot { index: k, ..*at });
            }
        }
    }

    /// All the costs of a knot that has a control, if they are the problem's own and their sum is diagonal.
    #[inline(always)]
    pub(super) fn diagonal_at(&self, k: usize, control: &[f64]) -> Option<&'a Diagonal> {
        let are_own = k < self.junction && self.has_own_costs(k) && self.bend.is_none() && !control.is_empty();
        self.stages[self.numbering.index(k)].diagonal.as_ref().filter(|_| are_own)
    }

    /// The [difference](StateSpace::difference) of two states, with no call where it is a subtraction.
    #[doc(hidden)]
    #[inline(always)]
    pub fn difference(&self, from: &[f64], to: &[f64], step: &mut [f64]) {
        let (n, mut is_plain) = (step.len(), self.plain_ranges.len() == step.len());
        if is_plain {
            for (((step, from), to), range) in step.iter_mut().zip(&from[..n]).zip(&to[..n]).zip(self.plain_ranges) {
                *step = to - from;
                is_plain &= step.abs() <= *range;
            }
        }
        if !is_plain {
            self.space.difference(from, to, step);
        }
    }

    /// The cost at position `k`.
    #[inline(always)]
    pub fn cost(&self, k: usize, state: &[f64], control: &[f64], scratch: &mut Scratch) -> f64 {
        if let Some(value) = self.diagonal_at(k, control).and_then(|diagonal| diagonal.value(state, control)) {
            return value;
        }
        let at = self.knot(k, state, control);
        if self.output_dim > 0 && self.stages[at.index].costs_read_outputs {
            return self.with_output_values(&at, scratch, |at, scratch| self.cost_at(k, at, scratch));
        }
        self.cost_at(k, &at, scratch)
    }

    #[inline(always)]
    pub(super) fn cost_at(&self, k: usize, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let mut total = 0.0;
        self.each_cost(k, at, scratch, |cost, at, scratch| total += cost.value(at, scratch));
        total
    }
}

impl Stepper for Window<'_> {
    fn time_step(&self) -> f64 {
        self.numbering.time_step
    }

    #[inline]
    fn is_cubic(&self) -> bool {
        self.problem.is_cubic()
    }

    fn longest_horizon(&self) -> usize {
        self.problem.horizon()
    }

    #[inline]
    fn step_from(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        self.dynamics.step(at, next, scratch);
        self.add_offset(next, scratch);
    }

    fn linearize_step(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.dynamics.linearize(at, jacobian, scratch);
    }

    fn swept_step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) -> f64 {
        if !self.problem.covers_steps {
            next.copy_from_slice(at.state);
            return 0.0;
        }
        match self.known_next(at) {
            Some(known) => next.copy_from_slice(known),
            None => self.step_from(at, next, scratch),
        }
        self.numbering.time_step
    }
}
