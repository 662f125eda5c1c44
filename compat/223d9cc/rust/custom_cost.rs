//! A cost and a constraint of your own, from one function with no derivative written.

use ilqr::Ilqr;
use ocp_core::{
    AutoDiff, Constraint, ControlCost, Discretized, GenericResidual, Integrator, Problem, ResidualCost, Scalar,
    StateCost, check_problem,
};
use robots::Unicycle;

/// Speed times turn rate: what throws a load off in a bend.
struct SidewaysAcceleration;

impl GenericResidual for SidewaysAcceleration {
    fn dim(&self) -> usize {
        1
    }

    fn uses_control(&self) -> bool {
        true
    }

    fn evaluate<S: Scalar>(&self, _knot: usize, _state: &[S], control: &[S], value: &mut [S]) {
        value[0] = control[0] * control[1];
    }
}

fn main() -> ocp_core::Result<()> {
    let drive = || -> ocp_core::Result<_> {
        let unicycle = Discretized::new(Unicycle::default(), 0.1, Integrator::Rk4)?;
        let builder = Problem::builder(unicycle, [0.0; 3], 40).running_cost(ControlCost::new(0.1));
        Ok(builder.terminal_cost(StateCost::new([3.0, 2.0, 0.0], 300.0)))
    };
    let soft = ResidualCost::new(AutoDiff(SidewaysAcceleration), 0.3);
    let hard = Constraint::between("sideways acceleration", AutoDiff(SidewaysAcceleration), [-0.5], [0.5]);
    for (name, builder) in
        [("free", drive()?), ("cost", drive()?.running_cost(soft)), ("constraint", drive()?.constraint(.., hard))]
    {
        let problem = builder.build()?;
        check_problem(&problem)?;
        let plan = Ilqr::default().solve(&problem)?.plan;
        let most = plan.trajectory.controls().map(|u| (u[0] * u[1]).abs()).fold(0.0, f64::max);
        println!("{name:10} {}, with at most {most:.3} m/s² sideways", plan.outcome.stop);
        assert!(plan.converged() && (name != "constraint" || most < 0.5 + 1e-6));
    }
    Ok(())
}
