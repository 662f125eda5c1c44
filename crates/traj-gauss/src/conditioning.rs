//! What the distribution becomes when something more is known.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::gaussian::semidefinite_root;
use faer::{Mat, MatRef};
use ocp_core::validate::{ensure_knot, ensure_len, ensure_positive, ensure_semidefinite, ensure_vector};
use ocp_core::{Error, Residual, Result};
use ocp_linalg::{congruence, floored_inverse, multiply_add, product};

use crate::TrajectoryGaussian;

/// A noisy reading of some function at a knot: a measurement, or a via-point that a motion should pass.
#[derive(Clone)]
pub struct Observation {
    knot: usize,
    function: Arc<dyn Residual>,
    value: Vec<f64>,
    noise: Noise,
}

#[derive(Clone)]
enum Noise {
    StdDev(f64),
    Covariance(Mat<f64>),
}

impl Observation {
    /// `function` reads `value`, with independent noise of this standard deviation in each entry. It must be positive:
    /// for a nearly exact observation, use about 1e-5 of the prior's spread.
    pub fn new(knot: usize, function: impl Residual, value: impl Into<Vec<f64>>, std_dev: f64) -> Self {
        Self { knot, function: Arc::new(function), value: value.into(), noise: Noise::StdDev(std_dev) }
    }

    /// As [`new`](Self::new), with a positive definite covariance of the noise.
    pub fn correlated(knot: usize, function: impl Residual, value: impl Into<Vec<f64>>, covariance: Mat<f64>) -> Self {
        Self { noise: Noise::Covariance(covariance), ..Self::new(knot, function, value, 0.0) }
    }

    fn precision(&self) -> Result<Mat<f64>> {
        let dim = self.function.dim();
        let precision = match &self.noise {
            Noise::StdDev(std_dev) => {
                ensure_positive("the observation's standard deviation", *std_dev)?;
                floored_inverse(Mat::zeros(dim, dim).as_ref(), std_dev * std_dev)
            }
            Noise::Covariance(covariance) => {
                ensure_len("the observation's covariance", covariance.nrows(), dim)?;
                ensure_semidefinite("the observation's covariance", covariance.as_ref())?;
                floored_inverse(covariance.as_ref(), 0.0)
            }
        };
        precision.ok_or_else(too_exact)
    }

    /// Its cost as `[Hessian gradient]`, over the deviation and the step's noise.
    fn cost(&self, prior: &TrajectoryGaussian) -> Result<Mat<f64>> {
        ensure_vector("the observed value", &self.value, self.function.dim())?;
        let (expected, jacobian) = prior.linearized(self.knot, &*self.function)?;
        let entry =
            |i: usize, j: usize| if j < jacobian.ncols() { jacobian[(i, j)] } else { expected[i] - self.value[i] };
        let error = Mat::from_fn(jacobian.nrows(), jacobian.ncols() + 1, entry);
        Ok(product(jacobian.transpose(), product(self.precision()?.as_ref(), error.as_ref()).as_ref()))
    }
}

fn too_exact() -> Error {
    Error::invalid("an observation", "its noise is too small to compute with; raise it")
}

impl TrajectoryGaussian {
    /// The rest of the distribution, once the state at `knot` is known. As in
    /// [`Problem::remainder`](ocp_core::Problem::remainder), its knots count from zero again.
    pub fn given_state(&self, knot: usize, state: &[f64]) -> Result<Self> {
        ensure_knot(knot, 0, self.horizon() - 1)?;
        let (chain, deviation) = (self.chain.tail(knot), self.deviation(knot, state)?);
        let mean = self.displaced(&chain, &deviation, |_, _| ());
        self.derive(mean, chain, Mat::zeros(deviation.len(), deviation.len()).as_ref())
    }

    /// The same policy from a first state with this covariance, which may be singular.
    pub fn with_initial_covariance(&self, covariance: MatRef<'_, f64>) -> Result<Self> {
        ensure_len("the initial covariance", covariance.nrows(), self.space.tangent_dim())?;
        ensure_semidefinite("the initial covariance", covariance)?;
        self.derive(self.mean.clone(), self.chain.clone(), covariance)
    }

    /// The distribution given these observations, at any knots. Their functions are linearised at the present mean.
    pub fn condition(&self, observations: &[Observation]) -> Result<Self> {
        let mut costs: BTreeMap<usize, Vec<Mat<f64>>> = BTreeMap::new();
        for observation in observations {
            costs.entry(observation.knot).or_default().push(observation.cost(self)?);
        }
        let (n, mut chain) = (self.space.tangent_dim(), self.chain.clone());
        let message = chain.absorb(|_, knot, mut total| {
            // The prior: each step's noise is a unit normal.
            (n..total.nrows()).for_each(|i| total[(i, i)] = 1.0);
            costs.get(&knot).into_iter().flatten().for_each(|cost| total += cost);
            Ok(())
        });
        let message = message.map_err(|_| too_exact())?;

        // The first state is `root` times a unit normal, which the observations inform too.
        let root = semidefinite_root("the initial covariance", self.covariances.mat(0))?;
        let (hessian, gradient) = message.value.as_ref().split_at_col(n);
        let posterior = floored_inverse(congruence(root.transpose(), hessian).as_ref(), 1.0).ok_or_else(too_exact)?;
        let (initial, mut shift) = (congruence(root.as_ref(), posterior.as_ref()), Mat::zeros(n, 1));
        multiply_add(shift.as_mut(), -1.0, initial.as_ref(), gradient);

        let write_noise = |knot, noise: &mut [f64]| noise.copy_from_slice(message.noise_means.vector(knot));
        let mean = self.displaced(&chain, shift.col_as_slice(0), write_noise);
        self.derive(mean, chain, initial.as_ref())
    }
}
