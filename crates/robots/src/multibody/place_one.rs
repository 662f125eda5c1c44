//! [`Tree::place`] for one configuration. The lanes hold the angles of several joints, and then the x, y and z of each vector.

use ocp_core::Scratch;
use pulp::{Simd, WithSimd};

use super::lanes::Lanes;
use super::spatial::{Mat3, Vec3};
use super::tree::{Body, Frame, Tree};
use ocp_linalg::Real;

struct PlaceOne<'a> {
    pub tree: &'a Tree,
    pub q: &'a [f64],
    pub frames: &'a mut [Frame<f64>],
}

/// A frame with each of its vectors in the first three lanes.
#[derive(Clone, Copy)]
struct Packed<T> {
    axes: Vec3<T>,
    origin: T,
}

#[inline(always)]
fn pack<T: Real>(mut lanes: T, Vec3(x, y, z): Vec3<f64>) -> T {
    lanes.set_lane(0, x);
    lanes.set_lane(1, y);
    lanes.set_lane(2, z);
    lanes
}

#[inline(always)]
fn unpack<T: Real>(lanes: T) -> Vec3<f64> {
    Vec3(lanes.lane(0), lanes.lane(1), lanes.lane(2))
}

impl<T: Real> Packed<T> {
    #[inline(always)]
    fn new(zero: T, Frame { axes: Mat3(x, y, z), origin }: Frame<f64>) -> Self {
        Self { axes: Vec3(pack(zero, x), pack(zero, y), pack(zero, z)), origin: pack(zero, origin) }
    }

    #[inline(always)]
    fn turn(self, local: [f64; 3]) -> T {
        self.axes.dot(Vec3::constant(self.origin, local))
    }

    /// The frame of a body that this one carries, whose joint is at a value with this sine and cosine.
    #[inline(always)]
    fn carry(self, body: &Body, [value, sin, cos]: [T; 3]) -> Self {
        let (x, y, z) = (self.turn(body.axes[0]), self.turn(body.axes[1]), self.turn(body.axes[2]));
        let origin = self.origin + self.turn(body.origin);
        if body.slides {
            return Self { axes: Vec3(x, y, z), origin: origin.add_product(z, value) };
        }
        Self { axes: Vec3((x * cos).add_product(y, sin), (y * cos).add_product(x, -sin), z), origin }
    }
}

impl WithSimd for PlaceOne<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self { tree, q, frames }, zero) = (self, Lanes::zero(simd));
        if S::F64_LANES < 3 {
            return tree.place(q, frames);
        }
        // Along a chain, the parent's frame stays in registers.
        let (mut last, mut frame) = (None, Packed::new(zero, Frame::world(0.0)));
        for (group, bodies) in tree.bodies.chunks(S::F64_LANES).enumerate() {
            let mut values = zero;
            for (lane, body) in bodies.iter().enumerate() {
                values.set_lane(lane, body.offset + body.multiplier * q[body.dof]);
            }
            let (sines, cosines) = values.sin_cos();
            for (lane, body) in bodies.iter().enumerate() {
                if body.parent != last {
                    frame = Packed::new(zero, body.parent.map_or(Frame::world(0.0), |parent| frames[parent]));
                }
                frame = frame.carry(body, [values.spread(lane), sines.spread(lane), cosines.spread(lane)]);
                let (index, Vec3(x, y, z)) = (group * S::F64_LANES + lane, frame.axes);
                frames[index] = Frame { axes: Mat3(unpack(x), unpack(y), unpack(z)), origin: unpack(frame.origin) };
                last = Some(index);
            }
        }
    }
}

/// The frames at the configuration last asked for.
#[derive(Clone)]
struct Memo {
    q: Vec<f64>,
    frames: Vec<Frame<f64>>,
}

impl Tree {
    /// Lends the frames at the configuration that `state` starts with. Terms at one knot share one pass.
    #[inline]
    pub fn with_frames<R>(
        &self,
        state: &[f64],
        scratch: &mut Scratch,
        work: impl FnOnce(&[Frame<f64>], &mut Scratch) -> R,
    ) -> R {
        let q = &state[..self.dofs()];
        let make = || Memo { q: vec![f64::NAN; q.len()], frames: vec![Frame::world(0.0); self.bodies.len()] };
        scratch.with_data(self.id, make, |memo, scratch| {
            if memo.q != q || q.is_empty() {
                self.remember(q, memo);
            }
            work(&memo.frames, scratch)
        })
    }

    #[inline(never)]
    fn remember(&self, q: &[f64], memo: &mut Memo) {
        memo.q.copy_from_slice(q);
        pulp::Arch::new().dispatch(PlaceOne { tree: self, q, frames: &mut memo.frames });
    }
}
