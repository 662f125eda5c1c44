//! Each format, from its specification.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Point, Triangle};

/// Each number is exact in single precision and in a few decimal places.
pub fn random_points(seed: u64, count: usize) -> Vec<Point> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| [(); 3].map(|()| f64::from(random.random_range(-256..256)) / 128.0)).collect()
}

fn lines(start: &str, points: &[Point], end: &str) -> String {
    points.iter().map(|[x, y, z]| format!("{start}{x} {y} {z}{end}\n")).collect()
}

pub fn singles(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| (*number as f32).to_le_bytes()).collect()
}

pub fn binary_stl(triangles: &[Triangle]) -> Vec<u8> {
    let facet = |triangle: &Triangle| [vec![0; 12], singles(triangle.as_flattened()), vec![0; 2]].concat();
    let header = format!("{:80}", "solid part, from CAD").into_bytes();
    [header, (triangles.len() as u32).to_le_bytes().into(), triangles.iter().flat_map(facet).collect()].concat()
}

pub fn text_stl(triangles: &[Triangle]) -> String {
    let facet = |corners: &Triangle| {
        format!(" facet normal 0 0 1\n  outer loop\n{}  endloop\n endfacet\n", lines("   vertex ", corners, ""))
    };
    format!("solid part\n{}endsolid part\n", String::from_iter(triangles.iter().map(facet)))
}

pub fn obj(triangles: &[Triangle]) -> String {
    triangles.iter().map(|corners| lines("v ", corners, "") + "f -3 -2 -1\n").collect()
}

/// With a colour between y and z. Each three points in turn are a face, if it has any.
pub fn ply(encoding: &str, points: &[Point], faces: usize) -> Vec<u8> {
    let header = format!(
        "ply\nformat {encoding} 1.0\ncomment Größe\nelement vertex {}\nproperty float x\nproperty double y\nproperty uchar red\n\
         property float z\nelement face {faces}\nproperty list uchar int vertex_indices\nend_header\n",
        points.len()
    );
    let mut bytes = header.into_bytes();
    let mut put = |text: String, little_endian: &[u8]| match encoding {
        "ascii" => bytes.extend(text.bytes()),
        "binary_little_endian" => bytes.extend(little_endian),
        _ => bytes.extend(little_endian.iter().rev()),
    };
    for [x, y, z] in points {
        put(format!("{x} "), &singles(&[*x]));
        put(format!("{y} "), &y.to_le_bytes());
        put("255 ".into(), &[255]);
        put(format!("{z}\n"), &singles(&[*z]));
    }
    for face in 0..faces as i32 {
        put("3".into(), &[3]);
        (3 * face..3 * face + 3).for_each(|corner| put(format!(" {corner}"), &corner.to_le_bytes()));
        put("\n".into(), &[]);
    }
    bytes
}

/// With a field of two numbers before x.
pub fn pcd(encoding: &str, points: &[Point]) -> Vec<u8> {
    let count = points.len();
    let header = format!(
        "# .PCD v0.7\nVERSION 0.7\nFIELDS ring x y z\nSIZE 2 4 4 4\nTYPE U F F F\nCOUNT 2 1 1 1\nWIDTH {count}\nHEIGHT 1\n\
         VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {count}\nDATA {encoding}\n"
    );
    let body = match encoding {
        "ascii" => lines("7 7 ", points, "").into_bytes(),
        "binary" => points.iter().flat_map(|point| [vec![7; 4], singles(point)].concat()).collect(),
        _ => {
            let columns = (0..3).flat_map(|axis| singles(&Vec::from_iter(points.iter().map(|point| point[axis]))));
            let plain = Vec::from_iter(vec![7; 4 * count].into_iter().chain(columns));
            let packed = lzf::compress(&plain).unwrap();
            [&(packed.len() as u32).to_le_bytes()[..], &(plain.len() as u32).to_le_bytes(), &packed].concat()
        }
    };
    [header.into_bytes(), body].concat()
}

