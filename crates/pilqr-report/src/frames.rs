//! Which knots of a motion to draw.

/// Long plans and large robots get fewer frames, which keeps the page small.
const MOST_FRAMES: usize = 201;
const MOST_POINTS: usize = 12_000;

/// The knots that are drawn, evenly spread from first to last.
pub(crate) fn frames(horizon: usize, points: usize) -> Vec<usize> {
    let steps = horizon.min((MOST_POINTS / points).clamp(10, MOST_FRAMES - 1));
    (0..=steps).map(|frame| frame * horizon / steps).collect()
}
