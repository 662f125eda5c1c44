//! Where a rigid frame is.

use std::array::from_fn;

use ocp_linalg::point::{plus_scaled, scaled};

/// Where a frame is in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// Its x, y and z axes.
    pub axes: [[f64; 3]; 3],
    /// Its origin.
    pub origin: [f64; 3],
}

impl Placement {
    /// The world's own frame.
    pub const WORLD: Self = Self { axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], origin: [0.0; 3] };

    /// Where one of its points is in the world.
    #[inline(always)]
    pub fn point(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let along_x = plus_scaled(self.origin, x, self.axes[0]);
        plus_scaled(plus_scaled(along_x, y, self.axes[1]), z, self.axes[2])
    }

    /// At the origin, turned by a quaternion of about unit length.
    pub(crate) fn turned_by(orientation: [f64; 4]) -> Self {
        if orientation == [0.0, 0.0, 0.0, 1.0] {
            return Self::WORLD;
        }
        let unit = orientation.map(|part| part / ocp_linalg::norm(&orientation));
        Self { axes: Self::WORLD.axes.map(|axis| ocp_linalg::rotation::rotate(unit, axis)), origin: [0.0; 3] }
    }

    /// One of its vectors, in the world's axes.
    pub(crate) fn vector(&self, vector: [f64; 3]) -> [f64; 3] {
        Self { origin: [0.0; 3], ..*self }.point(vector)
    }

    /// Where a frame is that has a placement within this one.
    pub(crate) fn then(&self, inner: &Self) -> Self {
        Self { axes: inner.axes.map(|axis| self.vector(axis)), origin: self.point(inner.origin) }
    }

    /// Where the world is within it.
    pub(crate) fn inverse(&self) -> Self {
        let turn = Self { axes: from_fn(|i| from_fn(|j| self.axes[j][i])), origin: [0.0; 3] };
        Self { origin: turn.point(scaled(-1.0, self.origin)), ..turn }
    }

    /// Its orientation, as x y z w. It starts from the largest part (Shepperd, 1978).
    pub(crate) fn quaternion(&self) -> [f64; 4] {
        let [x, y, z] = self.axes;
        let products = [
            [1.0 + x[0] - y[1] - z[2], x[1] + y[0], x[2] + z[0], y[2] - z[1]],
            [x[1] + y[0], 1.0 - x[0] + y[1] - z[2], y[2] + z[1], z[0] - x[2]],
            [x[2] + z[0], y[2] + z[1], 1.0 - x[0] - y[1] + z[2], x[1] - y[0]],
            [y[2] - z[1], z[0] - x[2], x[1] - y[0], 1.0 + x[0] + y[1] + z[2]],
        ];
        let largest = (1..4).fold(0, |best, i| if products[i][i] > products[best][best] { i } else { best });
        products[largest].map(|part| part / ocp_linalg::norm(&products[largest]))
    }
}
