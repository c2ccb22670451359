//! One raster file, opened through GDAL.

use std::{
    path::{Path, PathBuf},
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

use gdal::{Dataset, raster::RasterBand};
use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::{
    area::Area,
    coverage::Coverage,
    crs,
    guarded::OpenAs,
    misreads, mount, network,
    references::References,
    setup::{self, OWN_VIRTUAL_RASTER, cause},
    subdatasets::{self, Content},
    warped,
};
use crate::{
    error::{Context, Result, ensure},
    geo::geotransform::{MAX_SIDE, map_from_grid},
    util::{files::extension, parallel::lock},
};

/// Three times the whole Earth at three arc-seconds.
pub const MAX_SAMPLES: u64 = 1 << 38;
/// A mosaic may have more files than a process may hold open.
const MAX_OPEN: usize = 200;

static OPEN: AtomicUsize = AtomicUsize::new(0);

/// Of any type, even one that is newer than the bindings.
#[allow(unsafe_code)]
fn sample_bytes(band: &RasterBand) -> u64 {
    // SAFETY: the band belongs to an open dataset.
    unsafe { gdal_sys::GDALGetDataTypeSizeBytes(gdal_sys::GDALGetRasterDataType(band.c_rasterband())) as u64 }
}

/// A mended copy that GDAL reads in place of a file that it would misread.
pub struct Substitute {
    pub address: String,
    /// The number in it that stands for the original's words for a missing value.
    pub nodata: Option<f64>,
}

impl Substitute {
    pub fn new(path: PathBuf, nodata: Option<f64>) -> Self {
        Self { address: path.to_string_lossy().into(), nodata }
    }
}

/// An open raster file, and what it says of its size and its place.
#[derive(Serialize, Deserialize)]
pub struct Raster {
    /// What the user called it.
    pub name: String,
    /// What GDAL opens: a path, a part of an archive, a variable of a file or a virtual raster.
    pub address: String,
    pub size: IVec2,
    pub geotransform: Option<[f64; 6]>,
    /// WKT.
    pub crs: Option<String>,
    /// By GDAL's names: it, its sidecars and all that it refers to, and any archive that it was copied from.
    #[serde(skip)]
    pub files: Vec<PathBuf>,
    /// It is on a server, or is trusted to name one. A plan does not store this, since each task has its own flag.
    #[serde(skip)]
    may_request: AtomicBool,
    pub is_virtual: bool,
    pub has_bytes: bool,
    /// The user gave this very file, not a folder or an archive with it.
    pub is_named: bool,
    /// The same for all the tiles of one z/x/y folder.
    pub tile_set: Option<usize>,
    /// It is a copy of a tile set's colours, as numbers.
    #[serde(skip)]
    pub is_from_tiles: bool,
    sources: Coverage,
    #[serde(skip)]
    copy: Option<Substitute>,
    /// Where in the file it starts, if it is [a part](Self::crop) of one.
    #[serde(skip)]
    first: IVec2,
    /// The cells that cropping has left out.
    #[serde(skip)]
    cells_cut: f64,
    /// One for each thread that may read it at once.
    #[serde(skip, default = "one_handle")]
    handles: Vec<Mutex<Option<Dataset>>>,
}

fn one_handle() -> Vec<Mutex<Option<Dataset>>> {
    vec![Mutex::new(None)]
}

fn geotransform_of(dataset: &Dataset) -> Option<[f64; 6]> {
    dataset.geo_transform().ok().filter(|transform| *transform != [0.0, 1.0, 0.0, 0.0, 0.0, 1.0])
}

fn check_size(width: u64, height: u64, most_samples: u64) -> Result<()> {
    ensure!(
        width.max(height) <= MAX_SIDE.into() && width * height <= most_samples,
        "it claims {width} × {height} samples; the limits are {MAX_SIDE} a side and {MAX_SAMPLES} in all"
    );
    Ok(())
}

impl Raster {
    /// `cache_bytes` is what GDAL may hold, which must fit one of the file's blocks.
    pub fn open(name: &Path, address: String, content: Content, cache_bytes: u64, may_request: bool) -> Result<Self> {
        mount::watched(|| {
            network::offline_unless(may_request, || Self::inspect(name, address, content, cache_bytes, may_request))
        })
    }

    fn inspect(
        name: &Path,
        mut address: String,
        content: Content,
        cache_bytes: u64,
        may_request: bool,
    ) -> Result<Self> {
        let mut references = References::new(OpenAs::Raster, may_request);
        let mut open = |address: &str| {
            let open = || setup::open_placed(address);
            if address.starts_with(OWN_VIRTUAL_RASTER) { open() } else { references.open(address, open) }
        };
        let mut dataset = open(&address)?;
        if dataset.raster_count() == 0 {
            address = subdatasets::choose(&dataset, content, &mut open)?;
            dataset = open(&address)?;
        }
        if let Some(xml) = warped::substitute(&dataset, &address, geotransform_of(&dataset).is_some())? {
            address = xml;
            dataset = open(&address)?;
        }
        let (width, height) = dataset.raster_size();
        // A map service has far more pixels than a terrain may, and a layer reads few of them.
        if content == Content::Heights || width.max(height) > 1 << 30 {
            check_size(width as u64, height as u64, u64::MAX)?;
        }
        let band = dataset.rasterband(1).map_err(cause)?;
        misreads::check(&dataset, sample_bytes(&band))?;
        let block_bytes = band.block_size().0 as u64 * band.block_size().1 as u64 * sample_bytes(&band);
        ensure!(
            block_bytes <= cache_bytes,
            "one of its blocks takes {}M. Give a `memory` of four times that, or tile it with `gdal_translate -co TILED=YES`",
            block_bytes >> 20
        );
        let crs = dataset.spatial_ref().ok().and_then(|crs| crs::wkt(&crs).ok()).filter(|wkt| !wkt.is_empty());
        let (geotransform, crs) = match (geotransform_of(&dataset), warped::affine_of_control_points(&dataset)) {
            (None, Some((fitted, own_crs))) => (Some(fitted), own_crs.or(crs)),
            (Some([a, b, c, d, e, f]), _) if misreads::is_transposed(&dataset) => (Some([d, e, f, a, b, c]), crs),
            (stated, _) => (stated, crs),
        };
        if let Some(transform) = geotransform {
            let sound = transform.iter().all(|n| n.abs() < 1e11)
                && map_from_grid(&transform).matrix2.determinant().abs() > 1e-22;
            ensure!(sound, "its geotransform {transform:?} places no cells; repair it with `gdal_edit.py`");
        }
        Ok(Self {
            name: name.display().to_string(),
            sources: Coverage::of(&dataset, &address),
            address,
            size: IVec2::new(width as i32, height as i32),
            geotransform,
            crs,
            files: references.files.into_iter().collect(),
            may_request: may_request.into(),
            is_virtual: dataset.driver().short_name() == "VRT",
            has_bytes: sample_bytes(&band) == 1,
            is_named: true,
            tile_set: None,
            copy: None,
            first: IVec2::ZERO,
            cells_cut: 0.0,
            is_from_tiles: false,
            handles: one_handle(),
        })
        .inspect(|raster| {
            // A text format is parsed whole when opened, which is worth doing only once.
            if OPEN.load(Relaxed) < MAX_OPEN / 2 {
                OPEN.fetch_add(1, Relaxed);
                *lock(&raster.handles[0]) = Some(dataset);
            }
        })
    }

    /// For one that was opened from a mended copy of the `originals`.
    pub fn copy_of(mut self, originals: Vec<PathBuf>, copy: Substitute) -> Self {
        (self.files, self.copy) = (originals, Some(copy));
        self
    }

    /// Streaming can take more.
    pub fn check_can_be_read_whole(&self) -> Result<()> {
        check_size(self.size.x as u64, self.size.y as u64, MAX_SAMPLES)
    }

    /// Makes it stand for a part of itself. Reads of it then go through [`in_file`](Self::in_file).
    pub fn crop(&mut self, low: IVec2, size: IVec2) {
        if let Some(transform) = &mut self.geotransform {
            (transform[0], transform[3]) = map_from_grid(transform).transform_point2(low.as_dvec2() - 0.5).into();
        }
        self.cells_cut += self.size.as_dvec2().element_product() - size.as_dvec2().element_product();
        (self.first, self.size) = (self.first + low, size);
    }

    pub fn share_of_file(&self) -> f64 {
        let cells = self.size.as_dvec2().element_product();
        cells / (cells + self.cells_cut)
    }

    pub fn in_file(&self, area: Area) -> Area {
        Area { low: area.low + self.first, ..area }
    }

    /// For a format that is read at any place. Each of the threads opens it for itself.
    pub fn allow_threads(&mut self, threads: usize) {
        self.handles.resize_with(threads.max(self.handles.len()), Mutex::default);
    }

    /// For one from a plan. One that the user gave as a URL needs no permission.
    pub fn allow_requests(&self, is_allowed: bool) {
        let is_url = network::is_remote(&self.address) && !self.address.starts_with(OWN_VIRTUAL_RASTER);
        self.may_request.store(is_allowed || is_url, Relaxed);
    }

    pub fn may_request(&self) -> bool {
        self.may_request.load(Relaxed)
    }

    /// Nothing is read of it beyond these rectangles, each of which is its first cell and its size.
    pub fn keep_only(&mut self, rectangles: &[(IVec2, IVec2)]) {
        let in_file =
            |&(low, size): &(IVec2, IVec2)| ((self.first + low).as_dvec2(), (self.first + low + size).as_dvec2());
        self.sources = self.sources.within(rectangles.iter().map(in_file));
    }

    pub fn is_table(&self) -> bool {
        self.copy.is_some() && ["csv", "tsv", "txt"].contains(&&*extension(Path::new(&self.name)))
    }

    pub fn nodata_of_copy(&self) -> Option<f64> {
        self.copy.as_ref()?.nodata
    }

    /// The first cell and the size of each of a virtual raster's sources that has some of these cells.
    pub fn sources_under(&self, low: IVec2, size: IVec2) -> Vec<(IVec2, IVec2)> {
        let cell = |at: glam::DVec2| at.round().as_ivec2().clamp(IVec2::ZERO, self.size);
        let near = self.sources.near((low.as_dvec2() + 0.5, (low + size).as_dvec2() - 0.5));
        near.map(|(first, last)| (cell(first), cell(last) - cell(first)))
            .filter(|(_, size)| size.min_element() > 0)
            .collect()
    }

    /// Like a stored mask: 0 in the gaps between a virtual raster's sources, and in a collar.
    pub fn mask_of_sources(&self, area: Area) -> Option<Vec<u8>> {
        self.sources.mask(area.low, area.size, area.read_size)
    }

    /// Lends the open file. As a rule one thread reads it at a time, so that a format that only reads forwards can.
    pub fn with<T>(&self, read: impl FnOnce(&Dataset) -> Result<T>) -> Result<T> {
        let free = self.handles.iter().find_map(|handle| handle.try_lock().ok());
        let mut handle = free.unwrap_or_else(|| lock(&self.handles[fastrand::usize(..self.handles.len())]));
        let lend = || {
            if handle.is_none() {
                // A netCDF's rows come in another order once it has a place.
                *handle = Some(match self.geotransform {
                    Some(_) => setup::open_placed(&self.address)?,
                    None => setup::open(&self.address, OpenAs::Raster, None)?,
                });
                OPEN.fetch_add(1, Relaxed);
            }
            read(handle.as_ref().expect("it was opened above"))
        };
        let result = mount::watched(|| network::offline_unless(self.may_request.load(Relaxed), lend));
        // After a failure, GDAL may hold blocks or offsets that it has made up.
        if (result.is_err() || OPEN.load(Relaxed) > MAX_OPEN) && handle.take().is_some() {
            OPEN.fetch_sub(1, Relaxed);
        }
        result.about(&self.name)
    }

    /// Frees the file and its share of GDAL's cache. A later read opens it again.
    pub fn close(&self) {
        OPEN.fetch_sub(self.handles.iter().filter_map(|handle| lock(handle).take()).count(), Relaxed);
    }

    /// The size of its blocks, unless a thinned read can do without them.
    pub fn blocks_without_overviews(&self) -> Result<Option<IVec2>> {
        self.with(|dataset| {
            let band = band(dataset, 1)?;
            let (has_overviews, (width, height)) =
                (band.overview_count().is_ok_and(|count| count > 0), band.block_size());
            Ok((!has_overviews && !self.is_virtual).then(|| IVec2::new(width as i32, height as i32).max(IVec2::ONE)))
        })
    }

    /// The corner and the size of each part that can hold data, down to parts of a side. A virtual raster is often
    /// mostly gaps.
    pub fn occupied_parts(&self, least_side: i32) -> Result<Vec<(IVec2, IVec2)>> {
        let (mut pending, mut parts) = (vec![(IVec2::ZERO, self.size)], Vec::new());
        while let Some((low, size)) = pending.pop() {
            match if self.is_virtual { self.coverage(low, size)? } else { (true, true) } {
                (false, _) => {}
                (true, false) if size.max_element() > least_side => {
                    let half = if size.x > size.y { IVec2::new(size.x / 2, 0) } else { IVec2::new(0, size.y / 2) };
                    pending
                        .extend([(low + half, size - half), (low, IVec2::select(half.cmpgt(IVec2::ZERO), half, size))]);
                }
                (true, _) => parts.push((low, size)),
            }
        }
        Ok(parts)
    }

    /// All that can hold data, in pieces of about a quarter of a million samples.
    pub fn strips(&self) -> Result<Vec<Area>> {
        const LEAST_SIDE: i32 = 128;
        let of_part = |(low, size): (IVec2, IVec2)| {
            let rows = ((1 << 18) / size.x).max(1);
            (0..size.y)
                .step_by(rows as usize)
                .map(move |y| Area::exact(low + IVec2::Y * y, size.with_y(rows.min(size.y - y))))
        };
        Ok(self.occupied_parts(LEAST_SIDE)?.into_iter().flat_map(of_part).collect())
    }

    /// Whether a virtual raster has a source anywhere in a rectangle, and whether it has one everywhere.
    #[allow(unsafe_code)]
    pub fn coverage(&self, low: IVec2, size: IVec2) -> Result<(bool, bool)> {
        const DATA: i32 = 2;
        const EMPTY: i32 = 4;
        let low = low + self.first;
        self.with(|dataset| {
            let band = band(dataset, 1)?;
            // SAFETY: the band belongs to an open dataset, and the percentage may be null.
            let status = unsafe {
                gdal_sys::GDALGetDataCoverageStatus(
                    band.c_rasterband(),
                    low.x,
                    low.y,
                    size.x,
                    size.y,
                    0,
                    std::ptr::null_mut(),
                )
            };
            Ok((status & DATA != 0, status & EMPTY == 0))
        })
    }
}

impl Drop for Raster {
    fn drop(&mut self) {
        self.close();
    }
}

pub fn band(dataset: &Dataset, number: usize) -> Result<RasterBand<'_>> {
    ensure!((1..=dataset.raster_count()).contains(&number), "it has no band {number}, only {}", dataset.raster_count());
    dataset.rasterband(number).map_err(cause)
}
