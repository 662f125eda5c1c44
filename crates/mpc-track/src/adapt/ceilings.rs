//! Upper bounds for estimates that have made the robot overshoot.

use super::prior::Prior;

/// The share of its excess that a blamed value keeps.
const KEPT: f64 = 0.25;
/// The share of its spread by which a ceiling rises in a second, and the same when nothing else can take the value's part.
const RATE: f64 = 0.05;
const NEEDED_RATE: f64 = 0.5;
/// In seconds: overshoots that are closer are one bout, and after this long one is forgotten.
const BOUT: f64 = 0.3;
const MEMORY: f64 = 60.0;
/// Each bout after the first slows the rise by this factor, or the robot would shake again and again.
const BACK_OFF: f64 = 0.5;

#[derive(Clone)]
pub(super) struct Ceilings {
    pub heights: Vec<f64>,
    /// A factor on the rates.
    pace: f64,
    seconds_since_lowered: f64,
}

impl Ceilings {
    pub fn new(priors: &[Prior]) -> Self {
        Self { heights: priors.iter().map(|prior| prior.upper).collect(), pace: 1.0, seconds_since_lowered: MEMORY }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.heights.copy_from_slice(&other.heights);
        (self.pace, self.seconds_since_lowered) = (other.pace, other.seconds_since_lowered);
    }

    /// For a value that is `excess` above its nominal one.
    pub fn lower(&mut self, index: usize, nominal: f64, excess: f64) {
        self.heights[index] = nominal + KEPT * excess;
        if (BOUT..MEMORY).contains(&std::mem::take(&mut self.seconds_since_lowered)) {
            self.pace *= BACK_OFF;
        }
    }

    /// They rise slowly in free motion. That of a payload also rises while an offset that stands in for it is at its bound.
    pub fn rise(&mut self, priors: &[Prior], needs_room: bool, moves_freely: bool, dt: f64) {
        self.seconds_since_lowered += dt;
        if self.seconds_since_lowered >= MEMORY {
            self.pace = 1.0;
        }
        for (height, prior) in self.heights.iter_mut().zip(priors) {
            let rate = if needs_room && prior.drifts() { NEEDED_RATE } else { f64::from(moves_freely) * RATE };
            *height = prior.upper.min(*height + self.pace * rate * prior.std_dev * dt);
        }
    }
}
