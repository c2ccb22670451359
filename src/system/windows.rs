//! Windows.

use std::{
    fs::{self, File},
    io,
    ops::Range,
    os::windows::{fs::FileExt, process::CommandExt},
    path::Path,
    process::Command,
    sync::LazyLock,
    time::{Duration, Instant},
};

use memmap2::Mmap;
use tempfile::NamedTempFile;

const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;

/// Repeats a read or a write, which is given the bytes done so far, until it has done them all.
fn transfer(length: usize, mut step: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        done += Some(step(done)?).filter(|&bytes| bytes > 0).ok_or(io::ErrorKind::UnexpectedEof)?;
    }
    Ok(())
}

pub fn read_exact_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    transfer(bytes.len(), |done| file.seek_read(&mut bytes[done..], offset + done as u64))
}

pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    transfer(bytes.len(), |done| file.seek_write(&bytes[done..], offset + done as u64))
}

pub fn temporary_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    NamedTempFile::new_in(folder)
}

/// Not every file system lets a file be replaced while it is open, but it can be moved aside. It then goes when its last
/// reader closes it, or at the latest with the next replacement.
pub fn replace_file(new: &Path, old: &Path) -> io::Result<()> {
    let name = old.file_name().unwrap_or_default().to_string_lossy();
    let aside = |number: u32| old.with_file_name(format!(".{name}.replaced-{number}"));
    let remove_replaced = || (0..16).for_each(|number| drop(fs::remove_file(aside(number))));
    if let Err(refusal) = fs::rename(new, old) {
        let Some(aside) = (0..16).map(aside).find(|aside| fs::rename(old, aside).is_ok()) else { return Err(refusal) };
        fs::rename(new, old).inspect_err(|_| drop(fs::rename(aside, old)))?;
    }
    remove_replaced();
    Ok(())
}

pub fn expect_random_reads(_: &Mmap) {}

/// Windows trims the pages that are no longer read by itself.
pub fn copy_from_map(map: &Mmap, range: Range<usize>) -> Vec<u8> {
    map[range].to_vec()
}

/// A thread's own clock ticks only every 16 ms here, so this is the wall's.
pub fn thread_time() -> Duration {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed()
}

pub fn allow_many_open_files() {}

pub fn shield_from_ctrl_c(command: &mut Command) {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
}

/// As a Windows program would, to which a backslash is part of a path.
pub fn split_command_line(line: &str) -> Option<Vec<String>> {
    Some(winsplit::split(line))
}

pub fn keep_freed_memory() {}
