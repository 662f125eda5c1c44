//! A link's collision elements. No mesh is opened here.

use nalgebra::{Isometry3, UnitQuaternion};

use super::writer::Writer;
use super::xml::Element;
use ocp_files::xml::Fault;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Collision {
    /// In the link's frame.
    pub origin: Isometry3<f64>,
    pub geometry: Geometry,
}

impl Collision {
    /// Its mesh's, if it is one.
    pub fn filename(&self) -> Option<&str> {
        if let Geometry::Mesh { filename, .. } = &self.geometry { Some(filename) } else { None }
    }
}

/// Cylinders and capsules lie along z.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Geometry {
    /// `slack` is our own attribute: how far a fitted sphere may stick out of the real link.
    Sphere {
        radius: f64,
        slack: f64,
    },
    Box {
        size: [f64; 3],
    },
    Cylinder {
        radius: f64,
        length: f64,
    },
    Capsule {
        radius: f64,
        length: f64,
    },
    Mesh {
        filename: String,
        scale: [f64; 3],
    },
}

pub(super) fn read(link: &Element, file: &str) -> Result<Vec<Collision>, Fault> {
    let mut reader = Writer::new(file, format!("link `{}`", link.attribute("name").unwrap_or_default()));
    if let Some(flaw) = &link.flaw {
        return Err(flaw.clone());
    }
    let mut collisions = Vec::new();
    for collision in link.all("collision") {
        let origin = isometry(&reader.pose(collision)?);
        // Exporters leave empty ones behind.
        for shape in collision.all("geometry").flat_map(|geometry| &geometry.children) {
            collisions.push(Collision { origin, geometry: geometry(&reader, shape)? });
        }
    }
    Ok(collisions)
}

fn geometry(reader: &Writer<'_>, shape: &Element) -> Result<Geometry, Fault> {
    let length = |key| sizes(reader, shape, key).map(|[length]| length);
    Ok(match shape.name.as_str() {
        "sphere" => {
            let slack = if shape.attribute("slack").is_some() { length("slack")? } else { 0.0 };
            Geometry::Sphere { radius: length("radius")?, slack }
        }
        "box" => Geometry::Box { size: sizes(reader, shape, "size")? },
        "cylinder" => Geometry::Cylinder { radius: length("radius")?, length: length("length")? },
        "capsule" => Geometry::Capsule { radius: length("radius")?, length: length("length")? },
        "mesh" => {
            let filename = reader.text(shape, "filename")?.filter(|name| !name.is_empty());
            let filename = filename.ok_or_else(|| reader.fault(shape, "<mesh> needs a `filename`; add one"))?.into();
            let uniform = reader.numbers(Some(shape), "scale").ok().flatten().map(|[factor]| [factor; 3]);
            let scale = if uniform.is_some() { uniform } else { reader.numbers(Some(shape), "scale")? };
            Geometry::Mesh { filename, scale: scale.unwrap_or([1.0; 3]) }
        }
        other => {
            let remedy = "use a sphere, box, cylinder, capsule or mesh";
            return Err(reader.fault(shape, format_args!("the collision shape <{other:.60}> is unknown; {remedy}")));
        }
    })
}

fn sizes<const N: usize>(reader: &Writer<'_>, shape: &Element, key: &str) -> Result<[f64; N], Fault> {
    let sizes = reader.numbers(Some(shape), key)?.filter(|sizes| sizes.iter().all(|size| *size >= 0.0));
    sizes.ok_or_else(|| reader.fault(shape, format_args!("<{}> needs a `{key}` that is not negative", shape.name)))
}

pub(super) fn isometry(pose: &urdf_rs::Pose) -> Isometry3<f64> {
    let [roll, pitch, yaw] = pose.rpy.0;
    Isometry3::from_parts(pose.xyz.0.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}
