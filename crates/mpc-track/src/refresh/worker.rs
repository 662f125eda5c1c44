//! A thread that does a tracker's refreshing. The tracker never waits for it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};

use super::job::Job;

/// After this many, the tracker gets what there is, and the job starts again from where the robot then is.
const ITERATIONS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Idle,
    Asked,
    Done,
}

pub(super) struct Mailbox {
    pub job: Job,
    pub stage: Stage,
}

struct Shared {
    mailbox: Mutex<Mailbox>,
    is_dismissed: AtomicBool,
}

pub(super) struct Worker {
    shared: Arc<Shared>,
    thread: Thread,
}

impl Worker {
    pub fn spawn(job: Job) -> std::io::Result<Self> {
        let shared = Arc::new(Shared {
            mailbox: Mutex::new(Mailbox { job, stage: Stage::Idle }),
            is_dismissed: AtomicBool::new(false),
        });
        let own = shared.clone();
        let handle = thread::Builder::new().name("pilqr refresh".into()).spawn(move || work(&own))?;
        Ok(Self { shared, thread: handle.thread().clone() })
    }

    /// None while the thread is at work.
    pub fn mailbox(&self) -> Option<MutexGuard<'_, Mailbox>> {
        self.shared.mailbox.try_lock().ok()
    }

    pub fn wake(&self) {
        self.thread.unpark();
    }

    /// Waits for the thread, so it is for use outside a loop.
    pub fn job(&self) -> Job {
        self.shared.mailbox.lock().unwrap_or_else(PoisonError::into_inner).job.clone()
    }
}

impl Drop for Worker {
    /// The thread ends by itself, so dropping a tracker does not wait for a solve.
    fn drop(&mut self) {
        self.shared.is_dismissed.store(true, Ordering::Release);
        self.wake();
    }
}

fn work(shared: &Shared) {
    while !shared.is_dismissed.load(Ordering::Acquire) {
        if let Ok(mut mailbox) = shared.mailbox.lock()
            && mailbox.stage == Stage::Asked
        {
            let job = &mut mailbox.job;
            // Each round starts by overwriting the draft, so nothing that a panic left half done is used.
            let is_usable = catch_unwind(AssertUnwindSafe(|| job.improve(ITERATIONS) && job.conclude()));
            let is_usable = is_usable.inspect_err(|panic| job.note_panic(&**panic)).unwrap_or(false);
            mailbox.stage = if is_usable { Stage::Done } else { Stage::Idle };
        }
        thread::park();
    }
}
