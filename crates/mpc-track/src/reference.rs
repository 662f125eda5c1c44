//! The tracking terms of the paper's three MPC trackers.

use faer::{Mat, MatRef};
use ocp_core::StateQuadratic;
use ocp_core::{
    Cost, Error, Expansion, Knot, Plan, Problem, Result, Scratch, StateCost, StateSpace, Trajectory, Weight,
};
use ocp_linalg::{Blocks, floored_inverse, padded};
use traj_gauss::TrajectoryGaussian;

use crate::Options;
use crate::structure::Structure;

const MAX_MEBIBYTES: usize = 4096;

/// The weights, computed once ahead of the loop.
pub(crate) enum Reference {
    Mean(Weight),
    /// A precision for each knot.
    Marginal(Blocks),
    /// For each knot, the precisions of the knots that follow it. They are many, so each is a packed triangle.
    Conditional {
        precisions: Vec<Vec<f64>>,

        transitions: Blocks,
    },
}

impl Reference {
    pub fn mean(problem: &Problem, options: &Options) -> Result<Self> {
        StateCost::new(problem.initial_state(), options.mean_weight.clone()).validate(problem.space(), 0)?;
        Ok(Self::Mean(options.mean_weight.clone()))
    }

    pub fn marginal(problem: &Problem, plan: &Plan, structure: &Structure, options: &Options) -> Result<Self> {
        let (gaussian, n) = (TrajectoryGaussian::new(problem, plan)?, problem.space().tangent_dim());
        let mut precisions = Blocks::zeros(plan.horizon() + 1, n, n);
        for knot in 0..=plan.horizon() {
            precisions.mat_mut(knot).copy_from(precision(gaussian.covariance(knot)?, structure, options)?);
        }
        Ok(Self::Marginal(precisions))
    }

    pub fn conditional(problem: &Problem, plan: &Plan, structure: &Structure, options: &Options) -> Result<Self> {
        let (horizon, n) = (plan.horizon(), problem.space().tangent_dim());
        let (span, triangle) = (options.horizon.min(horizon), n * (n + 1) / 2);
        let size = (horizon * span).saturating_mul(triangle * size_of::<f64>()) >> 20;
        if size > MAX_MEBIBYTES {
            let (what, remedy) = ("the conditional tracker, in MiB,", "shorten its horizon, or use `value`");
            return Err(Error::TooLarge { what, size, limit: MAX_MEBIBYTES, remedy });
        }
        let gaussian = TrajectoryGaussian::new(problem, plan)?;
        let (mut precisions, mut transitions) = (Vec::with_capacity(horizon), Blocks::zeros(horizon, n, n));
        for knot in 0..horizon {
            transitions.mat_mut(knot).copy_from(gaussian.transition(knot)?);
            let mut packed = Vec::with_capacity(span * triangle);
            for covariance in &gaussian.conditional_covariances(knot, span.min(horizon - knot))?[1..] {
                let whole = precision(covariance.as_ref(), structure, options)?;
                (0..n).for_each(|j| packed.extend_from_slice(&whole.col_as_slice(j)[..=j]));
            }
            precisions.push(packed);
        }
        Ok(Self::Conditional { precisions, transitions })
    }

    /// The tracking term for `steps` steps from `state` at `knot`.
    pub fn aim<'a>(
        &'a self,
        plan: &'a Trajectory,
        (knot, steps): (usize, usize),
        (space, state): (&dyn StateSpace, &[f64]),
        room: &'a mut ConditionalRoom,
    ) -> Tracking<'a> {
        let (precisions, transitions) = match self {
            Self::Mean(weight) => return Tracking { targets: plan, weights: Weights::One(weight), first: knot },
            Self::Marginal(precisions) => {
                return Tracking { targets: plan, weights: Weights::Each(precisions), first: knot };
            }
            Self::Conditional { precisions, transitions } => (&precisions[knot], transitions),
        };
        let ConditionalRoom { states, weights, deviation, next } = room;
        let n = deviation.len();
        space.difference(plan.state(knot), state, deviation);
        states.state_mut(0).copy_from_slice(state);
        for (k, packed) in (1..=steps).zip(precisions.chunks_exact(n * (n + 1) / 2)) {
            transitions.block(knot + k - 1).apply(deviation, &[], next);
            std::mem::swap(deviation, next);
            space.integrate(plan.state(knot + k), deviation, states.state_mut(k));
            unpack(packed, n, weights.raw_mut(k));
        }
        Tracking { targets: states, weights: Weights::Each(weights), first: 0 }
    }
}

fn precision(covariance: MatRef<'_, f64>, structure: &Structure, options: &Options) -> Result<Mat<f64>> {
    let (mut covariance, n) = (covariance.to_owned(), covariance.nrows());
    for velocity in (0..n).filter(|i| structure.is_velocity[*i]) {
        covariance[(velocity, velocity)] += (options.velocity_floor_factor - 1.0) * options.floor;
    }
    floored_inverse(covariance.as_ref(), options.floor)
        .ok_or(Error::invalid("the covariance floor", "it is lost in rounding; raise it"))
}

/// From the columns of an upper triangle to a whole, padded matrix.
fn unpack(packed: &[f64], n: usize, whole: &mut [f64]) {
    let stride = padded(n);
    for j in 0..n {
        for (i, entry) in packed[j * (j + 1) / 2..][..=j].iter().enumerate() {
            (whole[j * stride + i], whole[i * stride + j]) = (*entry, *entry);
        }
    }
}

/// Room for the conditional reference of one tick.
#[derive(Clone)]
pub(crate) struct ConditionalRoom {
    states: Trajectory,
    weights: Blocks,
    deviation: Vec<f64>,
    next: Vec<f64>,
}

impl ConditionalRoom {
    pub fn new(problem: &Problem, steps: usize) -> Self {
        let zeros = vec![0.0; problem.space().tangent_dim()];
        Self {
            states: Trajectory::constant(steps, problem.initial_state(), &[]),
            weights: Blocks::zeros(steps + 1, zeros.len(), zeros.len()),
            deviation: zeros.clone(),
            next: zeros,
        }
    }
}

/// The tracking term of one tick.
pub(crate) struct Tracking<'a> {
    targets: &'a Trajectory,
    weights: Weights<'a>,
    /// Where the short problem starts among them.
    first: usize,
}

enum Weights<'a> {
    One(&'a Weight),
    Each(&'a Blocks),
}

impl Tracking<'_> {
    #[inline]
    fn at(&self, k: usize) -> StateQuadratic<'_> {
        let target = self.targets.state(self.first + k);
        match self.weights {
            Weights::One(weight) => StateQuadratic::weighted(target, weight),
            Weights::Each(precisions) => StateQuadratic::new(target, precisions.block(self.first + k), &[]),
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
