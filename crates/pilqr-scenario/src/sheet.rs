//! A CSV file of numbers with a time column, as spreadsheets and people save one.

use crate::{Error, Result};

/// The words for time, without their case or unit.
const TIME: [&str; 7] = ["time", "t", "timestamp", "seconds", "sec", "secs", "stamp"];
const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// A title or some notes may stand above the header.
const MOST_LINES_ABOVE: usize = 50;
/// What each unit is in seconds, metres or radians.
const UNITS: [(&str, f64); 15] = [
    ("s", 1.0),
    ("sec", 1.0),
    ("seconds", 1.0),
    ("ms", 1e-3),
    ("us", 1e-6),
    ("µs", 1e-6),
    ("ns", 1e-9),
    ("m", 1.0),
    ("cm", 1e-2),
    ("mm", 1e-3),
    ("rad", 1.0),
    ("radians", 1.0),
    ("deg", DEGREE),
    ("degrees", DEGREE),
    ("°", DEGREE),
];
const DEGREE: f64 = std::f64::consts::PI / 180.0;

pub(crate) struct Sheet {
    file: String,
    header_line: usize,
    /// Each heading, as it is written.
    pub headings: Vec<String>,
    /// Each with its line.
    rows: Vec<(usize, Vec<String>)>,
    has_decimal_commas: bool,
}

/// A heading in lower case, with its spaces and dashes as underscores.
pub(crate) fn plain(name: &str) -> String {
    name.trim().trim_start_matches('#').trim().to_lowercase().replace([' ', '-', '\u{a0}'], "_")
}

/// A heading's name, and any unit: `x (mm)`, `x [mm]` or `x_mm`.
pub(crate) fn name_and_unit(heading: &str) -> (String, Option<String>) {
    if let Some((name, unit)) = heading.trim().strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '['])) {
        return (plain(name), Some(unit.trim().to_lowercase()));
    }
    let name = plain(heading);
    match name.rsplit_once('_').filter(|(_, unit)| UNITS.iter().any(|(known, _)| known == unit)) {
        Some((name, unit)) => (name.into(), Some(unit.into())),
        None => (name, None),
    }
}

fn is_time(heading: &str) -> bool {
    TIME.contains(&name_and_unit(heading).0.as_str())
}

/// A spreadsheet's errors, such as `#DIV/0!`, start as a comment does, but stand in a row of numbers.
fn is_comment(cells: &[String]) -> bool {
    let Some(rest) = cells[0].strip_prefix('#') else { return false };
    let is_error =
        rest.starts_with(|first: char| first.is_uppercase() || first == '#') && !rest.contains(char::is_lowercase);
    let is_number_or_error = |cell: &String| cell.starts_with('#') || cell.replace(',', ".").parse::<f64>().is_ok();
    !(is_error && cells[1..].iter().any(is_number_or_error))
}

/// The records that hold anything, each with its line.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let all = reader.into_records().map_while(Result::ok).map(move |record| {
        let cells = record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty());
        // The reader places a record at the empty lines before it.
        let (line, start) = record.position().map_or((1, 0), |place| (place.line() as usize, place.byte() as usize));
        let empty_lines = text.as_bytes()[start..].iter().take_while(|byte| **byte == b'\n').count();
        (line + empty_lines, Vec::from_iter(cells.map(|cell| cell.trim().trim_matches('"').to_owned())))
    });
    all.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()))
}

impl Sheet {
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        let is_header = |cells: &[String]| {
            cells.iter().filter(|cell| !cell.is_empty()).count() > 1 && cells.iter().any(|cell| is_time(cell))
        };
        for delimiter in DELIMITERS {
            let mut records = records(text, delimiter);
            let Some((header_line, mut headings)) =
                records.by_ref().take(MOST_LINES_ABOVE).find(|(_, cells)| is_header(cells))
            else {
                continue;
            };
            // NumPy writes a header as a comment.
            headings.retain(|heading| delimiter != b' ' || heading != "#");
            let is_data = |(_, cells): &(usize, Vec<String>)| !is_comment(cells) && *cells != headings;
            let rows: Vec<_> = records.filter(is_data).collect();
            let has_decimal_commas =
                !rows.iter().flat_map(|(_, cells)| cells).any(|cell| cell.contains('.') && cell.parse::<f64>().is_ok());
            return Ok(Self { file: file.into(), header_line, headings, rows, has_decimal_commas });
        }
        let message = "it has no header with a `time` column; name the columns in its first row".into();
        Err(Error::Scenario { file: file.into(), line: 1, message })
    }

    /// An error about the header.
    pub fn error(&self, message: String) -> Error {
        self.error_at(self.header_line, message)
    }

    fn error_at(&self, line: usize, message: String) -> Error {
        Error::Scenario { file: self.file.clone(), line, message }
    }

    pub fn is_time(&self, column: usize) -> bool {
        is_time(&self.headings[column])
    }

    /// In seconds from the first row. They rise.
    pub fn times(&self) -> Result<Vec<f64>> {
        let columns: Vec<usize> = (0..self.headings.len()).filter(|&column| self.is_time(column)).collect();
        if columns.len() > 1 {
            return Err(self.error("it has two time columns; keep one".into()));
        }
        let times = self.numbers(columns[0], name_and_unit(&self.headings[columns[0]]).1)?;
        if times.len() < 2 {
            return Err(self.error("a path needs at least two rows below its header".into()));
        }
        if let Some(row) = (1..times.len()).find(|&row| times[row] <= times[row - 1]) {
            let message = format!("the time {} is not after the one before; make the times rise", times[row]);
            return Err(self.error_at(self.rows[row].0, message));
        }
        Ok(times.iter().map(|time| time - times[0]).collect())
    }

    /// A column in SI units.
    pub fn numbers(&self, column: usize, unit: Option<String>) -> Result<Vec<f64>> {
        let heading = self.headings[column].escape_debug();
        let factor = unit.map_or(Some(1.0), |unit| {
            UNITS.iter().find(|(known, _)| *known == unit.trim_end_matches("/s")).map(|(_, factor)| *factor)
        });
        let factor = factor.ok_or_else(|| {
            self.error(format!("the unit of `{heading}` is unknown; use s, ms, m, cm, mm, rad or deg"))
        })?;
        let read = |(line, cells): &(usize, Vec<String>)| {
            if cells.iter().skip(self.headings.len()).any(|cell| !cell.is_empty()) {
                let message = "it has more cells than the header; with decimal commas, separate cells by `;`".into();
                return Err(self.error_at(*line, message));
            }
            let cell = cells.get(column).map_or("", String::as_str);
            let spelling = cell.replace('\u{2212}', "-").replace(',', if self.has_decimal_commas { "." } else { "," });
            let number =
                spelling.parse::<f64>().ok().map(|number| factor * number).filter(|number| number.abs() <= 1e15);
            let shown: String = cell.escape_debug().take(40).collect();
            number.ok_or_else(|| {
                self.error_at(*line, format!("`{heading}` is \"{shown}\"; it must be a plain number, such as 1.5"))
            })
        };
        self.rows.iter().map(read).collect()
    }
}
