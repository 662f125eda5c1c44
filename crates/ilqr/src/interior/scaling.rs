//! The usual size of each variable, each equation and the cost. Every norm and every constant of the method is in these
//! units, so that a problem's own do not matter.

use ocp_core::Scratch;
use ocp_linalg::{Blocks, max_abs};

use super::derivatives::Derivatives;
use super::layout::{Layout, control_at, refill};
use super::point::{Point, Program};

/// The size of a variable of which nothing is known.
const UNKNOWN: f64 = 1.0;
/// A smaller size than this is what rounding has left of zero.
const ROUNDING: f64 = 1e-12;
/// The time step changes every knot at once, so its scale is only this share of it.
const TIME_SHARE: f64 = 0.3;
/// At an update, effort that has not been spent keeps this share of the cost's unit.
const FALLING: f64 = 0.2;
/// A cost of zero has this share of its curvature for a unit.
const SMALL_COST: f64 = 1e-8;
/// Iterates that are this large have run off after a cost with no least value.
const DIVERGED: f64 = 1e20;
/// A row's scale is at most this many times what the variables' scales change it by.
const FURTHEST: f64 = 1e3;
/// A scale no longer fits a variable that is this many times as large.
const OUTGROWN: f64 = 10.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Scales {
    /// For a knot's variables, the same at every knot.
    pub variables: Vec<f64>,
    pub equations: Vec<f64>,
    pub cost: f64,
    /// The longest step that each variable has been given, up to [`UNKNOWN`].
    longest_steps: Vec<f64>,
    sizes: Vec<f64>,
    groups: Vec<f64>,
    gradient: Blocks,
}

impl Scales {
    /// For a guess, whose controls say less than their bounds do.
    pub fn start(&mut self, program: Program<'_>, point: &Point, derivatives: &Derivatives, scratch: &mut Scratch) {
        let layout = program.layout;
        refill(&mut self.longest_steps, layout.variables(), 0.0);
        self.cost = f64::INFINITY;
        self.measure(program, point, scratch);
        for side in layout.sides.iter().filter(|side| side.width.is_finite()) {
            if let Some(control) = layout.variable_of(side.row).filter(|variable| *variable >= layout.first_control()) {
                self.sizes[control] = self.sizes[control].max(0.5 * side.width);
            }
        }
        self.adopt(program, point, derivatives, scratch);
    }

    /// For a guess that may be an optimum.
    pub fn restart(&mut self, program: Program<'_>, point: &Point, derivatives: &Derivatives, scratch: &mut Scratch) {
        refill(&mut self.longest_steps, program.layout.variables(), 0.0);
        self.cost = 0.0;
        self.update(program, point, derivatives, scratch);
    }

    pub fn update(&mut self, program: Program<'_>, point: &Point, derivatives: &Derivatives, scratch: &mut Scratch) {
        self.measure(program, point, scratch);
        self.adopt(program, point, derivatives, scratch);
    }

    pub fn has_diverged(&self) -> bool {
        max_abs(&self.variables) > DIVERGED
    }

    /// The most that a step moves any variable, in its scale.
    pub fn length(&self, step: &Blocks) -> f64 {
        let of_knot = |knot| step.vector(knot).iter().zip(&self.variables).map(|(change, scale)| change.abs() / scale);
        (0..step.count()).flat_map(of_knot).fold(0.0, f64::max)
    }

