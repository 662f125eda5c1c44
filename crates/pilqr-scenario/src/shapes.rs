//! The shape of an obstacle or a held object.

use std::path::{Path, PathBuf};

use ocp_core::{Shape, Surface};

use crate::rotation::Rotation;
use crate::{Node, Result, keys};

keys! {
    struct RodKeys { radius, half_axis }
}

keys! {
    struct FileKeys { file, scale }
}

/// A shape, with any mesh or cloud that it names, which must live until the shape is in use.
pub(crate) struct Form {
    pub shape: Shape,
    surface: Option<Surface>,
}

impl Form {
    /// Why its table's `scale` seems wrong.
    pub fn doubt(&self, table: &Node<'_>) -> Option<String> {
        let scale = FileKeys::unchecked(table).scale;
        Some(scale.error(self.surface.as_ref().filter(|_| scale.is_present())?.doubt_of_scale()?).to_string())
    }
}

/// Changes a cloud's points, given their radius and how the cloud is turned.
pub(crate) type Filter<'a> = &'a dyn Fn(&mut Vec<[f64; 3]>, f64, [f64; 4]) -> Result<()>;

#[derive(Clone, Copy)]
enum Kind {
    Primitive(fn(&Node<'_>, &[&str]) -> Result<Shape>),
    Mesh,
    Points,
}

const KINDS: [(&str, Kind); 7] = [
    ("sphere", Kind::Primitive(sphere)),
    ("capsule", Kind::Primitive(capsule)),
    ("cylinder", Kind::Primitive(cylinder)),
    ("box", Kind::Primitive(cuboid)),
    ("half-space", Kind::Primitive(half_space)),
    ("mesh", Kind::Mesh),
    ("points", Kind::Points),
];

/// `others` are the table's keys that are not of its shape, `shape` among them. A file's path starts from `folder`.
pub(crate) fn read(table: &Node<'_>, others: &[&str], folder: &Path, filter: Filter<'_>) -> Result<Form> {
    let with_rotation = [Rotation::NAMES, others].concat();
    let surface = match table.get("shape").choice(&KINDS)?.unwrap_or(KINDS[0].1) {
        Kind::Primitive(read_shape) => {
            let shape = read_shape(table, others)?;
            return table.locate(shape.validate()).map(|()| Form { shape, surface: None });
        }
        Kind::Mesh => {
            let keys = FileKeys::read_beside(table, &with_rotation)?;
            keys.file.locate(Surface::mesh(keys.read_with(folder, ocp_files::read_mesh)?))?
        }
        Kind::Points => {
            let keys = FileKeys::read_beside(table, &[&with_rotation[..], &["radius"]].concat())?;
            let radius = length(&table.get("radius"))?;
            let mut points = keys.read_with(folder, ocp_files::read_points)?;
            if points.is_empty() {
                return Err(keys.file.error("none of its points is finite; record it again, or leave it out"));
            }
            filter(&mut points, radius, orientation(table)?)?;
            if points.is_empty() {
                return Err(keys
                    .file
                    .error("all its points are on the robot; check its `position` and `scale`, or leave it out"));
            }
            keys.file.locate(Surface::points(points, radius))?
        }
    };
    Ok(Form { shape: surface.turned(orientation(table)?), surface: Some(surface) })
}

impl FileKeys<'_> {
    fn read_with<T>(&self, folder: &Path, read: fn(PathBuf, Option<[f64; 3]>) -> ocp_files::Result<T>) -> Result<T> {
        let scale = self.scale.each(3, Node::number)?.map(|scale| [scale[0], scale[1], scale[2]]);
        if scale.is_some_and(|scale| scale.contains(&0.0)) {
            return Err(self.scale.error("it cannot be zero; give 1 for metres, or 0.001 for millimetres"));
        }
        self.file.locate(read(folder.join(self.file.required(self.file.text()?)?), scale))
    }
}

fn orientation(table: &Node<'_>) -> Result<[f64; 4]> {
    Ok(Rotation::unchecked(table).quaternion()?.unwrap_or([0.0, 0.0, 0.0, 1.0]))
}

fn sphere(table: &Node<'_>, others: &[&str]) -> Result<Shape> {
    keys! { struct Keys { radius } }
    let keys = Keys::read_beside(table, others)?;
    Ok(Shape::Sphere { radius: length(&keys.radius)? })
}

fn capsule(table: &Node<'_>, others: &[&str]) -> Result<Shape> {
    let keys = RodKeys::read_beside(table, others)?;
    Ok(Shape::Capsule { half_axis: vector(&keys.half_axis)?, radius: length(&keys.radius)? })
}

fn cylinder(table: &Node<'_>, others: &[&str]) -> Result<Shape> {
    let keys = RodKeys::read_beside(table, others)?;
    Ok(Shape::Cylinder { half_axis: vector(&keys.half_axis)?, radius: length(&keys.radius)? })
}

fn cuboid(table: &Node<'_>, others: &[&str]) -> Result<Shape> {
    keys! { struct Keys { half_size } }
    let keys = Keys::read_beside(table, &[Rotation::NAMES, others].concat())?;
    Ok(Shape::Box { half_size: vector(&keys.half_size)?, orientation: orientation(table)? })
}

fn half_space(table: &Node<'_>, others: &[&str]) -> Result<Shape> {
    keys! { struct Keys { normal } }
    let keys = Keys::read_beside(table, others)?;
    Ok(Shape::HalfSpace { normal: vector(&keys.normal)? })
}

pub(crate) fn vector(node: &Node<'_>) -> Result<[f64; 3]> {
    node.required(node.array()?)
}

fn length(node: &Node<'_>) -> Result<f64> {
    node.required(node.not_negative()?)
}
