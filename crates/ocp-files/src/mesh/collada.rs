//! The triangles of a COLLADA file, where its scene places them.
//!
//! `mesh-loader` reads this format too, but it panics on a bad index, drops a transform of under a centimetre, and places
//! a geometry only once. As in ROS, the file's unit is used and its `up_axis` is not.

use std::collections::HashMap;

use nalgebra::Matrix4;

use super::collada_geometry::{Index, fault, triangles_of};
use super::collada_transform::transform;
use super::faces::Faces;
use crate::xml::Node;
use crate::{Cause, Triangle, text};

/// Nodes may hold each other, in a circle or in ever more copies.
const MAX_DEPTH: usize = 64;
const MAX_VISITS: usize = 2_000_000;

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Triangle>, Cause> {
    let root = Node::parse(&text::decode_xml(bytes), "COLLADA")
        .map_err(|fault| Cause::corrupt(format_args!("line {}: {}", fault.line, fault.message)))?;
    let mut walk = Walk { by_id: HashMap::new(), read: HashMap::new(), faces: Faces::default(), visits: 0 };
    walk.index(&root);
    let mut metres = 1.0;
    if let Some(unit) = root.first("asset").and_then(|asset| asset.first("unit")) {
        let given = unit.attribute("meter").map_or(Ok(1.0), |text| text.replace(',', ".").parse());
        metres =
            given.ok().filter(|metres| *metres > 0.0).ok_or_else(|| fault(unit, "its unit is no positive number"))?;
    }
    let to_metres = Matrix4::new_scaling(metres);
    let chosen = root.first("scene").and_then(|scene| scene.first("instance_visual_scene"));
    let scenes = match chosen {
        Some(instance) => walk.targets(instance, "visual_scene")?,
        None => root.all("library_visual_scenes").flat_map(|library| library.all("visual_scene")).collect(),
    };
    for scene in &scenes {
        walk.visit(scene, to_metres, 0)?;
    }
    if scenes.is_empty() {
        for geometry in root.all("library_geometries").flat_map(|library| library.all("geometry")) {
            walk.place(geometry, to_metres)?;
        }
    }
    Ok(walk.faces.triangles)
}

struct Walk<'a> {
    by_id: Index<'a>,
    /// The triangles of each geometry that has been read.
    read: HashMap<*const Node, Vec<Triangle>>,
    faces: Faces,
    visits: usize,
}

impl<'a> Walk<'a> {
    fn index(&mut self, node: &'a Node) {
        if let Some(id) = node.attribute("id") {
            self.by_id.entry((&node.name, id)).or_default().push(node);
        }
        node.children.iter().for_each(|child| self.index(child));
    }

    /// The elements of some kind that an instance points to. Where an id repeats, any of them may be meant, so all count.
    fn targets(&mut self, instance: &'a Node, kind: &'a str) -> Result<Vec<&'a Node>, Cause> {
        let id = instance.attribute("url").unwrap_or_default().trim_start_matches('#');
        let found = self.by_id.get(&(kind, id)).cloned();
        let found = found.ok_or_else(|| fault(instance, format_args!("there is no <{kind}> called {id:.60}")))?;
        self.visits += found.len();
        if self.visits > MAX_VISITS { Err(fault(instance, "its instances are too many")) } else { Ok(found) }
    }

    fn visit(&mut self, node: &'a Node, mut to_world: Matrix4<f64>, depth: usize) -> Result<(), Cause> {
        self.visits += 1 + node.children.len();
        if depth > MAX_DEPTH || self.visits > MAX_VISITS {
            return Err(fault(node, "its nodes hold each other, or are too many"));
        }
        for child in &node.children {
            to_world *= transform(child)?;
        }
        for child in &node.children {
            match child.name.as_str() {
                "node" => self.visit(child, to_world, depth + 1)?,
                "instance_node" => {
                    for other in self.targets(child, "node")? {
                        self.visit(other, to_world, depth + 1)?;
                    }
                }
                "instance_geometry" => {
                    for geometry in self.targets(child, "geometry")? {
                        self.place(geometry, to_world)?;
                    }
                }
                "instance_controller" => {
                    let remedy = "apply it, and export a rigid mesh";
                    return Err(Cause::Unsupported(format!("line {} has a skin or a morph; {remedy}", child.line)));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn place(&mut self, geometry: &'a Node, to_world: Matrix4<f64>) -> Result<(), Cause> {
        let key = std::ptr::from_ref(geometry);
        if !self.read.contains_key(&key) {
            self.read.insert(key, triangles_of(geometry, &self.by_id)?);
        }
        self.faces.add_placed(&self.read[&key], &to_world)
    }
}
