//! Rasters in their places on a terrain's grid, read at any level from their overviews.

use std::{
    hash::{Hash, Hasher},
    sync::{Arc, Mutex},
};

use glam::{DVec2, IVec2};
use xxhash_rust::xxh3::Xxh3;

use super::levels::{RasterLevels, needs_whole_read};
use crate::{
    build::read::{
        height_source::HeightSource,
        link::{Link, Projector, fineness},
        target::Target,
    },
    dataset::{
        Traffic,
        streamed::{
            pyramid::{Pyramid, PyramidWindow, middle_of},
            resample::{self, REACH},
        },
    },
    error::Result,
    geo::{gdal::network, geotransform::places, window::Window},
    tiles::server::ServedFile,
    util::{
        parallel::{self, lock},
        shared_cache::SharedCache,
    },
};

const CACHE_BYTES: usize = 64 << 20;
/// The most pixels of a raster that are held for one read.
const WINDOW_PIXELS: i64 = 1 << 20;
/// Rasters too small for overviews are read whole for a far view, so together they may have no more samples than this.
const MOST_WITHOUT_OVERVIEWS: u64 = 1 << 22;
/// Of more files than this, and of a virtual raster, each is looked at for a collar only once it shows zeros.
const MOST_SEARCHED: usize = 16;
/// The threads that may read one raster at once, from a disk and from a server.
const THREADS: [usize; 2] = [4, 12];

/// A raster in one of its [turns](Link::turns).
struct PlacedRaster {
    number: usize,
    turn: i8,
    /// The first and the last cell of the grid that it bears on.
    footprint: (IVec2, IVec2),
    /// Its cells along one of the grid's.
    density: f64,
    is_aligned: bool,
}

/// A block, by the raster's number, the level and its place there.
type BlockKey = (usize, usize, IVec2);

/// Rasters, as a pyramid.
pub struct RasterPyramid {
    rasters: Vec<RasterLevels>,
    /// The one that prevails comes first.
    placed: Vec<PlacedRaster>,
    target: Target,
    wraps: bool,
    is_remote: bool,
    blocks: SharedCache<BlockKey, Arc<Window<f32>>>,
    /// Of blocks as they were decoded, since GDAL does not say what it reads itself.
    decoded: Mutex<Traffic>,
    served: Vec<Arc<ServedFile>>,
}

/// As in a build, finer sources prevail over coarser ones, and among equals the later.
fn place(rasters: &[RasterLevels], target: &Target) -> Result<Vec<PlacedRaster>> {
    let (mut projector, mut placed) = (Projector::default(), Vec::new());
    for (number, raster) in rasters.iter().map(|it| &it.source.raster).enumerate() {
        for link in Link::all_turns(raster, target, &mut projector) {
            let Some(footprint) = link.footprint(IVec2::ZERO, raster.size, target.size, &mut projector)? else {
                continue;
            };
            let density = link.typical_density(footprint.0, footprint.1, &mut projector)?.determinant().abs().sqrt();
            let is_aligned = link.aligned_at(&mut projector)?.is_some();
            placed.push(PlacedRaster { number, turn: link.turn, footprint, density, is_aligned });
        }
    }
    placed.sort_by_key(|it| std::cmp::Reverse((fineness(it.density.powi(2)), it.number)));
    Ok(placed)
}

impl RasterPyramid {
    pub fn new(sources: Vec<HeightSource>, target: Target, wraps: bool, served: Vec<Arc<ServedFile>>) -> Result<Self> {
        let mut files = sources.iter().flat_map(|source| &source.raster.files);
        let is_remote = files.any(|file| network::is_remote(&file.to_string_lossy()));
        let with_levels = |mut source: HeightSource| {
            // Each handle of a virtual raster opens files of its own.
            let is_slow = is_remote && !source.raster.is_virtual;
            let most = if is_remote { usize::MAX } else { parallel::cores() };
            source.raster.allow_threads(THREADS[usize::from(is_slow)].min(most));
            RasterLevels::new(source)
        };
        let rasters: Vec<RasterLevels> = sources.into_iter().map(with_levels).collect::<Result<_>>()?;
        if rasters.len() <= MOST_SEARCHED {
            let mut plain = rasters.iter().filter(|it| !it.source.raster.is_virtual);
            plain.try_for_each(|it| it.check_has_no_collar(IVec2::ZERO, it.source.raster.size))?;
        }
        let mut small = rasters.iter().filter(|it| !it.has_overviews()).map(|it| &it.source.raster);
        let samples: u64 = small.clone().map(|raster| raster.size.as_u64vec2().element_product()).sum();
        if let Some(first) = small.next().filter(|_| samples > MOST_WITHOUT_OVERVIEWS) {
            return Err(needs_whole_read(&first.name, "it is one of many files without overviews"));
        }
        let (placed, blocks) = (place(&rasters, &target)?, SharedCache::new(CACHE_BYTES));
        Ok(Self { rasters, placed, target, wraps, is_remote, blocks, decoded: Mutex::default(), served })
    }

    pub fn identity(&self) -> u64 {
        let mut hash = Xxh3::new();
        self.rasters.iter().for_each(|raster| raster.stamps.hash(&mut hash));
        self.served.iter().for_each(|served| served.file.identity.hash(&mut hash));
        hash.finish()
    }

