//! The state and the control about which the hold works: an equilibrium, or a steady motion with the goal.
//!
//! It is kept up to date by one Gauss-Newton step at each tick. With `G = [A - I, B; J, 0]`, the step is the least change
//! that gives the wanted drift of the state over one step, and the wanted place of the goal frame.

use ocp_core::{LqModel, Objective, Obstacles, Plan, Problem, Result, Scratch, Trajectory};
use ocp_linalg::rotation::{conjugate, multiply};
use ocp_linalg::{add_scaled, all_finite, dot, max_abs, norm};

use super::governor::{Motion, Pose};
use crate::GoalFrame;
use crate::model::{Model, NoCost};
use crate::small::Rows;

/// Controls are cheap to change, so that the state moves only where it must.
const CONTROL_METRIC: f64 = 1e-4;
/// The weight that keeps the setpoint within the problem's constraints.
const LIMIT_METRIC: f64 = 1e4;
/// Relative to the largest entry, for drifts that nothing can change.
const RIDGE: f64 = 1e-13;
/// Squared, in metres. It bounds the speed where the goal frame cannot move some way, as on a stretched arm.
const FRAME_DAMPING: f64 = 1e-4;
/// The same on the way to a far goal, where accuracy matters less than stretching out within the speed limits.
const FAR_GOAL_DAMPING: f64 = 1e-2;
/// The rate at which freedom that the goal leaves goes back toward the plan's end, per second.
const HOMING_RATE: f64 = 0.5;
/// No number of the state changes by more in one step.
const LONGEST_STEP: f64 = 1.0;
const MOST_FRAME_ROWS: usize = 6;

/// What the setpoint should do with a goal frame.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub frame: &'a GoalFrame,
    pub motion: &'a Motion,
    pub is_oriented: bool,
    /// From the motion to the goal that it approaches.
    pub distance_left: f64,
}

#[derive(Clone)]
pub(super) struct Setpoint {
    /// One step that stays at the setpoint. Its multipliers are zero.
    step: Plan,
    home: Vec<f64>,
    no_obstacles: Obstacles,
    /// The model there. Its costs are the constraints' terms, until the regulator writes its own.
    pub local: LqModel,
    /// The rows of `G`, each with the inverse metric applied, and their products.
    rows: Rows,
    directions: Rows,
    metric: Rows,
    normal: Rows,
    frame_rows: usize,
    /// For each row of the frame, the change in the state and the control for a unit of its place, its velocity and its
    /// acceleration.
    pub responses: [Rows; 3],
    wanted: Vec<f64>,
    change: Vec<f64>,
    next: Vec<f64>,
}

impl Setpoint {
    pub fn new(problem: &Problem, state: &[f64]) -> Self {
        let (n, m) = (problem.space().tangent_dim(), problem.control_dim());
        let mut step =
            Plan::unsolved(Trajectory::constant(1, state, &problem.rest_control(state)), n, problem.constraint_rows());
        step.multipliers.penalty = LIMIT_METRIC;
        let height = n + MOST_FRAME_ROWS;
        Self {
            step,
            home: state.to_vec(),
            no_obstacles: Obstacles::with_capacity(problem.obstacles().capacity()),
            local: LqModel::default(),
            rows: Rows::zeros(height, n + m),
            directions: Rows::zeros(height, n + m),
            metric: Rows::zeros(n + m, n + m),
            normal: Rows::zeros(height, height),
            frame_rows: 0,
            responses: [(); 3].map(|()| Rows::zeros(MOST_FRAME_ROWS, n + m)),
            wanted: vec![0.0; height],
            change: vec![0.0; n + m],
            next: state.to_vec(),
        }
    }

    pub fn state(&self) -> &[f64] {
        self.step.trajectory.state(0)
    }

    pub fn control(&self) -> &[f64] {
        self.step.trajectory.control(0)
    }

    /// The rows of the goal frame's Jacobian: three for its position, and three more if it is oriented.
    pub fn frame_jacobian(&self) -> impl Iterator<Item = &[f64]> {
        let n = self.local.tangent_dim();
        (n..n + self.frame_rows).map(move |row| &self.rows.row(row)[..n])
    }

    pub fn move_to(&mut self, state: &[f64], control: &[f64]) {
        self.step.trajectory.state_mut(0).copy_from_slice(state);
        self.step.trajectory.state_mut(1).copy_from_slice(state);
        self.step.trajectory.control_mut(0).copy_from_slice(control);
    }

