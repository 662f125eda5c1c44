//! Stopping a solve from outside, or by the clock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ocp_core::Stop;

/// A way to stop a solve, which is asked several times in each iteration. The default never stops one.
#[derive(Clone, Default)]
pub struct Cancel {
    is_asked: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    deadline: Option<Instant>,
}

impl Cancel {
    /// Ends the solve with [`Stop::Interrupted`] once `is_asked` is true, as after Ctrl-C. It should be quick, and stay true.
    pub fn when(is_asked: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { is_asked: Some(Arc::new(is_asked)), deadline: None }
    }

    /// The same, which also stops after a time from now. An earlier deadline stands.
    #[doc(hidden)]
    #[must_use]
    pub fn within(&self, limit: Option<Duration>) -> Self {
        let new = limit.and_then(|limit| Instant::now().checked_add(limit));
        Self { is_asked: self.is_asked.clone(), deadline: new.into_iter().chain(self.deadline).min() }
    }

    /// Why to stop now, if at all.
    #[doc(hidden)]
    #[inline]
    pub fn verdict(&self) -> Option<Stop> {
        if self.is_asked.as_ref().is_some_and(|is_asked| is_asked()) {
            return Some(Stop::Interrupted);
        }
        self.deadline.filter(|deadline| Instant::now() >= *deadline).map(|_| Stop::Deadline)
    }
}

// It holds no state that a panic could leave half changed.
impl std::panic::UnwindSafe for Cancel {}
impl std::panic::RefUnwindSafe for Cancel {}

impl PartialEq for Cancel {
    fn eq(&self, other: &Self) -> bool {
        let address = |cancel: &Self| cancel.is_asked.as_ref().map(|is_asked| Arc::as_ptr(is_asked).cast::<()>());
        address(self) == address(other) && self.deadline == other.deadline
    }
}

impl std::fmt::Debug for Cancel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cancel").finish_non_exhaustive()
    }
}
