//! The robot's frames at even places along one step.
//!
//! The step is cut into pieces. Each has a sample at its ends and in its middle, and a sphere is taken to follow the
//! parabola through those three.

use ocp_linalg::point::{distance, length, minus, plus_scaled};

use super::layout::Layout;
use crate::{Obstacles, Placement};

const MOST_PIECES: usize = 32;
/// A parabola misses an arc by this share of its length, times the square of its angle.
const PARABOLA_ERROR: f64 = 0.008;
/// That holds up to about this angle.
const WIDEST_ANGLE: f64 = 1.0;

/// The obstacles, and the time at which a step starts among them.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub obstacles: &'a Obstacles,
    pub time: f64,
}

#[derive(Clone)]
pub struct SweptFrames {
    /// One for a knot alone, or else `2 · pieces + 1`.
    pub count: usize,
    /// In seconds.
    pub duration: f64,
    frame_count: usize,
    frames: Vec<Placement>,
}

impl SweptFrames {
    pub fn new(frame_count: usize) -> Self {
        let frames = vec![Placement::WORLD; (2 * MOST_PIECES + 1) * frame_count];
        Self { count: 1, duration: 0.0, frame_count, frames }
    }

    #[inline(always)]
    pub fn frames_mut(&mut self, sample: usize) -> &mut [Placement] {
        &mut self.frames[sample * self.frame_count..][..self.frame_count]
    }

    #[inline(always)]
    pub fn frames(&self, sample: usize) -> &[Placement] {
        &self.frames[sample * self.frame_count..][..self.frame_count]
    }

    /// How far along the step a sample is, from zero to one.
    #[inline(always)]
    pub fn fraction(&self, sample: usize) -> f64 {
        if sample == 0 { 0.0 } else { sample as f64 / (self.count - 1) as f64 }
    }

    #[inline]
    pub fn copy(&mut self, from: usize, to: usize) {
        self.frames.copy_within(from * self.frame_count..(from + 1) * self.frame_count, to * self.frame_count);
    }

    /// For the parabolas to err by at most `accuracy`, going by the step in one piece. The skeleton turns by `angle`.
    /// `third_derivative` is what a curved way through the joints adds to that of any sphere's path, in metres.
    pub fn pieces_needed(&self, layout: &Layout, mut angle: f64, third_derivative: f64, accuracy: f64) -> usize {
        let of_skeleton = layout.body.skeleton_frames;
        let mut travel = 0f64;
        for group in &layout.groups {
            let [start, end] = [0, 2].map(|sample| self.frames(sample)[group.frame].point(group.centre));
            if group.frame < of_skeleton {
                travel = travel.max(distance(start, end) + angle * group.spread);
                continue;
            }
            // Nothing says how such a centre turns, but an arc bulges by an eighth of its length times its angle.
            let middle = self.frames(1)[group.frame].origin;
            let path = distance(start, middle) + distance(middle, end);
            let bulge = length(plus_scaled(minus(middle, start), -0.5, minus(end, start)));
            travel = travel.max(path);
            angle = angle.max(8.0 * bulge / (path + accuracy));
        }
        let excess = PARABOLA_ERROR * (angle * angle * travel + third_derivative) / accuracy;
        if excess <= 1.0 && angle <= WIDEST_ANGLE {
            return 1;
        }
        (excess.cbrt().max(angle / WIDEST_ANGLE).ceil() as usize).clamp(1, MOST_PIECES)
    }
}
