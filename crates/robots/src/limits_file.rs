//! The limits that MoveIt's `joint_limits.yaml` adds to a URDF.

use std::collections::BTreeMap;
use std::path::Path;

use crate::yaml::{Scalar, scalars};
use ocp_files::xml::Fault;

use crate::{Error, Result, text};

const MAX_MEBIBYTES: u64 = 1;
const SECTION: &str = "joint_limits";
/// Each number, with the flag that turns it on.
const KEYS: [(&str, &str); 6] = [
    ("min_position", "has_position_limits"),
    ("max_position", "has_position_limits"),
    ("max_velocity", "has_velocity_limits"),
    ("max_acceleration", "has_acceleration_limits"),
    ("max_jerk", "has_jerk_limits"),
    ("max_effort", "has_effort_limits"),
];

/// Limits on position, velocity, acceleration, jerk and effort, from a `joint_limits.yaml` of MoveIt or `ros2_control`.
/// Give them to [`ArmBuilder::joint_limits`](crate::ArmBuilder::joint_limits). The size limit is 1 MiB.
#[derive(Clone, Debug, Default)]
pub struct JointLimits {
    pub(crate) file: String,
    pub(crate) joints: BTreeMap<String, StatedLimits>,
    pub(crate) warnings: Vec<String>,
}

/// A limit that the file does not give is infinite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StatedLimits {
    pub range: [f64; 2],
    pub velocity: f64,
    pub acceleration: f64,
    pub jerk: f64,
    pub effort: f64,
}

impl JointLimits {
    /// Reads a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let file = path.as_ref().display().to_string();
        let bytes = text::read_regular(path.as_ref(), MAX_MEBIBYTES);
        Self::parse(&file, bytes.map_err(|cause| Error::Read { file: file.clone(), cause })?)
    }

    /// Reads the YAML from memory. Errors call it `file`.
    pub fn parse(file: &str, contents: impl AsRef<[u8]>) -> Result<Self> {
        let located = |Fault { line, message }| Error::JointLimits { file: file.into(), line, message };
        scalars(&text::decode(contents.as_ref())).and_then(|scalars| Self::read(file, &scalars)).map_err(located)
    }

    fn read(file: &str, scalars: &[Scalar]) -> Result<Self, Fault> {
        let mut limits = Self { file: file.into(), ..Self::default() };
        let mut by_joint: BTreeMap<&str, BTreeMap<&str, &Scalar>> = BTreeMap::new();
        for scalar in scalars {
            match &scalar.path[..] {
                // A file of ROS 2 parameters has the section under a node's name.
                [.., section, joint, key] if &**section == SECTION => {
                    by_joint.entry(joint).or_default().insert(key, scalar);
                }
                [.., key] if key.ends_with("_scaling_factor") && scalar.number()? < 1.0 => {
                    limits.warnings.push(format!("{file}: `{key}` is not applied; to go slower, set `speed_scale`"));
                }
                _ => {}
            }
        }
        if by_joint.is_empty() {
            return Err(Fault { line: 1, message: format!("it has no joints under `{SECTION}:`; name MoveIt's file") });
        }
        for (joint, keys) in by_joint {
            limits.joints.insert(joint.into(), read_joint(joint, &keys)?);
            let is_known = |key: &str| KEYS.iter().any(|(number, flag)| key == *number || key == *flag);
            for key in keys.keys().filter(|key| !is_known(key) && keys[*key].flag().ok() != Some(false)) {
                limits.warnings.push(format!("{file}: `{key}` of joint `{joint}` is not used"));
            }
        }
        Ok(limits)
    }
}

fn read_joint(joint: &str, keys: &BTreeMap<&str, &Scalar>) -> Result<StatedLimits, Fault> {
    let mut values = [f64::INFINITY; KEYS.len()];
    values[0] = f64::NEG_INFINITY;
    for (value, (key, flag)) in values.iter_mut().zip(KEYS) {
        let is_on = keys.get(flag).map(|flag| flag.flag()).transpose()?;
        match (keys.get(key), is_on) {
            (_, Some(false)) | (None, None) => {}
            (None, Some(true)) => {
                Err(keys[flag].fault(format!("joint `{joint}` has `{flag}` and no `{key}`; add it")))?
            }
            (Some(stated), _) => {
                *value = stated.number()?;
                if *value <= 0.0 && !key.ends_with("position") {
                    Err(stated.fault(format!("`{key}` of joint `{joint}` must be positive; or set `{flag}: false`")))?;
                }
            }
        }
    }
    let [lower, upper, velocity, acceleration, jerk, effort] = values;
    Ok(StatedLimits { range: [lower, upper], velocity, acceleration, jerk, effort })
}
