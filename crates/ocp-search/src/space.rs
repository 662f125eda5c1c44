//! The space in which a search moves, and which ways in it are clear.

use ocp_core::validate::{ensure_finite, ensure_positive};
use ocp_core::{Body, Error, Knot, Obstacles, Problem, Result, Scratch};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// One number of the state that a search may change, such as a joint's angle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// Its place in the state.
    pub index: usize,
    /// The least value to try.
    pub lower: f64,
    /// The greatest.
    pub upper: f64,
    /// How fast it can change, per second. The default is 1. Only the ratios between axes count: they say which path is
    /// shorter, and how to time it.
    pub speed: f64,
    /// The place of its rate in the state, if that has one. None by default.
    pub rate: Option<usize>,
}

impl Axis {
    /// The number at `index`, between two finite values.
    pub fn new(index: usize, lower: f64, upper: f64) -> Self {
        Self { index, lower, upper, speed: 1.0, rate: None }
    }

    pub(crate) fn validate(&self, state_dim: usize) -> Result<()> {
        ensure_finite("the range of an axis", &[self.upper - self.lower])?;
        ensure_positive("the speed of an axis", self.speed)?;
        if self.lower > self.upper || self.index.max(self.rate.unwrap_or(0)) >= state_dim {
            return Err(Error::invalid("an axis of the search", "it must lie in the state, and its range must rise"));
        }
        Ok(())
    }
}

/// A value for each axis.
pub(crate) type Place = Vec<f64>;

pub(crate) struct Terrain<'a> {
    pub problem: &'a Problem,
    pub body: &'a Body,
    pub axes: Vec<Axis>,
    /// Those of the problem that stand still.
    pub obstacles: Obstacles,
    /// Two states, whose other numbers are the start's.
    pub states: [Vec<f64>; 2],
    pub scratch: Scratch,
}

impl Terrain<'_> {
    pub fn place_of(&self, state: &[f64]) -> Place {
        self.axes.iter().map(|axis| state[axis.index]).collect()
    }

    pub fn draw(&self, random: &mut ChaCha8Rng) -> Place {
        self.axes.iter().map(|axis| axis.lower + (axis.upper - axis.lower) * random.random::<f64>()).collect()
    }

    /// The length of the range's diagonal.
    pub fn size(&self) -> f64 {
        self.axes.iter().map(|axis| (axis.upper - axis.lower).powi(2)).sum::<f64>().sqrt()
    }

    pub fn is_clear(&mut self, from: &[f64], to: &[f64], margin: f64) -> bool {
        for (state, place) in self.states.iter_mut().zip([from, to]) {
            self.axes.iter().zip(place).for_each(|(axis, value)| state[axis.index] = *value);
        }
        let mut at = Knot::new(self.problem.space(), &self.states[0], &[]);
        at.obstacles = &self.obstacles;
        at.parameters = self.problem.parameters();
        self.body.is_way_clear(&at, &self.states[1], margin, &mut self.scratch)
    }
}

pub(crate) fn between(from: &[f64], to: &[f64], share: f64) -> Place {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
