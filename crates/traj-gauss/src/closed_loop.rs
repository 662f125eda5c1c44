//! Where a noisy robot is, while it follows a plan's gains (LQG-MP: van den Berg, Abbeel and Goldberg, 2011).

use faer::{Mat, MatRef};
use ocp_core::validate::ensure_knot;
use ocp_core::{Error, Gains, LqModel, Plan, Problem, Residual, Result, Scratch, Trajectory};
use ocp_linalg::{Blocks, add_scaled, all_finite, congruence, multiply_add, product, symmetrize};

use crate::function::{lift, linearize};
use crate::uncertainty::Source;
use crate::{Gaussian, NoiseLayout, Uncertainty};

/// The Gaussian of a robot that follows a plan by `u = u* + K · difference(x*, measured)`, under an [`Uncertainty`].
///
/// It describes noise, where [`TrajectoryGaussian`](crate::TrajectoryGaussian) describes the task. It is exact for linear
/// dynamics whose controls stay within their bounds, and otherwise holds to first order. Covariances are in the tangent of the
/// state space, and take time linear in the horizon.
#[derive(Clone)]
pub struct ClosedLoopGaussian {
    problem: Problem,
    mean: Trajectory,
    gains: Gains,
    /// `[A B]` of each step.
    model: LqModel,
    layout: NoiseLayout,
    covariances: Blocks,
}

impl ClosedLoopGaussian {
    /// Fails on a bad deviation, and if the gains let the noise grow without bound.
    pub fn new(problem: &Problem, plan: &Plan, uncertainty: &Uncertainty) -> Result<Self> {
        let problem = problem.timed_as(plan)?;
        plan.validate(&problem, problem.horizon())?;
        let layout = NoiseLayout::new(uncertainty, &problem, plan.horizon())?;
        let (mut model, mut scratch) = (LqModel::default(), Scratch::new());
        problem.window().linearize_with(&plan.trajectory, &mut model, &mut scratch, &mut |_, _, _| {});
        scratch.take_failure()?;

        let (n, m) = (model.tangent_dim(), model.control_dim());
        let mut covariances = Blocks::zeros(plan.horizon() + 1, n, n);
        layout.start.0.iter().for_each(|(i, std_dev)| covariances.mat_mut(0)[(*i, *i)] = std_dev * std_dev);
        for knot in 0..plan.horizon() {
            let dynamics = model.dynamics(knot);
            let through_gain = product(dynamics.subcols(n, m), plan.gains.at(knot));
            let transition = dynamics.subcols(0, n) + &through_gain;
            let mut next = congruence(transition.as_ref(), covariances.mat(knot));
            add_noise(&mut next, through_gain.as_ref(), &layout.measurement);
            layout.process.0.iter().for_each(|(i, std_dev)| next[(*i, *i)] += std_dev * std_dev);
            covariances.mat_mut(knot + 1).copy_from(&next);
            if !all_finite(covariances.raw(knot + 1)) {
                return Err(Error::Diverged { what: "the closed loop's covariance", knot });
            }
        }
        Ok(Self { problem, mean: plan.trajectory.clone(), gains: plan.gains.clone(), model, layout, covariances })
    }

    /// The plan's trajectory.
    pub fn mean(&self) -> &Trajectory {
        &self.mean
    }

