//! One terrain in the cache: whether it still matches its sources, and which entries go when the cache is full.

use std::{
    fs::{self, File},
    hash::{Hash, Hasher},
    path::{Path, PathBuf},
    time::SystemTime,
};

use same_file::Handle;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::environment;
use crate::{
    build::open::{listing::files_in, provenance::Provenance},
    dataset::Dataset,
    error::{Context, Result},
    util::{
        files,
        progress::Progress,
        stamp::{Stamp, sidecars_of},
    },
};

/// Raise it when the same sources would give another terrain, so that no cache keeps a misreading.
const REVISION: u32 = 5;

/// What a terrain is made of.
pub struct CacheRecipe<'a> {
    /// Tells one terrain from another.
    pub name: String,
    /// The files and folders that the user gave.
    pub given: &'a [PathBuf],
    /// Stands for whatever else it depends on.
    pub version: u64,
}

/// What is kept beside a terrain.
#[derive(Serialize, Deserialize)]
struct Receipt {
    /// All that its build read.
    files: Vec<PathBuf>,
    fingerprint: u64,
    warnings: Vec<String>,
}

impl CacheRecipe<'_> {
    /// Of the files that were read, their sidecars, and all that the given folders hold now.
    fn stamps(&self, read: &[PathBuf]) -> Result<Vec<(PathBuf, Option<Stamp>)>> {
        let mut all = read.to_vec();
        for path in self.given {
            all.extend(files_in(path)?);
        }
        all.extend(sidecars_of(read.iter().map(PathBuf::as_path)));
        Ok(all.into_iter().map(|file| (file.clone(), Stamp::of(&file).ok())).collect())
    }

    fn fingerprint(&self, stamps: &[(PathBuf, Option<Stamp>)]) -> u64 {
        let mut hash = Xxh3::new();
        (env!("CARGO_PKG_VERSION"), REVISION, self.version, stamps).hash(&mut hash);
        hash.finish()
    }
}

/// A folder in the cache, locked while this lives. The lock file's time is that of its last use.
pub struct CacheEntry {
    folder: PathBuf,
    _lock: File,
}

fn lock_of(folder: &Path) -> PathBuf {
    folder.with_extension("lock")
}

impl CacheEntry {
    /// A second Orogen waits here, and then finds the work done.
    pub fn lock(recipe: &CacheRecipe, progress: &Progress) -> Result<Self> {
        let folder = environment::cache_folder("built")?.join(format!("{:016x}", xxh3_64(recipe.name.as_bytes())));
        loop {
            let lock = File::create(lock_of(&folder)).in_file(&folder)?;
            files::lock(&lock, "another Orogen to build it", progress)?;
            // The entry may have been dropped meanwhile, with its lock file.
            if Handle::from_path(lock_of(&folder)).ok() == lock.try_clone().and_then(Handle::from_file).ok() {
                let _ = lock.set_modified(SystemTime::now());
                return Ok(Self { folder, _lock: lock });
            }
        }
    }

    pub fn dataset_path(&self) -> PathBuf {
        self.folder.join("terrain.orogen")
    }

    fn receipt_path(&self) -> PathBuf {
        self.folder.join("receipt.json")
    }

    fn open(&self, files: Vec<PathBuf>) -> Result<Dataset> {
        let mut dataset = Dataset::open(&self.dataset_path())?;
        dataset.built_from = files;
        Ok(dataset)
    }

    /// The terrain, if nothing that it was made of has changed. The warnings of its build are given again.
    pub fn reuse(&self, recipe: &CacheRecipe, progress: &Progress) -> Option<Dataset> {
        let receipt: Receipt = serde_json::from_slice(&fs::read(self.receipt_path()).ok()?).ok()?;
        let is_fresh = recipe.fingerprint(&recipe.stamps(&receipt.files).ok()?) == receipt.fingerprint;
        let dataset = is_fresh.then(|| self.open(receipt.files).ok())??;
        receipt.warnings.iter().for_each(|warning| progress.warn(warning));
        Some(dataset)
    }

    /// `build` writes the [data set](Self::dataset_path).
    pub fn rebuild(
        &self,
        recipe: &CacheRecipe,
        progress: &Progress,
        build: impl FnOnce() -> Result<Provenance>,
    ) -> Result<Dataset> {
        let (start, earlier_warnings) = (SystemTime::now(), progress.warnings().len());
        let _ = fs::remove_file(self.receipt_path());
        let _ = fs::remove_dir_all(&self.folder);
        fs::create_dir_all(&self.folder).in_file(&self.folder)?;
        let Provenance { files, is_remote } = build()?;
        let files: Vec<PathBuf> = files.into_iter().collect();
        let stamps = recipe.stamps(&files)?;
        let was_changing = stamps.iter().any(|(_, stamp)| stamp.is_some_and(|it| it.has_changed_since(start)));
        let warnings = progress.warnings().split_off(earlier_warnings);
        let receipt = Receipt { fingerprint: recipe.fingerprint(&stamps), files, warnings };
        // Without a receipt it is built again the next time.
        if let Some(json) = serde_json::to_vec(&receipt).ok().filter(|_| !is_remote && !was_changing) {
            let _ = fs::write(self.receipt_path(), json);
        }
        self.open(receipt.files)
    }

    /// Drops the entries that were used longest ago, until the cache is within a limit. Those in use stay.
    pub fn trim_cache(&self, limit_bytes: u64) {
        let bytes_in = |folder: &Path| -> u64 {
            let files = folder.read_dir().into_iter().flatten().flatten();
            files.filter_map(|file| Some(file.metadata().ok()?.len())).sum()
        };
        let all = files::folder_of(&self.folder).read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let last_use = |folder: &Path| lock_of(folder).metadata().and_then(|about| about.modified()).ok();
        let mut entries: Vec<_> = all.filter(|it| it.is_dir()).map(|it| (last_use(&it), bytes_in(&it), it)).collect();
        entries.sort();
        let mut total: u64 = entries.iter().map(|(_, bytes, _)| bytes).sum();
        for (_, bytes, folder) in entries.into_iter().filter(|(.., folder)| *folder != self.folder) {
            if total <= limit_bytes {
                return;
            }
            let Ok(lock) = File::options().append(true).create(true).read(true).open(lock_of(&folder)) else {
                continue;
            };
            if !matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) && fs::remove_dir_all(&folder).is_ok() {
                let _ = fs::remove_file(lock_of(&folder));
                total -= bytes;
            }
        }
    }
}
