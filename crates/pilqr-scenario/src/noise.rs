//! A scenario under its uncertainty: the closed loop's Gaussian, and the risk.

use mpc_track::Strategy;
use ocp_core::Plan;
use ocp_risk::Risk;
use traj_gauss::ClosedLoopGaussian;

use crate::tables::uncertainty;
use crate::{Result, Scenario};

impl Scenario {
    /// Whether its `[uncertainty]`, or an obstacle's `position_std`, gives any noise.
    pub fn is_uncertain(&self) -> bool {
        uncertainty::is_any(&self.plant.uncertainty, self.world.obstacles())
    }

    /// Its `avoidance.risk`, which is for its first tracker.
    pub fn allowed_risk(&self) -> Option<f64> {
        self.allowed_risk
    }

    /// Where its robot will be under its uncertainty, while it follows one of its plans by that plan's gains.
    pub fn closed_loop(&self, plan: &Plan) -> Result<ClosedLoopGaussian> {
        Ok(ClosedLoopGaussian::new(&self.problem, plan, &self.plant.whole_uncertainty())?)
    }

    /// The risk of following one of its plans with a tracker, on its plant and in its [`world`](Self::world).
    pub fn risk(&self, plan: &Plan, strategy: Strategy) -> Result<Risk> {
        self.risk_with(plan, strategy, &self.risk_options())
    }

    /// As [`risk`](Self::risk), with other settings.
    pub fn risk_with(&self, plan: &Plan, strategy: Strategy, options: &ocp_risk::Options) -> Result<Risk> {
        Ok(Risk::estimate_among(&self.problem, (self.world.obstacles(), Some(&self.body)), plan, strategy, options)?)
    }

    /// Its plant with its uncertainty, and its settings for the tracker and the solver.
    pub fn risk_options(&self) -> ocp_risk::Options {
        let mut options = ocp_risk::Options::default();
        options.plant = self.plant.clone();
        options.tracker = self.settings.tracker.clone();
        options.solver = self.settings.solver.clone();
        options
    }

    /// A plan that keeps the allowed risk, from one that does not know of it. One that has not converged stays as it is.
    pub(crate) fn within_allowed_risk(&self, plan: Plan) -> Result<Plan> {
        let Some(risk) = self.allowed_risk.filter(|_| plan.converged()) else { return Ok(plan) };
        let strategy = self.settings.trials.strategies[0];
        Ok(ocp_risk::plan_to_risk(&self.problem, &plan, strategy, risk, &self.risk_options())?.plan)
    }
}
