//! What every format of export starts from.

use glam::{DMat2, DVec2};

use crate::{
    dataset::{Dataset, ground::Ground, region::Region},
    error::{Result, bail, ensure},
    geo::{extent::corners, window::Window},
    terrain::{placement::Placement, sample::Sample},
    util::{
        options::{Options, flag, options},
        output::picture::Picture,
        parallel::cores,
        progress::Progress,
        values::length_text,
    },
};

/// The data set's caches and the program itself, and the most that meshing one block or tile takes.
const FIXED_BYTES: u64 = 96 << 20;
const THREAD_BYTES: u64 = 96 << 20;
const MOST_SAMPLES: u64 = 1 << 40;

options! {
    /// What to export, and how. Start from [`ExportOptions::default`].
    #[derive(Clone, Debug)]
    pub struct ExportOptions {
        /// West, south, east and north, in the terrain's CRS. Without them, all of it.
        pub bounds: Option<[f64; 4]> = None,
        /// Multiplies the heights of a glTF or an STL. The error counts before that.
        pub exaggeration: f64 = 1.0,
        /// Scale an STL for printing: in millimetres, with its longer side this long, and its floor at 0
        pub print_size: Option<f64> = None => flag("MM").within(1e-3..=1e6),
        /// A glTF's picture of the same bounds, as [`Renderer::render_texture`](crate::Renderer::render_texture) takes it.
        pub texture: Option<Picture> = None,
        /// The bytes of memory to mesh within, from 192M
        pub memory: u64 = 1 << 30 => flag("BYTES"),
        /// Lets the output replace a file of another kind.
        pub force: bool = false,
    }
}

/// What an export has written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Exported {
    /// In all, with a solid's walls and every level of tiles.
    pub triangles: u64,
    /// On the disk.
    pub bytes: u64,
}

/// One export.
pub struct Job<'a> {
    pub ground: &'a Ground,
    pub options: &'a ExportOptions,
    pub progress: &'a Progress,
    /// The finest [tier](crate::terrain::tiers) with data in the region, and the region's samples on that.
    pub tier: u32,
    pub region: Region,
    /// The same region on the raster's own grid.
    pub cells: Region,
    /// What is left of the user's error once the rounding of the data set's heights is taken from it.
    pub max_error_m: f64,
    pub threads: usize,
}

impl<'a> Job<'a> {
    pub fn new(
        ground: &'a Ground,
        max_error_m: f64,
        options: &'a ExportOptions,
        progress: &'a Progress,
    ) -> Result<Self> {
        options.check_ranges()?;
        ensure!((0.0..=1e6).contains(&max_error_m), InvalidArgument => "the error is from 0 to 1000000 m, not {max_error_m}");
        ensure!((0.01..=1000.0).contains(&options.exaggeration), InvalidArgument => "`exaggeration` is from 0.01 to 1000");
        let least_bytes = FIXED_BYTES + THREAD_BYTES;
        ensure!(options.memory >= least_bytes, InvalidArgument => "`memory` must be at least {}M", least_bytes >> 20);
        let (dataset, placement) = (ground.dataset(), ground.dataset().placement());
        let cells = dataset.source_region().within(placement, options.bounds)?;
        ensure!(cells.size.min_element() > 1, InvalidArgument => "a mesh needs at least two samples each way. Give wider `bounds`");
        let tiers = dataset.description().tiers();
        let tier = tiers.over((cells.low << tiers.finest, cells.high() << tiers.finest));
        let region = Region::between(cells.low << tier, cells.high() << tier);
        ensure!(region.samples() <= MOST_SAMPLES, InvalidArgument => "{} × {} samples are too many to mesh. Give `bounds`", region.size.x, region.size.y);
        if let Some(error_m) = dataset.description().fidelity.map(|it| it.resampling_error).filter(|&it| it > 0.0) {
            progress.warn(format!(
                "the error counts from the terrain's samples, which resampling has left up to {} m from its source's",
                length_text(error_m)
            ));
        }
        let threads = (((options.memory - FIXED_BYTES) / THREAD_BYTES) as usize).min(cores());
        let max_error_m = (max_error_m - placement.grid.quantum_m / 2.0).max(0.0);
        let job = Self { ground, options, progress, tier, region, cells, max_error_m, threads };
        for block in region.blocks(512) {
            if job.read(block)?.values.iter().any(|sample| !sample.is_hole()) {
                return Ok(job);
            }
        }
        bail!(InvalidArgument => "there is no terrain within `bounds`")
    }

    pub fn dataset(&self) -> &Dataset {
        self.ground.dataset()
    }

    pub fn placement(&self) -> &Placement {
        self.dataset().placement()
    }

    pub fn read(&self, block: Region) -> Result<Window<Sample>> {
        self.progress.check().and_then(|()| self.dataset().samples(self.tier, block))
    }

    /// From a place among the region's samples.
    pub fn map(&self, at: DVec2) -> DVec2 {
        self.placement().map(at / f64::from(1 << self.tier))
    }

    /// From a step among the region's samples to metres east and north. Degrees have the lengths of the region's middle throughout.
    pub fn metres_from_step(&self) -> DMat2 {
        self.placement().metres_from_grid(self.map(self.region.middle())) / f64::from(1 << self.tier)
    }

    /// In metres from the region's middle.
    pub fn corners_m(&self) -> [DVec2; 4] {
        corners([self.region.low, self.region.high()].map(|at| at.as_dvec2() - self.region.middle()))
            .map(|step| self.metres_from_step() * step)
    }

    pub fn warn_of_voids(&self, count: usize) {
        if count > 0 {
            self.progress.warn(format!("{count} samples are voids that were filled, so the mesh is an estimate there"));
        }
    }
}
