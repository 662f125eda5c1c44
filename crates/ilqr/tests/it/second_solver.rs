//! A solver of another kind can be written on `ocp-core` alone. This one is a dense logarithmic barrier method.

use ilqr::Ilqr;
use ocp_core::faer::mat;
use ocp_core::{
    Body, Budget, Condensed, Constraint, ControlCost, Coordinates, Expansion, Knot, LinearDynamics, LqModel, Obstacle,
    Obstacles, Plan, Problem, Result, Scratch, Solver, StateCost, Stop, Trajectory, Window, finite_differences,
};

/// In metres: further than any pair here.
const REACH: f64 = 10.0;

/// The value, slope and curvature of a row's term. An inequality has a barrier, and an equality a square.
fn term(value: f64, lower: f64, upper: f64, weight: f64) -> [f64; 3] {
    if lower == upper {
        return [0.5 * (value - lower).powi(2) / weight, (value - lower) / weight, 1.0 / weight];
    }
    let sides = [(value - lower, 1.0), (upper - value, -1.0)].into_iter().filter(|(room, _)| room.is_finite());
    sides.fold([0.0; 3], |sum, (room, sign)| {
        [sum[0] - weight * room.ln(), sum[1] - sign * weight / room, sum[2] + weight / (room * room)]
    })
}

/// Returns the constraints' terms at a knot, and adds their model to any sum.
fn barrier(
    window: &Window<'_>,
    at: &Knot<'_>,
    weight: f64,
    mut sum: Option<&mut Expansion<'_>>,
    scratch: &mut Scratch,
) -> f64 {
    let mut total = 0.0;
    window.each_constraint(at, scratch, |rows, scratch| {
        rows.each_gradient(scratch, |row, gradient| {
            let [value, slope, curvature] =
                term(rows.values[row], rows.bounds().lower()[row], rows.bounds().upper()[row], weight);
            sum.iter_mut().for_each(|sum| sum.add_row(gradient, slope, curvature));
            total += value;
        });
    });
    for clearance in window.clearances(at) {
        clearance.each_pair(REACH, scratch, |mut pair, scratch| {
            let [value, slope, curvature] = term(pair.value(), 0.0, f64::INFINITY, weight);
            sum.iter_mut().for_each(|sum| sum.add_row(pair.gradient(scratch), slope, curvature));
            total += value;
        });
    }
    total
}

/// Makes the states those of the controls, and returns their merit. It is NaN outside an inequality.
fn roll_out(window: &Window<'_>, path: &mut Trajectory, weight: f64, scratch: &mut Scratch) -> f64 {
    let mut merit = 0.0;
    for k in 0..window.horizon() {
        let (state, control, next) = path.step_mut(k);
        let (cost, terms) = window
            .step_with(k, state, control, next, scratch, |at, scratch| barrier(window, at, weight, None, scratch));
        merit += cost + terms;
    }
    let last = window.knot(window.horizon(), path.final_state(), &[]);
    merit + window.cost(window.horizon(), last.state, &[], scratch) + barrier(window, &last, weight, None, scratch)
}

struct LogBarrier;

impl Solver for LogBarrier {
    fn refine(&mut self, window: &Window<'_>, plan: &mut Plan, budget: Budget<'_>) -> Result<()> {
        let (mut model, scratch, m) = (LqModel::default(), &mut Scratch::new(), window.problem().control_dim());
        for iteration in 0..budget.iterations {
            let weight = 0.1f64.powi(1 + iteration as i32 / 20);
            let before = roll_out(window, &mut plan.trajectory, weight, scratch);
            window.linearize_with(&plan.trajectory, &mut model, scratch, &mut |at, sum, scratch| {
                barrier(window, at, weight, Some(sum), scratch);
            });
            let condensed = Condensed::new(&model)?;
            let ascent = &condensed.covariance * &condensed.gradient;
            for length in (0..30).map(|halvings| 0.5f64.powi(halvings)) {
                let mut moved = plan.trajectory.clone();
                (0..ascent.nrows()).for_each(|i| moved.control_mut(i / m)[i % m] -= length * ascent[(i, 0)]);
                if roll_out(window, &mut moved, weight, scratch) < before {
                    plan.trajectory = moved;
                    break;
                }
            }
        }
        plan.outcome.stop = Stop::IterationLimit;
        scratch.take_failure()
    }
}

