//! The elevation sources of a build: what they say of themselves, the grid that they make together, their samples.

use std::path::PathBuf;

use glam::Vec4;

use super::{
    bands::Heights,
    base_grid, crs, files,
    mosaic::{Projector, Target},
    raster::{Area, Raster},
    resample::{Accumulator, Mosaic},
};
use crate::{
    build::{SourceOptions, context::BuildContext},
    error::{Context, Result, bail, ensure},
    terrain::{
        bintree::MAX_SIDE,
        patch::HEIGHT_LIMIT,
        placement::{Grid, Placement, Surface, map_from_grid},
        sample::Sample,
        tiers::most_tiers,
        tile::Tile,
    },
    util::progress::Progress,
};

/// The coarsest quantum of height. Whole metres are multiples of it.
const QUANTUM_M: f64 = 1.0 / 1024.0;
/// A heightmap without a scale is made this many times as wide as it is high, like a mountain range.
const WIDTH_PER_RELIEF: f64 = 10.0;
/// A resampled inset keeps heights to about one part in this many of its cells, or finer.
const INSET_STEPS: f64 = 128.0;
const COARSEST_INSET_STEP_M: f64 = 0.125;

pub struct Elevation {
    sources: Vec<Heights>,
}

/// Settles a file's CRS, and refuses one that its own numbers contradict.
fn settle_crs(raster: &mut Raster, options: &SourceOptions, progress: &Progress) -> Result<()> {
    if let Some(stated) = &options.crs {
        raster.crs = Some(crs::from_user(stated).about("--crs")?);
    }
    let (name, Some(geotransform)) = (&raster.name, raster.geotransform) else {
        raster.crs = None;
        return Ok(());
    };
    let in_degrees = |finest| crs::looks_like_degrees(&geotransform, raster.size, finest);
    if options.cell_size.is_some() {
        return Ok(());
    } else if crs::is_geographic(raster.crs.as_deref()) {
        ensure!(
            in_degrees(f64::MAX),
            "{name}: its CRS is in degrees, but its coordinates cannot be. Give the right one with --crs"
        );
    } else if raster.crs.is_some() {
        let hint = crs::LONGITUDE_LATITUDE;
        let labelled_wrongly = options.crs.is_none() && in_degrees(0.01);
        ensure!(
            !labelled_wrongly,
            "{name}: its CRS is in metres or feet, but its coordinates look like degrees. Give the right one, such as --crs {hint}"
        );
    } else if in_degrees(0.1) {
        progress
            .warn(format!("{name} has no CRS, and looks like degrees: taking it as --crs {}", crs::LONGITUDE_LATITUDE));
        raster.crs = Some(crs::from_user(crs::LONGITUDE_LATITUDE)?);
    } else {
        progress
            .warn(format!("{name} has no CRS: taking its coordinates as metres; --crs or --cell-size says otherwise"));
    }
    Ok(())
}

impl Elevation {
    pub fn open(paths: &[PathBuf], options: &SourceOptions, context: &BuildContext) -> Result<Self> {
        let rasters = files::open_all(paths, options, context)?;
        if let Some(unplaced) = rasters.iter().find(|raster| raster.geotransform.is_none() && rasters.len() > 1) {
            bail!("{}: it has no georeference, so it has no place among the other files", unplaced.name);
        }
        let read = |mut raster| {
            settle_crs(&mut raster, options, context.progress)
                .and_then(|()| Heights::new(raster, options, context.progress))
        };
        Ok(Self { sources: rasters.into_iter().map(read).collect::<Result<_>>()? })
    }

    pub fn name(&self) -> String {
        match &self.sources[..] {
            [only] => only.raster.name.clone(),
            all => format!("{} and {} more", all[0].raster.name, all.len() - 1),
        }
    }

