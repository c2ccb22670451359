//! A folder of tiles on the disk. A new set takes the place of an earlier one only when it is whole.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::scheme::TileAddress;
use crate::{
    error::{Context, Permission, Result, ensure, failure},
    util::{files::folder_of, output::OutputKind, scratch_folder::ScratchFolder, text},
};

pub const GENERATOR: &str = "Orogen";
pub const INDEX: &str = "layer.json";

const LAYER_JSON: OutputKind = OutputKind {
    name: "the index of exported tiles",
    recognises: |path| text::read(path).unwrap_or_default().contains(&format!("\"generator\":\"{GENERATOR}\"")),
};

/// One that is being written.
pub struct TileFolder {
    path: PathBuf,
    force: bool,
    scratch: ScratchFolder,
}

fn is_number(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a path within such a folder is one of its files.
pub fn is_part(path: &str) -> bool {
    let parts: Vec<&str> = path.strip_suffix(".terrain").unwrap_or_default().split('/').collect();
    path == INDEX || parts.len() == 3 && parts.into_iter().all(is_number)
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}

fn levels_in(folder: &Path) -> Vec<PathBuf> {
    entries(folder)
        .into_iter()
        .filter(|path| path.file_name().is_some_and(|name| is_number(&name.to_string_lossy())))
        .collect()
}

/// Not even `force` removes a level that holds anything but tiles.
fn check(folder: &Path, force: bool) -> Result<()> {
    let (index, levels) = (folder.join(INDEX), levels_in(folder));
    LAYER_JSON.at(&index).forced(force).check()?;
    let is_tile = |path: &PathBuf| path.is_file() && path.extension().is_some_and(|it| it == "terrain");
    let holds_only =
        |folder: &PathBuf, is_sound: &dyn Fn(&PathBuf) -> bool| folder.is_dir() && entries(folder).iter().all(is_sound);
    for level in &levels {
        let has_only_tiles = holds_only(level, &|column| holds_only(column, &is_tile));
        ensure!(has_only_tiles, InvalidArgument => "{}: it is in the way, and holds more than tiles; choose another output", level.display());
    }
    if levels.is_empty() || force || index.is_file() {
        return Ok(());
    }
    Err(failure!(InvalidArgument => "{}: it has tiles that Orogen did not export; choose another output", folder.display()).for_lack_of(Permission::Force))
}

impl TileFolder {
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        ensure!(path.is_dir() || path.components().as_path().symlink_metadata().is_err(), InvalidArgument => "{}: it is a file, and tiles need a folder", path.display());
        let parent = if path.is_dir() { check(path, force).map(|()| path)? } else { folder_of(path) };
        ensure!(parent.is_dir(), NotFound => "{}: its folder does not exist", path.display());
        Ok(Self { path: path.into(), force, scratch: ScratchFolder::create_in(parent)? })
    }

    pub(super) fn put(&self, tile: TileAddress, bytes: &[u8]) -> Result<()> {
        let column = self.scratch.path().join(tile.level.to_string()).join(tile.at.x.to_string());
        fs::create_dir_all(&column)
            .and_then(|()| fs::write(column.join(format!("{}.terrain", tile.at.y)), bytes))
            .in_file(&self.path)
    }

    /// The folder's other files stay.
    pub fn finish(self, layer_json: &str) -> Result<()> {
        fs::create_dir_all(&self.path).in_file(&self.path)?;
        check(&self.path, self.force)?;
        let (scratch, bin) = (self.scratch.path(), self.scratch.path().join("replaced"));
        fs::create_dir(&bin).and_then(|()| fs::write(scratch.join(INDEX), layer_json)).in_file(&self.path)?;
        let into = |folder: &Path, entry: PathBuf| [folder.join(entry.file_name().unwrap_or_default()), entry];
        let old = levels_in(&self.path).into_iter().map(|level| into(&bin, level));
        let new = levels_in(scratch).into_iter().chain([scratch.join(INDEX)]).map(|entry| into(&self.path, entry));
        let moves: Vec<_> = old.chain(new).collect();
        for (done, [to, from]) in moves.iter().enumerate() {
            // The earlier tiles would otherwise go with the scratch folder.
            let undo = |_: &_| moves[..done].iter().rev().for_each(|[to, from]| drop(fs::rename(to, from)));
            fs::rename(from, to).inspect_err(undo).in_file(&self.path)?;
        }
        Ok(())
    }
}
