//! The checked copy of a URDF, as `urdf-rs` has parsed it.

use super::writer::{Writer, is_one_sided};
use super::xml::Element;
use super::{Collision, collision};
use ocp_files::xml::Fault;

pub(super) struct Cleaned {
    pub robot: urdf_rs::Robot,
    pub link_lines: Vec<usize>,
    pub collisions: Vec<Result<Vec<Collision>, Fault>>,
    pub joint_lines: Vec<usize>,
    /// For each joint, whether it gives one position limit only.
    pub one_sided: Vec<bool>,
    pub warnings: Vec<Fault>,
}

impl Cleaned {
    pub fn new(root: &Element, file: &str) -> Result<Self, Fault> {
        let mut writer = Writer::new(file, String::new());
        let mut xml = String::from("<robot name=\"robot\">");
        for part in &root.children {
            writer.part = format!("a <{}>", part.name);
            let name = writer.name(part, "name")?;
            writer.part = format!("{} `{}`", part.name, part.attribute("name").unwrap_or_default());
            for (name, line) in part.all("inertial").chain([part]).flat_map(|element| &element.strangers) {
                writer
                    .warnings
                    .push(Fault { line: *line, message: format!("{}: the element <{name}> is not used", writer.part) });
            }
            let written = if part.name == "link" { writer.link(part, &name) } else { writer.joint(part, &name) };
            xml += &written?;
        }
        let robot = urdf_rs::read_from_string(&(xml + "</robot>"));
        Ok(Self {
            robot: robot
                .map_err(|error| Fault { line: root.line, message: format!("the URDF does not parse: {error}") })?,
            link_lines: root.all("link").map(|link| link.line).collect(),
            collisions: root.all("link").map(|link| collision::read(link, file)).collect(),
            joint_lines: root.all("joint").map(|joint| joint.line).collect(),
            one_sided: root.all("joint").map(|joint| joint.all("limit").any(is_one_sided)).collect(),
            warnings: writer.warnings,
        })
    }
}
