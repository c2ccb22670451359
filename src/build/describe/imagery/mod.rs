//! The imagery of a build: which pictures it has, where they lie, and how they are stretched.

mod alpha;
mod band_files;
mod band_names;
mod collar;
mod colour_bands;
mod companions;

use std::{path::Path, sync::Arc};

use glam::{DVec2, IVec2};

use super::{encoding, georeference};
use crate::{
    build::{
        BuildOptions, SourceOptions,
        context::BuildContext,
        open::{rasters, remarks::Remarks},
        read::{
            colour_mosaic::{ColourMosaic, Colours},
            imagery_source::ImagerySource,
            link::{Link, Projector},
            mosaic::Mosaic,
            target::Target,
        },
    },
    dataset::{
        codecs::imagery_codec::ImageryCodec,
        format::description::{Imagery, MAX_IMAGERY_SIDE},
    },
    error::{Context, Error, Result, ensure, failure},
    geo::{
        crs,
        gdal::{area::Area, raster::Raster, setup::set_up_gdal, subdatasets::Content, vsi},
    },
    terrain::tile::TileLayer,
    terrain::{outline::bounds, tile::Quadtree},
    util::progress::Progress,
};

/// The share of samples that a stretch lets clip at each end.
const CLIPPED: f64 = 0.01;
/// Pictures that are so many times as fine as the next are read on a lattice of their own.
const LEAST_GAP: f64 = 3.0;

/// All the files of imagery that were given, and the resolution that they call for.
pub struct ImagerySources {
    pictures: Vec<Arc<ImagerySource>>,
    /// One for each.
    footprints: Vec<Footprint>,
    /// In samples.
    terrain_size: IVec2,
    stretch: [f32; 2],
}

/// Where a picture lies on the terrain.
#[derive(Default)]
struct Footprint {
    /// Its texels along one cell.
    density: DVec2,
    /// The first and the last cell, in each of its turns around a planet.
    boxes: Vec<(IVec2, IVec2)>,
}

impl Footprint {
    fn cells(&self) -> f64 {
        self.boxes.iter().map(|(low, high)| (high - low + 1).as_dvec2().element_product()).sum()
    }
}

/// One stretch for all pictures, so that a mosaic shows no seams.
pub fn choose_stretch(pictures: &[ImagerySource], progress: &Progress) -> Result<[f32; 2]> {
    let mut values: Vec<f32> = Vec::new();
    for picture in pictures.iter().filter(|picture| !picture.is_byte && picture.palette.is_none()) {
        let colours = picture.stored(Area::overview(picture.raster.size))?.step_by(pictures.len());
        values.extend(colours.flatten().flat_map(|colour| colour.to_array()));
    }
    values.sort_by(f32::total_cmp);
    let at = |share: f64| values.get((values.len() as f64 * share) as usize).copied();
    let Some((dark, bright)) = at(CLIPPED).zip(at(1.0 - CLIPPED)) else { return Ok([0.0, 255.0]) };
    let stretch = match (dark, bright) {
        // A picture that fills 16 bits was made for display already.
        (0.0.., 49_152.0..=65_535.0) => [0.0, 65_535.0],
        _ if dark == bright => [dark - dark.abs().max(1.0), dark + dark.abs().max(1.0)],
        _ => [dark - (bright - dark) * 0.05, bright],
    };
    progress.note(format!("stretching imagery from {} (black) to {} (white)", stretch[0], stretch[1]));
    Ok(stretch)
}

