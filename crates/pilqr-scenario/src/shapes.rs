//! The shape of an obstacle or a held object.

use ocp_core::Shape;

use crate::rotation::Rotation;
use crate::{Node, Result, keys};

keys! {
    struct RodKeys { radius, half_axis }
}

/// `others` are the table's keys that are not of its shape, `shape` among them.
pub(crate) fn read(table: &Node<'_>, others: &[&str]) -> Result<Shape> {
    type Reader = fn(&Node<'_>, &[&str]) -> Result<Shape>;
    let shapes: [(&str, Reader); 5] =
        [("sphere", sphere), ("capsule", capsule), ("cylinder", cylinder), ("box", cuboid), ("half-space", half_space)];
    let read_shape = table.get("shape").choice(&shapes)?.unwrap_or(sphere);
    let shape = read_shape(table, others)?;
    table.locate(shape.validate()).map(|()| shape)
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
    let half_size = vector(&keys.half_size)?;
    let orientation = Rotation::unchecked(table).quaternion()?.unwrap_or([0.0, 0.0, 0.0, 1.0]);
    Ok(Shape::Box { half_size, orientation })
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
