//! A quick way out for a body of a few free spheres, such as a drone's, which is far from everything at most knots.

use ocp_linalg::point::{Point, inner, minus};

use super::Body;
use super::cull::Bits;
use super::samples::Samples;
use crate::world::LANES;
use crate::{Knot, Obstacles, Scratch};

/// A sphere stays this near the middle of its step, in root sums of squares of the distances to the two ends.
const STRAY: f64 = 1.25;

impl Body {
    /// Whether every sphere surely keeps `clearance` over the step to `samples.next`. The body must have no skeleton.
    #[inline]
    pub(super) fn is_far(
        &self,
        at: &Knot<'_>,
        duration: f64,
        clearance: f64,
        samples: &mut Samples,
        scratch: &mut Scratch,
    ) -> bool {
        let (next, halfway) = if duration > 0.0 { samples.next_and_halfway(at) } else { (at.state, at.state) };
        let samples = [(halfway, 0.5), (at.state, 0.0), (next, 1.0)];
        let samples = &samples[..if duration > 0.0 { 3 } else { 1 }];
        self.centres.iter().zip(&self.spheres).all(|(centre, sphere)| {
            let (dim, mut points) = (centre.dim(), [[0.0; 3]; 3]);
            // All are written before any is read, which spares the processor a wait for each.
            for (point, &(state, share)) in points.iter_mut().zip(samples) {
                let knot = Knot { state, control: &[], time: at.time + share * duration, ..*at };
                centre.evaluate(&knot, &mut point[..dim], scratch);
            }
            let [middle, start, end] = points;
            let mut reach = sphere.radius + clearance;
            if duration > 0.0 {
                reach += STRAY * (squared_distance(start, middle) + squared_distance(end, middle)).sqrt();
            }
            is_alone(middle, reach, at.obstacles, at.time, duration)
        })
    }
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
