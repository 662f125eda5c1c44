//! Where a rigid frame is.

use ocp_linalg::point::plus_scaled;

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
}
