//! How one file's numbers become metres: encodings, scales, units and every way of saying "no data".

use std::sync::{Mutex, OnceLock};

use gdal::{
    Dataset,
    raster::{ColorInterpretation, GdalDataType},
};
use glam::IVec2;

use super::{
    crs,
    raster::{Area, Raster, band},
};
use crate::{
    build::{HeightEncoding, SourceOptions},
    error::{Result, bail, ensure},
    util::progress::Progress,
};

/// Values that files use for "no data" without saying so.
const SENTINELS: [f64; 11] =
    [-32768.0, -32767.0, -32766.0, -9999.0, -99999.0, -999.0, -999_999.0, 9999.0, 32767.0, 65535.0, 99999.0];
/// A sentinel is a true height if any other sample comes within this share of it.
const SENTINEL_GAP: f64 = 0.05;
/// No terrain is this high or deep, and every height within it fits the data set's integers.
pub const HEIGHT_LIMIT_M: f64 = 200_000.0;

pub struct Heights {
    pub raster: Raster,
    band: usize,
    alpha: Option<usize>,
    encoding: HeightEncoding,
    /// Metres are `stored * scale + offset`.
    pub scale: f64,
    pub offset: f64,
    pub is_integer: bool,
    pub unit: String,
    nodata: Vec<f64>,
    /// The sentinels that mean "no data" in this file, found by a pass over it when the first one turns up.
    sentinels: OnceLock<Result<Vec<f64>>>,
    /// The first height that was dropped for being impossible.
    pub absurd: Mutex<Option<f64>>,
}

fn metres_per(unit: &str) -> Option<f64> {
    Some(match unit.trim().to_lowercase().replace(['_', '-'], " ").trim_end_matches('s') {
        "m" | "metre" | "meter" => 1.0,
        "ft" | "foot" | "feet" | "international foot" | "foot intl" => 0.3048,
        "us survey foot" | "us survey feet" | "ftu" | "us ft" | "foot u" | "ft u" => 1200.0 / 3937.0,
        "km" | "kilometre" | "kilometer" => 1000.0,
        "dm" | "decimetre" | "decimeter" => 0.1,
        "cm" | "centimetre" | "centimeter" => 0.01,
        "mm" | "millimetre" | "millimeter" => 0.001,
        "fathom" => 1.8288,
        _ => return None,
    })
}

/// The scale and offset that turn a colour's 24 bits into metres.
fn colour_scale(encoding: HeightEncoding) -> Option<(f64, f64)> {
    match encoding {
        HeightEncoding::Band => None,
        HeightEncoding::Terrarium => Some((1.0 / 256.0, -32768.0)),
        HeightEncoding::TerrainRgb => Some((0.1, -10000.0)),
    }
}

fn read_colours(dataset: &Dataset, area: Area) -> Result<Vec<f64>> {
    let [red, green, blue] = [1, 2, 3].map(|number| area.read::<u8>(&band(dataset, number)?));
    let colours = red?.into_iter().zip(green?).zip(blue?);
    Ok(colours.map(|((r, g), b)| u32::from_be_bytes([0, r, g, b]).into()).collect())
}

