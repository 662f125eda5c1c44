//! The triangles of one COLLADA geometry, in its own axes.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt::Display;
use std::str::FromStr;

use super::faces::{Faces, Primitive, corners};
use crate::error::ensure_points_fit;
use crate::xml::Node;
use crate::{Cause, Point, Triangle};

/// Elements by their name and their id, since exporters give a node the id of its geometry. An id may repeat even so.
pub(super) type Index<'a> = HashMap<(&'a str, &'a str), Vec<&'a Node>>;

pub(super) fn fault(node: &Node, message: impl Display) -> Cause {
    Cause::corrupt(format_args!("line {}: {message}", node.line))
}

pub(super) fn triangles_of<'a>(geometry: &'a Node, index: &Index<'a>) -> Result<Vec<Triangle>, Cause> {
    let Some(mesh) = geometry.first("mesh").or(geometry.first("convex_mesh")) else {
        let message =
            format!("line {} has a spline or a solid that is no <mesh>; export it as triangles", geometry.line);
        return Err(Cause::Unsupported(message));
    };
    if mesh.attribute("convex_hull_of").is_some() {
        return Err(Cause::Unsupported(format!("line {} asks for a convex hull; export it as triangles", mesh.line)));
    }
    let (mut faces, mut by_source) = (Faces::default(), HashMap::new());
    for part in &mesh.children {
        let primitive = match part.name.as_str() {
            "triangles" => Primitive::Triangles,
            "polylist" | "polygons" => Primitive::Polygon,
            "trifans" => Primitive::Fan,
            "tristrips" => Primitive::Strip,
            "lines" => Primitive::Lines,
            "linestrips" => Primitive::LineStrip,
            _ => continue,
        };
        // Exporters leave empty ones behind.
        if whole(part, "count", 0)? == 0 && part.first("p").or(part.first("ph")).is_none() {
            continue;
        }
        let input = input(part, "VERTEX").ok_or_else(|| fault(part, "some faces have no vertices"))?;
        let source = input.attribute("source");
        if let Entry::Vacant(entry) = by_source.entry(source) {
            entry.insert(positions(mesh, input, index)?);
        }
        let lists =
            Lists { part, positions: &by_source[&source], offset: whole(input, "offset", 0)?, stride: stride(part)? };
        lists.add_to(&mut faces, primitive)?;
    }
    Ok(faces.triangles)
}

fn input<'a>(parent: &'a Node, semantic: &str) -> Option<&'a Node> {
    parent.all("input").find(|input| input.attribute("semantic") == Some(semantic))
}

/// How many numbers each corner has.
fn stride(part: &Node) -> Result<usize, Cause> {
    part.all("input").try_fold(1, |stride, input| Ok(stride.max(whole(input, "offset", 0)? + 1)))
}

/// What an element's `source` names: a child of `near`, or else the only one of the file. Exporters repeat ids from part to part.
fn source<'a>(from: &'a Node, kind: &'a str, near: &'a Node, index: &Index<'a>) -> Result<&'a Node, Cause> {
    let id = from.attribute("source").unwrap_or_default().trim_start_matches('#');
    let own = Vec::from_iter(near.all(kind).filter(|child| child.attribute("id") == Some(id)));
    let anywhere = index.get(&(kind, id)).map_or(&[][..], |found| found);
    match (&own[..], anywhere) {
        ([only], _) | ([], [only]) => Ok(only),
        ([], []) => Err(fault(from, format_args!("there is no <{kind}> called {id:.60}"))),
        _ => Err(fault(from, format_args!("more than one <{kind}> is called {id:.60}"))),
    }
}

