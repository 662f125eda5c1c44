//! Holding the goal once the plan is over.

use faer::Mat;
use ilqr::Riccati;
use ocp_core::internal::{Blocks, StateQuadratic};
use ocp_core::{
    ControlCost, Cost, Expansion, Knot, LqModel, Multipliers, Objective, Plan, Problem, Result, Scratch, Window,
};

/// Steps of the Riccati recursion that stand for an infinite horizon.
const SETTLING_STEPS: usize = 400;
/// Keeps both weights positive definite where the plan's are not.
const LEAST_WEIGHT: f64 = 1e-6;

/// An LQR about the plan's final state and its rest control, as a policy and as the cost of a short problem.
pub(crate) struct Hold {
    /// One step that stays at the goal, with the LQR's gain.
    pub plan: Plan,
    /// The running weight on the state, then the LQR's cost-to-go.
    weights: Blocks,
    control: ControlCost,
}

impl Hold {
    pub fn new(problem: &Problem, long: &Plan) -> Result<Self> {
        let (horizon, n, m) = (long.horizon(), problem.space().tangent_dim(), problem.control_dim());
        let goal = long.trajectory.final_state();
        let (rest, last_step) = (problem.rest_control(goal), problem.remainder(horizon - 1, goal)?);
        let (mut plan, mut local) = (Plan::at_rest(&last_step), LqModel::default());
        let window = Window::new(&last_step, 0, 1, goal, Objective::Own)?;
        window.linearize(&plan.trajectory, &Multipliers::default(), &mut local, &mut Scratch::new());
        local.validate()?;

        // The last running weights, with the terminal weight spread over the horizon so that the goal keeps its pull.
        let running = local.hessian(0);
        let for_control = Mat::from_fn(m, m, |i, j| running[(n + i, n + j)] + f64::from(i == j) * LEAST_WEIGHT);
        let floor = (0..m).map(|i| for_control[(i, i)]).sum::<f64>() / m as f64;
        let state_entry =
            |i, j| running[(i, j)] + local.hessian(1)[(i, j)] / horizon as f64 + f64::from(i == j) * floor;
        let for_state = Mat::from_fn(n, n, state_entry);

        let mut model = LqModel::zeros(SETTLING_STEPS, n, m);
        for knot in 0..SETTLING_STEPS {
            model.dynamics_mut(knot).copy_from(local.dynamics(0));
            model.hessian_mut(knot).submatrix_mut(0, 0, n, n).copy_from(&for_state);
            model.hessian_mut(knot).submatrix_mut(n, n, m, m).copy_from(&for_control);
        }
        let (mut riccati, mut weights) = (Riccati::default(), Blocks::zeros(2, n, n));
        weights.mat_mut(0).copy_from(&for_state);
        // A goal that no control can stabilise has no LQR. The plan's last gain is then the best there is.
        let value = riccati.value_function(&model);
        weights.mat_mut(1).copy_from(value.as_ref().map_or(for_state.as_ref(), |value| value.hessian(0)));
        plan.gains.at_mut(0).copy_from(riccati.gains(&model).map_or(long.gains.at(horizon - 1), |gains| gains.at(0)));
        Ok(Self { plan, weights, control: ControlCost::new(for_control).target(rest) })
    }

    fn state_term(&self, at: &Knot<'_>) -> StateQuadratic<'_> {
        StateQuadratic::new(self.plan.trajectory.state(0), self.weights.block(usize::from(at.control.is_empty())), &[])
    }
}

impl Cost for Hold {
    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        self.state_term(at).value(at, scratch)
            + if at.control.is_empty() { 0.0 } else { self.control.value(at, scratch) }
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.state_term(at).expand(at, sum, scratch);
        if !at.control.is_empty() {
            self.control.expand(at, sum, scratch);
        }
    }
}
