//! The progress of a long job, its notes, and a way to cancel it.

use std::{
    fmt,
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use crate::{
    error::{Result, ensure, sanitised},
    util::parallel::lock,
};

const WARNING: &str = "warning: ";

/// Follows a long job, and cancels it.
///
/// Clones share one job, so one thread can poll or cancel while another works.
#[derive(Clone, Default)]
pub struct Progress(Arc<SharedProgress>);

/// How far a job has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// A few words for people, such as "Meshing". It is empty before the first stage.
    pub name: &'static str,
    /// The steps of this stage that are done.
    pub done: u64,
    /// All the steps of this stage.
    pub total: u64,
}

/// What a job tells its [observer](Progress::with_observer).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ProgressEvent<'a> {
    /// A stage has begun.
    Started(Stage),
    /// It has come further.
    Advanced(Stage),
    /// The job guessed at something, or has a warning.
    Note(&'a str),
}

type Observer = Box<dyn Fn(ProgressEvent) + Send + Sync>;

/// What the clones of a [`Progress`] have in common.
#[derive(Default)]
struct SharedProgress {
    observer: Option<Observer>,
    state: Mutex<ProgressState>,
    is_cancelled: AtomicBool,
}

/// The part of that which is under a lock.
#[derive(Default)]
struct ProgressState {
    stage: Stage,
    notes: Vec<String>,
}

impl Stage {
    /// The share that is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        self.done as f64 / self.total.max(1) as f64
    }
}

impl Progress {
    /// Calls `observer` for each event, on one of the job's threads.
    pub fn with_observer(observer: impl Fn(ProgressEvent) + Send + Sync + 'static) -> Self {
        Self(Arc::new(SharedProgress { observer: Some(Box::new(observer)), ..SharedProgress::default() }))
    }

    /// The stage that the job is in.
    pub fn stage(&self) -> Stage {
        self.state().stage
    }

    /// The notes and warnings so far.
    pub fn notes(&self) -> Vec<String> {
        self.state().notes.clone()
    }

    /// Makes the job clean up and fail with [`Cancelled`](crate::ErrorKind::Cancelled) at its next step.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Relaxed)
    }

    /// The warnings so far, as they were given to [`warn`](Self::warn).
    pub(crate) fn warnings(&self) -> Vec<String> {
        self.state().notes.iter().filter_map(|note| note.strip_prefix(WARNING)).map(String::from).collect()
    }

    pub(crate) fn note(&self, text: impl fmt::Display) {
        let text = sanitised(text);
        tracing::info!("{text}");
        self.keep(text);
    }

    pub(crate) fn warn(&self, text: impl fmt::Display) {
        let text = sanitised(text);
        tracing::warn!("{text}");
        self.keep(format!("{WARNING}{text}"));
    }

    pub(crate) fn start_stage(&self, name: &'static str, steps: usize) {
        tracing::debug!(steps, "{name}");
        let stage = Stage { name, done: 0, total: steps as u64 };
        self.state().stage = stage;
        self.tell(ProgressEvent::Started(stage));
    }

    /// Fails once the job is cancelled, so that it unwinds and cleans up.
    pub(crate) fn advance(&self, steps: usize) -> Result<()> {
        let stage = {
            let stage = &mut self.state().stage;
            // Some totals are estimates.
            stage.done = stage.total.min(stage.done + steps as u64);
            *stage
        };
        self.tell(ProgressEvent::Advanced(stage));
        self.check()
    }

    pub(crate) fn check(&self) -> Result<()> {
        ensure!(!self.is_cancelled(), Cancelled => "interrupted");
        Ok(())
    }

    fn keep(&self, note: String) {
        self.tell(ProgressEvent::Note(&note));
        self.state().notes.push(note);
    }

    fn tell(&self, event: ProgressEvent) {
        if let Some(observer) = &self.0.observer {
            observer(event);
        }
    }

    fn state(&self) -> MutexGuard<'_, ProgressState> {
        lock(&self.0.state)
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Progress").field("stage", &self.stage()).finish_non_exhaustive()
    }
}
