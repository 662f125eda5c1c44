use ocp_plan::{Cause, Goal, Request};

use super::*;
use crate::block;

#[test]
fn a_part_is_lifted_off_a_table_carried_over_a_screen_and_put_down() {
    const HALF_HEIGHT: f64 = 0.05;
    let (table, screen) = (block([0.5, 0.0, 0.1], [0.2, 0.6, 0.1]), block([0.5, 0.0, 0.27], [0.2, 0.01, 0.07]));
    let (arm, mut planner) = cell(&[table, screen]);
    let part = planner.add_obstacle(block([0.5, -0.3, 0.2 + HALF_HEIGHT], [0.02, 0.02, HALF_HEIGHT])).unwrap();
    let to = |from: &[f64], y: f64| limited(Request::shortest(from, Goal::pose(HAND, [0.5, y, 0.295], DOWN)));
    let above = [0.0, -0.8, 0.0, -2.3, 0.0, 1.6, 0.8];
    assert!(matches!(*planner.plan(&to(&above, -0.3)).unwrap_err().cause, Cause::InCollision { .. }));
    for finger in ["panda_leftfinger", "panda_rightfinger"] {
        planner.set_may_touch(finger, part, true).unwrap();
    }
    let grasp = planner.plan(&to(&above, -0.3)).unwrap().plan.trajectory.final_state().to_vec();

    planner.attach(part, "part", HAND, &grasp).unwrap();
    assert_eq!(planner.obstacles().iter().count(), 2);
    let carried = planner.plan(&to(&grasp, 0.3)).unwrap();
    assert_fit_to_run(&arm, &carried);
    // The part's true corners, and not its spheres.
    for pose in hand_poses(&arm, &carried) {
        for [x, y] in [[0.02, 0.02], [0.02, -0.02], [-0.02, 0.02], [-0.02, -0.02]] {
            let offset = ocp_linalg::rotation::rotate(pose.orientation, [x, y, 0.095]);
            let corner = [0, 1, 2].map(|i| pose.position[i] + offset[i]);
            assert!(table.distance(corner, 0.0).0 > -3e-4 && screen.distance(corner, 0.0).0 > 0.0, "{corner:?}");
        }
    }

    let end = carried.plan.trajectory.final_state();
    let put_down = planner.detach("part", end).unwrap();
    let (_, part) = planner.obstacles().iter().find(|(id, _)| *id == put_down).unwrap();
    assert!(distance(part.position(0.0), [0.5, 0.3, 0.2 + HALF_HEIGHT]) < 2e-4);
    assert_fit_to_run(&arm, &planner.plan(&limited(Request::shortest(end, Goal::state(above)))).unwrap());
    assert!(planner.detach("part", end).is_err());
}
