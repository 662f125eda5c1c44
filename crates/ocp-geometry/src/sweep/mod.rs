//! How near a robot of spheres comes to obstacles and to itself while it moves. It serves `ocp-core`, and may change.
//!
//! The caller places the `frames` of the `spheres` along one step. `cull` is the broad phase, and `neighbours` keeps its
//! result while the step moves little. A `swept_pair` is the narrow phase: the closest approach along a `parabola`.
//! `far` is a quicker broad phase for a few free spheres. `exact` measures a whole motion with none of these.
//! `held` has the objects that the robot carries, and `touch` what is excused from the margin.

mod bundles;
mod cull;
mod exact;
mod far;
mod frames;
mod held;
mod layout;
mod neighbours;
mod parabola;
mod spheres;
mod swept_pair;
mod swept_surface;
mod touch;

pub use cull::Cull;
pub use exact::{Motion, closest_approaches};
pub use far::is_far;
pub use frames::{Surroundings, SweptFrames};
pub use layout::Layout;
pub use neighbours::{Neighbour, NeighbourLists, Setting};
pub use parabola::sample_shares;
pub use spheres::{Other, Pair, Spheres};
pub use swept_pair::{FREE_INTRUSION, Row, Rule, SweptPair, Witness};