    /// The covariance of the true state at a knot.
    pub fn covariance(&self, knot: usize) -> Result<MatRef<'_, f64>> {
        ensure_knot(knot, 0, self.mean.horizon()).map(|()| self.covariances.mat(knot))
    }

    /// The covariance of the control at a knot before the last.
    pub fn control_covariance(&self, knot: usize) -> Result<Mat<f64>> {
        ensure_knot(knot, 0, self.mean.horizon() - 1)?;
        let (n, m) = (self.model.tangent_dim(), self.model.control_dim());
        Ok(self.covariance_of(knot, Mat::from_fn(m, n + m, |i, j| f64::from(j == n + i)).as_ref()))
    }

    /// The Gaussian of the state's numbers at a knot. A quaternion's four numbers get a covariance of rank three.
    pub fn marginal(&self, knot: usize) -> Result<Gaussian> {
        let (covariance, state) = (self.covariance(knot)?, self.mean.state(knot));
        let lift = lift(self.problem.space(), state);
        Ok(Gaussian { mean: state.to_vec(), covariance: congruence(lift.as_ref(), covariance) })
    }

    /// The Gaussian of a function at a knot, such as the position of a hand, to first order.
    pub fn task_space(&self, knot: usize, function: &dyn Residual) -> Result<Gaussian> {
        let (mean, jacobian) = linearize(function, self.problem.space(), &self.mean, knot, Some((&self.problem, 0)))?;
        Ok(Gaussian { mean, covariance: self.covariance_of(knot, jacobian.as_ref()) })
    }

    /// That of `map · [dx; du]`, or with no columns for the control, of `map · dx`.
    fn covariance_of(&self, knot: usize, map: MatRef<'_, f64>) -> Mat<f64> {
        let (of_state, of_control) = map.split_at_col(self.model.tangent_dim());
        if of_control.ncols() == 0 {
            return congruence(of_state, self.covariances.mat(knot));
        }
        let through_gain = product(of_control, self.gains.at(knot));
        let mut covariance = congruence((of_state + &through_gain).as_ref(), self.covariances.mat(knot));
        add_noise(&mut covariance, through_gain.as_ref(), &self.layout.measurement);
        covariance
    }

    #[doc(hidden)]
    pub fn layout(&self) -> &NoiseLayout {
        &self.layout
    }

    /// The variance of a row with this gradient over a knot's variables. `spare` is room for a tangent.
    #[doc(hidden)]
    pub fn variance_of(&self, knot: usize, gradient: &[f64], spare: &mut [f64]) -> f64 {
        let (of_state, of_control) = gradient.split_at(spare.len());
        self.write_through_gain(knot, of_control, spare);
        let of_measurement: f64 = self.layout.measurement.0.iter().map(|(i, std)| (std * spare[*i]).powi(2)).sum();
        add_scaled(spare, 1.0, of_state);
        self.covariances.block(knot).quadratic_form(spare, &[]) + of_measurement
    }

    /// That row's slope for each unit normal number of a run, by a backward pass of its costate. The obstacles' are left at zero.
    #[doc(hidden)]
    pub fn noise_slopes(&self, knot: usize, gradient: &[f64]) -> Vec<f64> {
        let (layout, n) = (&self.layout, self.model.tangent_dim());
        let (mut slopes, mut costate) = (vec![0.0; layout.count()], vec![0.0; n]);
        let mut of_knot = vec![0.0; n + self.model.control_dim()];
        of_knot[..gradient.len()].copy_from_slice(gradient);
        for k in (0..=knot).rev() {
            costate.fill(0.0);
            if k < self.mean.horizon() {
                self.write_through_gain(k, &of_knot[n..], &mut costate);
                layout.measurement.write_slopes(&costate, &mut slopes[layout.of_measurement(k)]);
            }
            add_scaled(&mut costate, 1.0, &of_knot[..n]);
            if k > 0 {
                layout.process.write_slopes(&costate, &mut slopes[layout.of_process(k - 1)]);
                self.model.blocks(k - 1)[0].apply(&costate, &[], &mut of_knot);
            }
        }
        layout.start.write_slopes(&costate, &mut slopes[layout.of_start()]);
        slopes
    }

    /// Writes `K' · of_control`.
    fn write_through_gain(&self, knot: usize, of_control: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        if of_control.iter().any(|slope| *slope != 0.0) {
            self.gains.blocks().block(knot).apply_add(of_control, &[], out);
        }
    }
}

/// Adds the covariance of `map` times a source's noise.
fn add_noise(covariance: &mut Mat<f64>, map: MatRef<'_, f64>, Source(noisy): &Source) {
    let root = Mat::from_fn(map.nrows(), noisy.len(), |i, j| map[(i, noisy[j].0)] * noisy[j].1);
    multiply_add(covariance.as_mut(), 1.0, root.as_ref(), root.transpose());
    symmetrize(covariance.as_mut());
}

impl std::fmt::Debug for ClosedLoopGaussian {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ClosedLoopGaussian").field("horizon", &self.mean.horizon()).finish_non_exhaustive()
    }
}
