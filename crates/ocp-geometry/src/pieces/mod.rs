//! A mesh or a point cloud is many convex pieces, triangles or balls, in a tree.
//!
//! `tree` builds the bounding volumes, `query` searches them from a `segment`, and `piece` measures one piece. `closed` finds the
//! parts of a mesh that have an inside, and `winding` tests a point against those. `store` lets a shape, which is `Copy`, name a tree.

mod closed;
mod piece;
mod query;
mod segment;
pub(crate) mod store;
mod tree;
mod winding;

pub(crate) use self::query::Nearest;
pub(crate) use self::segment::Segment;
pub use self::store::SurfaceId;
pub(crate) use self::tree::Tree;
