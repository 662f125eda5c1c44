//! PLY, as a mesh or as a point cloud: text, or binary in either byte order.
//!
//! `ply-rs-bw` reads it too, but at half the speed, and it refuses the `nan` that depth cameras write.

use std::str::SplitWhitespace;

use crate::error::{ensure_points_fit, ensure_triangles_fit};
use crate::mesh::faces::{Faces, Primitive, corners};
use crate::scalar::Scalar;
use crate::{Cause, Point, Triangle, numbers, text};

pub(crate) fn mesh(bytes: &[u8]) -> Result<Vec<Triangle>, Cause> {
    let (contents, mut faces) = (Contents::read(bytes)?, Faces::default());
    if contents.lists.is_empty() && !contents.vertices.is_empty() {
        return Err(Cause::Unsupported("it has points and no faces; read it as `points`, with a `radius`".into()));
    }
    let mut rest = &contents.numbers[..];
    for (primitive, size) in contents.lists {
        let list = rest.split_off(..size as usize).unwrap_or_default();
        faces.add(primitive, &corners(&contents.vertices, list.iter().map(|number| *number as usize))?)?;
    }
    Ok(faces.triangles)
}

pub(crate) fn cloud(bytes: &[u8]) -> Result<Vec<Point>, Cause> {
    let contents = Contents::read(bytes)?;
    if !contents.lists.is_empty() {
        return Err(Cause::Unsupported(
            "it has faces, which its points alone would leave out; read it as a `mesh`".into(),
        ));
    }
    Ok(contents.vertices)
}

/// What a property means to us.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Axis(usize),
    Corners,
    Other,
}

struct Property {
    role: Role,
    /// The type of a list's length.
    length: Option<Scalar>,
    scalar: Scalar,
}

struct Element<'a> {
    name: &'a str,
    count: usize,
    properties: Vec<Property>,
}

fn scalar(name: &str) -> Option<Scalar> {
    Some(match name {
        "char" | "int8" => Scalar::Signed(1),
        "uchar" | "uint8" => Scalar::Unsigned(1),
        "short" | "int16" => Scalar::Signed(2),
        "ushort" | "uint16" => Scalar::Unsigned(2),
        "int" | "int32" => Scalar::Signed(4),
        "uint" | "uint32" => Scalar::Unsigned(4),
        "int64" => Scalar::Signed(8),
        "uint64" => Scalar::Unsigned(8),
        "float" | "float32" => Scalar::Single,
        "double" | "float64" => Scalar::Double,
        _ => return None,
    })
}

fn property(element: &str, words: &[&str]) -> Option<Property> {
    let (length, kind, name) = match *words {
        ["list", length, kind, name] => (Some(scalar(length)?), kind, name),
        [kind, name, ..] => (None, kind, name),
        _ => return None,
    };
    let role = match (element, name, length) {
        ("vertex", "x", None) => Role::Axis(0),
        ("vertex", "y", None) => Role::Axis(1),
        ("vertex", "z", None) => Role::Axis(2),
        ("face" | "tristrips", "vertex_indices" | "vertex_index", Some(_)) => Role::Corners,
        ("edge", "vertex1" | "vertex2", None) => Role::Corners,
        _ => Role::Other,
    };
    Some(Property { role, length, scalar: scalar(kind)? })
}

/// The word for its encoding, and its elements.
fn read_header(header: &str) -> Result<(&str, Vec<Element<'_>>), Cause> {
    let (mut encoding, mut elements) = ("", Vec::<Element<'_>>::new());
    for (number, line) in (1..).zip(header.lines()) {
        let broken = || Cause::corrupt(format_args!("line {number} is `{line:.60}`"));
        match Vec::from_iter(line.split_whitespace())[..] {
            ["format", word, ..] => encoding = word,
            ["element", name, count] => {
                elements.push(Element { name, count: count.parse().map_err(|_| broken())?, properties: Vec::new() });
            }
            ["property", ref words @ ..] => {
                let element = elements.last_mut().ok_or_else(broken)?;
                element.properties.push(property(element.name, words).ok_or_else(broken)?);
            }
            [] | ["ply" | "end_header"] | ["comment" | "obj_info", ..] => {}
            // Some exporters sign a file with no word `comment`.
            _ if elements.is_empty() && !line.contains("element") => {}
            _ => return Err(broken()),
        }
    }
    for element in elements.iter().filter(|element| element.count > 0) {
        let has = |role: Role| element.properties.iter().any(|property| property.role == role);
        let is_complete = match element.name {
            "vertex" => (0..3).all(|axis| has(Role::Axis(axis))),
            "face" | "tristrips" | "edge" => has(Role::Corners),
            _ => !element.properties.is_empty(),
        };
        if !is_complete {
            return Err(Cause::corrupt(format_args!("its element `{}` lacks a property", element.name)));
        }
        if element.name == "face" { ensure_triangles_fit(element.count)? } else { ensure_points_fit(element.count)? }
    }
    if !elements.iter().any(|element| element.name == "vertex") {
        return Err(Cause::corrupt("it has no element `vertex`"));
    }
    Ok((encoding, elements))
}

/// The numbers after the header.
trait Body {
    /// None if it is cut short, or is no number.
    fn next(&mut self, scalar: Scalar) -> Option<f64>;
    fn is_spent(&mut self) -> bool;
}

impl Body for SplitWhitespace<'_> {
    fn next(&mut self, _: Scalar) -> Option<f64> {
        numbers::parse(Iterator::next(self)?, true)
    }

    fn is_spent(&mut self) -> bool {
        self.all(|word| word.chars().all(char::is_control))
    }
}

