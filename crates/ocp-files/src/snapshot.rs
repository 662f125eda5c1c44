//! The files that some work reads, so that it can be done again elsewhere or later, with the same result.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

/// Contents, by absolute path.
pub type Files = BTreeMap<PathBuf, Vec<u8>>;

struct Reading {
    /// These stand in for the files on the disk.
    given: Files,
    read: Files,
}

thread_local! {
    static READING: RefCell<Option<Reading>> = const { RefCell::new(None) };
}

/// Does some work, which sees the `given` files in place of those on the disk. Also returns all that it read on this thread.
pub fn with<R>(given: Files, work: impl FnOnce() -> R) -> (R, Files) {
    let outer = READING.replace(Some(Reading { given, read: Files::new() }));
    let result = work();
    (result, READING.replace(outer).map(|reading| reading.read).unwrap_or_default())
}

/// Whether a file is given, or else on the disk.
pub fn exists(path: &Path) -> bool {
    is_given(path) || path.exists()
}

pub(crate) fn is_given(path: &Path) -> bool {
    READING.with_borrow(|reading| reading.as_ref().is_some_and(|reading| reading.given.contains_key(&key(path))))
}

pub(crate) fn read(path: &Path, from_disk: impl FnOnce() -> io::Result<Vec<u8>>) -> io::Result<Vec<u8>> {
    READING.with_borrow_mut(|reading| {
        let Some(Reading { given, read }) = reading else { return from_disk() };
        let bytes = given.get(&key(path)).cloned().map_or_else(from_disk, Ok)?;
        read.insert(key(path), bytes.clone());
        Ok(bytes)
    })
}

fn key(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or(path.into())
}
