//! Notes and a progress bar for long jobs, on standard error.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Result, ensure};

#[derive(Clone)]
pub struct Progress {
    bar: ProgressBar,
    prints: bool,
    notes: Arc<Mutex<Vec<String>>>,
    cancelled: Arc<AtomicBool>,
}

impl Progress {
    pub fn silent() -> Self {
        Self { bar: ProgressBar::hidden(), prints: false, notes: Arc::default(), cancelled: Arc::default() }
    }

    pub fn on_terminal() -> Self {
        let style = ProgressStyle::with_template("{msg:22} {wide_bar} {percent:>3}%, {eta} left")
            .expect("the template is valid");
        Self { bar: ProgressBar::no_length().with_style(style), prints: true, ..Self::silent() }
    }

    pub fn note(&self, text: impl Into<String>) {
        let text = text.into();
        if self.prints {
            self.bar.suspend(|| eprintln!("{text}"));
        }
        self.notes.lock().expect("no thread panics with the lock").push(text);
    }

    pub fn warn(&self, text: impl std::fmt::Display) {
        self.note(format!("warning: {text}"));
    }

    pub fn notes(&self) -> Vec<String> {
        self.notes.lock().expect("no thread panics with the lock").clone()
    }

    pub fn stage(&self, name: &'static str, work: usize) {
        self.bar.reset();
        self.bar.set_length(work as u64);
        self.bar.set_message(name);
        if self.prints && self.bar.is_hidden() {
            eprintln!("{name}...");
        }
    }

    /// Fails once the job is cancelled, so that it unwinds and cleans up.
    pub fn advance(&self, work: usize) -> Result<()> {
        ensure!(!self.cancelled.load(Relaxed), "interrupted");
        self.bar.inc(work as u64);
        Ok(())
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The stage, and the share of it that is done.
    pub fn state(&self) -> (String, f32) {
        (self.bar.message(), self.bar.position() as f32 / self.bar.length().unwrap_or(1).max(1) as f32)
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}
