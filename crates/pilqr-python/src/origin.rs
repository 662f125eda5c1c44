//! What `pilqr/_origins.py` needs, to pickle objects and to show their functions to the garbage collector.

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use ocp_files::snapshot::{self, Files};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use pyo3::{PyTraverseError, PyVisit};

use crate::arrays::Any;
use crate::error::error;

/// A user's function. Any number of Rust values share it, and one [`Hold`] speaks for them all to the collector.
#[derive(Clone)]
pub struct UserFunction(Arc<Mutex<Option<Py<PyAny>>>>);

impl UserFunction {
    pub fn new(function: &Any<'_>) -> Self {
        let shared = Self(Arc::new(Mutex::new(Some(function.clone().unbind()))));
        JOURNAL.with_borrow_mut(|journal| journal.functions.push(shared.clone()));
        shared
    }

    pub fn bind<'py>(&self, py: Python<'py>) -> PyResult<Any<'py>> {
        let function = self.0.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map(|kept| kept.bind(py).clone());
        function.ok_or_else(|| error("a model's function has been collected with its problem; keep the problem"))
    }
}

/// Each Python object that may call a function keeps that function's hold.
#[pyclass(module = "pilqr", frozen)]
pub struct Hold(UserFunction);

#[pymethods]
impl Hold {
    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.0.0.try_lock().map_or(Ok(()), |function| visit.call(&*function))
    }

    fn __clear__(&self) {
        let function = self.0.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        drop(function);
    }
}

/// What this thread's last call took in.
#[derive(Default)]
struct Journal {
    functions: Vec<UserFunction>,
    read: Files,
    /// For the next call that reads files, in place of those on the disk.
    given: Files,
}

thread_local! {
    static JOURNAL: RefCell<Journal> = RefCell::default();
}

/// Does work that makes an object from files, and notes them.
pub fn reading<T, E>(work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    let (made, read) = snapshot::with(JOURNAL.with_borrow_mut(|journal| std::mem::take(&mut journal.given)), work);
    JOURNAL.with_borrow_mut(|journal| journal.read = if made.is_ok() { read } else { Files::new() });
    made
}

/// The holds of the functions that this thread has taken in since it last asked, and the files that it has read, by path.
#[pyfunction]
pub fn _journal(py: Python<'_>) -> PyResult<(Vec<Hold>, Bound<'_, PyDict>)> {
    let (Journal { functions, read, .. }, files) = (JOURNAL.take(), PyDict::new(py));
    for (path, bytes) in read {
        files.set_item(path.into_os_string(), PyBytes::new(py, &bytes))?;
    }
    Ok((functions.into_iter().map(Hold).collect(), files))
}

/// Gives the next call of this thread these files, in place of those on the disk.
#[pyfunction]
pub fn _give(files: std::collections::BTreeMap<PathBuf, Vec<u8>>) {
    JOURNAL.with_borrow_mut(|journal| journal.given = files);
}
