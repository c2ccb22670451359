//! Opens a raster, a folder of them or a tile set as a layer on a terrain.

use std::{path::Path, sync::Arc};

use glam::{DAffine2, DVec2, IVec2};

use super::{
    blocks::{Blend, BlockCache, BlockStore},
    raster_blocks::RasterBlocks,
    source::{CLEAR, LayerDescription, LayerSource, LayerTexel, LayerTile, Reprojections},
    warp::PlacedSource,
    web_blocks::WebBlocks,
};
use crate::{
    build::{
        BuildOptions,
        context::{BuildContext, Holdings},
        describe::imagery::{choose_stretch, open_pictures},
        open::web_tiles,
        read::{
            link::{Link, Projector},
            target::Target,
        },
    },
    dataset::{Dataset, RemoteOptions},
    error::{Context, Result, bail, ensure, without_secrets},
    geo::{
        crs::{self, Reprojection},
        gdal::network,
        geotransform::{map_from_grid, places},
    },
    terrain::{
        outline::bounds,
        placement::Grid,
        tile::{GUTTER, PADDED_TILE, TILE},
    },
    tiles::{address::WORLD_M, location::Located},
    util::{parallel, progress::Progress},
};

/// The threads that may read one raster at once, from a server.
const CONNECTIONS: usize = 8;
/// The edges of classes are drawn this many levels finer than their pixels, so that those stay square.
const CLASS_LEVELS: i32 = 2;

/// A source, and its pixels along one of the terrain's cells.
type Found = (PlacedSource, f64);

/// The sources of a layer in their places.
struct PlacedLayer {
    description: LayerDescription,
    /// The one that prevails comes first.
    sources: Vec<PlacedSource>,
    grid: Grid,
    cache: BlockCache,
    _holdings: Holdings,
}

impl LayerSource for PlacedLayer {
    fn description(&self) -> &LayerDescription {
        &self.description
    }

    fn read(
        &self,
        LayerTile { level, at }: LayerTile,
        reprojections: &mut Reprojections,
    ) -> Result<Option<Vec<LayerTexel>>> {
        let (tree, map, last) =
            (self.grid.height_tiles(), map_from_grid(&self.grid.geotransform), (self.grid.size() - 1).as_dvec2());
        let (first, width) = ((at * TILE - GUTTER).as_dvec2() + 0.5, f64::from(level).exp2());
        // A coarse texel on the rim shows what is on the terrain, though its middle lies beyond.
        let slack = DVec2::X * if self.grid.wraps { last.x } else { 0.0 };
        let place_of = |texel: DVec2| tree.place_at((first + texel) * width).clamp(-slack, last + slack);
        let (low, high) = (place_of(DVec2::ZERO), place_of(DVec2::splat(PADDED_TILE.into())));
        let mut texels = vec![CLEAR; PADDED_TILE.pow(2) as usize];
        for (number, source) in self.sources.iter().enumerate() {
            if (source.footprint.0.cmple(high) & source.footprint.1.cmpge(low)).all() {
                let map_of = |texel| map.transform_point2(place_of(texel));
                source.paint(number, &map_of, &mut texels, &self.cache, reprojections).about(&self.description.name)?;
            }
        }
        Ok(texels.iter().any(|&it| it != CLEAR).then_some(texels))
    }

    fn value_at(&self, map: DVec2, reprojections: &mut Reprojections) -> Result<Option<f64>> {
        for (number, source) in self.sources.iter().enumerate().filter(|_| self.cache.blend != Blend::Colours) {
            let (at, side) = (source.to_pixels(reprojections)?(map), source.store.side());
            if source.holds(at) {
                let at = at.as_ivec2().min(source.store.size() - 1);
                let block = self.cache.get_all((number, &*source.store), 0, &[at / side])?.remove(0);
                let texel = block.map_or(CLEAR, |it| it[(at.y % side * side + at.x % side) as usize]);
                if texel != CLEAR {
                    return Ok(Some(f32::from_bits(texel).into()));
                }
            }
        }
        Ok(None)
    }
}

