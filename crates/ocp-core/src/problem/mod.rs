//! An optimal control problem.

mod avoidance;
mod batch;
mod builder;
mod check;
mod lagrangian;
mod limits_only;
mod outputs;
mod pull;
mod unit;
mod window;

use std::sync::{Arc, OnceLock};

pub use avoidance::Avoidance;
pub use builder::ProblemBuilder;
pub use check::{check_dynamics, check_problem};
pub use window::{Objective, Window};

use crate::terms::Clearance;
use crate::validate::{ensure_knot, ensure_len, ensure_state, ensure_vector};
use crate::{
    Bounds, Constraint, Cost, Cycle, Dynamics, Knot, LqModel, Obstacles, Parameters, Plan, Residual, Result, Scratch,
    StateSpace, Trajectory,
};

/// A cost with its properties, asked once.
pub(crate) struct Term {
    pub cost: Arc<dyn Cost>,
    pub uses_control: bool,
    pub protective: bool,
}

/// What applies at a run of knots.
#[derive(Default)]
pub(crate) struct Stage {
    pub costs: Vec<Term>,
    /// Each with the index of its first multiplier.
    pub constraints: Vec<(usize, Arc<Constraint>)>,
    pub clearances: Vec<(usize, Clearance)>,
    pub pulls: Vec<(usize, Arc<dyn Residual>)>,
    pub costs_read_outputs: bool,
    pub constraints_read_outputs: bool,
}

/// The part of a problem that its copies share.
pub(crate) struct Definition {
    pub dynamics: Arc<dyn Dynamics>,
    pub space: Arc<dyn StateSpace>,
    pub control_dim: usize,
    pub output_dim: usize,
    pub time_step: f64,
    pub control_bounds: Option<Bounds>,
    pub constraint_rows: usize,
    /// The last of those.
    pub pull_rows: usize,
    pub avoidances: Vec<Avoidance>,
    pub mechanics: Option<crate::Mechanics>,
    pub cycle: Option<Arc<dyn Cycle>>,
    pub cost_unit: OnceLock<f64>,
    pub batched: batch::BatchedTerms,
    /// One for each knot.
    pub stages: Vec<Arc<Stage>>,
}

/// Dynamics, costs, constraints, obstacles and parameters over knots `0..=T`. It is immutable, and cheap to clone.
#[derive(Clone)]
pub struct Problem {
    pub(crate) definition: Arc<Definition>,
    /// The index that models see at this problem's knot zero: not zero in a remainder.
    pub(crate) offset: usize,
    pub(crate) start_tick: usize,
    pub(crate) initial_state: Vec<f64>,
    pub(crate) obstacles: Obstacles,
    pub(crate) parameters: Parameters,
    /// Whether avoidance covers the motion between knots.
    pub(crate) covers_steps: bool,
}

impl Problem {
    /// Starts a problem of `horizon` steps.
    pub fn builder(dynamics: impl Dynamics, initial_state: impl Into<Vec<f64>>, horizon: usize) -> ProblemBuilder {
        ProblemBuilder::new(Arc::new(dynamics), initial_state, horizon)
    }

    /// The number of steps, `T`.
    #[inline]
    pub fn horizon(&self) -> usize {
        self.definition.stages.len() - 1 - self.offset
    }

    /// Seconds between knots.
    #[inline]
    pub fn time_step(&self) -> f64 {
        self.definition.time_step
    }

    /// The tick of the control loop at which knot zero falls.
    pub fn start_tick(&self) -> usize {
        self.start_tick
    }

    /// The state at knot zero.
    pub fn initial_state(&self) -> &[f64] {
        &self.initial_state
    }

    /// The robot.
    #[inline]
    pub fn dynamics(&self) -> &dyn Dynamics {
        &*self.definition.dynamics
    }

    /// The space of its states.
    #[inline]
    pub fn space(&self) -> &dyn StateSpace {
        &*self.definition.space
    }

    /// Numbers in a control.
    #[inline]
    pub fn control_dim(&self) -> usize {
        self.definition.control_dim
    }

    /// The bounds on every control, if any is finite.
    #[inline]
    pub fn control_bounds(&self) -> Option<&Bounds> {
        self.definition.control_bounds.as_ref()
    }

