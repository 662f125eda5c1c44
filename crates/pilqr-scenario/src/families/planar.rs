//! The pendulum, the unicycle and the bicopter.

use std::sync::Arc;

use nalgebra::UnitQuaternion;
use ocp_core::{AutoDiff, Coordinates, Discretized, Dynamics, GenericResidual, Integrator, Ode, Residual, Scalar};
use robots::{Bicopter, Pendulum, Unicycle};

use super::common::{DEFAULT_DT, rigid_sketch};
use crate::{Context, Family, Node, Part, Result, Sketch, keys};

keys! {
    struct Keys { model, integrator }
}

pub(super) struct PlanarFamily {
    name: String,
    dynamics: Arc<dyn Dynamics>,
    description: Description,
}

/// What tells one planar robot from another.
struct Description {
    parts: Vec<Part>,
    controls: &'static [&'static str],
    point: Arc<dyn Residual>,
    sketch: fn(&[f64]) -> Sketch,
}

fn pendulum() -> Description {
    Description {
        parts: vec![Part::new("orientation", ["angle"]), Part::rate("angular_velocity", ["angle_rate"])],
        controls: &["torque"],
        point: Arc::new(AutoDiff(PendulumTip)),
        sketch: |state| Sketch::new([[[state[0].sin(), state[0].cos(), 0.0], [0.0; 3]]]),
    }
}

fn unicycle() -> Description {
    Description {
        parts: vec![Part::new("position", ["x", "y"]), Part::new("orientation", ["heading"])],
        controls: &["speed", "turn_rate"],
        point: Arc::new(Coordinates::new(0..2)),
        sketch: |state| {
            let (nose, left, right) = ([0.8, 0.0, 0.0], [-0.4, 0.4, 0.0], [-0.4, -0.4, 0.0]);
            in_the_plane(state, &[[nose, left], [left, right], [right, nose]])
        },
    }
}

fn bicopter() -> Description {
    Description {
        parts: vec![
            Part::new("position", ["x", "y"]),
            Part::new("orientation", ["tilt"]),
            Part::rate("velocity", ["vx", "vy"]),
            Part::rate("angular_velocity", ["tilt_rate"]),
        ],
        controls: &["thrust_0", "thrust_1"],
        point: Arc::new(Coordinates::new(0..2)),
        sketch: |state| in_the_plane(state, &[[[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]], [[0.0; 3], [0.0, 0.5, 0.0]]]),
    }
}

/// For a state that starts with x, y and an angle.
fn in_the_plane(state: &[f64], lines: &[[[f64; 3]; 2]]) -> Sketch {
    rigid_sketch([state[0], state[1], 0.0], UnitQuaternion::from_euler_angles(0.0, 0.0, state[2]), lines)
}

fn discretize(model: impl Ode, integrator: &Node<'_>, context: &Context<'_>) -> Result<Arc<dyn Dynamics>> {
    let chosen = integrator.integrator()?.unwrap_or(Integrator::Euler);
    Ok(Arc::new(integrator.locate(Discretized::new(model, context.dt.unwrap_or(DEFAULT_DT), chosen))?))
}

impl Family for PlanarFamily {
    fn models() -> &'static [&'static str] {
        &["pendulum", "unicycle", "bicopter"]
    }

    fn read(table: &Node<'_>, context: &Context<'_>) -> Result<Self> {
        let Keys { model, integrator } = Keys::read(table)?;
        let names = Vec::from_iter(Self::models().iter().map(|name| (*name, *name)));
        let name = model.required(model.choice(&names)?)?;
        let (dynamics, description) = match name {
            "pendulum" => (discretize(Pendulum::default(), &integrator, context)?, pendulum()),
            "unicycle" => (discretize(Unicycle::default(), &integrator, context)?, unicycle()),
            _ => (discretize(Bicopter::default(), &integrator, context)?, bicopter()),
        };
        Ok(Self { name: name.into(), dynamics, description })
    }

    fn name(&self) -> String {
        self.name.clone()
    }

    fn dynamics(&self) -> Arc<dyn Dynamics> {
        self.dynamics.clone()
    }

    fn parts(&self) -> Vec<Part> {
        self.description.parts.clone()
    }

    fn control_labels(&self) -> Vec<String> {
        self.description.controls.iter().map(ToString::to_string).collect()
    }

    fn hover_thrust(&self) -> Option<f64> {
        self.dynamics.control_bounds().map(|bounds| -bounds.lower()[0])
    }

    fn point(&self) -> Arc<dyn Residual> {
        self.description.point.clone()
    }

    fn sketch(&self, state: &[f64]) -> Sketch {
        (self.description.sketch)(state)
    }
}

/// The end of a pendulum of unit length, upright at an angle of zero.
struct PendulumTip;

impl GenericResidual for PendulumTip {
    fn uses_control(&self) -> bool {
        false
    }

    fn dim(&self) -> usize {
        2
    }

    fn evaluate<S: Scalar>(&self, _: usize, state: &[S], _: &[S], value: &mut [S]) {
        (value[0], value[1]) = state[0].sin_cos();
    }
}
