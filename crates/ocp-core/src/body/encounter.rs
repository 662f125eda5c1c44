//! How much room one pair has, at a knot and on the way to the next.

use ocp_linalg::point::{Point, minus, plus_scaled, scaled};

use super::dip::{Parabola, Probe};
use super::gradient::Pull;
use super::samples::Samples;
use super::{Body, Other, Pair};
use crate::{Knot, Obstacle, Shape};

/// How far a step may dip into a hard margin, at most and at least. Some dip must be free: a sphere that slides along a
/// face is equally near all the way, and a row for its nearest place would have a kink there.
pub(super) const FREE_DIP: [f64; 2] = [1e-6, 1e-4];

/// What a term asks of a body.
#[derive(Clone, Copy)]
pub(crate) struct Rule {
    pub margin: f64,
    pub is_hard: bool,
    /// Rows with more room than this are left out.
    pub lookout: f64,
}

impl Rule {
    pub(super) fn free_dip(self, margin: f64) -> f64 {
        let hard = (0.25 * margin).clamp(FREE_DIP[0], FREE_DIP[1]);
        if self.is_hard { hard } else { hard.max(0.5 * margin) }
    }
}

/// One pair, at the knot or on the way from it.
pub(crate) struct Row {
    /// The same for this pair at every knot. For a sphere and an obstacle, it is `slot · spheres + sphere`.
    pub number: usize,
    pub is_on_the_way: bool,
    /// Whether a row on the way is nearest at a knot, whose own row then says all.
    pub is_at_an_end: bool,
    /// Among the body's [names](super::Layout::pair_names).
    pub name: usize,
    /// In metres. It is negative where the rule is broken.
    pub room: f64,
    pub(super) pair: Pair,
    /// Where the clearance was taken, and where the one that it is measured from was.
    pub(super) pulls: [Option<Pull>; 2],
}

/// One pair over one step, as a point that moves about a shape.
pub(super) struct Encounter<'a> {
    body: &'a Body,
    samples: &'a Samples,
    at: &'a Knot<'a>,
    pair: Pair,
    obstacle: Option<&'a Obstacle>,
    shape: Shape,
    radius: f64,
}

impl<'a> Encounter<'a> {
    #[inline]
    pub fn new(body: &'a Body, samples: &'a Samples, at: &'a Knot<'a>, pair: Pair) -> Option<Self> {
        let (obstacle, shape) = match pair.other {
            Other::Obstacle(slot) => {
                at.obstacles.in_slot(slot).map(|(obstacle, _)| (Some(obstacle), obstacle.shape()))?
            }
            Other::Sphere(_, radius) => (None, Shape::Sphere { radius }),
        };
        Some(Self { body, samples, at, pair, obstacle, shape, radius: body.spheres[pair.sphere].radius })
    }

    /// Its least room beyond the margin, if that is under `lookout`, which is at least the rule's. And its rows.
    #[inline]
    pub fn measure(&self, rule: Rule, name: usize, lookout: f64) -> Option<(f64, [Option<Row>; 2])> {
        let margin = if self.obstacle.is_some() { rule.margin } else { self.body.own_margin };
        let probes = self.probes(self.radius + margin + lookout);
        let room = probes[1].distance - self.radius - margin;
        if room >= lookout {
            return None;
        }
        Some((room, if room >= rule.lookout { [None, None] } else { self.rows(rule, name, margin, probes) }))
    }

