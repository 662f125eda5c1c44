//! A constrained problem as plain figures, from which each solver's side builds it.

use ocp_core::{
    Constraint, ControlCost, Coordinates, Cost, Dynamics, Expansion, Knot, Plan, Problem, ProblemBuilder, Result,
    Scratch, StateCost, Trajectory,
};
use serde::Serialize;

/// What `peer/casadi_side.py` is sent. It has the dynamics by the name.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Statement {
    /// Of the problem.
    pub name: &'static str,
    pub(super) start: Vec<f64>,
    /// The bounds of each control.
    pub(super) controls: Vec<(f64, f64)>,
    /// Of the grid.
    pub steps: usize,
    /// In seconds. Where it is free, it is the first guess.
    pub(super) duration: f64,
    /// The shortest and the longest duration.
    pub free: Option<(f64, f64)>,
    /// Each second costs the first, and the others times the squared state and control.
    pub(super) time_weight: f64,
    pub(super) state_weight: f64,
    pub(super) effort_weight: f64,
    /// A state whose last value is taken off the cost.
    pub(super) maximised: Option<usize>,
    /// The bounds of some states throughout, and the values of some at the end.
    pub(super) bounds: Vec<(usize, f64, f64)>,
    pub(super) end: Vec<(usize, f64)>,
    /// A link of the Panda, and where it must end.
    pub(super) hand: Option<(&'static str, [f64; 3])>,
    /// The guess is a straight line to the `end`, or to these states where it has them, under the control `push`.
    pub(super) toward: Vec<(usize, f64)>,
    pub(super) push: Vec<f64>,
}

impl Statement {
    pub(super) fn new(name: &'static str, start: &[f64], controls: &[(f64, f64)], duration: f64, steps: usize) -> Self {
        let push = vec![0.0; controls.len()];
        Self { name, start: start.to_vec(), controls: controls.to_vec(), duration, steps, push, ..Self::default() }
    }

    pub(super) fn time_step(&self) -> f64 {
        self.duration / self.steps as f64
    }

    /// All but the `hand`.
    pub(super) fn builder(&self, dynamics: impl Dynamics) -> ProblemBuilder {
        let (n, (lower, upper)): (_, (Vec<f64>, Vec<f64>)) = (self.start.len(), self.controls.iter().copied().unzip());
        let mut builder = Problem::builder(dynamics, self.start.clone(), self.steps)
            .without_robot_limits()
            .control_bounds(lower, upper);
        if let Some((shortest, longest)) = self.free {
            builder = builder.free_duration(shortest, longest);
        }
        if self.time_weight > 0.0 {
            builder = builder.duration_cost(self.time_weight);
        }
        // Our quadratic costs are halved, and for each step. No problem has both them and a free duration.
        let per_step = 2.0 * self.time_step();
        if self.state_weight > 0.0 {
            builder = builder.running_cost(StateCost::new(vec![0.0; n], per_step * self.state_weight));
        }
        if self.effort_weight > 0.0 {
            builder = builder.running_cost(ControlCost::new(per_step * self.effort_weight));
        }
        if let Some(index) = self.maximised {
            builder = builder.terminal_cost(Negated(index));
        }
        if !self.bounds.is_empty() {
            let (indices, lower, upper): (Vec<usize>, Vec<f64>, Vec<f64>) = self.bounds.iter().copied().collect();
            builder =
                builder.constraint(.., Constraint::between("the bounds", Coordinates::new(indices), lower, upper));
        }
        if !self.end.is_empty() {
            let (indices, values): (Vec<usize>, Vec<f64>) = self.end.iter().copied().unzip();
            builder = builder.terminal_constraint(Constraint::equal("the end", Coordinates::new(indices), values));
        }
        builder
    }

    pub(super) fn guess(&self, problem: &Problem) -> Result<Plan> {
        let mut last = self.start.clone();
        for &(index, value) in self.end.iter().chain(&self.toward) {
            last[index] = value;
        }
        let state = |knot: usize| {
            let share = knot as f64 / self.steps as f64;
            Vec::from_iter(self.start.iter().zip(&last).map(|(from, to)| from + share * (to - from)))
        };
        let states = Vec::from_iter((0..=self.steps).map(state));
        Plan::from_trajectory(problem, Trajectory::new(&states, &vec![&self.push; self.steps])?)
    }
}

/// Minus one of the state's numbers.
struct Negated(usize);

impl Cost for Negated {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, _: &mut Scratch) -> f64 {
        -at.state[self.0]
    }

    fn expand(&self, _: &Knot<'_>, sum: &mut Expansion<'_>, _: &mut Scratch) {
        sum.gradient_mut()[self.0] -= 1.0;
    }
}
