//! The derivative of a row, through the frames, the place on the step, and the dynamics.

use faer::MatMut;
use ocp_geometry::sweep::{Other, Pair, Witness, sample_shares};
use ocp_linalg::point::{Point, scaled};
use ocp_linalg::{add_scaled, dot};

use super::cubic::hermite_weights;
use super::samples::Samples;
use crate::traits::finite_differences;
use crate::traits::with_jacobian;
use crate::{Body, Knot, Obstacle, PairKey, Placement, Scratch, Space};

#[derive(Clone, Default)]
pub(super) struct Gradients {
    /// Over the state's tangent and the control.
    total: Vec<f64>,
    /// Over the tangent of the next state, and of one sample's.
    of_next: Vec<f64>,
    of_sample: Vec<f64>,
    /// The rows of `[A B]`, if they are those of the present step.
    dynamics: Vec<f64>,
    has_dynamics: bool,
}

impl Gradients {
    pub fn forget_step(&mut self) {
        self.has_dynamics = false;
    }

    pub fn of<'p>(
        &mut self,
        body: &Body,
        samples: &mut Samples,
        at: &Knot<'_>,
        pair: Pair,
        witnesses: impl Iterator<Item = &'p Witness>,
        scratch: &mut Scratch,
    ) -> &[f64] {
        let (n, variables) = (at.space.tangent_dim(), at.variables());
        for (buffer, len) in [(&mut self.total, variables), (&mut self.of_next, n), (&mut self.of_sample, n)] {
            buffer.resize(len.max(buffer.len()), 0.0);
            buffer.fill(0.0);
        }
        self.dynamics.resize(self.dynamics.len().max(n * variables), 0.0);
        for witness in witnesses {
            let piece = (witness.place as usize).min((samples.swept.count / 2).saturating_sub(1));
            for (offset, share) in sample_shares(witness.place - piece as f64).into_iter().enumerate() {
                if share != 0.0 {
                    self.add_sample(
                        body,
                        samples,
                        at,
                        pair,
                        2 * piece + offset,
                        scaled(share, witness.direction),
                        scratch,
                    );
                }
            }
        }
        self.add_through_dynamics(at, scratch);
        &self.total[..variables]
    }

    #[allow(clippy::too_many_arguments, reason = "it is the body of one loop")]
    fn add_sample(
        &mut self,
        body: &Body,
        samples: &mut Samples,
        at: &Knot<'_>,
        pair: Pair,
        sample: usize,
        direction: Point,
        scratch: &mut Scratch,
    ) {
        self.of_sample.fill(0.0);
        samples.with_knot(at, sample, |knot, frames| {
            add_of_sphere(body, knot, frames, pair.sphere, direction, &mut self.of_sample, scratch);
            if let Other::Sphere(other, _) = pair.other {
                add_of_sphere(body, knot, frames, other, scaled(-1.0, direction), &mut self.of_sample, scratch);
            }
        });
        let fraction = samples.swept.fraction(sample);
        if samples.is_cubic(at) {
            let (joints, weights) = (at.state.len() / 3, hermite_weights(fraction, samples.swept.duration));
            let of_positions = &self.of_sample[..joints];
            add_scaled(&mut self.total, weights[0], of_positions);
            add_scaled(&mut self.total[joints..], weights[1], of_positions);
            add_scaled(&mut self.of_next, weights[2], of_positions);
            add_scaled(&mut self.of_next[joints..], weights[3], of_positions);
        } else if at.space.is_flat() || fraction == 0.0 || fraction == 1.0 {
            add_scaled(&mut self.total, 1.0 - fraction, &self.of_sample);
            add_scaled(&mut self.of_next, fraction, &self.of_sample);
        } else {
            add_through_curved_space(at, &samples.next, fraction, &self.of_sample, &mut self.total, scratch);
            let from_the_end = Knot { state: &samples.next, ..*at };
            add_through_curved_space(
                &from_the_end,
                at.state,
                1.0 - fraction,
                &self.of_sample,
                &mut self.of_next,
                scratch,
            );
        }
    }

    fn add_through_dynamics(&mut self, at: &Knot<'_>, scratch: &mut Scratch) {
        let Some(stepper) = at.stepper.filter(|_| self.of_next.iter().any(|slope| *slope != 0.0)) else { return };
        let (n, variables) = (at.space.tangent_dim(), at.variables());
        let rows = &mut self.dynamics[..n * variables];
        if !self.has_dynamics {
            rows.fill(0.0);
            stepper.linearize_step(at, MatMut::from_row_major_slice_mut(rows, n, variables), scratch);
            self.has_dynamics = true;
        }
        for (row, &slope) in rows.chunks_exact(variables).zip(&self.of_next).filter(|(_, slope)| **slope != 0.0) {
            add_scaled(&mut self.total, slope, row);
        }
    }
}

