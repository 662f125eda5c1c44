//! Which pieces belong together. Each order halves a run of them, and rearranges it to suit.

use std::ops::Range;

use ocp_linalg::point::{Point, minus};

use super::bound::{NO_BOX, least, most, widened};
use super::lanes::LANES;

pub(super) trait Order {
    /// Where the second half starts. Neither is empty.
    fn halve(&mut self, run: Range<usize>) -> usize;
}

/// Points along Morton's curve, cut where it jumps (Lauterbach and others, 2009). It is quick, for a camera's every frame.
///
/// They are sorted in place into the cells of a coarse grid, and a cell's only when it has to be halved. So a large cloud needs no
/// second copy, and most of the work is within the cache.
pub(super) struct Morton<'a> {
    points: &'a mut [Point],
    /// For each point, its cell in the last grid that it was sorted by.
    cells: Vec<u16>,
}

const MOST_BITS_PER_AXIS: u32 = 5;
/// Past so many points, each cell is a stream to memory, and a processor follows only a few.
const CACHED_POINTS: usize = 1 << 16;
const UNCACHED_BITS_PER_AXIS: u32 = 3;
/// A cell's number along one axis, with two zeros between its bits.
const SPREAD: [u16; 1 << MOST_BITS_PER_AXIS] = {
    let (mut table, mut number) = ([0; 1 << MOST_BITS_PER_AXIS], 1);
    while number < table.len() {
        table[number] = table[number / 2] << 3 | (number % 2) as u16;
        number += 1;
    }
    table
};

impl<'a> Morton<'a> {
    pub fn new(points: &'a mut [Point]) -> Self {
        Self { cells: vec![0; points.len()], points }
    }

    /// An American flag sort (McIlroy, Bostic and McIlroy, 1993), on a grid that just holds the run.
    fn sort(&mut self, run: Range<usize>) {
        let (points, cells) = (&mut self.points[run.clone()], &mut self.cells[run]);
        let most_bits = if points.len() > CACHED_POINTS { UNCACHED_BITS_PER_AXIS } else { MOST_BITS_PER_AXIS };
        // About as many cells as points.
        let across = 1 << points.len().ilog2().div_ceil(3).clamp(1, most_bits);
        let [low, high] = points.iter().copied().fold(NO_BOX, widened);
        let cells_per_metre = across as f64 / minus(high, low).into_iter().fold(0.0, f64::max);
        let mut ends = vec![0u32; across * across * across];
        for (point, cell) in points.iter().zip(cells.iter_mut()) {
            let along = |i: usize| SPREAD[(((point[i] - low[i]) * cells_per_metre) as u8 as usize).min(across - 1)];
            *cell = along(0) << 2 | along(1) << 1 | along(2);
            ends[usize::from(*cell)] += 1;
        }
        let mut unfilled = Vec::from_iter((0..ends.len()).filter(|cell| ends[*cell] > 0));
        let (mut next, mut total) = (ends.clone(), 0);
        for &cell in &unfilled {
            next[cell] = total;
            total += ends[cell];
            ends[cell] = total;
        }
        // Following each point's cycle would wait for memory at every step. These swaps do not depend on each other.
        while !unfilled.is_empty() {
            unfilled.retain(|&cell| {
                for place in next[cell] as usize..ends[cell] as usize {
                    let home = &mut next[usize::from(cells[place])];
                    points.swap(place, *home as usize);
                    cells.swap(place, *home as usize);
                    *home += 1;
                }
                next[cell] < ends[cell]
            });
        }
    }
}

impl Order for Morton<'_> {
    fn halve(&mut self, run: Range<usize>) -> usize {
        let differing = |cells: &[u16]| cells[run.start] ^ cells[run.end - 1];
        if differing(&self.cells) == 0 {
            self.sort(run.clone());
        }
        match differing(&self.cells).checked_ilog2() {
            Some(bit) => run.start + self.cells[run].partition_point(|cell| cell >> bit & 1 == 0),
            // They all coincide.
            None => run.start + run.len() / 2,
        }
    }
}

