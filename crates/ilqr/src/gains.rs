//! A plan's gains under constraints, which are fit to run on a robot.
//!
//! The exact gains are infinite across an active constraint, and a solver's are as large as its last weight. These are the
//! gains of the costs, with each active row as one more cost. Its weight is that at which the controls would find it worth
//! taking an error out within a share of the horizon. That depends on neither the units, nor the grid, nor the solver.

use std::collections::BTreeMap;

use ocp_core::{LqModel, Plan, Problem, Result, Scratch};
use ocp_linalg::add_scaled;

use crate::Riccati;

/// The share of the horizon.
const SETTLING: f64 = 1.0 / 3.0;
/// The weight, over that at which half of an error would go in that time.
const FIRMNESS: f64 = 10.0;
/// A row this near to a bound is active whatever its multiplier, which need not be unique.
const AT_BOUND: f64 = 1e-6;

/// For each row, or pair of a clearance: the knots at which it is active, and its gradient there.
type ActiveRows = BTreeMap<(usize, Option<u32>), Vec<(usize, Vec<f64>)>>;

pub(crate) fn has_active_rows(problem: &Problem, plan: &Plan) -> bool {
    let (rows, multipliers) = (problem.linear_term_rows().start, &plan.multipliers);
    let is_active = |knot| {
        multipliers.at(knot)[..rows].iter().any(|value| *value != 0.0) || !multipliers.active_pairs(knot).is_empty()
    };
    rows > 0 && ((0..=plan.horizon()).any(is_active) || problem.has_equalities())
}

/// Gives a plan the gains about its own trajectory, which need not be an optimum.
pub fn fit_gains(problem: &Problem, plan: &mut Plan, riccati: &mut Riccati) -> Result<()> {
    fit_gains_in(problem, plan, &mut LqModel::default(), riccati)
}

/// The same in the memory of some model.
pub(crate) fn fit_gains_in(
    problem: &Problem,
    plan: &mut Plan,
    model: &mut LqModel,
    riccati: &mut Riccati,
) -> Result<()> {
    let mut problem = problem.timed_as(plan)?;
    if !problem.weighs_every_control()? {
        problem = problem.with_every_control_weighed(plan, plan.outcome.cost)?;
    }
    let rows = linearize(&problem, plan, model)?;
    let steps = ((SETTLING * plan.horizon() as f64).ceil() as usize).max(model.tangent_dim().min(plan.horizon()));
    let weight = |active: &Vec<(usize, Vec<f64>)>| {
        let (knot, gradient) = &active[active.len() - 1];
        // A row that is active over a stretch shares its weight out.
        FIRMNESS / (authority(model, *knot, gradient, steps) * active.len().min(steps) as f64)
    };
    let weights = Vec::from_iter(rows.values().map(weight));
    for (active, weight) in rows.values().zip(weights).filter(|(_, weight)| weight.is_normal()) {
        active.iter().for_each(|(knot, gradient)| add_curvature(model, *knot, gradient, weight));
    }
    for knot in 0..=plan.horizon() {
        model.gradient_mut(knot).fill(0.0);
    }
    hold_clamped_controls(model);
    riccati.least_regularized_sweep(model, problem.cost_unit()?, None)?;
    std::mem::swap(&mut plan.gains, &mut riccati.gains);
    Ok(())
}

/// Writes the model of the dynamics and the costs, and returns the active rows.
fn linearize(problem: &Problem, plan: &Plan, model: &mut LqModel) -> Result<ActiveRows> {
    let (window, by) = (problem.window(), &plan.multipliers);
    let (mut scratch, mut active, mut knot) = (Scratch::new(), ActiveRows::new(), 0);
    window.linearize_with(&plan.trajectory, model, &mut scratch, &mut |at, _, scratch| {
        window.each_constraint(at, scratch, |rows, scratch| {
            let (first, bounds) = (rows.rows().start, rows.bounds());
            let room = |i: usize| (rows.values[i] - bounds.lower()[i]).min(bounds.upper()[i] - rows.values[i]);
            let is_active = |i: usize| by.at(knot)[first + i] != 0.0 || room(i) <= AT_BOUND;
            if (0..rows.values.len()).any(is_active) {
                rows.each_gradient(scratch, |i, gradient| {
                    if is_active(i) {
                        active.entry((first + i, None)).or_default().push((knot, gradient.to_vec()));
                    }
                });
            }
        });
        for (number, clearance) in
            window.clearances(at).enumerate().filter(|(_, rows)| rows.largest_multiplier(by) > 0.0)
        {
            clearance.each_pair(AT_BOUND, scratch, |mut pair, scratch| {
                // A pair at a knot and the same pair on the way from it are one row.
                let row = (number, Some(pair.number() / 2));
                active.entry(row).or_default().push((knot, pair.gradient(scratch).to_vec()));
            });
        }
        knot += 1;
    });
    scratch.take_failure()?;
    model.validate().map(|()| active)
}

/// How far the controls of some steps move a row for what they cost: its variance, if each varied as its weight allows. Before
/// the first knot, the dynamics are those of the first.
fn authority(model: &LqModel, knot: usize, gradient: &[f64], steps: usize) -> f64 {
    let n = model.tangent_dim();
    let of_controls = |knot: usize, effects: &[f64]| -> f64 {
        let variances = (n..effects.len()).map(|i| effects[i].powi(2) / model.hessian(knot)[(i, i)]);
        variances.filter(|variance| variance.is_finite() && *variance > 0.0).sum()
    };
    let (mut total, mut costate) = (of_controls(knot, gradient), gradient[..n].to_vec());
    let mut effects = vec![0.0; n + model.control_dim()];
    for earlier in (1..=steps).map(|back| knot.saturating_sub(back)) {
        model.blocks(earlier)[0].apply(&costate, &[], &mut effects);
        total += of_controls(earlier, &effects);
        costate.copy_from_slice(&effects[..n]);
    }
    total
}

fn add_curvature(model: &mut LqModel, knot: usize, gradient: &[f64], weight: f64) {
    let mut hessian = model.hessian_mut(knot);
    for (j, entry) in gradient.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
        let column = hessian.as_mut().col_mut(j).try_as_col_major_mut().expect("a model stores columns");
        add_scaled(column.as_slice_mut(), weight * entry, gradient);
    }
}

/// A control at its bound gets no feedback, and the others do without it.
fn hold_clamped_controls(model: &mut LqModel) {
    for knot in 0..model.horizon() {
        for control in 0..model.control_dim() {
            if model.is_clamped(knot, control) {
                let variable = model.tangent_dim() + control;
                model.dynamics_mut(knot).col_mut(variable).fill(0.0);
                let mut hessian = model.hessian_mut(knot);
                hessian.as_mut().col_mut(variable).fill(0.0);
                hessian.as_mut().row_mut(variable).fill(0.0);
                hessian[(variable, variable)] = 1.0;
            }
        }
    }
}
