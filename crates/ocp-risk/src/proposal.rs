//! Noise that is steered toward trouble: a mixture with a part for each of the likeliest rows (Schmerling and Pavone, 2017).

use ocp_linalg::{add_scaled, dot};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use traj_gauss::ClosedLoopGaussian;

use crate::normal::{mean_of_tail, tail};
use crate::rows::Row;

const MOST_PARTS: usize = 48;
const MOST_CANDIDATES: usize = 400;
/// A row whose direction has this correlation with an earlier one's needs no part of its own.
const ALIKE: f64 = 0.95;
/// Nor does one that is less likely than the likeliest by this factor.
const NEGLIGIBLE: f64 = 1e-3;

/// How a part places the noise along its direction: so many standard deviations beyond the mean of where its row is broken, and
/// with this standard deviation.
#[derive(Clone, Copy)]
pub(crate) struct Aim {
    beyond: f64,
    width: f64,
}

/// For a tracker that the Gaussian describes well, and for one that avoids most of what that foresees.
pub(crate) const AIMS: [Aim; 2] = [Aim { beyond: 0.0, width: 0.5 }, Aim { beyond: 0.5, width: 1.0 }];

struct Part {
    direction: Vec<f64>,
    /// Along it, the mean of the noise that breaks the row.
    centre: f64,
    share: f64,
}

/// The parts for one kind of trouble. With none, it leaves the noise as it is.
pub(crate) struct Proposal(Vec<Part>);

impl Proposal {
    pub fn new(mut rows: Vec<Row>, gaussian: &ClosedLoopGaussian) -> Self {
        rows.sort_by(|a, b| a.z.total_cmp(&b.z));
        let (least, mut parts) = (rows.first().map_or(0.0, |row| NEGLIGIBLE * tail(row.z)), Vec::<Part>::new());
        for row in rows.iter().take(MOST_CANDIDATES).take_while(|row| tail(row.z) > least) {
            let direction = row.direction(gaussian);
            let is_new = parts.iter().all(|part| dot(&part.direction, &direction) < ALIKE);
            if is_new && ocp_linalg::all_finite(&direction) && parts.len() < MOST_PARTS {
                parts.push(Part { direction, centre: mean_of_tail(row.z), share: tail(row.z) });
            }
        }
        let total: f64 = parts.iter().map(|part| part.share).sum();
        parts.iter_mut().for_each(|part| part.share /= total);
        Self(parts)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Makes unit normal noise a draw of the mixture.
    pub fn steer(&self, aim: Aim, noise: &mut [f64], random: &mut impl Rng) {
        let mut left: f64 = random.random();
        let is_chosen = |part: &&Part| {
            left -= part.share;
            left < 0.0
        };
        let Some(part) = self.0.iter().find(is_chosen).or(self.0.last()) else { return };
        let along = part.centre + aim.beyond + aim.width * random.sample::<f64, _>(StandardNormal);
        let change = along - dot(&part.direction, noise);
        add_scaled(noise, change, &part.direction);
    }

    /// For each aim, the mixture's density at some noise, over the true density.
    pub fn density_ratios(&self, noise: &[f64]) -> [f64; 2] {
        let mut ratios = [f64::from(self.is_empty()); 2];
        for part in &self.0 {
            let along = dot(&part.direction, noise);
            for (ratio, Aim { beyond, width }) in ratios.iter_mut().zip(AIMS) {
                let from_centre = (along - part.centre - beyond) / width;
                *ratio += part.share / width * (0.5 * (along * along - from_centre * from_centre)).exp();
            }
        }
        ratios
    }
}
