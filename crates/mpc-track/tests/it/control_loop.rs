use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use ilqr::Ilqr;
use mpc_track::{Alarm, Controller, Options, Strategy, Tracker};
use ocp_core::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robots::{Attitude, Quadcopter};

const GOAL: [f64; 12] = [2.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
const BOUND: f64 = 2.0;

fn flight() -> (Problem, Plan) {
    let (obstacles, body) = (Obstacles::with_capacity(3), Body::new().sphere(Coordinates::new(0..3), 0.2));
    let problem = Problem::builder(Quadcopter::default().dynamics(Attitude::Euler, 0.05).unwrap(), [0.0; 12], 100)
        .running_cost(ControlCost::new(0.1))
        .running_cost(StateCost::new(GOAL, 0.1))
        .terminal_cost(StateCost::new(GOAL, 1000.0))
        .cost(.., ObstacleCost::new(body.clone(), 0.2, 1000.0))
        .constraint(.., Constraint::clearance(body, 0.05))
        .constraint(.., Quadcopter::tilt_limit(0.4))
        .control_bounds([-BOUND; 4], [BOUND; 4])
        .obstacles(obstacles);
    solved(problem.build().unwrap())
}

fn solved(problem: Problem) -> (Problem, Plan) {
    let plan = Ilqr::default().solve(&problem).unwrap().plan;
    assert!(plan.converged());
    (problem, plan)
}

fn step(problem: &Problem, state: &mut [f64; 12], control: &[f64], scratch: &mut Scratch) {
    problem.window().step(0, &{ *state }, control, state, scratch);
}

fn is_safe(control: &[f64]) -> bool {
    control.iter().all(|u| u.abs() <= BOUND)
}

fn miss(state: &[f64; 12]) -> f64 {
    (0..3).map(|i| state[i] - GOAL[i]).fold(0.0, f64::hypot)
}

/// Each reading is later than the last by the given microseconds.
#[derive(Default)]
struct SteppingClock {
    now: AtomicU64,
    stride: AtomicU64,
}

impl Clock for SteppingClock {
    fn now(&self) -> Duration {
        Duration::from_micros(self.now.fetch_add(self.stride.load(Relaxed), Relaxed))
    }
}

fn timed(clock: &Arc<SteppingClock>) -> Options {
    let mut options = Options::default();
    (options.clock, options.deadline) = (clock.clone(), Some(Duration::from_millis(1)));
    options
}

#[test]
fn a_missed_deadline_is_reported_and_leaves_the_warm_start() {
    let ((problem, plan), clock, state) = (flight(), Arc::default(), [0.05; 12]);
    let mut tracker = Tracker::new(&problem, &plan, Strategy::Marginal, timed(&clock)).unwrap();
    let by_gains = Tracker::new(&problem, &plan, Strategy::Feedback, Options::default())
        .unwrap()
        .tick(0, &state)
        .unwrap()
        .control
        .to_vec();
    clock.stride.store(2000, Relaxed);
    let command = tracker.tick(0, &state).unwrap();
    assert!(
        command.timed_out() && !command.fallback && (0..4).all(|i| (command.control[i] - by_gains[i]).abs() < 1e-12)
    );
    clock.stride.store(0, Relaxed);
    let command = tracker.tick(0, &state).unwrap();
    assert!(!command.timed_out() && (command.control[0] - by_gains[0]).abs() > 1e-3);
}

/// Ruins the plan while it is broken.
#[derive(Clone)]
struct Unreliable(Ilqr, Arc<AtomicBool>);

impl Solver for Unreliable {
    fn refine(&mut self, window: &Window<'_>, plan: &mut Plan, budget: Budget<'_>) -> Result<()> {
        self.0.refine(window, plan, budget)?;
        if self.1.load(Relaxed) {
            plan.trajectory.control_mut(0).fill(f64::NAN);
        }
        Ok(())
    }
}

#[test]
fn a_failed_solve_falls_back_on_the_last_good_policy() {
    let ((problem, plan), broken) = (flight(), Arc::new(AtomicBool::new(false)));
    let mut tracker = Tracker::with_solver(
        &problem,
        &plan,
        Strategy::Mean,
        Options::default(),
        Unreliable(Ilqr::default(), broken.clone()),
    )
    .unwrap();
    tracker.tick(0, &[0.02; 12]).unwrap();
    let good = tracker.short_plan().unwrap().trajectory.clone();
    broken.store(true, Relaxed);
    let command = tracker.tick(3, good.state(3)).unwrap();
    assert_eq!((command.fallback, command.skipped, command.control), (true, 2, good.control(3)));
    // Past the short solution, the plan's own policy is the last good one.
    assert_eq!(tracker.tick(60, plan.trajectory.state(60)).unwrap().control, plan.trajectory.control(60));
    broken.store(false, Relaxed);
    assert!(!tracker.tick(61, plan.trajectory.state(61)).unwrap().fallback);
}

#[test]
fn a_bad_state_is_an_error_that_changes_nothing() {
    let (problem, plan) = flight();
    for &strategy in Strategy::ALL {
        let mut tracker = Tracker::new(&problem, &plan, strategy, Options::default()).unwrap();
        tracker.tick(0, &[0.02; 12]).unwrap();
        let mut untouched = tracker.clone();
        assert!(matches!(tracker.tick(1, &[f64::NAN; 12]), Err(Error::NonFinite { .. })));
        assert!(
            tracker.tick(1, &[0.0; 11]).is_err() && tracker.feedback(Duration::ZERO, &[f64::INFINITY; 12]).is_err()
        );
        assert_eq!(tracker.tick(1, &[0.03; 12]).unwrap(), untouched.tick(1, &[0.03; 12]).unwrap());
    }
}

#[test]
fn a_wild_measurement_misleads_no_later_tick() {
    let (problem, plan) = flight();
    for (&strategy, glitch) in Strategy::ALL.iter().flat_map(|strategy| [(strategy, 5.0), (strategy, 1e6)]) {
        let mut tracker = Tracker::new(&problem, &plan, strategy, Options::default()).unwrap();
        let (mut fresh, mut wild) = (tracker.clone(), plan.trajectory.state(10).to_vec());
        wild[0] += glitch;
        assert!(is_safe(tracker.tick(10, &wild).unwrap().control));
        assert_eq!(
            tracker.tick(11, plan.trajectory.state(11)).unwrap().control,
            fresh.tick(11, plan.trajectory.state(11)).unwrap().control
        );
    }
}

#[test]
fn every_tracker_holds_the_goal_past_the_end_and_says_so() {
    let (problem, plan) = flight();
    for &strategy in Strategy::ALL {
        let (mut tracker, mut state) =
            (Tracker::new(&problem, &plan, strategy, Options::default()).unwrap(), [0.0; 12]);
        for tick in (0..500).filter(|tick| *tick != 200) {
            let command = tracker.tick(tick, &state).unwrap();
            assert_eq!((command.holding, command.skipped), (tick >= 100, usize::from(tick == 201)));
            step(&problem, &mut state, command.control, &mut Scratch::new());
            state[4] += if tick == 150 { 0.5 } else { 0.0 };
        }
        assert!(miss(&state) < 0.02, "{strategy} ends at {state:?}");
    }
}

#[test]
fn feedback_between_ticks_follows_the_short_solution() {
    let (problem, plan) = flight();
    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default()).unwrap();
    let control = tracker.tick(0, &[0.01; 12]).unwrap().control.to_vec();
    let short = tracker.short_plan().unwrap().clone();
    let mut halfway =
        Vec::from_iter((0..12).map(|i| 0.5 * (short.trajectory.state(0)[i] + short.trajectory.state(1)[i])));
    halfway[2] += 0.01;
    let found = tracker.feedback(Duration::from_millis(25), &halfway).unwrap();
    assert!(
        (0..4).all(|i| (found[i] - control[i] - 0.01 * short.gains.at(0)[(i, 2)]).abs() < 1e-12) && found != control
    );
    assert!(is_safe(tracker.feedback(Duration::MAX, &[1e308; 12]).unwrap()));
}