struct Binary<'a, const IS_BIG_ENDIAN: bool>(&'a [u8]);

impl<const IS_BIG_ENDIAN: bool> Body for Binary<'_, IS_BIG_ENDIAN> {
    #[inline]
    fn next(&mut self, scalar: Scalar) -> Option<f64> {
        let number = scalar.read(self.0, IS_BIG_ENDIAN)?;
        self.0 = &self.0[scalar.size()..];
        Some(number)
    }

    fn is_spent(&mut self) -> bool {
        self.0.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace())
    }
}

#[derive(Default)]
struct Contents {
    vertices: Vec<Point>,
    /// The vertices of each face in turn.
    numbers: Vec<u32>,
    /// What each face is, and how many of those it has.
    lists: Vec<(Primitive, u32)>,
}

impl Contents {
    fn read(bytes: &[u8]) -> Result<Self, Cause> {
        let split = text::split_header(bytes, "end_header");
        let (header, body) = split.ok_or(Cause::corrupt("its header has no line `end_header`"))?;
        let header = header.to_ascii_lowercase();
        match read_header(&header)? {
            ("ascii", elements) => Self::from_body(text::decode(&body).split_whitespace(), &elements, body.len()),
            ("binary_little_endian", elements) => Self::from_body(Binary::<false>(&body), &elements, body.len()),
            ("binary_big_endian", elements) => Self::from_body(Binary::<true>(&body), &elements, body.len()),
            _ => Err(Cause::corrupt("its `format` is not ascii, binary_little_endian or binary_big_endian")),
        }
    }

    fn from_body(mut body: impl Body, elements: &[Element<'_>], bytes: usize) -> Result<Self, Cause> {
        let mut contents = Self::default();
        for element in elements {
            let is_vertex = element.name == "vertex";
            if is_vertex {
                ensure_points_fit(contents.vertices.len() + element.count)?;
                contents.vertices.reserve_exact(element.count.min(bytes / 3));
            }
            for record in 1..=element.count {
                let broken = || {
                    let Element { name, count, .. } = element;
                    Cause::corrupt(format_args!("`{name}` {record} of {count} is cut short, or holds a bad number"))
                };
                let first = contents.numbers.len();
                let point = contents.read_record(&mut body, element).ok_or_else(broken)?;
                if is_vertex {
                    contents.vertices.push(point);
                } else {
                    contents.end_face(element.name, first)?;
                }
            }
        }
        if body.is_spent() { Ok(contents) } else { Err(Cause::corrupt("it holds more than its header says")) }
    }

    /// Keeps any corners, and returns any position.
    #[inline]
    fn read_record(&mut self, body: &mut impl Body, element: &Element<'_>) -> Option<Point> {
        const MOST_CORNERS: usize = 40_000_000;
        let whole = |number: f64| (number.fract() == 0.0).then_some(number as i64);
        let mut point = [0.0; 3];
        for property in &element.properties {
            let length = match property.length {
                Some(scalar) => usize::try_from(whole(body.next(scalar)?)?).ok()?,
                None => 1,
            };
            for _ in 0..length {
                let number = body.next(property.scalar)?;
                match property.role {
                    Role::Axis(axis) => point[axis] = number,
                    Role::Corners if self.numbers.len() == MOST_CORNERS => return None,
                    Role::Corners => self.numbers.push(u32::try_from(whole(number)?).unwrap_or(u32::MAX)),
                    Role::Other => {}
                }
            }
        }
        Some(point)
    }

    /// Makes faces of the corners from `first` on.
    fn end_face(&mut self, element: &str, first: usize) -> Result<(), Cause> {
        match element {
            "face" | "edge" => self.lists.push((Primitive::Polygon, (self.numbers.len() - first) as u32)),
            "tristrips" => {
                // The number -1 starts another strip.
                let all = self.numbers.split_off(first);
                for strip in all.split(|number| *number == u32::MAX) {
                    self.numbers.extend(strip);
                    self.lists.push((Primitive::Strip, strip.len() as u32));
                }
            }
            _ => {}
        }
        ensure_triangles_fit(self.lists.len())
    }
}
