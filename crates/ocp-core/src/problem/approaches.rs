//! How near a body comes to anything, over a whole motion.

use ocp_geometry::sweep::{Motion, Surroundings, closest_approaches};
use ocp_linalg::max_abs;

use crate::sweep::bend_onto_cubic;
use crate::validate::ensure_len;
use crate::{Approach, Approaches, Body, Knot, Placement, Result, Scratch, Window};

impl Body {
    /// The nearest approaches over the whole motion through some states, the first of them at position `first` of a
    /// window. They are right to a micrometre. It allocates, and the body must be one that the problem would accept.
    ///
    /// What the robot stands on is left out: an obstacle that is still, with a fixed link, or with a sphere that
    /// overlaps it by less than its radius and by the same in every configuration.
    pub fn approaches<'s>(
        &self,
        window: &Window<'_>,
        first: usize,
        states: impl IntoIterator<Item = &'s [f64]>,
    ) -> Result<Approaches> {
        self.approaches_within(f64::INFINITY, window, first, &Vec::from_iter(states))
    }

    /// The deepest collision among those [approaches](Self::approaches), if there is one. It is quicker, since it need not
    /// measure what stays clear.
    pub fn collision<'s>(
        &self,
        window: &Window<'_>,
        first: usize,
        states: impl IntoIterator<Item = &'s [f64]>,
    ) -> Result<Option<Approach>> {
        Ok(self.approaches_within(0.0, window, first, &Vec::from_iter(states))?.collision().cloned())
    }

    fn approaches_within(
        &self,
        reach: f64,
        window: &Window<'_>,
        first: usize,
        states: &[&[f64]],
    ) -> Result<Approaches> {
        let problem = window.problem();
        self.validate(problem.space(), problem.control_dim())?;
        states.iter().try_for_each(|state| ensure_len("a state of the motion", state.len(), problem.space().dim()))?;
        let Some(start) = states.first() else { return Ok(Approaches::default()) };
        let (origin, time_step) = (window.knot(first, start, &[]), problem.time_step());
        let is_cubic = problem.is_cubic();
        let mut motion = Steps { body: self, origin, time_step, is_cubic, states, scratch: Scratch::new() };
        let surroundings = Surroundings { obstacles: origin.obstacles, time: origin.time };
        let approaches = closest_approaches(self.layout(), &mut motion, surroundings, reach);
        motion.scratch.take_failure().map(|()| approaches)
    }
}

/// A body that moves from each state to the next, in a straight line through its state space or along a cubic.
struct Steps<'a> {
    body: &'a Body,
    origin: Knot<'a>,
    time_step: f64,
    is_cubic: bool,
    states: &'a [&'a [f64]],
    scratch: Scratch,
}

impl Steps<'_> {
    fn step(&self, step: usize) -> Vec<f64> {
        let mut tangent = vec![0.0; self.origin.space.tangent_dim()];
        self.origin.space.difference(self.states[step], self.states[step + 1], &mut tangent);
        tangent
    }
}

impl Motion for Steps<'_> {
    fn steps(&self) -> usize {
        self.states.len() - 1
    }

    fn time_step(&self) -> f64 {
        self.time_step
    }

    fn change(&self, step: usize) -> f64 {
        let change = self.step(step);
        if !self.is_cubic {
            return max_abs(&change);
        }
        // The S of a cubic shows neither at its ends nor in its middle, so the jerk counts as a change of its own.
        let (joints, from) = (change.len() / 3, self.states[step]);
        let of_joint = |joint: usize| {
            let (acceleration, rise) = (from[2 * joints + joint], change[2 * joints + joint]);
            change[joint].abs() + self.time_step.powi(2) * (acceleration.abs() + rise.abs())
        };
        (0..joints).map(of_joint).sum()
    }

    fn place(&mut self, knot: f64, time: f64, frames: &mut [Placement]) {
        let (step, fraction) = (knot as usize, knot.fract());
        let mut state = self.states[step].to_vec();
        if fraction > 0.0 {
            let whole = self.step(step);
            let partial: Vec<f64> = whole.iter().map(|part| fraction * part).collect();
            self.origin.space.integrate(self.states[step], &partial, &mut state);
            if self.is_cubic {
                bend_onto_cubic(self.states[step], &whole, fraction, self.time_step, &mut state);
            }
        }
        let at = Knot { state: &state, time, index: self.origin.index + step, ..self.origin };
        self.body.place(&at, frames, &mut self.scratch);
    }
}
