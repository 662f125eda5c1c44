//! The pieces of a surface that are nearest to a point or a segment. All is in the surface's own axes, and allocates nothing.

use ocp_linalg::point::{Point, inner, length, minus, scaled};
use ocp_linalg::vectorized;

use super::lanes::{self, LANES, Lanes, below};
use super::tree::{Child, Node};
use super::{Segment, Tree, piece};
use crate::polar::polar;

/// Up to `K` pieces, the nearest first, each with its distance. A point's is that of its centre.
#[derive(Clone, Copy)]
pub(crate) struct Nearest<const K: usize> {
    found: [(f64, u32); K],
    count: usize,
    /// Only a piece that is nearer counts.
    bound: f64,
    /// How much further than the nearest the others may be.
    band: f64,
}

impl<const K: usize> Nearest<K> {
    pub fn within(bound: f64, band: f64) -> Self {
        Self { found: [(0.0, 0); K], count: 0, bound: bound.max(0.0), band }
    }

    pub fn pieces(&self) -> impl Iterator<Item = (f64, u32)> {
        let furthest = self.found[0].0 + self.band;
        self.found.into_iter().take(self.count).filter(move |(distance, _)| *distance <= furthest)
    }

    #[inline(always)]
    fn squared_bound(&self) -> f64 {
        self.bound * self.bound
    }

    fn add(&mut self, distance: f64, piece: u32) {
        // Another stretch of the same path may have found it before.
        let known = self.found[..self.count].iter().position(|(_, known)| *known == piece);
        if known.is_some_and(|known| self.found[known].0 <= distance) {
            return;
        }
        let mut place = known.unwrap_or(self.count.min(K - 1));
        self.count = self.count.max(place + 1);
        while place > 0 && self.found[place - 1].0 > distance {
            self.found[place] = self.found[place - 1];
            place -= 1;
        }
        self.found[place] = (distance, piece);
        let of_last = if self.count == K { self.found[K - 1].0 } else { f64::INFINITY };
        self.bound = self.bound.min(self.found[0].0 + self.band).min(of_last);
    }
}

impl Tree {
    pub(super) fn triangle(&self, piece: u32) -> &[Point; 3] {
        &self.corners.as_chunks().0[piece as usize]
    }

    /// The distance from one piece's surface to a point, and its gradient.
    #[inline]
    pub fn distance_from(&self, piece: u32, point: Point) -> (f64, Point) {
        if !self.is_mesh() {
            let (distance, normal) = polar(minus(point, self.corners[piece as usize]));
            return (distance - self.radius, normal);
        }
        match polar(piece::offset_from_triangle(self.triangle(piece), point)) {
            (0.0, _) => (0.0, polar(piece::normal_of(self.triangle(piece))).1),
            apart => apart,
        }
    }

    /// The same for the whole surface, negative inside. An empty cloud is infinitely far.
    pub fn distance(&self, point: Point) -> (f64, Point) {
        let mut nearest = Nearest::<1>::within(f64::INFINITY, 0.0);
        self.find(&Segment::at(point), &mut nearest);
        let Some((_, piece)) = nearest.pieces().next() else {
            return (if point.iter().all(|part| part.is_finite()) { f64::INFINITY } else { f64::NAN }, [0.0, 0.0, 1.0]);
        };
        let (distance, normal) = self.distance_from(piece, point);
        if self.contains(point) { (-distance, scaled(-1.0, normal)) } else { (distance, normal) }
    }

    /// The least distance from its surface to a segment, or `enough` if that is less. It knows no inside.
    pub fn gap(&self, segment: &Segment, enough: f64) -> f64 {
        let mut nearest = Nearest::<1>::within(enough + self.radius, 0.0);
        self.find(segment, &mut nearest);
        nearest.pieces().next().map_or(enough, |(distance, _)| distance - self.radius)
    }

    /// Adds the pieces that are near a segment.
    pub fn find<const K: usize>(&self, segment: &Segment, nearest: &mut Nearest<K>) {
        if let Some(root) = self.nodes.first() {
            self.descend(root, segment, nearest);
        }
    }

    /// Visits its children, the nearest first, for as long as one may hold a piece that counts.
    fn descend<const K: usize>(&self, node: &Node, segment: &Segment, nearest: &mut Nearest<K>) {
        vectorized(
            #[inline(always)]
            || {
                let floors = node.bounds.squared_floors(segment);
                let mut pending = below(&floors, nearest.squared_bound());
                while let Some(lane) = take_least(&floors, &mut pending) {
                    let child = node.children()[lane];
                    if child.is_leaf() {
                        self.measure_leaf(child, segment, nearest);
                    } else {
                        self.descend(&self.nodes[child.link as usize], segment, nearest);
                    }
                    pending &= below(&floors, nearest.squared_bound());
                }
            },
        );
    }

