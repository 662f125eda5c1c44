//! The smooth deviations from a plan, as its task's Gaussian weighs them.
//!
//! They are that Gaussian's responses to slow cosines on each control, so none is rough. Within their span, the precision is the
//! costs' curvature, with a weight on the controls' rate. Inequalities take no part: a plan that rests on one may leave it.

use std::f64::consts::PI;
use std::ops::Range;

use ocp_core::faer::{Mat, MatRef};
use ocp_core::validate::ensure_semidefinite;
use ocp_core::{Error, LqModel, Objective, Plan, Problem, Result, Scratch, Trajectory, Window};
use ocp_linalg::point::{Point, minus, scaled};
use ocp_linalg::{column, multiply_add, norm, product, symmetrize};
use traj_gauss::TrajectoryGaussian;

use super::correction::{Correction, RANK};

/// The cosines for each control.
const FREQUENCIES: usize = 12;
/// A control's rate weighs as the change that it makes in this share of the motion.
const RATE_TIME: f64 = 0.1;
/// The knots at which the spread is measured.
const SPREAD_KNOTS: usize = 24;
const MOST_MEBIBYTES: usize = 2048;

/// Some points of the robot, at a knot and in a state.
pub(super) type Places<'a> = dyn Fn(usize, &[f64], &mut Scratch) -> Vec<Point> + 'a;

/// A row's knot, and its gradient over that knot's variables.
type Equality = (usize, Vec<f64>);

/// The free modes leave every equality and the last state as they are, to first order. The others are for correcting those.
pub(super) struct Modes {
    /// The steps that vary.
    pub steps: Range<usize>,
    /// For each of their knots: the deviation of the state and the control, with a column for each mode.
    responses: Vec<Mat<f64>>,
    /// How many are free. They come first, and the Gaussian's coefficients of them are unit normal.
    pub free: usize,
    /// For the equalities, and then the last state.
    correction: Correction,
    /// The mean curvature of the costs along each control.
    control_weights: Vec<f64>,
}

impl Modes {
    pub fn new(problem: &Problem, plan: &Plan, steps: Range<usize>) -> Result<Self> {
        let (n, m) = (problem.space().tangent_dim(), problem.control_dim());
        let (mean, model, equalities) = linearize(problem, plan, &steps)?;
        let frequencies = FREQUENCIES.min(steps.len());
        let (waves, count) = (frequencies * m, frequencies * m + equalities.len());
        let size = ((steps.len() * (n + m) + count).saturating_mul(count) * size_of::<f64>()) >> 20;
        if size > MOST_MEBIBYTES {
            let (what, remedy) = ("the set of a plan's deviations, in MiB,", "shorten the horizon");
            return Err(Error::TooLarge { what, size, limit: MOST_MEBIBYTES, remedy });
        }

        let mut responses = Vec::from_iter((0..=steps.len()).map(|k| Mat::zeros(model.hessian(k).nrows(), count)));
        for (knot, terms) in responses[..steps.len()].iter_mut().enumerate() {
            for frequency in 0..frequencies {
                let wave = (PI * frequency as f64 * (knot as f64 + 0.5) / steps.len() as f64).cos();
                (0..m).for_each(|control| terms[(n + control, frequency * m + control)] = wave);
            }
        }
        for (number, (knot, gradient)) in equalities.iter().enumerate() {
            let term = responses[*knot].col_as_slice_mut(waves + number);
            term.copy_from_slice(&gradient[..term.len()]);
        }
        TrajectoryGaussian::from_model(problem.shared_space(), mean, &model)?.respond(&mut responses);

        let whitening = whitening(precision(&model, &responses))?;
        let slopes = product(slopes_of(&equalities, &responses).as_ref(), whitening.as_ref());
        let (axes, correction) = Correction::new(slopes)?;
        let free = axes.ncols() - correction.rank();
        let change = product(whitening.as_ref(), axes.as_ref());
        responses.iter_mut().for_each(|response| *response = product(response.as_ref(), change.as_ref()));
        let weight = |i: usize| (0..steps.len()).map(|knot| model.hessian(knot)[(n + i, n + i)]).sum::<f64>();
        let control_weights = (0..m).map(|control| weight(control) / steps.len() as f64).collect();
        Ok(Self { steps, responses, free, correction, control_weights })
    }

    /// The weighed square of a change of one control.
    pub fn effort(&self, change: &[f64]) -> f64 {
        change.iter().zip(&self.control_weights).map(|(change, weight)| weight * change * change).sum()
    }

