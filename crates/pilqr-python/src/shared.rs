//! A value that Python's threads take turns at.

use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};

use pyo3::prelude::*;

use crate::error::error;

pub struct Shared<T> {
    value: Mutex<T>,
    /// The thread that has the value. A model that calls back into it must get an error, and not wait for ever.
    holder: Mutex<Option<ThreadId>>,
}

impl<T: Send> Shared<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(value), holder: Mutex::new(None) }
    }

    /// Lends the value to `work`, with the GIL released.
    pub fn with<R: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut T) -> R + Send) -> PyResult<R> {
        py.detach(|| self.with_detached(work))
    }

    /// As [`with`](Self::with), for a caller that has released the GIL.
    pub fn with_detached<R>(&self, work: impl FnOnce(&mut T) -> R) -> PyResult<R> {
        let holder = || self.holder.lock().unwrap_or_else(PoisonError::into_inner);
        let this_thread = Some(thread::current().id());
        if *holder() == this_thread {
            return Err(error(
                "this tracker is already at work; a model cannot call it, and it cannot swap with itself",
            ));
        }
        let mut value = self.value.lock().unwrap_or_else(PoisonError::into_inner);
        *holder() = this_thread;
        let result = work(&mut value);
        *holder() = None;
        Ok(result)
    }
}
