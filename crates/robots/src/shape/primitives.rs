//! What a shape is made of.

use ocp_linalg::point::Point;

pub(super) const MAX_TRIANGLES: usize = 2_000_000;

/// A centre and a radius.
pub(crate) type Sphere = (Point, f64);
pub(super) type Triangle = [Point; 3];
