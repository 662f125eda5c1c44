//! The cart-pole in scenario files and reports.

use std::sync::Arc;

use ocp_core::{AutoDiff, Dynamics, GenericOde, Integrator, Residual};
use pilqr_scenario::{Context, Family, Node, Part, Result, Sketch, keys};

use crate::CartPole;
use crate::kinematics::{PoleEnd, pole_end};

const DEFAULT_DT: f64 = 0.02;
/// Half the cart's drawn width, in metres.
const HALF_WIDTH: f64 = 0.15;

keys! {
    struct Keys { model, cart_mass, pole_mass, length, max_force, integrator }
}

/// `model = "cartpole"`. Add it with `Families::default().with::<CartPoleFamily>()`.
pub struct CartPoleFamily {
    length: f64,
    dynamics: Arc<dyn Dynamics>,
}

impl Family for CartPoleFamily {
    fn models() -> &'static [&'static str] {
        &["cartpole"]
    }

    fn read(table: &Node<'_>, context: &Context<'_>) -> Result<Self> {
        let keys = Keys::read(table)?;
        let default = CartPole::default();
        let robot = CartPole {
            cart_mass: keys.cart_mass.positive()?.unwrap_or(default.cart_mass),
            pole_mass: keys.pole_mass.positive()?.unwrap_or(default.pole_mass),
            length: keys.length.positive()?.unwrap_or(default.length),
            max_force: keys.max_force.positive()?.unwrap_or(default.max_force),
        };
        let length = robot.length;
        let integrator = keys.integrator.integrator()?.unwrap_or(Integrator::Rk4);
        let dynamics = table.locate(robot.discretize(context.dt.unwrap_or(DEFAULT_DT), integrator))?;
        Ok(Self { length, dynamics: Arc::new(dynamics) })
    }

    fn name(&self) -> String {
        "cartpole".into()
    }

    fn dynamics(&self) -> Arc<dyn Dynamics> {
        self.dynamics.clone()
    }

    fn parts(&self) -> Vec<Part> {
        vec![
            Part::new("position", ["x"]),
            Part::new("orientation", ["angle"]),
            Part::rate("velocity", ["vx"]),
            Part::rate("angular_velocity", ["angle_rate"]),
        ]
    }

    fn control_labels(&self) -> Vec<String> {
        vec!["force".into()]
    }

    fn point(&self) -> Arc<dyn Residual> {
        Arc::new(AutoDiff(PoleEnd { length: self.length }))
    }

    fn sketch(&self, state: &[f64]) -> Sketch {
        let cart = [[state[0] - HALF_WIDTH, 0.0, 0.0], [state[0] + HALF_WIDTH, 0.0, 0.0]];
        let pole = [[state[0], 0.0, 0.0], pole_end(self.length, state)];
        Sketch::new([cart, pole])
    }
}
