//! The cart-pole in scenario files and reports.

use std::sync::Arc;

use ocp_core::{AutoDiff, Dynamics, GenericOde, GenericResidual, Integrator, Residual, Scalar};
use pilqr_scenario::{Context, Family, Node, Part, Result, Sketch, keys};

use robot_cartpole::CartPole;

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
        let mut robot = default.clone();
        robot.length = keys.length.positive()?.unwrap_or(default.length);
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
        let [x, y] = pole_end(self.length, state);
        let cart = [[state[0] - HALF_WIDTH, 0.0, 0.0], [state[0] + HALF_WIDTH, 0.0, 0.0]];
        let pole = [[state[0], 0.0, 0.0], [x, y, 0.0]];
        Sketch::new([cart, pole])
    }
}

fn pole_end<S: Scalar>(length: f64, state: &[S]) -> [S; 2] {
    let (sin, cos) = state[1].sin_cos();
    [state[0] + sin * length, cos * length]
}

struct PoleEnd {
    length: f64,
}

impl GenericResidual for PoleEnd {
    fn dim(&self) -> usize {
        2
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate<S: Scalar>(&self, _knot: usize, state: &[S], _control: &[S], value: &mut [S]) {
        value.copy_from_slice(&pole_end(self.length, state));
    }
}

pub fn main() -> Result<()> {
    let families = pilqr_scenario::Families::default().with::<CartPoleFamily>();
    let text = "[robot]\nmodel = 'cartpole'\nlength = 0.6\n[goal]\nposition = [1]\norientation = [0]\nexact = ['orientation']";
    let scenario = pilqr_scenario::Scenario::parse_with("own.toml", text, &families)?;
    let plan = scenario.solve()?;
    assert!(plan.converged() && scenario.review(&plan)?.iter().all(|finding| !finding.is_failure));
    Ok(())
}
