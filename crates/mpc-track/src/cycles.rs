//! Going round a problem's cycle.

use std::ops::Range;

use ocp_core::{CYCLE_PARAMETER, Cycle, Error, Parameters, Problem, Result, Scratch};

use crate::refresh::LongPlan;
use crate::setup::Setup;

#[derive(Clone)]
pub(crate) struct Cycles {
    knots: Range<usize>,
    done: usize,
    /// The plan as it is on this cycle. Only the states before `carried` have been brought up to date.
    pub long_plan: LongPlan,
    carried: usize,
    values: Vec<f64>,
    is_redirected: bool,
}

fn cycle_of(problem: &Problem) -> &dyn Cycle {
    problem.cycle().expect("only a problem with a cycle counts them")
}

impl Cycles {
    /// None for a problem that ends.
    pub fn new(setup: &Setup, scratch: &mut Scratch) -> Result<Option<Self>> {
        let (problem, plan) = (&setup.problem, &setup.long_plan.plan);
        let Some(cycle) = problem.cycle() else { return Ok(None) };
        if problem.window().knot(0, problem.initial_state(), &[]).index > 0 {
            return Err(Error::invalid("the remainder of a problem with a cycle", "track the whole problem"));
        }
        if setup.options.refresh {
            return Err(Error::invalid("a plan that repeats cannot be refreshed", "remove `refresh`"));
        }
        let mut cycles = Self {
            knots: cycle.knots(),
            done: 0,
            long_plan: setup.long_plan.clone(),
            carried: 0,
            values: cycle.initial_values(),
            is_redirected: false,
        };
        // This only takes the scratch memory. A steered plan may need more than the first.
        cycle.steer(0, [0.0; 2], 1e-3, &mut cycles.values).ok();
        let knots = cycles.knots.start..cycles.knots.start + 2;
        cycle.carry(
            problem.space(),
            &plan.trajectory,
            knots,
            &cycles.values,
            &mut cycles.long_plan.plan.trajectory,
            scratch,
        );
        cycles.long_plan.plan.trajectory.copy_from(&plan.trajectory);
        Ok(Some(cycles))
    }

    /// The knots that the cycles so far have taken.
    pub fn elapsed(&self) -> usize {
        self.done * self.knots.len()
    }

    /// Goes back to the first cycle, with no steering.
    pub fn restart(&mut self, problem: &Problem, parameters: &mut Parameters) {
        (self.done, self.carried) = (0, 0);
        parameters.set(CYCLE_PARAMETER, problem.parameters().get(CYCLE_PARAMETER).unwrap_or_default()).ok();
    }

    /// Begins the cycle of a knot, which counts from the plan's start. Returns how far the plan's knots have been set back.
    pub fn enter(&mut self, problem: &Problem, knot: usize, parameters: &mut Parameters) -> Result<usize> {
        let new_cycles = (knot.saturating_sub(self.knots.start) / self.knots.len()).saturating_sub(self.done);
        if new_cycles > 0 {
            self.done += new_cycles;
            self.change(parameters, |values| {
                cycle_of(problem).lap(new_cycles, values);
                Ok(())
            })?;
        }
        Ok(new_cycles * self.knots.len())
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

    /// Whether a solution of so many steps has been steered from since this was last asked. One that is longer than a cycle
    /// then ends too far from the new path to lead into it.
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
            let (planned, out) = (&setup.long_plan.plan.trajectory, &mut self.long_plan.plan.trajectory);
            cycle_of(problem).carry(problem.space(), planned, knots, values, out, scratch);
        }
    }
}