    fn rows(&self, rule: Rule, name: usize, mut margin: f64, [start, nearest, end]: [Probe; 3]) -> [Option<Row>; 2] {
        let Self { body, pair, radius, .. } = *self;
        let spheres = body.spheres.len();
        let other = match pair.other {
            Other::Obstacle(slot) => slot,
            Other::Sphere(other, _) => self.at.obstacles.capacity() + other,
        };
        if let Some(obstacle) = self.obstacle.filter(|_| rule.is_hard) {
            let Some(fair) = body.layout().fair_margin(body, pair.sphere, obstacle, margin) else {
                return [None, None];
            };
            margin = fair;
        }
        let row = |is_on_the_way, room: f64, pulls| {
            let is_at_an_end = is_on_the_way && nearest.distance == start.nearer(end).distance;
            let is_wanted = room < rule.lookout || room.is_nan();
            is_wanted.then_some(Row {
                number: other * spheres + pair.sphere,
                is_on_the_way,
                is_at_an_end,
                name,
                room,
                pair,
                pulls,
            })
        };
        let pull = |probe: Probe, sign: f64| Some(Pull { place: probe.place, direction: scaled(sign, probe.normal) });
        let at_knot = row(false, start.distance - radius - margin, [pull(start, 1.0), None]);
        if self.samples.count == 1 {
            return [at_knot, None];
        }
        // What the ends lack is for their own rows to say. This one is then for the dip below them.
        let (dip, nearer_end) = (rule.free_dip(margin), start.nearer(end));
        let (of_margin, of_end) = (radius + margin - dip, nearer_end.distance - 0.5 * dip);
        let on_the_way = if of_margin <= of_end {
            row(true, nearest.distance - of_margin, [pull(nearest, 1.0), None])
        } else {
            row(true, nearest.distance - of_end, [pull(nearest, 1.0), pull(nearer_end, -1.0)])
        };
        [at_knot, on_the_way]
    }

    /// The sphere's centre at a sample, as seen from the other sphere's if there is one.
    #[inline]
    fn centre(&self, sample: usize) -> Point {
        let frames = self.samples.frames(sample);
        let centre = self.body.spheres[self.pair.sphere].centre_in(frames);
        match self.pair.other {
            Other::Sphere(other, _) => minus(centre, self.body.spheres[other].centre_in(frames)),
            Other::Obstacle(_) => centre,
        }
    }

    /// At the start, where it is nearest, and at the end. Their places count pieces.
    #[inline]
    fn probes(&self, enough: f64) -> [Probe; 3] {
        let pieces = self.samples.count / 2;
        if pieces == 0 {
            let still = Parabola::through([self.centre(0); 3]).seen_from(self.position(self.at.time), [0.0; 3]);
            return [still.probe(&self.shape, 0.0); 3];
        }
        let mut all = self.probes_of_piece(0, enough);
        for piece in 1..pieces {
            let later = self.probes_of_piece(piece, enough);
            all = join(all, later.map(|probe| probe.moved_by(piece as f64)));
        }
        all
    }

    #[inline]
    fn position(&self, time: f64) -> Point {
        self.obstacle.map_or([0.0; 3], |obstacle| obstacle.position(time))
    }

    #[inline]
    fn probes_of_piece(&self, piece: usize, enough: f64) -> [Probe; 3] {
        let path = Parabola::through([self.centre(2 * piece), self.centre(2 * piece + 1), self.centre(2 * piece + 2)]);
        let along = |path: Parabola, from: f64, to: f64| {
            let (low, high) = (path.probe(&self.shape, from), path.probe(&self.shape, to));
            [low, path.nearest(&self.shape, low, high, enough), high]
        };
        let duration = self.samples.duration / (self.samples.count / 2) as f64;
        let start = self.at.time + piece as f64 * duration;
        let moving = self.obstacle.filter(|obstacle| !obstacle.is_still() && start + duration > start);
        let Some(obstacle) = moving else { return along(path.seen_from(self.position(start), [0.0; 3]), 0.0, 1.0) };

        // The obstacle moves in a straight line from each corner of its path to the next.
        let leg = |from: f64| {
            let to = obstacle.next_corner(from).min(start + duration);
            let velocity = scaled(duration / (to - from), minus(obstacle.position(to), obstacle.position(from)));
            let (first, last) = ((from - start) / duration, (to - start) / duration);
            (along(path.seen_from(plus_scaled(obstacle.position(from), -first, velocity), velocity), first, last), to)
        };
        let (mut all, mut time) = leg(start);
        while time < start + duration {
            let (later, until) = leg(time);
            (all, time) = (join(all, later), until);
        }
        all
    }
}

/// The start, the nearest place and the end of two stretches, one after the other.
#[inline]
fn join(earlier: [Probe; 3], later: [Probe; 3]) -> [Probe; 3] {
    [earlier[0], earlier[1].nearer(later[1]), later[2]]
}
