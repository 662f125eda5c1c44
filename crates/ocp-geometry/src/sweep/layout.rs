//! A robot's spheres arranged for the solver's loop, with what is known of it before any motion.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use ocp_linalg::point::{Point, corners, distance, length, minus, plus_scaled};

use super::spheres::{Other, Spheres};
use crate::envelope::{Balls, LANES};
use crate::{Obstacle, Placement};

/// Random configurations that show where each sphere can go.
const RANGE_SAMPLES: usize = 32;
/// Two links always touch if, in so many configurations, they are apart in at most so many.
const TOUCH_SAMPLES: u64 = 500;
const MOST_APART: usize = 25;
/// Two links that are always nearer than this, in metres, touch by design.
const NARROW_MARGIN: f64 = 0.005;
/// A distance that varies less than this, in metres, does not vary.
const CONSTANT: f64 = 1e-6;

pub struct Layout {
    pub(super) body: Spheres,
    /// Tells this body's data in a scratch from another's.
    pub id: u64,
    pub(super) groups: Vec<Group>,
    /// The furthest that a sphere's centre is from the origin of its frame.
    pub extent: f64,
    /// The groups that avoid each other.
    pub(super) own_pairs: Vec<OwnPair>,
    /// The pairs of links that can seldom be the whole margin apart, and keep the narrow one.
    close_links: Vec<[usize; 2]>,
    /// For each sphere, some places that it can reach. Empty if that is not known.
    ranges: Vec<Vec<Point>>,
}

#[derive(Clone, Copy)]
pub(super) struct OwnPair {
    pub groups: [usize; 2],
    pub overlap: f64,
}

/// Neighbouring spheres of one link, one to a SIMD lane.
pub(super) struct Group {
    pub link: usize,
    pub frame: usize,
    pub spheres: Vec<usize>,
    /// In the frame, as is the centre.
    pub balls: Balls,
    pub centre: Point,
    /// From the centre to the furthest surface of a sphere, and to the furthest centre of one.
    pub radius: f64,
    pub spread: f64,
    /// Whether no joint moves it.
    pub is_fixed: bool,
}

impl Layout {
    /// `draw` places the skeleton's frames in a random configuration, by its seed. It gives None if there is no skeleton.
    pub fn new(body: &Spheres, draw: impl Fn(u64) -> Option<Vec<Placement>>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let draws: Vec<_> = (0..RANGE_SAMPLES as u64).filter_map(&draw).collect();
        let mut ranges = Vec::new();
        let mut of_link = vec![Vec::new(); body.links.len()];
        for (index, sphere) in body.spheres.iter().enumerate() {
            let known = if sphere.frame < body.skeleton_frames { &draws[..] } else { &[] };
            ranges.push(known.iter().map(|frames| sphere.centre_in(frames)).collect());
            of_link[sphere.link].push(index);
        }

        let (mut groups, mut groups_of_link) = (Vec::new(), Vec::new());
        for spheres in &of_link {
            let first = groups.len();
            split(body, &mut spheres.clone(), &mut |part| groups.push(Group::new(body, part, &draws)));
            groups_of_link.push(first..groups.len());
        }

        let always_within = |distance: f64, pairs: Vec<[usize; 2]>| {
            let mut pairs = BTreeMap::from_iter(pairs.into_iter().map(|pair| (pair, 0)));
            for seed in 0..TOUCH_SAMPLES {
                let Some(frames) = draw(seed).filter(|_| !pairs.is_empty()) else { break };
                pairs.retain(|&[a, b], apart| {
                    let clearance = least_gap(body, &frames, &of_link[a], &of_link[b]) + body.own_pairs[&[a, b]];
                    *apart += usize::from(clearance >= distance);
                    *apart <= MOST_APART
                });
            }
            Vec::from_iter(pairs.into_keys())
        };
        let mut touching = always_within(body.own_margin, body.own_pairs.keys().copied().collect());
        let mut close_links = Vec::new();
        // Only a wider margin takes in pairs that do not touch.
        if body.own_margin > NARROW_MARGIN {
            close_links = touching;
            touching = always_within(NARROW_MARGIN, close_links.clone());
            close_links.retain(|pair| !touching.contains(pair));
        }
        let mut own_pairs = Vec::new();
        for (&[a, b], &overlap) in body.own_pairs.iter().filter(|(pair, _)| !touching.contains(*pair)) {
            for first in groups_of_link[a].clone() {
                own_pairs.extend(groups_of_link[b].clone().map(|second| OwnPair { groups: [first, second], overlap }));
            }
        }
        let extent = body.spheres.iter().map(|sphere| length(sphere.centre)).fold(0.0, f64::max);
        Self {
            body: body.clone(),
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            extent,
            groups,
            own_pairs,
            close_links,
            ranges,
        }
    }

