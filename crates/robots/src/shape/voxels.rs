//! A solid on a grid: where its surface is, and what that encloses.

use std::array::from_fn;
use std::collections::HashSet;

use ocp_linalg::point::{Point, corners, distance, inner, minus, plus_scaled};

use super::primitives::Triangle;

/// A small box that a single sphere must hold.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    pub centre: Point,
    pub half_size: Point,
}

impl Patch {
    /// The square of the distance from a point to its furthest corner.
    #[inline]
    pub fn furthest_squared(&self, from: Point) -> f64 {
        let reach: Point = from_fn(|i| (self.centre[i] - from[i]).abs() + self.half_size[i]);
        inner(reach, reach)
    }
}

pub(super) struct Voxels {
    /// Together they contain every triangle.
    pub surface: Vec<Patch>,
    /// For each of those, a point that is on a triangle.
    pub on_surface: Vec<Point>,
    /// Those of the points that face the open, and are not on a wall between two parts.
    pub skin: Vec<Point>,
    pub inside: Vec<Patch>,
}

#[derive(Clone, Copy)]
struct Cell {
    corners: [Point; 2],
    on_surface: Point,
}

struct Grid {
    low: Point,
    spacing: f64,
    counts: [usize; 3],
    cells: Vec<Option<Cell>>,
}

impl Voxels {
    pub fn new(triangles: &[Triangle], spacing: f64) -> Self {
        let [low, high] = corners(triangles.as_flattened().iter().copied());
        let counts = cell_counts(minus(high, low), spacing);
        // The solid lies in the middle of the grid, so that a symmetric one gets symmetric cells.
        let low = from_fn(|i| 0.5 * (low[i] + high[i] - counts[i] as f64 * spacing));
        let mut grid = Grid { low, spacing, counts, cells: vec![None; counts.iter().product()] };
        triangles.iter().for_each(|triangle| grid.add(*triangle));

        // Surface on all six sides makes a cell inside. Unlike a flood, that survives a small hole in the mesh. One
        // that lacks a whole side, as a part does where it meets the next, makes do with five.
        let blocked_ways = grid.blocked_ways();
        let count = |ways: u8| {
            grid.cells.iter().zip(&blocked_ways).filter(|(cell, blocked)| cell.is_none() && **blocked == ways).count()
        };
        let needed = if count(6) < count(5) && !is_closed(triangles) { 5 } else { 6 };

        let mut voxels = Self { surface: Vec::new(), on_surface: Vec::new(), skin: Vec::new(), inside: Vec::new() };
        for (index, (cell, blocked)) in grid.cells.iter().zip(&blocked_ways).enumerate() {
            if let Some(Cell { corners: [low, high], on_surface }) = *cell {
                let half_size = minus(high, low).map(|size| 0.5 * size);
                voxels.surface.push(Patch { centre: plus_scaled(low, 1.0, half_size), half_size });
                voxels.on_surface.push(on_surface);
                let is_open = |other: Option<usize>| {
                    other.is_none_or(|other| grid.cells[other].is_none() && blocked_ways[other] < needed)
                };
                if grid.around(index).any(is_open) {
                    voxels.skin.push(on_surface);
                }
            } else if *blocked >= needed {
                let centre = plus_scaled(grid.low, spacing, grid.place(index).map(|i| i as f64 + 0.5));
                voxels.inside.push(Patch { centre, half_size: [0.5 * spacing; 3] });
            }
        }
        voxels
    }

    /// About how many cells and pieces of triangles a grid of this spacing would have.
    pub fn work(triangles: &[Triangle], spacing: f64) -> (f64, f64) {
        let [low, high] = corners(triangles.as_flattened().iter().copied());
        let cells = cell_counts(minus(high, low), spacing).iter().map(|count| *count as f64).product();
        let pieces = |triangle: &Triangle| {
            let (along, across) = cuts(&sharpest_corner_first(*triangle), spacing);
            along * across
        };
        (cells, triangles.iter().map(pieces).sum())
    }
}