/// Heights are plausible and smooth under the right encoding, and a photograph is under neither.
fn guess_encoding(dataset: &Dataset, size: IVec2) -> Result<HeightEncoding> {
    let refusal = "it looks like a picture, not elevation. Drape it over terrain with --imagery, or say how it holds \
                   heights with --encoding or --band";
    ensure!(band(dataset, 1)?.color_interpretation() != ColorInterpretation::PaletteIndex, "{refusal}");
    if dataset.raster_count() < 3 || band(dataset, 1)?.band_type() != GdalDataType::UInt8 {
        return Ok(HeightEncoding::Band);
    }
    let mut overview = read_colours(dataset, Area::overview(size))?;
    let is_grey =
        |&colour: &f64| matches!((colour as u32).to_be_bytes(), [_, r, g, b] if r.abs_diff(g).max(r.abs_diff(b)) <= 2);
    if overview.iter().all(is_grey) {
        return Ok(HeightEncoding::Band);
    }
    // Black is what transparent tiles hold.
    overview.retain(|&colour| colour != 0.0);
    let crop = size.min(IVec2::splat(128));
    let middle = read_colours(dataset, Area::exact((size - crop) / 2, crop))?;
    let mut steps: Vec<f64> = middle.windows(2).map(|pair| (pair[0] - pair[1]).abs()).collect();
    steps.sort_by(f64::total_cmp);
    let fits = |&encoding: &HeightEncoding| {
        let (scale, offset) = colour_scale(encoding).unwrap_or_default();
        let plausible =
            overview.iter().filter(|&&colour| (-11_500.0..9500.0).contains(&(colour * scale + offset))).count();
        plausible * 100 >= overview.len() * 99 && steps.get(steps.len() * 3 / 4).is_none_or(|step| step * scale < 200.0)
    };
    match [HeightEncoding::Terrarium, HeightEncoding::TerrainRgb].into_iter().find(fits) {
        Some(encoding) => Ok(encoding),
        None => bail!("{refusal}"),
    }
}

impl Heights {
    pub fn new(raster: Raster, options: &SourceOptions, progress: &Progress) -> Result<Self> {
        let (name, number) = (&raster.name, options.band.unwrap_or(1));
        let (encoding, alpha, (scale, offset), data_type, unit, tagged) = raster.with(|dataset| {
            let stated = options.encoding.or(options.band.map(|_| HeightEncoding::Band));
            let encoding = stated.map_or_else(|| guess_encoding(dataset, raster.size), Ok)?;
            let is_alpha = |&number: &usize| {
                band(dataset, number).is_ok_and(|it| it.color_interpretation() == ColorInterpretation::AlphaBand)
            };
            let alpha = (2..=dataset.raster_count()).find(is_alpha);
            let count = dataset.raster_count() - usize::from(alpha.is_some());
            match (stated, encoding) {
                (None, HeightEncoding::Band) if count > 1 => {
                    progress.warn(format!("{name} has {count} bands: using the first; --band picks another"))
                }
                (None, HeightEncoding::Terrarium) => {
                    progress.warn(format!("{name} is in colour: taking it as --encoding terrarium"))
                }
                (None, HeightEncoding::TerrainRgb) => {
                    progress.warn(format!("{name} is in colour: taking it as --encoding terrain-rgb"))
                }
                _ => {}
            }
            let band = band(dataset, number)?;
            let scale = colour_scale(encoding).unwrap_or((band.scale().unwrap_or(1.0), band.offset().unwrap_or(0.0)));
            Ok((
                encoding,
                alpha,
                scale,
                band.band_type(),
                band.unit(),
                band.no_data_value().filter(|_| encoding == HeightEncoding::Band),
            ))
        })?;

        let unit_m = options.z_scale.or(metres_per(&unit)).unwrap_or_else(|| {
            let crs = raster.crs.as_deref().and_then(|wkt| crs::parse(wkt).ok()).filter(|crs| crs.is_projected());
            if !unit.is_empty() {
                progress.warn(format!("{name} has heights in {unit:?}: taking them as metres; --z-scale says otherwise"));
            } else if crs.is_some_and(|crs| (crs.linear_units() - 0.3048).abs() < 1e-3) {
                progress.warn(format!("{name} is mapped in feet but names no unit of height: taking metres; for feet give --z-scale 0.3048"));
            }
            1.0
        });
        let (scale, offset) = (scale * unit_m, offset * unit_m + options.z_offset.unwrap_or(0.0));
        ensure!(
            scale.is_finite() && scale != 0.0 && offset.is_finite(),
            "{name}: its heights are scaled by {scale} and offset by {offset}"
        );
        // A tag is a double, but a float file holds the nearest float.
        let as_stored = |value: f64| if data_type == GdalDataType::Float32 { (value as f32).into() } else { value };
        Ok(Self {
            band: number,
            alpha,
            encoding,
            scale,
            offset,
            is_integer: data_type.is_integer(),
            unit: if unit_m == 1.0 { "metres".into() } else { format!("units of {unit_m:.6} m") },
            nodata: tagged.into_iter().chain(options.nodata).map(as_stored).collect(),
            sentinels: if options.nodata.is_some() || encoding != HeightEncoding::Band {
                Ok(Vec::new()).into()
            } else {
                OnceLock::new()
            },
            absurd: Mutex::new(None),
            raster,
        })
    }

