//! The closest approach over a whole motion, by branch and bound.
//!
//! It follows every pair, in bundles while they are far, and places the robot wherever it measures. It halves each step until no pair can be nearer in
//! between than the nearest one seen.

use ocp_linalg::add_scaled;
use ocp_linalg::point::{Point, distance, inner, minus, plus_scaled};

use super::bundles::{Bundle, Odometers, Partner};
use super::frames::Surroundings;
use super::layout::{Layout, OwnPair};
use super::spheres::{Other, Pair, Spheres};
use crate::polar::polar;
use crate::{Approach, Approaches, Obstacles, Placement};

/// The least clearance is found to within this, in metres.
const PRECISION: f64 = 1e-6;
/// No number of the state changes by more within a stretch, so that its middle shows how it bends.
const LONGEST_CHANGE: f64 = 0.5;
/// In metres. Within a mesh, or where something rests on one, a shorter chord is measured at its ends alone.
const SHORTEST_CHORD: f64 = 2e-4;
const MOST_STRETCHES: usize = 1024;
const MOST_HALVINGS: usize = 20;

/// A robot that moves through some steps of equal length.
pub trait Motion {
    fn steps(&self) -> usize;

    /// In seconds.
    fn time_step(&self) -> f64;

    /// The most by which a number of the state changes over a step.
    fn change(&self, step: usize) -> f64;

    /// Places the frames at a time, which is `knot` steps from the start.
    fn place(&mut self, knot: f64, time: f64, frames: &mut [Placement]);
}

/// Those of a motion that starts among some surroundings. Only a clearance below `reach` counts.
pub fn closest_approaches(
    layout: &Layout,
    motion: &mut dyn Motion,
    origin: Surroundings<'_>,
    reach: f64,
) -> Approaches {
    let (body, time_step) = (&layout.body, motion.time_step());
    let frames = vec![Placement::WORLD; body.frame_count()];
    let mut bisection = Bisection { body, layout, motion, origin, time_step, reach, frames, nearest: [None, None] };
    bisection.run();
    let [obstacle, itself] = bisection.nearest.map(|nearest| Some(describe(body, nearest?, origin.obstacles)));
    Approaches { obstacle, itself }
}

fn describe(body: &Spheres, Nearest { pair, reading, knot, centre }: Nearest, obstacles: &Obstacles) -> Approach {
    let sphere = &body.spheres[pair.sphere];
    let (other, obstacle) = match pair.other {
        Other::Obstacle(slot) => (format!("obstacle {}", slot + 1), obstacles.in_slot(slot).map(|(found, _)| *found)),
        Other::Sphere(other, _) => (body.link_name(body.spheres[other].link), None),
    };
    let point = plus_scaled(centre, -sphere.radius, reading.normal);
    Approach { clearance: reading.clearance, knot, point, link: body.link_name(sphere.link), other, obstacle }
}

/// The robot at one moment.
struct Moment {
    knot: f64,
    centres: Vec<Point>,
    /// Those of the groups.
    groups: Vec<Point>,
    /// For each slot.
    obstacles: Vec<Point>,
}

#[derive(Clone, Copy)]
struct Reading {
    clearance: f64,
    normal: Point,
}

#[derive(Clone, Copy)]
struct Nearest {
    pair: Pair,
    reading: Reading,
    knot: f64,
    centre: Point,
}

/// A pair, as it is at both ends of a stretch.
type Candidate = (Pair, [Reading; 2]);

struct Bisection<'a> {
    body: &'a Spheres,
    layout: &'a Layout,
    motion: &'a mut dyn Motion,
    origin: Surroundings<'a>,
    time_step: f64,
    /// Only a clearance below this counts.
    reach: f64,
    frames: Vec<Placement>,
    /// To an obstacle, and to itself.
    nearest: [Option<Nearest>; 2],
}

fn kind(pair: Pair) -> usize {
    usize::from(matches!(pair.other, Other::Sphere(..)))
}

