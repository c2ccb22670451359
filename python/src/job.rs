//! Runs the library's work without the GIL, so that other threads go on and Ctrl-C is answered.

use std::{
    sync::{
        Mutex,
        mpsc::{self, RecvTimeoutError},
    },
    time::Duration,
};

use orogen::Progress;
use pyo3::{exceptions::PyRuntimeError, prelude::*};

const POLL: Duration = Duration::from_millis(50);
/// A cancelled job gets this long to remove its files. One that waits for a server ends by itself, later.
const GRACE: Duration = Duration::from_secs(3);

/// Names and values, as flags take them.
pub type Options = Vec<(String, String)>;

pub fn exception(py: Python, error: &orogen::Error) -> PyErr {
    let make =
        || py.import("orogen.errors")?.call_method1("of_kind", (format!("{:?}", error.kind()), error.to_string()));
    make().map_or_else(|failure| failure, PyErr::from_value)
}

pub fn set_all<O>(options: &mut O, given: &Options, set: fn(&mut O, &str, &str) -> orogen::Result<()>) -> PyResult<()> {
    for (name, text) in given {
        set(options, name, text).map_err(|error| match error.kind() {
            orogen::ErrorKind::NotFound => pyo3::exceptions::PyTypeError::new_err(error.to_string()),
            _ => Python::attach(|py| exception(py, &error)),
        })?;
    }
    Ok(())
}

/// Python's `warnings` get those among the notes.
pub fn warn(py: Python, notes: impl IntoIterator<Item = impl AsRef<str>>) -> PyResult<()> {
    let mut warnings = notes.into_iter().filter_map(|note| note.as_ref().strip_prefix("warning: ").map(String::from));
    warnings.try_for_each(|text| py.import("orogen.errors")?.call_method1("warn", (text,)).map(drop))
}

pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Progress) -> orogen::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (progress, (sender, receiver)) = (Progress::default(), mpsc::channel());
    let (theirs, receiver) = (progress.clone(), Mutex::new(receiver));
    std::thread::Builder::new()
        .name("orogen-job".into())
        .stack_size(8 << 20)
        .spawn(move || drop(sender.send(work(&theirs))))?;
    let wait = |time: Duration| py.detach(|| receiver.lock().expect("only this thread has it").recv_timeout(time));
    loop {
        match wait(POLL) {
            Ok(outcome) => {
                return warn(py, progress.notes()).and_then(|()| outcome.map_err(|error| exception(py, &error)));
            }
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("Orogen has panicked")),
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                progress.cancel();
                drop(wait(GRACE));
            })?,
        }
    }
}
