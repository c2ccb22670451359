//! Frames into ffmpeg, or into numbered PNG files.
//!
//! Either takes the place of an earlier run's only when it is [finished](Video::finish). Dropped, it leaves nothing.

mod encoders;
pub mod encoding;
mod frame_folder;

use std::{
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use file_format::{FileFormat, Kind};

use self::{encoders::Encoders, encoding::Codec, frame_folder::FrameFolder};
use crate::{
    FramePixels,
    error::{Context, Result, bail, ensure},
    system,
    util::{
        files::{extension, first_text_of, folder_of},
        output::{OutputKind, picture::PICTURE},
        scratch_folder::ScratchFolder,
    },
};

pub const VIDEO: OutputKind = OutputKind {
    name: "a video",
    recognises: |path| {
        use FileFormat::{AnimatedPortableNetworkGraphics, GraphicsInterchangeFormat, Webp};
        FileFormat::from_file(path).is_ok_and(|format| {
            format.kind() == Kind::Video
                || matches!(format, GraphicsInterchangeFormat | AnimatedPortableNetworkGraphics)
                || format == Webp && first_text_of(path).contains("ANIM")
        })
    },
};

/// For these ffmpeg writes one picture, or a file for each frame or stretch.
const NOT_ONE_FILE: [&str; 9] = ["png", "jpg", "jpeg", "tif", "tiff", "bmp", "ppm", "m3u8", "mpd"];

/// A video that is being written.
pub struct Video {
    path: PathBuf,
    size: [u32; 2],
    sink: Sink,
}

/// Where a video's frames go.
enum Sink {
    Ffmpeg(Ffmpeg),
    Folder(FrameFolder),
}

/// A running ffmpeg, which is killed when this is dropped.
struct Ffmpeg {
    process: Child,
    /// One thread, which feeds it.
    encoders: Encoders,
    /// Holds the video until it is whole. There is none for a stream.
    scratch: Option<ScratchFolder>,
    force: bool,
}

impl Video {
    /// A path that is a folder, ends in a slash or has no extension gets PNG files.
    pub fn is_folder(path: &Path) -> bool {
        path.is_dir() || path.extension().is_none() || path.to_string_lossy().ends_with(std::path::is_separator)
    }

    /// The files that a video at this path would replace, and their kind.
    pub fn replaces(path: &Path) -> (Vec<PathBuf>, OutputKind) {
        if Self::is_folder(path) { (FrameFolder::frames_in(path), PICTURE) } else { (vec![path.to_owned()], VIDEO) }
    }

    pub fn create(path: &Path, size: [u32; 2], fps: f64, codec: Codec, force: bool) -> Result<Self> {
        let sink = if Self::is_folder(path) {
            ensure!(codec == Codec::Auto, InvalidArgument => "{}: a folder gets PNG files, and takes no codec", path.display());
            Sink::Folder(FrameFolder::create(path, force)?)
        } else {
            Sink::Ffmpeg(Ffmpeg::start(path, size, fps, codec, force)?)
        };
        Ok(Self { path: path.to_owned(), size, sink })
    }

    pub fn add(&mut self, pixels: FramePixels) -> Result<()> {
        ensure!(pixels.size() == self.size, Window => "{}: the window changed size; record with --headless", self.path.display());
        match &mut self.sink {
            Sink::Ffmpeg(ffmpeg) => ffmpeg.encoders.add(pixels),
            Sink::Folder(folder) => folder.encoders.add(pixels),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self.sink {
            Sink::Ffmpeg(ffmpeg) => ffmpeg.finish(&self.path),
            Sink::Folder(folder) => folder.finish(),
        }
    }
}

/// Its extension tells ffmpeg the container. The user's own name could be taken for a pattern.
fn unfinished_file(scratch: &ScratchFolder, output: &Path) -> PathBuf {
    scratch.path().join("video").with_extension(extension(output))
}

impl Ffmpeg {
    fn start(path: &Path, [width, height]: [u32; 2], fps: f64, codec: Codec, force: bool) -> Result<Self> {
        let (name, container) = (path.display(), extension(path));
        ensure!(!NOT_ONE_FILE.contains(&&*container), InvalidArgument => "{name}: a video is one file, such as .mp4, or a folder for PNG files");
        let in_folder = || ScratchFolder::create_in(folder_of(&VIDEO.at(path).target()));
        let scratch = (!system::is_stream(path)).then(in_folder).transpose()?;

        let mut command = Command::new("ffmpeg");
        // Without -xerror it exits 0 when it cannot write the end of the file.
        command.args(["-v", "error", "-xerror", "-y", "-f", "rawvideo", "-pix_fmt", "bgr0"]);
        command.args(["-s", &format!("{width}x{height}"), "-r", &encoding::rate_argument(fps), "-i", "-"]);
        command.args(encoding::output_arguments(&container, codec).in_file(path)?.split(' '));
        let file = scratch.as_ref().map_or(path.to_owned(), |scratch| unfinished_file(scratch, path));
        // Whole, a path cannot be taken for an option or a protocol.
        command.arg(std::path::absolute(file).in_file(path)?).stdin(Stdio::piped());
        system::shield_from_ctrl_c(&mut command);
        match command.spawn() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                bail!(NotFound => "{name}: a video needs ffmpeg, which is not installed. Install it, or give --video a folder for PNG files")
            }
            process => {
                let (mut process, path) = (process.about("ffmpeg")?, path.to_owned());
                let mut pipe = process.stdin.take().expect("it was started with a pipe");
                let feed = move |_, pixels: &FramePixels| {
                    pipe.write_all(pixels.bgrx().as_flattened()).about("ffmpeg stopped").in_file(&path)
                };
                Ok(Self { process, encoders: Encoders::start([feed])?, scratch, force })
            }
        }
    }

    fn finish(mut self, path: &Path) -> Result<()> {
        self.encoders.finish()?;
        ensure!(self.process.wait().about("ffmpeg")?.success(), Io => "{}: ffmpeg could not write it", path.display());
        let Some(scratch) = &self.scratch else { return Ok(()) };
        ensure!(scratch.file_count() == 1, Unsupported => "{}: ffmpeg does not write this format as one file", path.display());
        VIDEO.at(path).forced(self.force).replace_with(&unfinished_file(scratch, path))
    }
}

impl Drop for Ffmpeg {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
