//! The derivatives of a window's models about a trajectory.

use crate::{Expansion, Knot, Knots, LqModel, Outputs, Scratch, Trajectory, Window};

impl Window<'_> {
    /// Writes the linear-quadratic model of the dynamics, the costs and the control bounds about a trajectory, with no gaps.
    ///
    /// `add` gets each knot in turn, with its outputs and their derivative, and the model of its cost. That is where a solver reads
    /// the [constraints](Self::each_constraint), and adds its own terms for them.
    pub fn linearize_with(
        &self,
        trajectory: &Trajectory,
        model: &mut LqModel,
        scratch: &mut Scratch,
        add: &mut dyn FnMut(&Knot<'_>, &mut Expansion<'_>, &mut Scratch),
    ) {
        self.linearize_steps(trajectory, model, scratch);
        self.expand_knots(trajectory, 0..=self.horizon(), model, scratch, add);
        if let Some(bounds) = self.control_bounds() {
            model.bound_controls(bounds, trajectory);
        }
    }

    /// The first part of [`linearize_with`](Self::linearize_with): the model's sizes, its dynamics and their outputs.
    #[doc(hidden)]
    pub fn linearize_steps(&self, trajectory: &Trajectory, model: &mut LqModel, scratch: &mut Scratch) {
        let (problem, first) = (self.problem(), self.knot_of(trajectory, 0));
        let knots = Knots { first: &first, numbering: &self.numbering, trajectory };
        let (dynamics, has_outputs) = (problem.dynamics(), self.output_dim > 0);
        let linear = dynamics.is_linear() && !has_outputs;
        model.reshape(self.horizon(), problem.space().tangent_dim(), problem.control_dim(), linear);
        if has_outputs {
            model.reshape_outputs(self.output_dim);
        }
        if linear {
            dynamics.linearize(&knots.get(0), model.shared_dynamics_mut(), scratch);
        } else {
            dynamics.linearize_all(knots, model, scratch);
        }
        model.mechanics = problem.definition.mechanics.clone().map(|mechanics| (mechanics, self.numbering.time_step));
    }

    /// The second part, at some positions. The model must have its sizes, and any outputs.
    #[doc(hidden)]
    #[inline]
    pub fn expand_knots(
        &self,
        trajectory: &Trajectory,
        positions: impl Iterator<Item = usize>,
        model: &mut LqModel,
        scratch: &mut Scratch,
        add: &mut dyn FnMut(&Knot<'_>, &mut Expansion<'_>, &mut Scratch),
    ) {
        self.prepare(trajectory, true, scratch);
        let n = model.tangent_dim();
        for k in positions {
            let (mut sum, outputs) = if self.output_dim > 0 && k < self.horizon() {
                model.expansion_and_outputs(k)
            } else {
                (model.expansion(k), Outputs::NONE)
            };
            let at = Knot { outputs: &outputs, ..self.knot_of(trajectory, k) };
            if !self.diagonal_at(k, at.control).is_some_and(|costs| costs.expand(at.state, at.control, &mut sum)) {
                self.each_cost(k, &at, scratch, |cost, at, scratch| {
                    cost.expand(at, &mut sum.first(n + at.control.len()), scratch);
                });
            }
            add(&at, &mut sum, scratch);
        }
    }

    /// Whether a knot's costs are quadratic, and its constraints, but for any clearance, bound the state's own numbers.
    #[doc(hidden)]
    pub fn is_quadratic(&self, at: &Knot<'_>) -> bool {
        let stage = &self.problem().definition.stages[self.as_own_terms_see(at.position, at).index];
        let mut are_quadratic = true;
        self.each_cost_at(at.position, at, |cost, _| are_quadratic &= cost.is_quadratic());
        are_quadratic
            && at.space.is_flat()
            && self.bend.is_none()
            && stage.linear_terms.is_empty()
            && stage.constraints.iter().all(|(_, constraint)| constraint.is_on_coordinates())
    }
}
