//! A mesh or a point cloud is many convex pieces, triangles or balls, in a tree.
//!
//! `tree` puts them in an `order` and gives each group a `bound`. `query` searches it from a `segment`, in SIMD `lanes`, and
//! `piece` measures one triangle. `closed` finds the
//! parts of a mesh that have an inside, and `winding` tests a point against those. `store` lets a shape, which is `Copy`, name a tree.

mod bound;
mod closed;
mod lanes;
mod order;
mod piece;
mod query;
mod segment;
mod sets;
mod shell;
pub(crate) mod store;
mod tree;
mod winding;

pub(crate) use self::query::Nearest;
pub(crate) use self::segment::Segment;
pub use self::store::SurfaceId;
pub(crate) use self::tree::Tree;