    /// Widens the scales that a step which the constraints demand would outgrow. False if there are none. A control with bounds
    /// keeps to them.
    pub fn make_room_for(
        &mut self,
        program: Program<'_>,
        point: &Point,
        derivatives: &Derivatives,
        step: &Blocks,
        scratch: &mut Scratch,
    ) -> bool {
        let (layout, mut is_outgrown) = (program.layout, false);
        self.sizes.clone_from(&self.variables);
        let needed = |j: usize| (0..step.count()).map(|knot| step.vector(knot)[j].abs()).fold(0.0, f64::max);
        let range = |control: usize| {
            program.window.control_bounds().map_or(f64::INFINITY, |all| all.upper()[control] - all.lower()[control])
        };
        if (0..layout.m).any(|control| needed(layout.first_control() + control) > OUTGROWN * range(control)) {
            return false;
        }
        for j in layout.first_state..layout.variables() {
            if needed(j) > OUTGROWN * self.variables[j] {
                (self.sizes[j], is_outgrown) = (needed(j), true);
            }
        }
        if is_outgrown {
            self.adopt(program, point, derivatives, scratch);
        }
        is_outgrown
    }

    /// Whether a point, or a step from it, shows some scale to be far too small.
    pub fn is_outgrown(&mut self, program: Program<'_>, point: &Point, step: &Blocks, scratch: &mut Scratch) -> bool {
        self.measure(program, point, scratch);
        let mut is_outgrown = false;
        for (j, scale) in self.variables.iter().enumerate().skip(program.layout.first_state) {
            let longest = (0..step.count()).map(|knot| step.vector(knot)[j].abs()).fold(0.0, f64::max).min(UNKNOWN);
            if longest > OUTGROWN * OUTGROWN * scale {
                self.longest_steps[j] = longest;
            }
            is_outgrown |= self.sizes[j].max(self.longest_steps[j]) > OUTGROWN * scale;
        }
        is_outgrown
    }

    /// The largest that each variable is along a point. A state's is its distance from the space's origin.
    fn measure(&mut self, program: Program<'_>, point: &Point, scratch: &mut Scratch) {
        let (layout, space) = (program.layout, program.window.problem().space());
        refill(&mut self.sizes, layout.variables(), 0.0);
        self.sizes[..layout.first_state].fill(TIME_SHARE * point.time_step);
        for knot in 0..=layout.horizon {
            scratch.with_buffer(layout.n, |tangent, _| {
                // A state's own numbers, seen as a direction, keep those of vectors and angles, and nothing of a rotation.
                space.project(point.path.state(knot), point.path.state(knot), tangent);
                let numbers = tangent.iter().chain(control_at(&point.path, knot));
                for (size, number) in self.sizes[layout.first_state..].iter_mut().zip(numbers) {
                    *size = size.max(number.abs());
                }
            });
        }
    }

    fn adopt(&mut self, program: Program<'_>, point: &Point, derivatives: &Derivatives, scratch: &mut Scratch) {
        let layout = program.layout;
        self.variables.clear();
        self.variables.extend(self.sizes.iter().zip(&self.longest_steps).map(|(size, step)| size.max(*step)));
        for (control, scale) in self.variables[layout.first_control()..].iter_mut().enumerate() {
            let range = program.window.control_bounds().map(|bounds| bounds.upper()[control] - bounds.lower()[control]);
            *scale = scale.max(range.filter(|range| *range > 0.0).map_or(UNKNOWN, |range| UNKNOWN.min(0.5 * range)));
        }
        self.widen_states(layout, point, derivatives, scratch);
        self.scale_equations(layout, point, derivatives);
        self.cost = self.cost_unit(layout, point, derivatives);
    }

    /// A state that is small may only be at rest. It gets what the other variables could change it by, up to [`UNKNOWN`].
    fn widen_states(&mut self, layout: &Layout, point: &Point, derivatives: &Derivatives, scratch: &mut Scratch) {
        let (first, variables) = (layout.first_state, layout.variables());
        scratch.with_buffer(layout.n * variables, |effects, _| {
            for knot in 0..layout.horizon {
                for (i, of_state) in effects.chunks_exact_mut(variables).enumerate() {
                    for j in (0..variables).filter(|j| *j != first + i) {
                        of_state[j] += derivatives.dynamics(layout, knot, i, j).abs();
                    }
                    let scale = &mut self.variables[first + i];
                    *scale = scale.max(point.equations[knot * layout.n + i].abs().min(UNKNOWN));
                }
            }
            for _ in 0..layout.n {
                for (i, of_state) in effects.chunks_exact(variables).enumerate() {
                    let reach = of_state.iter().zip(&self.variables).map(|(a, b)| a * b).fold(0.0, f64::max);
                    self.variables[first + i] = self.variables[first + i].max(reach.min(UNKNOWN));
                }
            }
        });
        self.variables[first..][..layout.n]
            .iter_mut()
            .filter(|scale| **scale < ROUNDING)
            .for_each(|scale| *scale = UNKNOWN);
    }

