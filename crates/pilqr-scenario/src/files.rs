//! Reading within a limit, and writing all or nothing.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use crate::{Error, Result};

/// A file's text. If it is not Unicode, its encoding is a guess, and a warning says so.
pub(crate) fn read_text(path: &Path, mebibytes: u64) -> Result<(String, Option<String>)> {
    /// Enough to tell by, and quick.
    const SAMPLE: usize = 1 << 20;
    let bytes = robots::text::read_at_most(path, mebibytes).map_err(|cause| Error::read(path.display(), cause))?;
    let text = robots::text::decode(&bytes);
    let is_marked = bytes.starts_with(b"\xEF\xBB\xBF") || bytes.iter().take(4).any(|byte| *byte == 0);
    if is_marked || !text.contains(char::REPLACEMENT_CHARACTER) || std::str::from_utf8(&bytes).is_ok() {
        return Ok((text, None));
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(SAMPLE)], bytes.len() <= SAMPLE);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    let warning = format!("{} is not UTF-8, and was read as {}; save it as UTF-8", path.display(), encoding.name());
    Ok((robots::text::decode(encoding.decode(&bytes).0.as_bytes()), Some(warning)))
}

/// Writes a file beside `path`, making its folder if need be, and renames it only when it is whole. A file that it
/// replaces passes on its permissions.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        // Made as any other file is, since a temporary one would be private to its owner.
        let mut draft = tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name))?;
        if let Ok(old) = std::fs::metadata(path) {
            draft.as_file().set_permissions(old.permissions())?;
        }
        let mut writer = BufWriter::new(draft.as_file_mut());
        write(&mut writer)?;
        writer.into_inner()?.sync_all()?;
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| Error::write(path.display(), cause))
}

/// Writes JSON, atomically.
pub fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    write_atomically(path, |out| {
        serde_json::to_writer(&mut *out, value).map_err(io::Error::from).and_then(|()| writeln!(out))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("plan.json");
        write_atomically(&path, |out| out.write_all(b"old")).unwrap();
        let failure =
            write_atomically(&path, |out| out.write_all(&[b'x'; 100_000]).and(Err(io::Error::other("disk full"))));
        assert!(failure.unwrap_err().to_string().contains("plan.json: disk full"));
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    #[cfg(unix)]
    fn a_private_file_stays_private() {
        use std::os::unix::fs::PermissionsExt;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("plan.json");
        std::fs::write(&path, "old").unwrap();
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o600)).unwrap();
        write_atomically(&path, |out| out.write_all(b"new")).unwrap();
        assert_eq!(std::fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
    }
}
