//! Keeps the controls that are sent within the problem's limit on their rate, and a jerk within those on the acceleration.

use ocp_core::{Knot, Problem, Scratch};

/// The share of the limit that is used, so that a driver's own rounding cannot find it passed.
const USABLE: f64 = 1.0 - 1e-6;
/// In seconds, beyond one step. Feedback that lags by more is no longer what it was designed as.
const LONGEST_LAG: f64 = 0.1;

#[derive(Clone)]
pub(super) struct SlewLimiter {
    last_control: Vec<f64>,
    /// In ticks. None before the first control.
    last_time: Option<f64>,
    /// Whether the last control fell far short of the one that was wanted.
    pub is_far_behind: bool,
}

impl SlewLimiter {
    pub fn new(control_dim: usize) -> Self {
        Self { last_control: vec![0.0; control_dim], last_time: None, is_far_behind: false }
    }

    pub fn restart(&mut self) {
        self.last_time = None;
    }

    pub fn take_over(&mut self, running: &Self) {
        self.amend(&running.last_control);
        self.last_time = running.last_time;
    }

    /// Replaces the last control.
    pub fn amend(&mut self, control: &[f64]) {
        self.last_control.copy_from_slice(control);
    }

    /// Brings a control within reach of the last one. The first is the rest control, which has held the robot until now.
    pub fn limit(&mut self, problem: &Problem, now: f64, state: &[f64], control: &mut [f64], scratch: &mut Scratch) {
        let last_time = self.last_time.unwrap_or(now);
        if let Some(limits) = problem.control_rate() {
            if self.last_time.is_none() {
                self.last_control.fill(0.0);
                problem.dynamics().rest_control_at(
                    &Knot::new(problem.space(), state, &[]),
                    &mut self.last_control,
                    scratch,
                );
            }
            let seconds = USABLE * (now - last_time).max(0.0) * problem.time_step();
            self.is_far_behind = false;
            for ((control, last), limit) in control.iter_mut().zip(&self.last_control).zip(limits) {
                self.is_far_behind |= (*control - last).abs() > limit * (problem.time_step() + LONGEST_LAG);
                *control = control.clamp(last - limit * seconds, last + limit * seconds);
            }
        }
        self.last_time = Some(last_time.max(now));
    }
}

/// Under jerk control, the next accelerations are known exactly, and a driver stops at one that is past its limit. `limits` are
/// those of the state. It leaves any other kind of control alone.
pub(crate) fn limit_accelerations(problem: &Problem, limits: &[[f64; 2]], state: &[f64], jerks: &mut [f64]) {
    if !problem.is_cubic() {
        return;
    }
    let first = state.len() - jerks.len();
    for ((jerk, acceleration), limits) in jerks.iter_mut().zip(&state[first..]).zip(&limits[first..]) {
        let [least, most] = limits.map(|limit| (USABLE * limit - acceleration) / problem.time_step());
        *jerk = jerk.max(least).min(most);
    }
}
