//! Makes the robot as it is believed to be move as the plan's model would.
//!
//! The short problem keeps that model, so the plan stays its optimum whatever the payload. It gets the estimate in two
//! forms: its control bounds shift by what cancelling takes, and what no control can cancel becomes its offset.

use ocp_core::{Bounds, Problem, Scratch};
use ocp_linalg::{add_scaled, all_finite, dot, max_abs};

use crate::model::Model;
use crate::small::Rows;

/// Relative to each control's own effect. It only keeps controls that do the same thing from making the system singular.
const RIDGE: f64 = 1e-12;
/// With less of a control left than this, the robot can barely hold itself up, and each control does what it can.
const LEAST_SHARE: f64 = 0.2;
/// An offset below this is rounding.
const NEGLIGIBLE: f64 = 1e-11;

#[derive(Clone)]
pub(crate) struct Canceller {
    /// `[A B]'` of the believed robot, and `B' B`.
    columns: Rows,
    normal: Rows,
    wanted: Vec<f64>,
    reached: Vec<f64>,
    error: Vec<f64>,
    correction: Vec<f64>,
    control: Vec<f64>,
    /// The control under which the believed robot does not accelerate.
    steady: Vec<f64>,
    offset: Vec<f64>,
    /// Less the correction.
    bounds: Option<Bounds>,
}

impl Canceller {
    pub fn new(problem: &Problem) -> Self {
        let (n, m) = (problem.space().tangent_dim(), problem.control_dim());
        Self {
            columns: Rows::zeros(n + m, n),
            normal: Rows::zeros(m, m),
            wanted: problem.initial_state().to_vec(),
            reached: problem.initial_state().to_vec(),
            error: vec![0.0; n],
            correction: vec![0.0; m],
            control: vec![0.0; m],
            steady: problem.rest_control(problem.initial_state()),
            offset: vec![0.0; n],
            bounds: problem.control_bounds().cloned(),
        }
    }

    /// The short problem's offset. Empty for none.
    pub fn offset(&self) -> &[f64] {
        if max_abs(&self.offset) > NEGLIGIBLE { &self.offset } else { &[] }
    }

    /// The short problem's control bounds.
    pub fn bounds(&self) -> Option<&Bounds> {
        self.bounds.as_ref()
    }

    /// Sets the offset and the bounds for a tick, from its state.
    ///
    /// They hold for a whole window, so they are those of a control that does not accelerate the robot, found from the one that
    /// was `planned`. A hard step, or a control for another posture, could leave the window too little to hold the robot up.
    pub fn prepare(
        &mut self,
        [nominal, believed]: [&Model<'_>; 2],
        position: f64,
        state: &[f64],
        planned: &[f64],
        scratch: &mut Scratch,
    ) {
        scratch.with_buffer(planned.len(), |steady, scratch| {
            steady.copy_from_slice(planned);
            self.aim(nominal, position, [state, state], steady, scratch);
            self.find_correction([nominal, believed], position, state, steady, scratch);
            self.steady.copy_from_slice(steady);
        });
        add_scaled(&mut self.steady, 1.0, &self.correction);
        believed.step(position, state, &self.steady, &mut self.reached, scratch);
        nominal.problem.space().difference(&self.wanted, &self.reached, &mut self.offset);
        if !all_finite(&self.offset) {
            self.offset.fill(0.0);
        }
        if let (Some(shifted), Some(bounds)) = (&mut self.bounds, nominal.problem.control_bounds()) {
            shifted.set_shifted(bounds, &self.correction);
        }
    }

    /// Turns a control for the plan's model into one for the robot.
    pub fn correct(
        &mut self,
        models: [&Model<'_>; 2],
        position: f64,
        state: &[f64],
        control: &mut [f64],
        scratch: &mut Scratch,
    ) {
        self.find_correction(models, position, state, control, scratch);
        self.control.copy_from_slice(control);
        add_scaled(&mut self.control, 1.0, &self.correction);
        if all_finite(&self.control) {
            control.copy_from_slice(&self.control);
        }
        if let Some(bounds) = models[0].problem.control_bounds() {
            self.scale_into(bounds, control);
        }
    }

    /// A robot that is heavier than its model may lack the strength for a control. It then does the same, more gently. To clip
    /// each control by itself would send the lighter joints the wrong way.
    fn scale_into(&self, bounds: &Bounds, control: &mut [f64]) {
        let share_of = |i: usize| 1.0 - bounds.excess(i, control[i]) / (control[i] - self.steady[i]);
        let share = (0..control.len()).map(share_of).fold(1.0, f64::min);
        if (LEAST_SHARE..1.0).contains(&share) {
            control.iter_mut().zip(&self.steady).for_each(|(part, steady)| *part = steady + share * (*part - steady));
        }
    }

    /// Where a model goes from a state under a little more than its rest control, which tests its weight and its inertia.
    pub fn probe(&mut self, model: &Model<'_>, state: &[f64], rest_control: &[f64], scratch: &mut Scratch) -> &[f64] {
        self.control.iter_mut().zip(rest_control).for_each(|(control, rest)| *control = rest + 0.1);
        model.step(0.0, state, &self.control, &mut self.reached, scratch);
        if scratch.take_failure().is_err() {
            self.reached.fill(f64::NAN);
        }
        &self.reached
    }

    /// Changes a control so that it leads from `state` as near to `next` as it can.
    pub fn aim(
        &mut self,
        model: &Model<'_>,
        position: f64,
        [state, next]: [&[f64]; 2],
        control: &mut [f64],
        scratch: &mut Scratch,
    ) {
        self.wanted.copy_from_slice(next);
        self.reach_wanted(model, position, state, control, scratch);
        add_scaled(control, 1.0, &self.correction);
    }

    /// The change in the control that brings the two next states together.
    fn find_correction(
        &mut self,
        [nominal, believed]: [&Model<'_>; 2],
        position: f64,
        state: &[f64],
        control: &[f64],
        scratch: &mut Scratch,
    ) {
        nominal.step(position, state, control, &mut self.wanted, scratch);
        self.reach_wanted(believed, position, state, control, scratch);
    }

    /// Sets the correction by least squares. It is exact where the dynamics are affine in the control, as mechanical ones are.
    fn reach_wanted(
        &mut self,
        believed: &Model<'_>,
        position: f64,
        state: &[f64],
        control: &[f64],
        scratch: &mut Scratch,
    ) {
        let (n, m) = (self.error.len(), control.len());
        believed.step(position, state, control, &mut self.reached, scratch);
        believed.linearize(position, state, control, self.columns.cleared(n + m).transpose_mut(), scratch);
        believed.problem.space().difference(&self.reached, &self.wanted, &mut self.error);
        for i in 0..m {
            let column = self.columns.row(n + i);
            self.correction[i] = dot(column, &self.error);
            (0..=i).for_each(|j| self.normal.row_mut(i)[j] = dot(column, self.columns.row(n + j)));
            self.normal.row_mut(i)[i] = self.normal.row(i)[i] * (1.0 + RIDGE) + f64::MIN_POSITIVE;
        }
        let is_solvable = self.normal.factor(m);
        self.normal.solve(&mut self.correction);
        if !(is_solvable && all_finite(&self.correction)) {
            self.correction.fill(0.0);
        }
    }
}
