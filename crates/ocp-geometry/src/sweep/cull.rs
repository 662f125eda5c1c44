//! The broad phase. It finds the pairs that may come near over a step: first for the whole robot, then by link, then by sphere.

use ocp_linalg::point::{Point, corners, distance, inner, length, minus, plus_scaled};

use super::frames::{Surroundings, SweptFrames};
use super::layout::{Group, Layout, OwnPair};
use super::spheres::{Other, Pair};
use crate::Placement;
use crate::envelope::{Balls, LANES};

/// Between the samples of several pieces, a sphere can go a little further than at any of them.
const BETWEEN_SAMPLES: f64 = 1.25;

/// The spheres of two groups, or of a group and an obstacle, that may be near.
#[derive(Clone, Copy)]
struct Candidates {
    group: usize,
    /// A slot, or the place of the two groups among the body's own pairs.
    with: usize,
    is_own: bool,
    /// A byte of the group's lanes for each sphere of the other group. An obstacle has one byte.
    lanes: u64,
}

/// How a group moves about its place in the middle of the step.
#[derive(Clone, Copy, Default)]
struct Motion {
    centre: Point,
    /// Of its centre, to each end of the step.
    to_ends: [Point; 2],
    /// The most that any of its spheres moves, and the part of that which `to_ends` does not give.
    travel: f64,
    other_travel: f64,
}

#[derive(Clone)]
pub struct Cull {
    /// For each group, in the middle of the step.
    balls: Vec<Balls>,
    motions: Vec<Motion>,
    /// For each group, a sphere that holds it throughout. Fixed groups are left out.
    bounds: Vec<Balls>,
    found: Vec<Candidates>,
}

impl Cull {
    pub fn new(layout: &Layout) -> Self {
        let groups = layout.groups.len();
        Self {
            balls: layout.groups.iter().map(|group| group.balls).collect(),
            motions: vec![Motion::default(); groups],
            bounds: vec![Balls::default(); groups.div_ceil(LANES)],
            found: Vec::new(),
        }
    }

    /// `reach` is the clearance, from obstacles and between links, above which a pair is of no interest.
    pub fn run(&mut self, layout: &Layout, samples: &SweptFrames, at: Surroundings<'_>, reach: [f64; 2]) {
        // The list keeps its full length, which a copy of the scratch then keeps too.
        let most = layout.groups.len() * at.obstacles.capacity() + layout.own_pairs.len() + 1;
        if self.found.len() < most {
            self.found.resize(most, Candidates::END);
        }
        pulp::Arch::new().dispatch(Pass { cull: self, layout, samples, at, reach, count: 0 });
    }

    /// Each pair that the last run found, with the number of its [name](Layout::pair_names).
    #[inline]
    pub fn each_pair(&self, layout: &Layout, slots: usize, mut visit: impl FnMut(Pair, usize) -> bool) {
        for &Candidates { group, with, is_own, lanes } in self.found.iter().take_while(|found| found.lanes != 0) {
            let name = if is_own { slots * layout.groups.len() + with } else { with * layout.groups.len() + group };
            for bit in Bits(lanes) {
                let other =
                    if is_own { layout.own_pairs[with].other(layout, bit / LANES) } else { Other::Obstacle(with) };
                let goes_on = visit(Pair { sphere: layout.groups[group].spheres[bit % LANES], other }, name);
                if !goes_on {
                    return;
                }
            }
        }
    }
}

impl Candidates {
    const END: Self = Self { group: 0, with: 0, is_own: false, lanes: 0 };
}

/// The places of a mask's set bits.
pub(super) struct Bits(pub u64);

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let place = self.0.trailing_zeros() as usize;
        self.0 &= self.0.wrapping_sub(1);
        if place < 64 { Some(place) } else { None }
    }
}

struct Pass<'a> {
    cull: &'a mut Cull,
    layout: &'a Layout,
    samples: &'a SweptFrames,
    at: Surroundings<'a>,
    reach: [f64; 2],
    count: usize,
}

