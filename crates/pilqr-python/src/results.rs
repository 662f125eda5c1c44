//! Risks and demonstrations, as the classes of `_results.py`.

use ocp_core::{Plan, Problem};
use ocp_plan::{DemonstrationOptions, Demonstrations};
use ocp_risk::{Chance, Risk};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::arrays::{Any, MOST_NUMBERS, Vector, to_tensor, to_vector};
use crate::error::{OrRaise, error};
use crate::interrupt;

/// So many demonstrations are held twice at a time.
const BATCH: usize = 256;

fn make<'py>(py: Python<'py>, class: &str, fields: impl pyo3::call::PyCallArgs<'py>) -> PyResult<Any<'py>> {
    py.import("pilqr._results")?.getattr(class)?.call1(fields)
}

fn fields<'py>(py: Python<'py>, chance: &Chance) -> PyResult<(f64, f64, Vector<'py>, Vec<Any<'py>>)> {
    let mode = |it: &ocp_risk::FailureMode| {
        let point = it.point.map(|point| PyTuple::new(py, point)).transpose()?;
        make(py, "FailureMode", (&it.name, it.probability, it.time, point))
    };
    let failure_modes = chance.failure_modes.iter().map(mode).collect::<PyResult<_>>()?;
    Ok((chance.probability, chance.error, to_vector(py, &chance.over_time), failure_modes))
}

pub fn risk<'py>(py: Python<'py>, risk: &Risk) -> PyResult<Any<'py>> {
    let ((probability, error, over_time, failure_modes), limit) =
        (fields(py, &risk.collision)?, fields(py, &risk.limit)?);
    let (limit, strategy) = (make(py, "Chance", limit)?, risk.strategy.name());
    make(py, "Risk", (probability, error, over_time, failure_modes, limit, strategy, risk.runs, risk.time_step))
}

pub fn demonstrations<'py>(
    py: Python<'py>,
    (problem, plan): (&Problem, &Plan),
    (first, count): (usize, usize),
    mut options: DemonstrationOptions,
) -> PyResult<Any<'py>> {
    if first.saturating_add(count) > isize::MAX as usize {
        return Err(error("`first` and `count` together must be under 2**63"));
    }
    let (numbers, dim, n, m) =
        (first..first + count, problem.space().dim(), problem.space().tangent_dim(), problem.control_dim());
    if count.saturating_mul(plan.horizon() * (dim + m + m * n)) > MOST_NUMBERS {
        let remedy = "ask for them in parts, with `first`, or use `pilqr sample`";
        return Err(error(format_args!("{count} demonstrations are too many for one call; {remedy}")));
    }
    let [mut states, mut controls, mut gains, mut steps] = [const { Vec::<f64>::new() }; 4];
    let mut ways = Vec::new();
    let horizon = interrupt::cancellable(py, |cancel| -> ocp_core::Result<usize> {
        options.solver.cancel = cancel;
        let all = Demonstrations::new(problem, plan, &options)?;
        for first in numbers.clone().step_by(BATCH) {
            for one in all.many(first as u64..numbers.end.min(first + BATCH) as u64)? {
                let (plan, path) = (&one.plan, &one.plan.trajectory);
                states.extend(path.states().flatten());
                controls.extend(path.controls().flatten());
                gains.extend((0..plan.horizon()).flat_map(|knot| plan.gains.blocks().block(knot).columns()).flatten());
                steps.push(plan.time_step);
                ways.push(one.way as i64);
            }
        }
        Ok(all.problem(0).horizon())
    })?
    .or_raise()?;
    let arrays = (
        to_tensor(py, &[count, horizon + 1, dim], states)?,
        to_tensor(py, &[count, horizon, m], controls)?,
        to_tensor(py, &[count, horizon, m, n], gains)?,
        to_vector(py, &steps),
        numpy::PyArray1::from_vec(py, ways),
    );
    make(py, "Demonstrations", arrays)
}
