//! Reading what people and their editors write.

use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The bytes of a file. A larger one is refused before it is read.
pub fn read_at_most(path: &Path, mebibytes: u64) -> io::Result<Vec<u8>> {
    let (file, limit, mut bytes) = (std::fs::File::open(path)?, mebibytes << 20, Vec::new());
    // A pipe has no length to ask for.
    if file.metadata()?.len() > limit || file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(io::Error::other(format!("it is too large: the limit is {mebibytes} MiB")));
    }
    Ok(bytes)
}

/// As [`read_at_most`], for a path that another file names. Opening a pipe or a device could wait for ever.
pub(crate) fn read_regular(path: &Path, mebibytes: u64) -> io::Result<Vec<u8>> {
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file; name one that is"));
    }
    read_at_most(path, mebibytes)
}

/// Text from UTF-8 or UTF-16, with or without a byte order mark. Other bytes become U+FFFD. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    decode_or(bytes, UTF_8)
}

/// As [`decode`], but bytes that are not Unicode are in the encoding that the XML declares, or else in Latin-1.
pub(crate) fn decode_xml(bytes: &[u8]) -> String {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let label = head.split_once("encoding").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    let declared = label.and_then(|label| Encoding::for_label(label.as_bytes()));
    decode_or(
        bytes,
        declared.filter(|encoding| *encoding != UTF_8 && encoding.is_ascii_compatible()).unwrap_or(WINDOWS_1252),
    )
}

fn decode_or(bytes: &[u8], fallback: &'static Encoding) -> String {
    let encoding: &Encoding = match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => fallback,
    };
    // A byte order mark overrides the guess.
    encoding.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n")
}

/// The known name that is most like a mistyped one.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The comparison is quadratic, and no real name is longer.
    let short = |text: &str| text.chars().take(100).collect::<String>().to_lowercase();
    let likeness = |other: &str| strsim::normalized_damerau_levenshtein(&short(name), &short(other));
    known
        .into_iter()
        .map(|other| (likeness(other), other))
        .reduce(|a, b| if b.0 > a.0 { b } else { a })
        .map(|best| best.1)
}
