//! Missing data that nothing marks. A number means "none" if it stands alone, where a true height has others near it.

use std::sync::OnceLock;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::raster::{Area, Raster};
use crate::error::Result;

/// Values that files use for "no data" without saying so.
pub const SENTINELS: [f64; 11] =
    [-32768.0, -32767.0, -32766.0, -9999.0, -99999.0, -999.0, -999_999.0, 9999.0, 32767.0, 65535.0, 99999.0];
/// A sentinel is a true height if any other sample comes within this share of it.
const SENTINEL_GAP: f64 = 0.05;
/// A level is the sea, or flat ground, if any other sample comes this near. Even a cliff has some on its face.
const SHORE_M: f64 = 20.0;
/// Cliffs may be this high all along a short coast.
const CLIFF_M: f64 = 100.0;

/// The stored numbers of an area, with NaN where the file says that there is none.
pub type Read<'a> = &'a dyn Fn(Area) -> Result<Vec<f64>>;

/// Each search is a pass over the file, made when the first suspect turns up.
#[derive(Default, Serialize, Deserialize)]
pub struct Unmarked {
    #[serde(skip)]
    sentinels: OnceLock<Result<Vec<f64>>>,
    /// Zero, and what is below zero in the first two corners, where a collar would be.
    #[serde(skip)]
    levels: OnceLock<Result<Vec<Level>>>,
}

/// The outcomes of the searches that were made.
#[derive(Default, Serialize, Deserialize)]
pub struct Findings {
    sentinels: Option<Vec<f64>>,
    levels: Option<Vec<(f64, Option<Standing>)>>,
}

