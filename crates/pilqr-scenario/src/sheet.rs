//! A CSV file of numbers with a time column, as spreadsheets and people save one.

use ocp_files::numbers;

use crate::{Error, Result};

/// The words for time, without their case or unit.
const TIME: [&str; 8] = [OF_PLOTJUGGLER, "time", "t", "timestamp", "seconds", "sec", "secs", "stamp"];
const OF_PLOTJUGGLER: &str = "__time";
const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// A title or some notes may stand above the header.
const MOST_LINES_ABOVE: usize = 50;
/// What each unit is in seconds, metres or radians.
const UNITS: [(&str, f64); 16] = [
    ("min", 60.0),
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
/// So many of the first are times.
const TIME_UNITS: usize = 8;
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
    name.trim().trim_start_matches(['#', '%']).trim().to_lowercase().replace([' ', '-', '\u{a0}'], "_")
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
    let Some(rest) = cells[0].strip_prefix(['#', '%']) else { return false };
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
            // NumPy and MATLAB write a header as a comment.
            headings.retain(|heading| delimiter != b' ' || !["#", "%"].contains(&heading.as_str()));
            let is_data = |(_, cells): &(usize, Vec<String>)| !is_comment(cells) && *cells != headings;
            let rows: Vec<_> = records.filter(is_data).collect();
            let has_decimal_commas =
                numbers::commas_are_decimal(rows.iter().flat_map(|(_, cells)| cells).map(String::as_str));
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

    /// The text of a column, which must be the same in every row. None if there is no such column.
    pub fn constant_text(&self, heading: &str) -> Result<Option<&str>> {
        let Some(column) = self.headings.iter().position(|known| known == heading) else { return Ok(None) };
        let first = self.rows.first().and_then(|(_, cells)| cells.get(column));
        match self.rows.iter().find(|(_, cells)| cells.get(column) != first) {
            Some((line, _)) => {
                let remedy = "keep the messages of one publisher";
                Err(self.error_at(*line, format!("`{}` is not as in the first row; {remedy}", heading.escape_debug())))
            }
            None => Ok(first.map(String::as_str)),
        }
    }

    /// PlotJuggler has a row for each message of any topic, and leaves the other topics' cells empty.
    fn is_sparse(&self) -> bool {
        self.headings.iter().any(|heading| heading == OF_PLOTJUGGLER)
    }

    /// Drops the rows of other topics, which have none of these columns.
    pub fn keep_rows_of(&mut self, columns: &[usize]) {
        if self.is_sparse() {
            let has_any =
                |cells: &[String]| columns.iter().any(|at| cells.get(*at).is_some_and(|cell| !cell.is_empty()));
            self.rows.retain(|(_, cells)| has_any(cells));
        }
    }

    /// In seconds from the first row. They rise.
    pub fn times(&self) -> Result<Vec<f64>> {
        let [column] = Vec::from_iter((0..self.headings.len()).filter(|&column| self.is_time(column)))[..] else {
            return Err(self.error("it has two time columns; keep one".into()));
        };
        // `rostopic echo -p` counts nanoseconds, and does not say so.
        let is_of_ros =
            self.headings[column] == "%time" && self.headings.iter().any(|other| other.starts_with("field"));
        let unit = name_and_unit(&self.headings[column]).1.or(is_of_ros.then(|| "ns".into()));
        let factor = self.factor(column, unit.as_deref())?;
        let mut epoch = None;
        let read = |row| self.read_cell(row, column, |cell| self.seconds(cell, factor, &mut epoch));
        let times = self.rows.iter().map(read).collect::<Result<Vec<_>>>()?;
        // No clock has counted so many seconds.
        if unit.is_none() && epoch > Some(100_000_000_000) {
            let (line, cells) = &self.rows[0];
            let remedy = "head its column with the unit, as `time (ms)`, `time (us)` or `time (ns)`";
            return Err(self.error_at(*line, format!("the time {} is not in seconds; {remedy}", cells[column])));
        }
        if times.len() < 2 {
            return Err(self.error("a path needs at least two rows below its header".into()));
        }
        if let Some(row) = (1..times.len()).find(|&row| times[row] <= times[row - 1]) {
            let (line, cells) = &self.rows[row];
            let message = format!("the time {} is not after the one before; make the times rise", cells[column]);
            return Err(self.error_at(*line, message));
        }
        Ok(times.iter().map(|time| time - times[0]).collect())
    }

    /// A time may be a number, or as MATLAB writes one: with its unit, or as hours, minutes and seconds.
    fn seconds(&self, cell: &str, factor: f64, epoch: &mut Option<i128>) -> Option<f64> {
        let number = |text: &str| numbers::parse(text, self.has_decimal_commas);
        if let [hours, minutes, seconds] = Vec::from_iter(cell.split(':'))[..] {
            return Some(3600.0 * number(hours)? + 60.0 * number(minutes)? + number(seconds)?);
        }
        if let Some((amount, unit)) = cell.split_once(' ') {
            return Some(number(amount)? * UNITS[..TIME_UNITS].iter().find(|(known, _)| *known == unit)?.1);
        }
        // A clock's reading has more digits than a float, so the first row's is taken off its whole part.
        let (whole, fraction) = cell.split_at(cell.find('.').unwrap_or(cell.len()));
        let reading = whole.parse::<i64>().ok().filter(|whole| *whole > 1 << 24 && !fraction.contains(['e', 'E']));
        let epoch = *epoch.get_or_insert(reading.unwrap_or(0).into());
        Some(
            factor
                * match reading.filter(|_| epoch > 0) {
                    Some(whole) => (i128::from(whole) - epoch) as f64 + number(&format!("0{fraction}"))?,
                    None => number(cell)? - epoch as f64,
                },
        )
    }

    /// A column in SI units, at the rows' `times`.
    pub fn numbers(&self, column: usize, unit: Option<String>, times: &[f64]) -> Result<Vec<f64>> {
        let (factor, mut known) = (self.factor(column, unit.as_deref())?, Vec::new());
        for (row, time) in self.rows.iter().zip(times) {
            if !(self.is_sparse() && row.1.get(column).is_none_or(String::is_empty)) {
                let read = |cell: &str| Some(factor * numbers::parse(cell, self.has_decimal_commas)?);
                known.push((*time, self.read_cell(row, column, read)?));
            }
        }
        let at = |time: &f64| {
            let next = known.partition_point(|(other, _)| other <= time);
            let ((before, from), (after, to)) = (known.get(next.saturating_sub(1))?, known.get(next).or(known.last())?);
            Some(if after > before { from + (to - from) * (time - before) / (after - before) } else { *from })
        };
        let heading = self.headings[column].escape_debug();
        times
            .iter()
            .map(at)
            .collect::<Option<_>>()
            .ok_or_else(|| self.error(format!("`{heading}` is empty; remove it")))
    }

    fn factor(&self, column: usize, unit: Option<&str>) -> Result<f64> {
        let Some(unit) = unit else { return Ok(1.0) };
        let found = UNITS.iter().find(|(known, _)| *known == unit.trim_end_matches("/s")).map(|(_, factor)| *factor);
        let heading = self.headings[column].escape_debug();
        found.ok_or_else(|| self.error(format!("the unit of `{heading}` is unknown; use s, ms, m, cm, mm, rad or deg")))
    }

    fn read_cell(
        &self,
        (line, cells): &(usize, Vec<String>),
        column: usize,
        read: impl FnOnce(&str) -> Option<f64>,
    ) -> Result<f64> {
        if cells.iter().skip(self.headings.len()).any(|cell| !cell.is_empty()) {
            let message = "it has more cells than the header; with decimal commas, separate cells by `;`".into();
            return Err(self.error_at(*line, message));
        }
        let cell = cells.get(column).map_or("", String::as_str);
        read(cell).filter(|number| number.abs() <= 1e15).ok_or_else(|| {
            let (heading, shown) =
                (self.headings[column].escape_debug(), String::from_iter(cell.escape_debug().take(40)));
            let remedy = match numbers::is_ambiguous(cell) {
                true => "that can be read two ways, so write a decimal point, and no mark for thousands",
                false => "it must be a plain number, such as 1.5",
            };
            self.error_at(*line, format!("`{heading}` is \"{shown}\"; {remedy}"))
        })
    }
}
