//! The linear-quadratic model of a plan, a few knots at a time. The whole would be as large as the distribution, and would
//! not stay in the cache.

use ocp_core::{Error, LqModel, Objective, Plan, Problem, Result, Scratch, Window};

const STEPS: usize = 32;

pub(crate) struct Pieces<'a> {
    problem: &'a Problem,
    plan: &'a Plan,
    /// The plan's steps from `first` on, and their model.
    piece: Plan,
    first: usize,
    model: LqModel,
    scratch: Scratch,
}

impl<'a> Pieces<'a> {
    pub fn new(problem: &'a Problem, plan: &'a Plan) -> Result<Self> {
        plan.validate(problem, problem.horizon())?;
        let mut piece =
            Plan::at_rest(&problem.remainder(plan.horizon().saturating_sub(STEPS), problem.initial_state())?);
        piece.multipliers.penalty = plan.multipliers.penalty;
        Ok(Self { problem, plan, piece, first: usize::MAX, model: LqModel::default(), scratch: Scratch::new() })
    }

    /// A model that has this knot, and the knot's position there. Ask for the knots from last to first.
    pub fn at(&mut self, knot: usize) -> Result<(&LqModel, usize)> {
        // A window leaves out the constraints on its first state, so pieces overlap there.
        if knot <= self.first && self.first > 0 {
            let end = self.plan.horizon().min(knot + 1);
            let (first, steps) = (end.saturating_sub(STEPS), end.min(STEPS));
            self.piece.set_horizon(steps);
            self.piece.copy_steps(0, self.plan, first, steps);
            let window = Window::new(self.problem, first, steps, self.plan.trajectory.state(first), Objective::Own)?;
            window.linearize(&self.piece.trajectory, &self.piece.multipliers, &mut self.model, &mut self.scratch);
            self.scratch.take_failure()?;
            if let Err(Error::Diverged { what, knot }) = self.model.validate() {
                return Err(Error::Diverged { what, knot: first + knot });
            }
            self.first = first;
        }
        Ok((&self.model, knot - self.first))
    }
}
