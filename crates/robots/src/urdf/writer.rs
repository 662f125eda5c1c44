//! Checks every name and number, and writes a plain URDF that `urdf-rs` cannot misread.

use nalgebra::{Quaternion, Rotation3, UnitQuaternion, Vector3};

use super::xml::{Element, unexpanded_xacro};
use ocp_files::xml::Fault;

/// No length, mass or inertia is larger, and products of such numbers stay finite.
const LARGEST_NUMBER: f64 = 1e12;

pub(super) struct Writer<'a> {
    file: &'a str,
    /// The link or joint being written, as messages name it.
    pub part: String,
    pub warnings: Vec<Fault>,
}

impl<'a> Writer<'a> {
    pub fn new(file: &'a str, part: String) -> Self {
        Self { file, part, warnings: Vec::new() }
    }

    pub fn fault(&self, at: &Element, message: impl std::fmt::Display) -> Fault {
        Fault { line: at.line, message: format!("{}: {message}", self.part) }
    }

    pub fn text<'e>(&self, element: &'e Element, key: &str) -> Result<Option<&'e str>, Fault> {
        match element.attribute(key) {
            Some(text) if text.contains("${") || text.contains("$(") => {
                Err(self.fault(element, unexpanded_xacro(self.file)))
            }
            text => Ok(text),
        }
    }

    /// A name, escaped for XML.
    pub fn name(&self, element: &Element, key: &str) -> Result<String, Fault> {
        let name = self.text(element, key)?.filter(|name| !name.is_empty() && !name.contains(char::is_control));
        let missing = || self.fault(element, format_args!("<{}> needs a printable `{key}`; add one", element.name));
        name.map(|name| quick_xml::escape::escape(name).into_owned()).ok_or_else(missing)
    }

    pub fn numbers<const N: usize>(&self, element: Option<&Element>, key: &str) -> Result<Option<[f64; N]>, Fault> {
        let Some(element) = element else { return Ok(None) };
        let Some(text) = self.text(element, key)? else { return Ok(None) };
        let allowed = |number: &f64| number.abs() <= LARGEST_NUMBER || (element.name == "limit" && !number.is_nan());
        let numbers: Option<Vec<f64>> =
            text.split_whitespace().take(N + 1).map(|word| word.parse().ok().filter(allowed)).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).map(Some).ok_or_else(|| {
            let (name, needs) = (&element.name, if N == 1 { "one number".into() } else { format!("{N} numbers") });
            self.fault(
                element,
                format_args!("<{name}> has {key}=\"{text:.60}\"; it needs {needs}, of size at most 1e12"),
            )
        })
    }

    fn number(&self, element: Option<&Element>, key: &str) -> Result<Option<f64>, Fault> {
        Ok(self.numbers(element, key)?.map(|[number]| number))
    }

    /// The one child of this name. A mistyped attribute would silently become a default, so it gets a warning.
    pub fn child<'e>(
        &mut self,
        parent: &'e Element,
        name: &'static str,
        keys: &[&str],
    ) -> Result<Option<&'e Element>, Fault> {
        let mut children = parent.all(name);
        let Some(child) = children.next() else { return Ok(None) };
        if let Some(second) = children.find(|other| other.attributes != child.attributes || name == "inertial") {
            return Err(self.fault(second, format_args!("it has a second <{name}>; keep one")));
        }
        for (key, _) in child.attributes.iter().filter(|(key, _)| !keys.is_empty() && !keys.contains(&key.as_str())) {
            self.warnings.push(self.fault(child, format_args!("the attribute `{key}` of <{name}> is not used")));
        }
        Ok(Some(child))
    }

    pub fn pose(&mut self, parent: &Element) -> Result<urdf_rs::Pose, Fault> {
        let origin = self.child(parent, "origin", &["xyz", "rpy", "quat_xyzw"])?;
        let xyz = self.numbers(origin, "xyz")?.unwrap_or_default();
        let refusal = |message| Err(self.fault(origin.unwrap_or(parent), message));
        let rpy = match (self.numbers(origin, "rpy")?, self.numbers::<4>(origin, "quat_xyzw")?) {
            (Some(_), Some(_)) => return refusal("<origin> has both rpy and quat_xyzw; keep one"),
            (_, Some(parts)) if parts.iter().all(|part| part.abs() < 1e-9) => {
                return refusal("quat_xyzw is zero; give a rotation");
            }
            (_, Some(parts)) => euler_angles(parts),
            (angles, None) => angles.unwrap_or_default(),
        };
        Ok(urdf_rs::Pose { xyz: urdf_rs::Vec3(xyz), rpy: urdf_rs::Vec3(rpy) })
    }

    fn origin(&mut self, parent: &Element) -> Result<String, Fault> {
        let pose = self.pose(parent)?;
        let ([x, y, z], [roll, pitch, yaw]) = (pose.xyz.0, pose.rpy.0);
        Ok(format!(r#"<origin xyz="{x:?} {y:?} {z:?}" rpy="{roll:?} {pitch:?} {yaw:?}"/>"#))
    }

    pub fn link(&mut self, link: &Element, name: &str) -> Result<String, Fault> {
        const ENTRIES: [&str; 6] = ["ixx", "ixy", "ixz", "iyy", "iyz", "izz"];
        let Some(inertial) = self.child(link, "inertial", &[])?.filter(|inertial| !inertial.children.is_empty()) else {
            return Ok(format!(r#"<link name="{name}"/>"#));
        };
        let mass = self.child(inertial, "mass", &["value"])?;
        let Some(value) = self.number(mass, "value")?.filter(|mass| *mass >= 0.0) else {
            return Err(self.fault(
                mass.unwrap_or(inertial),
                "its mass is negative or missing; give <mass> a value of zero or more",
            ));
        };
        let (origin, inertia) = (self.origin(inertial)?, self.child(inertial, "inertia", &ENTRIES)?);
        let entry = |key| Ok(format!(r#" {key}="{:?}""#, self.number(inertia, key)?.unwrap_or(0.0)));
        let entries = ENTRIES.into_iter().map(entry).collect::<Result<String, Fault>>()?;
        Ok(format!(
            r#"<link name="{name}"><inertial>{origin}<mass value="{value:?}"/><inertia{entries}/></inertial></link>"#
        ))
    }

    pub fn joint(&mut self, joint: &Element, name: &str) -> Result<String, Fault> {
        let kind = self.name(joint, "type")?;
        if !["fixed", "revolute", "continuous", "prismatic"].contains(&kind.as_str()) {
            let remedy = "use fixed, revolute, continuous or prismatic, since the base must be fixed";
            return Err(self.fault(joint, format_args!("the type `{kind}` is not supported; {remedy}")));
        }
        let mut xml = format!(r#"<joint name="{name}" type="{kind}">{}"#, self.origin(joint)?);
        for end in ["parent", "child"] {
            let element = self.child(joint, end, &["link"])?;
            let element = element.ok_or_else(|| self.fault(joint, format_args!("it has no <{end}>; add one")))?;
            xml += &format!(r#"<{end} link="{}"/>"#, self.name(element, "link")?);
        }
        if kind != "fixed" {
            xml = xml + &self.motion(joint)? + &self.limit(joint, kind == "continuous")?;
        }
        if kind != "fixed" && kind != "continuous" {
            xml += &self.soft_limits(joint);
        }
        Ok(xml + "</joint>")
    }

    fn motion(&mut self, joint: &Element) -> Result<String, Fault> {
        let axis = self.child(joint, "axis", &["xyz"])?;
        let direction = Vector3::from(self.numbers(axis, "xyz")?.unwrap_or([1.0, 0.0, 0.0])).try_normalize(1e-12);
        let [x, y, z] =
            direction.ok_or_else(|| self.fault(axis.unwrap_or(joint), "its axis is zero; give it a direction"))?.into();
        // The last four are Franka's own.
        let dynamics = self.child(joint, "dynamics", &["damping", "friction", "D", "K", "mu_coulomb", "mu_viscous"])?;
        let damping = self.number(dynamics, "damping")?.unwrap_or(0.0);
        if damping < 0.0 {
            return Err(self.fault(dynamics.unwrap_or(joint), "its damping is negative; use zero or more"));
        }
        let mut xml = format!(r#"<axis xyz="{x:?} {y:?} {z:?}"/><dynamics damping="{damping:?}"/>"#);
        if let Some(mimic) = self.child(joint, "mimic", &["joint", "multiplier", "offset"])? {
            let (leader, multiplier) =
                (self.name(mimic, "joint")?, self.number(Some(mimic), "multiplier")?.unwrap_or(1.0));
            let offset = self.number(Some(mimic), "offset")?.unwrap_or(0.0);
            xml += &format!(r#"<mimic joint="{leader}" multiplier="{multiplier:?}" offset="{offset:?}"/>"#);
        }
        Ok(xml)
    }

    /// Nothing needs them unless it asks, so a fault in them is a warning.
    fn soft_limits(&mut self, joint: &Element) -> String {
        const KEYS: [&str; 4] = ["soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"];
        let soft = self.child(joint, "safety_controller", &KEYS);
        let read = |soft| Ok((self.number(soft, KEYS[0])?, self.number(soft, KEYS[1])?));
        match soft.and_then(read) {
            Ok((None, None)) => String::new(),
            Ok((lower, upper)) => {
                let (lower, upper) = (lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY));
                format!(
                    r#"<safety_controller soft_lower_limit="{lower:?}" soft_upper_limit="{upper:?}" k_velocity="0"/>"#
                )
            }
            Err(fault) => {
                self.warnings.push(fault);
                String::new()
            }
        }
    }

    fn limit(&mut self, joint: &Element, endless: bool) -> Result<String, Fault> {
        let limit = self.child(joint, "limit", &["lower", "upper", "effort", "velocity"])?;
        let (range, at) = (limit.filter(|_| !endless), limit.unwrap_or(joint));
        let mut lower = self.number(range, "lower")?.unwrap_or(f64::NEG_INFINITY);
        let mut upper = self.number(range, "upper")?.unwrap_or(f64::INFINITY);
        if let Some(range) = range.filter(|range| is_one_sided(range)) {
            let (key, missing) =
                if range.attribute("lower").is_none() { ("lower", &mut lower) } else { ("upper", &mut upper) };
            // Zero is urdfdom's reading. Where that would leave no range, the file cannot have meant it.
            let given = self.number(Some(range), if key == "lower" { "upper" } else { "lower" })?.unwrap_or_default();
            if given * missing.signum() < 0.0 {
                *missing = 0.0;
            }
            self.warnings.push(self.fault(
                at,
                format_args!("it has no {key} limit, so its range is read as {lower} to {upper}; give both"),
            ));
        }
        if lower > upper || lower > LARGEST_NUMBER || upper < -LARGEST_NUMBER {
            return Err(
                self.fault(at, format_args!("its limits are {lower} to {upper}; make the lower at most the upper"))
            );
        }
        if lower == upper {
            self.warnings.push(self.fault(at, "its lower and upper limits are equal, so it cannot move"));
        }
        let mut xml = format!(r#"<limit lower="{lower:?}" upper="{upper:?}""#);
        for key in ["effort", "velocity"] {
            // Exporters write zero or -1 for a limit that they do not know.
            let given = self.number(limit, key)?;
            if given.is_some_and(|most| most <= 0.0) {
                self.warnings
                    .push(self.fault(at, format_args!("its {key} limit is not positive, and is read as unbounded")));
            }
            xml += &format!(r#" {key}="{:?}""#, given.filter(|most| *most > 0.0).unwrap_or(f64::INFINITY));
        }
        Ok(xml + "/>")
    }
}

/// Roll, pitch and yaw. Taking the yaw out before reading the roll stays exact at a pitch of 90 degrees.
fn euler_angles([x, y, z, w]: [f64; 4]) -> [f64; 3] {
    let rotation = UnitQuaternion::new_normalize(Quaternion::new(w, x, y, z)).to_rotation_matrix();
    let yaw = rotation[(1, 0)].atan2(rotation[(0, 0)]);
    let rest = Rotation3::from_axis_angle(&Vector3::z_axis(), -yaw) * rotation;
    [(-rest[(1, 2)]).atan2(rest[(1, 1)]), (-rest[(2, 0)]).atan2(rest[(0, 0)]), yaw]
}

pub(super) fn is_one_sided(limit: &Element) -> bool {
    limit.attribute("lower").is_some() != limit.attribute("upper").is_some()
}
