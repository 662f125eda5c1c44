//! The cost-to-go with which the `value` tracker ends its short problem.

use ilqr::{Riccati, ValueFunction};
use ocp_core::{LqModel, Objective, Plan, Problem, Result, Scratch, StateQuadratic, Trajectory};
use ocp_linalg::Blocks;

use crate::model::Model;

/// At each knot, the plan's value function less the model of that knot's state terms, which stay exact instead.
#[derive(Clone)]
pub(crate) struct Tail {
    gradients: Blocks,
    hessians: Blocks,
}

/// The memory for computing a tail. After its first use it allocates nothing.
#[derive(Clone)]
pub(crate) struct TailRoom {
    whole: LqModel,
    riccati: Riccati,
    value: ValueFunction,
    step: Plan,
    own: LqModel,
    scratch: Scratch,
}

impl TailRoom {
    pub fn new(plan: &Plan, riccati: Riccati) -> Self {
        let one_step = Trajectory::constant(1, plan.trajectory.state(0), plan.trajectory.control(0));
        let mut step = Plan::unsolved(one_step, plan.gains.at(0).ncols(), plan.multipliers.at(0).len());
        step.multipliers.penalty = plan.multipliers.penalty;
        Self {
            whole: LqModel::default(),
            riccati,
            value: ValueFunction::default(),
            step,
            own: LqModel::default(),
            scratch: Scratch::new(),
        }
    }

    /// Takes what any later plan may need of the scratch.
    pub fn warm_up(&mut self, problem: &Problem) {
        problem.warm_up(&mut self.scratch);
    }
}

impl Tail {
    /// The plan must carry the penalty of the short problem, so that constraints weigh the same on both sides of its end.
    pub fn new(problem: &Problem, plan: &Plan, room: &mut TailRoom) -> Result<Self> {
        let (horizon, n) = (plan.horizon(), problem.space().tangent_dim());
        let mut tail = Self { gradients: Blocks::zeros(horizon + 1, n, 1), hessians: Blocks::zeros(horizon + 1, n, n) };
        tail.update(&Model::of(problem), 0, plan, room)?;
        Ok(tail)
    }

    /// Rewrites the knots after `first`, for a plan of what remains from there.
    pub fn update(&mut self, model: &Model<'_>, first: usize, plan: &Plan, room: &mut TailRoom) -> Result<()> {
        let TailRoom { whole, riccati, value, step, own, scratch } = room;
        let window = model.window(first, plan.horizon(), plan.trajectory.state(0), Objective::Own)?;
        window.linearize(&plan.trajectory, &plan.multipliers, whole, scratch);
        scratch.take_failure()?;
        riccati.update(whole, value)?;
        for k in 1..plan.horizon() {
            // A window that ends at this knot has its state terms, and no others, as its terminal stage.
            step.copy_steps(0, plan, k - 1, 1);
            let window = model.window(first + k - 1, 1, plan.trajectory.state(k - 1), Objective::Own)?;
            window.linearize(&step.trajectory, &step.multipliers, own, scratch);
            scratch.take_failure()?;
            let mut hessian = self.hessians.mat_mut(first + k);
            hessian.copy_from(value.hessian(k));
            hessian -= own.hessian(1);
            for (i, slope) in self.gradients.vector_mut(first + k).iter_mut().enumerate() {
                *slope = value.gradient(k)[i] - own.gradient(1)[i];
            }
        }
        Ok(())
    }

    pub fn at<'a>(&'a self, plan: &'a Plan, knot: usize) -> StateQuadratic<'a> {
        StateQuadratic::new(plan.trajectory.state(knot), self.hessians.block(knot), self.gradients.vector(knot))
    }
}
