//! The hold's weights, and the LQR that they give.

use faer::{Mat, MatRef};
use ilqr::{Riccati, ValueFunction};
use ocp_core::{LqModel, Plan, Problem, Result, Scratch};
use ocp_linalg::{Blocks, congruence, floored_inverse, product};

use crate::model::Model;

/// Steps of the Riccati recursion that stand for an infinite horizon.
const SETTLING_STEPS: usize = 400;
/// Keeps both weights positive definite where the plan's are not.
const LEAST_WEIGHT: f64 = 1e-6;
/// Factors on the weight of a control's effect over one step, from none on. Each slows the fastest motions further.
const SOFTENINGS: [f64; 7] = [0.0, 0.5, 2.0, 8.0, 32.0, 128.0, 512.0];
/// Untold delays are tried up to this many steps.
const LONGEST_TRIED_DELAY: usize = 4;
/// Square metres per square radian, in the weight on a goal frame's orientation.
const TURN_WEIGHT: f64 = 0.1;
/// What adaptation adds to the weight on the goal frame's position, as a multiple of it.
const FIRMNESS: f64 = 9.0;
/// Keeps the cost-to-go bounded in directions that no control can reach.
const DISCOUNT: f64 = 0.999;

#[derive(Clone)]
pub(super) struct Regulator {
    /// The running weight on the state, then the cost-to-go.
    pub weights: Blocks,
    pub control_weight: Blocks,
    pub gain: Mat<f64>,
}

impl Regulator {
    /// `last` is the model of the plan's last step, at the equilibrium. `extra` is added to the weight on the state.
    pub fn new(problem: &Problem, plan: &Plan, last: &LqModel, extra: Option<&Mat<f64>>) -> Result<Self> {
        let (horizon, n, m) = (plan.horizon(), last.tangent_dim(), last.control_dim());
        // The last running weights, with the terminal weight spread over the horizon so that the goal keeps its weight.
        let running = last.hessian(0);
        let least = LEAST_WEIGHT * problem.cost_unit()?;
        let for_control = Mat::from_fn(m, m, |i, j| running[(n + i, n + j)] + f64::from(i == j) * least);
        let floor = (0..m).map(|i| for_control[(i, i)]).sum::<f64>() / m as f64;
        let state_entry = |i, j| running[(i, j)] + last.hessian(1)[(i, j)] / horizon as f64 + f64::from(i == j) * floor;
        let mut for_state = Mat::from_fn(n, n, state_entry);
        if let Some(extra) = extra {
            for_state += extra;
        }

        let dynamics = last.dynamics(0);
        let Some(stiffest) = Self::settle(dynamics, for_state.as_ref(), for_control.as_ref()) else {
            // A goal that no control can stabilise has no LQR. The plan's last gain is then the best there is.
            return Ok(Self::of(
                for_state.as_ref(),
                for_control.as_ref(),
                for_state.as_ref(),
                plan.gains.at(horizon - 1),
            ));
        };
        // That makes the hold stiffer than the plan, so soften it until it bears as much delay as the plan does.
        let needed = plan_delay_margin(problem, plan)?.max(1);
        let effect = congruence(dynamics.subcols(n, m).transpose(), stiffest.weights.mat(1));
        let (mut best, mut best_margin) = (stiffest, 0);
        for softening in SOFTENINGS {
            let softer = &for_control + softening * &effect;
            let Some(candidate) = Self::settle(dynamics, for_state.as_ref(), softer.as_ref()) else { break };
            let margin = delay_margin(dynamics, candidate.gain.as_ref(), needed);
            if margin > best_margin {
                (best, best_margin) = (candidate, margin);
            }
            if margin >= needed {
                break;
            }
        }
        Ok(best)
    }

