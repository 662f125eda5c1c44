//! The iterations. They first shorten the spline within a trust region, and let it intrude a little on its curved constraints
//! meanwhile, as a trust funnel does (Gould and Toint, 2010). Newton's method then takes it to the nearest one that keeps them all.

use ocp_core::{Result, Violation};
use ocp_linalg::{dot, max_abs};

use super::curve::Spline;
use super::interior;
use super::joint_rows::RESERVE;
use super::limits::ORDERS;
use super::model::{Course, Linearizer, Model};
use super::program::Program;

/// The cost is the logarithm of the duration, plus this times that of the roughness. So joints with time to spare move smoothly.
const SMOOTHNESS: f64 = 0.005;
/// In the roughness, a jerk counts as the acceleration that it gives in this share of the motion.
const JERK_TIME: f64 = 0.03;
/// The trust region's first, largest and least radius, in radians or metres.
const RADII: [f64; 3] = [0.2, 0.5, 0.004];
/// Obstacles count within this many metres for each radian of that radius.
const LEVER: f64 = 0.3;
/// How far an iterate may be outside a constraint, in metres. A robot's spheres are larger, so none slips through a thin wall.
const FUNNEL: f64 = 0.012;
/// What it costs to break a dense row, for each of its units, and a joint's limit, for the whole of it.
const DENSE_PRICE: f64 = 300.0;
const JOINT_PRICE: f64 = 3000.0;
/// The descent ends when a step gains less than this share of the duration.
const LEAST_GAIN: f64 = 2e-3;
/// It gives up after so many steps that leave nearly all of a violation.
const MOST_IDLE: usize = 4;
const MOST_DESCENTS: usize = 50;
const MOST_CORRECTIONS: usize = 12;

/// A spline, and the constraint that it breaks most. With none, it keeps them all at every instant.
pub(crate) struct Solved {
    pub spline: Spline,
    pub violation: Option<Violation>,
    pub iterations: usize,
}

/// Improves a guess. `goes_on` gets each iteration's duration and violation, and may end the work.
pub(crate) fn shorten(
    course: &Course<'_>,
    mut spline: Spline,
    tolerance: f64,
    goes_on: &mut dyn FnMut(f64, f64) -> bool,
) -> Result<Solved> {
    let mut linearizer = Linearizer::new(course);
    pin_ends(course, &mut spline);
    let model = linearizer.model(&spline, LEVER * RADII[0])?;
    let mut descent = Descent { course, linearizer, spline, model, tolerance, iterations: 0, goes_on };
    descent.descend()?;
    let violation = descent.correct()?;
    Ok(Solved { spline: descent.spline, violation, iterations: descent.iterations })
}

fn pin_ends(course: &Course<'_>, spline: &mut Spline) {
    spline.step = spline.step.max(course.shortest_step);
    spline.pin(0, course.problem.initial_state());
    course.end.inspect(|end| spline.pin(spline.intervals(), end));
}

struct Descent<'a> {
    course: &'a Course<'a>,
    linearizer: Linearizer<'a>,
    spline: Spline,
    model: Model,
    tolerance: f64,
    iterations: usize,
    goes_on: &'a mut dyn FnMut(f64, f64) -> bool,
}

