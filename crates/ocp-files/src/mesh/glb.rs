//! Binary glTF, where its scene places each mesh. As with COLLADA, its axes are taken as they are.
//!
//! `gltf` reads it, but trusts the numbers by which its parts name each other. They are checked here first.

use gltf::accessor::{DataType, Dimensions};
use gltf::json::validation::Checked;
use gltf::mesh::{Mode, Semantic};
use gltf::{Accessor, Document, Glb, Node, json};
use nalgebra::Matrix4;

use super::faces::{Faces, Primitive, corners};
use crate::error::ensure_points_fit;
use crate::{Cause, Point, Triangle};

/// Nodes may hold each other, in a circle or in ever more copies.
const MAX_DEPTH: usize = 256;
const MAX_VISITS: usize = 2_000_000;
const MAX_JSON_MEBIBYTES: usize = 64;
/// Extensions with these words in their names change how a mesh looks, and not where it is.
const OF_LOOKS: [&str; 3] = ["_materials_", "_texture_", "_lights_"];

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Triangle>, Cause> {
    const HEADER: u32 = 12;
    let length = bytes.get(8..).and_then(<[u8]>::first_chunk).map(|length| u32::from_le_bytes(*length));
    if !bytes.starts_with(b"glTF") || length.is_none_or(|length| length < HEADER) {
        return Err(Cause::corrupt("it has no header of binary glTF"));
    }
    let length = length.unwrap_or_default() as usize;
    let file =
        Glb::from_slice(bytes.get(..length).ok_or(Cause::cut_short(length, "bytes"))?).map_err(Cause::corrupt)?;
    let document = shape_alone(&file.json)?;
    let mut walk = Walk { buffer: file.bin.as_deref().unwrap_or_default(), faces: Faces::default(), visits: 0 };
    match document.default_scene().or(document.scenes().next()) {
        Some(scene) => scene.nodes().try_for_each(|node| walk.visit(&node, Matrix4::identity(), 0))?,
        None if document.nodes().len() > 0 => return Err(Cause::corrupt("its nodes are in no scene")),
        None => document.meshes().try_for_each(|mesh| walk.place(&mesh, &Matrix4::identity()))?,
    }
    Ok(walk.faces.triangles)
}

/// The document, less all that does not bear on its shape, which may then be broken or unknown to us.
fn shape_alone(text: &[u8]) -> Result<Document, Cause> {
    if text.len() > MAX_JSON_MEBIBYTES << 20 {
        return Err(Cause::TooLarge { limit: MAX_JSON_MEBIBYTES, of: "MiB of JSON" });
    }
    let all = json::Root::from_slice(text).map_err(Cause::corrupt)?;
    let needed = all.extensions_required.iter().filter(|name| !OF_LOOKS.iter().any(|word| name.contains(word)));
    let copies = all.extensions_used.iter().filter(|name| name.contains("instancing"));
    if let Some(name) = needed.chain(copies).next() {
        let name = name.escape_debug().to_string();
        return Err(Cause::Unsupported(format!("it needs {name:.60}; export it with no compression or instancing")));
    }
    let json::Root { asset, accessors, buffers, buffer_views, mut meshes, mut nodes, scene, scenes, .. } = all;
    let is_morphed = |weights: &Option<Vec<f32>>| weights.iter().flatten().any(|weight| *weight != 0.0);
    if nodes.iter().any(|node| node.skin.is_some() || is_morphed(&node.weights))
        || meshes.iter().any(|mesh| is_morphed(&mesh.weights))
    {
        return Err(Cause::Unsupported("it has a skin or a morph; apply it, and export a rigid mesh".into()));
    }
    nodes.iter_mut().for_each(|node| node.camera = None);
    for part in meshes.iter_mut().flat_map(|mesh| &mut mesh.primitives) {
        (part.material, part.targets) = (None, None);
        part.attributes.retain(|semantic, _| *semantic == Checked::Valid(Semantic::Positions));
        if part.attributes.values().any(|accessor| accessor.value() >= accessors.len()) {
            return Err(Cause::corrupt("a mesh names no accessor"));
        }
    }
    let shape =
        json::Root { asset, accessors, buffers, buffer_views, meshes, nodes, scene, scenes, ..Default::default() };
    Document::from_json(shape).map_err(Cause::corrupt)
}

