//! Checks of a model against finite differences.

use faer::{Mat, MatRef};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::traits::finite_differences;
use crate::validate::{ensure_len, ensure_positive, ensure_state};
use crate::{Dynamics, Error, Knot, LqModel, Outputs, Plan, Problem, Result, Scratch, Space, StateSpace};
use ocp_linalg::{column, product};

const SAMPLES: usize = 8;
/// Relative to the largest entry of a row: well above the error of central differences, well below a wrong term.
const TOLERANCE: f64 = 1e-5;

/// Checks a robot at seeded random points around its space's neutral state: that the space's operations agree with each
/// other, and that the dynamics' derivatives match finite differences. An error names the first wrong entry.
pub fn check_dynamics(dynamics: impl Dynamics) -> Result<()> {
    ensure_positive("the time step", dynamics.time_step())?;
    let neutral = dynamics.space().neutral();
    check_problem(&Problem::builder(dynamics, neutral, SAMPLES).build()?)
}

/// As [`check_dynamics`], around the problem's initial state, and also for the gradient of every cost and the Jacobian
/// of every constraint. Hessians are only checked for symmetry, since most are Gauss-Newton.
pub fn check_problem(problem: &Problem) -> Result<()> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut draw = |len: usize| -> Vec<f64> { (0..len).map(|_| random.random_range(-0.5..0.5)).collect() };
    let (space, horizon, scratch) = (problem.space(), problem.horizon(), &mut Scratch::new());
    let mut plan = Plan::at_rest(problem);
    for knot in 0..=horizon {
        let state = plan.trajectory.state_mut(knot);
        space.integrate(problem.initial_state(), &draw(space.tangent_dim()), state);
        ensure_state("the result of `integrate`", state, space)?;
        if knot < horizon {
            ocp_linalg::add_scaled(plan.trajectory.control_mut(knot), 1.0, &draw(problem.control_dim()));
        }
    }
    let (window, model) = (problem.window(), problem.linearize(&plan)?);
    let stage = |knot: usize| std::sync::Arc::as_ptr(&problem.definition.stages[problem.offset + knot]);
    let is_sampled = |&knot: &usize| knot < SAMPLES || knot == horizon || stage(knot) != stage(knot - 1);
    for knot in (0..=horizon).filter(is_sampled) {
        let at = window.knot_of(&plan.trajectory, knot);
        check_space(space, at.state, &draw(space.tangent_dim()), scratch)?;
        let verdict = window.with_linearized_knot(knot, at.state, at.control, scratch, |with_outputs, scratch| {
            if knot < horizon {
                check_step(problem.dynamics(), &at, model.dynamics(knot), scratch)?;
                check_outputs(problem.dynamics(), &at, with_outputs.outputs, scratch)?;
            }
            check_terms(problem, with_outputs, scratch)
        });
        scratch.take_failure()?;
        verdict?;
    }
    Ok(())
}

