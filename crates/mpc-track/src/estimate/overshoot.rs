//! Whether the robot answers its controls by far more than was predicted, as one does that is lighter than it is believed to be.

use ocp_linalg::{add_scaled, dot, norm};

use crate::structure::Structure;

/// In m/s or rad/s: the least change of velocity in one step that counts.
const LARGE: f64 = 0.3;
/// In multiples of the predicted change: an answer that is too large if it swings back, and one that is so in any case.
const SHAKE: f64 = 1.3;
const LURCH: f64 = 3.0;
/// A surprise takes the last one back if less than this share is left of the two together.
const TAKEN_BACK: f64 = 0.35;
/// The steps for which an overshoot is remembered.
const WATCH: usize = 10;

/// Changes of the velocities over one step, as shares of their units.
#[derive(Clone)]
struct Step {
    predicted: Vec<f64>,
    measured: Vec<f64>,
    /// The second less the first.
    surprise: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct OvershootWatch {
    now: Step,
    last: Step,
    steps_on_watch: usize,
}

impl OvershootWatch {
    pub fn new(tangent_dim: usize) -> Self {
        let zeros = vec![0.0; tangent_dim];
        let now = Step { predicted: zeros.clone(), measured: zeros.clone(), surprise: zeros };
        Self { last: now.clone(), now, steps_on_watch: 0 }
    }

    pub fn restart(&mut self) {
        self.now.measured.fill(0.0);
        self.now.surprise.fill(0.0);
        self.steps_on_watch = 0;
    }

    /// Takes in the step that the model predicted, and what the measurement added to it. True if that overshot.
    pub fn observe(&mut self, structure: &Structure, predicted: &[f64], innovation: &[f64]) -> bool {
        let Self { now, last, steps_on_watch } = self;
        std::mem::swap(now, last);
        for (_, i) in structure.pairs() {
            now.predicted[i] = predicted[i] / structure.unit[i];
            now.surprise[i] = innovation[i] / structure.unit[i];
            now.measured[i] = now.predicted[i] + now.surprise[i];
        }
        let (asked, answer, last_answer) = (norm(&now.predicted), norm(&now.measured), norm(&last.measured));
        let swings_back = answer.min(last_answer) > LARGE && dot(&now.measured, &last.measured) < 0.0;
        let is_too_large = (swings_back && answer > SHAKE * asked) || (asked > LARGE && answer > LURCH * asked);

        // One wild velocity looks the same, but the next measurement takes it back, and that is the end of it.
        add_scaled(&mut last.surprise, 1.0, &now.surprise);
        let is_a_glitch = norm(&last.surprise) < TAKEN_BACK * norm(&now.surprise);
        let has_overshot = is_too_large && (*steps_on_watch > 0 || !is_a_glitch);
        *steps_on_watch = if is_too_large { WATCH } else { steps_on_watch.saturating_sub(1) };
        has_overshot
    }
}
