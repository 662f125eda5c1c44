//! The clearances and limits of a plan, as the closed loop's Gaussian sees them.

use ocp_core::validate::ensure_semidefinite;
use ocp_core::{Body, ClearancePair, ConstraintRows, Problem, Result, Scratch, Trajectory, Window};
use ocp_linalg::point::{Point, distance, inner, length};
use traj_gauss::ClosedLoopGaussian;

/// The knots at which the spread of the robot's spheres is measured.
const SPREAD_KNOTS: usize = 12;

/// A row that is positive while all is well, to first order.
pub(crate) struct Row {
    pub knot: usize,
    /// How many standard deviations it is from zero.
    pub z: f64,
    gradient: Vec<f64>,
    /// The first of its obstacle's unit normal numbers, and its slopes for them.
    of_obstacle: Option<(usize, Point)>,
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

pub(crate) fn control_at(path: &Trajectory, knot: usize) -> &[f64] {
    if knot < path.horizon() { path.control(knot) } else { &[] }
}

/// Visits each pair that may be within so many standard deviations of touching, with its knot and the row of its clearance.
pub(crate) fn each_near_pair(
    judge: &Problem,
    gaussian: &ClosedLoopGaussian,
    multiple: f64,
    mut visit: impl FnMut(&ClearancePair<'_>, f64, &dyn Fn() -> Row),
) -> Result<()> {
    let (path, mut scratch, mut spare) = (gaussian.mean(), Scratch::new(), vec![0.0; judge.space().tangent_dim()]);
    let (window, spreads) = (judge.window().with_rollout(path), spreads(judge, gaussian)?);
    let mut gradient = Vec::new();
    for knot in 0..=path.horizon() {
        // The rows of the first knot's state are left out at position zero, since no control moves them. Noise does.
        let at = window.knot(knot, path.state(knot), control_at(path, knot));
        let mut at_start = window.knot(1, path.state(0), &[]);
        (at_start.index, at_start.time) = (at.index, at.time);
        for at in [at].iter().chain((knot == 0).then_some(&at_start)) {
            for clearance in window.clearances(at) {
                clearance.each_pair(multiple * spreads[knot], &mut scratch, |mut pair, scratch| {
                    if pair.is_redundant() {
                        return;
                    }
                    gradient.clear();
                    gradient.extend(pair.gradient(scratch));
                    let of_obstacle = pair.obstacle().and_then(|(id, obstacle, normal)| {
                        let slopes = std::array::from_fn(|i| -normal[i] * obstacle.position_std()[i]);
                        Some((gaussian.layout().of_obstacle(id)?.start, slopes))
                    });
                    let of_place = of_obstacle.map_or(0.0, |(_, slopes)| inner(slopes, slopes));
                    let std_dev = (gaussian.variance_of(knot, &gradient, &mut spare).max(0.0) + of_place).sqrt();
                    let z = pair.clearance() / std_dev;
                    if std_dev > 0.0 && z < multiple {
                        visit(&pair, std_dev, &|| Row { knot, z, gradient: gradient.clone(), of_obstacle });
                    }
                });
            }
        }
    }
    scratch.take_failure()
}

/// For each link, obstacle and knot, the clearance that is likeliest to be lost, if it is within so many standard deviations.
pub(crate) fn clearance_rows(judge: &Problem, gaussian: &ClosedLoopGaussian, multiple: f64) -> Result<Vec<Row>> {
    let mut rows: Vec<(*const u8, Row)> = Vec::new();
    each_near_pair(judge, gaussian, multiple, |pair, _, row| {
        let (name, row) = (pair.name().as_ptr(), row());
        let mut of_knot = rows.iter_mut().rev().take_while(|(_, known)| known.knot == row.knot);
        match of_knot.find(|(known, _)| *known == name) {
            Some((_, known)) if row.z < known.z => *known = row,
            Some(_) => {}
            None => rows.push((name, row)),
        }
    })?;
    Ok(rows.into_iter().map(|(_, row)| row).collect())
}

/// Each side of a limit that is within so many standard deviations.
pub(crate) fn limit_rows(judge: &Problem, gaussian: &ClosedLoopGaussian, multiple: f64) -> Result<Vec<Row>> {
    let (window, path, mut all) = (judge.window(), gaussian.mean(), Vec::new());
    let (mut scratch, mut spare) = (Scratch::new(), vec![0.0; judge.space().tangent_dim()]);
    for knot in 0..=path.horizon() {
        window.with_linearized_knot(knot, path.state(knot), control_at(path, knot), &mut scratch, |at, scratch| {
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
