//! The Point Cloud Library's format: text, binary or compressed. As in that library, `VIEWPOINT` does not move the points.
//!
//! `pcd-rs` reads it too, but slowly, and it allocates whatever a header claims.

use crate::error::ensure_points_fit;
use crate::scalar::Scalar;
use crate::{Cause, Point, numbers, text};

const MAX_UNPACKED_MEBIBYTES: usize = 768;
/// Three bytes of LZF stand for at most 264.
const BEST_COMPRESSION: usize = 88;

/// Where x, y or z is in a point's record.
#[derive(Clone, Copy)]
struct Field {
    scalar: Scalar,
    byte: usize,
    word: usize,
}

struct Layout {
    points: usize,
    fields: [Field; 3],
    bytes_in_record: usize,
    words_in_record: usize,
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Point>, Cause> {
    let (header, body) = text::split_header(bytes, "DATA").ok_or(Cause::corrupt("its header has no line `DATA`"))?;
    let header = Header(&header);
    let layout = header.layout()?;
    match header.words("DATA").first().map(|word| word.to_ascii_lowercase()).as_deref() {
        Some("ascii") => layout.read_text(&text::decode(&body)),
        _ if layout.points == 0 => Ok(Vec::new()),
        Some("binary") => layout.read_binary(&body, |point, field| point * layout.bytes_in_record + field.byte),
        // It is stored field by field, which packs better.
        Some("binary_compressed") => layout.read_binary(&layout.unpack(&body)?, |point, field| {
            field.byte * layout.points + point * field.scalar.size()
        }),
        _ => Err(Cause::corrupt("its `DATA` is not ascii, binary or binary_compressed")),
    }
}

struct Header<'a>(&'a str);

impl Header<'_> {
    fn words(&self, key: &str) -> Vec<&str> {
        let mut lines = self.0.lines().map(str::split_whitespace);
        let line = lines.find_map(|mut words| words.next()?.eq_ignore_ascii_case(key).then_some(words));
        line.into_iter().flatten().collect()
    }

    fn counts(&self, key: &str) -> Result<Vec<usize>, Cause> {
        let counts: Result<_, _> = self.words(key).into_iter().map(str::parse).collect();
        counts.map_err(|_| Cause::corrupt(format_args!("its `{key}` is no whole number")))
    }

    fn points(&self) -> Result<usize, Cause> {
        let first = |key: &str| self.counts(key).map(|counts| counts.first().copied());
        let height = first("HEIGHT")?.unwrap_or(1);
        let (listed, of_grid) = (first("POINTS")?, first("WIDTH")?.map(|width| width.saturating_mul(height)));
        let points = listed.max(of_grid).ok_or(Cause::corrupt("its header has no `POINTS`"))?;
        ensure_points_fit(points)?;
        if listed.zip(of_grid).is_some_and(|(listed, of_grid)| listed != of_grid) {
            return Err(Cause::corrupt("its `POINTS` is not its `WIDTH` times its `HEIGHT`"));
        }
        Ok(points)
    }

    fn layout(&self) -> Result<Layout, Cause> {
        const MOST_IN_A_FIELD: usize = 1 << 16;
        let (names, kinds, sizes) = (self.words("FIELDS"), self.words("TYPE"), self.counts("SIZE")?);
        let counts = Some(self.counts("COUNT")?).filter(|counts| !counts.is_empty()).unwrap_or(vec![1; names.len()]);
        if [kinds.len(), sizes.len(), counts.len()] != [names.len(); 3] {
            return Err(Cause::corrupt("its `FIELDS`, `SIZE`, `TYPE` and `COUNT` are not equally long"));
        }
        let (mut found, mut byte, mut word) = ([None; 3], 0, 0);
        for (i, name) in names.iter().enumerate() {
            let scalar = match (kinds[i], sizes[i]) {
                _ if counts[i] > MOST_IN_A_FIELD => None,
                ("F" | "f", 4) => Some(Scalar::Single),
                ("F" | "f", 8) => Some(Scalar::Double),
                ("I" | "i", size @ (1 | 2 | 4 | 8)) => Some(Scalar::Signed(size)),
                ("U" | "u", size @ (1 | 2 | 4 | 8)) => Some(Scalar::Unsigned(size)),
                _ => None,
            };
            let scalar =
                scalar.ok_or_else(|| Cause::corrupt(format_args!("its field `{name}` is of no known type")))?;
            if let Some(axis) =
                ["x", "y", "z"].iter().position(|axis| name.eq_ignore_ascii_case(axis) && counts[i] == 1)
            {
                found[axis] = Some(Field { scalar, byte, word });
            }
            byte += scalar.size() * counts[i];
            word += counts[i];
        }
        let [Some(x), Some(y), Some(z)] = found else { return Err(Cause::corrupt("it has no fields x, y and z")) };
        Ok(Layout { points: self.points()?, fields: [x, y, z], bytes_in_record: byte, words_in_record: word })
    }
}

impl Layout {
    fn read_text(&self, body: &str) -> Result<Vec<Point>, Cause> {
        let (mut points, mut words) = (Vec::new(), Vec::new());
        for line in body.lines().filter(|line| !line.trim().is_empty()) {
            if points.len() == self.points {
                return Err(Cause::corrupt(format_args!(
                    "it has more than the {} points that it promises",
                    self.points
                )));
            }
            words.clear();
            words.extend(line.split_whitespace().take(self.words_in_record + 1));
            let point = self.fields.map(|field| numbers::parse(words.get(field.word)?, true));
            match point {
                [Some(x), Some(y), Some(z)] if words.len() == self.words_in_record => points.push([x, y, z]),
                _ => return Err(Cause::corrupt(format_args!("point {} is `{line:.60}`", points.len() + 1))),
            }
        }
        if points.len() < self.points { Err(Cause::cut_short(self.points, "points")) } else { Ok(points) }
    }

    /// That library pads a file to whole pages, so zeros may be left over.
    fn read_binary(&self, body: &[u8], place: impl Fn(usize, Field) -> usize) -> Result<Vec<Point>, Cause> {
        if body.len() / self.bytes_in_record < self.points {
            return Err(Cause::cut_short(self.points, "points"));
        }
        if !body[self.points * self.bytes_in_record..].iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace()) {
            return Err(Cause::corrupt(format_args!("it has more than the {} points that it promises", self.points)));
        }
        let part =
            |point: usize, field: Field| field.scalar.read(&body[place(point, field)..], false).unwrap_or(f64::NAN);
        Ok((0..self.points).map(|point| self.fields.map(|field| part(point, field))).collect())
    }

    fn unpack(&self, body: &[u8]) -> Result<Vec<u8>, Cause> {
        let size_at = |byte: usize| Some(u32::from_le_bytes(*body.get(byte..)?.first_chunk()?) as usize);
        let packed = size_at(0).and_then(|size| body.get(8..)?.get(..size));
        let (packed, size) = packed.zip(size_at(4)).ok_or(Cause::cut_short(self.points, "points"))?;
        if size != self.points.saturating_mul(self.bytes_in_record) || size > BEST_COMPRESSION * packed.len() {
            return Err(Cause::corrupt("its packed data is not of the size that its header says"));
        }
        if size > MAX_UNPACKED_MEBIBYTES << 20 {
            return Err(Cause::TooLarge { limit: MAX_UNPACKED_MEBIBYTES, of: "MiB when unpacked" });
        }
        lzf::decompress(packed, size).map_err(|_| Cause::corrupt("its packed data cannot be unpacked"))
    }
}
