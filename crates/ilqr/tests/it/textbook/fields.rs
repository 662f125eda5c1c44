//! Problems from other fields than robotics, in their own units.

use ocp_core::num_dual::DualNum;

use super::classics::{at, effort, time};
use super::ocp::{INF, Number, Ocp, constant};

fn reactor(x: &[Number], u: &[Number]) -> Vec<Number> {
    let made = (u[0].recip() * -2500.0).exp() * x[0] * x[0] * 4000.0;
    let spoilt = (u[0].recip() * -5000.0).exp() * x[1] * 620000.0;
    vec![-made, made - spoilt]
}

fn catalyst(x: &[Number], u: &[Number]) -> Vec<Number> {
    let exchange = u[0] * (x[1] * 10.0 - x[0]);
    vec![exchange, -exchange + (u[0] - 1.0) * x[1]]
}

/// In people and days.
fn epidemic(x: &[Number], u: &[Number]) -> Vec<Number> {
    let infections = (-u[0] + 1.0) * x[0] * x[1] * 0.3e-6;
    vec![-infections, infections - x[1] * 0.1]
}

fn fishery(x: &[Number], u: &[Number]) -> Vec<Number> {
    vec![x[0] * (-x[1] - u[0] * 0.4 + 1.0), x[1] * (x[0] - u[0] * 0.2 - 1.0)]
}

/// Its charge, its temperature and its polarisation.
fn battery(x: &[Number], u: &[Number]) -> Vec<Number> {
    vec![u[0] / 9000.0, (u[0] * u[0] * 0.03 - (x[1] - 298.0) * 0.08) / 45.0, u[0] / 2000.0 - x[2] / 30.0]
}

fn tumour(x: &[Number], u: &[Number]) -> Vec<Number> {
    let loss = x[0].powf(2.0 / 3.0) * 0.00873 + u[0] * 0.15 + 0.02;
    vec![x[0] * (x[0] / x[1]).ln() * -0.084, x[0] * 5.85 - x[1] * loss, u[0]]
}

fn qubit(x: &[Number], u: &[Number]) -> Vec<Number> {
    vec![u[1] * x[2] - x[1] * 0.5 - x[0] * 0.05, x[0] * 0.5 - u[0] * x[2] - x[1] * 0.05, u[0] * x[1] - u[1] * x[0]]
}

fn glider(x: &[Number], u: &[Number]) -> Vec<Number> {
    let from_thermal = (x[0] / 100.0 - 2.5).powi(2);
    let rise = x[3] - (-from_thermal + 1.0) * (-from_thermal).exp() * 2.5;
    let force = (x[2] * x[2] + rise * rise).sqrt() * (0.5 * 1.13 * 14.0 / 100.0);
    let (drag, lift) = (force * (u[0] * u[0] * 0.069662 + 0.034), force * u[0]);
    vec![x[2], x[3], -lift * rise - drag * x[2], lift * x[2] - drag * rise - 9.81]
}

