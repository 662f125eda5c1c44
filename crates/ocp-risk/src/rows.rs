//! The clearances and limits of a plan, as the closed loop's Gaussian sees them.

use ocp_core::validate::ensure_semidefinite;
use ocp_core::{Body, ClearancePair, ConstraintRows, Obstacle, Problem, Result, Scratch, Window};
use ocp_linalg::point::{Point, distance, length};
use traj_gauss::ClosedLoopGaussian;

/// The knots at which the spread of the robot's spheres is measured.
const SPREAD_KNOTS: usize = 12;

/// A row that is positive while all is well, to first order.
pub(crate) struct Row {
    pub knot: usize,
    /// How many standard deviations it is from zero.
    pub z: f64,
    pub gradient: Vec<f64>,
    /// The first of its obstacle's unit normal numbers, and its slopes for them.
    pub of_obstacle: Option<(usize, Point)>,
}

impl Row {
    /// The unit direction in a run's noise in which it falls fastest.
    pub fn direction(&self, gaussian: &ClosedLoopGaussian) -> Vec<f64> {
        let mut slopes = gaussian.noise_slopes(self.knot, &self.gradient);
        self.of_obstacle.inspect(|(first, of_place)| slopes[*first..][..3].copy_from_slice(of_place));
        let scale = -ocp_linalg::norm(&slopes).recip();
        slopes.iter().map(|slope| scale * slope).collect()
    }
}

/// The same problem, with each avoidance as a constraint that covers the motion between knots, and with its plain margins.
pub(crate) fn judge_of(problem: &Problem) -> Result<Problem> {
    Ok(problem.with_constraints(problem.clearances_for_costs(|_| Ok(0.0))?)?.with_back_offs(None))
}

/// Whether a row limits the robot, and is no part of a goal.
pub(crate) fn is_limit(window: &Window<'_>, rows: &ConstraintRows<'_>, row: usize) -> bool {
    rows.bounds().lower()[row] < rows.bounds().upper()[row] && !window.is_of_one_knot(rows)
}

/// Visits each pair that may be within so many standard deviations of touching, with its knot and that deviation.
pub(crate) fn each_near_pair(
    judge: &Problem,
    gaussian: &ClosedLoopGaussian,
    multiple: f64,
    mut visit: impl FnMut(&ClearancePair<'_>, usize, f64),
) -> Result<()> {
    let (path, mut scratch, mut spare) = (gaussian.mean(), Scratch::new(), vec![0.0; judge.space().tangent_dim()]);
    let (window, spreads) = (judge.window().with_rollout(path), spreads(judge, gaussian)?);
    for knot in 0..=path.horizon() {
        // The rows of the first knot's state are left out at position zero, since no control moves them. Noise does.
        let at = window.knot_of(path, knot);
        let mut at_start = window.knot(1, path.state(0), &[]);
        (at_start.index, at_start.time) = (at.index, at.time);
        for at in [at].iter().chain((knot == 0).then_some(&at_start)) {
            for clearance in window.clearances(at) {
                clearance.each_pair(multiple * spreads[knot], &mut scratch, |mut pair, scratch| {
                    if pair.is_redundant() {
                        return;
                    }
                    let along = |(obstacle, normal): (&Obstacle, Point)| {
                        length(std::array::from_fn(|i| normal[i] * obstacle.position_std()[i]))
                    };
                    let of_robot = gaussian.variance_of(knot, pair.gradient(scratch), &mut spare).max(0.0).sqrt();
                    let std_dev = of_robot.hypot(pair.obstacle().map_or(0.0, along));
                    if std_dev > 0.0 && pair.clearance() < multiple * std_dev {
                        visit(&pair, knot, std_dev);
                    }
                });
            }
        }
    }
    scratch.take_failure()
}

/// Each side of a limit that is within so many standard deviations.
pub(crate) fn limit_rows(judge: &Problem, gaussian: &ClosedLoopGaussian, multiple: f64) -> Result<Vec<Row>> {
    let (window, path, mut all) = (judge.window(), gaussian.mean(), Vec::new());
    let (mut scratch, mut spare) = (Scratch::new(), vec![0.0; judge.space().tangent_dim()]);
    for knot in 0..=path.horizon() {
        window.with_linearized_knot(knot, path.state(knot), path.control_at(knot), &mut scratch, |at, scratch| {
            window.each_constraint(at, scratch, |rows, scratch| {
                rows.each_gradient(scratch, |row, gradient| {
                    let (value, std_dev) = (rows.values[row], gaussian.variance_of(knot, gradient, &mut spare).sqrt());
                    for (sign, bound) in [(1.0, rows.bounds().lower()[row]), (-1.0, rows.bounds().upper()[row])] {
                        let z = sign * (value - bound) / std_dev;
                        if std_dev > 0.0 && z < multiple && is_limit(&window, &rows, row) {
                            let gradient = gradient.iter().map(|slope| sign * slope).collect();
                            all.push(Row { knot, z, gradient, of_obstacle: None });
                        }
                    }
                });
            });
        });
    }
    scratch.take_failure().map(|()| all)
}

/// For each knot, about the most that any clearance varies by.
fn spreads(judge: &Problem, gaussian: &ClosedLoopGaussian) -> Result<Vec<f64>> {
    let of_obstacles = judge.obstacles().iter().map(|(_, it)| length(it.position_std())).fold(0.0, f64::max);
    let (horizon, mut scratch) = (judge.horizon(), Scratch::new());
    let stride = horizon.div_ceil(SPREAD_KNOTS);
    let mut sampled = Vec::new();
    for knot in (0..horizon + 2 * stride).step_by(stride).map(|knot| knot.min(horizon)) {
        let bodies = judge.avoidances().iter().filter(|avoidance| avoidance.rows.is_some());
        let mut widest = 0f64;
        for avoidance in bodies {
            widest = widest.max(spread_of(&avoidance.body, judge, gaussian, knot, &mut scratch)?);
        }
        sampled.push(widest.hypot(of_obstacles));
    }
    Ok((0..=horizon).map(|knot| sampled[knot / stride].max(sampled[knot / stride + 1])).collect())
}

/// The largest root-mean-square distance of a sphere from where it should be.
fn spread_of(
    body: &Body,
    judge: &Problem,
    gaussian: &ClosedLoopGaussian,
    knot: usize,
    scratch: &mut Scratch,
) -> Result<f64> {
    let (window, state) = (judge.window(), gaussian.mean().state(knot));
    let (variances, axes) = ensure_semidefinite("the closed loop's covariance", gaussian.covariance(knot)?)?;
    let (planned, mut moved) = (body.spheres(&window.knot(knot, state, &[]), scratch), state.to_vec());
    let mut squares = vec![0.0; planned.len()];
    for (axis, variance) in variances.iter().enumerate().filter(|(_, variance)| **variance > 0.0) {
        let step = Vec::from_iter(axes.col_as_slice(axis).iter().map(|part| part * variance.sqrt()));
        judge.space().integrate(state, &step, &mut moved);
        for (sphere, (centre, _)) in body.spheres(&window.knot(knot, &moved, &[]), scratch).into_iter().enumerate() {
            squares[sphere] += distance(centre, planned[sphere].0).powi(2);
        }
    }
    scratch.take_failure().map(|()| squares.into_iter().fold(0.0, f64::max).sqrt())
}