    /// Moves it to a state, and makes that the one to stay near.
    pub fn rehome(&mut self, state: &[f64], control: &[f64]) {
        self.home.copy_from_slice(state);
        self.move_to(state, control);
    }

    /// Where a frame is at the setpoint.
    pub fn place_of(&self, frame: &GoalFrame, model: &Model<'_>, scratch: &mut Scratch) -> Pose {
        let at = model.knot(model.problem.horizon() as f64, self.state(), &[]);
        let mut place = Pose { position: [0.0; 3], orientation: [0.0, 0.0, 0.0, 1.0] };
        frame.position.evaluate(&at, &mut place.position[..frame.position.dim()], scratch);
        if let Some(orientation) = &frame.orientation {
            orientation.evaluate(&at, &mut place.orientation, scratch);
        }
        place
    }

    /// Takes one step toward an equilibrium, or with a task toward the steady motion that does it. If no finite step is
    /// found, the setpoint stays.
    pub fn improve(
        &mut self,
        model: &Model<'_>,
        knot: usize,
        task: Option<Task<'_>>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let (problem, knot) = (model.problem, knot.max(model.problem.horizon()));
        let (space, n) = (problem.space(), problem.space().tangent_dim());
        let bare = Model { obstacles: &self.no_obstacles, ..*model };
        let path = &self.step.trajectory;
        let window = bare.window(knot, 1, path.state(0), Objective::Hold(&NoCost))?.with_control_bounds(None)?;
        window.linearize(path, &self.step.multipliers, &mut self.local, scratch);
        window.step(0, path.state(0), path.control(0), &mut self.next, scratch);

        let gap = self.fill_rows(model, task, scratch);
        scratch.take_failure()?;
        let least_damping = task.map_or(0.0, |task| task.distance_left.powi(2)).clamp(FRAME_DAMPING, FAR_GOAL_DAMPING);
        if !self.factor(&gap, least_damping) {
            return Ok(());
        }
        if task.is_some() {
            self.find_responses(problem.time_step());
        }

        // What would happen anyway: toward home, and back within the constraints.
        space.difference(self.step.trajectory.state(0), &self.home, &mut self.change[..n]);
        let homing = (HOMING_RATE * problem.time_step()).min(1.0);
        for i in 0..self.change.len() {
            let of_state = if i < n { homing * self.change[i] - self.local.gradient(1)[i] } else { 0.0 };
            self.change[i] = of_state - self.local.gradient(0)[i];
        }
        self.metric.solve(&mut self.change);

        let wanted = &mut self.wanted[..n + self.frame_rows];
        space.difference(self.step.trajectory.state(0), &self.next, &mut wanted[..n]);
        wanted[..n].iter_mut().for_each(|drift| *drift = -*drift);
        wanted[n..].copy_from_slice(&gap[..self.frame_rows]);
        if let Some(Task { motion, .. }) = task {
            let dt = problem.time_step();
            for row in 0..self.frame_rows {
                let mean_velocity = motion.velocity[row] + 0.5 * dt * motion.acceleration[row];
                add_scaled(&mut wanted[..n], dt * mean_velocity, self.responses[0].row(row));
                add_scaled(&mut wanted[..n], dt * motion.acceleration[row], self.responses[1].row(row));
            }
        }
        for (row, wanted) in wanted.iter_mut().enumerate() {
            *wanted -= dot(self.rows.row(row), &self.change);
        }
        self.normal.solve(wanted);
        self.directions.add_combination(wanted, &mut self.change);
        self.apply_change(model);
        Ok(())
    }

    /// Writes `G`. Returns the way from the frame's place to the task's.
    fn fill_rows(
        &mut self,
        model: &Model<'_>,
        task: Option<Task<'_>>,
        scratch: &mut Scratch,
    ) -> [f64; MOST_FRAME_ROWS] {
        let n = self.local.tangent_dim();
        self.frame_rows = task.map_or(0, |task| if task.is_oriented { 6 } else { 3 });
        let place = task.map(|task| self.place_of(task.frame, model, scratch));
        let mut rows = self.rows.cleared(n + MOST_FRAME_ROWS);
        rows.as_mut().subrows_mut(0, n).copy_from(self.local.dynamics(0));
        (0..n).for_each(|i| rows[(i, i)] -= 1.0);
        let (Some(Task { frame, motion, is_oriented, .. }), Some(place)) = (task, place) else {
            return [0.0; MOST_FRAME_ROWS];
        };

        let at = model.knot(model.problem.horizon() as f64, self.step.trajectory.state(0), &[]);
        frame.position.linearize(&at, rows.as_mut().submatrix_mut(n, 0, frame.position.dim(), n), scratch);
        if let Some(orientation) = frame.orientation.as_ref().filter(|_| is_oriented) {
            scratch.with_buffer(4 * n, |columns, scratch| {
                orientation.linearize(&at, faer::MatMut::from_column_major_slice_mut(columns, 4, n), scratch);
                for (j, rate) in columns.as_chunks().0.iter().enumerate() {
                    let half_turn = multiply(*rate, conjugate(place.orientation));
                    (0..3).for_each(|axis| rows[(n + 3 + axis, j)] = 2.0 * half_turn[axis]);
                }
            });
        }
        let mut gap = place.way_to(&motion.place);
        gap[frame.position.dim()..3].fill(0.0);
        gap
    }

