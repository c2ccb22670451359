//! A video as numbered PNG files in a folder, which never holds the frames of two runs.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::encoders::Encoders;
use crate::{
    FramePixels,
    app::terminal::say,
    error::{Context, Result},
    util::{
        output::picture::{PICTURE, Picture},
        parallel,
        scratch_folder::ScratchFolder,
    },
};

/// Each holds about 10 bytes a pixel.
const MOST_THREADS: usize = 12;

/// Unless it is [finished](Self::finish), its frames go when it is dropped.
pub struct FrameFolder {
    path: PathBuf,
    /// Where the frames wait while an earlier run's are in the folder.
    scratch: Option<ScratchFolder>,
    pub encoders: Encoders,
    force: bool,
}

fn frame_name(number: usize) -> String {
    format!("frame-{number:06}.png")
}

impl FrameFolder {
    /// What an earlier run has left.
    pub fn frames_in(path: &Path) -> Vec<PathBuf> {
        let is_frame = |name: &str| {
            let number = name.strip_prefix("frame-").and_then(|rest| rest.strip_suffix(".png")?.parse().ok());
            number.is_some_and(|number| frame_name(number) == name)
        };
        let entries = path.read_dir().into_iter().flatten().flatten();
        entries.filter(|entry| entry.file_name().to_str().is_some_and(is_frame)).map(|entry| entry.path()).collect()
    }

    pub fn create(path: &Path, force: bool) -> Result<Self> {
        fs::create_dir_all(path).in_file(path)?;
        let scratch = (!Self::frames_in(path).is_empty()).then(|| ScratchFolder::create_in(path)).transpose()?;
        let encoder = |_| {
            let folder = scratch.as_ref().map_or(path, ScratchFolder::path).to_owned();
            let mut picture = Picture::default();
            move |number, pixels: &FramePixels| {
                pixels.copy_to(&mut picture);
                PICTURE.at(&folder.join(frame_name(number))).write(&picture.png_with(png::Compression::Fast)?)
            }
        };
        let encoders = Encoders::start((0..parallel::cores().min(MOST_THREADS)).map(encoder))?;
        Ok(Self { path: path.to_owned(), scratch, encoders, force })
    }

    fn frame_path(&self, number: usize) -> PathBuf {
        self.scratch.as_ref().map_or(&*self.path, ScratchFolder::path).join(frame_name(number))
    }

    pub fn finish(mut self) -> Result<()> {
        self.encoders.finish()?;
        if self.scratch.is_some() {
            let old = Self::frames_in(&self.path);
            old.iter().try_for_each(|frame| PICTURE.at(frame).forced(self.force).check())?;
            say(format!("{}: replacing the {} frames of an earlier run", self.path.display(), old.len()));
            old.iter().try_for_each(|frame| fs::remove_file(frame).in_file(frame))?;
            for number in 0..self.encoders.frames_added {
                fs::rename(self.frame_path(number), self.path.join(frame_name(number))).in_file(&self.path)?;
            }
        }
        self.encoders.frames_added = 0;
        Ok(())
    }
}

impl Drop for FrameFolder {
    fn drop(&mut self) {
        let _ = self.encoders.finish();
        (0..self.encoders.frames_added).for_each(|number| drop(fs::remove_file(self.frame_path(number))));
    }
}
