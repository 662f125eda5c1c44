//! A point on each line of text. No standard says more, so a file that could be read two ways is refused.

use crate::error::ensure_points_fit;
use crate::{Cause, Point, numbers, text};

/// A title or some notes may stand above the points.
const MOST_LINES_ABOVE: usize = 50;
const MOST_COLUMNS: usize = 1000;
/// What the units that a heading may give are in metres.
const UNITS: [(&str, f64); 4] = [("", 1.0), ("m", 1.0), ("cm", 0.01), ("mm", 0.001)];

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Point>, Cause> {
    let text = text::decode(bytes);
    let is_blank =
        |line: &str| line.trim_matches(|letter: char| letter.is_whitespace() || ",;".contains(letter)).is_empty();
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line));
    let first = lines.clone().take(MOST_LINES_ABOVE).enumerate().find_map(|(i, (_, line))| Some((i, separator(line)?)));
    let (skipped, separator) = first.ok_or(Cause::corrupt("no line of it has the three numbers of a point"))?;

    let above = Vec::from_iter(lines.clone().take(skipped));
    let header = above.iter().rev().find_map(|(_, line)| named_columns(line, separator));
    let columns = header.unwrap_or([(0, 1.0), (1, 1.0), (2, 1.0)]);
    if let (Some(&(number, headings)), Some((_, row))) = (above.last(), lines.clone().nth(skipped)) {
        ensure_headings_are_clear(number, headings, cells(row, separator).count(), separator)?;
    }
    let is_broken_point =
        |line: &str| cells(line, separator).filter(|cell| is_number(cell)).count() > 1 && !is_comment(line);
    if let Some((number, line)) =
        above.iter().find(|(_, line)| cells(line, separator).next().is_some_and(is_number) && is_broken_point(line))
    {
        return Err(Cause::corrupt(format_args!("line {number} is `{line:.60}`")));
    }

    let rows = lines.skip(skipped).filter(|(_, line)| !is_comment(line));
    let has_decimal_commas =
        separator != ',' && numbers::commas_are_decimal(rows.clone().flat_map(|(_, line)| cells(line, separator)));
    let (mut points, mut row, mut width) = (Vec::new(), Vec::new(), None);
    for (number, line) in rows {
        row.clear();
        row.extend(cells(line, separator));
        let part = |(column, unit): (usize, f64)| Some(unit * numbers::parse(row.get(column)?, has_decimal_commas)?);
        match columns.map(part) {
            [Some(x), Some(y), Some(z)] if *width.get_or_insert(row.len()) == row.len() => points.push([x, y, z]),
            _ if header.is_some() && named_columns(line, separator) == header => {}
            _ => return Err(bad_row(number, line, &row)),
        }
        ensure_points_fit(points.len())?;
    }
    // Scanners put the number of points above them.
    match above.last().and_then(|(_, line)| line.trim().parse().ok()) {
        Some(promised) if points.len() < promised => Err(Cause::cut_short(promised, "points")),
        _ => Ok(points),
    }
}

/// Of more than three columns, the first three are a point's only if no heading says otherwise.
fn ensure_headings_are_clear(number: usize, line: &str, columns: usize, separator: char) -> Result<(), Cause> {
    let line = bare(line);
    let is_unclear = match named_columns(&line, separator) {
        // R gives the names of its rows no heading.
        Some(_) => cells(&line, separator).count() + 1 == columns,
        None => cells(&line, separator).count() == columns && columns > 3,
    };
    if is_unclear {
        let remedy = "give each column a heading, with `x`, `y` and `z` among them";
        return Err(Cause::Unsupported(format!("line {number} leaves open which columns are a point's; {remedy}")));
    }
    Ok(())
}

fn bad_row(number: usize, line: &str, row: &[&str]) -> Cause {
    match row.iter().find(|cell| numbers::is_ambiguous(cell)) {
        Some(cell) => Cause::Unsupported(format!(
            "line {number} has {cell}, which can be read two ways; write numbers with a decimal point, and no mark for thousands"
        )),
        None => Cause::corrupt(format_args!("line {number} is `{line:.60}`")),
    }
}

fn is_comment(line: &str) -> bool {
    ["#", "//", "%"].iter().any(|mark| line.trim_start().starts_with(mark))
}

fn is_number(cell: &str) -> bool {
    numbers::parse(cell, true).is_some()
}

/// What separates the cells of a line that holds a point. A space stands for any blanks.
fn separator(line: &str) -> Option<char> {
    let holds_a_point = |separator: &char| {
        let is_dangling = |cell: &str| cell.ends_with(',') || cell.starts_with(',');
        cells(line, *separator).filter(|cell| is_number(cell) && !is_dangling(cell)).count() >= 3
    };
    [';', '|', ' ', ','].into_iter().find(holds_a_point).filter(|_| !is_comment(line))
}

fn cells(line: &str, separator: char) -> impl Iterator<Item = &str> + Clone {
    let line = line.trim().trim_end_matches(separator);
    let parts = line.split(move |letter: char| letter == separator || (separator == ' ' && letter == '\t'));
    let kept = parts.filter(move |cell| separator != ' ' || !cell.is_empty());
    kept.map(|cell| cell.trim().trim_matches('"')).take(MOST_COLUMNS)
}

/// A line of headings in lower case, with no mark of a comment, and with no space before a unit.
fn bare(line: &str) -> String {
    line.trim_start_matches(['#', '/', '%', ' ']).to_lowercase().replace(" (", "(").replace(" [", "[")
}

/// The place and the unit of x, y and z, if a line names them.
fn named_columns(line: &str, separator: char) -> Option<[(usize, f64); 3]> {
    let line = bare(line);
    let column = |names: [&str; 4]| {
        cells(&line, separator).enumerate().find_map(|(column, heading)| {
            let units = names.iter().filter_map(|name| heading.strip_prefix(name));
            let mut units = units.map(|unit| unit.trim_matches(['(', ')', '[', ']', '_']));
            units.find_map(|unit| UNITS.iter().find(|(known, _)| *known == unit)).map(|(_, metres)| (column, *metres))
        })
    };
    Some([
        column(["x", "pos_x", "position.x", "points:0"])?,
        column(["y", "pos_y", "position.y", "points:1"])?,
        column(["z", "pos_z", "position.z", "points:2"])?,
    ])
}