impl pulp::WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, _: S) {
        for (index, group) in self.layout.groups.iter().enumerate() {
            self.place(index, group);
        }
        self.find_obstacles();
        self.find_own_pairs();
        self.cull.found[self.count] = Candidates::END;
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn place(&mut self, index: usize, group: &Group) {
        let count = self.samples.count;
        let middle = &self.samples.frames(count / 2)[group.frame];
        let (local, placed) = (&group.balls.centres, &mut self.cull.balls[index].centres);
        for i in 0..3 {
            let [x, y, z] = [middle.axes[0][i], middle.axes[1][i], middle.axes[2][i]];
            for lane in 0..LANES {
                placed[i][lane] = middle.origin[i] + x * local[0][lane] + y * local[1][lane] + z * local[2][lane];
            }
        }

        let mut motion = Motion { centre: middle.point(group.centre), ..Motion::default() };
        let (mut shift_squared, mut turn_squared) = (0f64, 0f64);
        for sample in 0..count {
            if sample != count / 2 {
                let frame = &self.samples.frames(sample)[group.frame];
                let shift = minus(frame.point(group.centre), motion.centre);
                motion.to_ends[sample.min(1)] = shift;
                shift_squared = shift_squared.max(inner(shift, shift));
                turn_squared = turn_squared.max(squared_turn(frame, middle));
            }
        }
        motion.other_travel = turn_squared.sqrt() * group.spread;
        motion.travel = shift_squared.sqrt() + motion.other_travel;
        if count > 3 {
            motion.travel *= BETWEEN_SAMPLES;
            motion.other_travel = motion.travel;
            motion.to_ends = [[0.0; 3]; 2];
        }
        if !group.is_fixed {
            self.cull.bounds[index / LANES].set(index % LANES, motion.centre, group.radius + motion.travel);
        }
        self.cull.motions[index] = motion;
    }

    #[inline(always)]
    fn find_obstacles(&mut self) {
        let (centre, radius) = self.whole_robot();
        let (start, duration) = (self.at.time, self.samples.duration);
        for (chunk, ranges) in self.at.obstacles.ranges().iter().enumerate() {
            for lane in Bits(ranges.near_point(centre, radius + self.reach[0]).into()) {
                let slot = chunk * LANES + lane;
                let Some((obstacle, envelope)) = self.at.obstacles.in_slot(slot) else { continue };
                let (mut position, mut reach) = (ranges.centre(lane), self.reach[0]);
                if !obstacle.is_still() {
                    let middle = start + 0.5 * duration;
                    position = obstacle.position(middle);
                    reach += obstacle.travel(start, middle).max(obstacle.travel(middle, start + duration));
                }
                for of_groups in 0..self.cull.bounds.len() {
                    for lane in Bits(self.cull.bounds[of_groups].near_envelope(envelope, position, reach).into()) {
                        let group = of_groups * LANES + lane;
                        let reach = reach + self.cull.motions[group].travel;
                        if let Some(surface) = self.at.obstacles.surface(slot) {
                            // Its envelope may hold the whole cell.
                            let centre = envelope.in_own_axes(minus(self.cull.motions[group].centre, position));
                            if !surface.may_be_within(centre, self.layout.groups[group].radius + reach) {
                                continue;
                            }
                        }
                        let lanes = self.cull.balls[group].near_envelope(envelope, position, reach).into();
                        self.record(Candidates { group, with: slot, is_own: false, lanes });
                    }
                }
            }
        }
    }

    /// A sphere around every group, throughout the step.
    #[inline(always)]
    fn whole_robot(&self) -> (Point, f64) {
        let [low, high] = corners(self.cull.motions.iter().map(|motion| motion.centre));
        let mut widest = 0f64;
        for (group, motion) in self.layout.groups.iter().zip(&self.cull.motions) {
            widest = widest.max(group.radius + motion.travel);
        }
        (plus_scaled(low, 0.5, minus(high, low)), 0.5 * distance(low, high) + widest)
    }

    #[inline(always)]
    fn find_own_pairs(&mut self) {
        let groups = &self.layout.groups;
        for (with, &OwnPair { groups: [first, second], overlap }) in self.layout.own_pairs.iter().enumerate() {
            let (a, b) = (&self.cull.motions[first], &self.cull.motions[second]);
            let limit = groups[first].radius + groups[second].radius + a.travel + b.travel + self.reach[1];
            let apart = minus(a.centre, b.centre);
            if inner(apart, apart) > limit * limit {
                continue;
            }
            // Links that move together do not close in.
            let closing = length(minus(a.to_ends[0], b.to_ends[0])).max(length(minus(a.to_ends[1], b.to_ends[1])));
            let reach = self.reach[1] - overlap + closing + a.other_travel + b.other_travel;
            let (balls, others) = (&self.cull.balls[first], &self.cull.balls[second]);
            let mut lanes = 0;
            for lane in Bits(others.near_point(a.centre, groups[first].radius + reach).into()) {
                lanes |= u64::from(balls.near_point(others.centre(lane), others.radii[lane] + reach)) << (LANES * lane);
            }
            self.record(Candidates { group: first, with, is_own: true, lanes });
        }
    }

    #[inline(always)]
    fn record(&mut self, candidates: Candidates) {
        if candidates.lanes != 0 {
            self.cull.found[self.count] = candidates;
            self.count += 1;
        }
    }
}

/// The square of the most that a point at unit distance moves, when one frame's axes become the other's.
#[inline(always)]
fn squared_turn(a: &Placement, b: &Placement) -> f64 {
    let mut total = 0.0;
    for i in 0..3 {
        let apart = minus(a.axes[i], b.axes[i]);
        total += inner(apart, apart);
    }
    0.5 * total
}
