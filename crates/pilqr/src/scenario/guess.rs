//! A first guess that passes through the targets.

use ocp_core::{Plan, Problem, Trajectory};

use super::robot::{Kind, Robot};
use super::target::Target;
use crate::Result;

/// States along straight lines between the targets, each with its rest control. The solver closes the gaps.
pub(super) fn through(route: &[Target], robot: &Robot, problem: &Problem) -> Result<Plan> {
    let (space, mut from) = (problem.space(), problem.initial_state().to_vec());
    let (mut states, mut step) = (Vec::new(), vec![0.0; space.tangent_dim()]);
    for target in &route[1..] {
        let mut to = target.state.clone();
        if let (Kind::Arm { arm, tip, .. }, Some(position)) = (&robot.kind, target.position) {
            to = arm.rest_state(&arm.inverse_kinematics(
                tip,
                position,
                target.orientation,
                &from[..arm.joints().len()],
            )?)?;
        }
        space.difference(&from, &to, &mut step);
        let steps = target.knot - states.len();
        for k in 0..steps {
            let (part, mut state) =
                (Vec::from_iter(step.iter().map(|whole| whole * k as f64 / steps as f64)), from.clone());
            space.integrate(&from, &part, &mut state);
            states.push(state);
        }
        from = to;
    }
    let controls: Vec<_> = states.iter().map(|state| problem.rest_control(state)).collect();
    states.push(from);
    Ok(Plan::from_trajectory(problem, Trajectory::new(&states, &controls)?)?)
}