    fn of(
        for_state: MatRef<'_, f64>,
        for_control: MatRef<'_, f64>,
        value: MatRef<'_, f64>,
        gain: MatRef<'_, f64>,
    ) -> Self {
        let mut weights = Blocks::zeros(2, value.nrows(), value.ncols());
        weights.mat_mut(0).copy_from(for_state);
        weights.mat_mut(1).copy_from(value);
        Self { weights, control_weight: Blocks::from_mat(for_control), gain: gain.to_owned() }
    }

    fn settle(dynamics: MatRef<'_, f64>, for_state: MatRef<'_, f64>, for_control: MatRef<'_, f64>) -> Option<Self> {
        let (n, m) = (for_state.nrows(), for_control.nrows());
        let mut model = LqModel::zeros(SETTLING_STEPS, n, m);
        for knot in 0..SETTLING_STEPS {
            model.dynamics_mut(knot).copy_from(dynamics);
            model.hessian_mut(knot).submatrix_mut(0, 0, n, n).copy_from(for_state);
            model.hessian_mut(knot).submatrix_mut(n, n, m, m).copy_from(for_control);
        }
        let (mut riccati, mut value) = (Riccati::default(), ValueFunction::default());
        let gains = riccati.update(&model, &mut value).ok()?;
        Some(Self::of(for_state, for_control, value.hessian(0), gains.at(0)))
    }

    /// The Hessian of what a control loses against the LQR's, over the state and the control: `[-K I]' Quu [-K I]`.
    pub fn advantage(&self, dynamics: MatRef<'_, f64>) -> Blocks {
        let (m, n) = self.gain.shape();
        let curvature =
            self.control_weight.mat(0) + congruence(dynamics.subcols(n, m).transpose(), self.weights.mat(1));
        let surprise = Mat::from_fn(m, n + m, |i, j| if j < n { -self.gain[(i, j)] } else { f64::from(i + n == j) });
        Blocks::from_mat(congruence(surprise.transpose(), curvature.as_ref()).as_ref())
    }

    /// The weight that the state's own puts on a point with this Jacobian, as one number.
    pub fn weight_on<'a>(&self, rows: impl Iterator<Item = &'a [f64]>) -> f64 {
        let Some(inverse) = floored_inverse(self.weights.mat(0), 0.0) else { return 0.0 };
        let inverse = Blocks::from_mat(inverse.as_ref());
        let variances: Vec<f64> =
            rows.map(|row| inverse.block(0).quadratic_form(row, &[])).filter(|variance| *variance > 0.0).collect();
        variances.len() as f64 / variances.iter().sum::<f64>().max(f64::MIN_POSITIVE)
    }

    /// The extra weight with which an adapting tracker holds a point with this Jacobian. The estimate acts as an integrator,
    /// which under a soft hold would hunt slowly to and fro across the dead band of dry friction.
    pub fn firmer_on(&self, rows: &[&[f64]]) -> Mat<f64> {
        let (weight, n) = (FIRMNESS * self.weight_on(rows.iter().copied()), self.gain.ncols());
        Mat::from_fn(n, n, |i, j| rows.iter().map(|row| weight * row[i] * row[j]).sum())
    }

    /// Becomes `still`. It allocates nothing.
    pub fn copy_from(&mut self, still: &Self) {
        self.weights.copy_from(0, &still.weights, 0, 2);
        self.gain.copy_from(&still.gain);
    }

    /// Follows a setpoint that moves, by one step of the Riccati recursion. `local` is the model at the setpoint, whose costs
    /// this overwrites.
    pub fn follow(&mut self, local: &mut LqModel, riccati: &mut Riccati, value: &mut ValueFunction) {
        let (m, n) = self.gain.shape();
        local.gradient_mut(0).fill(0.0);
        local.gradient_mut(1).fill(0.0);
        let mut running = local.hessian_mut(0);
        running.fill(0.0);
        running.as_mut().submatrix_mut(0, 0, n, n).copy_from(self.weights.mat(0));
        running.submatrix_mut(n, n, m, m).copy_from(self.control_weight.mat(0));
        self.weights.raw_mut(1).iter_mut().for_each(|entry| *entry *= DISCOUNT);
        local.hessian_mut(1).copy_from(self.weights.mat(1));
        if let Ok(gains) = riccati.update(local, value) {
            self.gain.copy_from(gains.at(0));
            self.weights.mat_mut(1).copy_from(value.hessian(0));
        }
    }

    /// Sets the weight on the control to that of `still`, plus a share of its effect under these dynamics. Another posture
    /// can leave the model almost no inertia some way. A gain that stopped such a motion in one step would ring under a delay.
    pub fn soften(&mut self, still: &Self, dynamics: MatRef<'_, f64>, scratch: &mut Scratch) {
        let (m, n) = self.gain.shape();
        scratch.with_buffer(2 * n, |buffer, _| {
            let (column, slope) = buffer.split_at_mut(n);
            for j in 0..m {
                column.iter_mut().enumerate().for_each(|(row, entry)| *entry = dynamics[(row, n + j)]);
                self.weights.block(1).apply(column, &[], slope);
                for i in 0..m {
                    let effect: f64 = (0..n).map(|row| dynamics[(row, n + i)] * slope[row]).sum();
                    self.control_weight.mat_mut(0)[(i, j)] =
                        still.control_weight.mat(0)[(i, j)] + SOFTENINGS[1] * effect;
                }
            }
        });
    }

    /// Sets the running weight to that of `still`, plus `weight` on the rows of a goal frame.
    pub fn weigh_frame<'a>(&mut self, still: &Self, weight: f64, rows: impl Iterator<Item = &'a [f64]>) {
        self.weights.copy_from(0, &still.weights, 0, 1);
        let mut running = self.weights.mat_mut(0);
        for (index, row) in rows.enumerate() {
            let weight = if index < 3 { weight } else { TURN_WEIGHT * weight };
            for j in 0..row.len() {
                (0..row.len()).for_each(|i| running[(i, j)] += weight * row[i] * row[j]);
            }
        }
    }
}

