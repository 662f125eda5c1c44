//! The result of an estimate.

use mpc_track::Strategy;

/// What may go wrong while one tracker follows one plan.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Risk {
    /// The tracker that it is for.
    pub strategy: Strategy,
    /// That the robot touches an obstacle or itself, at a knot or between two. A run that diverges counts.
    pub collision: Chance,
    /// That it is outside a limit at some tick, by however little. Goals and margins are no limits.
    pub limit: Chance,
    /// The closed-loop runs behind it.
    pub runs: usize,
    /// The seconds between the tracker's ticks.
    pub time_step: f64,
}

/// The probability that something happens at least once in a whole motion.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chance {
    /// From 0 to 1.
    pub probability: f64,
    /// The standard error of that. If it happened in no run, this is what one run would have counted for.
    pub error: f64,
    /// The probability that it has happened by each tick, from the first to the plan's end.
    pub over_time: Vec<f64>,
    /// What happens first, the likeliest first. Their probabilities add up to the whole.
    pub failure_modes: Vec<FailureMode>,
}

/// One way for things to go wrong.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FailureMode {
    /// The link and what it touches, or the limit.
    pub name: String,
    /// That it is the first thing of its kind to happen.
    pub probability: f64,
    /// When it does so on average, in seconds from the plan's start.
    pub time: f64,
    /// For a collision, where on average.
    pub point: Option<[f64; 3]>,
}

/// As a percentage, with its error.
impl std::fmt::Display for Chance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (percent, error) = (100.0 * self.probability, 100.0 * self.error);
        if error == 0.0 {
            return write!(f, "{percent:.0}%");
        }
        // Two digits of the error, and as many places of the probability.
        let places = (1.0 - error.log10().floor()) as usize;
        if places > 6 {
            return write!(f, "{percent:.1e}% ± {error:.1e}");
        }
        write!(f, "{percent:.places$}% ± {error:.places$}")
    }
}
