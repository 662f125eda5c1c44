//! Motions under jerk control, judged from their samples.

mod goals;
mod handling;
mod surfaces;
mod timing;

use ocp_core::{Knot, Obstacle, Scratch, Space};
use ocp_plan::{Goal, Planned, Planner, Request};
use robots::{Arm, Pose};

use crate::{HAND, HOME, MARGIN};

const ACCELERATION: f64 = 15.0;
const JERK: f64 = 500.0;
const RATE: f64 = 1000.0;
const DOWN: [f64; 4] = [1.0, 0.0, 0.0, 0.0];
const PLACE: [f64; 3] = [0.1, 0.5, 0.3];

fn ball() -> Obstacle {
    Obstacle::sphere([0.45, 0.25, 0.35], 0.08)
}

fn cell(obstacles: &[Obstacle]) -> (Arm, Planner) {
    let arm = Arm::panda();
    let body = arm.shape().self_collision(0.005).build().unwrap().0;
    let mut planner = Planner::new(arm.jerk(0.02).unwrap(), arm.clone()).with_body(body, MARGIN).unwrap();
    for obstacle in obstacles {
        planner.add_obstacle(*obstacle).unwrap();
    }
    (arm, planner)
}

fn limited(mut request: Request) -> Request {
    (request.limits.acceleration, request.limits.jerk) = (vec![ACCELERATION], vec![JERK]);
    request
}

fn reach() -> Request {
    limited(Request::shortest(HOME, Goal::pose(HAND, PLACE, DOWN)))
}

fn positions(planned: &Planned) -> Vec<Vec<f64>> {
    let motion = planned.motion().unwrap();
    motion.times(RATE).unwrap().map(|time| motion.at(time).positions().to_vec()).collect()
}

fn hand_poses(arm: &Arm, planned: &Planned) -> Vec<Pose> {
    positions(planned).iter().map(|joints| arm.pose(HAND, joints).unwrap()).collect()
}

/// The most of its limit that any joint uses of its speed, its acceleration and its jerk, by finite differences.
fn shares_of_limits(arm: &Arm, planned: &Planned) -> [f64; 3] {
    let (path, mut shares) = (positions(planned), [0f64; 3]);
    for (number, joint) in arm.limits().iter().enumerate() {
        let mut values = Vec::from_iter(path.iter().map(|joints| joints[number]));
        values.extend([values[values.len() - 1]; 3]);
        assert!(values.iter().all(|position| (joint.lower..=joint.upper).contains(position)));
        for (share, limit) in shares.iter_mut().zip([joint.velocity, ACCELERATION, JERK]) {
            values = values.windows(2).map(|pair| (pair[1] - pair[0]) * RATE).collect();
            *share = values.iter().fold(*share, |most, rate| most.max(rate.abs() / limit));
        }
    }
    shares
}

fn assert_fit_to_run(arm: &Arm, planned: &Planned) {
    let shares = shares_of_limits(arm, planned);
    assert!(shares.iter().all(|share| *share <= 1.0), "{shares:?}");
    let (body, space) = (&planned.problem.avoidances()[0].body, Space::euclidean(7));
    for (tick, joints) in positions(planned).iter().enumerate() {
        let mut at = Knot::new(&space, joints, &[]);
        (at.obstacles, at.time) = (planned.problem.obstacles(), tick as f64 / RATE);
        let clearance = body.clearance(&at, &mut Scratch::new());
        assert!(clearance > MARGIN - 3e-4, "{clearance} m at tick {tick}");
    }
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|i| (a[i] - b[i]).powi(2)).sum::<f64>().sqrt()
}

/// The angle between the hand's z axis and the way down.
fn tilt(pose: &Pose) -> f64 {
    let [x, y, ..] = pose.orientation;
    (2.0 * (x * x + y * y) - 1.0).min(1.0).acos()
}
