//! The problem as a nonlinear program: its variables, and its constraints as equations.
//!
//! A knot's variables are the time step if that is free, the state's tangent, and the control. The equations are the gaps
//! of all steps, and then one for each *side* of a row: `sign · (value - bound) + slack = 0`. The equalities come last, and have no slack.

use std::ops::Range;
use std::sync::Arc;

use ocp_core::{LqModel, Multipliers, Scratch, Tape, Trajectory, Window};

use super::pairs::Pairs;

/// An inequality gives way by up to this share of its scale, so that a problem with no interior has one.
pub(super) const RELAXATION: f64 = 1e-8;

#[derive(Clone, Debug)]
pub(super) enum Source {
    /// With its place among the knot's multipliers, and its name.
    Constraint(usize, Arc<str>),
    Control(usize),
    TimeStep,
    /// A slot for a pair of a clearance.
    Slot,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Gradient {
    /// The row is this variable.
    Unit(usize),
    /// With its place among the rows that are not.
    Stored(usize),
}

/// A number that has bounds, at one knot.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub knot: usize,
    pub source: Source,
    pub gradient: Gradient,
    /// The same at every knot of a constraint's row.
    pub group: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    pub row: usize,
    /// Those of the row.
    pub knot: usize,
    pub gradient: Gradient,
    /// 1 for an upper bound or an equality, and -1 for a lower bound.
    pub sign: f64,
    pub bound: f64,
    /// The distance to the other side, which is zero for an equality.
    pub width: f64,
    /// Whether it bounds a variable, and so holds at every iterate.
    pub is_simple: bool,
}

impl Side {
    pub fn is_equality(&self) -> bool {
        self.width == 0.0
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    pub horizon: usize,
    /// Where the state starts among a knot's variables: 1 after a free time step, or else 0.
    pub first_state: usize,
    pub n: usize,
    pub m: usize,
    pub rows: Vec<Row>,
    pub sides: Vec<Side>,
    inequalities: usize,
    /// The rows whose gradients are stored.
    pub stored_rows: Vec<usize>,
    /// For each equation: 0 for a bound on a variable, which holds at every iterate, and 1 for any other.
    pub may_give: Vec<f64>,
    /// For each knot, whether its terms have more curvature than its costs' own Hessian.
    pub is_curved: Vec<bool>,
    pub has_linear_steps: bool,
    /// Whether the tape is that of the dynamics.
    is_taped: bool,
    tape: Tape,
    pub groups: usize,
    pub pairs: Pairs,
    /// For each knot, and one more.
    first_rows: Vec<usize>,
}

impl Layout {
    /// `allowance` widens the bounds that the start cannot keep.
    pub fn read(
        &mut self,
        window: &Window<'_>,
        path: &Trajectory,
        allowance: Option<&Multipliers>,
        scratch: &mut Scratch,
    ) {
        let problem = window.problem();
        let time_steps = time_step_bounds(window);
        (self.horizon, self.first_state) = (window.horizon(), usize::from(time_steps.is_some()));
        (self.n, self.m) = (problem.space().tangent_dim(), problem.control_dim());
        self.groups = problem.constraint_rows() + self.m + 2;
        self.pairs = Pairs::for_guess(window, path, scratch);
        self.rows.clear();
        self.sides.clear();
        self.stored_rows.clear();
        self.first_rows.clear();
        self.is_curved.clear();
        self.has_linear_steps = problem.dynamics().is_linear() && problem.dynamics().output_dim() == 0;
        self.is_taped = window.record_steps(path, self.first_state == 1, &mut self.tape);
        window.prepare(path, false, scratch);
        for knot in 0..=self.horizon {
            let at = window.knot_of(path, knot);
            self.first_rows.push(self.rows.len());
            self.is_curved.push(self.pairs.slots > 0 || !window.is_quadratic(&at));
            window.each_constraint(&at, scratch, |rows, _| {
                for (i, group) in rows.rows().enumerate() {
                    let allowed = allowance.map_or(0.0, |allowance| allowance.at(knot)[group]);
                    let lower = rows.bounds().lower()[i] + allowed.min(0.0);
                    let upper = rows.bounds().upper()[i] + allowed.max(0.0);
                    let variable = rows.variables().map(|variables| self.first_state + variables[i]);
                    self.add(Source::Constraint(group, rows.name(i).clone()), variable, group, [lower, upper]);
                }
            });
            if let Some(bounds) = window.control_bounds() {
                for i in 0..at.control.len() {
                    let (variable, group) = (self.first_control() + i, problem.constraint_rows() + i);
                    self.add(Source::Control(i), Some(variable), group, [bounds.lower()[i], bounds.upper()[i]]);
                }
            }
            // With a barrier at every step, the duration keeps to the central path as firmly as a control does.
            if let Some((shortest, longest)) = time_steps.filter(|_| knot < self.horizon) {
                self.add(Source::TimeStep, Some(0), self.groups - 1, [shortest, longest]);
            }
            for _ in 0..self.pairs.slots {
                self.add(Source::Slot, None, self.groups - 2, [0.0, f64::INFINITY]);
            }
        }
        self.first_rows.push(self.rows.len());
        self.sides.sort_unstable_by_key(|side| (side.is_equality(), side.row, side.sign > 0.0));
        self.inequalities = self.sides.partition_point(|side| !side.is_equality());
        refill(&mut self.may_give, self.horizon * self.n, 1.0);
        self.may_give.extend(self.sides.iter().map(|side| f64::from(!side.is_simple)));
    }