fn numeric(
    at: &Knot<'_>,
    output: &dyn StateSpace,
    scratch: &mut Scratch,
    function: &impl Fn(&Knot<'_>, &mut [f64], &mut Scratch),
) -> Mat<f64> {
    let mut jacobian = Mat::zeros(output.tangent_dim(), at.variables());
    finite_differences(at, output, jacobian.as_mut(), scratch, function);
    jacobian
}

fn compare(what: &str, found: MatRef<'_, f64>, expected: MatRef<'_, f64>) -> Result<()> {
    for row in 0..expected.nrows() {
        let slack = TOLERANCE * expected.row(row).norm_max().max(1.0);
        for column in 0..expected.ncols() {
            let (found, expected) = (found[(row, column)], expected[(row, column)]);
            let agrees = (found - expected).abs() <= slack;
            if !agrees {
                return Err(Error::Mismatch { what: what.into(), row, column, found, expected });
            }
        }
    }
    Ok(())
}

fn check_space(space: &dyn StateSpace, state: &[f64], step: &[f64], scratch: &mut Scratch) -> Result<()> {
    let (dim, n) = (space.dim(), space.tangent_dim());
    if space.is_flat() {
        ensure_len("the tangent of a flat space", n, dim)?;
    }
    let (mut moved, mut rate, mut back) = (vec![0.0; dim], vec![0.0; dim], vec![0.0; n]);
    space.integrate(state, step, &mut moved);
    space.difference(state, &moved, &mut back);
    compare("`difference` after `integrate`", column(&back), column(step))?;

    let at = Knot::new(space, &moved, &[]);
    let mut transposed = Mat::identity(n, n);
    if !space.is_flat() {
        space.pull_back(state, &moved, transposed.as_mut());
    }
    let expected = numeric(&at, &Space::euclidean(n), scratch, &|at, out, _| space.difference(state, at.state, out));
    compare("the space's `pull_back` (or its `is_flat`)", transposed.transpose(), expected.as_ref())?;

    let numbers = numeric(&at, &Space::euclidean(dim), scratch, &|at, out, _| out.copy_from_slice(at.state));
    space.lift(&moved, step, &mut rate);
    compare("the space's `lift`", column(&rate), product(numbers.as_ref(), column(step)).as_ref())?;
    space.project(&moved, &rate, &mut back);
    compare("the space's `project`", column(&back), column(step))
}

fn check_step(dynamics: &dyn Dynamics, at: &Knot<'_>, from_all: MatRef<'_, f64>, scratch: &mut Scratch) -> Result<()> {
    let mut next = vec![0.0; at.state.len()];
    dynamics.step(at, &mut next, scratch);
    ensure_state("the result of `step`", &next, at.space)?;
    let expected = numeric(at, at.space, scratch, &|at, next, scratch| dynamics.step(at, next, scratch));
    let mut found = Mat::zeros(expected.nrows(), expected.ncols());
    dynamics.linearize(at, found.as_mut(), scratch);
    compare("the dynamics' `linearize`", found.as_ref(), expected.as_ref())?;
    if let Some(mechanics) = dynamics.mechanics() {
        let claimed = mechanics.complete(dynamics.time_step(), expected.as_ref());
        compare("the dynamics' `mechanics`", claimed.as_ref(), expected.as_ref())?;
    }
    compare("the dynamics' `linearize_all` (or their `is_linear`)", from_all, expected.as_ref())
}

fn check_outputs(dynamics: &dyn Dynamics, at: &Knot<'_>, found: &Outputs<'_>, scratch: &mut Scratch) -> Result<()> {
    let outputs_at = |at: &Knot<'_>, outputs: &mut [f64], scratch: &mut Scratch| {
        dynamics.step_with_outputs(at, &mut at.state.to_vec(), outputs, scratch);
    };
    if dynamics.output_dim() == 0 {
        return Ok(());
    }
    let mut values = vec![0.0; dynamics.output_dim()];
    outputs_at(at, &mut values, scratch);
    compare("the outputs of `linearize_with_outputs`", column(found.values()), column(&values))?;
    let expected = numeric(at, &Space::euclidean(values.len()), scratch, &outputs_at);
    compare("the Jacobian of the outputs", found.jacobian(), expected.as_ref())
}

fn check_terms(problem: &Problem, at: &Knot<'_>, scratch: &mut Scratch) -> Result<()> {
    let running = !at.control.is_empty();
    let mut model = LqModel::zeros(1, at.space.tangent_dim(), problem.control_dim());
    let slot = usize::from(!running);
    for (number, term) in problem.costs_at(at.index).iter().enumerate().filter(|(_, t)| running || !t.uses_control) {
        let name = format!("cost {} at knot {}", number + 1, at.index);
        // Twice, and then halved, which shows a term that overwrites the sum.
        let mut sum = model.expansion(slot);
        (0..2).for_each(|_| term.cost.expand(at, &mut sum, scratch));
        sum.gradient_mut().iter_mut().for_each(|slope| *slope *= 0.5);
        let value = |at: &Knot<'_>, out: &mut [f64], scratch: &mut Scratch| out[0] = term.cost.value(at, scratch);
        let expected = numeric(at, &Space::euclidean(1), scratch, &value);
        compare(
            &format!("the gradient that {name} adds"),
            column(model.gradient(slot)).transpose(),
            expected.as_ref(),
        )?;
        compare(
            &format!("the symmetry of the Hessian of {name}"),
            model.hessian(slot),
            model.hessian(slot).transpose(),
        )?;
    }
    for (_, constraint) in problem.constraints_at(at.index).filter(|(_, c)| running || !c.residual.uses_control()) {
        let residual = &constraint.residual;
        let output = Space::euclidean(residual.dim());
        let expected = numeric(at, &output, scratch, &|at, value, scratch| residual.evaluate(at, value, scratch));
        let mut found = Mat::zeros(expected.nrows(), expected.ncols());
        residual.linearize(at, found.as_mut(), scratch);
        compare(
            &format!("the Jacobian of `{}` at knot {}", constraint.name, at.index),
            found.as_ref(),
            expected.as_ref(),
        )?;
    }
    Ok(())
}
