//! The tracking terms of the paper's three MPC trackers.

use faer::MatRef;
use ocp_core::internal::{Blocks, StateQuadratic, floored_inverse};
use ocp_core::{
    Cost, Error, Expansion, Knot, Plan, Problem, Result, Scratch, StateCost, StateSpace, Trajectory, Weight,
};
use traj_gauss::TrajectoryGaussian;

use crate::Options;

const MAX_MEBIBYTES: usize = 4096;

/// The weights, computed once ahead of the loop.
pub(crate) enum Reference {
    Mean(Weight),
    /// A precision for each knot.
    Marginal(Blocks),
    /// For each knot, the precisions of the `span` knots from it on.
    Conditional {
        precisions: Blocks,
        span: usize,
        transitions: Blocks,
    },
}

impl Reference {
    pub fn mean(problem: &Problem, options: &Options) -> Result<Self> {
        StateCost::new(problem.initial_state(), options.mean_weight.clone()).validate(problem.space(), 0)?;
        Ok(Self::Mean(options.mean_weight.clone()))
    }

    pub fn marginal(problem: &Problem, plan: &Plan, options: &Options) -> Result<Self> {
        let (gaussian, n) = (TrajectoryGaussian::new(problem, plan)?, problem.space().tangent_dim());
        let mut precisions = Blocks::zeros(plan.horizon() + 1, n, n);
        (0..=plan.horizon()).try_for_each(|knot| invert(gaussian.covariance(knot)?, options, &mut precisions, knot))?;
        Ok(Self::Marginal(precisions))
    }

    pub fn conditional(problem: &Problem, plan: &Plan, options: &Options) -> Result<Self> {
        let (horizon, n) = (plan.horizon(), problem.space().tangent_dim());
        let span = options.horizon.min(horizon) + 1;
        let size = (horizon * span).saturating_mul(n * n * size_of::<f64>()) >> 20;
        if size > MAX_MEBIBYTES {
            let (what, remedy) = ("the conditional tracker, in MiB,", "shorten its horizon, or use `value`");
            return Err(Error::TooLarge { what, size, limit: MAX_MEBIBYTES, remedy });
        }
        let gaussian = TrajectoryGaussian::new(problem, plan)?;
        let (mut precisions, mut transitions) = (Blocks::zeros(horizon * span, n, n), Blocks::zeros(horizon, n, n));
        for knot in 0..horizon {
            transitions.mat_mut(knot).copy_from(gaussian.transition(knot)?);
            for (k, covariance) in
                gaussian.conditional_covariances(knot, (span - 1).min(horizon - knot))?.iter().enumerate()
            {
                invert(covariance.as_ref(), options, &mut precisions, knot * span + k)?;
            }
        }
        Ok(Self::Conditional { precisions, span, transitions })
    }

    /// The tracking term for `steps` steps from `state` at `knot`.
    pub fn aim<'a>(
        &'a self,
        plan: &'a Trajectory,
        (knot, steps): (usize, usize),
        (space, state): (&dyn StateSpace, &[f64]),
        room: &'a mut ConditionalMean,
    ) -> Tracking<'a> {
        let Self::Conditional { transitions, span, .. } = self else {
            return Tracking { reference: self, targets: plan, first_target: knot, first_weight: knot };
        };
        let ConditionalMean { states, deviation, next } = room;
        space.difference(plan.state(knot), state, deviation);
        states.state_mut(0).copy_from_slice(state);
        for k in 1..=steps {
            transitions.block(knot + k - 1).apply(deviation, &[], next);
            std::mem::swap(deviation, next);
            space.integrate(plan.state(knot + k), deviation, states.state_mut(k));
        }
        Tracking { reference: self, targets: states, first_target: 0, first_weight: knot * span }
    }
}

fn invert(covariance: MatRef<'_, f64>, options: &Options, into: &mut Blocks, index: usize) -> Result<()> {
    let too_low = Error::invalid("the covariance floor", "it is lost in rounding; raise it");
    into.mat_mut(index).copy_from(floored_inverse(covariance, options.floor).ok_or(too_low)?);
    Ok(())
}

/// Room for the conditional reference of one tick.
#[derive(Clone)]
pub(crate) struct ConditionalMean {
    states: Trajectory,
    deviation: Vec<f64>,
    next: Vec<f64>,
}

impl ConditionalMean {
    pub fn new(problem: &Problem, steps: usize) -> Self {
        let zeros = vec![0.0; problem.space().tangent_dim()];
        Self {
            states: Trajectory::constant(steps, problem.initial_state(), &[]),
            deviation: zeros.clone(),
            next: zeros,
        }
    }
}

/// The tracking term of one tick.
pub(crate) struct Tracking<'a> {
    reference: &'a Reference,
    targets: &'a Trajectory,
    first_target: usize,
    first_weight: usize,
}

impl Tracking<'_> {
    #[inline]
    fn at(&self, k: usize) -> StateQuadratic<'_> {
        let target = self.targets.state(self.first_target + k);
        match self.reference {
            Reference::Mean(weight) => StateQuadratic::weighted(target, weight),
            Reference::Marginal(precisions) | Reference::Conditional { precisions, .. } => {
                StateQuadratic::new(target, precisions.block(self.first_weight + k), &[])
            }
        }
    }
}

impl Cost for Tracking<'_> {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        self.at(at.index).value(at, scratch)
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.at(at.index).expand(at, sum, scratch);
    }
}
