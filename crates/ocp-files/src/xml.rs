//! A whole XML file as a tree, for SRDF, COLLADA and `package.xml`.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

const MAX_DEPTH: usize = 256;
const MAX_ELEMENTS: usize = 1_000_000;
const MAX_ATTRIBUTES: usize = 64;

/// Something wrong at a line of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub line: usize,
    pub message: String,
}

#[derive(Default)]
pub struct Node {
    pub name: String,
    pub line: usize,
    pub text: String,
    pub children: Vec<Node>,
    attributes: Vec<(String, String)>,
}

/// Gives the line of each event, as a reader goes through a text.
pub struct Lines<'a> {
    text: &'a str,
    line: usize,
    counted: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, line: 1, counted: 0 }
    }

    /// Of the event that the reader will give next.
    pub fn at(&mut self, reader: &Reader<&[u8]>) -> usize {
        let start = (reader.buffer_position() as usize).clamp(self.counted, self.text.len());
        self.line += self.text.as_bytes()[self.counted..start].iter().filter(|byte| **byte == b'\n').count();
        self.counted = start;
        self.line
    }
}

/// A reader that takes XML as people write it.
pub fn lenient_reader(text: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().allow_dangling_amp = true;
    reader.config_mut().expand_empty_elements = true;
    reader
}

pub fn attributes(tag: &BytesStart<'_>) -> Result<Vec<(String, String)>, String> {
    let name = tag.name();
    let name: &str = name.as_ref();
    let mut attributes = Vec::new();
    for attribute in tag.attributes().take(MAX_ATTRIBUTES + 1) {
        let attribute = attribute.map_err(|error| format!("<{name}> has a malformed attribute ({error}); mend it"))?;
        // A bare `&` is common, and harmless.
        let value = attribute.normalized_value(XmlVersion::Implicit1_0).unwrap_or(attribute.value.clone());
        attributes.push((attribute.key.as_ref().to_owned(), value.into_owned()));
    }
    if attributes.len() > MAX_ATTRIBUTES {
        return Err(format!("<{name}> has too many attributes: the limit is {MAX_ATTRIBUTES}"));
    }
    Ok(attributes)
}

impl Node {
    /// The top element, which must have the name `top`.
    pub fn parse(text: &str, top: &str) -> Result<Self, Fault> {
        let (mut reader, mut lines) = (lenient_reader(text), Lines::new(text));
        let (mut open, mut elements) = (Vec::<Self>::new(), 0);
        loop {
            let line = lines.at(&reader);
            let fault = |message: String| Fault { line, message };
            let broken = |error| fault(format!("the XML is broken ({error}); mend it, or export the file again"));
            match reader.read_event().map_err(broken)? {
                Event::Start(tag) => {
                    let name: String = tag.local_name().as_ref().to_owned();
                    elements += 1;
                    if open.is_empty() && name != top {
                        return Err(fault(format!("the top element is <{name:.60}>; it must be <{top}>")));
                    }
                    if open.len() >= MAX_DEPTH || elements > MAX_ELEMENTS {
                        return Err(fault(format!("the limits are {MAX_ELEMENTS} elements, nested {MAX_DEPTH} deep")));
                    }
                    open.push(Self { name, line, attributes: attributes(&tag).map_err(fault)?, ..Self::default() });
                }
                Event::Text(text) => {
                    if let Some(parent) = open.last_mut() {
                        parent.text += text.as_ref();
                    }
                }
                Event::CData(text) => {
                    if let Some(parent) = open.last_mut() {
                        parent.text += text.as_ref();
                    }
                }
                // In a list of numbers, such as `&#10;`, it stands for a space.
                Event::GeneralRef(_) => open.last_mut().into_iter().for_each(|parent| parent.text.push(' ')),
                Event::End(_) => {
                    let node = open.pop().ok_or_else(|| fault("a closing tag has no opening one; remove it".into()))?;
                    let Some(parent) = open.last_mut() else { return Ok(node) };
                    parent.children.push(node);
                }
                Event::Eof if open.is_empty() => return Err(fault(format!("it has no <{top}> element"))),
                Event::Eof => return Err(fault("the file was cut short; copy it again".into())),
                _ => {}
            }
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.trim())
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn first<'a>(&'a self, name: &'a str) -> Option<&'a Self> {
        self.all(name).next()
    }

    pub fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { line: self.line, message: message.into() }
    }
}
