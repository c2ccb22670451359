//! The rule for every file that Orogen writes for a user.
//!
//! An output appears whole or not at all. It replaces only an empty file or one of its own kind, unless it is forced.
//! It never replaces an input. Each kind is declared beside the code that writes it.

pub mod depth_picture;
pub mod georeference;
pub mod growing;
pub mod picture;
pub mod ply;

use std::{
    collections::HashMap,
    fs::{self, File},
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    io::Write,
    path::{Path, PathBuf},
};

use same_file::Handle;

use super::files::{folder_of, follow_links};
use crate::{
    error::{Context, Permission, Result, bail, ensure, failure},
    system,
};

/// A kind of file that Orogen writes.
#[derive(Clone, Copy)]
pub struct OutputKind {
    /// With its article, such as "a capture".
    pub name: &'static str,
    /// Whether an existing file is of this kind. It goes by the contents, since a name proves nothing.
    pub recognises: fn(&Path) -> bool,
}

/// A file that is to be written.
#[derive(Clone, Copy)]
pub struct Output<'a> {
    pub path: &'a Path,
    kind: OutputKind,
    /// It may replace a file of another kind.
    force: bool,
}

impl OutputKind {
    pub fn at(self, path: &Path) -> Output<'_> {
        Output { path, kind: self, force: false }
    }
}

impl Output<'_> {
    pub fn forced(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Refuses to replace what it may not.
    pub fn check(&self) -> Result<()> {
        let name = self.path.display();
        if system::is_stream(self.path) {
            return Ok(());
        }
        ensure!(folder_of(&self.target()).is_dir(), NotFound => "{name}: its folder does not exist");
        let Ok(existing) = self.path.metadata() else { return Ok(()) };
        ensure!(!existing.is_dir(), InvalidArgument => "{name}: it is a folder");
        ensure!(existing.is_file(), InvalidArgument => "{name}: it is a device, not a file to write");
        if self.force || existing.len() == 0 || (self.kind.recognises)(self.path) {
            return Ok(());
        }
        let refusal =
            failure!(InvalidArgument => "{name}: it exists and is not {}; choose another output", self.kind.name);
        Err(refusal.for_lack_of(Permission::Force))
    }

    /// The file to replace. A link stays, and what it points to is replaced.
    pub fn target(&self) -> PathBuf {
        follow_links(self.path)
    }

    /// Puts a finished file, from the [target](Self::target)'s file system, in its place.
    pub fn replace_with(&self, finished: &Path) -> Result<()> {
        // Another file may have taken the name during a long run.
        self.check()?;
        let (target, file) = (self.target(), File::options().write(true).open(finished).in_file(self.path)?);
        if let Ok(replaced) = fs::metadata(&target) {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(replaced.permissions());
        }
        // Without this a power cut could leave the new name on bytes that never reached the disk.
        file.sync_all().in_file(self.path)?;
        system::replace_file(finished, &target).in_file(self.path)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        if system::is_stream(self.path) {
            let stream = File::options().append(true).open(self.path);
            return stream.and_then(|mut stream| stream.write_all(bytes)).in_file(self.path);
        }
        self.write_with(|file| file.write_all(bytes).in_file(self.path))
    }

    /// For contents that are too large for memory.
    pub fn write_with<T>(&self, write: impl FnOnce(&mut File) -> Result<T>) -> Result<T> {
        ensure!(!system::is_stream(self.path), InvalidArgument => "{}: it must be a file, and no stream", self.path.display());
        self.check()?;
        let mut partial = system::temporary_file_in(folder_of(&self.target())).in_file(self.path)?;
        let outcome = write(partial.as_file_mut())?;
        self.replace_with(&partial.into_temp_path()).map(|()| outcome)
    }
}

/// What all the names of one file have in common, through links of either kind.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    /// A hash of its handle, since a folder of frames has more files than a process may hold open.
    Existing(u64),
    New(PathBuf),
}

impl Identity {
    /// A stream has none, since writing to it destroys nothing.
    fn of(path: &Path) -> Option<Self> {
        if let Ok(about) = path.metadata() {
            let handle = about.is_file().then(|| Handle::from_path(path).ok())??;
            return Some(Self::Existing(BuildHasherDefault::<DefaultHasher>::new().hash_one(handle)));
        }
        let path = follow_links(path);
        let whole = system::canonicalize(folder_of(&path)).ok()?.join(path.file_name()?);
        Some(Self::New(if system::NAMES_IGNORE_CASE { whole.to_string_lossy().to_lowercase().into() } else { whole }))
    }
}

/// Refuses, before any long work, outputs that cannot be written or would destroy an input, each other or another file.
pub fn check_all(outputs: &[Output], inputs: &[impl AsRef<Path>]) -> Result<()> {
    let mut identities = HashMap::new();
    for Output { path, .. } in outputs {
        let earlier = Identity::of(path).and_then(|identity| identities.insert(identity, path));
        ensure!(earlier.is_none(), InvalidArgument => "{}: it is named for two outputs", path.display());
    }
    if let Some(path) = inputs.iter().find_map(|input| identities.get(&Identity::of(input.as_ref())?)) {
        bail!(InvalidArgument => "{}: it is an input too; choose another output", path.display());
    }
    // A foreign file in a folder of inputs is likely one of them, so its refusal must not advise forcing.
    let folders: Vec<_> =
        inputs.iter().filter(|it| it.as_ref().is_dir()).filter_map(|it| system::canonicalize(it).ok()).collect();
    outputs.iter().try_for_each(|output| {
        let real = system::canonicalize(output.path).ok().filter(|real| real.is_file());
        match (output.check(), real.is_some_and(|real| folders.iter().any(|folder| real.starts_with(folder)))) {
            (Err(_), true) => {
                bail!(InvalidArgument => "{}: it is an input too; choose another output", output.path.display())
            }
            (checked, _) => checked,
        }
    })
}
