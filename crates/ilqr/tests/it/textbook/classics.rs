//! Problems from the textbooks. `docs/solver.md` names their sources.

use std::f64::consts::PI;

use ocp_core::num_dual::DualNum;

use super::ocp::{INF, Number, Ocp, constant};

fn cart_pole(x: &[Number], u: &[Number]) -> Vec<Number> {
    let (cart, bob, pole, gravity) = (1.0, 0.3, 0.5, 9.81);
    let (sin, cos, spin) = (x[1].sin(), x[1].cos(), x[3]);
    let (mass, fling) = (sin * sin * bob + cart, sin * spin * spin * pole * bob);
    let push = (fling + u[0] + cos * sin * bob * gravity) / mass;
    let swing = -(cos * fling + u[0] * cos + sin * (cart + bob) * gravity) / (mass * pole);
    vec![x[2], spin, push, swing]
}

fn polar_arm(x: &[Number], u: &[Number]) -> Vec<Number> {
    let inertia = ((-x[0] + 5.0).powi(3) + x[0].powi(3)) / 3.0;
    vec![x[3], x[4], x[5], u[0] / 5.0, u[1] / (inertia * x[2].sin().powi(2)), u[2] / inertia]
}

fn rocket(x: &[Number], u: &[Number]) -> Vec<Number> {
    let (height, speed, mass) = (x[0], x[1], x[2]);
    let drag = speed * speed * ((height - 1.0) * -500.0).exp() * 310.0;
    vec![speed, (u[0] - drag) / mass - height.powi(-2), u[0] * -2.0]
}

fn orbit(x: &[Number], u: &[Number]) -> Vec<Number> {
    let (radius, outward, along, time) = (x[0], x[1], x[2], x[3]);
    let thrust = (time * -0.0749 + 1.0).recip() * 0.1405;
    let rise = along * along / radius - radius.powi(-2) + thrust * u[0];
    vec![outward, rise, -outward * along / radius + thrust * u[1], constant(1.0)]
}

/// In feet, slugs and radians.
fn shuttle(x: &[Number], u: &[Number]) -> Vec<Number> {
    let (height, latitude, speed, climb, heading) = (x[0], x[1], x[2], x[3], x[4]);
    let (attack, bank, radius) = (u[0] * (180.0 / PI), u[1], height + 20902900.0);
    let pressure = (height / -23800.0).exp() * speed * speed * (0.5 * 0.002378 * 2690.0 * 32.174 / 203000.0);
    let lift = pressure * (attack * 0.029244 - 0.20704);
    let drag = pressure * (attack * attack * 0.621408e-3 - attack * 0.61592e-2 + 0.07854);
    let (gravity, level) = (radius.powi(-2) * 0.14076539e17, speed / radius * climb.cos());
    vec![
        speed * climb.sin(),
        level * heading.cos(),
        -drag - gravity * climb.sin(),
        lift / speed * bank.cos() + level - climb.cos() * gravity / speed,
        lift * bank.sin() / (speed * climb.cos()) + level * heading.sin() * latitude.tan(),
    ]
}

/// The square of each axle's distance from each of two cars.
fn parked_cars(x: &[Number], _: &[Number]) -> Vec<Number> {
    let axles = [0.0, 2.5].map(|along| (x[0] + x[2].cos() * along, x[1] + x[2].sin() * along));
    axles.iter().flat_map(|&(a, b)| [-3.0, 5.5].map(|car| (a - car).powi(2) + b * b)).collect()
}

pub fn effort(_: &[Number], u: &[Number]) -> Vec<Number> {
    vec![u.iter().map(|u| u * u).sum()]
}

pub fn time(_: &[Number], _: &[Number]) -> Vec<Number> {
    vec![constant(1.0)]
}

pub fn at(state: &[f64]) -> Vec<(usize, f64)> {
    state.iter().copied().enumerate().collect()
}

