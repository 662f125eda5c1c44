//! The rigid-body engine, which knows no family of robots.
//!
//! `chain` holds a URDF's tree in `k`, and `flatten` copies it into a [`Tree`] for the solver's loop. `points` and
//! `dynamics` are algorithms over that tree, in `spatial` algebra on one number or on SIMD `lanes`. `floating`
//! sets its base free and puts it in contact, with the solver in `sparse` and the derivatives in `slopes`. A rollout
//! has only one state at a time, so `across` and `place_one` fill the lanes with bodies instead.

mod across;
pub(crate) mod chain;
mod dynamics;
mod flatten;
mod floating;
mod gravity;
mod lanes;
mod ldl;
pub(crate) mod load;
mod place_one;
pub(crate) mod points;
mod slopes;
mod sparse;
mod spatial;
mod tree;

pub(crate) use across::Across;
pub(crate) use chain::Drive;
pub(crate) use dynamics::RigidBody;
pub(crate) use flatten::{base_body, flatten};
pub(crate) use floating::{BASE, Contact, FloatingBody, FloatingTree, Inputs};
pub(crate) use gravity::Gravity;
pub(crate) use lanes::{Lanes, write_lane};
pub(crate) use ldl::factor;
pub(crate) use ocp_linalg::Real;
pub(crate) use slopes::Slopes;
pub(crate) use sparse::Compliance;
pub(crate) use spatial::{Mat3, Vec3};
pub(crate) use tree::{Body, Frame, Mount, Tree};
