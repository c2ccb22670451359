//! The grid that sources make together, and which of them become insets.

use glam::{DMat2, DVec2, IVec2};

use crate::{
    build::read::{
        link::{Link, Projector, SAME_GRID, samples_within},
        resample::{MOST_KEPT_STEP, widest_step},
        target::Target,
    },
    error::{Result, bail},
    geo::{
        crs,
        degrees::POLE_SLACK,
        gdal::raster::Raster,
        geotransform::{halved_geotransform, map_from_grid},
    },
    terrain::outline::bounds,
    util::progress::Progress,
};

/// A source with up to this many samples for each of a grid's belongs on that grid.
const SAME_DENSITY: f64 = 1.25;
/// A tier may be coarser than its source by this power of two. The next would take four times the room.
const TIER_SLACK: f64 = 0.2;
/// Insets must save at least this factor in samples.
const WORTH_INSETS: f64 = 1.5;
const METRES_PER_DEGREE: f64 = 111_195.0;

/// `density` is a source's samples for a step along each of a grid's axes.
fn tier_for(density: DMat2) -> u32 {
    let halvings = density.x_axis.length().max(density.y_axis.length()).log2() - TIER_SLACK;
    if density.determinant().abs() > SAME_DENSITY { (halvings.ceil() as u32).max(1) } else { 0 }
}

/// The tier of `target` that is about as fine as a source.
pub fn tier_of<'a>(raster: &'a Raster, target: &'a Target, projector: &mut Projector<'a>) -> Result<u32> {
    Link::new(raster, target).own_density(projector).map(tier_for)
}

/// The tier that keeps a source's samples: that one if they lie on it, or else one on which each has a cell to itself.
pub fn faithful_tier_of<'a>(raster: &'a Raster, target: &'a Target, projector: &mut Projector<'a>) -> Result<u32> {
    let density = Link::new(raster, target).own_density(projector)?;
    let tier = tier_for(density);
    // The halved grid needs only its place, and may be too large to count.
    let halved = Target { geotransform: halved_geotransform(&target.geotransform, tier), ..target.clone() };
    if tier == 0 || Link::new(raster, &halved).aligned_at(&mut Projector::default())?.is_some() {
        return Ok(tier);
    }
    Ok(((widest_step(density) / MOST_KEPT_STEP).log2().ceil() as u32).max(tier))
}

/// Roughly, and without a way from one CRS to another, which a whole planet may not survive.
pub fn cell_area_m2(raster: &Raster) -> f64 {
    let map = map_from_grid(&Target::of_raster(raster).geotransform);
    let latitude = map.transform_point2(raster.size.as_dvec2() / 2.0).y;
    let unit_m2 = match raster.crs.as_deref().and_then(|wkt| crs::parse(wkt).ok()) {
        Some(crs) if crs.is_geographic() => METRES_PER_DEGREE.powi(2) * latitude.to_radians().cos(),
        crs => crs.map_or(1.0, |crs| crs.linear_units().powi(2)),
    };
    (map.matrix2.determinant() * unit_m2).abs()
}

/// The sources that make the grid, and the finer ones. It weighs the samples that each choice would make.
pub fn split<'a>(rasters: &[&'a Raster]) -> Result<[Vec<&'a Raster>; 2]> {
    if rasters.len() == 1 {
        return Ok([rasters.to_vec(), Vec::new()]);
    }
    let areas = rasters.iter().map(|&raster| (cell_area_m2(raster), raster));
    let (_, coarsest) = areas.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are sources");
    let (grid, mut projector) = (Target::of_raster(coarsest), Projector::default());
    let densities = rasters.iter().map(|raster| Link::new(raster, &grid).own_density(&mut projector));
    let densities: Vec<DMat2> = densities.collect::<Result<_>>()?;
    let fineness = |density: &DMat2| density.determinant().abs();
    let samples_on = |base: &DMat2| -> f64 {
        let samples = |(raster, density): (&&Raster, &DMat2)| {
            let cells = raster.size.as_dvec2().element_product() * fineness(base) / fineness(density);
            cells * 4f64.powi(tier_for(*density * base.inverse()) as i32)
        };
        rasters.iter().zip(&densities).map(samples).sum()
    };
    let mut classes = densities.clone();
    classes.sort_by(|a, b| fineness(b).total_cmp(&fineness(a)));
    classes.dedup_by(|coarser, finer| fineness(coarser) * SAME_DENSITY >= fineness(finer));
    let better =
        |best: DMat2, next: DMat2| if samples_on(&next) * WORTH_INSETS < samples_on(&best) { next } else { best };
    let limit = classes.into_iter().reduce(better).map_or(f64::MAX, |base| fineness(&base) * SAME_DENSITY);
    let those = |is_inset: bool| {
        let chosen = rasters.iter().zip(&densities).filter(|(_, density)| (fineness(density) > limit) == is_inset);
        chosen.map(|(&raster, _)| raster).collect()
    };
    Ok([those(false), those(true)])
}