/// A point that is steered by its velocity, past a ball, under a ceiling, to a line.
fn past_a_ball() -> Problem {
    let point = LinearDynamics::new(mat![[1.0, 0.0], [0.0, 1.0]], mat![[0.2, 0.0], [0.0, 0.2]], 0.2).unwrap();
    let mut obstacles = Obstacles::with_capacity(1);
    obstacles.add(Obstacle::sphere([1.0, -0.2, 0.0], 0.4)).unwrap();
    let problem = Problem::builder(point, [0.0; 2], 10)
        .running_cost(ControlCost::new(1.0))
        .terminal_cost(StateCost::new([2.0, -0.5], [0.0, 10.0]))
        .constraint(.., Constraint::between("floor", Coordinates::new([1]), [-0.1], [0.6]))
        .constraint(.., Constraint::clearance(Body::new().sphere(Coordinates::new(0..2), 0.1), 0.05))
        .terminal_constraint(Constraint::equal("line", Coordinates::new([0]), [2.0]));
    problem.obstacles(obstacles).build().unwrap()
}

fn over_the_ball(problem: &Problem) -> Plan {
    Plan::from_controls(problem, &Vec::from_iter((0..10).map(|knot| [1.0, if knot < 5 { 0.5 } else { -0.5 }]))).unwrap()
}

#[test]
fn it_finds_the_optimum_of_the_augmented_lagrangian() {
    let problem = past_a_ball().at_knots_only();
    let mut own = over_the_ball(&problem);
    LogBarrier.refine(&problem.window(), &mut own, Budget::iterations(120)).unwrap();
    let theirs = Ilqr::default().solve_from(&problem, over_the_ball(&problem)).unwrap().plan;
    assert!(theirs.converged() && (problem.cost(&own.trajectory).unwrap() - theirs.outcome.cost).abs() < 1e-3);
    for (own, theirs) in own.trajectory.states().zip(theirs.trajectory.states()) {
        assert!((own[0] - theirs[0]).hypot(own[1] - theirs[1]) < 1e-3, "{own:?}, {theirs:?}");
    }
    // Each kind of row is active: the floor, the ball and the line.
    assert!((0..3).all(|row| (0..=10).any(|knot| theirs.multipliers.at(knot)[row].abs() > 0.1)));
}

#[test]
fn the_gradient_of_each_clearance_row_matches_differences_of_its_value() {
    let (problem, scratch) = (past_a_ball(), &mut Scratch::new());
    let window = problem.window();
    let at = window.knot(3, &[0.7, 0.4], &[3.0, -0.2]);
    let mut rows = Vec::new();
    window.clearances(&at).for_each(|clearance| {
        clearance
            .each_pair(REACH, scratch, |mut pair, scratch| rows.push((pair.number(), pair.gradient(scratch).to_vec())));
    });
    assert_eq!(rows.len(), 2, "one at the knot, and one on the way");
    for (number, gradient) in rows {
        let value = |at: &Knot<'_>, value: &mut [f64], scratch: &mut Scratch| {
            for clearance in window.clearances(at) {
                clearance.each_pair(REACH, scratch, |pair, _| {
                    value[0] = if pair.number() == number { pair.value() } else { value[0] }
                });
            }
        };
        let mut expected = ocp_core::faer::Mat::zeros(1, 4);
        finite_differences(&at, &ocp_core::Space::euclidean(1), expected.as_mut(), scratch, &value);
        assert!((0..4).all(|j| (gradient[j] - expected[(0, j)]).abs() < 1e-6), "{gradient:?}, {expected:?}");
    }
}

#[test]
#[allow(deprecated, reason = "they are what is tested")]
fn the_deprecated_step_of_the_multipliers_is_the_solvers_own() {
    let (problem, scratch) = (past_a_ball(), &mut Scratch::new());
    let mut plan = Ilqr::default().solve_from(&problem, over_the_ball(&problem)).unwrap().plan;
    plan.multipliers.penalty = 30.0;
    (0..10).for_each(|knot| plan.trajectory.state_mut(knot + 1)[1] -= 0.02);
    let (mut old, mut new) = (plan.multipliers.clone(), plan.multipliers.clone());
    let by_old = problem.window().update_multipliers(&plan.trajectory, &mut old, scratch);
    let by_new = ilqr::update_multipliers(&problem.window(), &plan.trajectory, &mut new, scratch);
    old.add_scaled(-1.0, &new);
    assert!(by_new > 0.01 && (by_old - by_new).abs() < 1e-12 && (0..=10).all(|knot| old.largest(knot) < 1e-12));
}