pub fn all() -> Vec<Ocp> {
    vec![
        Ocp {
            last: Some(|x, _| vec![-x[1]]),
            push: vec![340.0],
            optimum: -0.610708,
            ..Ocp::new("batch-reactor", &[1.0, 0.0], &[(298.0, 398.0)], 1.0, 50, reactor)
        },
        Ocp {
            last: Some(|x, _| vec![x[0] + x[1] - 1.0]),
            optimum: -0.0480556,
            ..Ocp::new("catalyst-mixing", &[1.0, 0.0], &[(0.0, 1.0)], 1.0, 100, catalyst)
        },
        Ocp {
            running: Some(effort),
            bounds: vec![(1, 0.0, 50000.0)],
            optimum: 24.3023,
            ..Ocp::new("epidemic", &[999000.0, 1000.0], &[(0.0, 0.8)], 200.0, 80, epidemic)
        },
        Ocp {
            running: Some(|x, _| vec![(x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2)]),
            optimum: 1.38024,
            ..Ocp::new("fishery", &[0.5, 0.7], &[(0.0, 1.0)], 12.0, 60, fishery)
        },
        Ocp {
            running: Some(|x, u| vec![-(x[1] * -0.03).exp() * u[0].ln()]),
            end: at(&[3.0]),
            bounds: vec![(0, 0.05, INF)],
            toward: at(&[3.0, 40.0]),
            push: vec![1.0],
            optimum: -3.15712,
            ..Ocp::new("ramsey-growth", &[1.0, 0.0], &[(0.01, 5.0)], 40.0, 80, |x, u| {
                vec![x[0].powf(0.3) - x[0] * 0.05 - u[0], constant(1.0)]
            })
        },
        Ocp {
            last: Some(|x, _| vec![-x[2] + 8000.0]),
            free: Some((10.0, 200.0)),
            end: at(&[0.0, 0.0]),
            bounds: vec![(0, 0.0, INF)],
            push: vec![13000.0],
            optimum: 338.361,
            ..Ocp::new("moon-landing", &[2000.0, -60.0, 8000.0], &[(0.0, 30000.0)], 60.0, 50, |x, u| {
                vec![x[1], u[0] / x[2] - 1.62, u[0] / -3050.0]
            })
        },
        Ocp {
            running: Some(|x, u| vec![u[0] * x[1]]),
            end: at(&[3000.0, 0.0]),
            bounds: vec![(1, 0.0, 22.0)],
            path: Some((|x, u| vec![u[0] * x[1]], -INF, 2e6)),
            optimum: 3.75914e7,
            ..Ocp::new("train", &[0.0; 2], &[(0.0, 2e5), (0.0, 1.5e5)], 180.0, 60, |x, u| {
                vec![x[1], (u[0] - u[1] - x[1] * x[1] * 6.0 - 2000.0) / 2e5]
            })
        },
        Ocp {
            running: Some(time),
            free: Some((200.0, 6000.0)),
            end: at(&[0.8]),
            bounds: vec![(1, -INF, 313.0)],
            path: Some((|x, u| vec![x[0] * 0.7 + x[0] * x[0] * 0.1 + x[2] + u[0] * 0.03 + 3.3], -INF, 4.2)),
            push: vec![3.0],
            optimum: 823.578,
            ..Ocp::new("battery", &[0.1, 298.0, 0.0], &[(0.0, 12.0)], 1500.0, 60, battery)
        },
        Ocp {
            last: Some(|x, _| vec![x[0]]),
            free: Some((0.1, 5.0)),
            bounds: vec![(0, 0.1, INF), (1, 0.1, INF), (2, -INF, 15.0)],
            push: vec![10.0],
            optimum: 8432.84,
            ..Ocp::new("tumour", &[8600.0, 4500.0, 0.0], &[(0.0, 75.0)], 1.0, 60, tumour)
        },
        Ocp {
            running: Some(effort),
            arrival: Some((|x, _| vec![x[2]], -INF, -0.85)),
            push: vec![0.1, 0.0],
            optimum: 1.98955,
            ..Ocp::new("qubit", &[0.0, 0.0, 1.0], &[(-2.0, 2.0); 2], 4.0, 60, qubit)
        },
        Ocp {
            running: Some(effort),
            end: at(&[2e-5, 0.0]),
            bounds: vec![(0, -INF, 2.1e-5)],
            optimum: 1.88342,
            ..Ocp::new("piezo-stage", &[0.0; 2], &[(-150.0, 150.0)], 0.004, 60, |x, u| {
                vec![x[1], u[0] * 0.8 - x[0] * 4e6 - x[1] * 200.0 - x[0].powi(3) * 1e15]
            })
        },
        Ocp {
            last: Some(|x, _| vec![-x[0]]),
            free: Some((50.0, 200.0)),
            end: vec![(1, 900.0), (2, 13.23), (3, -1.288)],
            bounds: vec![(2, 0.1, INF)],
            toward: at(&[1250.0, 900.0]),
            push: vec![1.0],
            optimum: -1247.7,
            ..Ocp::new("hang-glider", &[0.0, 1000.0, 13.23, -1.288], &[(0.0, 1.4)], 100.0, 100, glider)
        },
    ]
}