/// The grid of the finest of some sources, extended over them all.
pub fn common(rasters: &[&Raster]) -> Result<Target> {
    let mut finest = Target::of_raster(rasters[0]);
    if rasters.len() == 1 {
        return Ok(finest);
    }
    let first = finest.clone();
    let (mut projector, mut greatest) = (Projector::default(), 1.0);
    for raster in &rasters[1..] {
        let link = Link::new(raster, &first);
        let Some((low, high)) = link.extent(IVec2::ZERO, raster.size, &mut projector)? else {
            bail!("{}: it lies where the CRS of {} does not reach", raster.name, rasters[0].name)
        };
        let density = link.density((low.as_dvec2() + high.as_dvec2()) / 2.0, &mut projector)?.determinant().abs();
        if density > greatest * 1.1 {
            (greatest, finest) = (density, Target::of_raster(raster));
        }
    }
    finest.crs = finest.crs.or_else(|| rasters.iter().find_map(|raster| raster.crs.clone()));

    // Files on both sides of the antimeridian lie closer together a turn apart.
    let (mut projector, turns) = (Projector::default(), crs::is_geographic(finest.crs.as_deref()));
    let (mut as_given, mut nearest) = (Vec::new(), Vec::new());
    for raster in rasters {
        let links = Link::new(raster, &finest).turns(turns && crs::agree(raster.crs.as_deref(), finest.crs.as_deref()));
        let extents = links.iter().filter_map(|link| link.extent(IVec2::ZERO, raster.size, &mut projector).transpose());
        let extents: Vec<[IVec2; 2]> = extents.map(|extent| extent.map(Into::into)).collect::<Result<_>>()?;
        as_given.extend(extents.first().into_iter().flatten());
        nearest.extend(extents.iter().min_by_key(|[low, high]| (low.x / 2 + high.x / 2).abs()).into_iter().flatten());
    }
    let (low, high) =
        [bounds(&as_given), bounds(&nearest)].into_iter().min_by_key(|(low, high)| high.x - low.x).unwrap_or_default();
    Ok(finest.cropped(low, high))
}

/// The same grid, with the further samples that each source needs. `needs` gets the source's rims on the grid.
fn widened(
    grid: &Target,
    rasters: &[&Raster],
    needs: impl Fn(&Raster, DVec2, DVec2) -> (IVec2, IVec2),
) -> Result<Target> {
    let (mut projector, last) = (Projector::default(), grid.size - 1);
    let (middle, mut low, mut high) = (last.as_dvec2() / 2.0, IVec2::ZERO, last);
    for raster in rasters {
        let links = Link::all_turns(raster, grid, &mut projector);
        let rims = links.iter().filter_map(|link| link.rims(IVec2::ZERO, raster.size, &mut projector).transpose());
        let away = |(first, end): &(DVec2, DVec2)| first.midpoint(*end).distance(middle);
        let nearest = rims.collect::<Result<Vec<_>>>()?.into_iter().min_by(|a, b| away(a).total_cmp(&away(b)));
        let Some((first, end)) = nearest.map(|(first, end)| needs(raster, first, end)) else {
            bail!("{}: it lies where the terrain's CRS does not reach", raster.name)
        };
        (low, high) = (low.min(first), high.max(end));
    }
    if grid.goes_round() {
        (low.x, high.x) = (0, last.x);
    }
    Ok(if (low, high) == (IVec2::ZERO, last) { grid.clone() } else { grid.cropped(low, high) })
}

/// The same grid, with further cells where an inset has samples beyond its last. A terrain ends at those.
pub fn extended(grid: &Target, insets: &[&Raster]) -> Result<Target> {
    let (last, slack) = (grid.size - 1, DVec2::splat(SAME_GRID));
    let grid = widened(grid, insets, |raster, first, end| {
        let half_cell = (end - first) / raster.size.as_dvec2() / 2.0;
        let (first, end) = (first + half_cell, end - half_cell);
        let low = IVec2::select(first.cmplt(-slack), first.floor().as_ivec2(), IVec2::ZERO);
        (low, IVec2::select(end.cmpgt(last.as_dvec2() + slack), end.ceil().as_ivec2(), last))
    })?;
    Ok(Target { crs: grid.crs.or_else(|| insets.iter().find_map(|raster| raster.crs.clone())), ..grid })
}

/// The same grid, with further samples wherever a source's cells lie over one.
pub fn covering(grid: &Target, rasters: &[&Raster]) -> Result<Target> {
    widened(grid, rasters, |_, first, end| samples_within(first, end))
}

/// Adds the column and the rows that close a raster that goes all the way round. Returns whether it does.
pub fn close_planet(target: &mut Target, progress: &Progress) -> bool {
    let [_, across, skew_x, _, skew_y, down] = target.geotransform;
    let cells = (360.0 / across.abs()).round() as i32;
    if skew_x != 0.0
        || skew_y != 0.0
        || target.size.x < cells
        || (360.0 / across.abs() - f64::from(cells)).abs() > 0.25
        || cells < 4
    {
        return false;
    }
    let source_size = target.size;
    *target = target.cropped(IVec2::ZERO, IVec2::new(cells, target.size.y) - 1);
    if cells % 2 == 1 {
        progress.note(format!(
            "resampling {cells} columns to {}, since a planet closes only over an even number",
            cells + 1
        ));
        *target = target.resized(target.size + IVec2::X);
    }
    let latitude = |row: i32| map_from_grid(&target.geotransform).transform_point2(DVec2::Y * f64::from(row)).y.abs();
    let short_of_pole = |row: i32| i32::from((POLE_SLACK..down.abs() * 1.01).contains(&(90.0 - latitude(row))));
    let (low, high) = (IVec2::Y * -short_of_pole(0), target.size - IVec2::Y * (1 - short_of_pole(target.size.y - 1)));
    *target = Target { source_size, ..target.cropped(low, high) };
    true
}
