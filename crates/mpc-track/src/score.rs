//! The paper's scoring.

/// A run that costs this many times the best has diverged.
const DIVERGED_RATIO: f64 = 30.0;

/// One tracker's costs over many trials, each divided by the best of its rivals in that trial.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The mean ratio, without the diverged runs. None if no ratio is left.
    pub mean: Option<f64>,
    /// The standard deviation of the same ratios.
    pub std_dev: f64,
    /// Runs with no cost, or a ratio above 30.
    pub diverged: usize,
}

impl Score {
    /// Each list has a cost for each trial, or None where the run diverged. A trial in which no rival has a positive
    /// cost gives no ratio.
    pub fn new(costs: &[Option<f64>], rivals: &[&[Option<f64>]]) -> Self {
        let (mut ratios, mut diverged) = (Vec::new(), 0);
        for (trial, cost) in costs.iter().enumerate() {
            let best = rivals.iter().filter_map(|rival| *rival.get(trial)?).reduce(f64::min).filter(|best| *best > 0.0);
            match (cost, best) {
                (Some(cost), Some(best)) if cost / best <= DIVERGED_RATIO => ratios.push(cost / best),
                (Some(_), None) => {}
                _ => diverged += 1,
            }
        }
        let count = ratios.len() as f64;
        let mean = (count > 0.0).then(|| ratios.iter().sum::<f64>() / count);
        let variance = mean.map_or(0.0, |mean| ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum::<f64>() / count);
        Self { mean, std_dev: variance.sqrt(), diverged }
    }
}
