//! The states along one step, and the robot's frames at them.

use ocp_geometry::sweep::{Surroundings, SweptFrames, is_far};

use super::cubic::bend_onto_cubic;
use crate::{Body, Knot, Placement, Scratch};

#[derive(Clone)]
pub(super) struct Samples {
    pub swept: SweptFrames,
    pub next: Vec<f64>,
    /// From the knot's state to `next`.
    pub step: Vec<f64>,
    /// The state of the last sample. The next step usually starts there.
    last_state: Vec<f64>,
    partial_step: Vec<f64>,
    state: Vec<f64>,
}

impl Samples {
    pub fn new(body: &Body, at: &Knot<'_>) -> Self {
        let tangent = vec![0.0; at.space.tangent_dim()];
        Self {
            swept: SweptFrames::new(body.geometry.frame_count()),
            next: at.state.to_vec(),
            step: tangent.clone(),
            last_state: vec![f64::NAN; at.state.len()],
            partial_step: tangent,
            state: at.state.to_vec(),
        }
    }

    /// Places the knot alone.
    pub fn start(&mut self, body: &Body, at: &Knot<'_>, scratch: &mut Scratch) {
        // A centre of its own may depend on the time or the parameters too.
        if body.centres.is_empty() && self.last_state == at.state {
            self.swept.copy(self.swept.count - 1, 0);
        } else {
            body.place(at, self.swept.frames_mut(0), scratch);
        }
        self.last_state.copy_from_slice(at.state);
        self.swept.count = 1;
        self.swept.duration = 0.0;
    }

    /// Places the rest of the step to `next`, finely enough for the parabolas to err by at most `accuracy`.
    pub fn extend(&mut self, body: &Body, at: &Knot<'_>, duration: f64, accuracy: f64, scratch: &mut Scratch) {
        at.space.difference(at.state, &self.next, &mut self.step);
        self.swept.duration = duration;
        self.place_all(body, at, 1, scratch);
        let angle = body.skeleton.as_ref().map_or(0.0, |skeleton| skeleton.turn(&self.step));
        let third_derivative = if self.is_cubic(at) { self.third_derivative(body, at, angle) } else { 0.0 };
        let pieces = self.swept.pieces_needed(body.layout(), angle, third_derivative, accuracy);
        if pieces > 1 {
            self.place_all(body, at, pieces, scratch);
        }
        self.last_state.copy_from_slice(&self.next);
    }

    /// Whether the step that is placed follows a cubic.
    #[inline]
    pub fn is_cubic(&self, at: &Knot<'_>) -> bool {
        self.swept.duration > 0.0 && at.stepper.is_some_and(|stepper| stepper.is_cubic())
    }

    /// A bound on what the joints' jerks and accelerations add to the third derivative of a sphere's path, per step cubed.
    fn third_derivative(&mut self, body: &Body, at: &Knot<'_>, angle: f64) -> f64 {
        let (joints, squared_step) = (at.state.len() / 3, self.swept.duration.powi(2));
        self.state.copy_from_slice(at.state);
        for joint in 0..joints {
            let (first, change) = (at.state[2 * joints + joint], self.step[2 * joints + joint]);
            self.state[joint] += squared_step * (change.abs() + 3.0 * angle * (first + 0.5 * change).abs());
        }
        match &body.skeleton {
            Some(skeleton) => skeleton.travel(at.state, &self.state, body.layout().extent),
            None => (0..joints).map(|joint| self.state[joint] - at.state[joint]).sum(),
        }
    }

    /// Whether every sphere surely keeps `clearance` over the step to `next`. The body must have no skeleton.
    #[inline]
    pub fn is_far(&mut self, body: &Body, at: &Knot<'_>, duration: f64, clearance: f64, scratch: &mut Scratch) -> bool {
        let (next, halfway) = if duration > 0.0 { self.next_and_halfway(at) } else { (at.state, at.state) };
        let samples = [(halfway, 0.5), (at.state, 0.0), (next, 1.0)];
        let samples = &samples[..if duration > 0.0 { 3 } else { 1 }];
        body.centres.iter().zip(&body.geometry.spheres).all(|(centre, sphere)| {
            let (dim, mut points) = (centre.dim(), [[0.0; 3]; 3]);
            // All are written before any is read, which spares the processor a wait for each.
            for (point, &(state, share)) in points.iter_mut().zip(samples) {
                let knot = Knot { state, control: &[], time: at.time + share * duration, ..*at };
                centre.evaluate(&knot, &mut point[..dim], scratch);
            }
            is_far(points, sphere.radius + clearance, surroundings(at), duration)
        })
    }

    /// The states at the end of the step from a knot, and in its middle.
    #[inline]
    fn next_and_halfway(&mut self, at: &Knot<'_>) -> (&[f64], &[f64]) {
        at.space.difference(at.state, &self.next, &mut self.partial_step);
        self.partial_step.iter_mut().for_each(|part| *part *= 0.5);
        at.space.integrate(at.state, &self.partial_step, &mut self.state);
        (&self.next, &self.state)
    }

    /// Lends `work` the knot of a sample, and the room for its frames.
    #[inline]
    pub fn with_knot(&mut self, at: &Knot<'_>, sample: usize, work: impl FnOnce(&Knot<'_>, &mut [Placement])) {
        let fraction = self.swept.fraction(sample);
        let state = if sample == 0 {
            at.state
        } else if sample + 1 == self.swept.count {
            &self.next
        } else {
            self.partial_step.iter_mut().zip(&self.step).for_each(|(part, whole)| *part = fraction * whole);
            at.space.integrate(at.state, &self.partial_step, &mut self.state);
            if self.is_cubic(at) {
                bend_onto_cubic(at.state, &self.step, fraction, self.swept.duration, &mut self.state);
            }
            &self.state
        };
        let knot = Knot { state, control: &[], time: at.time + fraction * self.swept.duration, ..*at };
        work(&knot, self.swept.frames_mut(sample));
    }

    fn place_all(&mut self, body: &Body, at: &Knot<'_>, pieces: usize, scratch: &mut Scratch) {
        self.swept.count = 2 * pieces + 1;
        for sample in 1..self.swept.count {
            self.with_knot(at, sample, |knot, frames| body.place(knot, frames, scratch));
        }
    }
}

#[inline]
pub(super) fn surroundings<'a>(at: &Knot<'a>) -> Surroundings<'a> {
    Surroundings { obstacles: at.obstacles, time: at.time }
}
