//! An optimal control problem.

pub(crate) mod applied;
mod approaches;
mod avoidance;
mod batch;
mod bend;
mod builder;
mod clearance_rows;
pub(crate) mod definition;
mod derived;
mod evaluate;
mod expand;
mod feasibility;
mod linear_term;
mod outputs;
mod plan_model;
mod retime;
mod rows;
mod self_filter;
mod taped;
mod task_knot;
mod weights;
mod window;

use std::sync::Arc;

pub use bend::Bend;
pub use builder::ProblemBuilder;
pub use clearance_rows::{ClearancePair, ClearanceRows};
pub use definition::Avoidance;
use definition::{Definition, Term};
pub use rows::ConstraintRows;
pub use window::{Objective, Window};

use crate::validate::{ensure_knot, ensure_state};
use crate::{
    BackOffs, Bounds, Constraint, Cycle, Dynamics, Mechanics, Obstacles, Parameters, Result, StateSpace, Trajectory,
};

/// Dynamics, costs, constraints, obstacles and parameters over knots `0..=T`. It is immutable, and cheap to clone.
#[derive(Clone)]
pub struct Problem {
    pub(crate) definition: Arc<Definition>,
    /// The index that models see at this problem's knot zero: not zero in a remainder.
    pub(crate) offset: usize,
    pub(crate) start_tick: usize,
    pub(crate) initial_state: Vec<f64>,
    pub(crate) obstacles: Obstacles,
    pub(crate) parameters: Parameters,
    /// Whether avoidance covers the motion between knots.
    pub(crate) covers_steps: bool,
    pub(crate) open_task: Option<Arc<dyn OpenTask>>,
    pub(crate) back_offs: Option<Arc<BackOffs>>,
}

/// A task whose plans choose their own number of steps.
#[doc(hidden)]
pub trait OpenTask: std::any::Any + Send + Sync {
    /// The problem of which a trajectory, with its step, is the optimum. It keeps the start and the world of `current`, which
    /// stands for the task.
    fn problem_for(&self, current: &Problem, trajectory: &Trajectory, time_step: f64) -> Result<Problem>;
}

impl Problem {
    /// The number of steps, `T`.
    #[inline]
    pub fn horizon(&self) -> usize {
        self.definition.stages.len() - 1 - self.offset
    }

    /// Seconds between knots. Under a free duration it is only their first guess, and each plan has its own.
    #[inline]
    pub fn time_step(&self) -> f64 {
        self.definition.time_step
    }

    /// The shortest and the longest that its steps may take together, if the solver chooses that.
    pub fn free_duration(&self) -> Option<(f64, f64)> {
        self.definition.free_duration
    }

    /// The tick of the control loop at which knot zero falls.
    pub fn start_tick(&self) -> usize {
        self.start_tick
    }

    /// The state at knot zero.
    pub fn initial_state(&self) -> &[f64] {
        &self.initial_state
    }

    /// The robot.
    #[inline]
    pub fn dynamics(&self) -> &dyn Dynamics {
        &*self.definition.dynamics
    }

    /// The space of its states.
    #[inline]
    pub fn space(&self) -> &dyn StateSpace {
        &*self.definition.space
    }

    /// Numbers in a control.
    #[inline]
    pub fn control_dim(&self) -> usize {
        self.definition.control_dim
    }

    /// The bounds on every control, if any is finite.
    #[inline]
    pub fn control_bounds(&self) -> Option<&Bounds> {
        self.definition.control_bounds.as_ref()
    }

    /// The number of multipliers at each knot: zero with no linear terminal term, and no constraint but the control bounds.
    #[inline]
    pub fn constraint_rows(&self) -> usize {
        self.definition.constraint_rows
    }

    /// The rows of the first constraint of a name, among the multipliers.
    #[doc(hidden)]
    pub fn rows_of(&self, name: &str) -> Option<std::ops::Range<usize>> {
        let mut end = 0;
        self.definition.terms.constraints.iter().find_map(|(_, constraint)| {
            end += constraint.rows();
            (*constraint.name == *name).then(|| end - constraint.rows()..end)
        })
    }

    /// The obstacles that the plan knows.
    pub fn obstacles(&self) -> &Obstacles {
        &self.obstacles
    }

    /// The same problem in another world. If the obstacles do not fit its capacity, that grows to theirs, and its plans may then have
    /// other multipliers. A problem with no term that avoids obstacles does not grow, and fails.
    pub fn with_obstacles(&self, obstacles: &Obstacles) -> Result<Self> {
        let mut problem = self.clone();
        match problem.obstacles.copy_from(obstacles) {
            Err(_) if !self.avoidances().is_empty() => self.with_room_for(obstacles),
            copied => copied.map(|()| problem),
        }
    }

