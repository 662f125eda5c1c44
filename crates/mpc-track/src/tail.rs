//! The cost-to-go with which the `value` tracker ends its short problem.

use ilqr::Riccati;
use ocp_core::StateQuadratic;
use ocp_core::{LqModel, Objective, Plan, Problem, Result, Scratch, Window};
use ocp_linalg::Blocks;

/// At each knot, the plan's value function less the model of that knot's state terms, which stay exact instead.
pub(crate) struct Tail {
    gradients: Blocks,
    hessians: Blocks,
}

impl Tail {
    /// The plan must carry the penalty of the short problem, so that constraints weigh the same on both sides of its end.
    pub fn new(problem: &Problem, plan: &Plan) -> Result<Self> {
        let (horizon, n) = (plan.horizon(), problem.space().tangent_dim());
        let value = Riccati::default().value_function(&problem.linearize(plan)?)?;
        let mut tail = Self { gradients: Blocks::zeros(horizon + 1, n, 1), hessians: Blocks::zeros(horizon + 1, n, n) };
        let (mut step, mut own, mut scratch) = (plan.clone(), LqModel::default(), Scratch::new());
        step.set_horizon(1);
        for knot in 1..horizon {
            // A window that ends at this knot has its state terms, and no others, as its terminal stage.
            step.copy_steps(0, plan, knot - 1, 1);
            let window = Window::new(problem, knot - 1, 1, plan.trajectory.state(knot - 1), Objective::Own)?;
            window.linearize(&step.trajectory, &step.multipliers, &mut own, &mut scratch);
            scratch.take_failure()?;
            tail.hessians.mat_mut(knot).copy_from(value.hessian(knot) - own.hessian(1));
            (0..n).for_each(|i| tail.gradients.vector_mut(knot)[i] = value.gradient(knot)[i] - own.gradient(1)[i]);
        }
        Ok(tail)
    }

    pub fn at<'a>(&'a self, plan: &'a Plan, knot: usize) -> StateQuadratic<'a> {
        StateQuadratic::new(plan.trajectory.state(knot), self.hessians.block(knot), self.gradients.vector(knot))
    }
}
