//! The rigid-body engine, which knows no family of robots.
//!
//! `chain` holds a URDF's tree in `k`, and `flatten` copies it into a [`Tree`] for the solver's loop. `points` and
//! `dynamics` are algorithms over that tree, in `spatial` algebra on one number or on SIMD `lanes`.

pub(crate) mod chain;
mod dynamics;
mod flatten;
mod gravity;
mod lanes;
pub(crate) mod load;
pub(crate) mod points;
mod spatial;
mod tree;

pub(crate) use chain::Drive;
pub(crate) use dynamics::{RigidBody, factor};
pub(crate) use flatten::flatten;
pub(crate) use gravity::Gravity;
pub(crate) use lanes::Lanes;
pub(crate) use tree::{Frame, Mount, Tree};
