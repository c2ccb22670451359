//! Output files that appear whole or not at all.

use std::{
    collections::HashMap,
    fs::{File, TryLockError},
    io::Write,
    path::{Path, PathBuf},
    time::Duration,
};

use same_file::Handle;

use super::progress::Progress;
use crate::{
    error::{Context, Result, bail, ensure},
    system,
};

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// In lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The extensions of files that describe a raster, some of which GDAL would open as one.
pub const RASTER_SIDECARS: &[&str] = &[
    "aux", "ovr", "rrd", "msk", "hdr", "prj", "stx", "clr", "sta", "wld", "tfw", "tifw", "jgw", "jpgw", "pgw", "pngw",
    "blw", "j2w", "qml",
];

pub fn url_of(location: &Path) -> Option<&str> {
    let scheme = location.to_str()?.split_once("://")?.0.to_lowercase();
    location.to_str().filter(|_| scheme == "http" || scheme == "https")
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    // A device, a pipe or a link must be written through, not replaced.
    if path.symlink_metadata().is_ok_and(|existing| !existing.is_file()) {
        return std::fs::write(path, bytes).in_file(path);
    }
    check_folder(path)?;
    let mut partial = system::temporary_file_in(folder_of(path)).in_file(path)?;
    partial.write_all(bytes).in_file(path)?;
    partial.persist(path).map(drop).in_file(path)
}

/// Waits for a lock, saying so once, until the job is cancelled. Returns false where the file system has no locks.
pub fn lock(file: &File, holder: &str, progress: &Progress) -> Result<bool> {
    let mut note = Some(format!("waiting for {holder}"));
    loop {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => note.take().into_iter().for_each(|note| progress.note(note)),
            other => return Ok(other.is_ok()),
        }
        progress.check()?;
        std::thread::sleep(Duration::from_millis(100));
    }
}

fn check_folder(path: &Path) -> Result<()> {
    ensure!(folder_of(path).is_dir(), NotFound => "{}: its folder does not exist", path.display());
    Ok(())
}

/// What all the names of one file have in common, through links of either kind.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Existing(Handle),
    New(PathBuf),
}

impl Identity {
    /// A device or a pipe has none, since writing to it destroys nothing.
    fn of(path: &Path) -> Option<Self> {
        if let Ok(about) = path.metadata() {
            return about.is_file().then(|| Handle::from_path(path).ok().map(Self::Existing))?;
        }
        let path = path.read_link().map_or(path.to_owned(), |target| folder_of(path).join(target));
        let whole = system::canonicalize(folder_of(&path)).ok()?.join(path.file_name()?);
        Some(Self::New(if system::NAMES_IGNORE_CASE { whole.to_string_lossy().to_lowercase().into() } else { whole }))
    }
}

/// Refuses, before any long work, outputs that cannot be written or would destroy an input or each other.
pub fn check_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<()> {
    let mut identities = HashMap::new();
    for output in outputs {
        check_folder(output)?;
        ensure!(!output.is_dir(), InvalidArgument => "{}: it is a folder", output.display());
        let earlier = Identity::of(output).and_then(|identity| identities.insert(identity, output));
        ensure!(earlier.is_none(), InvalidArgument => "{}: it is named for two outputs", output.display());
    }
    match inputs.iter().find_map(|input| identities.get(&Identity::of(input)?)) {
        Some(output) => bail!(InvalidArgument => "{}: it is an input too; choose another output", output.display()),
        None => Ok(()),
    }
}
