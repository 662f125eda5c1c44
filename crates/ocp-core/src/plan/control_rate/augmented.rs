//! A problem's models, for a state that ends with the last control. Each hides that part from the model inside it.

use std::sync::Arc;

use faer::MatMut;
use ocp_linalg::padded;

use crate::traits::Stepper;
use crate::{
    Body, Constraint, Cost, Dynamics, Expansion, Knot, Mechanics, Placement, Problem, Residual, Result, Scratch,
    Skeleton, StateSpace, System,
};

/// The robot as the models know it.
pub(super) struct Original {
    pub dynamics: Arc<dyn Dynamics>,
    space: Arc<dyn StateSpace>,
    dim: usize,
    tangent_dim: usize,
    control_dim: usize,
    covers_steps: bool,
}

impl Original {
    pub fn of(problem: &Problem) -> Self {
        Self {
            dynamics: problem.definition.dynamics.clone(),
            space: problem.shared_space(),
            dim: problem.space().dim(),
            tangent_dim: problem.space().tangent_dim(),
            control_dim: problem.control_dim(),
            covers_steps: problem.covers_steps,
        }
    }

    pub fn constraint(self: &Arc<Self>, constraint: &Constraint) -> Constraint {
        let mut augmented = constraint.clone();
        augmented.residual = Arc::new(Augmented::new(augmented.residual, self));
        if let Some(clearance) = &mut augmented.clearance {
            let mut body = Body::clone(&clearance.body);
            body.skeleton = body.skeleton.take().map(|skeleton| Arc::new(Augmented::new(skeleton, self)) as _);
            body.centres.iter_mut().for_each(|centre| *centre = Arc::new(Augmented::new(centre.clone(), self)));
            clearance.body = Arc::new(body);
        }
        augmented
    }

    pub fn without_steps<'a>(&'a self, at: &Knot<'a>) -> Knot<'a> {
        Knot { state: &at.state[..self.dim], space: &*self.space, stepper: None, ..*at }
    }

    /// Lends `work` the knot as a model knows it.
    fn with_knot<R>(&self, at: &Knot<'_>, work: impl FnOnce(&Knot<'_>) -> R) -> R {
        let steps = at.stepper.map(|outer| Steps { original: self, outer });
        work(&Knot { stepper: steps.as_ref().map(|steps| steps as _), ..self.without_steps(at) })
    }

    fn with_knots(
        &self,
        knots: &mut dyn Iterator<Item = Knot<'_>>,
        work: impl FnOnce(&mut dyn Iterator<Item = Knot<'_>>),
    ) {
        work(&mut knots.map(|at| self.without_steps(&at)));
    }

    /// Where one of a model's variables is among the augmented ones.
    fn place_of(&self, variable: usize) -> usize {
        if variable < self.tangent_dim { variable } else { variable + self.control_dim }
    }

    /// Has a model write its derivative, and moves the columns to their places.
    fn linearize(
        &self,
        at: &Knot<'_>,
        mut jacobian: MatMut<'_, f64>,
        scratch: &mut Scratch,
        write: impl FnOnce(&Knot<'_>, MatMut<'_, f64>, &mut Scratch),
    ) {
        let variables = self.tangent_dim + at.control.len();
        self.with_knot(at, |at| write(at, jacobian.as_mut().subcols_mut(0, variables), scratch));
        for column in (self.tangent_dim..variables).rev() {
            for row in 0..jacobian.nrows() {
                jacobian[(row, self.place_of(column))] = std::mem::take(&mut jacobian[(row, column)]);
            }
        }
    }
}

/// For a cost that covers the motion between knots.
struct Steps<'a> {
    original: &'a Original,
    outer: &'a dyn Stepper,
}

