//! Which numbers of a state are velocities, and how fast each changes. Any model tells this, through its Jacobian.

use faer::Mat;
use ocp_core::{Plan, Problem, Scratch, StateSpace};
use ocp_linalg::{add_scaled, dot, norm};

use crate::model::Model;

/// The share of a position's rate that integrating one velocity may leave unexplained.
const MISFIT: f64 = 0.2;

/// In m/s or rad/s.
const USUAL_TOP_SPEED: f64 = 4.0;
/// A calm speed: in the same, and as a share of a speed limit.
const CALM_SPEED: f64 = 0.7;
const CALM_SHARE: f64 = 0.4;

/// Each list has an entry for each coordinate of the state's tangent.
pub(crate) struct Structure {
    /// The velocity that a position integrates.
    pub velocity_of: Vec<Option<usize>>,
    pub is_velocity: Vec<bool>,
    /// The fastest that it changes in the plan, per second.
    pub top_rate: Vec<f64>,
    /// The speed that counts as one metre or radian per second, so that a fast plan or a small unit widens each tolerance. A
    /// velocity has that of its position.
    pub unit: Vec<f64>,
    /// Whether the robot can rest at any value of it, as at any place but not at any tilt.
    pub is_free: Vec<bool>,
    /// The tightest of the problem's limits that are on it alone.
    pub limits: Vec<[f64; 2]>,
    /// No such list, but a state at rest. The step from it to another state has that one's velocities.
    pub origin: Vec<f64>,
}

impl Structure {
    pub fn new(problem: &Problem, plan: &Plan) -> Self {
        let (space, path) = (problem.space(), &plan.trajectory);
        let (n, last) = (space.tangent_dim(), plan.horizon() - 1);
        let mut structure = Self {
            velocity_of: vec![None; n],
            is_velocity: vec![false; n],
            top_rate: vec![0.0; n],
            unit: Vec::new(),
            origin: space.neutral(),
            is_free: vec![false; n],
            limits: coordinate_limits(&problem.feasibility_problem()),
        };
        // Angles integrate their rates plainly only at rest and near zero, so several states and controls are tried.
        let (neutral, idle) = (space.neutral(), problem.rest_control(path.state(0)));
        let tries =
            [(0, path.state(0), path.control(0)), (last, path.final_state(), path.control(last)), (0, &neutral, &idle)];
        for (knot, state, control) in tries {
            if (0..n).any(|i| structure.is_alone(i)) {
                structure.find_pairs(problem, knot, state, control);
            }
        }

        for (knot, state) in [(last, path.final_state()), (0, &neutral)] {
            if (0..n).any(|i| !structure.is_free[i] && !structure.is_velocity[i]) {
                structure.find_free(problem, knot, state, path.control(knot));
            }
        }

        let mut step = vec![0.0; n];
        for knot in 0..=last {
            space.difference(path.state(knot), path.state(knot + 1), &mut step);
            for (top, part) in structure.top_rate.iter_mut().zip(&step) {
                *top = top.max(part.abs() / problem.time_step());
            }
        }
        let unit_of = |i: usize| {
            let position = structure.velocity_of.iter().position(|velocity| *velocity == Some(i));
            (structure.top_rate[position.unwrap_or(i)] / USUAL_TOP_SPEED).max(1.0)
        };
        structure.unit = (0..n).map(unit_of).collect();
        structure
    }

    /// Whether a coordinate is neither a velocity nor has one, as the pose of a robot whose controls are its speeds.
    pub fn is_alone(&self, i: usize) -> bool {
        self.velocity_of[i].is_none() && !self.is_velocity[i]
    }

