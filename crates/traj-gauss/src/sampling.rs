//! Drawing trajectories, and the density of one.

use std::f64::consts::TAU;

use crate::gaussian::semidefinite_root;
use ocp_core::validate::{ensure_len, ensure_vector};
use ocp_core::{Error, Result, Trajectory};
use ocp_linalg::{column, column_mut, multiply_add, product};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::TrajectoryGaussian;

impl TrajectoryGaussian {
    /// An endless, seeded stream of samples: `take` as many as you need. `temperature` scales the covariance, so zero
    /// gives the mean. Samples obey the linearised dynamics, not the true ones.
    pub fn samples(&self, seed: u64, temperature: f64) -> Result<impl Iterator<Item = Trajectory> + '_> {
        if !(0.0..f64::INFINITY).contains(&temperature) {
            return Err(Error::invalid("the temperature", "use a finite number, zero or more"));
        }
        let root = semidefinite_root("the initial covariance", self.covariances.mat(0))?;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        Ok(std::iter::repeat_with(move || {
            let mut draw =
                |noise: &mut [f64]| noise.fill_with(|| temperature.sqrt() * random.sample::<f64, _>(StandardNormal));
            let mut unit = vec![0.0; root.ncols()];
            draw(&mut unit);
            self.displaced(&self.chain, product(root.as_ref(), column(&unit)).col_as_slice(0), |_, noise| draw(noise))
        }))
    }

    /// The log density of a trajectory's controls given its first state: the sum over knots of `log p(u | x)`. Controls
    /// that the plan has at a bound have no density, and are left out.
    pub fn log_density(&self, trajectory: &Trajectory) -> Result<f64> {
        ensure_len("the trajectory's horizon", trajectory.horizon(), self.horizon())?;
        let mut total = 0.0;
        for (knot, (control, mean)) in trajectory.controls().zip(self.mean.controls()).enumerate() {
            ensure_vector("a control", control, mean.len())?;
            let ((gain, root), deviation) = (self.chain.control(knot), self.deviation(knot, trajectory.state(knot))?);
            let mut surprise: Vec<f64> = control.iter().zip(mean).map(|(u, mean)| u - mean).collect();
            multiply_add(column_mut(&mut surprise), -1.0, gain, column(&deviation));
            for j in (0..mean.len()).rev().filter(|&j| root[(j, j)] != 0.0) {
                let noise = surprise[j] / root[(j, j)];
                (0..j).for_each(|i| surprise[i] -= root[(i, j)] * noise);
                total -= 0.5 * (noise * noise + TAU.ln()) + root[(j, j)].abs().ln();
            }
        }
        // Only overflow, far out in the tail, gives NaN.
        Ok(if total.is_nan() { f64::NEG_INFINITY } else { total })
    }
}
