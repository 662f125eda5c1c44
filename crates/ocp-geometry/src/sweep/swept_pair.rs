//! The narrow phase: the clearance of one pair, at a knot and at its closest approach on the way to the next.

use ocp_linalg::point::{Point, minus, plus_scaled, scaled};

use super::frames::{Surroundings, SweptFrames};
use super::layout::Layout;
use super::parabola::{Parabola, Probe, sample_shares};
use super::spheres::{Other, Pair};
use crate::{Obstacle, Shape};

/// How far a step may intrude into a hard margin, at least and at most. Some must be free: a sphere that slides along a
/// face is equally near all the way, and a row for its nearest place would have a kink there.
pub const FREE_INTRUSION: [f64; 2] = [1e-6, 1e-4];

/// What a term asks of a body.
#[derive(Clone, Copy)]
pub struct Rule {
    pub margin: f64,
    pub is_hard: bool,
    /// The activation distance: rows with more room than this are left out.
    pub activation: f64,
}

impl Rule {
    #[inline]
    pub fn free_intrusion(self, margin: f64) -> f64 {
        let hard = (0.25 * margin).clamp(FREE_INTRUSION[0], FREE_INTRUSION[1]);
        if self.is_hard { hard } else { hard.max(0.5 * margin) }
    }
}

/// Where on the step a distance was taken, counted in pieces, and the direction in which the row grows as its sphere moves.
#[derive(Clone, Copy)]
pub struct Witness {
    pub place: f64,
    pub direction: Point,
}

/// One pair, at the knot or on the way from it.
pub struct Row {
    /// The same for this pair at every knot. For a sphere and an obstacle, it is `slot · spheres + sphere`.
    pub number: usize,
    pub is_on_the_way: bool,
    /// Whether a row on the way is nearest at a knot, whose own row then says all.
    pub is_at_an_end: bool,
    /// Among the body's [names](super::Layout::pair_names).
    pub name: usize,
    /// In metres. It is negative where the rule is broken.
    pub room: f64,
    pub pair: Pair,
    /// Where the clearance was taken, and where the one that it is measured from was.
    pub witnesses: [Option<Witness>; 2],
}

/// One pair over one step, as a point that moves about a shape.
pub struct SweptPair<'a> {
    layout: &'a Layout,
    samples: &'a SweptFrames,
    at: Surroundings<'a>,
    pair: Pair,
    obstacle: Option<&'a Obstacle>,
    shape: Shape,
    radius: f64,
}

impl<'a> SweptPair<'a> {
    #[inline]
    pub fn new(layout: &'a Layout, samples: &'a SweptFrames, at: Surroundings<'a>, pair: Pair) -> Option<Self> {
        let (obstacle, shape) = match pair.other {
            Other::Obstacle(slot) if layout.body.is_excused(pair.sphere, at.obstacles, slot) => return None,
            Other::Obstacle(slot) => {
                at.obstacles.in_slot(slot).map(|(obstacle, _)| (Some(obstacle), obstacle.shape()))?
            }
            Other::Sphere(_, radius) => (None, Shape::Sphere { radius }),
        };
        Some(Self { layout, samples, at, pair, obstacle, shape, radius: layout.body.spheres[pair.sphere].radius })
    }

    /// Its least room beyond the margin, if that is under `activation`, which is at least the rule's. And its rows.
    #[inline]
    pub fn measure(&self, rule: Rule, name: usize, activation: f64) -> Option<(f64, [Option<Row>; 2])> {
        let margin = match self.pair.other {
            Other::Obstacle(_) => rule.margin,
            Other::Sphere(other, _) => self.layout.own_margin([self.pair.sphere, other]),
        };
        let mut probes = self.probes(self.radius + margin + activation);
        if let (Other::Obstacle(slot), false) = (self.pair.other, self.layout.body.rests.is_empty()) {
            probes = self.with_allowance(probes, slot);
        }
        let room = probes[1].distance - self.radius - margin;
        if room >= activation {
            return None;
        }
        Some((room, if room >= rule.activation { [None, None] } else { self.rows(rule, name, margin, probes) }))
    }

    /// The same probes, for a sphere that may be near a place where it rests.
    #[inline(never)]
    fn with_allowance(&self, probes: [Probe; 3], slot: usize) -> [Probe; 3] {
        let [start, nearest, end] = probes.map(|mut probe| {
            let last = self.samples.count - 1;
            let first = (2 * probe.place as usize).min(last.saturating_sub(2));
            let shares = sample_shares(probe.place - 0.5 * first as f64);
            let centre =
                (0..3).fold([0.0; 3], |sum, i| plus_scaled(sum, shares[i], self.centre((first + i).min(last))));
            let (allowance, slope) = self.layout.body.allowance(self.pair.sphere, centre, self.at.obstacles, slot);
            probe.distance += allowance;
            probe.normal = plus_scaled(probe.normal, 1.0, slope);
            probe
        });
        [start, nearest.nearer(start).nearer(end), end]
    }

    fn rows(&self, rule: Rule, name: usize, mut margin: f64, [start, nearest, end]: [Probe; 3]) -> [Option<Row>; 2] {
        let Self { layout, pair, radius, .. } = *self;
        let spheres = layout.body.spheres.len();
        let other = match pair.other {
            Other::Obstacle(slot) => slot,
            Other::Sphere(other, _) => self.at.obstacles.capacity() + other,
        };
        if let Some(obstacle) = self.obstacle.filter(|_| rule.is_hard) {
            let Some(attainable) = layout.attainable_margin(pair.sphere, obstacle, margin) else {
                return [None, None];
            };
            margin = attainable;
        }
        let row = |is_on_the_way, room: f64, witnesses| {
            let is_at_an_end = is_on_the_way && nearest.distance == start.nearer(end).distance;
            let is_wanted = room < rule.activation || room.is_nan();
            is_wanted.then_some(Row {
                number: other * spheres + pair.sphere,
                is_on_the_way,
                is_at_an_end,
                name,
                room,
                pair,
                witnesses,
            })
        };
        let witness =
            |probe: Probe, sign: f64| Some(Witness { place: probe.place, direction: scaled(sign, probe.normal) });
        let at_knot = row(false, start.distance - radius - margin, [witness(start, 1.0), None]);
        if self.samples.count == 1 {
            return [at_knot, None];
        }
        // What the ends lack is for their own rows to say. This one is for how much nearer the step comes.
        let (intrusion, nearer_end) = (rule.free_intrusion(margin), start.nearer(end));
        let (of_margin, of_end) = (radius + margin - intrusion, nearer_end.distance - 0.5 * intrusion);
        let on_the_way = if of_margin <= of_end {
            row(true, nearest.distance - of_margin, [witness(nearest, 1.0), None])
        } else {
            row(true, nearest.distance - of_end, [witness(nearest, 1.0), witness(nearer_end, -1.0)])
        };
        [at_knot, on_the_way]
    }

    /// The sphere's centre at a sample, as seen from the other sphere's if there is one.
    #[inline]
    fn centre(&self, sample: usize) -> Point {
        let frames = self.samples.frames(sample);
        let centre = self.layout.body.spheres[self.pair.sphere].centre_in(frames);
        match self.pair.other {
            Other::Sphere(other, _) => minus(centre, self.layout.body.spheres[other].centre_in(frames)),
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