    /// The number of multipliers at each knot: zero if there is no pull, and no constraint but the control bounds.
    #[inline]
    pub fn constraint_rows(&self) -> usize {
        self.definition.constraint_rows
    }

    /// The obstacles that the plan knows.
    pub fn obstacles(&self) -> &Obstacles {
        &self.obstacles
    }

    /// The same problem in another world. Fails if the obstacles do not fit the capacity that it was built with.
    pub fn with_obstacles(&self, obstacles: &Obstacles) -> Result<Self> {
        let mut problem = self.clone();
        problem.obstacles.copy_from(obstacles).map(|()| problem)
    }

    /// The parameters that the plan knows.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The same problem with other parameters. They must include its own, in the same sizes.
    pub fn with_parameters(&self, parameters: &Parameters) -> Result<Self> {
        parameters.ensure_covers(&self.parameters)?;
        for uncertain in self.dynamics().uncertain_parameters() {
            uncertain.validate(parameters.get(&uncertain.name))?;
        }
        Ok(Self { parameters: parameters.clone(), ..self.clone() })
    }

    /// What is left from `knot` on, starting at `state`: the problem to solve when replanning. Its knots count from
    /// zero again, and its [`start_tick`](Self::start_tick) is later by `knot`. Models still see the original indices.
    pub fn remainder(&self, knot: usize, state: &[f64]) -> Result<Self> {
        ensure_knot(knot, 0, self.horizon() - 1)?;
        ensure_state("the initial state", state, self.space())?;
        let (offset, start_tick) = (self.offset + knot, self.start_tick.saturating_add(knot));
        Ok(Self { offset, start_tick, initial_state: state.to_vec(), ..self.clone() })
    }

    /// The same task from another state, with its knot zero at another tick: a new plan for a running tracker.
    pub fn restarted(&self, start_tick: usize, state: &[f64]) -> Result<Self> {
        ensure_state("the initial state", state, self.space())?;
        Ok(Self { start_tick, initial_state: state.to_vec(), ..self.clone() })
    }

