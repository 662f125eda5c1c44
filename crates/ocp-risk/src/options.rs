//! What a risk is estimated under.

use mpc_track::Plant;
use ocp_core::validate::ensure_positive;
use ocp_core::{Error, Result};

pub(crate) const FIRST_RUNS: usize = 64;
const MOST_RUNS: usize = 10_000_000;

/// The robot, its noise and its tracker's settings, and how long to sample. Start from the default, and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The simulated robot. Its [`uncertainty`](Plant::uncertainty) has the noise, and by default there is none.
    pub plant: Plant,
    /// The tracker's settings. Under a `deadline`, the runs depend on the machine, and so does the estimate.
    pub tracker: mpc_track::Options,
    /// Sampling stops once each standard error is this share of its probability. The default is 0.05. Half of it takes four times
    /// the runs.
    pub precision: f64,
    /// Or once it is this small. The default is 0.001. Where no run collides, it takes about twice its inverse in runs.
    pub resolution: f64,
    /// Or after so many runs. The default is 10,000.
    pub max_runs: usize,
    /// The default is 0. The same seed gives the same estimate, on any number of threads.
    pub seed: u64,
    /// For the solves that plan to a risk. Its `cancel` stops an estimate too.
    pub solver: ilqr::Options,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            plant: Plant::default(),
            tracker: mpc_track::Options::default(),
            precision: 0.05,
            resolution: 1e-3,
            max_runs: 10_000,
            seed: 0,
            solver: ilqr::Options::default(),
        }
    }
}

impl Options {
    pub(crate) fn validate(&self) -> Result<()> {
        ensure_positive("the `precision`", self.precision)?;
        ensure_positive("the `resolution`", self.resolution)?;
        if !(FIRST_RUNS..=MOST_RUNS).contains(&self.max_runs) {
            return Err(Error::invalid("`max_runs`", "use 64 to the limit of ten million"));
        }
        Ok(())
    }
}
