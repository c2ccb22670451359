//! The imagery of a build: which bands are its colours, how they are stretched, and where it has none.

use std::path::PathBuf;

use gdal::{
    Dataset,
    raster::{ColorInterpretation, GdalDataType},
};
use glam::{DVec2, IVec2, Vec3, Vec4};

use super::{
    crs, files,
    mosaic::{Link, Projector, Target},
    raster::{Area, Raster, band},
    resample::{Accumulator, Mosaic},
};
use crate::{
    build::{BuildOptions, SourceOptions, context::BuildContext, store::Store},
    dataset::{
        codecs::imagery_codec::ImageryCodec,
        format::header::{Imagery, MAX_IMAGERY_SIDE},
    },
    error::{Context, Error, Result, ensure, failure},
    terrain::{
        outline::bounds,
        sample::{Texel, light_of, linear_from_srgb, texel_of},
        tile::Quadtree,
    },
    util::progress::Progress,
};

/// The share of samples that a stretch lets clip at each end.
const CLIPPED: f64 = 0.01;

struct Picture {
    raster: Raster,
    bands: [usize; 3],
    alpha: Option<usize>,
    /// Linear light and weight for each index.
    palette: Option<Vec<Vec4>>,
    nodata: [Option<f32>; 3],
    is_byte: bool,
}

pub struct ImagerySources {
    pictures: Vec<Picture>,
    /// The texels that they would have over the terrain.
    size: IVec2,
    /// Those of the finest picture along one cell.
    density: DVec2,
    spans_terrain: bool,
    /// The values that become black and white, in pictures of more than 8 bits.
    stretch: [f32; 2],
}

/// The finest level of a layer.
pub struct Colours {
    pub store: Store<Texel>,
    /// It has no gap anywhere on the terrain.
    pub is_whole: bool,
}

impl Picture {
    fn new(raster: Raster, chosen: &[usize], progress: &Progress) -> Result<Self> {
        let (bands, alpha, palette, nodata, is_byte) = raster.with(|dataset: &Dataset| {
            let find = |role| {
                (1..=dataset.raster_count())
                    .find(|&number| band(dataset, number).is_ok_and(|it| it.color_interpretation() == role))
            };
            let named =
                [ColorInterpretation::RedBand, ColorInterpretation::GreenBand, ColorInterpretation::BlueBand].map(find);
            let alpha = find(ColorInterpretation::AlphaBand);
            let bands = match (chosen, named) {
                (&[red, green, blue], _) | (&[], [Some(red), Some(green), Some(blue)]) => [red, green, blue],
                (&[grey], _) => [grey; 3],
                _ if dataset.raster_count() < 3 => [1; 3],
                _ => {
                    progress.warn(format!("{} does not name its colours: taking it as --bands 1,2,3", raster.name));
                    [1, 2, 3]
                }
            };
            let [red, green, blue] = bands.map(|number| band(dataset, number));
            let [red, green, blue] = [red?, green?, blue?];
            let palette = red.color_table().filter(|_| bands == [bands[0]; 3]).map(|table| {
                let entries =
                    (0..table.entry_count()).map(|index| table.entry_as_rgb(index).filter(|entry| entry.a >= 128));
                entries
                    .map(|entry| {
                        entry.map_or(Vec4::ZERO, |it| light_of([it.r, it.g, it.b, 255].map(|c| c as u8)).extend(1.0))
                    })
                    .collect()
            });
            let nodata = [&red, &green, &blue].map(|band| band.no_data_value().map(|value| value as f32));
            Ok((
                bands,
                alpha.filter(|alpha| !bands.contains(alpha)),
                palette,
                nodata,
                red.band_type() == GdalDataType::UInt8,
            ))
        })?;
        Ok(Self { raster, bands, alpha, palette, nodata, is_byte })
    }

    /// The stored colours, or `None` where the picture has none.
    fn stored(&self, area: Area) -> Result<impl Iterator<Item = Option<Vec3>>> {
        let (channels, masks) = self.raster.with(|dataset| {
            let [red, green, blue] = self.bands.map(|number| area.read::<f32>(&band(dataset, number)?));
            let alpha = self.alpha.map(|number| area.read::<u8>(&band(dataset, number)?)).transpose()?;
            Ok(([red?, green?, blue?], [area.read_mask(&band(dataset, self.bands[0])?)?, alpha]))
        })?;
        let nodata = Vec3::from(self.nodata.map(|value| value.unwrap_or(f32::NAN)));
        Ok((0..channels[0].len()).map(move |i| {
            // One channel at its nodata value is just a colour. Half-transparent texels are a dark rim.
            let colour = Vec3::new(channels[0][i], channels[1][i], channels[2][i]);
            (colour != nodata && colour.is_finite() && masks.iter().flatten().all(|mask| mask[i] >= 128))
                .then_some(colour)
        }))
    }

    fn light(&self, area: Area, [black, white]: [f32; 2]) -> Result<Vec<Vec4>> {
        let light = |colour: Vec3| match &self.palette {
            Some(palette) => palette.get(colour.x as usize).copied().unwrap_or_default(),
            None if self.is_byte => light_of([colour.x as u8, colour.y as u8, colour.z as u8, 255]).extend(1.0),
            None => ((colour - black) / (white - black)).clamp(Vec3::ZERO, Vec3::ONE).map(linear_from_srgb).extend(1.0),
        };
        Ok(self.stored(area)?.map(|colour| colour.map_or(Vec4::ZERO, light)).collect())
    }
}