#[test]
fn an_obstacle_added_between_ticks_is_avoided_and_a_new_plan_takes_over() {
    let (problem, plan) = flight();
    let ball = Obstacle::sphere(std::array::from_fn(|i| plan.trajectory.state(55)[i] - 0.05), 0.2);
    let (mut tracker, mut state) =
        (Tracker::new(&problem, &plan, Strategy::Value, Options::default()).unwrap(), [0.0; 12]);
    let id = tracker.obstacles_mut().add(ball).unwrap();
    let mut incoming = None;
    for tick in 0..100 {
        if tick == 20 {
            let rest = problem
                .with_obstacles(tracker.obstacles())
                .unwrap()
                .remainder(25, tracker.short_plan().unwrap().trajectory.state(6))
                .unwrap();
            let prepare =
                move || Tracker::new(&rest, &solved(rest.clone()).1, Strategy::Value, Options::default()).unwrap();
            incoming = Some(std::thread::spawn(prepare).join().unwrap());
        }
        if let Some(incoming) = incoming.as_mut().filter(|_| tick <= 25) {
            assert_eq!(tracker.swap(incoming).is_ok(), tick == 25);
        }
        let command = tracker.tick(tick, &state).unwrap();
        assert!(!command.fallback && command.skipped == 0 && !command.holding);
        step(&problem, &mut state, command.control, &mut Scratch::new());
        assert!(ball.distance([state[0], state[1], state[2]], 0.0).0 > 0.2);
    }
    assert!(miss(&state) < 0.02 && tracker.problem().start_tick() == 25);
    tracker.obstacles_mut().remove(id).unwrap();
}