fn settle_georeference(
    raster: &mut Raster,
    options: &BuildOptions,
    terrain: &Target,
    guesses: &mut Remarks,
) -> Result<()> {
    if options.stretch_imagery || !terrain.is_referenced {
        raster.geotransform = None;
    } else if raster.geotransform.is_none() {
        ensure!(
            !georeference::needs_warp(raster)?,
            "{}: {}; `stretch_imagery` lays it over the terrain",
            raster.name,
            georeference::UNWARPED
        );
    } else if raster.crs.is_none() {
        georeference::apply_axis_units(raster)?;
    }
    if let Some(stated) = &options.imagery_crs {
        raster.crs = Some(crs::from_user(stated).about("`imagery_crs`")?);
    }
    let (name, geographic) = (&raster.name, crs::is_geographic(terrain.crs.as_deref()));
    match raster.geotransform {
        None if options.stretch_imagery => {}
        None => guesses
            .add(name, "or the terrain has no georeference: stretching it over the terrain, as `stretch_imagery` does"),
        Some(_) if raster.crs.is_some() || terrain.crs.is_none() => {}
        Some(geotransform)
            if !geographic
                && georeference::looks_like_degrees(&geotransform, raster.size, 0.1)
                && let Some(degrees) = terrain.crs.as_deref().and_then(crs::degrees_on_body_of) =>
        {
            guesses.add(name, "has no CRS, and looks like degrees: taking it as longitudes and latitudes; `imagery_crs` says otherwise");
            raster.crs = Some(crs::from_user(&degrees)?);
        }
        Some(_) => guesses.add(name, "has no CRS: taking the terrain's; `imagery_crs` says otherwise"),
    }
    Ok(())
}

pub fn misses_terrain(name: &str) -> Error {
    let advice = "Give its CRS with `imagery_crs`, or lay it over the terrain with `stretch_imagery`";
    failure!("{name}: the imagery misses the terrain, or is transparent there. {advice}")
}

pub fn open_pictures(options: &BuildOptions, terrain: &Target, context: &BuildContext) -> Result<Vec<ImagerySource>> {
    let (mut skipped, mut guesses) = (Remarks::default(), Remarks::default());
    let reading = SourceOptions { tile_scheme: options.source.tile_scheme, ..SourceOptions::default() };
    let mut rasters = rasters::open_all(&options.imagery, TileLayer::Imagery, &reading, &mut skipped, context)?;
    if !options.source.all_rasters {
        rasters = band_files::stack(rasters, &options.bands, &mut skipped, context)?;
        companions::sift(&mut rasters, &mut skipped)?;
    }
    skipped.as_skipped().for_each(|line| context.progress.note(line));
    let open = |mut raster| {
        settle_georeference(&mut raster, options, terrain, &mut guesses)?;
        let bands = if band_files::is_stack(&raster) { &[] } else { &options.bands[..] };
        colour_bands::describe(raster, bands, options.imagery_nodata, &mut guesses)
    };
    let pictures = rasters.into_iter().map(open).collect::<Result<Vec<_>>>().and_then(|mut pictures| {
        if options.imagery_nodata.is_none() {
            collar::leave_out(&mut pictures, &mut guesses, context)?;
        }
        Ok(pictures)
    });
    guesses.report_guesses(context).and(pictures)
}

impl ImagerySources {
    pub fn open(options: &BuildOptions, terrain: &Target, context: &BuildContext) -> Result<Option<Self>> {
        if options.imagery.is_empty() {
            return Ok(None);
        }
        let pictures = open_pictures(options, terrain, context)?;
        if let Some(unplaced) = pictures.iter().find(|picture| picture.raster.geotransform.is_none()) {
            ensure!(
                pictures.len() == 1,
                "{}: without a georeference it has no place among other images",
                unplaced.raster.name
            );
        }

        let (mut projector, mut footprints) = (Projector::default(), Vec::new());
        for picture in &pictures {
            let (raster, mut footprint) = (&picture.raster, Footprint::default());
            for link in Link::all_turns(raster, terrain, &mut projector) {
                if let Some((low, high)) = link.footprint(IVec2::ZERO, raster.size, terrain.size, &mut projector)? {
                    let here = link.typical_density(low, high, &mut projector)?;
                    footprint.density = footprint.density.max(DVec2::new(here.x_axis.length(), here.y_axis.length()));
                    footprint.boxes.push((low, high));
                }
            }
            if footprint.boxes.is_empty() && raster.tile_set.is_none() && pictures.len() > 1 {
                context.progress.warn(misses_terrain(&raster.name));
            }
            footprints.push(footprint);
        }
        if footprints.iter().all(|footprint| footprint.density == DVec2::ZERO) {
            return Err(misses_terrain(&pictures[0].raster.name));
        }
        let stretch = choose_stretch(&pictures, context.progress)?;
        Ok(Some(Self {
            pictures: pictures.into_iter().map(Arc::new).collect(),
            footprints,
            terrain_size: terrain.size,
            stretch,
        }))
    }

