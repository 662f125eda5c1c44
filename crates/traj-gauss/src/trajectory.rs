//! The distribution, and how to make one.

use std::sync::Arc;

use faer::{Mat, MatRef};
use ocp_core::validate::{ensure_len, ensure_state};
use ocp_core::{Error, LqModel, Plan, Problem, Result, StateSpace, Trajectory};
use ocp_linalg::{Blocks, all_finite, column, column_mut, multiply};

use crate::chain::Chain;
use crate::pieces::Pieces;

/// A Gaussian over the states and controls of knots `0..=T`, in recursive form.
///
/// Covariances are over `difference(mean, x)`, in the tangent of the state space. The first state is known unless
/// [`with_initial_covariance`](Self::with_initial_covariance) says otherwise. A control at its bound has no variance.
#[derive(Clone)]
pub struct TrajectoryGaussian {
    pub(crate) space: Arc<dyn StateSpace>,
    pub(crate) mean: Trajectory,
    pub(crate) chain: Chain,
    pub(crate) covariances: Blocks,
    /// The problem, and its knot at our first. They give a function of a knot its index, time and obstacles.
    pub(crate) origin: Option<(Problem, usize)>,
}

impl TrajectoryGaussian {
    /// The distribution about a plan, which should be an optimum. It is narrow across the plan's active constraints.
    ///
    /// Fails with [`Error::Improper`] if the cost leaves some control free.
    pub fn new(problem: &Problem, plan: &Plan) -> Result<Self> {
        let problem = &problem.fixed_for(plan)?;
        let (mut pieces, n) = (Pieces::new(problem, plan)?, problem.space().tangent_dim());
        let mut chain = Chain::zeros(plan.horizon(), n, problem.control_dim());
        chain.absorb(|chain, knot, cost| pieces.at(knot).map(|(model, k)| chain.load(knot, model, k, cost)))?;
        let gaussian =
            Self::assemble(problem.shared_space(), plan.trajectory.clone(), chain, Mat::zeros(n, n).as_ref())?;
        Ok(Self { origin: Some((problem.clone(), 0)), ..gaussian })
    }

    /// The distribution about `mean`, from the linear-quadratic model there. Its gradients and gaps are not read.
    pub fn from_model(space: Arc<dyn StateSpace>, mean: Trajectory, model: &LqModel) -> Result<Self> {
        model.validate()?;
        ensure_len("the model's state", model.tangent_dim(), space.tangent_dim())?;
        ensure_len("the mean's horizon", mean.horizon(), model.horizon())?;
        ensure_len("the mean's control", mean.control(0).len(), model.control_dim())?;
        mean.states().try_for_each(|state| ensure_state("a state of the mean", state, &*space))?;
        let mut chain = Chain::zeros(model.horizon(), model.tangent_dim(), model.control_dim());
        chain.absorb(|chain, knot, cost| {
            chain.load(knot, model, knot, cost);
            Ok(())
        })?;
        let known = Mat::zeros(model.tangent_dim(), model.tangent_dim());
        Self::assemble(space, mean, chain, known.as_ref())
    }

    fn assemble(space: Arc<dyn StateSpace>, mean: Trajectory, chain: Chain, initial: MatRef<'_, f64>) -> Result<Self> {
        let covariances = chain.propagate(0, mean.horizon(), initial);
        match (0..=mean.horizon()).find(|&knot| !(all_finite(covariances.raw(knot)) && all_finite(mean.state(knot)))) {
            Some(knot) => Err(Error::Diverged { what: "the distribution", knot }),
            None => Ok(Self { space, mean, chain, covariances, origin: None }),
        }
    }

    /// Another distribution over this one's last steps.
    pub(crate) fn derive(&self, mean: Trajectory, chain: Chain, initial: MatRef<'_, f64>) -> Result<Self> {
        let origin = self.origin.clone().map(|(problem, first)| (problem, first + self.horizon() - mean.horizon()));
        Ok(Self { origin, ..Self::assemble(self.space.clone(), mean, chain, initial)? })
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.mean.horizon()
    }

    /// The most likely trajectory.
    pub fn mean(&self) -> &Trajectory {
        &self.mean
    }

    /// Runs a chain over the mean's last steps from the deviation `initial`. `write_noise` gives each step's noise.
    pub(crate) fn displaced(
        &self,
        chain: &Chain,
        initial: &[f64],
        mut write_noise: impl FnMut(usize, &mut [f64]),
    ) -> Trajectory {
        let (steps, n, m) = (chain.dynamics.count(), initial.len(), chain.policy.shape().0);
        let first = self.horizon() - steps;
        let mut path = Trajectory::constant(steps, self.mean.state(0), self.mean.control(0));
        let (mut variables, mut next) = (vec![0.0; n + m], initial.to_vec());
        for k in 0..=steps {
            self.space.integrate(self.mean.state(first + k), &next, path.state_mut(k));
            if k < steps {
                variables[..n].copy_from_slice(&next);
                write_noise(k, &mut variables[n..]);
                path.control_mut(k).copy_from_slice(self.mean.control(first + k));
                chain.policy.block(k).apply_add(&variables, &[], path.control_mut(k));
                multiply(column_mut(&mut next), chain.dynamics.mat(k), column(&variables));
            }
        }
        path
    }

    /// `difference(mean, state)` at a knot.
    pub(crate) fn deviation(&self, knot: usize, state: &[f64]) -> Result<Vec<f64>> {
        ensure_state("the state", state, &*self.space)?;
        let mut deviation = vec![0.0; self.space.tangent_dim()];
        self.space.difference(self.mean.state(knot), state, &mut deviation);
        Ok(deviation)
    }
}

impl std::fmt::Debug for TrajectoryGaussian {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TrajectoryGaussian").field("horizon", &self.horizon()).finish_non_exhaustive()
    }
}