/// Of the plan's gain halfway, away from the stiffness of its end.
fn plan_delay_margin(problem: &Problem, plan: &Plan) -> Result<usize> {
    let knot = plan.horizon() / 2;
    let (state, control) = (plan.trajectory.state(knot), plan.trajectory.control(knot));
    let (n, mut scratch) = (problem.space().tangent_dim(), Scratch::new());
    let mut dynamics = Mat::zeros(n, n + control.len());
    Model::of(problem).linearize(knot as f64, state, control, dynamics.as_mut(), &mut scratch);
    scratch.take_failure()?;
    Ok(delay_margin(dynamics.as_ref(), plan.gains.at(knot), LONGEST_TRIED_DELAY))
}

/// The most steps, up to `most`, by which every control can be late with the loop still stable.
fn delay_margin(dynamics: MatRef<'_, f64>, gain: MatRef<'_, f64>, most: usize) -> usize {
    (1..=most).take_while(|&delay| is_stable(dynamics, gain, delay)).count()
}

fn is_stable(dynamics: MatRef<'_, f64>, gain: MatRef<'_, f64>, delay: usize) -> bool {
    /// Over 2^10 steps, a stable loop grows by less than this. A direction that no control reaches may grow slowly.
    const SQUARINGS: usize = 10;
    const MOST_GROWTH: f64 = 1e3;
    // The state, and then the controls on their way, the oldest first.
    let (m, n) = gain.shape();
    let size = n + delay * m;
    let mut closed = Mat::zeros(size, size);
    closed.submatrix_mut(0, 0, n, n + m).copy_from(dynamics);
    (n..size - m).for_each(|i| closed[(i, i + m)] = 1.0);
    closed.submatrix_mut(size - m, 0, m, n).copy_from(gain);
    for _ in 0..SQUARINGS {
        closed = product(closed.as_ref(), closed.as_ref());
    }
    closed.is_all_finite() && closed.submatrix(0, 0, n, n).norm_max() < MOST_GROWTH
}