pub fn all() -> Vec<Ocp> {
    vec![
        Ocp {
            running: Some(effort),
            end: at(&[1.0, PI, 0.0, 0.0]),
            bounds: vec![(0, -2.0, 2.0)],
            optimum: 59.1319,
            ..Ocp::new("cart-pole", &[0.0; 4], &[(-20.0, 20.0)], 2.0, 50, cart_pole)
        },
        Ocp {
            running: Some(|_, u| vec![u[0] * u[0] * 0.5]),
            end: at(&[0.0, -1.0]),
            bounds: vec![(0, -INF, 1.0 / 9.0)],
            optimum: 4.0025,
            ..Ocp::new("bryson-denham", &[0.0, 1.0], &[(-INF, INF)], 1.0, 60, |x, u| vec![x[1], u[0]])
        },
        Ocp {
            running: Some(|x, u| vec![x[0] * x[0] + x[1] * x[1] + u[0] * u[0]]),
            bounds: vec![(0, -0.25, INF)],
            optimum: 3.7306,
            ..Ocp::new("van-der-pol", &[0.0, 1.0], &[(-1.0, 1.0)], 10.0, 50, |x, u| {
                vec![x[0] - x[1] * x[1] * x[0] - x[1] + u[0], x[0]]
            })
        },
        Ocp {
            last: Some(|x, _| vec![x[2]]),
            end: at(&[3.0, 4.0]),
            push: vec![2.0],
            optimum: 5.06851,
            ..Ocp::new("hanging-chain", &[1.0, 0.0, 0.0], &[(-INF, INF)], 1.0, 100, |x, u| {
                let length = (u[0] * u[0] + 1.0).sqrt();
                vec![u[0], length, x[0] * length]
            })
        },
        Ocp {
            running: Some(effort),
            end: at(&[1.0, 0.0, 2.0 * PI, 0.0, 0.0, 0.0]),
            bounds: vec![(1, -0.1, 1.0), (5, -12.0, 12.0)],
            push: vec![4.9; 2],
            optimum: 110.245,
            ..Ocp::new("flip", &[0.0; 6], &[(0.5, 10.0); 2], 1.6, 60, |x, u| {
                let thrust = u[0] + u[1];
                vec![x[3], x[4], x[5], -thrust * x[2].sin(), thrust * x[2].cos() - 9.81, (u[1] - u[0]) * 20.0]
            })
        },
        Ocp {
            running: Some(effort),
            end: at(&[0.0; 4]),
            bounds: vec![(1, -0.3, 5.0), (4, -0.6, 0.6)],
            path: Some((parked_cars, 1.9 * 1.9, INF)),
            optimum: 0.807701,
            ..Ocp::new("parking", &[6.0, 2.5, 0.0, 0.0, 0.0], &[(-1.0, 1.0), (-0.6, 0.6)], 12.0, 60, |x, u| {
                vec![x[3] * x[2].cos(), x[3] * x[2].sin(), x[3] * x[4].tan() / 2.5, u[0], u[1]]
            })
        },
        Ocp {
            last: Some(|x, _| vec![-x[0]]),
            end: vec![(1, 0.0)],
            path: Some((effort, 1.0, 1.0)),
            arrival: Some((|x, _| vec![x[2] * x[2] * x[0]], 1.0, 1.0)),
            toward: vec![(0, 1.5), (3, 3.32)],
            push: vec![0.0, 1.0],
            optimum: -1.52524,
            ..Ocp::new("orbit-raising", &[1.0, 0.0, 1.0, 0.0], &[(-1.1, 1.1); 2], 3.32, 80, orbit)
        },
        Ocp {
            running: Some(time),
            free: Some((0.1, 20.0)),
            end: at(&[1.0, 0.0]),
            optimum: 2.0,
            ..Ocp::new("bang-bang", &[0.0; 2], &[(-1.0, 1.0)], 5.0, 40, |x, u| vec![x[1], u[0]])
        },
        Ocp {
            running: Some(time),
            free: Some((0.5, 10.0)),
            end: at(&[10.0, 5.0]),
            toward: at(&[10.0, 5.0, 9.9]),
            push: vec![1.0],
            optimum: 1.8017,
            ..Ocp::new("brachistochrone", &[0.0, 10.0, 0.0], &[(0.0, PI)], 2.0, 50, |x, u| {
                vec![x[2] * u[0].sin(), -x[2] * u[0].cos(), u[0].cos() * 9.80665]
            })
        },
        Ocp {
            running: Some(time),
            free: Some((1.0, 20.0)),
            end: at(&[0.0; 2]),
            push: vec![2.5],
            optimum: 5.45832,
            ..Ocp::new("zermelo", &[3.66, -1.86], &[(-2.0 * PI, 2.0 * PI)], 5.0, 50, |x, u| {
                vec![u[0].cos() - x[1], u[0].sin()]
            })
        },
        Ocp {
            running: Some(time),
            free: Some((1.0, 40.0)),
            end: at(&[10.0, 0.0, 0.0, 0.0]),
            bounds: vec![(1, -0.1, 0.1), (2, -2.0, 2.0)],
            optimum: 8.16773,
            ..Ocp::new("crane", &[0.0; 4], &[(-1.0, 1.0)], 12.0, 80, |x, u| {
                vec![x[2], x[3], u[0], (x[1].sin() * 9.81 + u[0] * x[1].cos()) / -4.0]
            })
        },
        Ocp {
            running: Some(time),
            free: Some((1.0, 30.0)),
            end: at(&[4.5, 2.0 * PI / 3.0, PI / 4.0, 0.0, 0.0, 0.0]),
            bounds: vec![(0, 0.0, 5.0), (2, 0.05, 3.0)],
            optimum: 9.14119,
            ..Ocp::new("polar-arm", &[4.5, 0.0, PI / 4.0, 0.0, 0.0, 0.0], &[(-1.0, 1.0); 3], 10.0, 100, polar_arm)
        },
        Ocp {
            last: Some(|x, _| vec![-x[0] + 1.0]),
            free: Some((0.05, 1.0)),
            end: vec![(2, 0.6)],
            bounds: vec![(0, 1.0, INF), (1, 0.0, INF), (2, 0.6, 1.0)],
            toward: at(&[1.01, 0.05, 0.6]),
            push: vec![1.0],
            optimum: -0.0128365,
            ..Ocp::new("goddard", &[1.0, 0.0, 1.0], &[(0.0, 3.5)], 0.2, 100, rocket)
        },
        Ocp {
            last: Some(|x, _| vec![-x[1]]),
            free: Some((500.0, 4000.0)),
            end: vec![(0, 80000.0), (2, 2500.0), (3, -5.0 * PI / 180.0)],
            bounds: vec![(0, 0.0, INF), (2, 1000.0, INF), (3, -1.5, 1.5)],
            push: vec![0.3, -0.7],
            optimum: -0.595874,
            ..Ocp::new(
                "reentry",
                &[260000.0, 0.0, 25600.0, -PI / 180.0, PI / 2.0],
                &[(-PI / 2.0, PI / 2.0), (-1.55, 0.017)],
                2000.0,
                200,
                shuttle,
            )
        },
    ]
}
