use ilqr::Ilqr;
use ocp_core::*;
use robots::{Attitude, Bicopter, Pendulum, Quadcopter, Unicycle};

fn lopsided() -> Quadcopter {
    let mut body = Quadcopter::default();
    (body.mass, body.inertia, body.drag, body.arm_length, body.yaw_torque) = (1.7, [0.3, 0.5, 0.7], 0.4, 0.2, 0.1);
    body
}

#[test]
fn analytic_derivatives_match_finite_differences() {
    for attitude in [Attitude::Euler, Attitude::Quaternion, Attitude::Paper] {
        check_dynamics(lopsided().dynamics(attitude, 0.2).unwrap()).unwrap();
    }
    for integrator in [Integrator::Euler, Integrator::Rk4] {
        check_dynamics(Discretized::new(Pendulum::default(), 0.2, integrator).unwrap()).unwrap();
        check_dynamics(Discretized::new(Unicycle::default(), 0.2, integrator).unwrap()).unwrap();
        check_dynamics(Discretized::new(Bicopter::default(), 0.2, integrator).unwrap()).unwrap();
    }
}

#[test]
fn euler_angles_and_the_quaternion_describe_one_body() {
    let fly = |attitude| {
        let dynamics = lopsided().dynamics(attitude, 1e-4).unwrap();
        (0..10_000).fold(dynamics.space().neutral(), |state, _| {
            let mut next = state.clone();
            dynamics.step(
                &Knot::new(&*dynamics.space(), &state, &[2.0, -1.0, 0.5, 1.0]),
                &mut next,
                &mut Scratch::new(),
            );
            next
        })
    };
    let (angles, quaternion) = (fly(Attitude::Euler), fly(Attitude::Quaternion));
    assert!(angles[6] > 0.3 && (0..6).all(|i| (angles[i] - quaternion[i]).abs() < 1e-4));
    assert!((9..12).all(|i| (angles[i] - quaternion[i + 1]).abs() < 1e-12));
}

#[test]
fn a_target_of_q_or_minus_q_gives_the_same_plan() {
    let plan = |sign: f64| {
        let dynamics = Quadcopter::default().dynamics(Attitude::Quaternion, 0.05).unwrap();
        let (start, mut goal) = (dynamics.space().neutral(), [0.0; 13]);
        (goal[0], goal[8], goal[9]) = (1.0, sign * 0.8, sign * 0.6);
        let builder = Problem::builder(dynamics, start, 80)
            .running_cost(ControlCost::new(0.1))
            .terminal_cost(StateCost::new(goal, 1000.0));
        Ilqr::default().solve(&builder.build().unwrap()).unwrap().plan
    };
    assert!(plan(1.0).converged() && (plan(1.0).trajectory.final_state()[8] - 0.8).abs() < 0.01);
    assert_eq!(plan(1.0), plan(-1.0));
}

#[test]
fn impossible_parameters_are_refused() {
    let mut body = Quadcopter::default();
    body.inertia[1] = 0.0;
    assert!(body.dynamics(Attitude::Euler, 0.05).err().unwrap().to_string().contains("inertia"));
    assert!(Quadcopter::default().dynamics(Attitude::Euler, 0.0).err().unwrap().to_string().contains("time step"));
}
