//! Reading what people and their editors write.

use std::io;
use std::path::Path;

pub(crate) use ocp_files::text::{decode_xml, read_regular};

/// The bytes of a file. A larger one is refused before it is read.
pub fn read_at_most(path: &Path, mebibytes: u64) -> io::Result<Vec<u8>> {
    ocp_files::text::read_at_most(path, mebibytes)
}

/// Text from UTF-8 or UTF-16, with or without a byte order mark. Other bytes become U+FFFD. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    ocp_files::text::decode(bytes).into_owned()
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