    #[inline(always)]
    fn measure_leaf<const K: usize>(&self, leaf: Child, segment: &Segment, nearest: &mut Nearest<K>) {
        for first in leaf.pieces().step_by(LANES) {
            let squares = self.squared_distances(leaf, first, segment);
            let in_leaf = (1 << (leaf.pieces().end - first).min(LANES as u32)) - 1;
            let mut pending = in_leaf & below(&squares, nearest.squared_bound());
            while let Some(lane) = take_least(&squares, &mut pending) {
                nearest.add(squares[lane].sqrt(), first + lane as u32);
                pending &= below(&squares, nearest.squared_bound());
            }
        }
    }

    /// To a leaf's pieces from `first` on. Any lanes past its end have other pieces of the surface.
    #[inline(always)]
    fn squared_distances(&self, leaf: Child, first: u32, segment: &Segment) -> Lanes {
        if self.is_mesh() {
            return self.leaves[leaf.link as usize].squared_distances(segment);
        }
        let (rest, padded);
        rest = &self.corners[first as usize..];
        let points = match rest.first_chunk() {
            Some(points) => points,
            None => {
                padded = std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)]);
                &padded
            }
        };
        lanes::squared_distances(points, segment)
    }

    /// False only if its surface is nowhere within `reach` of a point. It is quick, and errs by a quarter of that at most.
    pub fn may_be_within(&self, point: Point, reach: f64) -> bool {
        let reach = (reach + self.radius).max(0.0).next_up();
        self.nodes.first().is_some_and(|root| self.is_node_within(root, &Segment::at(point), reach))
    }

    fn is_node_within(&self, node: &Node, point: &Segment, reach: f64) -> bool {
        vectorized(
            #[inline(always)]
            || {
                let floors = node.bounds.squared_floors(point);
                let mut pending = below(&floors, reach * reach);
                while let Some(lane) = take_least(&floors, &mut pending) {
                    let child = node.children()[lane];
                    if 8.0 * node.bounds.get(lane).radius < reach {
                        return true;
                    }
                    for first in child.pieces().step_by(LANES) {
                        if below(&self.squared_distances(child, first, point), reach * reach) != 0 {
                            return true;
                        }
                    }
                    if !child.is_leaf() && self.is_node_within(&self.nodes[child.link as usize], point, reach) {
                        return true;
                    }
                }
                false
            },
        )
    }

    /// Whether a function is below `level` somewhere on its surface, to within `precision`. The function must change by no more
    /// than its point moves, as a distance does.
    pub fn dips_below(&self, function: &dyn Fn(Point) -> f64, level: f64, precision: f64) -> bool {
        let (level, mut pending) = (level + self.radius, Vec::from_iter(self.nodes.first()));
        let dips = |piece: u32| match self.is_mesh() {
            true => triangle_dips_below(*self.triangle(piece), function, level, precision),
            false => function(self.corners[piece as usize]) < level,
        };
        while let Some(node) = pending.pop() {
            for (lane, child) in node.children().iter().enumerate() {
                let bound = node.bounds.get(lane);
                if function(bound.centre) - bound.radius >= level {
                    continue;
                }
                if child.pieces().any(dips) {
                    return true;
                }
                pending.extend((!child.is_leaf()).then(|| &self.nodes[child.link as usize]));
            }
        }
        false
    }

    /// Its corners that lie furthest along each of some directions.
    pub fn extremes(&self, directions: impl Iterator<Item = Point>) -> Vec<Point> {
        let mut extremes = Vec::new();
        for direction in directions {
            let furthest = self.corners.iter().max_by(|a, b| inner(**a, direction).total_cmp(&inner(**b, direction)));
            extremes.extend(furthest.filter(|corner| !extremes.contains(*corner)));
        }
        extremes
    }
}

/// Of the lanes whose bits are set, the one with the least value. It clears that bit.
#[inline(always)]
fn take_least(values: &Lanes, pending: &mut u32) -> Option<usize> {
    let lowest = |bits: u32| (bits != 0).then(|| bits.trailing_zeros() as usize % LANES);
    let (mut least, mut rest) = (lowest(*pending)?, *pending & (*pending - 1));
    while let Some(lane) = lowest(rest) {
        least = if values[lane] < values[least] { lane } else { least };
        rest &= rest - 1;
    }
    *pending &= !(1 << least);
    Some(least)
}

/// Halves the longest side until a part is surely above the level, or small.
fn triangle_dips_below(mut triangle: [Point; 3], function: &dyn Fn(Point) -> f64, level: f64, precision: f64) -> bool {
    let side = |edge: usize| length(minus(triangle[edge], triangle[(edge + 1) % 3]));
    let longest = (1..3).fold(0, |longest, edge| if side(edge) > side(longest) { edge } else { longest });
    let size = side(longest);
    triangle.rotate_left(longest);
    let [a, b, c] = triangle;
    let middle = Segment::between(a, b).middle;
    let value = function(middle);
    let may_dip = value - size < level && size > precision;
    value < level
        || (may_dip
            && [[a, middle, c], [middle, b, c]]
                .into_iter()
                .any(|half| triangle_dips_below(half, function, level, precision)))
}
