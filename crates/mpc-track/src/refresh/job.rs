//! Bringing a long plan up to date, a piece at a time.

use std::any::Any;

use ilqr::{Ilqr, Riccati};
use ocp_core::{Budget, Error, ModelError, Objective, Obstacles, Parameters, Plan, Problem, Result, Solver, Stop};

use crate::model::Model;
use crate::tail::{Tail, TailRoom};

/// A long plan, with the tail of the `value` tracker if that needs one.
#[derive(Clone)]
pub(crate) struct LongPlan {
    pub plan: Plan,
    pub tail: Option<Tail>,
}

#[derive(Clone)]
struct World {
    problem: Problem,
    obstacles: Obstacles,
    parameters: Parameters,
    lateness: f64,
}

impl World {
    fn model(&self) -> Model<'_> {
        let Self { problem, obstacles, parameters, lateness } = self;
        Model { obstacles, parameters, lateness: *lateness, ..Model::of(problem) }
    }
}

/// It has its own copy of all that it reads, so that another thread can do it.
#[derive(Clone)]
pub(super) struct Job {
    world: World,
    /// Where the robot was when the job was set.
    knot: usize,
    state: Vec<f64>,
    /// The best so far. Its knots before `knot` are stale.
    long_plan: LongPlan,
    /// What remains from `knot`.
    draft: Plan,
    solver: Ilqr,
    tail_room: TailRoom,
    pub has_settled: bool,
    /// A model's own, to be passed on.
    pub failure: Option<Error>,
}

impl Job {
    pub fn new(model: &Model<'_>, long_plan: LongPlan, mut solver: Ilqr, riccati: Riccati) -> Result<Self> {
        let (problem, plan) = (model.problem, &long_plan.plan);
        solver.reserve(&problem.window(), plan);
        let mut tail_room = TailRoom::new(plan, riccati);
        if long_plan.tail.is_some() {
            tail_room.warm_up(problem);
            Tail::new(problem, plan, &mut tail_room)?;
        }
        Ok(Self {
            world: World {
                problem: problem.clone(),
                obstacles: model.obstacles.clone(),
                parameters: model.parameters.clone(),
                lateness: model.lateness,
            },
            knot: 0,
            state: problem.initial_state().to_vec(),
            draft: plan.clone(),
            long_plan,
            solver,
            tail_room,
            has_settled: true,
            failure: None,
        })
    }

    /// Goes back to a plan of the whole problem.
    pub fn restart(&mut self, plan: &Plan) {
        self.long_plan.plan.copy_steps(0, plan, 0, plan.horizon());
    }

    /// Asks for a plan from this state, in the world as it is now.
    pub fn set(&mut self, model: &Model<'_>, knot: usize, state: &[f64]) -> Result<()> {
        self.world.obstacles.copy_from(model.obstacles)?;
        model.parameters.iter().try_for_each(|(name, values)| self.world.parameters.set(name, values))?;
        self.world.lateness = model.lateness;
        self.knot = knot;
        self.state.copy_from_slice(state);
        Ok(())
    }

    /// Iterates on the draft. False if that gave nothing to use.
    pub fn improve(&mut self, iterations: usize) -> bool {
        let model = self.world.model();
        let steps = model.problem.horizon() - self.knot;
        self.draft.set_horizon(steps);
        self.draft.copy_steps(0, &self.long_plan.plan, self.knot, steps);
        self.draft.outcome.gap = 0.0;
        let window = model.window(self.knot, steps, &self.state, Objective::Own);
        let result =
            window.and_then(|window| self.solver.refine(&window, &mut self.draft, Budget::iterations(iterations)));
        let stop = self.draft.outcome.stop;
        self.has_settled = result.is_ok() && stop != Stop::IterationLimit;
        self.note(result) && stop != Stop::Stalled
    }

    /// Makes the draft the job's long plan. False if it has no cost-to-go.
    pub fn conclude(&mut self) -> bool {
        let model = self.world.model();
        self.long_plan.plan.copy_steps(self.knot, &self.draft, 0, self.draft.horizon());
        let Some(tail) = &mut self.long_plan.tail else { return true };
        let result = tail.update(&model, self.knot, &self.draft, &mut self.tail_room);
        self.note(result)
    }

    /// Gives the tracker the concluded long plan, from the job's knot on.
    pub fn deliver(&mut self, into: &mut LongPlan) {
        let steps = self.draft.horizon();
        into.plan.copy_steps(self.knot, &self.long_plan.plan, self.knot, steps);
        std::mem::swap(&mut into.tail, &mut self.long_plan.tail);
    }

    /// Keeps a model's panic, to be passed on as its failure.
    pub fn note_panic(&mut self, panic: &(dyn Any + Send)) {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let report = format!("it panicked while the plan was being refreshed: {}", cause.unwrap_or("with no message"));
        self.failure = Some(Error::of_model(self.knot, ModelError::new(report)));
    }

    /// Whether all went well.
    fn note(&mut self, result: Result<()>) -> bool {
        let is_ok = result.is_ok();
        if let Err(failure @ Error::Model { .. }) = result {
            self.failure = Some(failure);
        }
        is_ok
    }
}
