//! The elements of a URDF that we use, with their lines. All else only has to be balanced.

use quick_xml::events::{BytesStart, Event};

use ocp_files::xml::{Fault, Lines, attributes, lenient_reader};

const MAX_DEPTH: usize = 256;
/// Of links, and of joints.
const MAX_PARTS: usize = 2000;
/// Of the children of one element below the root, but for collision elements. The format defines a handful.
const MAX_DETAILS: usize = 64;

/// Usual within a link or a joint, and of no use to us.
const UNUSED: [&str; 5] = ["visual", "contact", "material", "calibration", "gazebo"];

pub(super) struct Element {
    pub name: String,
    pub line: usize,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// The name and line of each child that is not part of the format, and so may be a typing mistake.
    pub strangers: Vec<(String, usize)>,
    /// Of a link: what is wrong with the XML of its shape. That matters only to those who use the shape.
    pub flaw: Option<Fault>,
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.trim())
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    fn keeps(&self, child: &str) -> bool {
        match self.name.as_str() {
            "robot" => matches!(child, "link" | "joint"),
            "link" => matches!(child, "inertial" | "collision"),
            "collision" => matches!(child, "origin" | "geometry"),
            "geometry" => true,
            "inertial" => matches!(child, "origin" | "mass" | "inertia"),
            "joint" => matches!(
                child,
                "origin" | "parent" | "child" | "axis" | "limit" | "mimic" | "dynamics" | "safety_controller"
            ),
            _ => false,
        }
    }

    fn new(tag: &BytesStart<'_>, line: usize) -> Result<Self, String> {
        let name = tag.name().as_ref().to_owned();
        Ok(Self { name, line, attributes: attributes(tag)?, children: Vec::new(), strangers: Vec::new(), flaw: None })
    }
}

pub(super) fn unexpanded_xacro(file: &str) -> String {
    format!("this is unexpanded xacro; expand it with `xacro \"{file}\" -o expanded.urdf`, and load that")
}

/// The `<robot>` element.
pub(super) fn read(text: &str, file: &str) -> Result<Element, Fault> {
    let (mut reader, mut lines) = (lenient_reader(text), Lines::new(text));
    let mut builder = Builder { file, open: Vec::new(), skipped: 0, links: 0, joints: 0, root: None };
    loop {
        let line = lines.at(&reader);
        let step = match reader.read_event() {
            Ok(Event::Start(tag)) => builder.start(&tag, line),
            Ok(Event::End(_)) => builder.end(),
            Ok(Event::Eof) => return builder.finish(text).map_err(|message| Fault { line, message }),
            Ok(_) => Ok(()),
            Err(error) => Err(format!("the XML is broken ({error}); mend it, or export the file again")),
        };
        step.map_err(|message| Fault { line, message })?;
    }
}

struct Builder<'a> {
    file: &'a str,
    open: Vec<Element>,
    /// How deep we are within an element that we do not use.
    skipped: usize,
    links: usize,
    joints: usize,
    root: Option<Element>,
}

impl Builder<'_> {
    fn start(&mut self, tag: &BytesStart<'_>, line: usize) -> Result<(), String> {
        let name = tag.name();
        let name: &str = name.as_ref();
        if self.open.len() + self.skipped >= MAX_DEPTH {
            return Err(format!("the XML is nested too deeply: the limit is {MAX_DEPTH}"));
        }
        let is_in_shape = self.open.get(2).is_some_and(|part| part.name == "collision");
        match (self.open.last_mut(), name) {
            _ if name.starts_with("xacro:") => return Err(unexpanded_xacro(self.file)),
            (None, _) if self.root.is_some() => {
                return Err(format!("<{name}> follows </robot>; a file holds one robot"));
            }
            (None, "robot") => {}
            (None, "sdf") => return Err("this is an SDF file, not a URDF; export the model as URDF".into()),
            (None, _) => return Err(format!("the top element is <{name}>; a URDF has <robot>")),
            (Some(parent), _) if self.skipped > 0 || !parent.keeps(name) => {
                if self.skipped == 0 && !UNUSED.contains(&name) && parent.strangers.len() < MAX_DETAILS {
                    parent.strangers.push((name.into(), line));
                }
                self.skipped += 1;
                return Ok(());
            }
            (Some(parent), "link") if parent.name == "robot" => self.links += 1,
            (Some(parent), "joint") if parent.name == "robot" => self.joints += 1,
            _ if name == "collision" || is_in_shape => {
                self.start_in_shape(tag, line);
                return Ok(());
            }
            (Some(parent), _)
                if parent.children.iter().filter(|child| child.name != "collision").count() >= MAX_DETAILS =>
            {
                return Err(format!("<{}> has too many children: the limit is {MAX_DETAILS}", parent.name));
            }
            (Some(_), _) => {}
        }
        if self.links.max(self.joints) > MAX_PARTS {
            return Err(format!("there are too many links or joints: the limit is {MAX_PARTS} of each"));
        }
        Element::new(tag, line).map(|element| self.open.push(element))
    }

    fn start_in_shape(&mut self, tag: &BytesStart<'_>, line: usize) {
        match Element::new(tag, line) {
            Ok(element) => self.open.push(element),
            Err(message) => {
                self.open[1].flaw = Some(Fault { line, message });
                self.skipped += 1;
            }
        }
    }

    fn end(&mut self) -> Result<(), String> {
        if self.skipped > 0 {
            self.skipped -= 1;
            return Ok(());
        }
        let element = self.open.pop().ok_or("a closing tag has no opening one; remove it")?;
        match self.open.last_mut() {
            Some(parent) => parent.children.push(element),
            None => self.root = Some(element),
        }
        Ok(())
    }

    fn finish(self, text: &str) -> Result<Element, String> {
        match (self.open.last(), self.root) {
            (Some(Element { name, line, .. }), _) => {
                Err(format!("the file ends inside the <{name}> of line {line}; it was cut short, so copy it again"))
            }
            (None, Some(root)) => Ok(root),
            _ if text.trim().is_empty() => Err("the file is empty; a URDF has a <robot> element".into()),
            _ => Err("there is no <robot> element, so this is not a URDF".into()),
        }
    }
}