struct Level {
    value: f64,
    standing: OnceLock<Result<Standing>>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Standing {
    Ground,
    /// A collar around lowland, or the sea under cliffs.
    Doubtful,
    Alone,
}

pub fn strips(raster: &Raster) -> impl Iterator<Item = Area> {
    let (size, rows) = (raster.size, ((1 << 18) / raster.size.x).max(1));
    let areas = (0..size.y)
        .step_by(rows as usize)
        .map(move |y| Area::exact(IVec2::new(0, y), size.with_y(rows.min(size.y - y))));
    areas.filter(|area| !raster.is_virtual || !matches!(raster.coverage(area.low, area.size), Ok((false, _))))
}

fn find_sentinels(raster: &Raster, read: Read) -> Result<Vec<f64>> {
    let (mut seen, mut approached) = ([false; SENTINELS.len()], [false; SENTINELS.len()]);
    for values in strips(raster).map(read) {
        let values = values?;
        for (i, sentinel) in SENTINELS.into_iter().enumerate() {
            let near = values.iter().filter(|&&value| (value - sentinel).abs() < sentinel.abs() * SENTINEL_GAP);
            near.for_each(
                |value| if SENTINELS.contains(value) { seen[i] |= *value == sentinel } else { approached[i] = true },
            );
        }
    }
    Ok((0..SENTINELS.len()).filter(|&i| seen[i] && !approached[i]).map(|i| SENTINELS[i]).collect())
}

fn has_shore(values: &[f64], level: f64, unit_m: f64) -> bool {
    values.iter().any(|&value| value != level && ((value - level) * unit_m).abs() < SHORE_M)
}

/// Sets the gap between a level and all other samples against the terrain's own steps.
fn standing_of(level: f64, raster: &Raster, unit_m: f64, read: Read) -> Result<Standing> {
    let (mut gap, mut least_step, mut steps, mut count, mut on_level) = (f64::MAX, f64::MAX, 0.0, 0.0, 0);
    let is_height = |value: &f64| *value != level && value.abs() < 1e9 && !SENTINELS.contains(value);
    for values in strips(raster).map(read) {
        let values = values?;
        if has_shore(&values, level, unit_m) {
            return Ok(Standing::Ground);
        }
        on_level += values.iter().filter(|&&value| value == level).count();
        gap = values.iter().copied().filter(is_height).fold(gap, |gap, value| gap.min((value - level).abs()));
        let pairs = values.chunks(raster.size.x as usize).flat_map(|row| row.windows(2));
        for step in pairs.filter(|pair| pair.iter().all(is_height)).map(|pair| (pair[0] - pair[1]).abs()) {
            least_step = if step > 0.0 { least_step.min(step) } else { least_step };
            (steps, count) = (steps + step, count + 1.0);
        }
    }
    let is_apart = |mean_steps: f64| gap > 4.0 * least_step && gap > mean_steps * steps / count;
    Ok(match gap * unit_m.abs() >= CLIFF_M {
        _ if level != 0.0 && on_level < 4 => Standing::Ground,
        true if is_apart(2.0) => Standing::Alone,
        false if is_apart(20.0) => Standing::Doubtful,
        _ => Standing::Ground,
    })
}

fn find_levels(raster: &Raster, read: Read) -> Result<Vec<Level>> {
    let corner = |x: i32| read(Area::exact(IVec2::new(x, 0), IVec2::ONE));
    let mut values = [corner(0)?, corner(raster.size.x - 1)?].concat();
    values.retain(|value| (-1e9..0.0).contains(value) && !SENTINELS.contains(value));
    values.dedup();
    Ok(values.into_iter().chain([0.0]).map(|value| Level { value, standing: OnceLock::new() }).collect())
}

impl Unmarked {
    /// Sets those of some stored values to NaN. A stored 1 is `unit_m` more than a stored 0.
    pub fn erase(&self, values: &mut [f64], raster: &Raster, unit_m: f64, read: Read) -> Result<()> {
        let (least, most) =
            values.iter().fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)));
        let holds = |value: &f64| (least..=most).contains(value) && values.contains(value);
        let mut missing = Vec::new();
        if SENTINELS.iter().any(holds) {
            missing = self.sentinels.get_or_init(|| find_sentinels(raster, read)).clone()?;
        }
        // A heightmap without a place has no collar, and its numbers may not be metres.
        if raster.geotransform.is_some() && least <= 0.0 {
            let levels = self.levels.get_or_init(|| find_levels(raster, read)).as_ref().map_err(Clone::clone)?;
            for Level { value, standing } in levels.iter().filter(|level| holds(&level.value)) {
                let is_ground = || has_shore(values, *value, unit_m);
                let search =
                    || if is_ground() { Ok(Standing::Ground) } else { standing_of(*value, raster, unit_m, read) };
                missing.extend((standing.get_or_init(search).clone()? == Standing::Alone).then_some(*value));
            }
        }
        if !missing.is_empty() {
            values.iter_mut().filter(|value| missing.contains(value)).for_each(|value| *value = f64::NAN);
        }
        Ok(())
    }

    pub fn findings(&self) -> Findings {
        let of_level = |level: &Level| (level.value, level.standing.get().and_then(|found| found.clone().ok()));
        Findings {
            sentinels: self.sentinels.get().and_then(|found| found.clone().ok()),
            levels: self.levels.get().and_then(|found| Some(found.as_ref().ok()?.iter().map(of_level).collect())),
        }
    }

    pub fn adopt(&self, Findings { sentinels, levels }: &Findings) {
        let level = |&(value, standing): &(f64, Option<Standing>)| Level {
            value,
            standing: standing.map(|known| Ok(known).into()).unwrap_or_default(),
        };
        sentinels.iter().for_each(|known| _ = self.sentinels.set(Ok(known.clone())));
        levels.iter().for_each(|known| _ = self.levels.set(Ok(known.iter().map(level).collect())));
    }

    fn levels_that_are(&self, wanted: Standing) -> impl Iterator<Item = f64> {
        let levels = self.levels.get().into_iter().flatten().flatten();
        levels.filter(move |it| matches!(it.standing.get(), Some(Ok(found)) if *found == wanted)).map(|it| it.value)
    }

    pub fn found(&self) -> Vec<f64> {
        let sentinels = self.sentinels.get().and_then(|found| found.clone().ok()).unwrap_or_default();
        sentinels.into_iter().chain(self.levels_that_are(Standing::Alone)).collect()
    }

    /// Those that were kept as heights, though they may be none.
    pub fn doubtful(&self) -> impl Iterator<Item = f64> {
        self.levels_that_are(Standing::Doubtful)
    }
}