struct Walk<'a> {
    buffer: &'a [u8],
    faces: Faces,
    visits: usize,
}

impl Walk<'_> {
    fn visit(&mut self, node: &Node<'_>, above: Matrix4<f64>, depth: usize) -> Result<(), Cause> {
        self.visits += 1;
        if depth > MAX_DEPTH || self.visits > MAX_VISITS {
            return Err(Cause::corrupt("its nodes hold each other, or are too many"));
        }
        let to_world = above * Matrix4::from(node.transform().matrix()).cast();
        if let Some(mesh) = node.mesh() {
            self.place(&mesh, &to_world)?;
        }
        node.children().try_for_each(|child| self.visit(&child, to_world, depth + 1))
    }

    fn place(&mut self, mesh: &gltf::Mesh<'_>, to_world: &Matrix4<f64>) -> Result<(), Cause> {
        for part in mesh.primitives() {
            let (mut corners, mut own) = (self.corners_of(&part)?, Faces::default());
            let primitive = match part.mode() {
                Mode::Triangles => Primitive::Triangles,
                Mode::TriangleStrip => Primitive::Strip,
                Mode::TriangleFan => Primitive::Fan,
                Mode::Lines => Primitive::Lines,
                Mode::LineStrip => Primitive::LineStrip,
                Mode::LineLoop => {
                    corners.extend(corners.first().copied());
                    Primitive::LineStrip
                }
                Mode::Points => return Err(Cause::Unsupported("it holds loose points; export those as PLY".into())),
            };
            own.add(primitive, &corners)?;
            self.faces.add_placed(&own.triangles, to_world)?;
        }
        Ok(())
    }

    fn corners_of(&self, part: &gltf::Primitive<'_>) -> Result<Vec<Point>, Cause> {
        let unreadable = || Cause::corrupt("an accessor is of the wrong type, or lies outside its buffer");
        let positions = part.get(&Semantic::Positions).ok_or_else(unreadable)?;
        let are_positions = positions.data_type() == DataType::F32 && positions.dimensions() == Dimensions::Vec3;
        let are_indices = |indices: &Accessor<'_>| {
            let is_unsigned = matches!(indices.data_type(), DataType::U8 | DataType::U16 | DataType::U32);
            is_unsigned && indices.dimensions() == Dimensions::Scalar
        };
        if !are_positions || !part.indices().iter().all(are_indices) {
            return Err(unreadable());
        }
        for accessor in part.indices().iter().chain([&positions]) {
            self.ensure_within(accessor)?;
        }
        let reader = part.reader(|_| Some(self.buffer));
        let vertices = reader.read_positions().ok_or_else(unreadable)?.take(positions.count());
        let vertices = Vec::from_iter(vertices.map(|vertex| vertex.map(f64::from)));
        let Some(indices) = part.indices() else { return Ok(vertices) };
        let numbers = reader.read_indices().ok_or_else(unreadable)?.into_u32().take(indices.count());
        corners(&vertices, numbers.map(|number| number as usize))
    }

    fn ensure_within(&self, accessor: &Accessor<'_>) -> Result<(), Cause> {
        ensure_points_fit(accessor.count())?;
        let mut spans =
            Vec::from_iter(accessor.view().map(|view| (view, accessor.offset(), accessor.count(), accessor.size())));
        if let Some(sparse) = accessor.sparse() {
            let (indices, values) = (sparse.indices(), sparse.values());
            spans.push((indices.view(), indices.offset(), sparse.count(), indices.index_type().size()));
            spans.push((values.view(), values.offset(), sparse.count(), accessor.size()));
        }
        for (view, offset, count, size) in spans {
            if !matches!(view.buffer().source(), gltf::buffer::Source::Bin) {
                return Err(Cause::Unsupported("it keeps some data outside itself; export it as one file".into()));
            }
            let stride = view.stride().unwrap_or(size);
            let end = stride.saturating_mul(count.saturating_sub(1)).saturating_add(offset).saturating_add(size);
            let is_in_buffer = view.offset().saturating_add(view.length()) <= self.buffer.len();
            if count == 0 || stride < size || end > view.length() || !is_in_buffer {
                return Err(Cause::corrupt("an accessor is empty, or lies outside its buffer"));
            }
        }
        Ok(())
    }
}
