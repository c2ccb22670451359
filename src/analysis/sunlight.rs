//! The hours of direct sun on one day.
//!
//! The terrain is taken a block at a time, in the plane that touches the Earth at the block's middle. Each has the ground
//! around it in nested windows, of which the first has every sample, and each further one reaches twice as far at half the
//! resolution.

use std::{
    f64::consts::TAU,
    time::{Duration, SystemTime},
};

use bytemuck::{Pod, Zeroable};
use glam::{DMat2, DVec2, DVec3, IVec2};

use super::kernel::{Kernel, NO_GROUND, Run, metres_of};
use crate::{
    dataset::{Dataset, region::Region},
    error::{Context, ErrorKind, Result, ensure},
    geo::{geotransform::places, window::Window},
    gpu::Gpu,
    render::sun::{self, Compass},
    terrain::sample::Sample,
    util::{
        parallel::{cores, map_in_order},
        progress::Progress,
    },
};

pub const NODATA: f32 = -9999.0;
/// The sun is tried at least this often between its rise and its setting.
const STEP_HOURS: f64 = 0.125;
/// In texels, how far each window reaches beyond its block.
const REACH: i32 = 128;
/// A wider block's rim would have another sun.
const WIDEST_BLOCK_M: f64 = 50e3;

/// As in `sunlight.comp`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct SunlightConstants {
    pub size: IVec2,
    pub levels: i32,
    pub reach: i32,
    pub highest_m: f32,
}

/// A block, with its day.
struct Block {
    region: Region,
    metres_from_grid: DMat2,
    /// At each moment: in the map's x and y, and up.
    suns: Vec<DVec3>,
    hours_each: f64,
}

/// All that the shader reads for a block.
struct Surroundings {
    heights: Vec<f32>,
    table: Vec<[f32; 4]>,
    constants: SunlightConstants,
    own: Window<Sample>,
}

pub fn kernel(gpu: &Gpu) -> Result<Kernel> {
    Kernel::new(gpu, "analysis/sunlight.comp", &[])
}

/// The start of a day, in UTC.
pub fn parse_date(text: &str) -> Result<SystemTime> {
    let date =
        jiff::civil::Date::strptime("%Y-%m-%d", text.trim()).and_then(|date| date.to_zoned(jiff::tz::TimeZone::UTC));
    date.map(SystemTime::from).about("a date is a day such as 2026-12-21").of_kind(ErrorKind::InvalidArgument)
}

impl Block {
    /// The day is the one around the place's own noon, and the sun keeps that noon's declination.
    fn new(region: Region, dataset: &Dataset, compass: &Compass, date: SystemTime) -> Result<Self> {
        let map = dataset.placement().map(region.middle());
        let map_from_earth = compass.map_from_earth(map).about(dataset.name())?;
        let up = map_from_earth.row(2);
        let longitude = up.y.atan2(up.x);
        let declination = sun::at_time(date + Duration::from_secs_f64((0.5 - longitude / TAU) * 86_400.0))?.z.asin();
        let half_day = (-up.z.asin().tan() * declination.tan()).clamp(-1.0, 1.0).acos();
        let hours = 48.0 * half_day / TAU;
        let count = (hours / STEP_HOURS).ceil().max(1.0);
        let sun = |moment: u32| {
            let under = longitude + half_day * (2.0 * (f64::from(moment) + 0.5) / count - 1.0);
            map_from_earth * (DVec2::from_angle(under) * declination.cos()).extend(declination.sin())
        };
        let metres_from_grid = dataset.placement().metres_from_grid(map);
        Ok(Self { region, metres_from_grid, suns: (0..count as u32).map(sun).collect(), hours_each: hours / count })
    }

