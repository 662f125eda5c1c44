//! An arm's frames, for its body: one for each moving joint, the world's, and those along sliding joints.

use std::f64::consts::PI;

use ocp_core::{Knot, Placement, Scratch, Skeleton, StateSpace};
use ocp_linalg::point::{cross, inner, length, minus, plus_scaled};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::multibody::Frame;
use crate::{Arm, Joint};

pub(super) struct ArmSkeleton {
    pub arm: Arm,
    pub stages: Vec<Stage>,
}

/// A frame that follows a sliding body by a share of its travel, as the stages of a telescope do.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    pub body: usize,
    pub share: f64,
}

impl ArmSkeleton {
    pub fn frame_of(&self, body: Option<usize>) -> usize {
        body.unwrap_or(self.arm.0.tree.bodies.len())
    }

    /// Adds a stage, and returns its frame.
    pub fn add(&mut self, stage: Stage) -> usize {
        self.stages.push(stage);
        self.frame_count() - 1
    }

    /// The body that a frame goes with, and the share of its own joint's motion that reaches the frame.
    pub fn body_of(&self, frame: usize) -> (Option<usize>, f64) {
        let world = self.frame_of(None);
        match frame.checked_sub(world + 1) {
            Some(stage) => (Some(self.stages[stage].body), self.stages[stage].share),
            None => ((frame < world).then_some(frame), 1.0),
        }
    }

    #[inline]
    fn write(&self, q: &[f64], bodies: &[Frame<f64>], frames: &mut [Placement]) {
        for (frame, body) in frames.iter_mut().zip(bodies) {
            frame.axes = [body.axes.0.to_array(), body.axes.1.to_array(), body.axes.2.to_array()];
            frame.origin = body.origin.to_array();
        }
        frames[bodies.len()] = Placement::WORLD;
        for (frame, stage) in (bodies.len() + 1..).zip(&self.stages) {
            let (body, Placement { axes, origin }) = (&self.arm.0.tree.bodies[stage.body], frames[stage.body]);
            let travel = body.multiplier * q[body.dof] + body.offset;
            frames[frame] = Placement { axes, origin: plus_scaled(origin, (stage.share - 1.0) * travel, axes[2]) };
        }
    }
}

impl Joint {
    /// Its limits, or a turn's width where it lacks one: a range to draw positions from.
    pub fn finite_range(&self) -> (f64, f64) {
        // Exporters write a huge number for no limit.
        const NO_LIMIT: f64 = 1e3;
        if self.upper - self.lower < NO_LIMIT {
            return (self.lower, self.upper);
        }
        let middle = 0f64.clamp(self.lower + PI, self.upper - PI);
        (middle - PI, middle + PI)
    }
}

impl Arm {
    /// Joint positions drawn evenly from their ranges.
    pub(super) fn random_positions(&self, random: &mut ChaCha8Rng) -> Vec<f64> {
        let draw = |joint: &Joint| {
            let (lower, upper) = joint.finite_range();
            lower + (upper - lower) * random.random::<f64>()
        };
        self.limits().iter().map(draw).collect()
    }
}

impl Skeleton for ArmSkeleton {
    fn frame_count(&self) -> usize {
        self.arm.0.tree.bodies.len() + 1 + self.stages.len()
    }

    fn place(&self, at: &Knot<'_>, frames: &mut [Placement], scratch: &mut Scratch) {
        self.arm.0.tree.with_frames(at.state, scratch, |bodies, _| self.write(at.state, bodies, frames));
    }

    fn place_at_random(&self, seed: u64, frames: &mut [Placement]) {
        let q = self.arm.random_positions(&mut ChaCha8Rng::seed_from_u64(seed));
        self.arm.0.tree.with_frames(&q, &mut Scratch::new(), |bodies, _| self.write(&q, bodies, frames));
    }

    fn add_gradient(
        &self,
        frames: &[Placement],
        frame: usize,
        point: [f64; 3],
        direction: [f64; 3],
        gradient: &mut [f64],
    ) {
        let (tree, (carrier, mut share)) = (&self.arm.0.tree, self.body_of(frame));
        for index in tree.lineage(carrier) {
            let (body, axis) = (&tree.bodies[index], frames[index].axes[2]);
            let velocity = if body.slides { axis } else { cross(axis, minus(point, frames[index].origin)) };
            gradient[body.dof] += share * body.multiplier * inner(velocity, direction);
            share = 1.0;
        }
    }

    fn turn(&self, step: &[f64]) -> f64 {
        let turning = self.arm.0.tree.bodies.iter().filter(|body| !body.slides);
        turning.map(|body| (body.multiplier * step[body.dof]).abs()).sum()
    }

    fn travel(&self, from: &[f64], to: &[f64], extent: f64) -> f64 {
        let (mut lever, mut total) = (extent, 0.0);
        for body in self.arm.0.tree.bodies.iter().rev() {
            let [start, end] = [from, to].map(|state| body.multiplier * state[body.dof] + body.offset);
            if body.slides {
                total += (end - start).abs();
                lever += start.abs().max(end.abs());
            } else {
                total += (end - start).abs() * lever;
            }
            lever += length(body.origin);
        }
        total
    }

    fn validate(&self, space: &dyn StateSpace) -> ocp_core::Result<()> {
        self.arm.ensure_own_state(space.tangent_dim())
    }
}
