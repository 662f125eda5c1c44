//! The flat, immutable form of a robot, and its forward kinematics.

use std::sync::atomic::{AtomicU64, Ordering};

use nalgebra::Isometry3;

use super::spatial::{Mat3, Spatial, Vec3};
use ocp_linalg::Real;

/// The links that one moving joint carries rigidly. Its frame has the joint's axis as z.
#[derive(Clone, Default)]
pub(crate) struct Body {
    pub parent: Option<usize>,
    pub slides: bool,
    /// The joint is at `multiplier · q[dof] + offset`.
    pub dof: usize,
    pub multiplier: f64,
    pub offset: f64,
    /// Its frame in its parent's, with the joint at zero. Matrices are lists of columns.
    pub axes: [[f64; 3]; 3],
    pub origin: [f64; 3],
    pub mass: f64,
    pub centre: [f64; 3],
    pub inertia: [[f64; 3]; 3],
}

/// Where a link is fixed: on a body, or else in the world.
#[derive(Clone, Copy)]
pub(crate) struct Mount {
    pub body: Option<usize>,
    pub placement: Isometry3<f64>,
}

#[derive(Clone)]
pub(crate) struct Tree {
    /// Tells this tree's data in a scratch from another's.
    pub id: u64,
    /// Parents come first.
    pub bodies: Vec<Body>,
    /// One for each link.
    pub mounts: Vec<Mount>,
    /// These have one number for each degree of freedom.
    pub damping: Vec<f64>,
    pub rotor_inertia: Vec<f64>,
    pub friction: Vec<f64>,
    /// What keeps the damping stable at one time step. It adds to any rotor inertia.
    pub damping_inertia: Vec<f64>,
    pub gravity: [f64; 3],
    /// Where a payload would be.
    pub payload_mount: Mount,
}

/// A body's frame in the world.
#[derive(Clone, Copy)]
pub(crate) struct Frame<T> {
    pub axes: Mat3<T>,
    pub origin: Vec3<T>,
}

impl<T: Real> Frame<T> {
    #[inline(always)]
    pub fn world(like: T) -> Self {
        let axes = Mat3::constant(like, [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
        Self { axes, origin: Vec3::constant(like, [0.0; 3]) }
    }

    #[inline(always)]
    pub fn point(&self, local: [f64; 3]) -> Vec3<T> {
        self.origin + self.axes.apply(Vec3::constant(self.origin.0, local))
    }
}

impl Body {
    /// Its velocity for a unit rate of its degree of freedom.
    #[inline(always)]
    pub fn motion<T: Real>(&self, frame: &Frame<T>) -> Spatial<T> {
        let like = frame.origin.0;
        let axis = frame.axes.2.scale(like.constant(self.multiplier));
        if self.slides {
            Spatial(Vec3::constant(like, [0.0; 3]), axis)
        } else {
            Spatial(axis, frame.origin.cross(axis))
        }
    }
}

impl Tree {
    pub fn new_id() -> u64 {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        NEXT_ID.fetch_add(1, Ordering::Relaxed)
    }

    #[inline(always)]
    pub fn dofs(&self) -> usize {
        self.damping.len()
    }

    #[inline(always)]
    pub fn place<T: Real>(&self, q: &[T], frames: &mut [Frame<T>]) {
        for (i, body) in self.bodies.iter().enumerate() {
            let like = q[body.dof];
            let value = like.constant(body.offset).add_product(like, like.constant(body.multiplier));
            let mut frame = Frame { axes: Mat3::constant(like, body.axes), origin: Vec3::constant(like, body.origin) };
            if body.slides {
                frame.origin = frame.origin.add_scaled(frame.axes.2, value);
            } else {
                let ((sin, cos), Mat3(x, y, z)) = (value.sin_cos(), frame.axes);
                frame.axes = Mat3(x.scale(cos).add_scaled(y, sin), y.scale(cos).add_scaled(x, -sin), z);
            }
            if let Some(parent) = body.parent {
                let Frame { axes, origin } = frames[parent];
                frame = Frame { axes: axes.times(frame.axes), origin: origin + axes.apply(frame.origin) };
            }
            frames[i] = frame;
        }
    }

    /// A body and those that carry it.
    #[inline]
    pub fn lineage(&self, body: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(body, |&body| self.bodies[body].parent)
    }
}
