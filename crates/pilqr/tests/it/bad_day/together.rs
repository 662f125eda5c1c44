use mpc_track::Goal;
use ocp_core::Obstacle;

use super::*;

#[test]
fn a_goal_that_moves_a_little_is_reached_at_the_plans_end() {
    for &strategy in Strategy::ALL {
        let [mut rig, mut unmoved] = [(); 2].map(|()| Rig::new(ARM, strategy, |_| ()));
        let [x, y, z] = rig.end();
        rig.run(0.5);
        rig.tracker.move_goal(Goal::at([x + 0.03, y, z])).unwrap();
        rig.run(2.5);
        unmoved.run(3.0);
        let [x, y, z] = unmoved.place();
        let miss = distance(&rig.place(), &[x + 0.03, y, z]);
        assert!(miss < 0.002, "{strategy}: {miss}");
    }
}

#[test]
fn a_goal_that_is_moved_nowhere_keeps_the_costs_and_the_strategy() {
    let pushed = |strategy, is_told: bool| {
        let mut rig = Rig::new(ARM, strategy, |_| ());
        if is_told {
            rig.tracker.move_goal(Goal::at(rig.end())).unwrap();
        }
        rig.run(0.5);
        rig.states.last_mut().unwrap()[7] += 0.8;
        rig.run(0.5);
        rig.state().to_vec()
    };
    let untold = Vec::from_iter(Strategy::ALL.iter().map(|strategy| pushed(*strategy, false)));
    let between_strategies = distance(&untold[1], &untold[4]);
    for (&strategy, untold) in Strategy::ALL.iter().zip(&untold) {
        let change = distance(&pushed(strategy, true), untold);
        assert!(change < 0.05 * between_strategies, "{strategy}: {change} beside {between_strategies}");
    }
}

#[test]
fn a_goal_out_of_reach_leaves_the_arm_at_rest_and_stretched_toward_it() {
    for &strategy in &Strategy::ALL[1..] {
        let mut rig = Rig::new(ARM, strategy, |options| options.adapt = true);
        let far = [1.2, -0.9, 0.45];
        rig.run(1.0);
        rig.tracker.move_goal(Goal::at(far)).unwrap();
        rig.run(10.0);
        // The Panda's tool gets about 0.95 m from its shoulder.
        let nearest = distance(&far, &[0.0, 0.0, 0.333]) - 0.95;
        let (miss, speed) = (distance(&rig.place(), &far), rig.speed_share(rig.state()));
        assert!(miss < nearest + 0.05 && speed < 0.02, "{strategy}: {miss} m for {nearest} m, at {speed}");
        rig.tracker.move_goal(Goal::at(rig.end())).unwrap();
        rig.assert_ends_well();
    }
}

#[test]
fn a_moved_goal_refreshing_delay_adaptation_and_a_wild_measurement_combine() {
    let text = format!("{QUADCOPTER}[avoidance]\nhard = true\nmargin = 0.1\nspare_slots = 1\n");
    for &strategy in &Strategy::ALL[1..] {
        let mut rig =
            Rig::new(&text, strategy, |options| (options.refresh, options.adapt, options.delay) = (true, true, 0.05));
        let mut wind = |_, _| [0.5, -0.5, 0.0];
        let [x, y, z] = rig.place_of(rig.plan.trajectory.state(45));
        let (ball, goal) = (Obstacle::sphere([x, y + 0.1, z], 0.2), [2.3, 1.2, 0.7]);
        rig.run_with(0.3, |_| (), Some(&mut wind));
        rig.tracker.obstacles_mut().add(ball).unwrap();
        rig.tracker.move_goal(Goal::at(goal)).unwrap();
        rig.run_with(1.0, |_| (), Some(&mut wind));
        rig.run_with(0.0, |measured| measured.fill(0.0), Some(&mut wind));
        rig.run_with(12.0, |_| (), Some(&mut wind));
        let gaps = rig.states.iter().map(|state| ball.distance(rig.place_of(state), 0.0).0);
        let (gap, miss) = (gaps.fold(f64::INFINITY, f64::min), distance(&rig.place(), &goal));
        assert!(
            gap > 0.2 && miss < 0.02 && rig.alarms.last() == Some(&None),
            "{strategy}: {gap} m clear, {miss} m off"
        );
    }
}