impl Body {
    /// The clearance of one pair at a knot, and the direction from its other to its sphere. It writes the gradient for the state. Any
    /// allowance for overlap is left out.
    #[doc(hidden)]
    pub fn measure_pair(
        &self,
        at: &Knot<'_>,
        key: PairKey,
        gradient: &mut [f64],
        scratch: &mut Scratch,
    ) -> (f64, Point) {
        scratch.with_data(self.layout().id, Vec::new, |frames, scratch| {
            frames.resize(self.geometry.frame_count(), Placement::WORLD);
            self.place(at, frames, scratch);
            let (spheres, own) = (&self.geometry.spheres, key.sphere as usize);
            let other = match (key.slot(), key.other_sphere()) {
                (_, Some(other)) => Some(Obstacle::sphere(spheres[other].centre_in(frames), spheres[other].radius)),
                (slot, None) => slot.and_then(|slot| Some(*at.obstacles.at_slot(slot)?.1)),
            };
            let (distance, normal) =
                other.map_or((f64::NAN, [0.0; 3]), |it| it.distance(spheres[own].centre_in(frames), at.time));
            gradient.fill(0.0);
            add_of_sphere(self, at, frames, own, normal, gradient, scratch);
            if let Some(other) = key.other_sphere() {
                add_of_sphere(self, at, frames, other, scaled(-1.0, normal), gradient, scratch);
            }
            (distance - spheres[own].radius, normal)
        })
    }
}

fn add_of_sphere(
    body: &Body,
    at: &Knot<'_>,
    frames: &[Placement],
    sphere: usize,
    direction: Point,
    gradient: &mut [f64],
    scratch: &mut Scratch,
) {
    let (sphere, of_skeleton) = (&body.geometry.spheres[sphere], frames.len() - body.centres.len());
    match &body.skeleton {
        Some(skeleton) if sphere.frame < of_skeleton => {
            skeleton.add_gradient(&frames[..of_skeleton], sphere.frame, sphere.centre_in(frames), direction, gradient);
        }
        _ => with_jacobian(&*body.centres[sphere.frame - of_skeleton], at, scratch, |rows| {
            for (row, part) in rows.chunks_exact(at.variables()).zip(direction) {
                add_scaled(gradient, part, row);
            }
        }),
    }
}

/// Carries a gradient at the state `fraction` of the way from the knot's to `far_end` back to the knot's. A space gives
/// no derivative of that state, so this takes differences.
fn add_through_curved_space(
    at: &Knot<'_>,
    far_end: &[f64],
    fraction: f64,
    gradient: &[f64],
    into: &mut [f64],
    scratch: &mut Scratch,
) {
    let (space, n, dim) = (at.space, at.space.tangent_dim(), at.state.len());
    let between = |from: &[f64], step: &mut [f64], state: &mut [f64]| {
        space.difference(from, far_end, step);
        step.iter_mut().for_each(|part| *part *= fraction);
        space.integrate(from, step, state);
    };
    scratch.with_buffer(dim + n, |buffer, scratch| {
        let (sample, slopes) = buffer.split_at_mut(dim);
        between(at.state, slopes, sample);
        let change = |moved: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch| {
            scratch.with_buffer(dim + n, |buffer, _| {
                let (state, step) = buffer.split_at_mut(dim);
                between(moved.state, step, state);
                space.difference(sample, state, step);
                value[0] = dot(gradient, step);
            });
        };
        let (at, row) = (Knot { control: &[], ..*at }, MatMut::from_row_major_slice_mut(slopes, 1, n));
        finite_differences(&at, &Space::euclidean(1), row, scratch, &change);
        add_scaled(into, 1.0, slopes);
    });
}
