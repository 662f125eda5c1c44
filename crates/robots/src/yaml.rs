//! A YAML file of nested tables, as a list of its values. Unlike a tree, the parser's events keep tags and lines.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::rc::Rc;

use yaml_rust2::parser::{Event, Parser};

use ocp_files::xml::Fault;

/// Aliases can repeat a table without end.
const MOST_SCALARS: usize = 100_000;
const DEEPEST: usize = 32;
const LONGEST_TEXT: usize = 1000;
const MERGE_KEY: &str = "<<";

#[derive(Clone)]
pub(crate) struct Scalar {
    /// The keys that lead to it. Of two values with one path, the later counts.
    pub path: Vec<Rc<str>>,
    text: Rc<str>,
    tag: Option<String>,
    line: usize,
}

impl Scalar {
    pub fn fault(&self, message: String) -> Fault {
        Fault { line: self.line, message }
    }

    pub fn flag(&self) -> Result<bool, Fault> {
        match self.text.to_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => Err(self.fault(format!("`{}` is no flag; write true or false", self.text.escape_debug()))),
        }
    }

    /// In radians, if it has ROS's tag `!degrees`.
    pub fn number(&self) -> Result<f64, Fault> {
        let number = self.text.parse::<f64>().ok().filter(|number| number.is_finite());
        let refusal = || self.fault(format!("`{}` is no finite number; write one", self.text.escape_debug()));
        match self.tag.as_deref() {
            None | Some("radians" | "float" | "int") => number.ok_or_else(refusal),
            Some("degrees") => number.map(f64::to_radians).ok_or_else(refusal),
            Some(tag) => Err(self.fault(format!("the tag `!{tag}` is unknown; write a plain number"))),
        }
    }
}

/// The values of all documents, in order. The items of a list have the key `-`.
pub(crate) fn scalars(text: &str) -> Result<Vec<Scalar>, Fault> {
    let mut reader = Reader { parser: Parser::new_from_str(text), scalars: Vec::new(), anchors: HashMap::new() };
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => return Ok(reader.scalars),
            (event, line) => reader.value(event, line, &[])?,
        }
    }
}

struct Reader<'a> {
    parser: Parser<std::str::Chars<'a>>,
    scalars: Vec<Scalar>,
    /// For each anchor: its scalars, and the length of its own path.
    anchors: HashMap<usize, (Range<usize>, usize)>,
}

impl Reader<'_> {
    fn next(&mut self) -> Result<(Event, usize), Fault> {
        match self.parser.next_token() {
            Ok((event, marker)) => Ok((event, marker.line())),
            Err(error) => {
                Err(Fault { line: error.marker().line(), message: format!("it is not YAML: {}", error.info()) })
            }
        }
    }

    fn value(&mut self, event: Event, line: usize, path: &[Rc<str>]) -> Result<(), Fault> {
        let first = self.scalars.len();
        if first > MOST_SCALARS || path.len() > DEEPEST {
            return Err(Fault { line, message: "it is too large or too deeply nested; keep the limits alone".into() });
        }
        let anchor = match event {
            Event::Scalar(text, _, anchor, tag) => {
                let text = String::from_iter(text.chars().take(LONGEST_TEXT)).into();
                self.scalars.push(Scalar { path: path.to_vec(), text, tag: tag.map(|tag| tag.suffix), line });
                anchor
            }
            Event::MappingStart(anchor, _) => self.table(path).map(|()| anchor)?,
            Event::SequenceStart(anchor, _) => self.list(path).map(|()| anchor)?,
            Event::Alias(anchor) => {
                let (repeated, depth) = self.anchors.get(&anchor).cloned().unwrap_or_default();
                for index in repeated {
                    let old = &self.scalars[index];
                    self.scalars
                        .push(Scalar { path: [path, &old.path[depth.min(old.path.len())..]].concat(), ..old.clone() });
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        self.anchors.insert(anchor, (first..self.scalars.len(), path.len()));
        Ok(())
    }

    fn table(&mut self, path: &[Rc<str>]) -> Result<(), Fault> {
        let mut keys = BTreeSet::new();
        loop {
            let (key, line) = match self.next()? {
                (Event::MappingEnd, _) => return Ok(()),
                (Event::Scalar(key, ..), line) => (key, line),
                (_, line) => return Err(Fault { line, message: "a key must be plain text".into() }),
            };
            let refusal = |message: String| Err(Fault { line, message });
            if !keys.insert(key.clone()) {
                return refusal(format!("`{}` is given twice; keep one", key.escape_debug()));
            }
            let (event, line) = self.next()?;
            match key.as_str() {
                // A table's own keys override what it merges, so they must come later.
                MERGE_KEY if keys.len() > 1 || matches!(event, Event::SequenceStart(..)) => {
                    return refusal(format!("`{MERGE_KEY}` must name one table, and come first"));
                }
                MERGE_KEY => self.value(event, line, path)?,
                key => self.value(event, line, &[path, &[key.into()]].concat())?,
            }
        }
    }

    fn list(&mut self, path: &[Rc<str>]) -> Result<(), Fault> {
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(()),
                (event, line) => self.value(event, line, &[path, &["-".into()]].concat())?,
            }
        }
    }
}
