//! Long work with the GIL released, which Ctrl-C can still stop.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::arrays::Any;
use crate::error::OrRaise;
use crate::plan::Iteration;

/// Taking the GIL can mean waiting for another thread, so we look for signals no more often than this.
const POLL: Duration = Duration::from_millis(50);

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

pub type Observer<'a> = &'a mut dyn FnMut(&ilqr::Iteration) -> ControlFlow<()>;

/// Runs a solve with an observer that calls the user's callback, and stops on a true result or any exception.
pub fn observed<T: Send>(
    py: Python<'_>,
    callback: Option<&Any<'_>>,
    solve: impl FnOnce(Observer<'_>) -> pilqr::Result<T> + Send,
) -> PyResult<T> {
    let callback = callback.map(|callback| callback.clone().unbind());
    let (mut signals, mut exception) = (Signals::new(), None);
    let mut should_stop = |iteration: &ilqr::Iteration| -> PyResult<bool> {
        signals.check()?;
        let Some(callback) = &callback else { return Ok(false) };
        Python::attach(|py| callback.call1(py, (Iteration::from(*iteration),))?.is_truthy(py))
    };
    let solved = py.detach(|| {
        solve(&mut |iteration| match should_stop(iteration) {
            Ok(false) => ControlFlow::Continue(()),
            Ok(true) => ControlFlow::Break(()),
            Err(raised) => {
                exception.get_or_insert(raised);
                ControlFlow::Break(())
            }
        })
    });
    exception.map_or_else(|| solved.or_raise(), Err)
}

/// What an observer says of that flag.
pub fn flow(flag: &AtomicBool) -> ControlFlow<()> {
    if flag.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

/// Runs work that has threads of its own. Only Python's main thread sees signals, so it waits here and sets the flag.
pub fn flagged<T: Send>(py: Python<'_>, work: impl FnOnce(&AtomicBool) -> T + Send) -> PyResult<T> {
    let flag = AtomicBool::new(false);
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            let flag = &flag;
            scope.spawn(move || sender.send(work(flag)).ok());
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
    })
}
