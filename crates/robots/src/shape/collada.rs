//! The triangles of a COLLADA file, where its scene places them.
//!
//! `mesh-loader` reads this format too, but it panics on a bad index, drops a transform of under a centimetre, and places
//! a geometry only once. As in ROS, the file's unit is used and its `up_axis` is not.

use std::collections::HashMap;
use std::str::FromStr;

use nalgebra::{Matrix4, Point3, Rotation3, Unit, Vector3};
use ocp_linalg::point::Point;

use super::primitives::{MAX_TRIANGLES, Triangle};
use crate::document::{Fault, Node};
use crate::text;

/// Nodes may hold each other, in a circle or in ever more copies.
const MAX_DEPTH: usize = 64;
const MAX_VISITS: usize = 100_000;

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Triangle>, Fault> {
    let root = Node::parse(&text::decode_xml(bytes), "COLLADA")?;
    let mut walk = Walk { by_id: HashMap::new(), read: HashMap::new(), triangles: Vec::new(), visits: 0 };
    walk.index(&root);
    let mut metres = 1.0;
    if let Some(unit) = root.first("asset").and_then(|asset| asset.first("unit")) {
        let given = unit.attribute("meter").map_or(Ok(1.0), |text| text.replace(',', ".").parse());
        metres =
            given.ok().filter(|metres| *metres > 0.0).ok_or_else(|| unit.fault("its unit is no positive number"))?;
    }
    let to_metres = Matrix4::new_scaling(metres);
    let chosen = root.first("scene").and_then(|scene| scene.first("instance_visual_scene"));
    let scene = match chosen {
        Some(instance) => Some(walk.target(instance, "url", "visual_scene")?),
        None => root.first("library_visual_scenes").and_then(|library| library.first("visual_scene")),
    };
    match scene {
        Some(scene) => walk.visit(scene, to_metres, 0)?,
        None => {
            for geometry in root.all("library_geometries").flat_map(|library| library.all("geometry")) {
                walk.place(geometry, to_metres)?;
            }
        }
    }
    Ok(walk.triangles)
}

struct Walk<'a> {
    /// By the element's name too, since exporters give a node the id of its geometry.
    by_id: HashMap<(&'a str, &'a str), &'a Node>,
    /// The triangles of each geometry that has been read.
    read: HashMap<*const Node, Vec<Triangle>>,
    triangles: Vec<Triangle>,
    visits: usize,
}

impl<'a> Walk<'a> {
    fn index(&mut self, node: &'a Node) {
        if let Some(id) = node.attribute("id") {
            self.by_id.entry((&node.name, id)).or_insert(node);
        }
        node.children.iter().for_each(|child| self.index(child));
    }

    /// The element of some kind that an attribute points to.
    fn target(&self, from: &'a Node, key: &str, kind: &'a str) -> Result<&'a Node, Fault> {
        let id = from.attribute(key).unwrap_or_default().trim_start_matches('#');
        self.by_id.get(&(kind, id)).copied().ok_or_else(|| from.fault(format!("there is no <{kind}> called {id:.60}")))
    }

    fn visit(&mut self, node: &'a Node, mut to_world: Matrix4<f64>, depth: usize) -> Result<(), Fault> {
        self.visits += 1 + node.children.len();
        if depth > MAX_DEPTH || self.visits > MAX_VISITS {
            return Err(node.fault("its nodes hold each other, or are too many"));
        }
        for child in &node.children {
            to_world *= transform(child)?;
        }
        for child in &node.children {
            match child.name.as_str() {
                "node" => self.visit(child, to_world, depth + 1)?,
                "instance_node" => self.visit(self.target(child, "url", "node")?, to_world, depth + 1)?,
                "instance_geometry" => self.place(self.target(child, "url", "geometry")?, to_world)?,
                "instance_controller" => return Err(child.fault("it has a skin or a morph, and must be rigid")),
                _ => {}
            }
        }
        Ok(())
    }

    fn place(&mut self, geometry: &'a Node, to_world: Matrix4<f64>) -> Result<(), Fault> {
        let key = std::ptr::from_ref(geometry);
        if !self.read.contains_key(&key) {
            self.read.insert(key, self.triangles_of(geometry)?);
        }
        let placed = |corner: Point| Point::from(to_world.transform_point(&Point3::from(corner)));
        // One past the limit is enough for the caller to refuse it.
        let room = (MAX_TRIANGLES + 1).saturating_sub(self.triangles.len());
        self.triangles.extend(self.read[&key].iter().take(room).map(|triangle| triangle.map(placed)));
        Ok(())
    }

    fn triangles_of(&self, geometry: &'a Node) -> Result<Vec<Triangle>, Fault> {
        let mesh = geometry.first("mesh").ok_or_else(|| geometry.fault("a geometry is no <mesh>"))?;
        let is_surface =
            |part: &&Node| ["triangles", "polylist", "polygons", "trifans", "tristrips"].contains(&&*part.name);
        let parts: Vec<&Node> = mesh.children.iter().filter(is_surface).collect();
        if parts.is_empty() {
            return Ok(Vec::new());
        }
        let (positions, mut triangles) = (self.positions(mesh)?, Vec::new());
        for part in parts {
            for polygon in polygons(part)? {
                let corner =
                    |i: usize| positions.get(polygon[i]).copied().ok_or_else(|| part.fault("a face names no vertex"));
                for last in 2..polygon.len() {
                    let first = if part.name == "tristrips" { last - 2 } else { 0 };
                    triangles.push([corner(first)?, corner(last - 1)?, corner(last)?]);
                }
            }
        }
        Ok(triangles)
    }

    fn positions(&self, mesh: &'a Node) -> Result<Vec<Point>, Fault> {
        let input = mesh.first("vertices").and_then(|vertices| input(vertices, "POSITION"));
        let source = self.target(input.ok_or_else(|| mesh.fault("a mesh has no positions"))?, "source", "source")?;
        let array = source.first("float_array").ok_or_else(|| source.fault("the positions have no <float_array>"))?;
        let accessor = source.first("technique_common").and_then(|common| common.first("accessor")).unwrap_or(source);
        let (offset, stride) = (whole(accessor, "offset", 0)?, whole(accessor, "stride", 3)?);
        if stride < 3 {
            return Err(accessor.fault("a position has fewer than three numbers"));
        }
        let numbers: Vec<f64> = numbers(array)?;
        let used = numbers.get(offset..).unwrap_or_default();
        Ok(used.chunks_exact(stride).map(|vertex| [vertex[0], vertex[1], vertex[2]]).collect())
    }
}

