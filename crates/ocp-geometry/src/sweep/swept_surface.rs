//! The narrow phase for a mesh or a cloud. Its few nearest pieces count as obstacles of their own.
//!
//! One row for the whole surface would have a kink wherever two pieces are equally near, and an optimum lies just there: in the
//! corner of a shelf, or between points.

use ocp_linalg::point::{Point, inner};

use super::parabola::{Parabola, Probe};
use super::swept_pair::{Row, Rule, SweptPair};
use crate::pieces::{Nearest, Segment, Tree};
use crate::polar::polar;
use crate::{Placement, Shape};

/// The most pieces with a row, at the knot and on the way. Three hold a sphere in place.
const PIECES: usize = 4;
/// In metres: how much further than the nearest piece the others may be.
const BAND: f64 = 1e-3;
/// Pieces are chosen along chords that stray from the path by this many metres, or by this share of the room if that is more.
const STRAYING: f64 = 3e-5;
const STRAYING_SHARE: f64 = 0.1;
const MOST_CHORDS: f64 = 64.0;
/// Rows of pieces have numbers from here to twice this, above those of any other pair.
const FIRST_NUMBER: usize = 1 << 30;
/// Triangles that share the nearest edge or corner have normals this alike, and get one row.
const ALIKE: f64 = 1.0 - 1e-9;

type Rows = [Option<Row>; 2 * PIECES];

struct SweptSurface<'a> {
    pair: &'a SweptPair<'a>,
    tree: &'a Tree,
    /// The surface's axes in the world, and the world's in those.
    to_world: Placement,
    to_own: Placement,
    band: f64,
}

impl SweptPair<'_> {
    /// Whether it needs [`measure_surface`](Self::measure_surface).
    #[inline]
    pub fn is_of_surface(&self) -> bool {
        matches!(self.shape, Shape::Surface { .. })
    }

    /// As [`measure`](Self::measure).
    #[inline(never)]
    pub fn measure_surface(&self, rule: Rule, name: usize, activation: f64) -> Option<(f64, Rows)> {
        let Shape::Surface { id, orientation } = self.shape else { return None };
        let to_world = Placement::turned_by(orientation);
        // A cost adds its rows up, so it takes the nearest piece alone.
        let band = if rule.is_hard { BAND } else { 0.0 };
        id.with(|tree| {
            SweptSurface { pair: self, tree, to_world, to_own: to_world.inverse(), band }
                .measure(rule, name, activation)
        })?
    }
}

impl SweptSurface<'_> {
    fn measure(&self, rule: Rule, name: usize, activation: f64) -> Option<(f64, Rows)> {
        let (contact, mut rows) = (self.pair.radius + rule.margin, Rows::default());
        let (on_the_way, least) = self.near_the_way(contact, contact + activation)?;
        let room = least - contact;
        if room >= rule.activation {
            return Some((room, rows));
        }
        let Some(margin) = self.pair.attainable(rule, rule.margin) else { return Some((room, rows)) };
        let (at_knot, of_way) = rows.split_at_mut(PIECES);

        let (start, end) = self.pair.ends();
        let near_start = self.near(start, contact + rule.activation);
        let probes =
            |piece: u32| self.pair.probes_with_allowance(&|point| self.distance_from(piece, point), f64::INFINITY);
        let mut normals = [[0.0; 3]; PIECES];
        for (place, (_, piece)) in near_start.pieces().enumerate() {
            let probe = self.pair.start_probe(&|point| self.distance_from(piece, point));
            if is_new(&mut normals, place, probe) {
                let [row, _] = self.pair.rows(rule, name, margin, [probe; 3]);
                at_knot[place] = row.map(|row| of_piece(row, piece));
            }
        }
        if self.pair.is_still() {
            return Some((room, rows));
        }

        let mut normals = [[0.0; 3]; PIECES];
        for (place, (_, piece)) in on_the_way.pieces().enumerate() {
            let [mut first, nearest, mut last] = probes(piece);
            // A piece that is nearest at an end is for that knot's own rows.
            if nearest.distance < first.nearer(last).distance && is_new(&mut normals, place, nearest) {
                if nearest.distance < contact {
                    first = near_start.pieces().next().map_or(first, |(_, piece)| probes(piece)[0]);
                    last = self.near(end, contact).pieces().next().map_or(last, |(_, piece)| probes(piece)[2]);
                }
                let [_, row] = self.pair.rows(rule, name, margin, [first, nearest, last]);
                of_way[place] = row.map(|row| of_piece(row, piece));
            }
        }
        Some((room, rows))
    }

    /// In the world's axes.
    fn distance_from(&self, piece: u32, point: Point) -> (f64, Point) {
        let (distance, normal) = self.tree.distance_from(piece, self.to_own.vector(point));
        (distance, self.to_world.vector(normal))
    }

    fn near(&self, point: Point, enough: f64) -> Nearest<PIECES> {
        let mut nearest = Nearest::within(enough + self.tree.radius, self.band);
        self.tree.find(&Segment::at(self.to_own.vector(point)), &mut nearest);
        nearest
    }

    /// The pieces that are nearest to the step, and a distance that none is nearer than. None if that is `enough`.
    fn near_the_way(&self, contact: f64, enough: f64) -> Option<(Nearest<PIECES>, f64)> {
        let mut sag = 0f64;
        self.pair.each_stretch(|path, from, to, _| sag = sag.max(path.sag(from, to)));
        let rounding = self.tree.radius;
        let mut nearest = self.along_chords(1, enough + rounding + sag);
        let mut least = nearest.pieces().next()?.0;
        let allowed = STRAYING.max(STRAYING_SHARE * (least - rounding - sag - contact));
        if sag > allowed {
            let chords = (sag / allowed).sqrt().ceil().min(MOST_CHORDS);
            let bound = (least + sag + self.band).min(enough + rounding);
            sag /= chords * chords;
            nearest = self.along_chords(chords as usize, bound + 2.0 * sag);
            least = nearest.pieces().next()?.0;
        }
        Some((nearest, least - rounding - sag)).filter(|(_, least)| *least < enough)
    }

    fn along_chords(&self, chords: usize, bound: f64) -> Nearest<PIECES> {
        let mut nearest = Nearest::within(bound, self.band);
        self.pair.each_stretch(|path: Parabola, from, to, _| {
            let corner = |chord: usize| self.to_own.vector(path.at(from + (to - from) * chord as f64 / chords as f64));
            (0..chords)
                .for_each(|chord| self.tree.find(&Segment::between(corner(chord), corner(chord + 1)), &mut nearest));
        });
        nearest
    }
}

/// Notes a piece's normal, and says whether no nearer piece has the same.
fn is_new(normals: &mut [Point], place: usize, probe: Probe) -> bool {
    normals[place] = polar(probe.normal).1;
    normals[..place].iter().all(|known| inner(*known, normals[place]) < ALIKE)
}

/// Gives a row a number by which its multiplier stays with its piece. Two rows of one knot share one with odds of a billion to one.
fn of_piece(row: Row, piece: u32) -> Row {
    let hash = ((row.number as u64) << 32 | u64::from(piece)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    Row { number: FIRST_NUMBER + (hash >> 34) as usize, ..row }
}