    /// That of all a draw's controls together, on average.
    pub fn mean_effort(&self) -> f64 {
        let of_step = |response: &Mat<f64>| {
            let first = response.nrows() - self.control_weights.len();
            (0..self.free).map(|mode| self.effort(&response.col_as_slice(mode)[first..])).sum::<f64>()
        };
        self.responses[..self.steps.len()].iter().map(of_step).sum()
    }

    pub fn count(&self) -> usize {
        self.responses[0].ncols()
    }

    /// The knots that vary. The control at the last does not.
    pub fn knots(&self) -> Range<usize> {
        self.steps.start..self.steps.end + 1
    }

    /// The deviation of a knot's state, and of any control that varies.
    pub fn write_deviation(&self, knot: usize, coefficients: &[f64], deviation: &mut [f64]) {
        let response = &self.responses[knot - self.steps.start];
        deviation.fill(0.0);
        let written = ocp_linalg::column_mut(&mut deviation[..response.nrows()]);
        multiply_add(written, 1.0, response.as_ref(), column(coefficients));
    }

    /// The slopes for the modes of some rows, whose gradients over a knot's variables are the columns of a matrix.
    pub fn slopes(&self, knot: usize, gradients: MatRef<'_, f64>) -> Mat<f64> {
        let response = &self.responses[knot - self.steps.start];
        product(response.transpose(), gradients.subrows(0, response.nrows()))
    }

    /// The coefficients that take out these errors of the equalities and of the last state, to first order.
    pub fn correcting(&self, errors: &[f64]) -> Vec<f64> {
        [vec![0.0; self.free], self.correction.of(errors)].concat()
    }

    /// The plan's trajectory with a deviation added. It obeys the linearised dynamics.
    pub fn displace(&self, problem: &Problem, plan: &Plan, coefficients: &[f64]) -> Trajectory {
        let (mut path, n) = (plan.trajectory.clone(), problem.space().tangent_dim());
        let mut deviation = vec![0.0; n + problem.control_dim()];
        for knot in self.steps.clone() {
            self.write_deviation(knot, coefficients, &mut deviation);
            problem.space().integrate(plan.trajectory.state(knot), &deviation[..n], path.state_mut(knot));
            ocp_linalg::add_scaled(path.control_mut(knot), 1.0, &deviation[n..]);
        }
        path
    }

    /// The largest root-mean-square deviation of any of some points at any knot, under unit normal coefficients.
    pub fn spread(&self, problem: &Problem, plan: &Plan, places: &Places<'_>) -> Result<f64> {
        let (mut scratch, mut widest) = (Scratch::new(), 0f64);
        for knot in self.steps.clone().step_by(self.steps.len().div_ceil(SPREAD_KNOTS)) {
            widest = widest.max(self.freest_place(knot, problem, plan, places, &mut scratch).norm_l2());
        }
        scratch.take_failure().map(|()| widest)
    }

    /// The slopes for the free modes of the point that they move most at a knot, with a row for each axis.
    pub fn freest_place(
        &self,
        knot: usize,
        problem: &Problem,
        plan: &Plan,
        places: &Places<'_>,
        scratch: &mut Scratch,
    ) -> Mat<f64> {
        /// The length of the steps in the tangent by which the points are differentiated.
        const NUDGE: f64 = 1e-6;
        let (space, state) = (problem.space(), plan.trajectory.state(knot));
        let (planned, mut moved) = (places(knot, state, scratch), state.to_vec());
        let mut slopes = vec![Mat::zeros(3, self.free); planned.len()];
        for mode in 0..self.free {
            let deviation = &self.responses[knot - self.steps.start].col_as_slice(mode)[..space.tangent_dim()];
            let share = NUDGE / norm(deviation).max(f64::MIN_POSITIVE.sqrt());
            space.integrate(state, &Vec::from_iter(deviation.iter().map(|part| share * part)), &mut moved);
            for (of_place, (from, to)) in slopes.iter_mut().zip(planned.iter().zip(places(knot, &moved, scratch))) {
                of_place.col_as_slice_mut(mode).copy_from_slice(&scaled(share.recip(), minus(to, *from)));
            }
        }
        let sized = slopes.into_iter().map(|of_place| (of_place.norm_l2(), of_place));
        sized.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Mat::zeros(3, self.free), |(_, freest)| freest)
    }

    pub fn scale(&mut self, factor: f64) {
        for response in &mut self.responses {
            (0..response.ncols())
                .for_each(|mode| response.col_as_slice_mut(mode).iter_mut().for_each(|it| *it *= factor));
        }
        self.correction.scale(factor);
    }
}