    fn read_block(&self, (number, index, at): BlockKey) -> Result<(Arc<Window<f32>>, usize)> {
        let (raster, level) = (&self.rasters[number], &self.rasters[number].levels[index]);
        let (low, size) = (at * level.block, level.block.min(level.size - at * level.block));
        let block = match level.sampling {
            Some(sampling) => raster.read(level, sampling, low, size).inspect(|block| {
                let mut decoded = lock(&self.decoded);
                *decoded =
                    Traffic { reads: decoded.reads + 1, bytes: decoded.bytes + size_of_val(&block.values[..]) as u64 };
            })?,
            None => resample::compact(resample::halved(&self.pixels(number, index - 1, 2 * low, 2 * size)?)),
        };
        let bytes = size_of_val(&block.values[..]);
        Ok((Arc::new(block), bytes))
    }

    /// NaN beyond the raster.
    fn pixels(&self, number: usize, index: usize, low: IVec2, size: IVec2) -> Result<Window<f64>> {
        let (level, mut window) = (&self.rasters[number].levels[index], resample::empty(low, size));
        let [first, last] = [low, low + size - 1].map(|at| at.clamp(IVec2::ZERO, level.size - 1) / level.block);
        let keys: Vec<BlockKey> = places(first, last - first + 1).map(|at| (number, index, at)).collect();
        for block in self.blocks.get_all(&keys, self.is_remote, |key| self.read_block(key))? {
            resample::paste(&block, IVec2::ZERO, &mut window);
        }
        Ok(window)
    }

    /// Sets texels, each given by its index and its place among a level's pixels.
    fn paint(&self, number: usize, index: usize, texels: &[(usize, DVec2)], metres: &mut [f64]) -> Result<()> {
        let corners = [DVec2::min, DVec2::max].map(|pick| texels.iter().map(|texel| texel.1).reduce(pick));
        let [Some(least), Some(most)] = corners else { return Ok(()) };
        let low = least.floor().as_ivec2() - REACH;
        let size = most.ceil().as_ivec2() + REACH + 1 - low;
        if size.as_i64vec2().element_product() > WINDOW_PIXELS {
            return texels
                .chunks(texels.len().div_ceil(2))
                .try_for_each(|half| self.paint(number, index, half, metres));
        }
        let pixels = self.pixels(number, index, low, size)?;
        texels.iter().for_each(|&(texel, at)| metres[texel] = resample::interpolate(&pixels, at));
        Ok(())
    }
}

impl Pyramid for RasterPyramid {
    fn read(&self, level: u32, low: IVec2, size: IVec2) -> Result<PyramidWindow> {
        // Beyond the grid its rim goes on, and so does a planet's last row as far as the pole.
        let (least, most) = (DVec2::ZERO, (self.target.size - 1).as_dvec2());
        let on_grid = |texel: IVec2| match middle_of(texel, level) {
            at if self.wraps => at.clamp(least, most).with_x(at.x.rem_euclid(most.x)),
            at => at.clamp(least, most),
        };
        let slack = DVec2::new(0.501, if self.wraps { 1.001 } else { 0.501 });
        let on_grid: Vec<DVec2> = places(low, size).map(on_grid).collect();
        let [first, last] =
            [DVec2::min, DVec2::max].map(|pick| on_grid.iter().copied().reduce(pick).unwrap_or_default());
        let reach = f64::from(1 << level);
        let touches = |it: &&PlacedRaster| {
            (it.footprint.0.as_dvec2().cmple(last + reach) & it.footprint.1.as_dvec2().cmpge(first - reach)).all()
        };
        let (mut metres, mut has_finer, mut projector) = (resample::empty(low, size), false, Projector::default());
        for placed in self.placed.iter().filter(touches) {
            let raster = &self.rasters[placed.number];
            let (index, cells) = (raster.level_for(placed.density * reach), (raster.source.raster.size - 1).as_dvec2());
            let (pixels, link) =
                (raster.levels[index], Link::new(&raster.source.raster, &self.target).turned(placed.turn));
            let to_source = link.to_source(&mut projector)?;
            let pixel = |texel: usize| {
                let at = to_source(on_grid[texel]);
                let at = if placed.is_aligned { (2.0 * at).round() / 2.0 } else { at };
                let is_inside = (at.cmpge(-slack) & at.cmple(cells + slack)).all();
                is_inside.then(|| {
                    (texel, ((at + 0.5) / pixels.cells - 0.5).clamp(DVec2::ZERO, (pixels.size - 1).as_dvec2()))
                })
            };
            let texels: Vec<_> =
                (0..on_grid.len()).filter(|&it| metres.values[it].is_nan()).filter_map(pixel).collect();
            self.paint(placed.number, index, &texels, &mut metres.values)?;
            has_finer |= index > 0;
        }
        Ok(PyramidWindow { metres, has_finer })
    }

    fn is_exact(&self) -> bool {
        self.placed.iter().all(|placed| placed.is_aligned)
    }

    fn is_remote(&self) -> bool {
        self.is_remote
    }

    fn coarsest_pieces(&self) -> u64 {
        self.rasters.iter().map(RasterLevels::pieces).sum()
    }

    fn traffic(&self) -> Traffic {
        let fetched = self.served.iter().map(|served| served.web.traffic());
        let total = fetched.reduce(|a, b| Traffic { reads: a.reads + b.reads, bytes: a.bytes + b.bytes });
        total.unwrap_or_else(|| *lock(&self.decoded))
    }
}
