//! One planner, twenty goals: a Panda visits two shelves, either side of a screen, while a cart comes, moves and goes.

use std::f64::consts::PI;

use ocp_core::{Obstacle, Shape};
use ocp_plan::{Goal, Planner, Request};
use robots::{Arm, Pose};

const HAND: &str = "panda_hand_tcp";

fn block(position: [f64; 3], half_size: [f64; 3]) -> Obstacle {
    Obstacle::fixed(Shape::Box { half_size, orientation: [0.0, 0.0, 0.0, 1.0] }, position)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arm = Arm::panda();
    let (body, _warnings) = arm.shape().self_collision(0.005).build()?;
    let mut planner = Planner::new(arm.kinematic(0.05)?, arm.clone()).with_body(body, 0.01)?;
    planner.add_obstacle(block([0.5, 0.0, -0.02], [0.3, 0.7, 0.02]))?; // The table.
    planner.add_obstacle(block([0.6, 0.0, 0.25], [0.2, 0.01, 0.25]))?; // The screen.
    let cart = planner.add_obstacle(block([0.0, 0.7, 0.3], [0.1, 0.1, 0.3]))?;

    let mut state = arm.rest_state(&[0.0, -0.8, 0.0, -2.3, 0.0, 1.6, 0.8])?;
    for number in 0..20 {
        match number {
            7 => planner.replace_obstacle(cart, block([0.0, -0.7, 0.3], [0.1, 0.1, 0.3]))?,
            14 => planner.remove_obstacle(cart)?,
            _ => {}
        }
        let (side, step) = (if number % 2 == 0 { 1.0 } else { -1.0 }, f64::from(number));
        let place = Pose::from_rpy([0.4 + 0.01 * step, side * (0.4 - 0.005 * step), 0.12], [PI, 0.0, 0.0]);
        let planned = planner.plan(&Request::new(state, Goal::pose(HAND, place.position, place.orientation), 3.0))?;
        println!("{:5.2?} from the guess `{}`, in {:.1?}", place.position, planned.guess, planned.log.total());

        state = planned.plan.trajectory.final_state().to_vec();
        let reached = arm.pose(HAND, &state[..7])?.position;
        assert!((0..3).all(|i| (reached[i] - place.position[i]).abs() < 1e-3));
    }
    Ok(())
}