impl Stepper for Steps<'_> {
    fn time_step(&self) -> f64 {
        self.outer.time_step()
    }

    fn is_cubic(&self) -> bool {
        false
    }

    fn longest_horizon(&self) -> usize {
        self.outer.longest_horizon()
    }

    fn step_from(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        self.original.dynamics.step(at, next, scratch);
    }

    fn linearize_step(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.original.dynamics.linearize(at, jacobian, scratch);
    }

    fn swept_step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) -> f64 {
        if !self.original.covers_steps {
            next.copy_from_slice(at.state);
            return 0.0;
        }
        self.step_from(at, next, scratch);
        self.time_step()
    }
}

/// With no model, it is the robot and its state space.
pub(super) struct Augmented<T> {
    model: T,
    original: Arc<Original>,
}

impl<T> Augmented<T> {
    pub fn new(model: T, original: &Arc<Original>) -> Self {
        Self { model, original: original.clone() }
    }
}

impl StateSpace for Augmented<()> {
    fn dim(&self) -> usize {
        self.original.dim + self.original.control_dim
    }

    fn tangent_dim(&self) -> usize {
        self.original.tangent_dim + self.original.control_dim
    }

    fn neutral(&self) -> Vec<f64> {
        [self.original.space.neutral(), vec![0.0; self.original.control_dim]].concat()
    }

    fn contains(&self, state: &[f64]) -> bool {
        self.original.space.contains(&state[..self.original.dim])
    }

    fn difference(&self, from: &[f64], to: &[f64], step: &mut [f64]) {
        let Original { ref space, dim, tangent_dim, control_dim, .. } = *self.original;
        space.difference(&from[..dim], &to[..dim], &mut step[..tangent_dim]);
        (0..control_dim).for_each(|i| step[tangent_dim + i] = to[dim + i] - from[dim + i]);
    }

    fn integrate(&self, from: &[f64], step: &[f64], to: &mut [f64]) {
        let Original { ref space, dim, tangent_dim, control_dim, .. } = *self.original;
        space.integrate(&from[..dim], &step[..tangent_dim], &mut to[..dim]);
        (0..control_dim).for_each(|i| to[dim + i] = from[dim + i] + step[tangent_dim + i]);
    }

    fn is_flat(&self) -> bool {
        self.original.space.is_flat()
    }

    fn pull_back(&self, from: &[f64], to: &[f64], columns: MatMut<'_, f64>) {
        let Original { ref space, dim, tangent_dim, .. } = *self.original;
        space.pull_back(&from[..dim], &to[..dim], columns.subrows_mut(0, tangent_dim));
    }

    fn lift(&self, state: &[f64], tangent: &[f64], rate: &mut [f64]) {
        let Original { ref space, dim, tangent_dim, .. } = *self.original;
        space.lift(&state[..dim], &tangent[..tangent_dim], &mut rate[..dim]);
        rate[dim..].copy_from_slice(&tangent[tangent_dim..]);
    }

    fn project(&self, state: &[f64], rate: &[f64], tangent: &mut [f64]) {
        let Original { ref space, dim, tangent_dim, .. } = *self.original;
        space.project(&state[..dim], &rate[..dim], &mut tangent[..tangent_dim]);
        tangent[tangent_dim..].copy_from_slice(&rate[dim..]);
    }
}

impl System for Augmented<()> {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Self::new((), &self.original))
    }

    fn control_dim(&self) -> usize {
        self.original.control_dim
    }

    fn rest_control(&self, state: &[f64], control: &mut [f64]) {
        self.original.dynamics.rest_control(&state[..self.original.dim], control);
    }
}

impl Dynamics for Augmented<()> {
    fn time_step(&self) -> f64 {
        self.original.dynamics.time_step()
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        let (state, last_control) = next.split_at_mut(self.original.dim);
        self.original.with_knot(at, |at| self.original.dynamics.step(at, state, scratch));
        last_control.copy_from_slice(at.control);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        let Original { ref dynamics, tangent_dim, control_dim, .. } = *self.original;
        let (of_state, mut of_control) = jacobian.split_at_row_mut(tangent_dim);
        self.original
            .linearize(at, of_state, scratch, |at, jacobian, scratch| dynamics.linearize(at, jacobian, scratch));
        (0..control_dim).for_each(|i| of_control[(i, self.original.place_of(tangent_dim + i))] = 1.0);
    }

