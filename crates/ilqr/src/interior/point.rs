//! A value of the variables, and what the models give there.

use ocp_core::{Error, Knot, Multipliers, Result, Scratch, Trajectory, Window};
use ocp_linalg::{Blocks, add_scaled, all_finite, padded};

use super::layout::{Gradient, Layout, Side, Source, refill, time_step_bounds};
use super::pairs::Slot;

/// A variable is pushed from a bound by no more than this share of the way to its other.
const MOST_PUSH: f64 = 1e-2;

/// What is being solved.
#[derive(Clone, Copy)]
pub(super) struct Program<'a> {
    pub window: &'a Window<'a>,
    pub layout: &'a Layout,
    /// The guess's. Those of any linear terminal term make it part of the objective.
    pub multipliers: &'a Multipliers,
    /// By how much each row may be broken, since the start leaves no choice.
    pub allowance: Option<&'a Multipliers>,
}

impl<'a> Program<'a> {
    pub fn window_at(&self, time_step: f64) -> Window<'a> {
        if self.layout.is_free() { self.window.with_time_step(time_step) } else { *self.window }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Point {
    pub path: Trajectory,
    pub time_step: f64,
    /// The problem's own cost.
    pub cost: f64,
    /// At each knot: the cost, with any linear terminal term.
    pub objectives: Vec<f64>,
    /// Those of every knot.
    pub slots: Vec<Slot>,
    pub rows: Vec<f64>,
    /// Each equation without its slack.
    pub equations: Vec<f64>,
    /// The state after each step.
    next: Vec<f64>,
}

impl Point {
    pub fn objective(&self) -> f64 {
        self.objectives.iter().sum()
    }

    /// Takes the variables of another, and its slots.
    pub fn place_at(&mut self, other: &Self) {
        self.path.copy_from(&other.path);
        self.time_step = other.time_step;
        self.slots.clone_from(&other.slots);
    }

    /// Takes all of another, in its own memory.
    pub fn copy_from(&mut self, other: &Self) {
        self.place_at(other);
        self.cost = other.cost;
        self.objectives.clone_from(&other.objectives);
        self.rows.clone_from(&other.rows);
        self.equations.clone_from(&other.equations);
        self.next.clone_from(&other.next);
    }

    /// Takes the variables of another, moved by a share of a step.
    pub fn place_along(
        &mut self,
        program: Program<'_>,
        from: &Self,
        step: &Blocks,
        length: f64,
        scratch: &mut Scratch,
    ) {
        let (layout, space) = (program.layout, program.window.problem().space());
        self.place_at(from);
        if layout.is_free() {
            self.time_step += length * step.vector(0)[0];
        }
        let steps = step.all().chunks_exact(padded(layout.variables()));
        scratch.with_buffer(layout.n, |tangent, _| {
            for (knot, (own, later)) in steps.clone().zip(steps.skip(1)).enumerate() {
                let (_, control, next) = self.path.step_mut(knot);
                add_scaled(control, length, &own[layout.first_control()..]);
                tangent.iter_mut().zip(&later[layout.first_state..]).for_each(|(part, whole)| *part = length * whole);
                space.integrate(from.path.state(knot + 1), tangent, next);
            }
        });
        self.clamp(program.window);
    }

    /// Rounding must not take a model outside its bounds.
    pub fn clamp(&mut self, window: &Window<'_>) {
        if let Some(bounds) = window.control_bounds() {
            (0..window.horizon()).for_each(|knot| bounds.clamp(self.path.control_mut(knot)));
        }
        if let Some((shortest, longest)) = time_step_bounds(window) {
            self.time_step = self.time_step.clamp(shortest, longest);
        }
    }

    /// Moves each control, and the time step, inside its bounds by what `room` gives for the equation and its side.
    pub fn push_inside(&mut self, layout: &Layout, room: impl Fn(usize, &Side) -> f64) {
        for (equation, side) in layout.numbered_sides().filter(|(_, side)| !side.is_equality()) {
            if let Some(value) = self.variable_mut(layout, side.row) {
                let room = room(equation, side).min(MOST_PUSH * side.width);
                if side.sign * (side.bound - *value) < room {
                    *value = side.bound - side.sign * room;
                }
            }
        }
    }

    /// Evaluates it, and says whether every model is finite there.
    pub fn is_finite(&mut self, program: Program<'_>, scratch: &mut Scratch) -> Result<bool> {
        match self.evaluate(program, scratch) {
            Err(Error::Diverged { .. }) => Ok(false),
            evaluated => evaluated.map(|()| true),
        }
    }

    /// The variable that a simple row is.
    fn variable_mut(&mut self, layout: &Layout, row: usize) -> Option<&mut f64> {
        match layout.rows[row].source {
            Source::Constraint(..) | Source::Slot => None,
            Source::Control(i) => Some(&mut self.path.control_mut(layout.rows[row].knot)[i]),
            Source::TimeStep => Some(&mut self.time_step),
        }
    }