impl Descent<'_> {
    fn descend(&mut self) -> Result<()> {
        let ([mut radius, largest, least], mut idle) = (RADII, 0);
        for _ in 0..MOST_DESCENTS {
            let (before, program) = (distance_outside(&self.model, None), self.shortening(radius));
            let least_gain = if self.has_shortest_step() { 0.02 * SMOOTHNESS } else { LEAST_GAIN };
            let mut change = interior::solve(&program, 1.0, 0.1 * least_gain);
            let (mut is_whole, old_cost) = (true, cost(&self.spline));
            let (after, error) = loop {
                let spline = self.moved(&change);
                let model = self.linearizer.model(&spline, LEVER * radius)?;
                let after = distance_outside(&model, None);
                let error = after - distance_outside(&self.model, Some(&change));
                if error <= FUNNEL || after <= before || radius < least {
                    (self.spline, self.model) = (spline, model);
                    break (after, error);
                }
                radius = 0.5 * radius.min(max_abs(&change));
                change.iter_mut().for_each(|part| *part *= 0.5);
                is_whole = false;
            };
            let gain = old_cost - cost(&self.spline);
            let is_restoring = before > FUNNEL || after - error > 0.1 * FUNNEL;
            idle = if is_restoring && after > 0.9 * before { idle + 1 } else { 0 };
            let has_converged = !is_restoring && is_whole && gain.abs() < least_gain;
            if error > 0.5 * FUNNEL || (!is_restoring && gain < 0.0) {
                radius = 0.6 * radius.min(max_abs(&change));
            } else if is_whole && error < 0.25 * FUNNEL {
                radius = (1.5 * radius.min(max_abs(&change))).min(largest);
            }
            if !self.count(after) || has_converged || idle == MOST_IDLE || radius < least {
                break;
            }
        }
        Ok(())
    }

    /// Returns what is still broken.
    fn correct(&mut self) -> Result<Option<Violation>> {
        let (reach, mut idle) = (FUNNEL, 0);
        for _ in 0..MOST_CORRECTIONS {
            if self.violation().is_none() {
                if !self.linearizer.back_off(&self.spline, self.tolerance)? {
                    return Ok(None);
                }
                self.model = self.linearizer.model(&self.spline, reach)?;
            }
            let before = distance_outside(&self.model, None);
            let change = interior::solve(&self.correction(before), 0.1, 1e-8);
            self.spline = self.moved(&change);
            self.model = self.linearizer.model(&self.spline, reach)?;
            let after = distance_outside(&self.model, None);
            idle += usize::from(after > 0.9 * before);
            if !self.count(after) || idle == MOST_IDLE {
                break;
            }
        }
        if self.violation().is_none() && self.linearizer.back_off(&self.spline, self.tolerance)? {
            self.model = self.linearizer.model(&self.spline, reach)?;
            return Ok(self.violation().or(Some(Violation::new("a limit between two knots", 0, self.tolerance))));
        }
        Ok(self.violation())
    }

    fn count(&mut self, violation: f64) -> bool {
        self.iterations += 1;
        (self.goes_on)(self.spline.duration(), violation)
    }

    fn violation(&self) -> Option<Violation> {
        self.model.violation(self.course.joint_limits, self.spline.step, self.tolerance)
    }

    fn has_shortest_step(&self) -> bool {
        self.spline.step == self.course.shortest_step
    }

    fn moved(&self, change: &[f64]) -> Spline {
        let mut spline = self.spline.clone();
        ocp_linalg::add_scaled(&mut spline.points, 1.0, change);
        spline.step *= 1.0 + change[change.len() - 1];
        // An interior method ends just short of a bound. The limits' reserve covers the rest of the way.
        if spline.step < (1.0 + 0.2 * RESERVE) * self.course.shortest_step {
            spline.step = self.course.shortest_step;
        }
        pin_ends(self.course, &mut spline);
        spline
    }

    /// The program for a step that lowers the cost.
    fn shortening(&self, radius: f64) -> Program {
        let mut program = self.program(radius);
        let (weights, mut slope) = (roughness_weights(&self.spline), vec![0.0; program.size + 1]);
        let factor = 2.0 * SMOOTHNESS / roughness(&self.spline);
        for order in 0..ORDERS {
            program.curvatures[order] = factor * weights[order];
            program.add_spread(order, program.curvatures[order], &self.spline.differences(order), &mut slope);
        }
        slope[program.size] = 1.0;
        Program { slope, ..program }
    }

    /// The program for a short step onto the constraints, from some distance outside them.
    fn correction(&self, distance: f64) -> Program {
        // Near a singularity a small error takes a long step, whose cost must still be less than the error's price.
        const WEIGHT: f64 = 1e-2;
        const RADIUS: f64 = 0.05;
        let (mut program, distance) = (self.program(RADIUS), distance.max(1e-4));
        program.slope = vec![0.0; program.size + 1];
        program.slope[program.size] = WEIGHT;
        program.curvatures[0] = WEIGHT / (distance * self.spline.intervals() as f64);
        program.step_curvature = WEIGHT / distance;
        program
    }

    /// With no cost yet.
    fn program(&self, radius: f64) -> Program {
        let (spline, course) = (&self.spline, self.course);
        let mut program = Program { joints: spline.joints, size: spline.points.len(), ..Program::default() };
        program.first_points = spline.pin_slopes(course.problem.initial_state()).collect();
        program.last_points = course.end.map(|end| spline.pin_slopes(end).collect());
        for row in &self.model.joint_rows {
            // The bounds on the positions are the trust region too. That bounds the differences, which need no wider rows.
            let order = row.limit / spline.joints;
            let widest = radius * f64::from(1 << order);
            let room = row.room - RESERVE * row.size;
            if row.size.is_normal() && room.is_finite() {
                program.push(room, -(1.0 - RESERVE) * row.growth, JOINT_PRICE / row.size, 0.1 * row.size.min(widest));
            } else {
                program.push(if order == 0 { room.min(radius) } else { widest }, 0.0, JOINT_PRICE, 0.1 * radius);
            }
        }
        let step_radius = (3.0 * radius).min(1.0);
        for row in &self.model.dense_rows {
            let sway = radius * row.gradient.iter().map(|slope| slope.abs()).sum::<f64>();
            if row.room - row.buffer < sway + step_radius * row.step_slope.abs() {
                program.push(row.room - row.buffer, row.step_slope, DENSE_PRICE, (0.05 * sway).max(1e-9));
                program.intervals.push(row.interval);
                program.gradients.extend(&row.gradient);
            }
        }
        let to_shortest = 1.0 - course.shortest_step / spline.step;
        let price = JOINT_PRICE * spline.points.len() as f64;
        program.push(step_radius, 1.0, price, 0.1 * step_radius);
        program.push(to_shortest.min(0.5 * step_radius), -1.0, price, 0.1 * step_radius);
        program
    }
}

