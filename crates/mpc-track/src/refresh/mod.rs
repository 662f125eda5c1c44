//! Replanning in the background when the world has changed.

mod job;
mod worker;

use ilqr::{Ilqr, Riccati};
use ocp_core::{Error, Plan, Result};

use self::job::Job;
pub(crate) use self::job::LongPlan;
use self::worker::{Stage, Worker};
use crate::model::Model;

/// Rounds of work after a change. A plan that has not settled by then is left as it is.
const MOST_ROUNDS: usize = 100;

enum Runner {
    /// One tick iterates, and the next concludes.
    InTicks {
        job: Box<Job>,
        has_draft: bool,
    },
    OnThread(Worker),
}

impl Runner {
    fn in_ticks(job: Job) -> Self {
        Self::InTicks { job: Box::new(job), has_draft: false }
    }
}

impl Clone for Runner {
    /// A copy gets a thread of its own, or if the system has none to give, works within its ticks.
    fn clone(&self) -> Self {
        match self {
            Self::InTicks { job, has_draft } => Self::InTicks { job: job.clone(), has_draft: *has_draft },
            Self::OnThread(worker) => {
                Worker::spawn(worker.job()).map_or_else(|_| Self::in_ticks(worker.job()), Self::OnThread)
            }
        }
    }
}

#[derive(Clone)]
pub(crate) struct Refresher {
    runner: Runner,
    long_plan: LongPlan,
    has_delivered: bool,
    /// The world has changed since the job was last set.
    has_news: bool,
    rounds_left: usize,
    must_restart: bool,
}

impl Refresher {
    pub fn new(
        model: &Model<'_>,
        long_plan: LongPlan,
        solver: Ilqr,
        riccati: Riccati,
        on_thread: bool,
    ) -> Result<Self> {
        let job = Job::new(model, long_plan.clone(), solver, riccati)?;
        let refusal = |_| {
            Error::invalid("the thread for refreshing", "the system has none to give; remove the deadline or `refresh`")
        };
        let runner =
            if on_thread { Runner::OnThread(Worker::spawn(job).map_err(refusal)?) } else { Runner::in_ticks(job) };
        Ok(Self { runner, long_plan, has_delivered: false, has_news: false, rounds_left: 0, must_restart: false })
    }

    /// The latest plan, once there is one.
    pub fn long_plan(&self) -> Option<&LongPlan> {
        self.has_delivered.then_some(&self.long_plan)
    }

    pub fn notice_change(&mut self) {
        self.has_news = true;
    }

    /// Goes back to the first plan, for a tracker that starts afresh.
    pub fn restart(&mut self) {
        self.has_news |= self.has_delivered || self.rounds_left > 0;
        self.has_delivered = false;
        self.must_restart = true;
    }

    /// One tick's share of the work. `first_plan` is the plan that the tracker was set up with.
    pub fn tick(&mut self, model: &Model<'_>, first_plan: &Plan, knot: usize, state: &[f64]) -> Result<()> {
        let mut mailbox = None;
        let (job, has_result) = match &mut self.runner {
            Runner::InTicks { job, has_draft } => {
                let has_result = std::mem::take(has_draft) && !self.must_restart && job.conclude();
                (&mut **job, has_result)
            }
            Runner::OnThread(worker) => {
                let Some(free) = worker.mailbox().filter(|mailbox| mailbox.stage != Stage::Asked) else {
                    return Ok(());
                };
                let free = mailbox.insert(free);
                let has_result = std::mem::replace(&mut free.stage, Stage::Idle) == Stage::Done && !self.must_restart;
                (&mut free.job, has_result)
            }
        };
        if std::mem::take(&mut self.must_restart) {
            job.restart(first_plan);
        }
        if let Some(failure) = job.failure.take() {
            return Err(failure);
        }
        if has_result {
            job.deliver(&mut self.long_plan);
            self.has_delivered = true;
            if job.has_settled {
                self.rounds_left = 0;
            }
            return Ok(());
        }
        if std::mem::take(&mut self.has_news) {
            self.rounds_left = MOST_ROUNDS;
        }
        if self.rounds_left == 0 || knot >= first_plan.horizon() {
            return Ok(());
        }
        self.rounds_left -= 1;
        job.set(model, knot, state)?;
        if let Some(mut mailbox) = mailbox.take() {
            mailbox.stage = Stage::Asked;
        }
        drop(mailbox);
        match &mut self.runner {
            Runner::InTicks { job, has_draft } => *has_draft = job.improve(1),
            Runner::OnThread(worker) => worker.wake(),
        }
        Ok(())
    }
}
