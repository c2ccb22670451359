//! What the targets share. They run from the top of the repository.

pub mod dataset;
pub mod text;

use std::{
    fs,
    path::{Path, PathBuf},
    sync::LazyLock,
};

/// A file with some bytes, for readers that take a path. The next call overwrites it.
pub fn file_with(name: &str, bytes: &[u8]) -> PathBuf {
    let path = scratch().join(name);
    fs::write(&path, bytes).map(|()| path).unwrap()
}

pub fn scratch() -> &'static Path {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| tempfile::tempdir_in("fuzz/target").unwrap().keep());
    &FOLDER
}

/// For a target whose seeds must be made.
pub fn sow(target: &str, seeds: impl IntoIterator<Item = Vec<u8>>) {
    for (number, seed) in seeds.into_iter().enumerate() {
        fs::write(format!("fuzz/corpus/{target}/seed-{number}"), seed).unwrap();
    }
}
