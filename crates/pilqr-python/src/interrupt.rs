//! Long work with the GIL released, which Ctrl-C can still stop.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use ilqr::{Cancel, Optimizer, Options};
use pyo3::prelude::*;

use crate::arrays::Any;
use crate::error::OrRaise;
use crate::nesting;
use crate::plan::Iteration;

/// Taking the GIL can mean waiting for another thread, so we look for signals no more often than this.
const POLL: Duration = Duration::from_millis(50);

/// Python expects as much of a thread that runs its functions.
const STACK_BYTES: usize = 16 << 20;

pub struct Signals(Instant);

impl Signals {
    pub fn new() -> Self {
        Self(Instant::now())
    }

    /// Runs Python's signal handlers, if it is time to.
    pub fn check(&mut self) -> PyResult<()> {
        if self.0.elapsed() < POLL {
            return Ok(());
        }
        let result = Python::attach(|py| py.check_signals());
        self.0 = Instant::now();
        result
    }
}

/// The first exception of a solve: a signal's, or a callback's.
struct Watch {
    signals: Signals,
    exception: Option<PyErr>,
}

impl Watch {
    fn has_raised(&mut self) -> bool {
        if self.exception.is_none() {
            self.exception = self.signals.check().err();
        }
        self.exception.is_some()
    }
}

pub type Observer<'a> = &'a mut dyn FnMut(&ilqr::Iteration) -> ControlFlow<()>;

/// Runs a solve with an observer that calls the user's callback, and stops on a true result or any exception. The solve also
/// gets what cancels it on a signal, within an iteration.
pub fn observed<T: Send>(
    py: Python<'_>,
    callback: Option<&Any<'_>>,
    solve: impl FnOnce(Observer<'_>, Cancel) -> pilqr::Result<T> + Send,
) -> PyResult<T> {
    let callback = callback.map(|callback| callback.clone().unbind());
    let watch = Arc::new(Mutex::new(Watch { signals: Signals::new(), exception: None }));
    let shared = watch.clone();
    let cancel = Cancel::when(move || shared.lock().unwrap_or_else(PoisonError::into_inner).has_raised());
    let lock = || watch.lock().unwrap_or_else(PoisonError::into_inner);
    let mut observer = |iteration: &ilqr::Iteration| {
        let Some(callback) = &callback else { return ControlFlow::Continue(()) };
        match nesting::call(|| Python::attach(|py| callback.call1(py, (Iteration::from(*iteration),))?.is_truthy(py))) {
            Ok(false) => ControlFlow::Continue(()),
            Ok(true) => ControlFlow::Break(()),
            Err(raised) => {
                lock().exception.get_or_insert(raised);
                ControlFlow::Break(())
            }
        }
    };
    let solved = py.detach(|| solve(&mut observer, cancel));
    lock().exception.take().map_or_else(|| solved.or_raise(), Err)
}

/// Runs solves on threads of their own, by an optimizer that a signal cancels.
pub fn in_parallel<T: Send>(
    py: Python<'_>,
    mut options: Options,
    work: impl FnOnce(&Optimizer) -> T + Send,
) -> PyResult<T> {
    let solve = |cancel| {
        options.cancel = cancel;
        Optimizer::new(options).map(|optimizer| work(&optimizer))
    };
    cancellable(py, solve)?.or_raise()
}

/// Runs work that has threads of its own, and gives it what a signal cancels.
pub fn cancellable<T: Send>(py: Python<'_>, work: impl FnOnce(Cancel) -> T + Send) -> PyResult<T> {
    let flag = Arc::new(AtomicBool::new(false));
    let shared = flag.clone();
    with_flag(py, &flag, |_| work(Cancel::when(move || shared.load(Ordering::Relaxed))))
}

/// Runs work that has threads of its own. Only Python's main thread sees signals, so it waits here and sets the flag.
pub fn flagged<T: Send>(py: Python<'_>, work: impl FnOnce(&AtomicBool) -> T + Send) -> PyResult<T> {
    with_flag(py, &AtomicBool::new(false), work)
}

fn with_flag<T: Send>(py: Python<'_>, flag: &AtomicBool, work: impl FnOnce(&AtomicBool) -> T + Send) -> PyResult<T> {
    let wait = || {
        std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, move || sender.send(work(flag)).ok())?;
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(result) => return Ok(result),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(crate::error::error("the work ended with no result"));
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals()).inspect_err(|_| flag.store(true, Ordering::Relaxed))?;
                    }
                }
            }
        })
    };
    py.detach(|| nesting::batch(wait))
}

/// Gives work a pool of threads that ends with it. A child of a fork has none of its parent's threads, and would wait for ever
/// for those of a lasting pool.
pub fn in_own_pool<T: Send>(work: impl FnOnce() -> T + Send) -> PyResult<T> {
    Ok(rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build().map_err(crate::error::error)?.install(work))
}
