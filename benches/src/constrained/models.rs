//! The dynamics of the textbook problems, written as a user would, for `AutoDiff`. `docs/solver.md` names their sources.

use std::sync::Arc;

use ocp_core::{GenericOde, Scalar, Space, StateSpace, System};

/// Declares a model by its name, its numbers of states and controls, and its rate.
macro_rules! model {
    ($name:ident, $states:literal, $controls:literal, |$x:ident, $u:ident| $rate:expr) => {
        pub struct $name;

        impl System for $name {
            fn space(&self) -> Arc<dyn StateSpace> {
                Arc::new(Space::euclidean($states))
            }

            fn control_dim(&self) -> usize {
                $controls
            }
        }

        impl GenericOde for $name {
            fn rate<S: Scalar>(&self, _: usize, $x: &[S], $u: &[S], rate: &mut [S]) {
                rate.copy_from_slice(&$rate);
            }
        }
    };
}

model!(CartPole, 4, 1, |x, u| {
    let (cart, bob, pole, gravity) = (1.0, 0.3, 0.5, 9.81);
    let ((sin, cos), spin) = (x[1].sin_cos(), x[3]);
    let mass = sin * sin * bob + cart;
    let fling = sin * spin * spin * pole * bob;
    let push = (fling + u[0] + cos * sin * bob * gravity) / mass;
    let swing = -(cos * fling + u[0] * cos + sin * (cart + bob) * gravity) / (mass * pole);
    [x[2], spin, push, swing]
});

model!(DoubleIntegrator, 2, 1, |x, u| [x[1], u[0]]);

model!(VanDerPol, 2, 1, |x, u| [x[0] - x[1] * x[1] * x[0] - x[1] + u[0], x[0]]);

model!(PlanarCopter, 6, 2, |x, u| {
    let ((sin, cos), thrust) = (x[2].sin_cos(), u[0] + u[1]);
    [x[3], x[4], x[5], -thrust * sin, thrust * cos - 9.81, (u[1] - u[0]) * 20.0]
});

model!(Bead, 3, 1, |x, u| {
    let (sin, cos) = u[0].sin_cos();
    [x[2] * sin, -x[2] * cos, cos * 9.80665]
});

model!(Crane, 4, 1, |x, u| {
    let (sin, cos) = x[1].sin_cos();
    [x[2], x[3], u[0], (sin * 9.81 + u[0] * cos) / -4.0]
});

model!(PolarArm, 6, 3, |x, u| {
    let inertia = ((-x[0] + 5.0).powi(3) + x[0].powi(3)) / 3.0;
    [x[3], x[4], x[5], u[0] / 5.0, u[1] / (inertia * x[2].sin().powi(2)), u[2] / inertia]
});

model!(Rocket, 3, 1, |x, u| {
    let (height, speed, mass) = (x[0], x[1], x[2]);
    let drag = speed * speed * ((height - 1.0) * -500.0).exp() * 310.0;
    [speed, (u[0] - drag) / mass - (height * height).recip(), u[0] * -2.0]
});
