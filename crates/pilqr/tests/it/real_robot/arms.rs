use ocp_core::check_problem;

use super::*;

#[test]
fn torques_less_gravity_give_the_same_motion() {
    let (whole, less) = (Task::new(REACH), Task::new(&REACH.replace("'torque'", "'torque-less-gravity'")));
    check_problem(less.scenario.problem()).unwrap();
    for knot in [0, 40, 100] {
        let (mut state, control) = (less.plan.trajectory.state(knot).to_vec(), less.plan.trajectory.control(knot));
        let gravity = Arm::panda().gravity_torque(&state[..7]).unwrap();
        whole.step(&mut state, &Vec::from_iter(control.iter().zip(gravity).map(|(torque, gravity)| torque + gravity)));
        assert!(distance(&state, less.plan.trajectory.state(knot + 1)) < 1e-6);
    }
}

#[test]
fn a_plan_keeps_to_acceleration_limits() {
    let fastest = |task: &Task| {
        let states = Vec::from_iter(task.plan.trajectory.states());
        let changes = states.windows(2).flat_map(|pair| (7..14).map(|i| (pair[1][i] - pair[0][i]).abs()));
        changes.fold(0.0, f64::max) / task.scenario.problem().time_step()
    };
    let limit = 0.5 * fastest(&Task::new(REACH));
    for control in ["'torque'", "'torque-less-gravity'", "'kinematic'"] {
        let task = Task::new(&format!("{}[limits]\nacceleration = {limit}", REACH.replace("'torque'", control)));
        check_problem(task.scenario.problem()).unwrap();
        assert!(fastest(&task) < 1.01 * limit, "{control}");
    }
}

#[test]
fn a_payload_pulls_as_its_weight_does_and_has_exact_derivatives() {
    let task = Task::new(&format!("{REACH}[plant]\npayload = 2\nsubsteps = 1"));
    let problem =
        ocp_core::Problem::builder(Arm::panda().torque(0.02, ocp_core::Integrator::Euler).unwrap(), task.start(), 3)
            .parameter("payload", [2.0])
            .running_cost(ocp_core::ControlCost::new(1.0));
    let problem = problem.build().unwrap();
    check_problem(&problem).unwrap();
    let (arm, start) = (Arm::panda(), task.start());
    let (jacobian, gravity) = (arm.jacobian(TCP, &start[..7]).unwrap(), arm.gravity_torque(&start[..7]).unwrap());
    let holding = Vec::from_iter((0..7).map(|joint| gravity[joint] + 2.0 * 9.81 * jacobian[(2, joint)]));
    let mut next = start.clone();
    problem.window().step(0, &start, &holding, &mut next, &mut Scratch::new());
    assert!(distance(&next, &start) < 1e-9);
}

#[test]
fn joints_can_be_given_by_name() {
    let by_name = "{ panda_joint7 = 0, panda_joint6 = 1.7, panda_joint5 = 0.2, panda_joint4 = -1.6, \
        panda_joint3 = 0.3, panda_joint2 = 0, panda_joint1 = 0.3 }";
    let parse =
        |joints: &str| Scenario::parse("named.toml", &REACH.replace("[0.3, 0, 0.3, -1.6, 0.2, 1.7, 0]", joints));
    assert_eq!(parse(by_name).unwrap().problem().initial_state()[..7], [0.3, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0]);
    assert!(parse(&by_name.replace("joint7", "joint9")).err().unwrap().to_string().contains("panda_joint9"));
    assert!(Arm::panda().in_joint_order([("panda_joint1", 0.0)]).is_err());
}

#[test]
fn a_runge_kutta_arm_allocates_nothing_on_another_thread() {
    let task = Task::new(&REACH.replace("'torque'", "'torque'\nintegrator = 'rk4'"));
    let (mut tracker, mut state) = (task.tracker(Strategy::Value, |_| ()), task.start());
    state[7] = 0.5;
    let first_tick = move || allocation_counter::measure(|| assert!(tracker.tick(0, &state).is_ok())).count_total;
    assert_eq!(std::thread::spawn(first_tick).join().unwrap(), 0);
}
