//! The constrained problems on which whole solves are timed beside Fatrop and IPOPT.

mod models;
mod statement;

use std::f64::consts::PI;

use ocp_core::{Constraint, GenericOde, Integrator, Plan, Problem, ProblemBuilder};
use robots::{Arm, Attitude, Quadcopter, Result};

pub use statement::Statement;

const INF: f64 = f64::INFINITY;

/// One of them.
pub struct Constrained {
    /// Its figures.
    pub statement: Statement,
    /// Our form of it.
    pub problem: Problem,
    /// The same for every solver.
    pub guess: Plan,
}

impl Constrained {
    /// Four from the textbooks with a fixed duration, four with a free one, and two robots.
    pub fn all() -> Result<Vec<Self>> {
        [cart_pole, bryson_denham, van_der_pol, flip, brachistochrone, crane, polar_arm, goddard, quadcopter, panda]
            .iter()
            .map(|build| build())
            .collect()
    }

    fn new(builder: ProblemBuilder, statement: Statement) -> Result<Self> {
        let problem = builder.build()?;
        Ok(Self { guess: statement.guess(&problem)?, problem, statement })
    }

    fn by_runge_kutta(model: impl GenericOde, statement: Statement) -> Result<Self> {
        Self::new(statement.builder(model.discretize(statement.time_step(), Integrator::Rk4)?), statement)
    }
}

fn at(state: &[f64]) -> Vec<(usize, f64)> {
    state.iter().copied().enumerate().collect()
}

fn cart_pole() -> Result<Constrained> {
    let statement = Statement {
        effort_weight: 1.0,
        end: at(&[1.0, PI, 0.0, 0.0]),
        bounds: vec![(0, -2.0, 2.0)],
        ..Statement::new("cart-pole", &[0.0; 4], &[(-20.0, 20.0)], 2.0, 50)
    };
    Constrained::by_runge_kutta(models::CartPole, statement)
}

fn bryson_denham() -> Result<Constrained> {
    let statement = Statement {
        effort_weight: 0.5,
        end: at(&[0.0, -1.0]),
        bounds: vec![(0, -INF, 1.0 / 9.0)],
        ..Statement::new("bryson-denham", &[0.0, 1.0], &[(-INF, INF)], 1.0, 60)
    };
    Constrained::by_runge_kutta(models::DoubleIntegrator, statement)
}

fn van_der_pol() -> Result<Constrained> {
    let statement = Statement {
        state_weight: 1.0,
        effort_weight: 1.0,
        bounds: vec![(0, -0.25, INF)],
        ..Statement::new("van-der-pol", &[0.0, 1.0], &[(-1.0, 1.0)], 10.0, 50)
    };
    Constrained::by_runge_kutta(models::VanDerPol, statement)
}

fn flip() -> Result<Constrained> {
    let statement = Statement {
        effort_weight: 1.0,
        end: at(&[1.0, 0.0, 2.0 * PI, 0.0, 0.0, 0.0]),
        bounds: vec![(1, -0.1, 1.0), (5, -12.0, 12.0)],
        push: vec![4.9; 2],
        ..Statement::new("flip", &[0.0; 6], &[(0.5, 10.0); 2], 1.6, 60)
    };
    Constrained::by_runge_kutta(models::PlanarCopter, statement)
}

fn brachistochrone() -> Result<Constrained> {
    let statement = Statement {
        time_weight: 1.0,
        free: Some((0.5, 10.0)),
        end: at(&[10.0, 5.0]),
        toward: vec![(2, 9.9)],
        push: vec![1.0],
        ..Statement::new("brachistochrone", &[0.0, 10.0, 0.0], &[(0.0, PI)], 2.0, 50)
    };
    Constrained::by_runge_kutta(models::Bead, statement)
}

fn crane() -> Result<Constrained> {
    let statement = Statement {
        time_weight: 1.0,
        free: Some((1.0, 40.0)),
        end: at(&[10.0, 0.0, 0.0, 0.0]),
        bounds: vec![(1, -0.1, 0.1), (2, -2.0, 2.0)],
        ..Statement::new("crane", &[0.0; 4], &[(-1.0, 1.0)], 12.0, 80)
    };
    Constrained::by_runge_kutta(models::Crane, statement)
}

fn polar_arm() -> Result<Constrained> {
    let statement = Statement {
        time_weight: 1.0,
        free: Some((1.0, 30.0)),
        end: at(&[4.5, 2.0 * PI / 3.0, PI / 4.0, 0.0, 0.0, 0.0]),
        bounds: vec![(0, 0.0, 5.0), (2, 0.05, 3.0)],
        ..Statement::new("polar-arm", &[4.5, 0.0, PI / 4.0, 0.0, 0.0, 0.0], &[(-1.0, 1.0); 3], 10.0, 100)
    };
    Constrained::by_runge_kutta(models::PolarArm, statement)
}

fn goddard() -> Result<Constrained> {
    let statement = Statement {
        maximised: Some(0),
        free: Some((0.05, 1.0)),
        end: vec![(2, 0.6)],
        bounds: vec![(0, 1.0, INF), (1, 0.0, INF), (2, 0.6, 1.0)],
        toward: at(&[1.01, 0.05]),
        push: vec![1.0],
        ..Statement::new("goddard", &[1.0, 0.0, 1.0], &[(0.0, 3.5)], 0.2, 100)
    };
    Constrained::by_runge_kutta(models::Rocket, statement)
}

/// From rest to rest, with limits on its thrusts, its speeds and its tilt.
fn quadcopter() -> Result<Constrained> {
    let statement = Statement {
        effort_weight: 1.0,
        end: at(&[[3.0, 2.0, 1.0], [0.0; 3], [0.0; 3], [0.0; 3]].concat()),
        bounds: vec![(3, -1.2, 1.2), (4, -1.2, 1.2), (5, -1.2, 1.2), (6, -0.25, 0.25), (7, -0.25, 0.25)],
        ..Statement::new("quadcopter", &[0.0; 12], &[(-2.45, 4.0); 4], 5.0, 100)
    };
    let dynamics = Quadcopter::default().dynamics(Attitude::Euler, statement.time_step())?;
    Constrained::new(statement.builder(dynamics), statement)
}

/// A quick reach to a point, by its accelerations and within the limits of its joints.
fn panda() -> Result<Constrained> {
    let (arm, link, target) = (Arm::panda(), "panda_hand_tcp", [-0.3, 0.5, 0.3]);
    let positions = arm.joints().iter().map(|joint| (joint.lower, joint.upper));
    let speeds = arm.joints().iter().map(|joint| (-joint.velocity, joint.velocity));
    let start = arm.rest_state(&[-0.8, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0])?;
    let statement = Statement {
        effort_weight: 1.0,
        end: (7..14).map(|speed| (speed, 0.0)).collect(),
        bounds: positions.chain(speeds).enumerate().map(|(i, (lower, upper))| (i, lower, upper)).collect(),
        hand: Some((link, target)),
        ..Statement::new("panda", &start, &[(-10.0, 10.0); 7], 0.9, 50)
    };
    let arrival = Constraint::equal("the hand", arm.position(link)?, target);
    Constrained::new(statement.builder(arm.kinematic(statement.time_step())?).terminal_constraint(arrival), statement)
}
