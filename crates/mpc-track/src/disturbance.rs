//! Seeded pushes.

use std::ops::Range;

use ocp_core::validate::ensure_finite;
use ocp_core::{Error, Result};
use ocp_linalg::dot;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Pushes of a fixed size, added to some tangent coordinates of the state (usually its velocities) after a step. Their
/// directions are uniform on the sphere, and depend on the seed and the trial alone.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Disturbance {
    knots: Range<usize>,
    coordinates: Vec<usize>,
    size: f64,
    varying: bool,
    seed: u64,
    trial: u64,
}

impl Disturbance {
    /// No push at all.
    pub fn none() -> Self {
        Self::default()
    }

    /// The paper's impulse: two steps from `knot`, in one direction.
    pub fn impulse(knot: usize, coordinates: impl IntoIterator<Item = usize>, size: f64) -> Self {
        Self { varying: false, ..Self::varying(knot..knot.saturating_add(2), coordinates, size) }
    }

    /// A push in a new direction at each of these knots.
    pub fn varying(knots: Range<usize>, coordinates: impl IntoIterator<Item = usize>, size: f64) -> Self {
        Self { knots, coordinates: coordinates.into_iter().collect(), size, varying: true, ..Self::none() }
    }

    /// The same kind of push, in the directions of another trial. Both are zero by default.
    #[must_use]
    pub fn seeded(&self, seed: u64, trial: u64) -> Self {
        Self { seed, trial, ..self.clone() }
    }

    /// The same pushes, `factor` times as large.
    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        Self { size: factor * self.size, ..self.clone() }
    }

    /// The same pushes at the ticks that are as far along as its knots. Varying ones add up to a push of the same spread.
    #[doc(hidden)]
    #[must_use]
    pub fn retimed(&self, timing: &crate::Timing) -> Self {
        let start = timing.tick_of(self.knots.start);
        if !self.varying || self.knots.is_empty() {
            return Self { knots: start..start + self.knots.len(), ..self.clone() };
        }
        let knots = start..timing.tick_of(self.knots.end).max(start + 1);
        Self { size: self.size * (self.knots.len() as f64 / knots.len() as f64).sqrt(), knots, ..self.clone() }
    }

    /// The knots whose steps it disturbs.
    pub fn knots(&self) -> Range<usize> {
        self.knots.clone()
    }

    /// Random numbers for the noise of this trial, apart from those of its pushes.
    pub(crate) fn noise_source(&self) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(!self.seed);
        random.set_stream(self.trial);
        random
    }

    /// The same for the plant's uncertainty. They lie far along that stream, where its noise never gets.
    pub(crate) fn uncertainty_source(&self) -> ChaCha8Rng {
        let mut random = self.noise_source();
        random.set_word_pos(1 << 60);
        random
    }

    /// The push after the step at `knot`, as a tangent vector, if there is one.
    pub fn push(&self, knot: usize, tangent_dim: usize) -> Result<Option<Vec<f64>>> {
        ensure_finite("the size of the disturbance", &[self.size])?;
        if !self.knots.is_empty() && self.coordinates.iter().max().is_none_or(|last| *last >= tangent_dim) {
            return Err(Error::invalid(
                "the disturbance's coordinates",
                "use at least one, within the state's tangent",
            ));
        }
        Ok(self.knots.contains(&knot).then(|| {
            let mut random = ChaCha8Rng::seed_from_u64(self.seed);
            random.set_stream(self.trial);
            // Each knot has its own stretch of the stream, so a push does not depend on those asked for before it.
            random.set_word_pos(if self.varying { (knot as u128 + 1) << 20 } else { 0 });
            let mut push = vec![0.0; tangent_dim];
            self.coordinates.iter().for_each(|&i| push[i] = random.sample(StandardNormal));
            let scale = self.size / dot(&push, &push).sqrt();
            push.iter().map(|part| part * scale).collect()
        }))
    }
}
