//! The narrow phase: the clearance of one pair, at a knot and at its closest approach on the way to the next.

use ocp_linalg::point::{Point, minus, plus_scaled, scaled};

use super::frames::{Surroundings, SweptFrames};
use super::layout::Layout;
use super::parabola::{Convex, Parabola, Probe, sample_shares};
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
    /// The part of the margin that is for one pair alone. It widens a margin between links too.
    pub back_off: f64,
}

impl Rule {
    #[inline]
    pub fn hard(margin: f64, activation: f64) -> Self {
        Self { margin, is_hard: true, activation, back_off: 0.0 }
    }

    #[inline]
    pub fn backed_off(self, back_off: f64) -> Self {
        Self { margin: self.margin + back_off, back_off, ..self }
    }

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
    /// Between the surfaces.
    pub clearance: f64,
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
    pub(super) shape: Shape,
    pub(super) radius: f64,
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
            Other::Sphere(other, _) => self.layout.own_margin([self.pair.sphere, other]) + rule.back_off,
        };
        let probes = self.probes_with_allowance(&|point| self.shape.distance(point), self.radius + margin + activation);
        let room = probes[1].distance - self.radius - margin;
        if room >= activation {
            return None;
        }
        let margin = if room >= rule.activation { None } else { self.attainable(rule, margin) };
        Some((room, margin.map_or([None, None], |margin| self.rows(rule, name, margin, probes))))
    }

    /// The margin that the pair can be asked to keep. None if it gets no row.
    #[inline]
    pub(super) fn attainable(&self, rule: Rule, margin: f64) -> Option<f64> {
        let of_obstacle = |obstacle| {
            Some(self.layout.attainable_margin(self.pair.sphere, obstacle, margin - rule.back_off)? + rule.back_off)
        };
        self.obstacle.filter(|_| rule.is_hard).map_or(Some(margin), of_obstacle)
    }

    /// The same probes, for a sphere that may be near a place where it rests.
    #[inline(never)]
    fn with_allowance(&self, probes: [Probe; 3]) -> [Probe; 3] {
        let Other::Obstacle(slot) = self.pair.other else { return probes };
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

    pub(super) fn rows(
        &self,
        rule: Rule,
        name: usize,
        margin: f64,
        [start, nearest, end]: [Probe; 3],
    ) -> [Option<Row>; 2] {
        let Self { layout, pair, radius, .. } = *self;
        let spheres = layout.body.spheres.len();
        let other = match pair.other {
            Other::Obstacle(slot) => slot,
            Other::Sphere(other, _) => self.at.obstacles.capacity() + other,
        };
        let row = |is_on_the_way, room: f64, witnesses| {
            let is_at_an_end = is_on_the_way && nearest.distance == start.nearer(end).distance;
            let is_wanted = room < rule.activation || room.is_nan();
            is_wanted.then_some(Row {
                number: other * spheres + pair.sphere,
                is_on_the_way,
                is_at_an_end,
                name,
                room,
                clearance: if is_on_the_way { nearest.distance } else { start.distance } - radius,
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

    /// Whether there is no step, but only the knot.
    pub(super) fn is_still(&self) -> bool {
        self.samples.count == 1
    }

    /// The sphere's centre at the start and at the end, as seen from the obstacle.
    pub(super) fn ends(&self) -> (Point, Point) {
        let end = minus(self.centre(self.samples.count - 1), self.position(self.at.time + self.samples.duration));
        (minus(self.centre(0), self.position(self.at.time)), end)
    }

    pub(super) fn start_probe(&self, shape: &impl Convex) -> Probe {
        self.with_allowance([Parabola::through([self.ends().0; 3]).probe(shape, 0.0); 3])[0]
    }

    /// At the start, where it is nearest, and at the end. Their places count pieces.
    #[inline]
    pub(super) fn probes_with_allowance(&self, shape: &impl Convex, enough: f64) -> [Probe; 3] {
        let mut all = None;
        self.each_stretch(|path, from, to, piece| {
            let low = path.probe(shape, from);
            let mut probes = [low; 3];
            if !self.is_still() {
                let high = path.probe(shape, to);
                probes = [low, path.nearest(shape, low, high, enough), high].map(|probe| probe.moved_by(piece as f64));
            }
            all = Some(all.map_or(probes, |earlier| join(earlier, probes)));
        });
        let all = all.expect("a step has a stretch");
        if self.layout.body.rests.is_empty() { all } else { self.with_allowance(all) }
    }

    #[inline]
    fn position(&self, time: f64) -> Point {
        self.obstacle.map_or([0.0; 3], |obstacle| obstacle.position(time))
    }

    /// Visits the parabolas on which the centre moves, as seen from the other of the pair. Each comes with the places between
    /// which it holds, and its piece of the step.
    #[inline(always)]
    pub(super) fn each_stretch(&self, mut visit: impl FnMut(Parabola, f64, f64, usize)) {
        let pieces = (self.samples.count / 2).max(1);
        let duration = self.samples.duration / pieces as f64;
        for piece in 0..pieces {
            let centre = |sample: usize| self.centre(2 * piece + sample);
            let path =
                Parabola::through(if self.is_still() { [centre(0); 3] } else { [centre(0), centre(1), centre(2)] });
            let start = self.at.time + piece as f64 * duration;
            let moving = self.obstacle.filter(|obstacle| !obstacle.is_still() && start + duration > start);
            let mut from = start;
            // The obstacle moves in a straight line from each corner of its path to the next.
            loop {
                let (mut origin, mut velocity, mut places) = (self.position(from), [0.0; 3], [0.0, 1.0]);
                if let Some(obstacle) = moving {
                    let to = obstacle.next_corner(from).min(start + duration);
                    velocity = scaled(duration / (to - from), minus(obstacle.position(to), origin));
                    places = [(from - start) / duration, (to - start) / duration];
                    origin = plus_scaled(origin, -places[0], velocity);
                    from = to;
                }
                visit(path.seen_from(origin, velocity), places[0], places[1], piece);
                if moving.is_none() || from >= start + duration {
                    break;
                }
            }
        }
    }
}

/// The start, the nearest place and the end of two stretches, one after the other.
#[inline]
fn join(earlier: [Probe; 3], later: [Probe; 3]) -> [Probe; 3] {
    [earlier[0], earlier[1].nearer(later[1]), later[2]]
}
