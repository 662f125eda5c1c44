//! Plain numbers that models read and write. Nothing here calls a model.

mod active_pairs;
mod back_offs;
mod bounds;
mod condensed;
mod diagonal;
mod expansion;
mod lq;
mod mechanics;
mod multipliers;
mod outputs;
mod parameters;
mod trajectory;

pub(crate) use active_pairs::ActivePairs;
pub use active_pairs::{ActivePair, Contact};
pub(crate) use back_offs::KnotBackOffs;
pub use back_offs::{BackOffs, PairKey, StoredBackOff};
pub use bounds::Bounds;
pub use condensed::Condensed;
pub use diagonal::Diagonal;
pub use expansion::Expansion;
pub use lq::{LinearStep, LqModel};
pub use mechanics::Mechanics;
pub use multipliers::Multipliers;
pub use outputs::Outputs;
pub use parameters::Parameters;
pub use trajectory::Trajectory;
