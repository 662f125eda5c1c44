//! Which pieces belong together. Each order halves a run of them, and rearranges it to suit.

use std::ops::Range;

use ocp_linalg::point::{Point, minus};

use super::bound::{NO_BOX, least, most, widened};
use super::lanes::LANES;

pub(super) trait Order {
    /// Where the second half starts. Neither is empty.
    fn halve(&mut self, run: Range<usize>) -> usize;

    /// Each piece's place in the list that it came from.
    fn sources(&self) -> impl Iterator<Item = usize>;
}

/// Points along Morton's curve, cut where it jumps (Lauterbach and others, 2009). It is quick, for a camera's every frame.
pub(super) struct Morton<'a> {
    points: &'a [Point],
    /// A cell's code, and then a point's number.
    keys: Vec<u64>,
}

const BITS_PER_AXIS: u32 = 10;

impl<'a> Morton<'a> {
    pub fn new(points: &'a [Point]) -> Self {
        Self { points, keys: (0..points.len() as u64).collect() }
    }

    /// On a grid that just holds the run.
    fn sort(&mut self, run: Range<usize>) {
        let (keys, point) = (&mut self.keys[run], |key: u64| self.points[key as u32 as usize]);
        let [low, high] = keys.iter().fold(NO_BOX, |ends, key| widened(ends, point(*key)));
        let cells_per_metre = f64::from((1 << BITS_PER_AXIS) - 1) / minus(high, low).into_iter().fold(0.0, f64::max);
        for key in keys.iter_mut() {
            let [x, y, z] = minus(point(*key), low);
            let code =
                spread(x * cells_per_metre) << 2 | spread(y * cells_per_metre) << 1 | spread(z * cells_per_metre);
            *key = u64::from(code) << 32 | u64::from(*key as u32);
        }
        radix_sort(keys);
    }
}

impl Order for Morton<'_> {
    fn halve(&mut self, run: Range<usize>) -> usize {
        let differing = |keys: &[u64]| (keys[run.start] ^ keys[run.end - 1]) >> 32;
        // They share one cell at first, and again wherever a point that is far off has made the grid coarse.
        if differing(&self.keys) == 0 {
            self.sort(run.clone());
        }
        match differing(&self.keys).checked_ilog2() {
            Some(bit) => run.start + self.keys[run].partition_point(|key| key >> (32 + bit) & 1 == 0),
            None => run.start + run.len() / 2,
        }
    }

    fn sources(&self) -> impl Iterator<Item = usize> {
        self.keys.iter().map(|key| *key as u32 as usize)
    }
}

/// A cell's number along one axis, with two zeros between its bits.
#[inline(always)]
fn spread(number: f64) -> u32 {
    let mut bits = number as u32 & ((1 << BITS_PER_AXIS) - 1);
    bits = (bits | bits << 16) & 0x0300_00ff;
    bits = (bits | bits << 8) & 0x0300_f00f;
    bits = (bits | bits << 4) & 0x030c_30c3;
    (bits | bits << 2) & 0x0924_9249
}

/// By their codes, the lowest digit first.
fn radix_sort(keys: &mut [u64]) {
    const DIGITS: usize = 1 << BITS_PER_AXIS;
    if keys.len() < DIGITS {
        return keys.sort_unstable();
    }
    let pass = |from: &[u64], to: &mut [u64], place: u32| {
        let (digit, mut starts) = (|key: u64| (key >> (32 + BITS_PER_AXIS * place)) as usize % DIGITS, [0; DIGITS]);
        from.iter().for_each(|key| starts[digit(*key)] += 1);
        starts.iter_mut().fold(0, |total, start| total + std::mem::replace(start, total));
        for key in from {
            to[starts[digit(*key)]] = *key;
            starts[digit(*key)] += 1;
        }
    };
    let mut spare = keys.to_vec();
    pass(&spare, keys, 0);
    pass(keys, &mut spare, 1);
    pass(&spare, keys, 2);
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

    fn sources(&self) -> impl Iterator<Item = usize> {
        self.boxes.iter().map(|(_, number)| *number)
    }
}
