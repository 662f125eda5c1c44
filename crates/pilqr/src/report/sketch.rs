//! A robot as a few points and the lines between them.

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use robots::{Arm, Attitude};

use crate::Scenario;
use crate::scenario::Kind;

/// Half the width of a robot that the scenario gives no shape, in metres.
const REACH: f64 = 0.3;

/// Point zero is the robot's centre or tip.
pub(super) struct Sketch<'a> {
    scenario: &'a Scenario,
    /// An arm's links that are drawn, from point one on.
    links: Vec<usize>,
    pub edges: Vec<[usize; 2]>,
}

impl<'a> Sketch<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let (links, edges) = match &scenario.robot.kind {
            Kind::Arm { arm, tip, .. } => skeleton(arm, tip),
            Kind::Quadcopter(_) => (Vec::new(), vec![[1, 2], [3, 4], [0, 5]]),
            Kind::Pendulum => (Vec::new(), vec![[0, 1]]),
            Kind::Unicycle => (Vec::new(), vec![[1, 2], [2, 3], [3, 1]]),
            Kind::Bicopter => (Vec::new(), vec![[1, 2], [0, 3]]),
        };
        Self { scenario, links, edges }
    }

    pub fn points(&self, state: &[f64]) -> Vec<[f64; 3]> {
        let centre = self.scenario.point_at(state);
        let around = |turn: UnitQuaternion<f64>, offsets: &[[f64; 3]]| -> Vec<[f64; 3]> {
            offsets
                .iter()
                .map(|offset| (Vector3::from(centre) + turn * Vector3::from(*offset) * REACH).into())
                .collect()
        };
        let heading = || UnitQuaternion::from_euler_angles(0.0, 0.0, state[2]);
        let others = match &self.scenario.robot.kind {
            Kind::Arm { arm, .. } => {
                let poses = arm.link_poses(&state[..arm.joints().len()]).unwrap_or_default();
                self.links.iter().map(|link| poses.get(*link).map_or(centre, |pose| pose.position)).collect()
            }
            Kind::Quadcopter(attitude) => {
                let turn = match attitude {
                    Attitude::Quaternion => {
                        UnitQuaternion::new_normalize(Quaternion::new(state[9], state[6], state[7], state[8]))
                    }
                    _ => UnitQuaternion::from_euler_angles(state[6], state[7], state[8]),
                };
                around(turn, &[[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 0.6]])
            }
            Kind::Pendulum => vec![[0.0; 3]],
            Kind::Unicycle => around(heading(), &[[0.8, 0.0, 0.0], [-0.4, 0.4, 0.0], [-0.4, -0.4, 0.0]]),
            Kind::Bicopter => around(heading(), &[[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.5, 0.0]]),
        };
        [vec![centre], others].concat()
    }
}

/// The root, the tip and the links of free joints, each joined to the nearest such link above it.
fn skeleton(arm: &Arm, tip: &str) -> (Vec<usize>, Vec<[usize; 2]>) {
    let (mut links, mut edges, mut nearest_point) = (Vec::new(), Vec::new(), Vec::new());
    for (index, link) in arm.urdf().links().iter().enumerate() {
        let above = link.parent.as_ref().map(|(parent, _)| nearest_point[*parent]);
        let is_drawn = link.name == tip || link.parent.as_ref().is_none_or(|(_, joint)| arm.joints().contains(joint));
        if is_drawn {
            links.push(index);
            edges.extend(above.map(|above| [above, links.len()]));
        }
        nearest_point.push(above.filter(|_| !is_drawn).unwrap_or(links.len()));
    }
    (links, edges)
}
