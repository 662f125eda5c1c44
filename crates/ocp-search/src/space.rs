//! The space in which a search moves, and which ways in it are clear.

use ocp_core::{Axis, Body, Knot, Obstacles, Problem, Scratch};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// A value for each axis.
pub(crate) type Configuration = Vec<f64>;

pub(crate) struct FreeSpace<'a> {
    pub problem: &'a Problem,
    pub body: &'a Body,
    pub axes: Vec<Axis>,
    /// Those of the problem that stand still.
    pub obstacles: Obstacles,
    /// Two states, whose other numbers are the start's.
    pub states: [Vec<f64>; 2],
    pub scratch: Scratch,
}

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

pub(crate) fn between(from: &[f64], to: &[f64], share: f64) -> Configuration {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
