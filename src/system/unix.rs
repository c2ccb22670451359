//! Linux and macOS.

#![allow(unsafe_code)]

use std::{
    fs::{self, File, Permissions},
    io,
    ops::Range,
    os::unix::{
        fs::{FileExt, PermissionsExt},
        process::CommandExt,
    },
    path::Path,
    process::Command,
    time::Duration,
};

use memmap2::{Advice, Mmap, UncheckedAdvice};
use rustix::{
    process::{Resource, Rlimit, getrlimit, setrlimit},
    time::{ClockId, clock_gettime},
};
use tempfile::NamedTempFile;

/// Linux maps this much around each page that faults.
const FAULT_AROUND: usize = 2 << 20;
/// macOS calls its limit infinite, and refuses more than this.
const MOST_OPEN_FILES: u64 = if cfg!(target_os = "macos") { 10240 } else { 1 << 20 };

pub fn read_exact_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(bytes, offset)
}

pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// With the permissions of any new file, since it will be renamed to become one.
pub fn temporary_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)
}

/// Whoever has the old file open keeps it.
pub fn replace_file(new: &Path, old: &Path) -> io::Result<()> {
    fs::rename(new, old)
}

/// Advice is only that: reading works without it.
pub fn expect_random_reads(map: &Mmap) {
    let _ = map.advise(Advice::Random);
}

/// Unmaps what it has read, which keeps resident memory flat. The map is of a file.
pub fn copy_from_map(map: &Mmap, Range { start, end }: Range<usize>) -> Vec<u8> {
    let _ = map.advise_range(Advice::WillNeed, start, end - start);
    let bytes = map[start..end].to_vec();
    let (first, last) = (start - start % FAULT_AROUND, end.next_multiple_of(FAULT_AROUND).min(map.len()));
    // SAFETY: the map is a read-only view of a file, so a thread still copying these pages faults the same bytes in.
    let _ = unsafe { map.unchecked_advise_range(UncheckedAdvice::DontNeed, first, last - first) };
    bytes
}

/// A clock for timing this thread's work. It stands still while the thread waits.
pub fn thread_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

pub fn allow_many_open_files() {
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.unwrap_or(u64::MAX).min(MOST_OPEN_FILES);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.current.map(|current| current.max(wanted)), ..limit });
}

pub fn shield_from_ctrl_c(command: &mut Command) {
    command.process_group(0);
}

/// As a shell would. It fails if a quotation does not end.
pub fn split_command_line(line: &str) -> Option<Vec<String>> {
    shlex::split(line)
}

/// Lavapipe frees a frame's binned triangles and allocates them again for the next. Left to itself, glibc gives those
/// pages back each time, and faulting them in again is a fifth of the draw pass. It affects the whole process, so only
/// our own commands ask for it.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, bytes) in [(libc::M_TRIM_THRESHOLD, 128 << 20), (libc::M_MMAP_THRESHOLD, 4 << 20)] {
        // SAFETY: it takes two numbers, and locks the allocator.
        unsafe { libc::mallopt(parameter, bytes) };
    }
}
