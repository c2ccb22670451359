//! Frames into ffmpeg, or into numbered PNG files.

use std::{
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use super::terminal::say;
use crate::{
    error::{Context, Result, bail, ensure},
    system,
    util::picture::Picture,
};

pub struct Video {
    path: PathBuf,
    size: [u32; 2],
    frames: usize,
    ffmpeg: Option<Child>,
}

fn frame_name(number: usize) -> String {
    format!("frame-{number:06}.png")
}

impl Video {
    /// A path that is a folder, ends in a slash or has no extension gets PNG files.
    pub fn is_folder(path: &Path) -> bool {
        path.is_dir() || path.extension().is_none() || path.to_string_lossy().ends_with(std::path::is_separator)
    }

    /// What an earlier run has left in a folder, if this is one.
    pub fn frames_in(path: &Path) -> Vec<PathBuf> {
        let is_frame = |name: &str| {
            let number = name.strip_prefix("frame-").and_then(|rest| rest.strip_suffix(".png")?.parse().ok());
            number.is_some_and(|number| frame_name(number) == name)
        };
        let entries = path.read_dir().into_iter().flatten().flatten();
        entries.filter(|entry| entry.file_name().to_str().is_some_and(is_frame)).map(|entry| entry.path()).collect()
    }

    /// They go only once there is a new frame, so that a run that cannot start loses nothing.
    fn remove_old_frames(&self) -> Result<()> {
        let old = Self::frames_in(&self.path);
        if !old.is_empty() {
            say(format!("{}: replacing the {} frames of an earlier run", self.path.display(), old.len()));
        }
        old.iter().try_for_each(|frame| std::fs::remove_file(frame).in_file(frame))
    }

    pub fn create(path: &Path, size: [u32; 2], fps: f64) -> Result<Self> {
        let mut video = Self { path: path.to_owned(), size, frames: 0, ffmpeg: None };
        if Self::is_folder(path) {
            return std::fs::create_dir_all(path).in_file(path).map(|()| video);
        }
        let mut command = Command::new("ffmpeg");
        command.args(["-v", "error", "-y", "-f", "rawvideo", "-pix_fmt", "rgb24"]);
        command.args(["-s", &format!("{}x{}", size[0], size[1]), "-r", &fps.to_string(), "-i", "-"]);
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("gif")) {
            // What every player can show, which needs even sides.
            command.args([
                "-vf",
                "pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709",
                "-pix_fmt",
                "yuv420p",
                "-colorspace",
                "bt709",
            ]);
        }
        // Whole, a path cannot be taken for an option or a protocol.
        command.arg(std::path::absolute(path).in_file(path)?).stdin(Stdio::piped());
        system::shield_from_ctrl_c(&mut command);
        video.ffmpeg = match command.spawn() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                bail!(NotFound => "{}: a video needs ffmpeg, which is not installed. Install it, or give --video a folder for PNG files",
                    path.display()
                )
            }
            other => Some(other.about("ffmpeg")?),
        };
        Ok(video)
    }

    pub fn add(&mut self, picture: &Picture) -> Result<()> {
        ensure!(picture.size == self.size, Window => "{}: the window changed size; record with --headless", self.path.display());
        if self.frames == 0 {
            self.remove_old_frames()?;
        }
        self.frames += 1;
        match self.ffmpeg.as_mut().and_then(|ffmpeg| ffmpeg.stdin.as_mut()) {
            Some(pipe) => pipe.write_all(picture.pixels.as_flattened()).about("ffmpeg stopped").in_file(&self.path),
            None => picture.save(self.path.join(frame_name(self.frames - 1))),
        }
    }

    pub fn finish(self) -> Result<()> {
        let status = self.ffmpeg.map(|mut ffmpeg| ffmpeg.wait()).transpose().about("ffmpeg")?;
        ensure!(status.is_none_or(|status| status.success()), Io => "{}: ffmpeg could not write it", self.path.display());
        Ok(())
    }
}
