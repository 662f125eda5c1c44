//! Reading within a limit, and writing all or nothing.

use std::fs::File;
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
/// replaces passes on its permissions. On Linux, a process that is killed meanwhile leaves nothing behind.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let fill = |file: &File| {
            if let Ok(old) = std::fs::metadata(path) {
                file.set_permissions(old.permissions())?;
            }
            let mut writer = BufWriter::new(file);
            write(&mut writer)?;
            writer.into_inner()?.sync_all()
        };
        #[cfg(target_os = "linux")]
        if let Some(draft) = unnamed::Draft::new(folder) {
            fill(&draft.0)?;
            let named = tempfile::Builder::new().make_in(folder, |name| draft.name(name))?;
            return named.persist(path).map_err(|failure| failure.error);
        }
        // Made as any other file is, since a temporary one would be private to its owner.
        let draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
        fill(draft.as_file())?;
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| Error::write(path.display(), cause))
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// A file with no name yet, which goes with its process.
    pub struct Draft(pub File);

    impl Draft {
        /// None if the file system has no such files, or there is no way to name one.
        pub fn new(folder: &Path) -> Option<Self> {
            let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
            let draft = Self(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?.into());
            draft.handle().exists().then_some(draft)
        }

        pub fn name(&self, name: &Path) -> std::io::Result<()> {
            Ok(rustix::fs::linkat(CWD, self.handle(), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
        }

        fn handle(&self) -> PathBuf {
            format!("/proc/self/fd/{}", self.0.as_raw_fd()).into()
        }
    }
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
    #[cfg(target_os = "linux")]
    fn a_process_that_is_killed_as_it_writes_would_leave_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let look_meanwhile = |out: &mut dyn Write| {
            out.write_all(&[b'x'; 100_000])?;
            assert_eq!(std::fs::read_dir(folder.path())?.count(), 0);
            Ok(())
        };
        write_atomically(&folder.path().join("plan.json"), look_meanwhile).unwrap();
        assert_eq!(std::fs::read(folder.path().join("plan.json")).unwrap().len(), 100_000);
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
