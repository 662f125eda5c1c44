//! A model may solve a problem of its own. One that does so without end must raise, before a stack overflows.

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyRecursionError;
use pyo3::prelude::*;

/// Python counts only its own frames, and a solve between two of them takes far more room.
const MAX_DEPTH: usize = 12;
/// Work on threads of its own starts with an empty stack, so it is counted for the whole process.
const MAX_NESTED_BATCHES: usize = 128;

thread_local! {
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// How many batches models are waiting for, and whether that has reached the limit. All then fail until none is left.
static BATCHES: Mutex<(usize, bool)> = Mutex::new((0, false));

fn too_deep() -> PyErr {
    PyRecursionError::new_err("a model or a callback calls pilqr, which calls it again, without end")
}

/// Runs a user's function.
pub fn call<T>(function: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    let depth = DEPTH.get();
    if depth == MAX_DEPTH {
        return Err(too_deep());
    }
    DEPTH.set(depth + 1);
    let result = function();
    DEPTH.set(depth);
    result
}

/// Waits for work that has threads of its own.
pub fn batch<T>(wait: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    if DEPTH.get() == 0 {
        return wait();
    }
    let change = |change: fn((usize, bool)) -> (usize, bool)| {
        let mut batches = BATCHES.lock().unwrap_or_else(PoisonError::into_inner);
        *batches = change(*batches);
        batches.1
    };
    let is_full = change(|(count, is_full)| (count + 1, is_full || count == MAX_NESTED_BATCHES));
    let result = if is_full { Err(too_deep()) } else { wait() };
    change(|(count, is_full)| (count - 1, is_full && count > 1));
    result
}