    #[must_use]
    fn factor(&mut self, gap: &[f64; MOST_FRAME_ROWS], least_damping: f64) -> bool {
        let (n, size) = (self.local.tangent_dim(), self.change.len());
        let mut metric = self.metric.cleared(size);
        metric.copy_from(self.local.hessian(0));
        let mut of_state = metric.as_mut().submatrix_mut(0, 0, n, n);
        of_state += self.local.hessian(1);
        (0..size).for_each(|i| metric[(i, i)] += if i < n { 1.0 } else { CONTROL_METRIC });
        if !self.metric.factor(size) {
            return false;
        }
        let (height, mut largest) = (n + self.frame_rows, 0f64);
        for i in 0..height {
            self.directions.row_mut(i).copy_from_slice(self.rows.row(i));
            self.metric.solve(self.directions.row_mut(i));
            (0..=i).for_each(|j| self.normal.row_mut(i)[j] = dot(self.directions.row(i), self.rows.row(j)));
            largest = largest.max(self.normal.row(i)[i]);
        }
        for i in 0..height {
            let damping = if i < n { 0.0 } else { least_damping + self.curvature_bound(gap, (i - n) / 3 * 3) };
            self.normal.row_mut(i)[i] += RIDGE * largest + damping;
        }
        self.normal.factor(height)
    }

    /// What Gauss-Newton leaves out, for three rows of the frame: the gap times the frame's curvature, which on an arm is
    /// about its longest lever. With less damping than that, the setpoint would hop about a goal out of reach.
    fn curvature_bound(&self, gap: &[f64; MOST_FRAME_ROWS], first: usize) -> f64 {
        let lever = self.frame_jacobian().skip(first).take(3).map(norm).fold(0.0, f64::max);
        let distance = norm(&gap[first..][..3]);
        distance * (lever + distance)
    }

    /// Moving the frame takes a change of state. Keeping that up takes a velocity, and changing that an acceleration.
    fn find_responses(&mut self, dt: f64) {
        let n = self.local.tangent_dim();
        let wanted = &mut self.wanted[..n + self.frame_rows];
        for row in 0..self.frame_rows {
            for order in 0..self.responses.len() {
                wanted.fill(0.0);
                if order == 0 {
                    wanted[n + row] = 1.0;
                } else {
                    add_scaled(&mut wanted[..n], dt, self.responses[order - 1].row(row));
                }
                self.normal.solve(wanted);
                let response = self.responses[order].row_mut(row);
                response.fill(0.0);
                self.directions.add_combination(wanted, response);
            }
        }
        for response in &mut self.responses {
            (self.frame_rows..MOST_FRAME_ROWS).for_each(|row| response.row_mut(row).fill(0.0));
        }
    }

    /// The change in the state and the control that adds this drift to each step, by the last linearisation.
    pub fn response_to_drift(&mut self, drift: &[f64], response: &mut [f64]) {
        let wanted = &mut self.wanted[..drift.len() + self.frame_rows];
        wanted.fill(0.0);
        wanted[..drift.len()].copy_from_slice(drift);
        self.normal.solve(wanted);
        response.fill(0.0);
        self.directions.add_combination(wanted, response);
    }

    fn apply_change(&mut self, model: &Model<'_>) {
        let (n, path) = (self.local.tangent_dim(), &mut self.step.trajectory);
        if !all_finite(&self.change) {
            return;
        }
        let share = (LONGEST_STEP / max_abs(&self.change[..n])).min(1.0);
        self.change.iter_mut().for_each(|part| *part *= share);
        model.problem.space().integrate(path.state(0), &self.change[..n], &mut self.next);
        path.state_mut(0).copy_from_slice(&self.next);
        path.state_mut(1).copy_from_slice(&self.next);
        add_scaled(path.control_mut(0), 1.0, &self.change[n..]);
    }
}
