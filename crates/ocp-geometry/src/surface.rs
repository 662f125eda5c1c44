//! Meshes and point clouds, as shapes.

use std::sync::Arc;

use ocp_error::validate::ensure_not_negative;
use ocp_error::{Error, Result};
use ocp_linalg::point::Point;

use crate::Shape;
use crate::pieces::{SurfaceId, Tree, store};

/// In metres. Nothing in a robot's world is further from its origin.
const FURTHEST: f64 = 1e6;

/// A mesh or a point cloud, ready to be measured. Making one takes time and memory, so do that outside a control loop. Clones
/// share their data.
///
/// Its [`shape`](Self::shape) only names it. Keep the surface until that shape is in a set of obstacles, which then keeps it too.
/// A set never frees a surface, since a control loop must not: the memory goes when a `Surface` is next made or dropped.
///
/// ```
/// use ocp_geometry::{Obstacle, Obstacles, Surface};
///
/// let cloud = Surface::points([[0.0, 0.0, 0.0], [f64::NAN; 3], [0.0, 1.0, 0.0]], 0.25)?;
/// let obstacle = Obstacle::fixed(cloud.shape(), [1.0, 0.0, 0.0]);
/// Obstacles::with_capacity(1).add(obstacle)?;
/// assert_eq!(obstacle.distance([3.0, 1.0, 0.0], 0.0).0, 1.75);
/// # Ok::<(), ocp_error::Error>(())
/// ```
#[derive(Clone)]
pub struct Surface {
    id: SurfaceId,
    /// None only while it is being dropped.
    tree: Option<Arc<Tree>>,
}

impl Surface {
    /// The most triangles of a mesh.
    pub const MAX_TRIANGLES: usize = 5_000_000;
    /// The most points of a cloud.
    pub const MAX_POINTS: usize = 20_000_000;

    /// Triangles, each as its three corners. The mesh may be concave or open. A part of it that is closed is solid, whichever
    /// way it faces. One that faces the other way within another is a cavity.
    pub fn mesh(triangles: impl Into<Vec<[[f64; 3]; 3]>>) -> Result<Self> {
        let triangles = triangles.into();
        ensure_at_most("the number of triangles", triangles.len(), Self::MAX_TRIANGLES, "use a coarser mesh")?;
        if triangles.is_empty() {
            return Err(Error::invalid("the mesh has no triangle", "give it some, or leave it out"));
        }
        Self::new(triangles.into_flattened(), 3, 0.0)
    }

    /// A ball of `radius` round each point. Points that are not finite, as a depth camera sends, are skipped. None may be left.
    pub fn points(points: impl Into<Vec<[f64; 3]>>, radius: f64) -> Result<Self> {
        let mut points = points.into();
        ensure_at_most("the number of points", points.len(), Self::MAX_POINTS, "thin the cloud")?;
        ensure_not_negative("the points' radius", radius)?;
        points.retain(|point| point.iter().all(|part| part.is_finite()));
        Self::new(points, 1, radius)
    }

    fn new(corners: Vec<Point>, corners_of_piece: usize, radius: f64) -> Result<Self> {
        if !corners.as_flattened().iter().all(|part| part.abs() <= FURTHEST) {
            return Err(Error::invalid("a vertex or a point is not finite, or over 1000 km away", "give it in metres"));
        }
        let tree = Arc::new(Tree::new(corners, corners_of_piece, radius));
        Ok(Self { id: store::keep(tree.clone()), tree: Some(tree) })
    }

    /// The shape of an obstacle or a held object, in the axes that it was given in.
    pub fn shape(&self) -> Shape {
        self.turned([0.0, 0.0, 0.0, 1.0])
    }

    /// The same, turned by a unit quaternion `[x, y, z, w]`.
    pub fn turned(&self, orientation: [f64; 4]) -> Shape {
        Shape::Surface { id: self.id, orientation }
    }

    /// The surface that a shape names. None for any other shape, and if nothing has kept the surface.
    pub fn of(shape: Shape) -> Option<Self> {
        let Shape::Surface { id, .. } = shape else { return None };
        id.share().map(|tree| Self { id, tree: Some(tree) })
    }

    /// A mesh's triangles, in an order of its own. A cloud has none.
    pub fn triangles(&self) -> &[[[f64; 3]; 3]] {
        if self.tree().is_mesh() { self.tree().corners.as_chunks().0 } else { &[] }
    }

    /// A cloud's points, likewise, and their radius. A mesh has none.
    pub fn balls(&self) -> (&[[f64; 3]], f64) {
        (if self.tree().is_mesh() { &[] } else { &self.tree().corners }, self.tree().radius)
    }

    /// Why a surface that was scaled seems to have been in metres already. None if it does not.
    #[doc(hidden)]
    pub fn doubt_of_scale(&self) -> Option<String> {
        /// In metres. A room that has been divided by 1000 is smaller, and few obstacles are.
        const SMALLEST: f64 = 0.015;
        let ([low, high], _) = self.tree().bounds();
        let size = ocp_linalg::point::distance(low, high);
        let remedy = "if it was in metres already, or gives its own unit, remove its `scale`";
        (0.0 < size && size < SMALLEST)
            .then(|| format!("once scaled, it is only {:.2} mm across; {remedy}", 1e3 * size))
    }

    fn tree(&self) -> &Tree {
        self.tree.as_ref().expect("only its drop takes it")
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        self.tree = None;
        store::free_unused();
    }
}

impl std::fmt::Debug for Surface {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Surface of {} triangles and {} points", self.triangles().len(), self.balls().0.len())
    }
}

fn ensure_at_most(what: &'static str, size: usize, limit: usize, remedy: &'static str) -> Result<()> {
    if size > limit { Err(Error::TooLarge { what, size, limit, remedy }) } else { Ok(()) }
}