    /// Fails with [`Error::Diverged`] where something is not finite.
    pub fn evaluate(&mut self, program: Program<'_>, scratch: &mut Scratch) -> Result<()> {
        let (layout, window) = (program.layout, &program.window_at(self.time_step));
        let dim = window.initial_state().len();
        self.clear_terms(layout);
        refill(&mut self.equations, layout.equations(), 0.0);
        self.next.resize(layout.horizon * dim, 0.0);
        let tape = layout.tape();
        tape.inspect(|tape| window.replay_steps(tape, &self.path, &mut self.next, scratch));
        window.prepare(&self.path, false, scratch);
        for knot in 0..=layout.horizon {
            let has_step = knot < layout.horizon;
            let first_left = self.evaluate_knot(program, window, knot, has_step && tape.is_none(), scratch);
            self.copy_variables(layout, knot, first_left);
            if has_step {
                let (next, gap) = (&self.next[knot * dim..][..dim], &mut self.equations[layout.gap(knot)]);
                window.difference(self.path.state(knot + 1), next, gap);
            }
            if scratch.has_failed() {
                return scratch.take_failure();
            }
            // A model that is not replayed may be slow, or may not bear what follows.
            if layout.is_curved[knot] || tape.is_none() {
                self.ensure_finite(program, knot)?;
            }
        }
        if ![&self.equations, &self.objectives, &self.rows].into_iter().all(|numbers| all_finite(numbers)) {
            (0..=layout.horizon).try_for_each(|knot| self.ensure_finite(program, knot))?;
        }
        self.compare_with_bounds(layout);
        Ok(())
    }

    /// Finds only the objectives, and the rows of the knots that are curved. They need not be finite.
    pub fn evaluate_terms(&mut self, program: Program<'_>, scratch: &mut Scratch) -> Result<()> {
        let window = &program.window_at(self.time_step);
        self.clear_terms(program.layout);
        window.prepare(&self.path, false, scratch);
        for knot in 0..=program.layout.horizon {
            let first_left = self.evaluate_knot(program, window, knot, false, scratch);
            if program.layout.is_curved[knot] {
                self.copy_variables(program.layout, knot, first_left);
            }
        }
        scratch.take_failure()
    }

    fn clear_terms(&mut self, layout: &Layout) {
        refill(&mut self.objectives, layout.horizon + 1, 0.0);
        self.slots.resize((layout.horizon + 1) * layout.pairs.slots, Slot::default());
        refill(&mut self.rows, layout.rows.len(), 0.0);
        self.cost = 0.0;
    }

    fn ensure_finite(&self, Program { layout, window, .. }: Program<'_>, knot: usize) -> Result<()> {
        let diverged = |what| Err(Error::Diverged { what, knot: window.first_knot() + knot });
        if knot < layout.horizon && !all_finite(&self.equations[layout.gap(knot)]) {
            return diverged("the next state");
        }
        if !(self.objectives[knot].is_finite() && all_finite(&self.rows[layout.rows_at(knot)])) {
            return diverged("the cost or a constraint");
        }
        Ok(())
    }

    pub fn compare_with_bounds(&mut self, layout: &Layout) {
        for (equation, side) in self.equations[layout.first_side()..].iter_mut().zip(&layout.sides) {
            *equation = side.sign * (self.rows[side.row] - side.bound);
        }
    }

    /// Finds its objective and its rows, and the next state if it `steps`. Returns the first row that it has left out.
    fn evaluate_knot(
        &mut self,
        program: Program<'_>,
        window: &Window<'_>,
        knot: usize,
        steps: bool,
        scratch: &mut Scratch,
    ) -> usize {
        let (layout, by) = (program.layout, program.multipliers);
        let (state, control) = (self.path.state(knot), self.path.control_at(knot));
        let mut row = layout.rows_at(knot).start;
        let mut other_terms = |at: &Knot<'_>, scratch: &mut Scratch| {
            if !layout.is_curved[knot] {
                return 0.0;
            }
            window.each_constraint(at, scratch, |rows, _| {
                self.rows[row..][..rows.values.len()].copy_from_slice(rows.values);
                row += rows.values.len();
            });
            let (slot_rows, slots) = layout.slots_at(knot);
            layout.pairs.fill(
                window,
                at,
                program.allowance,
                (&mut self.slots[slots], &mut self.rows[slot_rows]),
                scratch,
            );
            window.linear_term(at, by, scratch)
        };
        let (cost, linear_term) = if steps {
            let next = &mut self.next[knot * state.len()..][..state.len()];
            window.step_with(knot, state, control, next, scratch, other_terms)
        } else {
            (window.cost(knot, state, control, scratch), other_terms(&window.knot(knot, state, control), scratch))
        };
        self.cost += cost;
        self.objectives[knot] = cost + linear_term;
        row
    }

    /// Fills in a knot's rows from `first` on, which are variables.
    fn copy_variables(&mut self, layout: &Layout, knot: usize, first: usize) {
        let (state, control) = (self.path.state(knot), self.path.control_at(knot));
        let left = first..layout.slots_at(knot).0.start;
        for (value, row) in self.rows[left.clone()].iter_mut().zip(&layout.rows[left]) {
            *value = match (&row.source, row.gradient) {
                (Source::Control(i), _) => control[*i],
                (Source::Constraint(..), Gradient::Unit(variable)) => state[variable - layout.first_state],
                _ => self.time_step,
            };
        }
    }
}