    /// The parameters that the plan knows.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The same problem with other parameters. They must include its own, in the same sizes.
    pub fn with_parameters(&self, parameters: &Parameters) -> Result<Self> {
        parameters.ensure_covers(&self.parameters)?;
        for uncertain in self.dynamics().uncertain_parameters() {
            uncertain.validate(parameters.get(&uncertain.name))?;
        }
        Ok(Self { parameters: parameters.clone(), ..self.clone() })
    }

    /// What is left from `knot` on, starting at `state`: the problem to solve when replanning. Its knots count from
    /// zero again, and its [`start_tick`](Self::start_tick) is later by `knot`. Models still see the original indices.
    /// Under a free duration, take it of the problem [for a plan](Self::fixed_for).
    pub fn remainder(&self, knot: usize, state: &[f64]) -> Result<Self> {
        ensure_knot(knot, 0, self.horizon() - 1)?;
        ensure_state("the initial state", state, self.space())?;
        let (offset, start_tick) = (self.offset + knot, self.start_tick.saturating_add(knot));
        definition::ensure_start_has_a_time(self.free_duration(), start_tick)?;
        Ok(Self { offset, start_tick, initial_state: state.to_vec(), open_task: None, ..self.clone() })
    }

    /// The same task from another state, with its knot zero at another tick: a new plan for a running tracker.
    pub fn restarted(&self, start_tick: usize, state: &[f64]) -> Result<Self> {
        ensure_state("the initial state", state, self.space())?;
        // A plan of an open horizon keeps this problem's step, if it starts later.
        let free_duration = self.free_duration().filter(|_| self.open_task.is_none());
        definition::ensure_start_has_a_time(free_duration, start_tick)?;
        Ok(Self { start_tick, initial_state: state.to_vec(), ..self.clone() })
    }

    /// The knots that it repeats, if any. They count as the models do, so from before a [remainder](Self::remainder).
    pub fn cycle(&self) -> Option<&dyn Cycle> {
        self.definition.cycle.as_deref()
    }

    /// The knot whose dynamics act at one that may be past the end: the last step's, or the same knot of a cycle.
    #[inline]
    pub fn acting_knot(&self, knot: usize) -> usize {
        let index = knot.saturating_add(self.offset);
        match self.cycle().map(Cycle::knots) {
            Some(knots) if index >= knots.end => {
                (knots.start + (index - knots.start) % knots.len()).saturating_sub(self.offset)
            }
            _ => knot.min(self.horizon() - 1),
        }
    }

    /// The robot's [rest control](crate::System::rest_control) at one of its states, within the problem's bounds.
    pub fn rest_control(&self, state: &[f64]) -> Vec<f64> {
        let mut control = vec![0.0; self.control_dim()];
        self.dynamics().rest_control(state, &mut control);
        self.control_bounds().inspect(|bounds| bounds.clamp(&mut control));
        control
    }

    /// As [`space`](Self::space), to keep.
    pub fn shared_space(&self) -> Arc<dyn StateSpace> {
        self.definition.space.clone()
    }

    /// Whether its motions are cubic splines.
    #[doc(hidden)]
    #[inline]
    pub fn is_cubic(&self) -> bool {
        matches!(self.definition.mechanics, Some(Mechanics::Jerk))
    }

    /// The most that each control may change in a second, if that is [limited](ProblemBuilder::control_rate).
    #[inline]
    pub fn control_rate(&self) -> Option<&[f64]> {
        self.definition.terms.control_rate.as_deref()
    }

    /// The indices at which the set of terms changes.
    fn first_knots_of_stages(&self) -> impl Iterator<Item = usize> {
        let stages = &self.definition.stages;
        (0..stages.len()).filter(|&i| i == 0 || !Arc::ptr_eq(&stages[i], &stages[i - 1]))
    }

    #[inline]
    pub(crate) fn costs_at(&self, index: usize) -> &[Term] {
        &self.definition.stages[index].costs
    }

    #[inline]
    pub(crate) fn constraints_at(&self, index: usize) -> impl Iterator<Item = (usize, &Constraint)> {
        self.definition.stages[index].constraints.iter().map(|(first, constraint)| (*first, &**constraint))
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("horizon", &self.horizon())
            .field("time_step", &self.time_step())
            .field("initial_state", &self.initial_state)
            .finish_non_exhaustive()
    }
}