fn positions<'a>(mesh: &'a Node, of_faces: &'a Node, index: &Index<'a>) -> Result<Vec<Point>, Cause> {
    // A mesh has one set of vertices, which some exporters misname.
    let vertices = match Vec::from_iter(mesh.all("vertices"))[..] {
        [only] => only,
        _ => source(of_faces, "vertices", mesh, index)?,
    };
    let input = input(vertices, "POSITION").ok_or_else(|| fault(mesh, "a mesh has no positions"))?;
    let holder = source(input, "source", mesh, index)?;
    let accessor = holder.first("technique_common").and_then(|common| common.first("accessor")).unwrap_or(holder);
    let array = match holder.first("float_array").or(holder.first("int_array")) {
        Some(array) => array,
        None => source(accessor, "float_array", holder, index)?,
    };
    // A parameter with no name holds a place, and is skipped.
    let parameters = accessor.all("param").enumerate();
    let named = Vec::from_iter(parameters.filter(|(_, it)| it.attribute("name").is_some_and(|name| !name.is_empty())));
    let places = match named[..] {
        [] => [0, 1, 2],
        [(x, _), (y, _), (z, _), ..] => [x, y, z],
        // As `float3`, one parameter stands for all.
        [(first, only)] if only.attribute("type").is_some_and(|kind| kind.ends_with('3')) => {
            [first, first + 1, first + 2]
        }
        _ => return Err(fault(accessor, "a position has fewer than three numbers")),
    };
    let (offset, stride) = (whole(accessor, "offset", 0)?, whole(accessor, "stride", 3)?);
    if stride <= places[2] {
        return Err(fault(accessor, "a position has fewer than three numbers"));
    }
    let numbers: Vec<f64> = numbers(array)?;
    let vertices = numbers.get(offset..).unwrap_or_default().chunks(stride).filter(|vertex| vertex.len() > places[2]);
    Ok(vertices.map(|vertex| places.map(|place| vertex[place])).collect())
}

/// The lists of corners of one part of a mesh.
struct Lists<'a> {
    part: &'a Node,
    positions: &'a [Point],
    offset: usize,
    stride: usize,
}

impl Lists<'_> {
    fn corners(&self, list: &Node) -> Result<Vec<Point>, Cause> {
        let numbers = numbers::<u32>(list)?;
        if numbers.len() % self.stride != 0 {
            return Err(fault(list, "a corner lacks some of its numbers"));
        }
        ensure_points_fit(numbers.len() / self.stride)?;
        let of_vertices = numbers.into_iter().skip(self.offset).step_by(self.stride).map(|number| number as usize);
        corners(self.positions, of_vertices).map_err(|_| fault(list, "a face names no vertex"))
    }

    fn add_to(&self, faces: &mut Faces, primitive: Primitive) -> Result<(), Cause> {
        let (part, before) = (self.part, faces.triangles.len());
        let miscounted = || fault(part, "it has not as many faces as it says");
        let mut sizes = part.first("vcount").map(numbers::<u32>).transpose()?.map(Vec::into_iter);
        for list in part.all("p") {
            let corners = self.corners(list)?;
            let Some(sizes) = &mut sizes else {
                faces.add(primitive, &corners)?;
                continue;
            };
            let mut rest = &corners[..];
            while !rest.is_empty() {
                let polygon = sizes.next().and_then(|size| rest.split_off(..size as usize)).ok_or_else(miscounted)?;
                faces.add(primitive, polygon)?;
            }
        }
        for with_holes in part.all("ph") {
            let (mut corners, mut starts) = (Vec::new(), Vec::new());
            for outline in with_holes.all("p").take(1).chain(with_holes.all("h")) {
                starts.push(corners.len());
                corners.extend(self.corners(outline)?);
            }
            starts.retain(|start| (1..corners.len()).contains(start));
            starts.dedup();
            faces.add_polygon(&corners, &starts)?;
        }
        let lacks_polygons = sizes.is_some_and(|mut sizes| sizes.any(|size| size > 0));
        let lacks_triangles = part.name == "triangles" && faces.triangles.len() - before < whole(part, "count", 0)?;
        if lacks_polygons || lacks_triangles { Err(miscounted()) } else { Ok(()) }
    }
}

pub(super) fn numbers<T: FromStr>(node: &Node) -> Result<Vec<T>, Cause> {
    // Some exporters write their locale's decimal comma.
    let parse = |word: &str| word.parse().or_else(|_| word.replace(',', ".").parse());
    let bad =
        |word: &str| fault(node, format_args!("<{}> holds {word:.30}, which is not a number of its kind", node.name));
    node.text.split_whitespace().map(|word| parse(word).map_err(|_| bad(word))).collect()
}

fn whole(node: &Node, key: &str, default: u32) -> Result<usize, Cause> {
    let number = node.attribute(key).map_or(Ok(default), str::parse);
    let bad = |_| fault(node, format_args!("the {key} of <{}> is no whole number", node.name));
    number.map(|number| number as usize).map_err(bad)
}
