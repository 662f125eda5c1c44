//! What a shape is made of.

use ocp_linalg::point::Point;

/// A centre and a radius.
pub(crate) type Sphere = (Point, f64);
pub(super) type Triangle = [Point; 3];