#[test]
fn a_swap_loses_no_obstacle_and_takes_no_stale_or_foreign_plan() {
    let (problem, plan) = flight();
    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, Options::default()).unwrap();
    let (mut incoming, wall) = (tracker.clone(), Obstacle::sphere([9.0; 3], 1.0));
    let foreign_id = incoming.obstacles_mut().add(wall).unwrap();
    assert!(tracker.swap(&mut incoming).unwrap_err().to_string().contains("lacks it"));
    let id = tracker.obstacles_mut().add(wall).unwrap();
    tracker.swap(&mut incoming).unwrap();
    assert!(tracker.obstacles_mut().remove(foreign_id).is_err() && tracker.obstacles_mut().replace(id, wall).is_ok());
    tracker.tick(120, &GOAL).unwrap();
    assert!(tracker.swap(&mut incoming).unwrap_err().to_string().contains("already over"));

    let mut other = plan.clone();
    other.trajectory.state_mut(7)[0] += 0.01;
    assert!(
        Tracker::new(&problem, &other, Strategy::Feedback, Options::default())
            .err()
            .unwrap()
            .to_string()
            .contains("at knot 6")
    );
}

#[test]
fn a_hundred_thousand_ticks_with_faults_stay_safe_and_allocate_nothing() {
    let ((problem, plan), clock, mut random) =
        (flight(), Arc::<SteppingClock>::default(), ChaCha8Rng::seed_from_u64(8));
    let mut options = timed(&clock);
    options.horizon = 10;
    // Only without supervision do the wild measurements reach the solver, and make it fail.
    let set_up = |strategy: &Strategy| {
        let mut options = options.clone();
        options.supervise = ![Strategy::Mean, Strategy::Conditional, Strategy::Replan].contains(strategy);
        Tracker::new(&problem, &plan, *strategy, options).unwrap()
    };
    let (mut spares, mut tracker) =
        (Vec::from_iter(Strategy::ALL.iter().map(set_up)), set_up(&Strategy::Value).clone());
    let (mut state, mut tick, mut ball, scratch) = ([0.0; 12], 0, None, &mut Scratch::new());
    let (mut refused, mut timeouts, mut fallbacks, mut converged, mut swaps, mut alarms) = (0, 0, 0, 0, 0, 0);
    let counted = allocation_counter::measure(|| {
        for _ in 0..100_000 {
            let mut measured = state;
            clock.stride.store(0, Relaxed);
            match random.random_range(0..200) {
                0 | 1 => measured[random.random_range(0..12)] = f64::NAN,
                2 | 3 => clock.stride.store(random.random_range(100..1500), Relaxed),
                4 | 5 => measured[random.random_range(0..12)] += 10f64.powi(random.random_range(0..309)),
                6 => state[random.random_range(3..6)] += random.random_range(-20.0..20.0),
                7..=8 if tick < 100 && tick > 0 => {
                    let spare = &mut spares[random.random_range(0..6)];
                    spare.obstacles_mut().copy_from(tracker.obstacles()).unwrap();
                    swaps += usize::from(tracker.swap(spare).is_ok());
                }
                9 => tick += random.random_range(1..20),
                10 | 11 => match ball.take() {
                    Some(id) => tracker.obstacles_mut().remove(id).unwrap(),
                    None => ball = tracker.obstacles_mut().add(Obstacle::sphere([1.0, 0.1, 0.5], 0.2)).ok(),
                },
                _ => {}
            }
            match tracker.tick(tick, &measured) {
                Ok(command) => {
                    assert!(is_safe(command.control));
                    (timeouts, fallbacks) =
                        (timeouts + usize::from(command.timed_out()), fallbacks + usize::from(command.fallback));
                    alarms += usize::from(command.alarm == Some(Alarm::Sensor));
                    converged += usize::from(command.outcome.is_some_and(|outcome| outcome.stop == Stop::Converged));
                    step(&problem, &mut state, command.control, scratch);
                    assert!(is_safe(tracker.feedback(Duration::from_millis(10), &measured).unwrap()));
                }
                Err(_) => refused += 1,
            }
            tick += 1;
            if tick > 130 {
                (tick, state) = (0, [0.0; 12]);
            }
        }
    });
    assert_eq!(counted.count_total, 0);
    assert!(
        swaps > 500
            && refused > 500
            && timeouts > 300
            && fallbacks + alarms > 600
            && fallbacks > 100
            && converged > 30_000,
        "{refused} {timeouts} {fallbacks} {converged}"
    );
}
