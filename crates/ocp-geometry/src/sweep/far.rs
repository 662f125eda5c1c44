//! A quick broad phase for a free sphere, such as a drone's, which is far from everything at most knots.

use ocp_linalg::point::{Point, inner, minus};

use super::cull::Bits;
use super::frames::Surroundings;
use crate::Obstacles;
use crate::envelope::LANES;

/// A sphere stays this near the middle of its step, in root sums of squares of the distances to the two ends.
const STRAY: f64 = 1.25;

/// Whether a point surely stays `reach` from every obstacle, on a step that goes through three places. If the step takes
/// no time, only its middle counts.
#[inline]
pub fn is_far([middle, start, end]: [Point; 3], mut reach: f64, at: Surroundings<'_>, duration: f64) -> bool {
    if duration > 0.0 {
        reach += STRAY * (squared_distance(start, middle) + squared_distance(end, middle)).sqrt();
    }
    is_alone(middle, reach, at.obstacles, at.time, duration)
}

/// Whether no obstacle comes within `reach` of a point, for a while.
#[inline]
fn is_alone(point: Point, reach: f64, obstacles: &Obstacles, time: f64, duration: f64) -> bool {
    obstacles.ranges().iter().enumerate().all(|(chunk, ranges)| {
        Bits(ranges.near_point(point, reach).into()).all(|lane| {
            obstacles.in_slot(chunk * LANES + lane).is_none_or(|(obstacle, envelope)| {
                let travel = if obstacle.is_still() { 0.0 } else { obstacle.travel(time, time + duration) };
                envelope.is_beyond(minus(point, obstacle.position(time)), reach + travel)
            })
        })
    })
}

#[inline]
fn squared_distance(a: Point, b: Point) -> f64 {
    let apart = minus(a, b);
    inner(apart, apart)
}
