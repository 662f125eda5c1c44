use ocp_core::*;
use robots::{Arm, Pose};

/// A smooth absolute value of the first joint's acceleration.
struct Wear;

impl Cost for Wear {
    fn uses_control(&self) -> bool {
        true
    }

    fn value(&self, at: &Knot<'_>, _: &mut Scratch) -> f64 {
        at.control[0].hypot(1.0)
    }

    /// The variables are the state's tangent, then the control. Other terms share the sum, so add to it.
    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, _: &mut Scratch) {
        let (index, root) = (at.space.tangent_dim(), at.control[0].hypot(1.0));
        sum.gradient_mut()[index] += at.control[0] / root;
        sum.hessian_mut()[(index, index)] += root.powi(-3);
    }
}

fn main() -> robots::Result<()> {
    let (panda, goal) = (Arm::panda(), Pose::from_rpy([0.1, 0.55, 0.4], [3.14, 0.0, 1.0]));
    let start = panda.rest_state(&[0.0, 0.0, 0.0, -2.0, 0.0, 2.0, 0.8])?;
    let mut obstacles = Obstacles::with_capacity(2);
    obstacles.add(Obstacle::sphere([0.45, 0.35, 0.25], 0.08))?;
    obstacles.add(Obstacle::fixed(Shape::HalfSpace { normal: [0.0, 0.0, 1.0] }, [0.0; 3]))?;
    let problem = Problem::builder(panda.kinematic(0.05)?, start.clone(), 80)
        .running_cost(ControlCost::new(0.1))
        .running_cost(Wear)
        .cost(.., StateCost::new(start, 0.1))
        .terminal_cost(ResidualCost::new(panda.pose_error("panda_hand_tcp", goal)?, 1e4))
        .constraint(.., Constraint::clearance(panda.body(0.06)?, 0.03))
        .obstacles(obstacles)
        .build()?;
    check_problem(&problem)?;
    assert!(ilqr::Ilqr::default().solve(&problem)?.plan.converged());
    Ok(())
}
