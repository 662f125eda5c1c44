//! A motion at a driver's rate: as CSV, and as a ROS `JointTrajectory`.

use std::io::Write;
use std::path::Path;

use ocp_core::Plan;
use ocp_plan::Motion;
use pilqr_scenario::files;

use crate::{Result, Scenario};

pub(crate) const FILES: [&str; 2] = ["motion.csv", "motion.yaml"];

/// Writes both files.
pub(crate) fn write(folder: &Path, scenario: &Scenario, plan: &Plan, rate: f64) -> Result<()> {
    let motion = scenario.motion(plan)?;
    let times = motion.times(rate)?;
    let names = match scenario.arm() {
        Some(arm) => Vec::from_iter(arm.joints().iter().map(|joint| joint.name.clone())),
        None => scenario.state_labels()[..motion.at(0.0).positions().len()].to_vec(),
    };
    files::write_atomically(&folder.join(FILES[0]), |out| write_csv(out, &motion, &names, times.clone()))?;
    files::write_atomically(&folder.join(FILES[1]), |out| write_ros(out, &motion, &names, times))
}

fn write_csv(
    out: &mut dyn Write,
    motion: &Motion,
    names: &[String],
    times: impl Iterator<Item = f64>,
) -> std::io::Result<()> {
    let mut header = vec!["time".to_owned()];
    // A spreadsheet would take such a name for a formula.
    let as_text = |name: &String| {
        if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.clone() }
    };
    header.extend(names.iter().map(as_text));
    header.extend(["v", "a"].iter().flat_map(|prefix| names.iter().map(move |name| format!("{prefix}_{name}"))));
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(header)?;
    for time in times {
        writer.write_record([time].iter().chain(motion.at(time).state()).map(|number| format!("{number:?}")))?;
    }
    writer.flush()
}

/// The message `trajectory_msgs/JointTrajectory` of ROS 2.
fn write_ros(
    out: &mut dyn Write,
    motion: &Motion,
    names: &[String],
    times: impl Iterator<Item = f64>,
) -> std::io::Result<()> {
    // A JSON list of strings is YAML too.
    writeln!(out, "joint_names: {}\npoints:", serde_json::json!(names))?;
    let list = |numbers: &[f64]| Vec::from_iter(numbers.iter().map(|number| yaml_number(*number))).join(", ");
    for time in times {
        let (sample, since_start) = (motion.at(time), std::time::Duration::from_secs_f64(time));
        writeln!(out, "- positions: [{}]", list(sample.positions()))?;
        writeln!(out, "  velocities: [{}]", list(sample.velocities()))?;
        writeln!(out, "  accelerations: [{}]", list(sample.accelerations()))?;
        writeln!(
            out,
            "  time_from_start: {{sec: {}, nanosec: {}}}",
            since_start.as_secs(),
            since_start.subsec_nanos()
        )?;
    }
    Ok(())
}

/// ROS reads YAML 1.1, in which `1e-7` is text: a number needs a point, and its exponent a sign.
fn yaml_number(number: f64) -> String {
    let text = format!("{number:?}");
    let Some((digits, exponent)) = text.split_once('e') else { return text };
    let (point, sign) =
        (if digits.contains('.') { "" } else { ".0" }, if exponent.starts_with('-') { "" } else { "+" });
    format!("{digits}{point}e{sign}{exponent}")
}