/// Triangles by the binned surface area heuristic (Wald, 2007). Morton's curve would mix a wall with the screws in front of it.
pub(super) struct SurfaceArea {
    /// Each triangle's box and number.
    boxes: Vec<([Point; 2], usize)>,
}

const BINS: usize = 16;
/// A query is a ball, and meets a box that is wider by its own size. That is taken to be this share of the run's.
const REACH: f64 = 0.2;

impl SurfaceArea {
    pub fn new(triangles: &[[Point; 3]]) -> Self {
        Self {
            boxes: triangles.iter().map(|triangle| triangle.iter().copied().fold(NO_BOX, widened)).zip(0..).collect(),
        }
    }

    /// The triangles that it was made for, in its order.
    pub fn arranged(&self, triangles: &[[Point; 3]]) -> Vec<[Point; 3]> {
        self.boxes.iter().map(|(_, number)| triangles[*number]).collect()
    }
}

/// What a triangle may be sorted by: its middle along each axis, and its size.
#[inline]
fn features([low, high]: &[Point; 2]) -> [f64; 4] {
    let size = minus(*high, *low);
    [low[0] + high[0], low[1] + high[1], low[2] + high[2], (size[0] + size[1] + size[2]).sqrt()]
}

#[derive(Clone, Copy)]
struct Bin {
    ends: [Point; 2],
    count: usize,
}

impl Bin {
    const EMPTY: Self = Self { ends: NO_BOX, count: 0 };

    #[inline]
    fn with(self, other: &Self) -> Self {
        let low = std::array::from_fn(|i| least(self.ends[0][i], other.ends[0][i]));
        let high = std::array::from_fn(|i| most(self.ends[1][i], other.ends[1][i]));
        Self { ends: [low, high], count: self.count + other.count }
    }

    /// How often a query meets it, times the work that it then is.
    fn cost(&self, reach: f64) -> f64 {
        let [x, y, z] = minus(self.ends[1], self.ends[0]).map(|side| side + reach);
        x * y * z * self.count.div_ceil(LANES) as f64
    }
}

impl Order for SurfaceArea {
    fn halve(&mut self, run: Range<usize>) -> usize {
        let boxes = &mut self.boxes[run.clone()];
        let (mut ranges, mut all) = ([[f64::INFINITY, f64::NEG_INFINITY]; 4], Bin::EMPTY);
        for (ends, _) in boxes.iter() {
            all = all.with(&Bin { ends: *ends, count: 1 });
            for (range, value) in ranges.iter_mut().zip(features(ends)) {
                *range = [least(range[0], value), most(range[1], value)];
            }
        }
        let scales = ranges.map(|[low, high]| BINS as f64 / (high - low));
        let bin_of =
            |value: f64, feature: usize| (((value - ranges[feature][0]) * scales[feature]) as usize).min(BINS - 1);
        let mut bins = [[Bin::EMPTY; BINS]; 4];
        for (ends, _) in boxes.iter() {
            for (feature, value) in features(ends).into_iter().enumerate() {
                let bin = &mut bins[feature][bin_of(value, feature)];
                *bin = bin.with(&Bin { ends: *ends, count: 1 });
            }
        }

        let reach = REACH * minus(all.ends[1], all.ends[0]).into_iter().fold(0.0, f64::max);
        let mut best = None::<(f64, usize, usize)>;
        for (feature, bins) in bins.iter().enumerate() {
            let mut from_here = *bins;
            (1..BINS).rev().for_each(|cut| from_here[cut - 1] = from_here[cut - 1].with(&from_here[cut]));
            let mut before = Bin::EMPTY;
            for cut in 1..BINS {
                before = before.with(&bins[cut - 1]);
                let cost = before.cost(reach) + from_here[cut].cost(reach);
                if (1..boxes.len()).contains(&before.count) && best.is_none_or(|best| cost < best.0) {
                    best = Some((cost, feature, cut));
                }
            }
        }
        let Some((_, feature, cut)) = best else { return run.start + run.len() / 2 };
        let mut first_count = 0;
        for index in 0..boxes.len() {
            if bin_of(features(&boxes[index].0)[feature], feature) < cut {
                boxes.swap(index, first_count);
                first_count += 1;
            }
        }
        run.start + first_count
    }
}
