//! The formats that hold only points.

pub(crate) mod pcd;
pub(crate) mod xyz;
