//! Numbers as people and their programs write them.

/// Whether the commas in a file's numbers are decimal ones. Some number must show it, since 1,500 can be read two ways.
pub fn commas_are_decimal<'a>(cells: impl IntoIterator<Item = &'a str>) -> bool {
    let mut is_shown = false;
    for cell in cells {
        if cell.contains('.') && parse(cell, false).is_some() {
            return false;
        }
        is_shown |= cell.contains(',') && !is_ambiguous(cell) && parse(cell, true).is_some();
    }
    is_shown
}

/// Whether its comma may be a decimal one, and may as well mark the thousands.
pub fn is_ambiguous(cell: &str) -> bool {
    let Some((before, after)) = cell.trim_start_matches(['-', '+', '\u{2212}']).split_once(',') else { return false };
    let are_digits = before.bytes().chain(after.bytes()).all(|byte| byte.is_ascii_digit());
    are_digits && (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3
}

/// It may be NaN or infinite, also as older C libraries print those.
#[inline]
pub fn parse(cell: &str, has_decimal_commas: bool) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        let is_nan =
            ["nan(", "1.#QNAN", "1.#IND", "1.#INF"].iter().any(|word| cell.trim_start_matches('-').starts_with(word));
        let spelling = cell.replace('\u{2212}', "-").replace(',', if has_decimal_commas { "." } else { "," });
        // Fortran writes a D before the exponent.
        let spelling = spelling.replace("D+", "e+").replace("D-", "e-");
        if is_nan { Some(f64::NAN) } else { spelling.parse().ok() }
    })
}