/// One stretch for all pictures, so that a mosaic shows no seams.
fn choose_stretch(pictures: &[Picture], progress: &Progress) -> Result<[f32; 2]> {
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
    progress: &Progress,
) -> Result<()> {
    if options.stretch_imagery || !terrain.is_referenced {
        raster.geotransform = None;
    }
    if let Some(stated) = &options.imagery_crs {
        raster.crs = Some(crs::from_user(stated).about("--imagery-crs")?);
    }
    let (name, geographic) = (&raster.name, crs::is_geographic(terrain.crs.as_deref()));
    match raster.geotransform {
        None if options.stretch_imagery => {}
        None => progress.warn(format!(
            "{name} or the terrain has no georeference: stretching it over the terrain, as --stretch-imagery does"
        )),
        Some(_) if raster.crs.is_some() || terrain.crs.is_none() => {}
        Some(geotransform) if !geographic && crs::looks_like_degrees(&geotransform, raster.size, 0.1) => {
            progress.warn(format!(
                "{name} has no CRS, and looks like degrees: taking it as --imagery-crs {}",
                crs::LONGITUDE_LATITUDE
            ));
            raster.crs = Some(crs::from_user(crs::LONGITUDE_LATITUDE)?);
        }
        Some(_) => progress.warn(format!("{name} has no CRS: taking the terrain's; --imagery-crs says otherwise")),
    }
    Ok(())
}

fn misses(picture: &Picture) -> Error {
    let advice = "Give its CRS with --imagery-crs, or lay it over the terrain with --stretch-imagery";
    failure!("{}: the imagery misses the terrain. {advice}", picture.raster.name)
}

impl ImagerySources {
    pub fn open(options: &BuildOptions, terrain: &Target, context: &BuildContext) -> Result<Option<Self>> {
        if options.imagery.is_empty() {
            return Ok(None);
        }
        let mut pictures = Vec::new();
        for mut raster in files::open_all(&options.imagery, &SourceOptions::default(), context)? {
            settle_georeference(&mut raster, options, terrain, context.progress)?;
            pictures.push(Picture::new(raster, &options.bands, context.progress)?);
        }
        if let Some(unplaced) = pictures.iter().find(|picture| picture.raster.geotransform.is_none()) {
            ensure!(
                pictures.len() == 1,
                "{}: without a georeference it has no place among other images",
                unplaced.raster.name
            );
        }

        // The layer is as fine as its finest picture.
        let (mut projector, mut density, mut corners) = (Projector::default(), DVec2::ZERO, Vec::new());
        for picture in &pictures {
            let (raster, mut lands) = (&picture.raster, false);
            let turns =
                raster.geotransform.is_some() && crs::is_geographic(raster.crs.as_deref().or(terrain.crs.as_deref()));
            for link in Link::new(raster, terrain).turns(turns) {
                if let Some((low, high)) = link.footprint(IVec2::ZERO, raster.size, terrain.size, &mut projector)? {
                    let here = link.density((low + high).as_dvec2() / 2.0, &mut projector)?;
                    density = density.max(DVec2::new(here.x_axis.length(), here.y_axis.length()));
                    corners.extend([low, high]);
                    lands = true;
                }
            }
            if !lands && pictures.len() > 1 {
                context.progress.warn(misses(picture));
            }
        }
        if density == DVec2::ZERO {
            return Err(misses(&pictures[0]));
        }
        // Very coarse imagery still gets texels enough to show where it ends.
        let least = terrain.size.as_dvec2() * (64.0 / f64::from(terrain.size.max_element()));
        let size = (terrain.size.as_dvec2() * density)
            .max(least)
            .round()
            .clamp(DVec2::ONE, DVec2::splat(MAX_IMAGERY_SIDE.into()));
        let (spans_terrain, stretch) =
            (bounds(&corners) == (IVec2::ZERO, terrain.size - 1), choose_stretch(&pictures, context.progress)?);
        Ok(Some(Self { pictures, size: size.as_ivec2(), density, spans_terrain, stretch }))
    }

    /// A layer of these pictures alone.
    pub fn imagery(&self, codec: ImageryCodec) -> Imagery {
        Imagery { codec, size: self.size.as_uvec2().into(), lattice: None }
    }

    pub fn density(&self) -> DVec2 {
        self.density
    }

    /// Whether they reach all four of its sides.
    pub fn spans_terrain(&self) -> bool {
        self.spans_terrain
    }

    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.pictures.iter().flat_map(|picture| picture.raster.files.clone())
    }

    pub fn read(&self, terrain: &Target, tree: Quadtree, context: &BuildContext) -> Result<Colours> {
        let (store, target, mut painted) = (Store::new(context, Texel::default())?, terrain.on(tree), 0);
        let mosaic = Mosaic::new(self.pictures.iter().map(|picture| &picture.raster), &target, context)?;
        let keep = |tile, accumulator: Accumulator| {
            let texels: Vec<Texel> =
                accumulator.values().map(|light| light.map(texel_of).unwrap_or_default()).collect();
            let count = texels.iter().filter(|texel| texel[3] > 0).count() as u64;
            if count > 0 { store.put(tile, &texels).map(|()| count) } else { Ok(0) }
        };
        let read = |source: usize, area| self.pictures[source].light(area, self.stretch);
        mosaic.paint("Reading imagery", context, read, keep, |count| {
            painted += count;
            Ok(())
        })?;
        if painted == 0 {
            return Err(misses(&self.pictures[0]));
        }
        Ok(Colours { store, is_whole: painted == (target.size - target.first).as_u64vec2().element_product() })
    }
}