    /// A gap is in its state's scale. A row is in the most that one variable's scale changes it by, or in its distance from its
    /// bound if that is more.
    fn scale_equations(&mut self, layout: &Layout, point: &Point, derivatives: &Derivatives) {
        refill(&mut self.groups, layout.groups, 0.0);
        for (number, row) in layout.rows.iter().enumerate() {
            let (first, gradient) = derivatives.row(number);
            let changes = gradient.iter().zip(&self.variables[first..]).map(|(slope, scale)| slope.abs() * scale);
            self.groups[row.group] = changes.fold(self.groups[row.group], f64::max);
        }
        self.equations.clear();
        for _ in 0..layout.horizon {
            self.equations.extend_from_slice(&self.variables[layout.first_state..][..layout.n]);
        }
        for (equation, side) in layout.numbered_sides() {
            let reach = self.groups[layout.rows[side.row].group];
            let mut scale = reach.max(point.equations[equation].abs());
            // A steep row that is broken by so much shows the variables' scales to be wrong, and must stay in their sight.
            let is_broken = side.is_equality() || point.equations[equation] > 0.0;
            if is_broken && max_abs(derivatives.row(side.row).1) >= 1.0 {
                scale = scale.min(FURTHEST * reach);
            }
            self.equations.push(if scale < ROUNDING * ROUNDING { UNKNOWN } else { scale });
        }
    }

    /// The most that the cost changes by when one variable moves by its scale at every knot. Multipliers go with that, and the
    /// slopes for controls with its share of one knot, so the unit lies halfway between the two.
    ///
    /// A stiff term that is met would make it far more than the plan costs, and every tolerance too loose. So curvature counts for
    /// no more than the cost itself. Only the controls' counts in full for a rough guess, which may not have spent any yet.
    fn cost_unit(&mut self, layout: &Layout, point: &Point, derivatives: &Derivatives) -> f64 {
        derivatives.objective_gradient(layout, &mut self.gradient);
        let (mut by_slope, mut by_curvature, mut by_effort) = (0f64, 0f64, 0f64);
        for (j, scale) in self.variables.iter().enumerate() {
            let knots =
                (0..=layout.horizon).filter(|knot| j < layout.first_state || layout.movable(*knot).contains(&j));
            let curvature =
                |knot| j.checked_sub(layout.first_state).map_or(0.0, |j| derivatives.model.hessian(knot)[(j, j)].abs());
            by_slope = by_slope.max(scale * knots.clone().map(|knot| self.gradient.vector(knot)[j].abs()).sum::<f64>());
            let change = 0.5 * scale * scale * knots.map(curvature).sum::<f64>();
            by_curvature = by_curvature.max(change);
            by_effort = by_effort.max(if j < layout.first_control() { 0.0 } else { change });
        }
        let root = (layout.horizon as f64).sqrt();
        let cost: f64 = point.objectives.iter().map(|objective| objective.abs()).sum();
        let most = cost.max(by_effort.min(FALLING * root * self.cost)).max(SMALL_COST * by_curvature);
        let whole = by_slope + by_curvature.min(most);
        (if whole.is_normal() { whole } else { UNKNOWN }) / root
    }

    /// Whether the cost's unit is far too large for a point.
    pub fn has_shrunk(&mut self, layout: &Layout, point: &Point, derivatives: &Derivatives) -> bool {
        OUTGROWN * self.cost_unit(layout, point, derivatives) < self.cost
    }
}