    fn read(&self, dataset: &Dataset) -> Result<Surroundings> {
        let (placement, region) = (dataset.placement(), self.region);
        let (grid, [lowest_m, highest_m]) = (placement.grid, placement.range_m);
        let bend = placement.bend_at(placement.map(region.middle()));
        // No shadow is longer than the way to the highest peak's horizon.
        let cell_m = self.metres_from_grid.x_axis.length().min(self.metres_from_grid.y_axis.length());
        let longest = (((highest_m - lowest_m) / bend).sqrt() / cell_m).min(grid.size().max_element().into()).max(2.0);
        let (reach, corner) = (REACH.min(longest.ceil() as i32), grid.first_texel(0).as_dvec2());
        let levels = ((longest / f64::from(reach)).log2().ceil() as u32)
            .min(dataset.coarsest_level().saturating_sub(grid.finest_tier))
            + 1;

        let (mut heights, mut table, mut own) =
            (Vec::new(), Vec::new(), Window::filled(region.low, region.size, Sample::hole(0)));
        for level in 0..levels {
            let (stride, corner) = (f64::from(1 << level), if level == 0 { DVec2::ZERO } else { corner });
            let first = (region.low.as_dvec2() + corner + 0.5) / stride - 0.5;
            let square =
                Region { low: first.floor().as_ivec2(), size: IVec2::splat((region.size.max_element() >> level) + 2) };
            let wanted = square.grown(reach + 2);
            let samples = if level == 0 { dataset.samples(0, wanted)? } else { dataset.overview(level, wanted)? };
            let start = (first - wanted.low.as_dvec2()).as_vec2();
            table.push([heights.len() as f32, wanted.size.x as f32, start.x, start.y]);
            let bent = |(texel, height_m): (IVec2, f32)| {
                let from_middle = (texel.as_dvec2() + 0.5) * stride - 0.5 - corner - region.middle();
                (height_m - (bend * (self.metres_from_grid * from_middle).length_squared()) as f32).max(NO_GROUND)
            };
            heights.extend(places(wanted.low, wanted.size).zip(metres_of(&samples, &grid, lowest_m).values).map(bent));
            if level == 0 {
                own.paste(&samples);
            }
        }
        table.extend(self.suns.iter().map(|sun| {
            let toward = self.metres_from_grid.inverse() * sun.truncate().try_normalize().unwrap_or(DVec2::X);
            let step_m = toward.abs().max_element().recip();
            let step = toward / toward.abs().max_element();
            [step.x, step.y, step_m * sun.z / sun.truncate().length().max(1e-6), 0.0].map(|it| it as f32)
        }));
        let highest_m = heights.iter().copied().fold(NO_GROUND, f32::max);
        Ok(Surroundings {
            heights,
            table,
            constants: SunlightConstants { size: region.size, levels: levels as i32, reach, highest_m },
            own,
        })
    }
}

/// Hands on each block of a region, in hours.
pub fn run(
    kernel: &mut Kernel,
    dataset: &Dataset,
    region: Region,
    date: SystemTime,
    progress: &Progress,
    mut deliver: impl FnMut(Window<f32>) -> Result<()>,
) -> Result<()> {
    ensure!(dataset.description().is_on_earth(), InvalidArgument => "{}: the sun's path needs a terrain with a CRS on the Earth", dataset.name());
    let side = 1 << ((WIDEST_BLOCK_M / dataset.placement().cell_m().max_element()).log2() as u32).clamp(3, 9);
    let (compass, mut filled) = (Compass::of(dataset)?, 0);
    let blocks =
        region.blocks(512).flat_map(|large| large.blocks(side)).map(|block| Block::new(block, dataset, &compass, date));
    let read = |(): &mut (), block: Result<Block>| block.and_then(|block| Ok((block.read(dataset)?, block)));
    progress.start_stage("Following the sun", region.samples() as usize);
    map_in_order(
        cores().min(2),
        blocks,
        || (),
        read,
        |(Surroundings { heights, table, constants, own }, block)| {
            let threads = [own.size.element_sum() as u32 + 3, block.suns.len() as u32];
            let run =
                Run { heights: &heights, table: table.as_flattened(), constants, threads, results: own.values.len() };
            let hours = |(sample, &count): (&Sample, &u32)| {
                if sample.is_hole() { NODATA } else { (f64::from(count) * block.hours_each) as f32 }
            };
            let values = own.values.iter().zip(kernel.run(run)?).map(hours).collect();
            filled += own.values.iter().filter(|sample| sample.is_void()).count();
            deliver(Window { low: own.low, size: own.size, values })?;
            progress.advance(own.values.len())
        },
    )?;
    if filled > 0 {
        progress
            .warn(format!("{filled} samples are voids that were filled, so their sun and their shadows are estimates"));
    }
    Ok(())
}
