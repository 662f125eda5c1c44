//! Going round a problem's cycle.

use std::ops::Range;

use ocp_core::{CYCLE_PARAMETER, Cycle, Error, Parameters, Problem, Result, Scratch};

use crate::refresh::Course;
use crate::setup::Setup;

#[derive(Clone)]
pub(crate) struct Laps {
    knots: Range<usize>,
    done: usize,
    /// The plan as it is on this lap. Only the states before `carried` have been brought up to date.
    pub course: Course,
    carried: usize,
    values: Vec<f64>,
    is_redirected: bool,
}

fn cycle_of(problem: &Problem) -> &dyn Cycle {
    problem.cycle().expect("there are laps only on a cycle")
}

impl Laps {
    /// None for a problem that ends.
    pub fn new(setup: &Setup, scratch: &mut Scratch) -> Result<Option<Self>> {
        let (problem, plan) = (&setup.problem, &setup.course.plan);
        let Some(cycle) = problem.cycle() else { return Ok(None) };
        if problem.window().knot(0, problem.initial_state(), &[]).index > 0 {
            return Err(Error::invalid("the remainder of a problem with a cycle", "track the whole problem"));
        }
        if setup.options.refresh {
            return Err(Error::invalid("a plan that repeats cannot be refreshed", "remove `refresh`"));
        }
        let mut laps = Self {
            knots: cycle.knots(),
            done: 0,
            course: setup.course.clone(),
            carried: 0,
            values: cycle.initial_values(),
            is_redirected: false,
        };
        // This only takes the scratch memory. A steered plan may need more than the first.
        cycle.steer(0, [0.0; 2], 1e-3, &mut laps.values).ok();
        let knots = laps.knots.start..laps.knots.start + 2;
        cycle.carry(problem.space(), &plan.trajectory, knots, &laps.values, &mut laps.course.plan.trajectory, scratch);
        laps.course.plan.trajectory.copy_from(&plan.trajectory);
        Ok(Some(laps))
    }

    /// The knots that its laps have taken.
    pub fn elapsed(&self) -> usize {
        self.done * self.knots.len()
    }

    /// Goes back to the first lap, with no steering.
    pub fn restart(&mut self, problem: &Problem, parameters: &mut Parameters) {
        (self.done, self.carried) = (0, 0);
        parameters.set(CYCLE_PARAMETER, problem.parameters().get(CYCLE_PARAMETER).unwrap_or_default()).ok();
    }

    /// Begins the lap of a knot, which counts from the plan's start. Returns how far the plan's knots have been set back.
    pub fn enter(&mut self, problem: &Problem, knot: usize, parameters: &mut Parameters) -> Result<usize> {
        let new_laps = (knot.saturating_sub(self.knots.start) / self.knots.len()).saturating_sub(self.done);
        if new_laps > 0 {
            self.done += new_laps;
            self.change(parameters, |values| {
                cycle_of(problem).lap(new_laps, values);
                Ok(())
            })?;
        }
        Ok(new_laps * self.knots.len())
    }

    /// `knot` counts from the plan's start.
    pub fn steer(
        &mut self,
        problem: &Problem,
        knot: usize,
        velocity: [f64; 2],
        turn_rate: f64,
        parameters: &mut Parameters,
    ) -> Result<()> {
        let knot = knot.saturating_sub(self.elapsed());
        self.is_redirected |=
            self.change(parameters, |values| cycle_of(problem).steer(knot, velocity, turn_rate, values))?;
        Ok(())
    }

    /// Whether a solution of so many steps has been steered from since this was last asked. One that is longer than a lap
    /// then ends too far from the new course to lead into it.
    pub fn has_left(&mut self, steps: usize) -> bool {
        std::mem::take(&mut self.is_redirected) && steps > self.knots.len()
    }

    /// Returns whether the values differ.
    fn change(&mut self, parameters: &mut Parameters, edit: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<bool> {
        self.values.copy_from_slice(parameters.get(CYCLE_PARAMETER).unwrap_or_default());
        edit(&mut self.values)?;
        // A joystick sends the same command again and again.
        let differs = parameters.get(CYCLE_PARAMETER) != Some(&self.values);
        if differs {
            self.carried = 0;
        }
        parameters.set(CYCLE_PARAMETER, &self.values).map(|()| differs)
    }

    /// Brings the states at some of the plan's knots up to date.
    pub fn carry(&mut self, setup: &Setup, knots: Range<usize>, parameters: &Parameters, scratch: &mut Scratch) {
        let (problem, values) = (&setup.problem, parameters.get(CYCLE_PARAMETER).unwrap_or_default());
        let knots = knots.start.max(self.carried)..knots.end.min(problem.horizon() + 1);
        if !knots.is_empty() {
            self.carried = knots.end;
            let (planned, out) = (&setup.course.plan.trajectory, &mut self.course.plan.trajectory);
            cycle_of(problem).carry(problem.space(), planned, knots, values, out, scratch);
        }
    }
}
