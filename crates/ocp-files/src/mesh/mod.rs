//! The formats that hold only meshes. Each reader gathers its faces in `faces`.

pub(crate) mod collada;
mod collada_geometry;
mod collada_transform;
pub(crate) mod faces;
pub(crate) mod glb;
pub(crate) mod obj;
pub(crate) mod stl;