pub fn xyz(points: &[Point]) -> String {
    lines("", points, " 200")
}

/// A geometry whose ids within are the same as any other's.
pub fn geometry(id: &str, points: &[Point], faces: &str) -> String {
    format!(
        "<geometry id='{id}'><mesh><source id='s'><float_array id='a'>{}</float_array></source>\
         <vertices id='v'><input semantic='POSITION' source='#s'/></vertices>{}</mesh></geometry>",
        lines("", points, ""),
        faces.replace("IN", "<input semantic='VERTEX' source='#v' offset='0'/>")
    )
}

pub fn collada(geometries: &str, scene: &str) -> String {
    format!(
        "<COLLADA><library_geometries>{geometries}</library_geometries><library_visual_scenes><visual_scene id='w'>{scene}\
         </visual_scene></library_visual_scenes><scene><instance_visual_scene url='#w'/></scene></COLLADA>"
    )
}

/// One mesh, in the nodes of a scene. `more` has further members of the document.
pub fn glb(points: &[Point], mode: u32, nodes: &str, more: &str) -> Vec<u8> {
    let count = points.len();
    let buffer = [singles(points.as_flattened()), (0..count as u32).flat_map(u32::to_le_bytes).collect()].concat();
    let mut json = format!(
        r#"{{"asset":{{"version":"2.0"}},{more}"scenes":[{{"nodes":[0]}}],"nodes":[{nodes}],
        "meshes":[{{"primitives":[{{"attributes":{{"POSITION":0}},"indices":1,"mode":{mode}}}]}}],
        "accessors":[{{"bufferView":0,"componentType":5126,"count":{count},"type":"VEC3","min":[-2,-2,-2],"max":[2,2,2]}},
        {{"bufferView":0,"byteOffset":{},"componentType":5125,"count":{count},"type":"SCALAR"}}],
        "bufferViews":[{{"buffer":0,"byteLength":{length}}}],"buffers":[{{"byteLength":{length}}}]}}"#,
        12 * count,
        length = buffer.len()
    );
    json += &" ".repeat(json.len().next_multiple_of(4) - json.len());
    let chunk = |kind: &[u8], data: &[u8]| [&(data.len() as u32).to_le_bytes(), kind, data].concat();
    let chunks = [chunk(b"JSON", json.as_bytes()), chunk(b"BIN\0", &buffer)].concat();
    [&b"glTF\x02\0\0\0"[..], &(12 + chunks.len() as u32).to_le_bytes(), &chunks].concat()
}

pub const PLY_ENCODINGS: [&str; 3] = ["ascii", "binary_little_endian", "binary_big_endian"];

/// The same triangles in every format and encoding, each with a name for its file.
pub fn meshes(triangles: &[Triangle]) -> Vec<(&'static str, Vec<u8>)> {
    let (corners, count) = (triangles.as_flattened(), triangles.len());
    let numbers = String::from_iter((0..corners.len()).map(|corner| format!("{corner} ")));
    let geometry = geometry("g", corners, &format!("<triangles count='{count}'>IN<p>{numbers}</p></triangles>"));
    let mut files = vec![
        ("binary.STL", binary_stl(triangles)),
        ("text.stl", text_stl(triangles).into()),
        ("m.obj", obj(triangles).into()),
        ("m.dae", collada(&geometry, "<node><instance_geometry url='#g'/></node>").into()),
        ("m.glb", glb(corners, 4, r#"{"mesh":0}"#, "")),
    ];
    files.extend(PLY_ENCODINGS.map(|encoding| ("m.ply", ply(encoding, corners, count))));
    files
}

/// Likewise.
pub fn clouds(points: &[Point]) -> Vec<(&'static str, Vec<u8>)> {
    let mut files = vec![("c.xyz", xyz(points).into())];
    files.extend(PLY_ENCODINGS.map(|encoding| ("c.ply", ply(encoding, points, 0))));
    files.extend(["ascii", "binary", "binary_compressed"].map(|encoding| ("c.pcd", pcd(encoding, points))));
    files
}