    /// Each position with its velocity.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.velocity_of.iter().enumerate().filter_map(|(position, velocity)| Some((position, (*velocity)?)))
    }

    pub fn has_speed_limit(&self) -> bool {
        self.pairs().any(|(_, velocity)| self.limits[velocity].iter().any(|limit| limit.is_finite()))
    }

    /// Zeroes the parts of a step that are not free.
    pub fn keep_free(&self, step: &mut [f64]) {
        step.iter_mut().zip(&self.is_free).filter(|(_, is_free)| !**is_free).for_each(|(part, _)| *part = 0.0);
    }

    /// The longest of a step's free parts, as a share of its unit.
    pub fn distance(&self, step: &[f64]) -> f64 {
        (0..step.len()).filter(|i| self.is_free[*i]).map(|i| step[i].abs() / self.unit[i]).fold(0.0, f64::max)
    }

    /// The seconds that a step's free parts take at a calm speed.
    pub fn calm_duration(&self, step: &[f64]) -> f64 {
        let by_limit = |(position, velocity): (usize, usize)| {
            let [lower, upper] = self.limits[velocity];
            step[position].abs() / (CALM_SHARE * if step[position] > 0.0 { upper } else { -lower })
        };
        let free = self.pairs().filter(|(position, _)| self.is_free[*position]);
        free.map(by_limit).fold(self.distance(step) / CALM_SPEED, f64::max)
    }

    /// Goes back along a plan from a knot for as long as that comes nearer to a state. `gap` is room for a step.
    pub fn nearest_earlier_knot(
        &self,
        space: &dyn StateSpace,
        plan: &Plan,
        knot: usize,
        state: &[f64],
        gap: &mut [f64],
    ) -> usize {
        let mut distance_at = |knot: usize| -> f64 {
            space.difference(plan.trajectory.state(knot), state, gap);
            (0..gap.len()).filter(|i| self.is_free[*i]).map(|i| (gap[i] / self.unit[i]).powi(2)).sum()
        };
        let last = knot.min(plan.horizon());
        let (mut nearest, mut least) = (last, distance_at(last));
        for earlier in (0..last).rev() {
            let distance = distance_at(earlier);
            // A plan may overshoot its end a little, so a slight rise does not end the search.
            if distance > 2.0 * least {
                break;
            }
            if distance < least {
                (nearest, least) = (earlier, distance);
            }
        }
        nearest
    }

    /// A coordinate is free if the controls can cancel all that a change in it does to a step.
    fn find_free(&mut self, problem: &Problem, knot: usize, state: &[f64], control: &[f64]) {
        let Some(slopes) = step_slopes(problem, knot, state, control) else { return };
        let (n, mut reach) = (slopes.nrows(), Vec::<Vec<f64>>::new());
        let beyond = |reach: &[Vec<f64>], column: usize| {
            let mut rest = slopes.col_as_slice(column).to_vec();
            for direction in reach {
                let along = dot(&rest, direction);
                add_scaled(&mut rest, -along, direction);
            }
            rest
        };
        for column in n..slopes.ncols() {
            let rest = beyond(&reach, column);
            if norm(&rest) > 1e-9 * slopes.col(column).norm_l2() {
                reach.push(rest.iter().map(|part| part / norm(&rest)).collect());
            }
        }
        for i in 0..n {
            let negligible = MISFIT * (slopes.col(i).norm_l2() + problem.time_step());
            self.is_free[i] |= !self.is_velocity[i] && norm(&beyond(&reach, i)) < negligible;
        }
    }

    /// Every integrator steps a position by its velocity plus some share of that velocity's own change.
    fn find_pairs(&mut self, problem: &Problem, knot: usize, state: &[f64], control: &[f64]) {
        let Some(slopes) = step_slopes(problem, knot, state, control) else { return };
        let changes = Vec::from_iter(slopes.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
        let n = changes.len();
        for position in 0..n {
            let rate = Vec::from_iter(changes[position].iter().map(|part| part / problem.time_step()));
            let integrates = |velocity: &usize| {
                let (mut rest, change) = (rate.clone(), &changes[*velocity]);
                rest[*velocity] -= 1.0;
                let share = (dot(&rest, change) / dot(change, change).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
                add_scaled(&mut rest, -share, change);
                norm(&rest) < MISFIT * norm(&rate)
            };
            let found = (0..n).filter(|velocity| *velocity != position && rate[*velocity] > 0.0).find(integrates);
            if let (None, Some(velocity)) = (self.velocity_of[position], found) {
                self.velocity_of[position] = found;
                self.is_velocity[velocity] = true;
            }
        }
    }
}

/// `[A - I, B]`: the derivative of the step that a state takes. None if the model fails there.
fn step_slopes(problem: &Problem, knot: usize, state: &[f64], control: &[f64]) -> Option<Mat<f64>> {
    let (n, mut scratch) = (problem.space().tangent_dim(), Scratch::new());
    let mut slopes = Mat::zeros(n, n + control.len());
    Model::of(problem).linearize(knot as f64, state, control, slopes.as_mut(), &mut scratch);
    (0..n).for_each(|i| slopes[(i, i)] -= 1.0);
    (!scratch.has_failed()).then_some(slopes)
}

fn coordinate_limits(problem: &Problem) -> Vec<[f64; 2]> {
    let mut limits = vec![[f64::NEG_INFINITY, f64::INFINITY]; problem.space().tangent_dim()];
    let window = problem.window();
    window.each_constraint(&window.knot(1, problem.initial_state(), &[]), &mut Scratch::new(), |rows, scratch| {
        rows.each_gradient(scratch, |row, gradient| {
            if let Some(i) = gradient.iter().position(|slope| *slope == 1.0).filter(|_| norm(gradient) == 1.0) {
                limits[i] =
                    [limits[i][0].max(rows.bounds().lower()[row]), limits[i][1].min(rows.bounds().upper()[row])];
            }
        });
    });
    limits
}
