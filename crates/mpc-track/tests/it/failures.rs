//! A model that fails in a control loop.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use mpc_track::{Controller, Options, Strategy, Tracker};
use ocp_core::*;

/// A cart that fails at the call that brings its count to zero, and panics on the thread that refreshes.
#[derive(Clone)]
struct Cart(Arc<AtomicUsize>);

impl System for Cart {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(Space::euclidean(2))
    }

    fn control_dim(&self) -> usize {
        1
    }
}

impl Dynamics for Cart {
    fn time_step(&self) -> f64 {
        0.1
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], scratch: &mut Scratch) {
        assert!(std::thread::current().name() != Some("pilqr refresh"), "the wheel came off");
        next.copy_from_slice(&[at.state[0] + 0.1 * at.state[1], at.state[1] + 0.1 * at.control[0]]);
        if self.0.fetch_sub(1, Relaxed) == 1 {
            // It has no size, so its box takes no memory.
            scratch.fail(at, std::fmt::Error);
        }
    }
}

fn planned(cart: Cart) -> (Problem, Plan) {
    let problem = Problem::builder(cart, [0.0, 0.0], 8)
        .parameter("unused", [0.0])
        .running_cost(ControlCost::new(0.1))
        .terminal_cost(StateCost::new([0.2, 0.0], 1e3))
        .constraint(.., Constraint::between("speed", Coordinates::new(1..2), [-1.0], [0.5]));
    let problem = problem.build().unwrap();
    let plan = ilqr::solve(&problem).unwrap();
    (problem, plan)
}

#[test]
fn a_tick_that_fails_at_any_call_allocates_nothing_and_the_next_one_works() {
    let calls_left = Arc::new(AtomicUsize::new(usize::MAX));
    let (problem, plan) = planned(Cart(calls_left.clone()));
    for &strategy in Strategy::ALL {
        let mut options = Options::default();
        (options.horizon, options.adapt, options.delay) = (5, true, 0.1);
        calls_left.store(usize::MAX, Relaxed);
        let mut running = Tracker::new(&problem, &plan, strategy, options).unwrap();
        for tick in 0..3 {
            running.tick(tick, plan.trajectory.state(tick)).unwrap();
        }
        let mut healthy = running.clone();
        calls_left.store(usize::MAX, Relaxed);
        healthy.tick(3, plan.trajectory.state(3)).unwrap();

        for call in 1..=usize::MAX - calls_left.load(Relaxed) {
            let mut tracker = running.clone();
            calls_left.store(call, Relaxed);
            let allocations = allocation_counter::measure(|| {
                let failed = tracker.tick(3, plan.trajectory.state(3));
                assert!(matches!(failed, Err(Error::Model { .. })), "{strategy} lost the failure of call {call}");
                drop(failed);
                tracker.tick(4, plan.trajectory.state(4)).unwrap();
            });
            assert_eq!(allocations.count_total, 0, "{strategy} at call {call}");
        }
    }
}

#[test]
fn a_panic_on_the_thread_that_refreshes_is_a_ticks_error() {
    let (problem, plan) = planned(Cart(Arc::new(AtomicUsize::new(usize::MAX))));
    let mut options = Options::default();
    (options.refresh, options.deadline) = (true, Some(Duration::from_secs(10)));
    let mut tracker = Tracker::new(&problem, &plan, Strategy::Value, options).unwrap();
    tracker.set_parameter("unused", &[1.0]).unwrap();
    let failure = (0..10_000).find_map(|_| {
        std::thread::sleep(Duration::from_millis(2));
        tracker.tick(0, &[0.0, 0.0]).err()
    });
    let Some(Error::Model { source, .. }) = failure else { panic!("the panic was lost: {failure:?}") };
    assert!(source.to_string().contains("the wheel came off"), "{source}");
}
