//! A terrain as a mesh for other programs, within a stated error of every sample and with no crack.
#![forbid(unsafe_code)]

mod blocks;
mod gltf;
mod job;
mod stl;
pub mod tiles;

use std::path::Path;

use self::job::Job;
pub use self::job::{ExportOptions, Exported};
use crate::{
    dataset::ground::Ground,
    error::{Result, bail, ensure},
    util::{
        files::extension,
        output::{self, Output},
        progress::Progress,
    },
};

/// With more samples than this, the size is estimated first.
const LARGE_JOB: u64 = 1 << 22;

/// What an export writes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MeshFormat {
    Gltf,
    Stl,
    QuantizedMesh,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match &*extension(path) {
            _ if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) => Self::QuantizedMesh,
            "glb" => Self::Gltf,
            "stl" => Self::Stl,
            "" => Self::QuantizedMesh,
            other => {
                bail!(InvalidArgument => "{}: an export cannot be a .{other}. Name it .glb or .stl, or end a folder's name with a slash", path.display())
            }
        })
    }

    /// The file that it replaces. A folder has its own rule.
    pub fn output(self, path: &Path, force: bool) -> Option<Output<'_>> {
        match self {
            Self::Gltf => Some(gltf::GLTF.at(path).forced(force)),
            Self::Stl => Some(stl::STL.at(path).forced(force)),
            Self::QuantizedMesh => None,
        }
    }

    /// About what each triangle of the finest mesh adds. Tiles have coarser levels too.
    fn bytes_a_triangle(self) -> f64 {
        match self {
            Self::Gltf => 28.0,
            Self::Stl => 50.0,
            Self::QuantizedMesh => 18.0,
        }
    }
}

pub fn export(
    ground: &Ground,
    path: &Path,
    max_error_m: f64,
    options: &ExportOptions,
    progress: &Progress,
) -> Result<Exported> {
    let format = MeshFormat::of(path)?;
    ensure!(options.print_size.is_none() || format == MeshFormat::Stl, InvalidArgument => "`print_size` is for an .stl");
    let output = format.output(path, options.force);
    output::check_all(output.as_slice(), &ground.dataset().files())?;
    let job = Job::new(ground, max_error_m, options, progress)?;
    let tiles = output.is_none().then(|| tiles::TileExport::new(&job, path)).transpose()?;
    if job.region.samples() > LARGE_JOB {
        let triangles = blocks::estimate_triangles(&job)?;
        let bytes = triangles * format.bytes_a_triangle();
        let files = tiles.as_ref().map_or(String::new(), |tiles| format!(", in {} files", tiles.count()));
        progress.note(format!(
            "it will have about {:.2} million triangles, and take about {:.1} MB{files}",
            triangles / 1e6,
            bytes / 1e6
        ));
        ensure!(format != MeshFormat::Gltf || bytes < 1.3 * f64::from(u32::MAX), Unsupported => "{}", gltf::TOO_LARGE);
    }
    match (output, tiles) {
        (Some(output), _) if format == MeshFormat::Gltf => gltf::write(&job, output),
        (Some(output), _) => stl::write(&job, output),
        (None, tiles) => tiles.expect("a folder gets tiles").write(),
    }
}