/// The plan over some steps, the model of its costs there, and its equalities, which end with the whole of its last state.
fn linearize(problem: &Problem, plan: &Plan, steps: &Range<usize>) -> Result<(Trajectory, LqModel, Vec<Equality>)> {
    let (path, n) = (&plan.trajectory, problem.space().tangent_dim());
    let states = Vec::from_iter(path.states().skip(steps.start).take(steps.len() + 1));
    let mean = Trajectory::new(&states, &Vec::from_iter(path.controls().skip(steps.start).take(steps.len())))?;
    let window =
        Window::new(problem, steps.start, steps.len(), states[0], Objective::Own)?.with_control_bounds(None)?;
    let (mut model, mut scratch, mut equalities) = (LqModel::default(), Scratch::new(), Vec::new());
    window.linearize_with(&mean, &mut model, &mut scratch, &mut |_, _, _| {});

    let whole = problem.window();
    for knot in steps.start..=steps.end {
        let control = path.control_at(knot);
        whole.with_linearized_knot(knot, path.state(knot), control, &mut scratch, |at, scratch| {
            whole.each_constraint(at, scratch, |rows, scratch| {
                let is_equality = |row: usize| rows.bounds().lower()[row] == rows.bounds().upper()[row];
                if (0..rows.values.len()).any(is_equality) {
                    rows.each_gradient(scratch, |row, gradient| {
                        equalities.extend(is_equality(row).then(|| (knot - steps.start, gradient.to_vec())));
                    });
                }
            });
        });
    }
    scratch.take_failure()?;
    // Where only an equality says where to end, its stiffness is what keeps unstable dynamics from running away.
    for (knot, gradient) in &equalities {
        let hessian = model.hessian_mut(*knot);
        let row = column(&gradient[..hessian.nrows()]);
        multiply_add(hessian, plan.multipliers.penalty, row, row.transpose());
    }
    equalities.extend((0..n).map(|i| (steps.len(), (0..n).map(|j| f64::from(i == j)).collect())));
    Ok((mean, model, equalities))
}

/// Of the coefficients of some responses.
fn precision(model: &LqModel, responses: &[Mat<f64>]) -> Mat<f64> {
    let (n, m, count) = (model.tangent_dim(), model.control_dim(), responses[0].ncols());
    let (mut precision, rate_weight) = (Mat::zeros(count, count), (RATE_TIME * model.horizon() as f64).powi(2));
    for (knot, response) in responses.iter().enumerate() {
        let weighed = product(model.hessian(knot), response.as_ref());
        multiply_add(precision.as_mut(), 1.0, response.transpose(), weighed.as_ref());
        if (1..model.horizon()).contains(&knot) {
            let change = response.subrows(n, m) - responses[knot - 1].subrows(n, m);
            let weighed = product(model.hessian(knot).submatrix(n, n, m, m), change.as_ref());
            multiply_add(precision.as_mut(), rate_weight, change.transpose(), weighed.as_ref());
        }
    }
    symmetrize(precision.as_mut());
    precision
}

/// Combinations of the responses that have unit precision. Those that depend on others are left out.
fn whitening(precision: Mat<f64>) -> Result<Mat<f64>> {
    let count = precision.nrows();
    let sizes = Vec::from_iter(
        (0..count).map(|i| precision[(i, i)].sqrt().recip()).map(|it| if it.is_finite() { it } else { 0.0 }),
    );
    let scaled = Mat::from_fn(count, count, |i, j| sizes[i] * precision[(i, j)] * sizes[j]);
    let (values, vectors) = ensure_semidefinite("the curvature of the plan's costs", scaled.as_ref())?;
    let lost = values.partition_point(|value| *value <= RANK * values[count - 1]);
    Ok(Mat::from_fn(count, count - lost, |i, j| sizes[i] * vectors[(i, lost + j)] / values[lost + j].sqrt()))
}

/// A row for each equality, and a column for each response.
fn slopes_of(equalities: &[Equality], responses: &[Mat<f64>]) -> Mat<f64> {
    let slope = |row: usize, mode: usize| {
        let (knot, gradient) = &equalities[row];
        ocp_linalg::dot(responses[*knot].col_as_slice(mode), gradient)
    };
    Mat::from_fn(equalities.len(), responses[0].ncols(), slope)
}
