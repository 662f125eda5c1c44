//! The Karush-Kuhn-Tucker conditions of random problems, by single shooting and differences.

use ocp_core::Plan;
use ocp_core::num_dual::DualNum;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::ocp::{INF, Number, Ocp, constant};
use super::solve;

const STEPS: usize = 12;
const CONTROLS: usize = 2;

/// States 3 to 5 are constant: they hold the random coefficients.
fn rate(x: &[Number], u: &[Number]) -> Vec<Number> {
    let moving = [x[1] + x[3] * x[2].sin(), u[0] + x[4] * x[0].cos(), u[1] + x[5] * x[0] * u[0]];
    moving.into_iter().chain([constant(0.0); 3]).collect()
}

/// One row of the multipliers.
struct Row {
    knot: usize,
    number: usize,
    value: f64,
    bounds: (f64, f64),
}

/// The states, the cost and the rows that some controls lead to. A free duration comes after them.
fn shoot(ocp: &Ocp, variables: &[f64]) -> (Vec<Vec<f64>>, f64, Vec<Row>) {
    let dt = variables.get(STEPS * CONTROLS).unwrap_or(&ocp.duration) / STEPS as f64;
    let call = |function: fn(&[Number], &[Number]) -> Vec<Number>, x: &[f64], u: &[f64]| {
        let lift = |numbers: &[f64]| Vec::from_iter(numbers.iter().copied().map(constant));
        Vec::from_iter(function(&lift(x), &lift(u)).iter().map(|number| number.re))
    };
    let (mut states, mut cost, mut rows) = (vec![ocp.start.clone()], 0.0, Vec::new());
    for (knot, u) in variables.chunks_exact(CONTROLS).enumerate() {
        let x = &states[knot];
        let ahead = |slope: &[f64], time: f64| Vec::from_iter(x.iter().zip(slope).map(|(x, slope)| x + time * slope));
        let first = call(rate, x, u);
        let second = call(rate, &ahead(&first, 0.5 * dt), u);
        let third = call(rate, &ahead(&second, 0.5 * dt), u);
        let fourth = call(rate, &ahead(&third, dt), u);
        let mean = Vec::from_iter((0..x.len()).map(|i| (first[i] + 2.0 * (second[i] + third[i]) + fourth[i]) / 6.0));
        let next = ahead(&mean, dt);
        cost += dt * call(ocp.running.unwrap(), x, u)[0];
        if let Some((path, lower, upper)) = ocp.path {
            rows.push(Row { knot, number: 2, value: call(path, x, u)[0], bounds: (lower, upper) });
        }
        if let Some((_, lower, upper)) = ocp.bounds.first() {
            rows.push(Row { knot: knot + 1, number: 1, value: next[1], bounds: (*lower, *upper) });
        }
        states.push(next);
    }
    let last = &states[STEPS];
    cost += call(ocp.last.unwrap(), last, &[])[0];
    rows.extend(ocp.end.iter().map(|(i, end)| Row { knot: STEPS, number: 0, value: last[*i], bounds: (*end, *end) }));
    (states, cost, rows)
}

/// Its constraints are drawn round a random motion, so it is feasible. Its cost is not convex.
fn random_problem(seed: u64) -> Ocp {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let start = Vec::from_iter((0..6).map(|_| random.random_range(-0.8..0.8)));
    let mut ocp = Ocp {
        running: Some(|x, u| vec![(u[0] * u[0] + u[1] * u[1]) * 0.1 + x[3] * u[0] + (x[0] * 2.0).cos() + x[4] * x[1]]),
        last: Some(|x, _| vec![x[5] * x[2] - x[1] * x[1] * 0.2]),
        path: Some((|x, u| vec![u[1] * u[1] + x[2].sin() * u[0]], -INF, INF)),
        free: seed.is_multiple_of(2).then_some((1.0, 3.0)),
        ..Ocp::new("random", &start, &[(-1.0, 1.0); CONTROLS], 2.0, STEPS, rate)
    };
    let controls = Vec::from_iter((0..STEPS * CONTROLS).map(|_| random.random_range(-0.9..0.9)));
    let (states, _, rows) = shoot(&ocp, &controls);
    let fastest = states.iter().map(|state| state[1].abs()).fold(0.0, f64::max) + 0.05;
    ocp.end = vec![(0, states[STEPS][0])];
    ocp.bounds = vec![(1, -fastest, fastest)];
    ocp.path.as_mut().unwrap().2 = rows.iter().map(|row| row.value).fold(0.0, f64::max);
    ocp
}

/// Whether a multiplier is zero, or pushes inward from a bound that is reached.
fn is_complementary(multiplier: f64, value: f64, (lower, upper): (f64, f64)) -> bool {
    let room = if multiplier > 0.0 { upper - value } else { value - lower };
    (lower - 1e-6..=upper + 1e-6).contains(&value) && multiplier.abs() * room.min(1.0) < 1e-5
}

/// Returns how many inequalities are active.
fn check(ocp: &Ocp, plan: &Plan, seed: u64) -> usize {
    let mut variables = Vec::from_iter(plan.trajectory.controls().flatten().copied());
    variables.extend(ocp.free.map(|_| plan.duration()));
    let multiplier = |row: &Row| plan.multipliers.at(row.knot)[row.number];
    let (_, cost, rows) = shoot(ocp, &variables);
    assert!((cost - plan.outcome.cost).abs() < 1e-6, "seed {seed}");
    assert!(rows.iter().all(|row| is_complementary(multiplier(row), row.value, row.bounds)), "seed {seed}");

    for (i, value) in variables.iter().enumerate() {
        let lagrangian = |step: f64| {
            let mut moved = variables.clone();
            moved[i] += step;
            let (_, cost, rows) = shoot(ocp, &moved);
            cost + rows.iter().map(|row| multiplier(row) * row.value).sum::<f64>()
        };
        let slope = (lagrangian(1e-6) - lagrangian(-1e-6)) / 2e-6;
        let bounds = if i < STEPS * CONTROLS { (-1.0, 1.0) } else { ocp.free.unwrap() };
        assert!(is_complementary(-slope, *value, bounds), "seed {seed}: variable {i} at {value} has slope {slope}");
    }
    rows.iter().filter(|row| row.number > 0 && multiplier(row).abs() > 1e-3).count()
}

#[test]
fn plans_of_random_problems_meet_the_optimality_conditions() {
    let mut active = 0;
    for seed in 0..60 {
        let ocp = random_problem(seed);
        let (_, plan) = solve(&ocp, 1.0);
        assert!(plan.converged(), "seed {seed}: {:?}", plan.outcome);
        active += check(&ocp, &plan, seed);
    }
    assert!(active > 100, "{active}");
}
