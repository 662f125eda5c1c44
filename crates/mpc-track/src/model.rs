//! The problem as a tracker knows it now.

use faer::MatMut;
use ocp_core::{Cost, Expansion, Knot, Objective, Obstacles, Parameters, Problem, Result, Scratch, Window};

#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    pub problem: &'a Problem,
    pub obstacles: &'a Obstacles,
    pub parameters: &'a Parameters,
    /// A step in the state's tangent that follows each step of the dynamics. Empty for none.
    pub offset: &'a [f64],
    /// How much later than its knots the robot really is, in steps: what is left of the delay after rounding, any
    /// repeats of a cycle, and the lag.
    pub lateness: f64,
    /// The ticks for which the plan has waited for the robot.
    pub lag: usize,
    /// The knot at which it is waiting now, whose dynamics then act throughout.
    pub waits_at: Option<usize>,
}

impl<'a> Model<'a> {
    /// The problem as it was planned for.
    pub fn of(problem: &'a Problem) -> Self {
        let (obstacles, parameters) = (problem.obstacles(), problem.parameters());
        Self { problem, obstacles, parameters, offset: &[], lateness: 0.0, lag: 0, waits_at: None }
    }

    /// The steps from the plan's start to a tick.
    pub fn position_of(&self, tick: f64) -> f64 {
        tick - self.problem.start_tick() as f64
    }

    pub fn has_moving_obstacle(&self) -> bool {
        self.obstacles.iter().any(|(_, obstacle)| !obstacle.is_still())
    }

    pub fn window(&self, knot: usize, steps: usize, state: &'a [f64], objective: Objective<'a>) -> Result<Window<'a>> {
        let window = Window::new(self.problem, knot, steps, state, objective)?.with_time_shift(self.lateness);
        let window = window.with_obstacles(self.obstacles)?.with_parameters(self.parameters)?;
        if self.offset.is_empty() { Ok(window) } else { window.with_offset(self.offset) }
    }

    /// What the dynamics see some steps after the plan's start. They need not be whole, or within the plan.
    pub fn knot<'b>(&self, position: f64, state: &'b [f64], control: &'b [f64]) -> Knot<'b>
    where
        'a: 'b,
    {
        let step =
            self.waits_at.unwrap_or_else(|| self.problem.acting_knot((position as usize).saturating_sub(self.lag)));
        let mut at = Knot::new(self.problem.space(), state, control);
        at.index = self.problem.window().knot(step, state, control).index;
        at.time = (self.problem.start_tick() as f64 + position) * self.problem.time_step();
        at.obstacles = self.obstacles;
        at.parameters = self.parameters;
        at
    }

    pub fn step(&self, position: f64, state: &[f64], control: &[f64], next: &mut [f64], scratch: &mut Scratch) {
        let at = self.knot(position, state, control);
        if self.offset.is_empty() {
            return self.problem.dynamics().step(&at, next, scratch);
        }
        scratch.with_buffer(next.len(), |without_offset, scratch| {
            self.problem.dynamics().step(&at, without_offset, scratch);
            at.space.integrate(without_offset, self.offset, next);
        });
    }

    /// `jacobian` must hold zeros.
    pub fn linearize(
        &self,
        position: f64,
        state: &[f64],
        control: &[f64],
        jacobian: MatMut<'_, f64>,
        scratch: &mut Scratch,
    ) {
        self.problem.dynamics().linearize(&self.knot(position, state, control), jacobian, scratch);
    }
}

/// Leaves a window with the problem's constraints alone.
pub(crate) struct NoCost;

impl Cost for NoCost {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, _: &Knot<'_>, _: &mut Scratch) -> f64 {
        0.0
    }

    fn expand(&self, _: &Knot<'_>, _: &mut Expansion<'_>, _: &mut Scratch) {}
}
