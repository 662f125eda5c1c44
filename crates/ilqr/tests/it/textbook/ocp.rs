//! A small problem in continuous time, stated in a few lines, on a Runge-Kutta grid.

use std::sync::Arc;

use ocp_core::faer::MatMut;
use ocp_core::num_dual::Dual64;
use ocp_core::{
    Constraint, Coordinates, Cost, Discretized, Expansion, Integrator, Knot, Ode, Plan, Problem, Residual, Scratch,
    Space, StateSpace, System, Trajectory,
};

/// Every function is over dual numbers, which give its Jacobian.
pub type Number = Dual64;
type Function = fn(&[Number], &[Number]) -> Vec<Number>;

pub const INF: f64 = f64::INFINITY;

#[derive(Clone)]
pub struct Ocp {
    pub name: &'static str,
    pub rate: Function,
    pub start: Vec<f64>,
    pub controls: Vec<(f64, f64)>,
    /// In seconds. With `free`, it is the first guess.
    pub duration: f64,
    pub free: Option<(f64, f64)>,
    pub steps: usize,
    /// The cost of each second, and of the last state. Each gives one number.
    pub running: Option<Function>,
    pub last: Option<Function>,
    /// The value of some states at the end, and the bounds of some throughout.
    pub end: Vec<(usize, f64)>,
    pub bounds: Vec<(usize, f64, f64)>,
    /// Rows with one pair of bounds, at each step and at the end.
    pub path: Option<(Function, f64, f64)>,
    pub arrival: Option<(Function, f64, f64)>,
    /// The guess is a straight line to these states, or else to `end`, under one control.
    pub toward: Vec<(usize, f64)>,
    pub push: Vec<f64>,
    /// IPOPT's cost on this grid.
    pub optimum: f64,
}

pub fn constant(number: f64) -> Number {
    number.into()
}

impl Ocp {
    pub fn new(
        name: &'static str,
        start: &[f64],
        controls: &[(f64, f64)],
        duration: f64,
        steps: usize,
        rate: Function,
    ) -> Self {
        Self {
            name,
            rate,
            start: start.to_vec(),
            controls: controls.to_vec(),
            duration,
            free: None,
            steps,
            running: None,
            last: None,
            end: Vec::new(),
            bounds: Vec::new(),
            path: None,
            arrival: None,
            toward: Vec::new(),
            push: controls.iter().map(|(lower, upper)| 0f64.clamp(*lower, *upper)).collect(),
            optimum: f64::NAN,
        }
    }

    /// With every cost times `weight`.
    pub fn problem(&self, weight: f64) -> Problem {
        let (n, m, steps) = (self.start.len(), self.controls.len(), self.steps);
        let model = |function: Function, uses_control| {
            let (state, control) = (vec![constant(1.0); n], vec![constant(1.0); m]);
            Model { function, n, m, rows: function(&state, &control).len(), uses_control, weight }
        };
        let dynamics = Discretized::new(model(self.rate, true), self.duration / steps as f64, Integrator::Rk4).unwrap();
        let (lower, upper): (Vec<f64>, Vec<f64>) = self.controls.iter().copied().unzip();
        let mut builder = Problem::builder(dynamics, self.start.clone(), steps).control_bounds(lower, upper);
        if let Some((shortest, longest)) = self.free {
            builder = builder.free_duration(shortest, longest);
        }
        if let Some(running) = self.running {
            builder = builder.cost_per_second(.., model(running, true));
        }
        if let Some(last) = self.last {
            builder = builder.terminal_cost(model(last, false));
        }
        for &(i, value) in &self.end {
            builder = builder.terminal_constraint(Constraint::equal(
                &format!("the end of x{i}"),
                Coordinates::new([i]),
                [value],
            ));
        }
        for &(i, lower, upper) in &self.bounds {
            builder = builder.constraint(
                ..,
                Constraint::between(&format!("the bounds of x{i}"), Coordinates::new([i]), [lower], [upper]),
            );
        }
        for (name, rows, knots) in [("the path", self.path, 0..steps), ("the arrival", self.arrival, steps..steps + 1)]
        {
            if let Some((function, lower, upper)) = rows {
                let rows = model(function, knots.start == 0);
                builder = builder
                    .constraint(knots, Constraint::between(name, rows, vec![lower; rows.rows], vec![upper; rows.rows]));
            }
        }
        builder.build().unwrap()
    }

    pub fn guess(&self, problem: &Problem) -> Plan {
        let mut last = self.start.clone();
        for &(i, value) in if self.toward.is_empty() { &self.end } else { &self.toward } {
            last[i] = value;
        }
        let state = |knot: usize| {
            let share = knot as f64 / self.steps as f64;
            Vec::from_iter(self.start.iter().zip(&last).map(|(from, to)| from + share * (to - from)))
        };
        let states = Vec::from_iter((0..=self.steps).map(state));
        Plan::from_trajectory(problem, Trajectory::new(&states, &vec![&self.push; self.steps]).unwrap()).unwrap()
    }
}

#[derive(Clone, Copy)]
struct Model {
    function: Function,
    n: usize,
    m: usize,
    rows: usize,
    uses_control: bool,
    /// As a cost.
    weight: f64,
}

impl Model {
    /// With the derivative for one variable.
    fn call(&self, at: &Knot<'_>, variable: Option<usize>) -> Vec<Number> {
        let numbers = at.state.iter().chain(at.control).enumerate();
        let all = Vec::from_iter(numbers.map(|(i, number)| Dual64::new(*number, f64::from(Some(i) == variable))));
        (self.function)(&all[..self.n], &all[self.n..])
    }
}

impl Residual for Model {
    fn dim(&self) -> usize {
        self.rows
    }

    fn uses_control(&self) -> bool {
        self.uses_control
    }

    fn evaluate(&self, at: &Knot<'_>, value: &mut [f64], _: &mut Scratch) {
        value.iter_mut().zip(self.call(at, None)).for_each(|(value, number)| *value = number.re);
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        for j in 0..jacobian.ncols() {
            self.call(at, Some(j)).iter().enumerate().for_each(|(i, number)| jacobian[(i, j)] = number.eps);
        }
    }
}

impl System for Model {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(self.n))
    }

    fn control_dim(&self) -> usize {
        self.m
    }
}

impl Ode for Model {
    fn rate(&self, at: &Knot<'_>, rate: &mut [f64], scratch: &mut Scratch) {
        self.evaluate(at, rate, scratch);
    }

    fn linearize(&self, at: &Knot<'_>, jacobian: MatMut<'_, f64>, scratch: &mut Scratch) {
        Residual::linearize(self, at, jacobian, scratch);
    }
}

impl Cost for Model {
    fn uses_control(&self) -> bool {
        self.uses_control
    }

    fn value(&self, at: &Knot<'_>, _: &mut Scratch) -> f64 {
        self.weight * self.call(at, None)[0].re
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let gradient = |at: &Knot<'_>, gradient: &mut [f64], _: &mut Scratch| {
            (0..gradient.len()).for_each(|j| gradient[j] += self.weight * self.call(at, Some(j))[0].eps);
        };
        gradient(at, sum.gradient_mut(), scratch);
        let fresh = |at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch| {
            value.fill(0.0);
            gradient(at, value, scratch);
        };
        let mut hessian = ocp_core::faer::Mat::zeros(at.variables(), at.variables());
        ocp_core::finite_differences(at, &Space::euclidean(at.variables()), hessian.as_mut(), scratch, &fresh);
        ocp_linalg::symmetrize(hessian.as_mut());
        let mut total = sum.hessian_mut();
        total += hessian;
    }
}
