//! The robot's frames at even places along one step.
//!
//! The step is cut into pieces. Each has a sample at its ends and in its middle, and a sphere is taken to follow the
//! parabola through those three.

use ocp_linalg::point::{distance, length, minus, plus_scaled};

use super::{Body, Placement};
use crate::{Knot, Scratch};

const MOST_PIECES: usize = 32;
/// A parabola misses an arc by this share of its length, times the square of its angle.
const PARABOLA_ERROR: f64 = 0.008;
/// That holds up to about this angle.
const WIDEST_ANGLE: f64 = 1.0;

#[derive(Clone)]
pub(super) struct Samples {
    /// One for a knot alone, or else `2 · pieces + 1`.
    pub count: usize,
    /// In seconds.
    pub duration: f64,
    pub next: Vec<f64>,
    /// From the knot's state to `next`.
    pub step: Vec<f64>,
    frame_count: usize,
    frames: Vec<Placement>,
    /// The state of the last sample. The next step usually starts there.
    last_state: Vec<f64>,
    partial_step: Vec<f64>,
    state: Vec<f64>,
}

impl Samples {
    pub fn new(body: &Body, at: &Knot<'_>) -> Self {
        let tangent = vec![0.0; at.space.tangent_dim()];
        Self {
            count: 1,
            duration: 0.0,
            next: at.state.to_vec(),
            step: tangent.clone(),
            frame_count: body.frame_count(),
            frames: vec![Placement::WORLD; (2 * MOST_PIECES + 1) * body.frame_count()],
            last_state: vec![f64::NAN; at.state.len()],
            partial_step: tangent,
            state: at.state.to_vec(),
        }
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

    /// Places the knot alone.
    pub fn start(&mut self, body: &Body, at: &Knot<'_>, scratch: &mut Scratch) {
        // A centre of its own may depend on the time or the parameters too.
        if body.centres.is_empty() && self.last_state == at.state {
            self.copy(self.count - 1, 0);
        } else {
            body.place(at, &mut self.frames[..self.frame_count], scratch);
        }
        self.last_state.copy_from_slice(at.state);
        self.count = 1;
        self.duration = 0.0;
    }

    /// Places the rest of the step to `next`, finely enough for the parabolas to err by at most `accuracy`.
    pub fn extend(&mut self, body: &Body, at: &Knot<'_>, duration: f64, accuracy: f64, scratch: &mut Scratch) {
        at.space.difference(at.state, &self.next, &mut self.step);
        self.duration = duration;
        self.place_all(body, at, 1, scratch);
        let pieces = self.pieces_needed(body, accuracy);
        if pieces > 1 {
            self.place_all(body, at, pieces, scratch);
        }
        self.last_state.copy_from_slice(&self.next);
    }

    /// The states at the end of the step from a knot, and in its middle.
    #[inline]
    pub fn next_and_halfway(&mut self, at: &Knot<'_>) -> (&[f64], &[f64]) {
        at.space.difference(at.state, &self.next, &mut self.partial_step);
        self.partial_step.iter_mut().for_each(|part| *part *= 0.5);
        at.space.integrate(at.state, &self.partial_step, &mut self.state);
        (&self.next, &self.state)
    }

    /// Lends `work` the knot of a sample, and the room for its frames.
    #[inline]
    pub fn with_knot(&mut self, at: &Knot<'_>, sample: usize, work: impl FnOnce(&Knot<'_>, &mut [Placement])) {
        let fraction = self.fraction(sample);
        let state = if sample == 0 {
            at.state
        } else if sample + 1 == self.count {
            &self.next
        } else {
            self.partial_step.iter_mut().zip(&self.step).for_each(|(part, whole)| *part = fraction * whole);
            at.space.integrate(at.state, &self.partial_step, &mut self.state);
            &self.state
        };
        let knot = Knot { state, control: &[], time: at.time + fraction * self.duration, ..*at };
        work(&knot, &mut self.frames[sample * self.frame_count..][..self.frame_count]);
    }

    fn place_all(&mut self, body: &Body, at: &Knot<'_>, pieces: usize, scratch: &mut Scratch) {
        self.count = 2 * pieces + 1;
        for sample in 1..self.count {
            self.with_knot(at, sample, |knot, frames| body.place(knot, frames, scratch));
        }
    }

    fn copy(&mut self, from: usize, to: usize) {
        self.frames.copy_within(from * self.frame_count..(from + 1) * self.frame_count, to * self.frame_count);
    }

    fn pieces_needed(&self, body: &Body, accuracy: f64) -> usize {
        let mut angle = body.skeleton.as_ref().map_or(0.0, |skeleton| skeleton.turn(&self.step));
        let of_skeleton = self.frame_count - body.centres.len();
        let mut travel = 0f64;
        for group in &body.layout().groups {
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
        let excess = PARABOLA_ERROR * angle * angle * travel / accuracy;
        if excess <= 1.0 && angle <= WIDEST_ANGLE {
            return 1;
        }
        (excess.cbrt().max(angle / WIDEST_ANGLE).ceil() as usize).clamp(1, MOST_PIECES)
    }
}
