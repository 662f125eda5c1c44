//! The space in which a search moves, and which ways in it are clear.

use std::f64::consts::FRAC_PI_2;

use ocp_core::{Axis, Body, Knot, Obstacles, Problem, Scratch};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// A value for each axis.
pub(crate) type Configuration = Vec<f64>;

pub(crate) struct FreeSpace<'a> {
    pub problem: &'a Problem,
    pub body: &'a Body,
    pub axes: Vec<Axis>,
    /// Whether some axis is an angle.
    pub wraps: bool,
    /// Those of the problem that stand still.
    pub obstacles: Obstacles,
    /// Two states, whose other numbers are the start's.
    pub states: [Vec<f64>; 2],
    pub scratch: Scratch,
    /// How many ways it has tested.
    pub tests: usize,
    /// Moves a place onto any constraints of the path, and says whether it could.
    pub projection: Option<&'a Projection<'a>>,
}

pub(crate) type Projection<'a> = dyn Fn(&mut [f64]) -> bool + Sync + 'a;

/// A way is tested against the constraints of the path at places this far apart, and may stray from them by this much. Both
/// are shares of the range's diagonal. The solver takes that out.
const TEST_SPACING: f64 = 0.02;
const STRAYING: f64 = 0.005;

impl FreeSpace<'_> {
    pub fn place_of(&self, state: &[f64]) -> Configuration {
        self.axes.iter().map(|axis| state[axis.index]).collect()
    }

    pub fn draw(&self, random: &mut ChaCha8Rng) -> Configuration {
        self.axes.iter().map(|axis| axis.lower + (axis.upper - axis.lower) * random.random::<f64>()).collect()
    }

    /// The length of the range's diagonal.
    pub fn size(&self) -> f64 {
        self.axes.iter().map(|axis| (axis.upper - axis.lower).powi(2)).sum::<f64>().sqrt()
    }

    /// The nearest place that keeps the constraints of the path, if one is found.
    pub fn projected(&self, mut place: Configuration) -> Option<Configuration> {
        self.projection.is_none_or(|project| project(&mut place)).then_some(place)
    }

    pub fn is_clear(&mut self, from: &[f64], to: &[f64], margin: f64) -> bool {
        self.tests += 1;
        // The state space takes an angle the short way, so a longer way is tested in parts.
        let widest = from.iter().zip(to).map(|(from, to)| (to - from).abs()).fold(0.0, f64::max);
        let parts = if self.wraps { (widest / FRAC_PI_2).ceil().max(1.0) as usize } else { 1 };
        if parts == 1 {
            return self.is_short_way_clear(from, to, margin) && self.keeps_constraints(from, to);
        }
        let place = |part: usize| between(from, to, part as f64 / parts as f64);
        (0..parts).all(|part| self.is_short_way_clear(&place(part), &place(part + 1), margin))
            && self.keeps_constraints(from, to)
    }

    fn keeps_constraints(&self, from: &[f64], to: &[f64]) -> bool {
        if self.projection.is_none() {
            return true;
        }
        let size = self.size();
        let parts = (squared_distance(from, to).sqrt() / (TEST_SPACING * size)).ceil() as usize;
        (1..parts).map(|part| between(from, to, part as f64 / parts as f64)).all(|place| {
            let nearest = self.projected(place.clone());
            nearest.is_some_and(|nearest| squared_distance(&nearest, &place).sqrt() <= STRAYING * size)
        })
    }

    fn is_short_way_clear(&mut self, from: &[f64], to: &[f64], margin: f64) -> bool {
        for (state, place) in self.states.iter_mut().zip([from, to]) {
            self.axes.iter().zip(place).for_each(|(axis, value)| state[axis.index] = *value);
        }
        let mut at = Knot::new(self.problem.space(), &self.states[0], &[]);
        at.obstacles = &self.obstacles;
        at.parameters = self.problem.parameters();
        self.body.is_way_clear(&at, &self.states[1], margin, &mut self.scratch)
    }
}

pub(crate) fn between(from: &[f64], to: &[f64], share: f64) -> Configuration {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
