//! The usual size of each variable, each equation and the cost. Every norm and every constant of the method is in these
//! units, so that a problem's own do not matter.

use ocp_core::Scratch;
use ocp_linalg::{Blocks, LINE, larger, max_abs, padded};

use super::derivatives::Derivatives;
use super::layout::{Gradient, Layout, refill};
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
}

impl Scales {
    /// For a guess, whose controls say less than their bounds do.
    pub fn start(&mut self, program: Program<'_>, point: &Point, derivatives: &Derivatives, scratch: &mut Scratch) {
        let layout = program.layout;
        refill(&mut self.longest_steps, layout.variables(), 0.0);
        self.cost = f64::INFINITY;
        self.measure(program, point, scratch);
        for side in layout.sides.iter().filter(|side| side.width.is_finite()) {
            if let Gradient::Unit(control) = side.gradient
                && control >= layout.first_control()
            {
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
        longest_changes(step).zip(&self.variables).map(|(change, scale)| change / scale).fold(0.0, f64::max)
    }

    /// Widens the scales that a step which the constraints demand would outgrow. False if there are none. The step knows no
    /// bounds on the controls, so it counts only as far as they can reach.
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
        scratch.with_buffer(2 * layout.variables(), |buffer, scratch| {
            let (needed, reach) = buffer.split_at_mut(layout.variables());
            needed.iter_mut().zip(longest_changes(step)).for_each(|(needed, change)| *needed = change);
            reach.copy_from_slice(&self.variables);
            for (control, variable) in (layout.first_control()..layout.variables()).enumerate() {
                let half_range = range(program, control).map_or(f64::INFINITY, |range| 0.5 * range);
                reach[variable] = reach[variable].max(needed[variable].min(half_range));
            }
            spread(layout, derivatives, reach, |state| needed[state], scratch);
            for j in layout.first_state..layout.variables() {
                if reach[j] > OUTGROWN * self.variables[j] {
                    (self.sizes[j], is_outgrown) = (reach[j], true);
                }
            }
        });
        if is_outgrown {
            self.adopt(program, point, derivatives, scratch);
        }
        is_outgrown
    }

    /// Whether a point, or a step from it, shows some scale to be far too small.
    pub fn is_outgrown(&mut self, program: Program<'_>, point: &Point, step: &Blocks, scratch: &mut Scratch) -> bool {
        self.measure(program, point, scratch);
        let mut is_outgrown = false;
        let scales = self.variables.iter().zip(longest_changes(step));
        for (j, (scale, longest)) in scales.enumerate().skip(program.layout.first_state) {
            let longest = longest.min(UNKNOWN);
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
        let (of_states, of_controls) = self.sizes[layout.first_state..].split_at_mut(layout.n);
        let widen = |sizes: &mut [f64], numbers: &[f64]| {
            sizes.iter_mut().zip(numbers).for_each(|(size, number)| *size = larger(*size, number.abs()));
        };
        point.path.controls().for_each(|control| widen(of_controls, control));
        if space.is_flat() {
            return point.path.states().for_each(|state| widen(of_states, state));
        }
        scratch.with_buffer(layout.n, |tangent, _| {
            for state in point.path.states() {
                // A state's own numbers, seen as a direction, keep those of vectors and angles, and nothing of a rotation.
                space.project(state, state, tangent);
                widen(of_states, tangent);
            }
        });
    }

    fn adopt(&mut self, program: Program<'_>, point: &Point, derivatives: &Derivatives, scratch: &mut Scratch) {
        let layout = program.layout;
        self.variables.clear();
        self.variables.extend(self.sizes.iter().zip(&self.longest_steps).map(|(size, step)| size.max(*step)));
        for (control, scale) in self.variables[layout.first_control()..].iter_mut().enumerate() {
            let range = range(program, control).filter(|range| *range > 0.0);
            *scale = scale.max(range.map_or(UNKNOWN, |range| UNKNOWN.min(0.5 * range)));
        }
        self.widen_states(layout, point, derivatives, scratch);
        self.scale_equations(layout, point, derivatives);
        self.cost = self.cost_unit(layout, point, derivatives);
    }

    /// A state that is small may only be at rest. It gets what the other variables could change it by, up to [`UNKNOWN`].
    fn widen_states(&mut self, layout: &Layout, point: &Point, derivatives: &Derivatives, scratch: &mut Scratch) {
        let first = layout.first_state;
        for gaps in point.equations[..layout.first_side()].chunks_exact(layout.n) {
            for (scale, gap) in self.variables[first..].iter_mut().zip(gaps) {
                *scale = larger(*scale, gap.abs().min(UNKNOWN));
            }
        }
        spread(layout, derivatives, &mut self.variables, |_| UNKNOWN, scratch);
        self.variables[first..][..layout.n]
            .iter_mut()
            .filter(|scale| **scale < ROUNDING)
            .for_each(|scale| *scale = UNKNOWN);
    }

    /// A gap is in its state's scale. A row is in the most that one variable's scale changes it by, or in its distance from its
    /// bound if that is more.
    fn scale_equations(&mut self, layout: &Layout, point: &Point, derivatives: &Derivatives) {
        refill(&mut self.groups, layout.groups, 0.0);
        for row in &layout.rows {
            let (first, gradient) = derivatives.row(row.gradient);
            let changes = gradient.iter().zip(&self.variables[first..]).map(|(slope, scale)| slope.abs() * scale);
            self.groups[row.group] = changes.fold(self.groups[row.group], larger);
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
            if is_broken && max_abs(derivatives.row(side.gradient).1) >= 1.0 {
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
    fn cost_unit(&self, layout: &Layout, point: &Point, derivatives: &Derivatives) -> f64 {
        let (mut by_slope, mut by_curvature, mut by_effort) = (0f64, 0f64, 0f64);
        for (j, scale) in self.variables.iter().enumerate() {
            by_slope = by_slope.max(scale * derivatives.whole_slopes[j]);
            let change = 0.5 * scale * scale * derivatives.whole_curvatures[j];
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
    pub fn has_shrunk(&self, layout: &Layout, point: &Point, derivatives: &Derivatives) -> bool {
        OUTGROWN * self.cost_unit(layout, point, derivatives) < self.cost
    }
}

/// The width between a control's bounds.
fn range(program: Program<'_>, control: usize) -> Option<f64> {
    program.window.control_bounds().map(|bounds| bounds.upper()[control] - bounds.lower()[control])
}

/// Raises each state's size to what another variable of its own size could change it by, up to the `most` for its variable.
fn spread(
    layout: &Layout,
    derivatives: &Derivatives,
    sizes: &mut [f64],
    most: impl Fn(usize) -> f64,
    scratch: &mut Scratch,
) {
    let (first, stride) = (layout.first_state, padded(layout.variables()));
    scratch.with_buffer(layout.n * stride, |effects, _| {
        for knot in 0..layout.horizon {
            let slopes = &derivatives.steps.jacobians.raw(knot)[first * stride..];
            effects.iter_mut().zip(slopes).for_each(|(effect, slope)| *effect += slope.abs());
        }
        (0..layout.n).for_each(|i| effects[i * stride + first + i] = 0.0);
        for _ in 0..layout.n {
            for (state, of_state) in (first..).zip(effects.chunks_exact(stride)) {
                let reach = of_state.iter().zip(&*sizes).map(|(effect, size)| effect * size).fold(0.0, f64::max);
                sizes[state] = sizes[state].max(reach.min(most(state)));
            }
        }
    });
}

/// The largest size of each entry among some padded vectors.
pub(super) fn largest_entries(vectors: &[f64], stride: usize) -> impl Iterator<Item = f64> {
    (0..stride / LINE).flat_map(move |line| {
        let lines = vectors.as_chunks::<LINE>().0.iter().skip(line).step_by(stride / LINE);
        lines.fold([0.0; LINE], |most, line| std::array::from_fn(|lane| larger(most[lane], line[lane].abs())))
    })
}

/// The most that a step changes each variable by.
fn longest_changes(step: &Blocks) -> impl Iterator<Item = f64> {
    largest_entries(step.all(), padded(step.shape().0))
}