fn of_tiles(located: Located, terrain: &Target, description: &mut LayerDescription) -> Result<Found> {
    const MERCATOR: &str = "EPSG:3857";
    const PROBES: i32 = 33;
    let Some(own) = terrain.crs.as_deref().filter(|_| terrain.latitude().is_some()) else {
        bail!("tiles lie on the Earth, and the terrain has no CRS there")
    };
    let (to_degrees, map, last) = (
        Reprojection::new(own, crs::LONGITUDE_LATITUDE)?,
        map_from_grid(&terrain.geotransform),
        (terrain.size - 1).as_dvec2(),
    );
    let mut probes: Vec<IVec2> = places(IVec2::ZERO, IVec2::splat(PROBES)).collect();
    probes.sort_by_key(|at| (at - PROBES / 2).length_squared());
    let mut degrees: Vec<DVec2> = probes
        .iter()
        .map(|at| to_degrees.apply(map.transform_point2(at.as_dvec2() / f64::from(PROBES - 1) * last)))
        .collect();
    // A small set may lie between the probes.
    let middle = located
        .metadata
        .bounds
        .map(|[west, south, east, north]| DVec2::new(west.midpoint(east), south.midpoint(north)));
    let to_map = Reprojection::new(crs::LONGITUDE_LATITUDE, own)?;
    let on_grid = |degrees: DVec2| map.inverse().transform_point2(to_map.apply(degrees));
    degrees.splice(..0, middle.filter(|&it| on_grid(it).clamp(DVec2::ZERO, last) == on_grid(it)));

    (description.is_remote, description.attribution) = (located.web.is_some(), located.metadata.attribution.clone());
    let store = WebBlocks::open(located, &degrees)?;
    let pixel_m = WORLD_M / f64::from(store.size().x);
    let map_from_pixels =
        DAffine2::from_cols(DVec2::X * pixel_m, DVec2::NEG_Y * pixel_m, DVec2::new(-WORLD_M, WORLD_M) / 2.0);
    let source = PlacedSource::new(
        Box::new(store),
        map_from_pixels,
        [Some(own), Some(&crs::from_user(MERCATOR)?)],
        (DVec2::ZERO, last),
    );
    let density = {
        let reprojections = &mut Reprojections::default();
        let (to_pixels, middle) = (source.to_pixels(reprojections)?, last / 2.0);
        let [from, to] = [middle, middle + DVec2::Y].map(|at| to_pixels(map.transform_point2(at)));
        from.distance(to)
    };
    Ok((source, density))
}

