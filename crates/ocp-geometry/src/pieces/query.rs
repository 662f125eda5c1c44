//! The pieces of a surface that are nearest to a point or a segment. All is in the surface's own axes, and allocates nothing.

use ocp_linalg::point::{Point, inner, length, minus, plus_scaled, scaled};

use super::tree::Node;
use super::{Segment, Tree, piece};
use crate::polar::polar;

impl Segment {
    /// The square of a distance that no piece of a node is nearer than. Past `enough`, it may be any that is past that.
    #[inline]
    fn squared_floor(&self, node: &Node, enough: f64) -> f64 {
        let (offset, mut of_box) = (minus(self.middle, node.centre), 0.0);
        for i in 0..3 {
            let gap = offset[i].abs() - self.half[i].abs() - node.half_size[i];
            of_box += if gap > 0.0 { gap * gap } else { 0.0 };
        }
        if of_box > enough {
            return of_box;
        }
        let (height, rise) = (inner(node.normal, offset), inner(node.normal, self.half));
        let above = (node.heights[0] - height).max(height - node.heights[1]) - rise.abs();
        let (across, along) = (plus_scaled(offset, -height, node.normal), plus_scaled(self.half, -rise, node.normal));
        let place = (-inner(across, along) / (inner(along, along) + f64::MIN_POSITIVE)).clamp(-1.0, 1.0);
        let beside = length(plus_scaled(across, place, along)) - node.radius;
        of_box.max(above.max(0.0).powi(2) + beside.max(0.0).powi(2))
    }
}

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
        let enough = nearest.bound * nearest.bound;
        if self.nodes.first().is_some_and(|root| segment.squared_floor(root, enough) < enough) {
            self.descend(0, segment, nearest);
        }
    }

    fn descend<const K: usize>(&self, number: usize, segment: &Segment, nearest: &mut Nearest<K>) {
        let node = &self.nodes[number];
        if node.pieces > 0 {
            return self.measure_leaf(node, segment, nearest);
        }
        let floor = |child: usize| (segment.squared_floor(&self.nodes[child], nearest.bound * nearest.bound), child);
        let (first, second) = (floor(number + 1), floor(node.link as usize));
        for (floor, child) in if second.0 < first.0 { [second, first] } else { [first, second] } {
            if floor < nearest.bound * nearest.bound {
                self.descend(child, segment, nearest);
            }
        }
    }

    #[inline]
    fn measure_leaf<const K: usize>(&self, leaf: &Node, segment: &Segment, nearest: &mut Nearest<K>) {
        for piece in leaf.link..leaf.link + leaf.pieces {
            let square = if self.is_mesh() {
                piece::squared_distance(self.triangle(piece), segment)
            } else {
                let offset = segment.offset_to(self.corners[piece as usize]);
                inner(offset, offset)
            };
            if square < nearest.bound * nearest.bound {
                nearest.add(square.sqrt(), piece);
            }
        }
    }

    /// False only if its surface is nowhere within `reach` of a point. It is quick, and errs by a quarter of that at most, or by
    /// the size of a leaf.
    pub fn may_be_within(&self, point: Point, reach: f64) -> bool {
        !self.nodes.is_empty() && self.is_node_within(0, &Segment::at(point), (reach + self.radius).max(0.0))
    }

    fn is_node_within(&self, number: usize, point: &Segment, reach: f64) -> bool {
        let node = &self.nodes[number];
        if point.squared_floor(node, reach * reach) > reach * reach {
            return false;
        }
        let is_small = node.pieces > 0 || 8.0 * node.radius < reach;
        is_small
            || self.is_node_within(number + 1, point, reach)
            || self.is_node_within(node.link as usize, point, reach)
    }

    /// Whether a function is below `level` somewhere on its surface, to within `precision`. The function must change by no more
    /// than its point moves, as a distance does.
    pub fn dips_below(&self, function: &dyn Fn(Point) -> f64, level: f64, precision: f64) -> bool {
        let (level, mut pending) = (level + self.radius, Vec::from_iter((!self.nodes.is_empty()).then_some(0)));
        while let Some(number) = pending.pop() {
            let node = &self.nodes[number];
            if function(node.centre) - node.radius >= level {
                continue;
            }
            let dips = |piece: u32| match self.is_mesh() {
                true => triangle_dips_below(*self.triangle(piece), function, level, precision),
                false => function(self.corners[piece as usize]) < level,
            };
            if node.pieces == 0 {
                pending.extend([number + 1, node.link as usize]);
            } else if (node.link..node.link + node.pieces).any(dips) {
                return true;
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