/// Whether each edge has an even number of triangles.
fn is_closed(triangles: &[Triangle]) -> bool {
    let mut unpaired = HashSet::new();
    for triangle in triangles {
        let [a, b, c] = triangle.map(|corner| corner.map(|part| (part * 1e7).round() as i64));
        for edge in [(a, b), (b, c), (c, a)].map(|(from, to)| [from.min(to), from.max(to)]) {
            if edge[0] != edge[1] && !unpaired.remove(&edge) {
                unpaired.insert(edge);
            }
        }
    }
    unpaired.is_empty()
}

/// Odd, so that the middle of the solid is the middle of a cell.
fn cell_counts(size: Point, spacing: f64) -> [usize; 3] {
    size.map(|side| (side / spacing).ceil() as usize | 1)
}

/// Its corners, turned so that the last two span the shortest edge.
fn sharpest_corner_first([a, b, c]: Triangle) -> Triangle {
    let turns = [[a, b, c], [b, c, a], [c, a, b]];
    turns.into_iter().min_by(|x, y| distance(x[1], x[2]).total_cmp(&distance(y[1], y[2]))).unwrap_or([a, b, c])
}

/// How often to cut a triangle from its sharpest corner outward, and across, for pieces of half a cell.
fn cuts(&[tip, left, right]: &Triangle, spacing: f64) -> (f64, f64) {
    let count = |length: f64| (2.0 * length / spacing).ceil().max(1.0);
    (count(distance(tip, left).max(distance(tip, right))), count(distance(left, right)))
}

impl Grid {
    fn add(&mut self, triangle: Triangle) {
        let triangle @ [tip, left, right] = sharpest_corner_first(triangle);
        let (along, across) = cuts(&triangle, self.spacing);
        let (outward, sideways) = (minus(left, tip), minus(right, left));
        let point = |out: f64, side: f64| plus_scaled(tip, out, plus_scaled(outward, side, sideways));
        for row in 0..along as usize {
            let (near, far) = (row as f64 / along, (row + 1) as f64 / along);
            let count = (far * across).ceil();
            for column in 0..count as usize {
                let (from, to) = (column as f64 / count, (column + 1) as f64 / count);
                let piece = [point(near, from), point(near, to), point(far, from), point(far, to)];
                self.mark(point(0.5 * (near + far), 0.5 * (from + to)), piece);
            }
        }
    }

    fn mark(&mut self, middle: Point, piece: [Point; 4]) {
        let [x, y, z] = from_fn(|i| (((middle[i] - self.low[i]) / self.spacing) as usize).min(self.counts[i] - 1));
        let cell = &mut self.cells[x + self.counts[0] * (y + self.counts[1] * z)];
        let cell = cell.get_or_insert(Cell { corners: [middle; 2], on_surface: middle });
        cell.corners = corners(cell.corners.into_iter().chain(piece));
    }

    fn place(&self, index: usize) -> [usize; 3] {
        let [width, depth, _] = self.counts;
        [index % width, index / width % depth, index / (width * depth)]
    }

    /// A cell and the 26 around it. None is off the grid.
    fn around(&self, index: usize) -> impl Iterator<Item = Option<usize>> {
        let (place, counts) = (self.place(index), self.counts);
        (0..27).map(move |code: usize| {
            let shifted = |i: usize| {
                (place[i] + code / 3usize.pow(i as u32) % 3).checked_sub(1).filter(|moved| *moved < counts[i])
            };
            Some(shifted(0)? + counts[0] * (shifted(1)? + counts[1] * shifted(2)?))
        })
    }

    /// For each cell, in how many of the six directions there is surface.
    fn blocked_ways(&self) -> Vec<u8> {
        let mut blocked = vec![0; self.cells.len()];
        let strides = [1, self.counts[0], self.counts[0] * self.counts[1]];
        for axis in 0..3 {
            for start in (0..self.cells.len()).filter(|&index| self.place(index)[axis] == 0) {
                let line = || (0..self.counts[axis]).map(|step| start + step * strides[axis]);
                let is_empty = |index: &usize| self.cells[*index].is_none();
                line().skip_while(is_empty).for_each(|index| blocked[index] += 1);
                line().rev().skip_while(is_empty).for_each(|index| blocked[index] += 1);
            }
        }
        blocked
    }
}