fn of_rasters(
    location: &Path,
    terrain: &Target,
    description: &mut LayerDescription,
    context: &BuildContext,
) -> Result<(Vec<Found>, Blend)> {
    let options = BuildOptions { imagery: vec![location.into()], ..BuildOptions::default() };
    let pictures = open_pictures(&options, terrain, context)?;
    let stretch = if pictures.iter().any(|it| it.bands != [it.bands[0]; 3]) {
        choose_stretch(&pictures, context.progress)?
    } else {
        [0.0, 255.0]
    };
    description.is_remote =
        pictures.iter().flat_map(|it| &it.raster.files).any(|file| network::is_remote(&file.to_string_lossy()));
    let mut stores = pictures.into_iter().map(|it| RasterBlocks::new(it, stretch)).collect::<Result<Vec<_>>>()?;
    let has_colours =
        stores.iter().any(|it| it.blend == Blend::Colours || it.picture.palette != stores[0].picture.palette);
    description.band = (!has_colours).then(|| RasterBlocks::survey(&mut stores, &mut description.notes)).transpose()?;
    let blend = if has_colours {
        Blend::Colours
    } else if description.has_classes() {
        Blend::Classes
    } else {
        Blend::Values
    };

    let mut found = Vec::new();
    for mut store in stores {
        store.blend = blend;
        let raster = &mut store.picture.raster;
        // A format that only reads forwards would start again for each thread.
        let has_tiles = raster.with(|it| Ok(it.rasterband(1).is_ok_and(|band| band.block_size().1 > 16)))?;
        raster.allow_threads(if description.is_remote {
            CONNECTIONS
        } else if has_tiles {
            parallel::cores().min(4)
        } else {
            1
        });
        let (raster, mut projector, mut corners, mut density) = (&*raster, Projector::default(), Vec::new(), 0.0f64);
        for link in Link::all_turns(raster, terrain, &mut projector) {
            if let Some((low, high)) = link.footprint(IVec2::ZERO, raster.size, terrain.size, &mut projector)? {
                density = density.max(link.typical_density(low, high, &mut projector)?.determinant().abs().sqrt());
                corners.extend([low - 1, high + 1]);
            }
        }
        if !corners.is_empty() {
            let (low, high) = bounds(&corners);
            let geotransform = raster.geotransform.unwrap_or_else(|| terrain.resized(raster.size).geotransform);
            let map_from_pixels = map_from_grid(&geotransform) * DAffine2::from_translation(DVec2::splat(-0.5));
            let own = raster.crs.clone().filter(|_| raster.geotransform.is_some());
            found.push((
                PlacedSource::new(
                    Box::new(store),
                    map_from_pixels,
                    [terrain.crs.as_deref(), own.as_deref()],
                    (low.as_dvec2(), high.as_dvec2()),
                ),
                density,
            ));
        }
    }
    ensure!(
        !found.is_empty(),
        "{}: the layer misses the terrain. Check its CRS, or give it one with `gdal_edit.py -a_srs`",
        description.name
    );
    Ok((found, blend))
}

/// It reads headers and a thinned view, and nothing whole that has overviews.
pub fn open(
    location: &Path,
    dataset: &Dataset,
    remote: &RemoteOptions,
    allow_network: bool,
) -> Result<Arc<dyn LayerSource>> {
    let (progress, name) = (Progress::default(), without_secrets(&location.to_string_lossy()));
    let options = BuildOptions { remote: remote.clone(), allow_network, ..BuildOptions::default() };
    let mut context = options.context(&std::env::temp_dir(), &progress)?;
    context.is_for_layer = true;
    let (grid, terrain) = (dataset.description().grid, Target::of(dataset.description()));
    let mut description =
        LayerDescription { name: name.clone(), geotransform: grid.geotransform, ..LayerDescription::default() };
    let (mut found, blend) = match web_tiles::locate(location, None, &context).about(&name)? {
        Some(located) => (vec![of_tiles(located, &terrain, &mut description).about(&name)?], Blend::Colours),
        None => of_rasters(location, &terrain, &mut description, &context)?,
    };
    // As in a build, finer sources prevail, and among equals the later.
    found.reverse();
    found.sort_by_key(|(_, density)| -(4.0 * density.log2()).round() as i32);

    let (tree, (first, density)) = (grid.height_tiles(), &found[0]);
    let (low, high) =
        found.iter().fold(first.footprint, |(low, high), (it, _)| (low.min(it.footprint.0), high.max(it.footprint.1)));
    description.footprint =
        (tree.texel_at(low - 0.5).floor().as_ivec2().max(IVec2::ZERO), tree.texel_at(high + 0.5).as_ivec2());
    let finest = (tree.per_cell.x / density).log2().clamp(-24.0, 24.0) + 1e-3;
    description.finest_level = finest.floor() as i32 - if blend == Blend::Classes { CLASS_LEVELS } else { 0 };
    // Its notes must not name the flags of a build.
    let without_advice = |note: &String| {
        note.split("; `").next().unwrap_or_default().split(", as `").next().unwrap_or_default().replace('`', "")
    };
    description.notes.extend(progress.notes().iter().map(without_advice));
    let (sources, cache) = (found.into_iter().map(|it| it.0).collect(), BlockCache::new(blend, description.is_remote));
    Ok(Arc::new(PlacedLayer { description, sources, grid, cache, _holdings: context.into_holdings() }))
}