fn input<'a>(parent: &'a Node, semantic: &str) -> Option<&'a Node> {
    parent.all("input").find(|input| input.attribute("semantic") == Some(semantic))
}

/// The vertex numbers of each polygon, strip or fan.
fn polygons(part: &Node) -> Result<Vec<Vec<usize>>, Fault> {
    let offset = whole(input(part, "VERTEX").ok_or_else(|| part.fault("some faces have no vertices"))?, "offset", 0)?;
    let mut stride = 1;
    for input in part.all("input") {
        stride = stride.max(whole(input, "offset", 0)? + 1);
    }
    let mut lists = Vec::new();
    for list in part.all("p").chain(part.all("ph").flat_map(|with_holes| with_holes.first("p"))) {
        lists.push(Vec::from_iter(numbers::<usize>(list)?.into_iter().skip(offset).step_by(stride)));
    }
    let (all, cut_short) = (lists.concat(), || part.fault("it has fewer faces than it says"));
    let sizes: Vec<usize> = match (part.name.as_str(), part.first("vcount")) {
        ("triangles", _) if all.len() / 3 < whole(part, "count", 0)? => return Err(cut_short()),
        ("triangles", _) => vec![3; all.len() / 3],
        ("polylist", Some(sizes)) => numbers(sizes)?,
        _ => return Ok(lists),
    };
    let mut rest = &all[..];
    sizes.into_iter().map(|size| rest.split_off(..size).map(<[usize]>::to_vec).ok_or_else(cut_short)).collect()
}

/// The identity for an element that is no transform.
fn transform(node: &Node) -> Result<Matrix4<f64>, Fault> {
    if !["matrix", "translate", "scale", "rotate", "lookat", "skew"].contains(&node.name.as_str()) {
        return Ok(Matrix4::identity());
    }
    match (node.name.as_str(), &numbers::<f64>(node)?[..]) {
        ("matrix", rows) if rows.len() == 16 => Ok(Matrix4::from_row_slice(rows)),
        ("translate", &[x, y, z]) => Ok(Matrix4::new_translation(&Vector3::new(x, y, z))),
        ("scale", &[x, y, z]) => Ok(Matrix4::new_nonuniform_scaling(&Vector3::new(x, y, z))),
        ("rotate", &[x, y, z, degrees]) => {
            let axis = Unit::try_new(Vector3::new(x, y, z), 0.0);
            Ok(axis
                .map_or(Rotation3::identity(), |axis| Rotation3::from_axis_angle(&axis, degrees.to_radians()))
                .into())
        }
        // These aim cameras and lights.
        ("lookat", _) => Ok(Matrix4::identity()),
        (name, _) => Err(node.fault(format!("a <{name}> cannot be used; apply the transforms to the mesh"))),
    }
}

fn numbers<T: FromStr>(node: &Node) -> Result<Vec<T>, Fault> {
    // Some exporters write their locale's decimal comma.
    let parse = |word: &str| word.parse().or_else(|_| word.replace(',', ".").parse());
    let bad = |word: &str| node.fault(format!("<{}> holds {word:.30}, which is not a number of its kind", node.name));
    node.text.split_whitespace().map(|word| parse(word).map_err(|_| bad(word))).collect()
}

fn whole(node: &Node, key: &str, default: u32) -> Result<usize, Fault> {
    let number = node.attribute(key).map_or(Ok(default), str::parse);
    number
        .map(|number| number as usize)
        .map_err(|_| node.fault(format!("the {key} of <{}> is no whole number", node.name)))
}