    /// The margin between two of the robot's own spheres.
    #[inline]
    pub(super) fn own_margin(&self, spheres: [usize; 2]) -> f64 {
        let is_of = |links: &[usize; 2]| spheres.iter().all(|sphere| links.contains(&self.body.spheres[*sphere].link));
        if self.close_links.iter().any(is_of) { NARROW_MARGIN } else { self.body.own_margin }
    }

    /// The margin that a sphere can be asked to keep from an obstacle. That is `margin`, unless the sphere could not get
    /// so far, as a shoulder cannot from the table that the arm stands on. None if no motion changes their distance.
    pub(super) fn attainable_margin(&self, sphere: usize, obstacle: &Obstacle, margin: f64) -> Option<f64> {
        if self.ranges[sphere].is_empty() || !obstacle.is_still() {
            return Some(margin);
        }
        let radius = self.body.spheres[sphere].radius;
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for place in &self.ranges[sphere] {
            // A mesh is quicker to measure within a bound, and only a place that is near it needs more.
            let gap =
                obstacle.shape().surface_gap([minus(*place, obstacle.position(0.0)); 2], 2.0 * (radius + margin.abs()));
            let distance = gap.filter(|gap| gap - radius > margin).unwrap_or_else(|| obstacle.distance(*place, 0.0).0);
            let clearance = distance - radius;
            if clearance > margin {
                return Some(margin);
            }
            least = least.min(clearance);
            most = most.max(clearance);
        }
        let is_buried = most < -radius;
        if most - least < CONSTANT && !is_buried { None } else { Some(0.5 * most.max(0.0)) }
    }

    /// How a violation names each kind of pair: each group with each slot, and then each of the body's own.
    pub fn pair_names(&self, slots: usize) -> Vec<String> {
        let body = &self.body;
        let name = |group: usize| body.link_name(self.groups[group].link);
        let mut names = Vec::new();
        for slot in 0..slots {
            for group in 0..self.groups.len() {
                let part = if body.spheres.len() > 1 { format!(", {}", name(group)) } else { String::new() };
                names.push(format!("obstacle {}{part}", slot + 1));
            }
        }
        names.extend(self.own_pairs.iter().map(|&OwnPair { groups: [a, b], .. }| format!("{}, {}", name(a), name(b))));
        names
    }
}

impl OwnPair {
    /// The sphere in a lane of the second group, as the first sees it.
    #[inline]
    pub fn other(&self, layout: &Layout, lane: usize) -> Other {
        let group = &layout.groups[self.groups[1]];
        Other::Sphere(group.spheres[lane], group.balls.radii[lane] - self.overlap)
    }
}

impl Group {
    fn new(body: &Spheres, spheres: &[usize], draws: &[Vec<Placement>]) -> Self {
        let members = || spheres.iter().map(|&index| body.spheres[index]);
        let [low, high] = corners(members().map(|sphere| sphere.centre));
        let centre = plus_scaled(low, 0.5, minus(high, low));
        let (mut balls, mut radius, mut spread) = (Balls::default(), 0f64, 0f64);
        for (lane, sphere) in members().enumerate() {
            balls.set(lane, sphere.centre, sphere.radius);
            spread = spread.max(distance(sphere.centre, centre));
            radius = radius.max(distance(sphere.centre, centre) + sphere.radius);
        }
        let first = body.spheres[spheres[0]];
        let (link, frame) = (first.link, first.frame);
        let is_fixed = frame < body.skeleton_frames && draws.iter().all(|frames| frames[frame] == draws[0][frame]);
        Self { link, frame, spheres: spheres.to_vec(), balls, centre, radius, spread, is_fixed }
    }
}

/// Cuts a link's spheres across their longest extent, until each part fits the lanes.
fn split(body: &Spheres, spheres: &mut [usize], visit: &mut dyn FnMut(&[usize])) {
    if spheres.len() <= LANES {
        return visit(spheres);
    }
    let centre = |index: &usize| body.spheres[*index].centre;
    let [low, high] = corners(spheres.iter().map(centre));
    let size = minus(high, low);
    let axis = (1..3).fold(0, |longest, i| if size[i] > size[longest] { i } else { longest });
    spheres.sort_by(|a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
    let parts = spheres.len().div_ceil(LANES);
    let (first, second) = spheres.split_at_mut(spheres.len() * (parts / 2) / parts);
    split(body, first, visit);
    split(body, second, visit);
}

fn least_gap(body: &Spheres, frames: &[Placement], first: &[usize], second: &[usize]) -> f64 {
    let mut least = f64::INFINITY;
    for a in first.iter().map(|&index| &body.spheres[index]) {
        for b in second.iter().map(|&index| &body.spheres[index]) {
            least = least.min(distance(a.centre_in(frames), b.centre_in(frames)) - a.radius - b.radius);
        }
    }
    least
}