    fn rasters(&self) -> impl Iterator<Item = &Raster> + Clone {
        self.sources.iter().map(|source| &source.raster)
    }

    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.rasters().flat_map(|raster| raster.files.clone())
    }

    fn common_grid(&self) -> Result<Target> {
        let [coarse, insets] = base_grid::split(&self.rasters().collect::<Vec<_>>())?;
        let grid = base_grid::extended(&base_grid::common(&coarse)?, &insets)?;
        ensure!(
            grid.size.max_element() < MAX_SIDE as i32 || self.sources.len() == 1,
            "{}: together they span {} × {} samples, and the limit is {MAX_SIDE} a side",
            self.name(),
            grid.size.x,
            grid.size.y
        );
        Ok(grid)
    }

    /// The tier that each source needs.
    fn tiers(&self, target: &Target) -> Result<Vec<u32>> {
        let mut projector = Projector::default();
        self.rasters().map(|raster| base_grid::tier_of(raster, target, &mut projector)).collect()
    }

    pub fn finest_tier(&self, target: &Target, most: u32, progress: &Progress) -> Result<u32> {
        let tiers = self.tiers(target)?;
        for (raster, tier) in self.rasters().zip(&tiers).filter(|(_, tier)| **tier > most) {
            let factor = f64::from(tier - most).exp2();
            progress.warn(format!(
                "{}: it is kept up to {factor} times coarser, since the terrain is so wide",
                raster.name
            ));
        }
        Ok(tiers.into_iter().max().unwrap_or(0).min(most))
    }

    fn guess_cell_size(&self, progress: &Progress) -> Result<f64> {
        let source = &self.sources[0];
        let heights = source.metres(Area::overview(source.raster.size))?;
        let relief_m =
            heights.iter().fold(f64::MIN, |a, &b| a.max(b)) - heights.iter().fold(f64::MAX, |a, &b| a.min(b));
        let exact = (relief_m * WIDTH_PER_RELIEF / f64::from(source.raster.size.max_element())).max(1.0);
        let magnitude = 10f64.powf(exact.log10().floor());
        let cell_m = (exact / magnitude).round() * magnitude;
        progress.warn(format!(
            "{} has no georeference: guessing --cell-size {cell_m}. Give that, and --z-scale if need be",
            self.name()
        ));
        Ok(cell_m)
    }

    /// The grid to read onto, and the data set's. They differ where the user overrides the cell size.
    pub fn choose_grid(&self, options: &SourceOptions, progress: &Progress) -> Result<(Target, Grid)> {
        let mut target = self.common_grid()?;
        ensure!(
            target.size.min_element() >= 2,
            "{}: {} × {} samples make no surface",
            self.name(),
            target.size.x,
            target.size.y
        );
        let cell_m = if target.is_referenced {
            options.cell_size
        } else {
            Some(options.cell_size.map_or_else(|| self.guess_cell_size(progress), Ok)?)
        };
        let middle = map_from_grid(&target.geotransform).transform_point2((target.size - 1).as_dvec2() / 2.0);
        let surface = crs::surface(target.crs.as_deref().filter(|_| cell_m.is_none()), middle).about(self.name())?;
        let wraps = matches!(surface, Surface::Ellipsoid { .. }) && base_grid::close_planet(&mut target, progress);
        let geotransform = match cell_m {
            Some(cell_m) if target.geotransform[5] > 0.0 => [0.0, cell_m, 0.0, 0.0, 0.0, cell_m],
            Some(cell_m) => [0.0, cell_m, 0.0, cell_m * f64::from(target.size.y), 0.0, -cell_m],
            None => target.geotransform,
        };

        // Integer sources stay exact, and cheap to store, if their step is a power of two of quanta.
        let first = &self.sources[0];
        let alike = self
            .sources
            .iter()
            .all(|source| source.is_integer && (source.scale, source.offset) == (first.scale, first.offset));
        let (step_m, datum_m) = if alike && first.scale.abs() > QUANTUM_M {
            (first.scale.abs(), first.offset % first.scale)
        } else {
            (1.0, 0.0)
        };
        let quantum_m = step_m / (step_m / QUANTUM_M).log2().ceil().exp2();
        let mut units: Vec<&str> = self.sources.iter().map(|source| &*source.unit).collect();
        units.sort_unstable();
        units.dedup();
        progress.note(format!("source:  {}, heights in {}", self.name(), units.join(" and ")));
        let grid = Grid {
            columns: target.size.x as u32,
            rows: target.size.y as u32,
            geotransform,
            surface,
            wraps,
            quantum_m,
            datum_m,
            finest_tier: self.finest_tier(&target, most_tiers(target.size), progress)?,
            origin: [0; 2],
        };
        Ok((target, grid))
    }

    /// The grid of a data set, with the columns and rows that these sources add.
    pub fn extend(&self, target: &Target, with_insets: bool, dataset: &str) -> Result<Target> {
        if let Some(raster) = self.rasters().find(|raster| raster.geotransform.is_none()) {
            bail!("{}: it has no georeference, so it has no place in {dataset}", raster.name)
        }
        let tiers = self.tiers(target)?;
        let those = |are_insets: bool| -> Vec<&Raster> {
            let chosen = self.rasters().zip(&tiers).filter(|&(_, &tier)| (with_insets && tier > 0) == are_insets);
            chosen.map(|(raster, _)| raster).collect()
        };
        let wider = base_grid::extended(&base_grid::covering(target, &those(false))?, &those(true))?;
        ensure!(
            wider.size == target.size || target.crs.is_some() || self.rasters().all(|raster| raster.crs.is_none()),
            "{}: it reaches beyond {dataset}, which has no CRS to place it by. Use orogen build, with all the sources",
            self.name()
        );
        Ok(Target { crs: target.crs.clone(), ..wider })
    }

    /// Reads the samples of every tile that a source of this tier touches. `finish` runs on a worker, `deliver` in order.
    pub fn read<R: Send>(
        &self,
        target: &Target,
        grid: &Grid,
        tier: u32,
        context: &BuildContext,
        finish: impl Fn(Tile, Vec<Sample>) -> Result<R> + Sync,
        mut deliver: impl FnMut(R),
    ) -> Result<()> {
        let tiers = if grid.finest_tier == 0 { vec![0; self.sources.len()] } else { self.tiers(target)? };
        let sources = self.sources.iter().zip(tiers).filter(|&(_, own)| own.min(grid.finest_tier) == tier);
        let (sources, target): (Vec<&Heights>, _) =
            (sources.map(|(source, _)| source).collect(), target.on_tier(grid, tier));
        if sources.is_empty() {
            return Ok(());
        }
        let mut mosaic = Mosaic::new(sources.iter().map(|source| &source.raster), &target, context)?;
        mosaic.is_cubic = tier > 0;
        // Resampling errs by far more than the last bits of a height, which would be most of an inset's bytes.
        let is_rounded = tier > 0 && !mosaic.resampled().is_empty();
        let cell_m = Placement::new(*grid, [0.0; 2]).cell_m().min_element() / f64::from(1 << tier);
        let step_m = if is_rounded { (cell_m / INSET_STEPS).min(COARSEST_INSET_STEP_M) } else { 0.0 };
        let grain = (step_m / grid.quantum_m).log2().round().max(0.0) as u32;
        let (per_unit, limit) = (f64::from(1 << grain).recip(), (HEIGHT_LIMIT - 1) >> grain);
        for raster in mosaic.resampled() {
            context.progress.note(format!("{}: resampled, since its grid differs from the data set's", raster.name));
        }
        let read = |source: usize, area: Area| {
            let quanta = |metres: f64| ((metres - grid.datum_m) / grid.quantum_m) as f32;
            let value =
                |metres: f64| if metres.is_nan() { Vec4::ZERO } else { Vec4::new(quanta(metres), 0.0, 0.0, 1.0) };
            Ok(sources[source].metres(area)?.into_iter().map(value).collect())
        };
        let quantise = |tile: Tile, accumulator: Accumulator| {
            let sample = |(value, &covered): (Option<glam::Vec3>, &bool)| match value {
                Some(value) => Sample::measured(
                    ((f64::from(value.x) * per_unit + 0.5f64.copysign(value.x.into())) as i32).clamp(-limit, limit)
                        << grain,
                ),
                None if covered => Sample::void(0),
                None => Sample::hole(0),
            };
            finish(tile, accumulator.values().zip(&accumulator.covered).map(sample).collect())
        };
        mosaic.paint(
            if tier == 0 { "Reading elevation" } else { "Reading insets" },
            context,
            read,
            quantise,
            |result| {
                deliver(result);
                Ok(())
            },
        )?;
        for source in sources {
            let absurd = *source.absurd.lock().expect("no thread panics with the lock");
            for value in source.sentinels_found().iter().chain(&absurd) {
                context.progress.warn(format!(
                    "{}: taking {value:?} as nodata, though it is not tagged; --nodata says otherwise",
                    source.raster.name
                ));
            }
        }
        Ok(())
    }
}