    /// Takes out the pictures that are far finer than the others and cover far less, in groups from coarse to fine.
    pub fn split_off_finer(&mut self) -> Vec<Self> {
        let mut order: Vec<&Footprint> = self.footprints.iter().filter(|it| !it.boxes.is_empty()).collect();
        order.sort_by(|a, b| a.density.max_element().total_cmp(&b.density.max_element()));
        let cells = |footprints: &[&Footprint]| footprints.iter().map(|it| it.cells()).sum::<f64>();
        let is_gap = |&index: &usize| {
            order[index].density.max_element() >= LEAST_GAP * order[index - 1].density.max_element()
                && 2.0 * cells(&order[index..]) < cells(&order[..index])
        };
        let Some(least) = (1..order.len()).find(is_gap).map(|index| order[index].density.max_element()) else {
            return Vec::new();
        };
        let all = std::mem::take(&mut self.pictures).into_iter().zip(std::mem::take(&mut self.footprints));
        let (fine, coarse): (Vec<_>, Vec<_>) = all.partition(|(_, footprint)| footprint.density.max_element() >= least);
        (self.pictures, self.footprints) = coarse.into_iter().unzip();
        let (pictures, footprints) = fine.into_iter().unzip();
        let mut finer = Self { pictures, footprints, ..*self };
        let finest = finer.split_off_finer();
        [finer].into_iter().chain(finest).collect()
    }

    /// A layer of these pictures alone, as fine as the finest.
    pub fn imagery(&self, codec: ImageryCodec) -> Imagery {
        // Very coarse imagery still gets texels enough to show where it ends.
        let cells = self.terrain_size.as_dvec2();
        let size = (cells * self.density()).max(cells * (64.0 / cells.max_element())).round();
        Imagery {
            codec,
            size: size.clamp(DVec2::ONE, DVec2::splat(MAX_IMAGERY_SIDE.into())).as_uvec2().into(),
            lattice: None,
        }
    }

    /// The texels of the finest picture along one cell.
    pub fn density(&self) -> DVec2 {
        self.footprints.iter().fold(DVec2::ZERO, |most, it| most.max(it.density))
    }

    /// Whether they reach all four of its sides.
    pub fn spans_terrain(&self) -> bool {
        let corners: Vec<IVec2> =
            self.footprints.iter().flat_map(|it| &it.boxes).flat_map(|&(low, high)| [low, high]).collect();
        bounds(&corners) == (IVec2::ZERO, self.terrain_size - 1)
    }

    pub fn rasters(&self) -> impl Iterator<Item = &Raster> {
        self.pictures.iter().map(|picture| &picture.raster)
    }

    pub fn name(&self) -> String {
        self.pictures[0].raster.name.clone()
    }

    pub fn mosaic(&self, terrain: &Target, tree: Quadtree, context: &BuildContext) -> Result<ColourMosaic> {
        let mosaic = Mosaic::new(self.pictures.iter().enumerate(), terrain.on(tree), context)?;
        Ok(ColourMosaic { mosaic, stretch: self.stretch })
    }

    pub fn read(&self, terrain: &Target, tree: Quadtree, context: &BuildContext) -> Result<Colours> {
        let colours = self.mosaic(terrain, tree, context)?.read(context)?;
        if colours.store.tiles(0).is_empty() { Err(misses_terrain(&self.name())) } else { Ok(colours) }
    }
}

/// Whether a file has colours that are no code for heights.
pub fn is_picture(path: &Path, allow_network: bool) -> bool {
    set_up_gdal();
    let open = || Raster::open(path, vsi::address_of(path), Content::Heights, u64::MAX, allow_network);
    let may_be = path.is_file() && vsi::driver_for(&vsi::address_of(path)).is_some_and(|driver| driver != "XYZ");
    may_be && open().is_ok_and(|raster| matches!(encoding::guess(&[raster]), Ok(None)))
}