    /// The stored numbers, with NaN where the file itself says that there is none.
    fn stored(&self, area: Area) -> Result<Vec<f64>> {
        let (mut values, masks) = self.raster.with(|dataset| {
            let heights = band(dataset, self.band)?;
            let values =
                if self.encoding == HeightEncoding::Band { area.read(&heights)? } else { read_colours(dataset, area)? };
            let alpha = self.alpha.map(|number| area.read::<u8>(&band(dataset, number)?)).transpose()?;
            Ok((values, [area.read_mask(&heights)?, alpha]))
        })?;
        for mask in masks.iter().flatten() {
            values.iter_mut().zip(mask).filter(|(_, mask)| **mask == 0).for_each(|(value, _)| *value = f64::NAN);
        }
        for &nodata in &self.nodata {
            values.iter_mut().for_each(|value| *value = if *value == nodata { f64::NAN } else { *value });
        }
        Ok(values)
    }

    /// A sentinel stands alone, where a true height has others near it.
    fn find_sentinels(&self) -> Result<Vec<f64>> {
        let (mut seen, mut approached) = ([false; SENTINELS.len()], [false; SENTINELS.len()]);
        let (size, rows) = (self.raster.size, ((1 << 18) / self.raster.size.x).max(1));
        for y in (0..size.y).step_by(rows as usize) {
            let values = self.stored(Area::exact(IVec2::new(0, y), size.with_y(rows.min(size.y - y))))?;
            for (i, sentinel) in SENTINELS.into_iter().enumerate() {
                let near = values.iter().filter(|&&value| (value - sentinel).abs() < sentinel.abs() * SENTINEL_GAP);
                near.for_each(|value| {
                    if SENTINELS.contains(value) { seen[i] |= *value == sentinel } else { approached[i] = true }
                });
            }
        }
        Ok((0..SENTINELS.len()).filter(|&i| seen[i] && !approached[i]).map(|i| SENTINELS[i]).collect())
    }

    pub fn sentinels_found(&self) -> &[f64] {
        self.sentinels.get().and_then(|found| found.as_deref().ok()).unwrap_or_default()
    }

    /// Heights in metres, with NaN for no data.
    pub fn metres(&self, area: Area) -> Result<Vec<f64>> {
        let mut values = self.stored(area)?;
        let (least, most) =
            values.iter().fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)));
        if SENTINELS.iter().any(|sentinel| (least..=most).contains(sentinel) && values.contains(sentinel)) {
            let sentinels = self.sentinels.get_or_init(|| self.find_sentinels()).as_ref().map_err(Clone::clone)?;
            values.iter_mut().filter(|value| sentinels.contains(value)).for_each(|value| *value = f64::NAN);
        }
        values.iter_mut().for_each(|value| *value = *value * self.scale + self.offset);
        if let Some(&absurd) = values.iter().find(|value| value.abs() > HEIGHT_LIMIT_M) {
            // A float's extremes are one more way to say "no data". Anything less is a wrong unit.
            let wrong = values.iter().find(|value| (HEIGHT_LIMIT_M..1e9).contains(&value.abs()));
            if let Some(wrong) = wrong {
                bail!(
                    "{}: it has a height of {wrong:.0} m. Give its unit with --z-scale, or that value with --nodata",
                    self.raster.name
                );
            }
            self.absurd.lock().expect("no thread panics with the lock").get_or_insert(absurd);
            values.iter_mut().filter(|value| value.abs() > HEIGHT_LIMIT_M).for_each(|value| *value = f64::NAN);
        }
        Ok(values)
    }
}
