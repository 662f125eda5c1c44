use ocp_core::{Constraint, ControlCost, Obstacle, Obstacles, Problem, StateCost};
use ocp_search::{Axis, Search, follow};

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arm = robots::Arm::panda();
    let (body, _warnings) = arm.shape().self_collision(0.005).build()?;
    let start = arm.rest_state(&[0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8])?;
    let goal = arm.rest_state(&[1.8, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8])?;
    let mut obstacles = Obstacles::with_capacity(1);
    obstacles.add(Obstacle::sphere([0.35, 0.45, 0.5], 0.15))?;
    let problem = Problem::builder(arm.kinematic(0.05)?, start.clone(), 80)
        .running_cost(ControlCost::new(0.1))
        .terminal_cost(StateCost::new(goal.clone(), 1e4))
        .constraint(.., Constraint::clearance(body.clone(), 0.02))
        .obstacles(obstacles)
        .build()?;

    let joints = arm.joints().iter().enumerate();
    let axes: Vec<Axis> = joints.map(|(index, joint)| Axis::new(index, joint.lower, joint.upper)).collect();
    let path = Search::new(&problem, &body, 0.02, axes.clone())?.path(&start, &[goal])?.ok_or("no way round")?;
    let mut solver = ilqr::Ilqr::default();
    let guess = follow(&problem, &path.states(80), &axes, 1e3, &mut solver)?;
    let plan = solver.solve_from(&problem, guess)?.plan;

    let nearest = body.approaches(&problem.window(), 0, plan.trajectory.states())?.obstacle;
    assert!(plan.converged() && nearest.is_some_and(|nearest| nearest.clearance > 0.0198));
    Ok(())
}
