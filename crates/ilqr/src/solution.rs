//! What a solve reports.

use std::ops::ControlFlow;

use ocp_core::{LqModel, Plan};

use crate::ValueFunction;

/// The result of a solve. Check [`Plan::converged`] before you use it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The trajectory, its gains, and why the solver stopped.
    pub plan: Plan,
    /// The linear-quadratic model about that trajectory.
    pub model: LqModel,
    /// The model's cost-to-go. It is regularised only if the model has no unique minimum.
    pub value: ValueFunction,
}

/// One iteration, as an observer sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// Its number, from one.
    pub number: usize,
    /// The cost after it, without the constraints' terms.
    pub cost: f64,
    /// What the model promised for a full step.
    pub expected_decrease: f64,
    /// The share of the full step that it took: zero if it took none.
    pub step_length: f64,
    /// What it added to the control Hessians' diagonals.
    pub regularization: f64,
    /// The share by which it raised the state Hessians' diagonals.
    pub damping: f64,
    /// The largest gap left between a state and where the dynamics lead.
    pub gap: f64,
    /// The weight on violations.
    pub penalty: f64,
}

impl Iteration {
    /// One that has taken no step.
    #[doc(hidden)]
    pub fn idle(number: usize, cost: f64) -> Self {
        Self {
            number,
            cost,
            expected_decrease: 0.0,
            step_length: 0.0,
            regularization: 0.0,
            damping: 0.0,
            gap: 0.0,
            penalty: 0.0,
        }
    }
}

pub(crate) type Observer<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;
