//! Holding the goal once the plan is over.

use faer::Mat;
use ilqr::Riccati;
use ocp_core::StateQuadratic;
use ocp_core::{ControlCost, Cost, Expansion, Knot, LqModel, Plan, Problem, Result, Scratch, Trajectory};
use ocp_linalg::{Blocks, column, floored_inverse, product};

/// Steps of the Riccati recursion that stand for an infinite horizon.
const SETTLING_STEPS: usize = 400;
/// Newton steps in the search for an equilibrium, which starts close to one.
const EQUILIBRIUM_STEPS: usize = 3;
/// Keeps both weights positive definite where the plan's are not.
const LEAST_WEIGHT: f64 = 1e-6;

/// An LQR about the equilibrium nearest to the plan's final state, as a policy and as the cost of a short problem.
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
        let last_step = problem.remainder(horizon - 1, long.trajectory.final_state())?;
        let mut plan = Plan::at_rest(&last_step);
        for _ in 0..EQUILIBRIUM_STEPS {
            plan.trajectory = nearer_equilibrium(&last_step, &plan)?;
        }
        let (local, rest) = (last_step.linearize(&plan)?, plan.trajectory.control(0).to_vec());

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

/// One Gauss-Newton step to the nearest state and control that stay put. A plan seldom ends quite at rest, and an LQR that
/// chased its last velocity would settle away from the goal.
fn nearer_equilibrium(step: &Problem, guess: &Plan) -> Result<Trajectory> {
    let (space, state, control) = (step.space(), guess.trajectory.state(0), guess.trajectory.control(0));
    let (n, mut next) = (space.tangent_dim(), state.to_vec());
    let mut drift = vec![0.0; n];
    let mut scratch = Scratch::new();
    step.window().step(0, state, control, &mut next, &mut scratch);
    scratch.take_failure()?;
    space.difference(state, &next, &mut drift);

    // The least change that cancels the drift. Controls are cheap to change, so that the state moves only where it must.
    let (model, scale) = (step.linearize(guess)?, |j: usize| if j < n { 1.0 } else { 100.0 });
    let slope = Mat::from_fn(n, n + control.len(), |i, j| scale(j) * (model.dynamics(0)[(i, j)] - f64::from(i == j)));
    let normal = product(slope.as_ref(), slope.transpose());
    let Some(inverse) = floored_inverse(normal.as_ref(), 1e-13 * normal.norm_max()) else {
        return Ok(guess.trajectory.clone());
    };
    let change = product(slope.transpose(), product(inverse.as_ref(), column(&drift)).as_ref());
    let change: Vec<f64> = (0..slope.ncols()).map(|j| -scale(j) * change[(j, 0)]).collect();

    let mut control: Vec<f64> = control.iter().zip(&change[n..]).map(|(u, change)| u + change).collect();
    step.control_bounds().inspect(|bounds| bounds.clamp(&mut control));
    space.integrate(state, &change[..n], &mut next);
    Ok(Trajectory::new(&[&next, &next], &[control]).unwrap_or_else(|_| guess.trajectory.clone()))
}

impl Cost for Hold {
    /// It applies at the last knot too, where it reads no control.
    fn uses_control(&self) -> bool {
        false
    }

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