    /// The whole problem, as a solver sees it.
    pub fn window(&self) -> Window<'_> {
        Window::whole(self)
    }

    /// The knots that it repeats, if any. They count as the models do, so from before a [remainder](Self::remainder).
    pub fn cycle(&self) -> Option<&dyn Cycle> {
        self.definition.cycle.as_deref()
    }

    /// The knot whose dynamics act at one that may be past the end: the last step's, or the same knot of a cycle.
    #[inline]
    pub fn acting_knot(&self, knot: usize) -> usize {
        let index = knot.saturating_add(self.offset);
        match self.cycle().map(Cycle::knots) {
            Some(knots) if index >= knots.end => {
                (knots.start + (index - knots.start) % knots.len()).saturating_sub(self.offset)
            }
            _ => knot.min(self.horizon() - 1),
        }
    }

    /// The state after one step from a knot, which [may be past the end](Self::acting_knot). It checks its input
    /// and allocates; [`Window::step`] does neither.
    pub fn step(&self, knot: usize, state: &[f64], control: &[f64]) -> Result<Vec<f64>> {
        ensure_state("the state", state, self.space())?;
        ensure_vector("the control", control, self.control_dim())?;
        let (mut next, mut scratch) = (state.to_vec(), Scratch::new());
        self.window().step(self.acting_knot(knot), state, control, &mut next, &mut scratch);
        scratch.take_failure()?;
        ensure_vector("the next state", &next, state.len())?;
        Ok(next)
    }

    /// The cost of a trajectory, whether or not it obeys the dynamics.
    pub fn cost(&self, trajectory: &Trajectory) -> Result<f64> {
        ensure_len("the trajectory's horizon", trajectory.horizon(), self.horizon())?;
        ensure_len("the trajectory's state", trajectory.dims().0, self.space().dim())?;
        ensure_len("the trajectory's control", trajectory.dims().1, self.control_dim())?;
        let (window, mut scratch) = (self.window(), Scratch::new());
        window.prepare(trajectory, false, &mut scratch);
        let mut total = 0.0;
        for knot in 0..=self.horizon() {
            let at = window.knot_of(trajectory, knot);
            total += window.cost(knot, at.state, at.control, &mut scratch);
            scratch.take_failure()?;
            if !total.is_finite() {
                return Err(crate::Error::Diverged { what: "the cost", knot });
            }
        }
        Ok(total)
    }

    /// The linear-quadratic model about a plan, with the terms of its constraints.
    pub fn linearize(&self, plan: &Plan) -> Result<LqModel> {
        plan.validate(self, self.horizon())?;
        let (mut model, mut scratch) = (LqModel::default(), Scratch::new());
        self.window().linearize(&plan.trajectory, &plan.multipliers, &mut model, &mut scratch);
        scratch.take_failure()?;
        model.validate()?;
        Ok(model)
    }

    /// The robot's [rest control](crate::System::rest_control) at one of its states, within the problem's bounds.
    pub fn rest_control(&self, state: &[f64]) -> Vec<f64> {
        let mut control = vec![0.0; self.control_dim()];
        self.dynamics().rest_control(state, &mut control);
        self.control_bounds().inspect(|bounds| bounds.clamp(&mut control));
        control
    }

    /// As [`space`](Self::space), to keep.
    pub fn shared_space(&self) -> Arc<dyn StateSpace> {
        self.definition.space.clone()
    }

    /// Evaluates every term in its most demanding case, so that `scratch` will not allocate later.
    pub fn warm_up(&self, scratch: &mut Scratch) {
        let (state, control) = (&self.initial_state, self.rest_control(&self.initial_state));
        let window = self.window();
        for avoidance in self.avoidances() {
            avoidance.body.warm_up(&window.knot(0, state, &control), scratch);
            let rows = avoidance.rows.as_ref().map_or(0, |rows| rows.len());
            scratch.with_buffer(rows, |_, scratch| avoidance.body.warm_up(&window.knot(0, state, &control), scratch));
        }
        // A ball around everything makes every collision term active.
        let mut crowded = Obstacles::with_capacity(self.obstacles.capacity());
        crowded.add(crate::Obstacle::sphere([0.0; 3], 1e9)).ok();
        let mut model = LqModel::default();
        model.reshape(1, self.space().tangent_dim(), self.control_dim(), false);
        let mut outputs = model.clone();
        outputs.reshape_outputs(self.definition.output_dim);
        let outputs = &outputs.expansion_and_outputs(0).1;
        let (stages, parameters) = (&self.definition.stages, &self.parameters);
        for index in self.first_knots_of_stages() {
            let at =
                Knot { index, obstacles: &crowded, parameters, outputs, ..Knot::new(self.space(), state, &control) };
            for term in &stages[index].costs {
                term.cost.value(&at, scratch);
                term.cost.expand(&at, &mut model.expansion(0), scratch);
            }
            for (_, residual) in &stages[index].pulls {
                scratch.with_buffer(residual.dim(), |value, scratch| residual.evaluate(&at, value, scratch));
                crate::traits::with_jacobian(&**residual, &at, scratch, |_| ());
            }
            for (_, constraint) in &stages[index].constraints {
                scratch.with_buffer(constraint.row_names.len(), |value, scratch| {
                    constraint.residual.evaluate(&at, value, scratch);
                    crate::traits::with_jacobian(&*constraint.residual, &at, scratch, |_| ());
                });
            }
        }
        // No real state was involved, so a failure here means nothing.
        scratch.take_failure().ok();
    }

    /// The indices at which the set of terms changes.
    fn first_knots_of_stages(&self) -> impl Iterator<Item = usize> {
        let stages = &self.definition.stages;
        (0..stages.len()).filter(|&i| i == 0 || !Arc::ptr_eq(&stages[i], &stages[i - 1]))
    }

    #[inline]
    pub(crate) fn costs_at(&self, index: usize) -> &[Term] {
        &self.definition.stages[index].costs
    }

    #[inline]
    pub(crate) fn constraints_at(&self, index: usize) -> impl Iterator<Item = (usize, &Constraint)> {
        self.definition.stages[index].constraints.iter().map(|(first, constraint)| (*first, &**constraint))
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("horizon", &self.horizon())
            .field("time_step", &self.time_step())
            .field("initial_state", &self.initial_state)
            .finish_non_exhaustive()
    }
}
