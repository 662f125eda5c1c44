//! A problem's models, called one at a time.

use crate::validate::{ensure_len, ensure_state, ensure_vector};
use crate::{Knot, LqModel, Obstacles, Problem, Result, Scratch, Trajectory};

impl Problem {
    /// The state after one step from a knot, which [may be past the end](Self::acting_knot). It checks its input
    /// and allocates; [`Window::step`](crate::Window::step) does neither.
    pub fn step(&self, knot: usize, state: &[f64], control: &[f64]) -> Result<Vec<f64>> {
        self.ensure_has_a_step()?;
        ensure_state("the state", state, self.space())?;
        ensure_vector("the control", control, self.control_dim())?;
        let (mut next, mut scratch) = (state.to_vec(), Scratch::new());
        self.window().step(self.acting_knot(knot), state, control, &mut next, &mut scratch);
        scratch.take_failure()?;
        ensure_vector("the next state", &next, state.len())?;
        Ok(next)
    }

    /// The cost of a trajectory, whether or not it obeys the dynamics.
    pub fn cost(&self, trajectory: &Trajectory) -> Result<f64> {
        self.ensure_has_a_step()?;
        ensure_len("the trajectory's horizon", trajectory.horizon(), self.horizon())?;
        ensure_len("the trajectory's state", trajectory.dims().0, self.space().dim())?;
        ensure_len("the trajectory's control", trajectory.dims().1, self.control_dim())?;
        let (window, mut scratch) = (self.window(), Scratch::new());
        window.prepare(trajectory, false, &mut scratch);
        let mut total = 0.0;
        for knot in 0..=self.horizon() {
            let at = window.knot_of(trajectory, knot);
            total += window.cost(knot, at.state, at.control, &mut scratch);
            scratch.take_failure()?;
            if !total.is_finite() {
                return Err(crate::Error::Diverged { what: "the cost", knot });
            }
        }
        Ok(total)
    }

    fn ensure_has_a_step(&self) -> Result<()> {
        if self.free_duration().is_none() {
            return Ok(());
        }
        let remedy = "take that of a plan, with `fixed_for(plan)`; in C, call `pilqr_plan_step`";
        Err(crate::Error::invalid("a problem of free duration has no time step of its own", remedy))
    }

    /// Evaluates every term in its most demanding case, so that `scratch` will not allocate later.
    pub fn warm_up(&self, scratch: &mut Scratch) {
        let (state, control) = (&self.initial_state, self.rest_control(&self.initial_state));
        let window = self.window();
        for avoidance in self.avoidances() {
            avoidance.body.warm_up(&window.knot(0, state, &control), scratch);
            let rows = avoidance.rows.as_ref().map_or(0, |rows| rows.len());
            scratch.with_buffer(rows, |_, scratch| avoidance.body.warm_up(&window.knot(0, state, &control), scratch));
        }
        // A ball around everything makes every collision term active.
        let mut crowded = Obstacles::with_capacity(self.obstacles.capacity());
        crowded.add(crate::Obstacle::sphere([0.0; 3], 1e9)).ok();
        let mut model = LqModel::default();
        model.reshape(1, self.space().tangent_dim(), self.control_dim(), false);
        let mut outputs = model.clone();
        outputs.reshape_outputs(self.definition.output_dim);
        let outputs = &outputs.expansion_and_outputs(0).1;
        let (stages, parameters) = (&self.definition.stages, &self.parameters);
        for index in self.first_knots_of_stages() {
            let at =
                Knot { index, obstacles: &crowded, parameters, outputs, ..Knot::new(self.space(), state, &control) };
            for term in &stages[index].costs {
                term.cost.value(&at, scratch);
                term.cost.expand(&at, &mut model.expansion(0), scratch);
            }
            for (_, residual) in &stages[index].linear_terms {
                scratch.with_buffer(residual.dim(), |value, scratch| residual.evaluate(&at, value, scratch));
                crate::traits::with_jacobian(&**residual, &at, scratch, |_| ());
            }
            for (_, constraint) in &stages[index].constraints {
                scratch.with_buffer(constraint.row_names.len(), |value, scratch| {
                    constraint.residual.evaluate(&at, value, scratch);
                    crate::traits::with_jacobian(&*constraint.residual, &at, scratch, |_| ());
                });
            }
        }
        // No real state was involved, so a failure here means nothing.
        scratch.take_failure().ok();
        scratch.reserve_report();
        scratch.level_buffers(2 * (state.len() + control.len()));
    }
}
