//! What the tests and the benchmarks share.

#![allow(dead_code, reason = "each test and benchmark uses a part")]

pub mod archives;
pub mod command;
pub mod dem;
pub mod imagery;
pub mod judge;
pub mod layers;
pub mod logs;
pub mod overlays;
pub mod rasters;
pub mod rig;
pub mod screen;
pub mod server;
pub mod streams;
pub mod web_tiles;

use std::time::{Duration, Instant};

/// Polls until `attempt` gives something. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(180) {
        if let Some(found) = attempt() {
            return found;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("gave up waiting until {what}");
}

/// An option that the library names counts as its flag.
#[track_caller]
pub fn assert_says(message: impl ToString, words: &[&str]) {
    let message = orogen::internals::app::terminal::with_flags(&message.to_string());
    assert!(words.iter().all(|word| message.contains(word)), "expected {words:?} in: {message}");
}

/// A figure in bytes from a process's `status` file, such as `VmRSS` or `VmHWM`.
pub fn memory_of(process: &str, figure: &str) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(1024 * status.lines().find(|line| line.starts_with(figure))?.split_whitespace().nth(1)?.parse::<u64>().ok()?)
}