impl Bisection<'_> {
    fn run(&mut self) {
        let mut bundles = Bundle::all(self.layout, self.origin.obstacles);
        if bundles.is_empty() {
            return;
        }
        let (mut before, mut gone) =
            (self.moment(0.0), Odometers::zeros(self.layout, self.origin.obstacles.capacity()));
        self.candidates(&mut bundles, [&before; 2], &gone, &gone);
        for step in 0..self.motion.steps() {
            let whole_change = self.motion.change(step);
            for knot in self.stretch_ends(step, whole_change) {
                let (after, change) = (self.moment(knot), whole_change * (knot - before.knot));
                let middle = self.middle([&before, &after], change);
                let travel = self.advance(&mut gone, [&before, &after], &middle.1);
                let candidates = self.candidates(&mut bundles, [&before, &after], &gone, &travel);
                self.halve_at([&before, &after], middle, &candidates, change, MOST_HALVINGS);
                before = after;
            }
        }
    }

    /// Adds a stretch to the odometers, and returns what it has added.
    fn advance(&self, gone: &mut Odometers, [before, after]: [&Moment; 2], strays: &[f64]) -> Odometers {
        let chord = |(from, to): (&Point, &Point)| distance(*from, *to);
        let chords = before.centres.iter().zip(&after.centres).map(chord);
        let spheres = Vec::from_iter(chords.zip(strays).map(|(chord, stray)| chord + stray));
        // Unlike `f64::max`, this keeps a NaN.
        let larger =
            |most: f64, sphere: &usize| if most >= spheres[*sphere] || most.is_nan() { most } else { spheres[*sphere] };
        let groups = self.layout.groups.iter().map(|group| group.spheres.iter().fold(0.0, larger)).collect();
        let travel = Odometers {
            groups,
            spheres,
            obstacles: before.obstacles.iter().zip(&after.obstacles).map(chord).collect(),
        };
        add_scaled(&mut gone.spheres, 1.0, &travel.spheres);
        add_scaled(&mut gone.groups, 1.0, &travel.groups);
        add_scaled(&mut gone.obstacles, 1.0, &travel.obstacles);
        travel
    }

    /// The pairs that may be nearer on a stretch than any so far. `gone` is the way to its end, and `travel` that within it.
    fn candidates(
        &mut self,
        bundles: &mut [Bundle],
        [before, after]: [&Moment; 2],
        gone: &Odometers,
        travel: &Odometers,
    ) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for bundle in bundles {
            let (so_far, kind) = (gone.of_bundle(bundle), usize::from(matches!(bundle.partner, Partner::Group(_))));
            if bundle.known - so_far >= self.least_of(kind) {
                continue;
            }
            let clearance = self.bound(bundle, after);
            bundle.known = clearance + so_far;
            if clearance - travel.of_bundle(bundle) >= self.least_of(kind) {
                continue;
            }
            for (pair, known) in bundle.pairs(self.layout, self.origin.obstacles) {
                let so_far = gone.of_pair(*pair);
                if *known - so_far >= self.least_of(kind) {
                    continue;
                }
                let at_the_end = self.read(*pair, after);
                *known = at_the_end.clearance + so_far;
                if at_the_end.clearance - travel.of_pair(*pair) >= self.least_of(kind) {
                    continue;
                }
                candidates.push((*pair, [self.read(*pair, before), at_the_end]));
            }
        }
        candidates
    }

    /// The clearance of the balls round a bundle's groups, which none of its pairs is under.
    #[inline]
    fn bound(&self, bundle: &Bundle, moment: &Moment) -> f64 {
        let (centre, groups) = (moment.groups[bundle.group], &self.layout.groups);
        let gap = match bundle.partner {
            Partner::Obstacle(slot) => {
                let found = self.origin.obstacles.in_slot(slot);
                found.map_or(f64::NAN, |(obstacle, _)| {
                    obstacle.shape().distance(minus(centre, moment.obstacles[slot])).0
                })
            }
            Partner::Group(OwnPair { groups: [_, other], .. }) => {
                distance(centre, moment.groups[other]) - groups[other].radius
            }
        };
        gap - groups[bundle.group].radius
    }

    /// Cuts a step where the state has changed much, and where an obstacle turns a corner.
    fn stretch_ends(&self, step: usize, change: f64) -> Vec<f64> {
        let count = ((change / LONGEST_CHANGE).ceil() as usize).clamp(1, MOST_STRETCHES);
        let mut ends: Vec<f64> = (1..=count).map(|part| step as f64 + part as f64 / count as f64).collect();
        for (_, obstacle) in self.origin.obstacles.occupied() {
            let mut corner = obstacle.next_corner(self.time(step as f64));
            while corner < self.time(step as f64 + 1.0) {
                ends.push(((corner - self.origin.time) / self.time_step).clamp(step as f64, step as f64 + 1.0));
                corner = obstacle.next_corner(corner);
            }
        }
        ends.sort_by(f64::total_cmp);
        ends
    }

    fn time(&self, knot: f64) -> f64 {
        self.origin.time + knot * self.time_step
    }

    fn moment(&mut self, knot: f64) -> Moment {
        let at = Surroundings { time: self.time(knot), ..self.origin };
        self.motion.place(knot, at.time, &mut self.frames);
        let position = |slot| at.obstacles.in_slot(slot).map_or([0.0; 3], |(obstacle, _)| obstacle.position(at.time));
        let obstacles = (0..at.obstacles.capacity()).map(position).collect();
        Moment {
            knot,
            obstacles,
            groups: self.layout.groups.iter().map(|group| self.frames[group.frame].point(group.centre)).collect(),
            centres: self.body.spheres.iter().map(|sphere| sphere.centre_in(&self.frames)).collect(),
        }
    }

    /// From the other of a pair to its sphere.
    #[inline]
    fn offset(&self, pair: Pair, moment: &Moment) -> Point {
        let other = match pair.other {
            Other::Obstacle(slot) => moment.obstacles[slot],
            Other::Sphere(other, _) => moment.centres[other],
        };
        minus(moment.centres[pair.sphere], other)
    }

    /// Measures a pair, and notes it if it is the nearest so far.
    #[inline]
    fn read(&mut self, pair: Pair, moment: &Moment) -> Reading {
        let offset = self.offset(pair, moment);
        let (gap, normal) = match pair.other {
            Other::Obstacle(slot) => {
                let obstacles = self.origin.obstacles;
                let found = obstacles.in_slot(slot);
                let (gap, normal) = found.map_or((f64::NAN, offset), |(found, _)| found.shape().distance(offset));
                let (allowance, slope) = self.body.allowance(pair.sphere, moment.centres[pair.sphere], obstacles, slot);
                (gap + allowance, plus_scaled(normal, 1.0, slope))
            }
            Other::Sphere(_, radius) => {
                let (apart, normal) = polar(offset);
                (apart - radius, normal)
            }
        };
        let clearance = if gap.is_nan() { f64::NEG_INFINITY } else { gap - self.body.spheres[pair.sphere].radius };
        let reading = Reading { clearance, normal };
        if clearance < self.least(pair) {
            let centre = moment.centres[pair.sphere];
            self.nearest[kind(pair)] = Some(Nearest { pair, reading, knot: moment.knot, centre });
        }
        reading
    }

    #[inline]
    fn least(&self, pair: Pair) -> f64 {
        self.least_of(kind(pair))
    }

    #[inline]
    fn least_of(&self, kind: usize) -> f64 {
        self.nearest[kind].as_ref().map_or(self.reach, |nearest| nearest.reading.clearance)
    }

    /// The middle of a stretch, and how far each sphere may stray from its chord: twice what the middle shows, and more
    /// for an S, which shows none.
    fn middle(&mut self, [before, after]: [&Moment; 2], change: f64) -> (Moment, Vec<f64>) {
        let middle = self.moment(0.5 * (before.knot + after.knot));
        let stray = |sphere: usize| {
            let (start, end) = (before.centres[sphere], after.centres[sphere]);
            let bulge = distance(middle.centres[sphere], plus_scaled(start, 0.5, minus(end, start)));
            2.0 * bulge + change.min(1.0) * distance(start, end) / 8.0
        };
        let strays: Vec<f64> = (0..middle.centres.len()).map(stray).collect();
        (middle, strays)
    }

    /// The least clearance that a pair can have on a chord, or at least `limit` if it has that.
    #[inline]
    fn floor(&self, pair: Pair, readings: [Reading; 2], ends: [Point; 2], limit: f64) -> f64 {
        let radius = self.body.spheres[pair.sphere].radius;
        let obstacle = if let Other::Obstacle(slot) = pair.other { self.origin.obstacles.in_slot(slot) } else { None };
        let gap = obstacle
            .and_then(|(obstacle, _)| obstacle.shape().surface_gap(ends, (limit + radius).max(0.0) + PRECISION));
        let Some(gap) = gap else { return convex_floor(readings, minus(ends[1], ends[0])) };
        let (length, [start, end]) = (distance(ends[0], ends[1]), readings.map(|reading| reading.clearance));
        if gap > 0.0 && start.min(end) > -radius {
            // Where a held object rests, its ends have an allowance that the chord's gap lacks.
            let has_allowance = self.body.rests.iter().any(|rest| rest.sphere == pair.sphere);
            return if has_allowance && length < SHORTEST_CHORD { start.min(end) } else { gap - radius };
        }
        // Within a mesh, the depth grows by no more than the way that is gone.
        if length < SHORTEST_CHORD { start.min(end).min(gap - radius) } else { 0.5 * (start + end - length) }
    }

    /// `change` is the most by which a number of the state changes over the stretch.
    fn halve(&mut self, [before, after]: [&Moment; 2], candidates: &[Candidate], change: f64, halvings: usize) {
        if !candidates.is_empty() && halvings > 0 {
            let middle = self.middle([before, after], change);
            self.halve_at([before, after], middle, candidates, change, halvings);
        }
    }

    /// The same, with its [middle](Self::middle) at hand.
    fn halve_at(
        &mut self,
        [before, after]: [&Moment; 2],
        (middle, strays): (Moment, Vec<f64>),
        candidates: &[Candidate],
        change: f64,
        halvings: usize,
    ) {
        let (mut earlier, mut later) = (Vec::new(), Vec::new());
        for &(pair, readings) in candidates {
            let of_other = if let Other::Sphere(other, _) = pair.other { strays[other] } else { 0.0 };
            let limit = self.least(pair) - PRECISION + strays[pair.sphere] + of_other;
            if self.floor(pair, readings, [before, after].map(|moment| self.offset(pair, moment)), limit) < limit {
                let reading = self.read(pair, &middle);
                earlier.push((pair, [readings[0], reading]));
                later.push((pair, [reading, readings[1]]));
            }
        }
        self.halve([before, &middle], &earlier, 0.5 * change, halvings - 1);
        self.halve([&middle, after], &later, 0.5 * change, halvings - 1);
    }
}

/// The least clearance that a chord can have. Distance from a convex shape is convex, so it lies above both tangents.
#[inline]
fn convex_floor([start, end]: [Reading; 2], chord: Point) -> f64 {
    let (leaving, arriving) = (inner(start.normal, chord), inner(end.normal, chord));
    if leaving >= 0.0 || arriving <= 0.0 {
        return start.clearance.min(end.clearance);
    }
    let crossing = (start.clearance - end.clearance + arriving) / (arriving - leaving);
    start.clearance + leaving * crossing.clamp(0.0, 1.0)
}