/// How far the points are from keeping every row, in metres or radians. With a change, it is what the model predicts after that.
fn distance_outside(model: &Model, change: Option<&[f64]>) -> f64 {
    let mut furthest = 0f64;
    for row in &model.dense_rows {
        let moved = change.map_or(0.0, |change| {
            dot(&row.gradient, &change[row.interval * row.gradient.len() / 4..])
                + row.step_slope * change[change.len() - 1]
        });
        if moved > row.room {
            furthest = furthest.max((moved - row.room) / ocp_linalg::norm(&row.gradient).max(1.0));
        }
    }
    // The model of the joints' limits is all but exact, so a change is taken to meet them.
    let of_joints = model.joint_rows.iter().filter(|_| change.is_none());
    of_joints.map(|row| -row.room).fold(furthest, f64::max)
}

fn cost(spline: &Spline) -> f64 {
    spline.step.ln() + SMOOTHNESS * roughness(spline).ln()
}

/// The squares of the accelerations and jerks, as if the motion's duration were fixed.
fn roughness(spline: &Spline) -> f64 {
    /// That of a motion of about a microradian, which counts as none.
    const LEAST: f64 = 1e-16;
    let of_order = |(order, weight): (usize, f64)| {
        let differences = spline.differences(order);
        weight * dot(&differences, &differences)
    };
    roughness_weights(spline).into_iter().enumerate().skip(2).map(of_order).sum::<f64>() + LEAST
}

fn roughness_weights(spline: &Spline) -> [f64; ORDERS] {
    [0.0, 0.0, 1.0, (JERK_TIME * spline.intervals() as f64).powi(2)]
}
