//! Quantized-mesh tiles for CesiumJS, in its geographic scheme. Each level keeps to the error that Cesium assumes of it.

mod encode;
pub mod folder;
mod globe;
mod mesher;
mod scattered;
mod scheme;

use std::path::Path;

use glam::DVec2;
use serde_json::json;

use self::{folder::TileFolder, globe::Globe, mesher::TileMesher, scheme::TileRange};
use super::job::{Exported, Job};
use crate::{
    error::{Result, ensure},
    util::{markup, parallel::map_in_order, values::length_text},
};

/// A level whose tiles are no more than so many samples wide is the last, since finer ones would be nearly empty.
const LEAST_TILE_SAMPLES: f64 = 128.0;
const FINEST_LEVEL: u32 = 28;

/// The tiles that an export will have.
pub struct TileExport<'a> {
    job: &'a Job<'a>,
    folder: TileFolder,
    /// From level 0.
    levels: Vec<TileRange>,
    degrees: [DVec2; 2],
}

/// What has come of one tile.
struct WrittenTile {
    level: u32,
    exported: Exported,
    filled_samples: usize,
    /// How far its worst sample is beyond the error that it should keep.
    excess_m: f64,
}

impl<'a> TileExport<'a> {
    pub fn new(job: &'a Job<'a>, path: &Path) -> Result<Self> {
        ensure!(job.dataset().description().is_on_earth(), InvalidArgument => "{}: tiles for Cesium need a terrain with a CRS on the Earth", job.dataset().name());
        ensure!(job.options.exaggeration == 1.0, InvalidArgument => "tiles have true heights, and Cesium has its own `exaggeration`");
        let (degrees, sample_m) = (Globe::new(job)?.extent(), job.metres_from_step().determinant().abs().sqrt());
        ensure!(degrees[0].cmplt(degrees[1]).all(), InvalidArgument => "{}: its CRS does not place it on the Earth", job.dataset().name());
        let is_last = |level: &u32| {
            scheme::error_m(level + 1) < job.max_error_m || scheme::side_m(*level) <= LEAST_TILE_SAMPLES * sample_m
        };
        let last_level = (0..FINEST_LEVEL).find(is_last).unwrap_or(FINEST_LEVEL);
        let finest = TileRange::over(last_level, degrees);
        let levels = (0..=last_level).map(|level| finest.ancestors(level)).collect();
        Ok(Self { job, folder: TileFolder::create(path, job.options.force)?, levels, degrees })
    }

    pub fn count(&self) -> u64 {
        self.levels.iter().map(TileRange::count).sum()
    }

    fn layer_json(&self) -> serde_json::Value {
        let ([low, high], dataset) = (self.degrees, self.job.dataset());
        let is_split = low.x < -180.0 || high.x > 180.0;
        json!({
            "tilejson": "2.1.0",
            "generator": folder::GENERATOR,
            "format": "quantized-mesh-1.0",
            "version": "1.0.0",
            // Cesium puts this into its page as HTML.
            "attribution": markup::escape(dataset.streamed.as_ref().and_then(|it| it.attribution.as_deref()).unwrap_or_default()),
            "scheme": "tms",
            "projection": "EPSG:4326",
            "tiles": ["{z}/{x}/{y}.terrain"],
            "extensions": ["octvertexnormals"],
            "minzoom": 0,
            "maxzoom": self.levels.len() - 1,
            "bounds": if is_split { [-180.0, low.y, 180.0, high.y] } else { [low.x, low.y, high.x, high.y] },
            "available": self.levels.iter().map(TileRange::rectangles).collect::<Vec<_>>(),
        })
    }

    pub fn write(self) -> Result<Exported> {
        let (job, last_level) = (self.job, self.levels.len() as u32 - 1);
        let (mut exported, mut filled, mut excess_m) = (Exported::default(), 0, 0.0f64);
        // Every level reads every sample.
        let steps_of = |level: u32| (1usize << 40) / self.levels[level as usize].count() as usize;
        job.progress.start_stage("Meshing the tiles", self.levels.len() << 40);
        let mesh = |globe: &mut Result<Globe>, tile: scheme::TileAddress| {
            let error_m =
                scheme::error_m(tile.level).min(if tile.level == last_level { job.max_error_m } else { f64::MAX });
            let globe = globe.as_ref().map_err(Clone::clone)?;
            let mesh = TileMesher::new(job, globe, tile, self.degrees, error_m).mesh()?;
            let bytes = encode::encode(job, globe, tile, &mesh)?;
            let exported = Exported { triangles: mesh.triangles.len() as u64, bytes: bytes.len() as u64 };
            let (filled_samples, excess_m) =
                (if tile.level == last_level { mesh.filled_samples } else { 0 }, mesh.error_m - error_m);
            self.folder.put(tile, &bytes).map(|()| WrittenTile {
                level: tile.level,
                exported,
                filled_samples,
                excess_m,
            })
        };
        map_in_order(
            job.threads,
            self.levels.iter().flat_map(TileRange::tiles),
            || Globe::new(job),
            mesh,
            |tile| {
                exported = Exported {
                    triangles: exported.triangles + tile.exported.triangles,
                    bytes: exported.bytes + tile.exported.bytes,
                };
                (filled, excess_m) = (filled + tile.filled_samples, excess_m.max(tile.excess_m));
                job.progress.advance(steps_of(tile.level))
            },
        )?;
        if excess_m > 0.0 {
            job.progress.warn(format!(
                "the format's 16-bit coordinates leave a sample {} m beyond its level's error",
                length_text(excess_m)
            ));
        }
        job.warn_of_voids(filled);
        let layer_json = self.layer_json().to_string();
        self.folder.finish(&layer_json).map(|()| exported)
    }
}
