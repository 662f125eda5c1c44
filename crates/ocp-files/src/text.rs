//! From a file to its text.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::snapshot;

/// The bytes of a file. A larger one is refused before it is read.
pub fn read_at_most(path: &Path, mebibytes: u64) -> io::Result<Vec<u8>> {
    snapshot::read(path, || read_from_disk(path, mebibytes))
}

fn read_from_disk(path: &Path, mebibytes: u64) -> io::Result<Vec<u8>> {
    let (file, limit) = (std::fs::File::open(path)?, mebibytes << 20);
    let length = file.metadata()?.len();
    let mut bytes = Vec::with_capacity(if length > limit { 0 } else { length as usize + 1 });
    // A pipe has no length to ask for.
    if length > limit || file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(io::Error::other(format!("it is too large: the limit is {mebibytes} MiB")));
    }
    Ok(bytes)
}

/// As [`read_at_most`], for a path that another file names. Opening a pipe or a device could wait for ever.
pub fn read_regular(path: &Path, mebibytes: u64) -> io::Result<Vec<u8>> {
    if !snapshot::is_given(path) && !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file; name one that is"));
    }
    read_at_most(path, mebibytes)
}

/// Text from UTF-8 or UTF-16, with or without a byte order mark. Other bytes become U+FFFD. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    decode_or(bytes, UTF_8)
}

/// As [`decode`], but bytes that are not Unicode are in the encoding that the XML declares, or else in Latin-1.
pub fn decode_xml(bytes: &[u8]) -> Cow<'_, str> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let label = head.split_once("encoding").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    let declared = label.and_then(|label| Encoding::for_label(label.as_bytes()));
    decode_or(
        bytes,
        declared.filter(|encoding| *encoding != UTF_8 && encoding.is_ascii_compatible()).unwrap_or(WINDOWS_1252),
    )
}

fn decode_or<'a>(bytes: &'a [u8], fallback: &'static Encoding) -> Cow<'a, str> {
    let encoding: &Encoding = match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => fallback,
    };
    // A byte order mark overrides the guess.
    let text = encoding.decode(bytes).0;
    if !text.contains('\r') {
        return text;
    }
    let (mut lines, mut joined) = (text.split('\r'), String::with_capacity(text.len()));
    joined.extend(lines.next());
    joined.extend(lines.flat_map(|line| ["\n", line.strip_prefix('\n').unwrap_or(line)]));
    joined.into()
}

/// A header of text, up to the line that starts with a word, and the bytes after that line.
pub(crate) fn split_header<'a>(bytes: &'a [u8], last_word: &str) -> Option<(String, Cow<'a, [u8]>)> {
    const LONGEST: usize = 1 << 20;
    // An editor may have saved a file of text as UTF-16, or with other line ends.
    let start = &bytes[..bytes.len().min(80)];
    let is_wide = start.iter().take(4).any(|byte| *byte == 0);
    let has_bare_returns = start.contains(&b'\r') && !start.contains(&b'\n');
    let mut bytes = match is_wide || has_bare_returns {
        true => Cow::Owned(decode(bytes).into_owned().into_bytes()),
        false => Cow::Borrowed(bytes),
    };
    let mut end = 0;
    bytes[..bytes.len().min(LONGEST)].split_inclusive(|byte| *byte == b'\n').find(|line| {
        end += line.len();
        line.trim_ascii()
            .split(u8::is_ascii_whitespace)
            .next()
            .is_some_and(|word| word.eq_ignore_ascii_case(last_word.as_bytes()))
    })?;
    let header = decode(&bytes[..end]).into_owned();
    match &mut bytes {
        Cow::Borrowed(all) => *all = &all[end..],
        Cow::Owned(all) => drop(all.drain(..end)),
    }
    Some((header, bytes))
}