    fn is_linear(&self) -> bool {
        self.original.dynamics.is_linear()
    }

    fn mechanics(&self) -> Option<Mechanics> {
        self.original.dynamics.mechanics().filter(|mechanics| matches!(mechanics, Mechanics::Integrated { .. }))
    }
}

impl Cost for Augmented<Arc<dyn Cost>> {
    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        self.original.with_knot(at, |at| self.model.value(at, scratch))
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let (original, variables) = (&*self.original, self.original.tangent_dim + at.control.len());
        let stride = padded(variables);
        scratch.with_buffer(stride * (variables + 1), |own, scratch| {
            let (gradient, hessian) = own.split_at_mut(stride);
            let mut own = Expansion { gradient: &mut gradient[..variables], hessian, stride, is_blank: false };
            original.with_knot(at, |at| self.model.expand(at, &mut own, scratch));
            for column in 0..variables {
                sum.gradient_mut()[original.place_of(column)] += own.gradient[column];
                let target = &mut sum.hessian[original.place_of(column) * sum.stride..];
                (0..variables).for_each(|row| target[original.place_of(row)] += own.hessian[column * stride + row]);
            }
        });
    }

    fn uses_control(&self) -> bool {
        self.model.uses_control()
    }

    fn is_protective(&self) -> bool {
        self.model.is_protective()
    }

    fn is_batched(&self) -> bool {
        self.model.is_batched()
    }

    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {
        self.original.with_knots(knots, |knots| self.model.prepare(knots, with_derivatives, scratch));
    }
}

impl Residual for Augmented<Arc<dyn Residual>> {
    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn uses_control(&self) -> bool {
        self.model.uses_control()
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch) {
        self.original.with_knot(at, |at| self.model.evaluate(at, value, scratch));
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        self.original
            .linearize(at, jacobian, scratch, |at, jacobian, scratch| self.model.linearize(at, jacobian, scratch));
    }

    fn is_angle(&self, row: usize, _: &dyn StateSpace) -> bool {
        self.model.is_angle(row, &*self.original.space)
    }

    fn coordinates(&self) -> Option<&[usize]> {
        self.model.coordinates()
    }

    fn is_batched(&self) -> bool {
        self.model.is_batched()
    }

    fn prepare(&self, knots: &mut dyn Iterator<Item = Knot<'_>>, with_derivatives: bool, scratch: &mut Scratch) {
        self.original.with_knots(knots, |knots| self.model.prepare(knots, with_derivatives, scratch));
    }
}

impl Skeleton for Augmented<Arc<dyn Skeleton>> {
    fn frame_count(&self) -> usize {
        self.model.frame_count()
    }

    fn place(&self, at: &Knot<'_>, frames: &mut [Placement], scratch: &mut Scratch) {
        self.original.with_knot(at, |at| self.model.place(at, frames, scratch));
    }

    fn place_at_random(&self, seed: u64, frames: &mut [Placement]) {
        self.model.place_at_random(seed, frames);
    }

    fn add_gradient(
        &self,
        frames: &[Placement],
        frame: usize,
        point: [f64; 3],
        direction: [f64; 3],
        gradient: &mut [f64],
    ) {
        self.model.add_gradient(frames, frame, point, direction, &mut gradient[..self.original.tangent_dim]);
    }

    fn turn(&self, step: &[f64]) -> f64 {
        self.model.turn(&step[..self.original.tangent_dim])
    }

    fn travel(&self, from: &[f64], to: &[f64], extent: f64) -> f64 {
        self.model.travel(&from[..self.original.dim], &to[..self.original.dim], extent)
    }

    fn validate(&self, _: &dyn StateSpace) -> Result<()> {
        self.model.validate(&*self.original.space)
    }
}