    /// Adds a row to the last knot so far. It may be one of that knot's variables.
    fn add(&mut self, source: Source, variable: Option<usize>, group: usize, [lower, upper]: [f64; 2]) {
        let (row, knot, width) = (self.rows.len(), self.first_rows.len() - 1, upper - lower);
        let is_simple = matches!(source, Source::Control(_) | Source::TimeStep);
        let gradient = variable.map_or(Gradient::Stored(self.stored_rows.len()), Gradient::Unit);
        if variable.is_none() {
            self.stored_rows.push(row);
        }
        self.rows.push(Row { knot, source, gradient, group });
        if lower.is_finite() && width > 0.0 {
            self.sides.push(Side { row, knot, gradient, sign: -1.0, bound: lower, width, is_simple });
        }
        if upper.is_finite() {
            self.sides.push(Side { row, knot, gradient, sign: 1.0, bound: upper, width, is_simple });
        }
    }

    /// Gives a model of the state and the control its sizes, if it lacks them.
    pub fn fit(&self, model: &mut LqModel) {
        if (model.horizon(), model.tangent_dim(), model.control_dim()) != (self.horizon, self.n, self.m) {
            *model = LqModel::zeros(self.horizon, self.n, self.m);
        }
    }

    /// That of generic dynamics, which gives their steps and both their derivatives.
    pub fn tape(&self) -> Option<&Tape> {
        self.is_taped.then_some(&self.tape)
    }

    pub fn is_free(&self) -> bool {
        self.first_state == 1
    }

    pub fn first_control(&self) -> usize {
        self.first_state + self.n
    }

    /// The number of variables at a knot with a control.
    pub fn variables(&self) -> usize {
        self.first_control() + self.m
    }

    pub fn variables_at(&self, knot: usize) -> usize {
        if knot < self.horizon { self.variables() } else { self.first_control() }
    }

    /// The variables of a knot that a step can change, but for the time step. The first state is given.
    pub fn movable(&self, knot: usize) -> Range<usize> {
        (if knot == 0 { self.first_control() } else { self.first_state })..self.variables_at(knot)
    }

    pub fn rows_at(&self, knot: usize) -> Range<usize> {
        self.first_rows[knot]..self.first_rows[knot + 1]
    }

    /// A knot's slots: their rows, which are its last, and their places among a point's slots.
    pub fn slots_at(&self, knot: usize) -> (Range<usize>, Range<usize>) {
        let (end, count) = (self.first_rows[knot + 1], self.pairs.slots);
        (end - count..end, knot * count..(knot + 1) * count)
    }

    /// The place of an equation's slot among a point's, if it is that of a slot.
    pub fn slot_of(&self, equation: usize) -> Option<usize> {
        let row = self.sides[equation.checked_sub(self.first_side())?].row;
        let (rows, places) = self.slots_at(self.rows[row].knot);
        rows.contains(&row).then(|| places.start + row - rows.start)
    }

    /// The equations of a step's gap.
    pub fn gap(&self, knot: usize) -> Range<usize> {
        knot * self.n..(knot + 1) * self.n
    }

    /// The equation of the first side, which is also the number of those of gaps.
    pub fn first_side(&self) -> usize {
        self.horizon * self.n
    }

    pub fn equations(&self) -> usize {
        self.first_side() + self.sides.len()
    }

    /// Each with its equation.
    pub fn numbered_sides(&self) -> impl Iterator<Item = (usize, &Side)> {
        (self.first_side()..).zip(&self.sides)
    }

    /// The equations that have a slack.
    pub fn inequalities(&self) -> Range<usize> {
        self.first_side()..self.first_side() + self.inequalities
    }

    /// Those of the other sides.
    pub fn equalities(&self) -> Range<usize> {
        self.inequalities().end..self.equations()
    }

    /// Whether an equation is that of a bound on a variable.
    pub fn is_simple(&self, equation: usize) -> bool {
        self.may_give[equation] == 0.0
    }
}

/// The shortest and the longest step of a free duration.
pub(super) fn time_step_bounds(window: &Window<'_>) -> Option<(f64, f64)> {
    let steps = window.problem().horizon() as f64;
    window.problem().free_duration().map(|(shortest, longest)| (shortest / steps, longest / steps))
}

/// Makes it so many copies of a number, in the memory that it has.
pub(super) fn refill(numbers: &mut Vec<f64>, len: usize, number: f64) {
    numbers.clear();
    numbers.resize(len, number);
}

/// Lets a list grow to this length with no allocation.
pub(super) fn make_room<T>(list: &mut Vec<T>, length: usize) {
    list.reserve(length.saturating_sub(list.len()));
}
