//! Legged robots: the bundled quadruped, or any URDF with feet.

use std::sync::Arc;

use ocp_core::{Coordinates, Dynamics, Residual};
use robots::{Contacts, Foot, GaitWeights, Legged, Pose, Urdf};

use super::joints::{self, JointKeys};
use crate::{Context, Defaults, Family, Node, Part, Result, Sketch, keys};

const DEFAULT_DT: f64 = 0.01;
const MAX_FEET: usize = 64;
/// How the bundled quadruped stands: the height of its base, and the joints of a front leg and of a hind leg.
const HEIGHT: f64 = 0.235;
const LEGS: [[f64; 3]; 2] = [[0.0, 0.8, -1.6], [0.0, -0.8, 1.6]];

keys! {
    /// Beside these, the table has the keys of any tree's joints.
    struct Keys { model, urdf, feet, sole, contact_damping, friction }
}

#[derive(Clone)]
pub(crate) struct LeggedFamily {
    /// With every foot down, until a gait gives it a schedule.
    contacts: Contacts,
    start: Vec<f64>,
    height: f64,
    /// Why `start` is no pose to stand in.
    pub cannot_stand: Option<String>,
    /// Of the cone, unless a gait gives its own.
    pub friction: Option<f64>,
}

fn read_feet(keys: &Keys<'_>, robot_of: impl Fn(Vec<Foot>) -> robots::Result<Legged>) -> Result<Vec<Foot>> {
    let (sole, mut feet) = (keys.sole.array::<2>()?, Vec::new());
    for item in keys.feet.items(MAX_FEET)? {
        let link = item.required(item.text()?)?;
        feet.push(sole.map_or(Foot::point(link), |half_size| Foot::flat(link, half_size)));
        item.locate(robot_of(feet.clone()))?;
    }
    Ok(feet)
}

impl LeggedFamily {
    fn robot(&self) -> &Legged {
        self.contacts.robot()
    }

    fn labels(&self, prefix: &str) -> Vec<String> {
        self.robot().arm().joints().iter().map(|joint| format!("{prefix}_{}", joint.name)).collect()
    }
}

impl Family for LeggedFamily {
    fn models() -> &'static [&'static str] {
        &["quadruped"]
    }

    fn takes_urdf(table: &Node<'_>) -> bool {
        Keys::unchecked(table).feet.is_present()
    }

    fn read(table: &Node<'_>, context: &Context<'_>) -> Result<Self> {
        let (keys, path) = (Keys::read_beside(table, JointKeys::NAMES)?, table.get("urdf").path_or_xml()?);
        let urdf = path.map_or(Ok(Urdf::quadruped()), |given| keys.urdf.locate(joints::urdf(given, context)))?;
        let arm = table.locate(joints::read(table, &urdf, urdf.arm())?.build())?;
        let mut feet = read_feet(&keys, |feet| Legged::new(arm.clone(), feet))?;
        if !keys.feet.is_present() {
            feet = Legged::quadruped().feet().to_vec();
        }
        let mut robot = table.locate(Legged::new(arm, feet))?;
        if let Some(rate) = keys.contact_damping.not_negative()? {
            robot = robot.with_contact_damping(rate)?;
        }
        let all_down = vec![vec![true]; robot.feet().len()];
        let contacts = keys.contact_damping.locate(robot.contacts(context.dt.unwrap_or(DEFAULT_DT), all_down))?;

        let level =
            |height: f64, joints: &[f64]| robot.rest_state(Pose::from_rpy([0.0, 0.0, height], [0.0; 3]), joints);
        let joints = robot.arm().limits();
        let standing = match path {
            None if joints.len() == 12 => level(HEIGHT, &[LEGS[0], LEGS[0], LEGS[1], LEGS[1]].concat()),
            _ => robot.standing_state(),
        };
        let cannot_stand = standing.as_ref().err().filter(|_| !robot.feet().is_empty()).map(ToString::to_string);
        let start = standing.or_else(|_| {
            level(0.0, &Vec::from_iter(joints.iter().map(|joint| 0f64.clamp(joint.lower, joint.upper))))
        })?;
        let height = Some(robot.height(&start)?).filter(|height| *height > 0.0).unwrap_or(HEIGHT);
        Ok(Self { contacts, start, height, cannot_stand, friction: keys.friction.positive()? })
    }

    fn name(&self) -> String {
        let arm = self.robot().arm();
        let joints: Vec<&str> = arm.joints().iter().map(|joint| joint.name.as_str()).collect();
        format!("{} (floating: {})", arm.urdf().name(), joints.join(", "))
    }

    fn dynamics(&self) -> Arc<dyn Dynamics> {
        Arc::new(self.contacts.clone())
    }

    fn parts(&self) -> Vec<Part> {
        let names = || self.robot().arm().joints().iter().map(|joint| joint.name.as_str());
        vec![
            Part::new("position", ["x", "y", "z"]),
            Part::quaternion(),
            Part::posture("joints", self.labels("q")).by_name(names()),
            Part::rate("velocity", ["vx", "vy", "vz"]),
            Part::rate("angular_velocity", ["wx", "wy", "wz"]),
            Part::rate("joint_velocity", self.labels("v")).by_name(names()),
        ]
    }

    fn control_labels(&self) -> Vec<String> {
        self.labels("torque")
    }

    fn point(&self) -> Arc<dyn Residual> {
        Arc::new(Coordinates::new(0..3))
    }

    fn sketch(&self, state: &[f64]) -> Sketch {
        let (robot, base) = (self.robot(), [state[3], state[4], state[5], state[6]]);
        let is_foot = |link: &str| robot.feet().iter().any(|foot| foot.link == link);
        let mut lines = joints::lines(robot.arm(), &state[7..][..robot.arm().joints().len()], is_foot);
        for point in lines.iter_mut().flatten() {
            *point = ocp_linalg::point::plus_scaled(
                [state[0], state[1], state[2]],
                1.0,
                ocp_linalg::rotation::rotate(base, *point),
            );
        }
        for foot in robot.feet() {
            let Some(([length, width], pose)) = foot.sole.zip(robot.sole_pose(&foot.link, state).ok()) else {
                continue;
            };
            let corner = |index: usize| {
                let [x, y] = [[length, width], [length, -width], [-length, -width], [-length, width]][index % 4];
                ocp_linalg::point::plus_scaled(
                    pose.position,
                    1.0,
                    ocp_linalg::rotation::rotate(pose.orientation, [x, y, 0.0]),
                )
            };
            lines.extend((0..4).map(|index| [corner(index), corner(index + 1)]));
        }
        Sketch::new(lines)
    }

    fn defaults(&self) -> Defaults {
        let weights = GaitWeights::scaled_to(self.robot().mass(), self.height).unwrap_or_default();
        Defaults {
            control_weight: DEFAULT_DT * weights.torque,
            control_from_rest: true,
            arrival_weight: 1e4,
            radius: self.height,
            margin: 0.25 * self.height,
            time_step: DEFAULT_DT,
            ..Defaults::default()
        }
    }

    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    fn contacts(&self) -> Option<&Contacts> {
        Some(&self.contacts)
    }

    fn with_contacts(&self, contacts: Contacts) -> Option<Arc<dyn Family>> {
        Some(Arc::new(Self { contacts, ..self.clone() }))
    }

    fn warnings(&self) -> Vec<String> {
        joints::warnings(self.robot().arm())
    }
}
