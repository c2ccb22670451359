//! Decides how one file's numbers become metres: its band, its scale, its unit and its tagged nodata.

use gdal::{
    Dataset, Metadata,
    raster::{ColorInterpretation, GdalDataType, RasterBand},
};

use super::{encoding, names, radii, units};
use crate::{
    build::{
        options::SourceOptions,
        read::height_source::{HeightSource, with_sign},
    },
    error::{Result, ensure},
    geo::{
        crs,
        gdal::{
            raster::{Raster, band},
            subdatasets,
        },
    },
    tiles::colours::{self, HeightEncoding},
    util::text,
};

/// Metres to a unit, negative for depths.
fn choose_unit(stated: units::Stated, raster: &Raster, guesses: &mut Vec<String>) -> Option<f64> {
    let crs = || raster.crs.as_deref().and_then(|wkt| crs::parse(wkt).ok()).filter(|crs| crs.is_projected());
    match &stated.unit_m {
        Err(Some(unit)) => {
            guesses.push(format!("has heights in {unit:?}: taking them as metres; `z_scale` says otherwise"))
        }
        Err(None) if crs().is_some_and(|crs| (crs.linear_units() - 0.3048).abs() < 1e-3) => guesses.push(
            "is mapped in feet but names no unit of height: taking metres; for feet give `z_scale` 0.3048".into(),
        ),
        _ => {}
    }
    if !stated.is_depth {
        return stated.unit_m.ok();
    }
    let unit_m = -stated.unit_m.unwrap_or(1.0);
    guesses.push(format!("holds depths: taking it as `z_scale` {unit_m}"));
    Some(unit_m)
}

/// The one band of several whose description says that it holds heights.
fn described_band(dataset: &Dataset) -> Option<usize> {
    let says_heights = |&number: &usize| {
        let words = text::words(&band(dataset, number).ok().and_then(|it| it.description().ok()).unwrap_or_default());
        words.iter().any(|word| names::is_for_heights(word))
            && !words.iter().any(|word| names::is_not_for_heights(word))
    };
    let mut described = (1..=dataset.raster_count()).filter(says_heights);
    described.next().filter(|_| described.next().is_none())
}

/// Its nodata tag, any other that its metadata has, and the value that its format fixes where there is no tag.
fn marks_for_voids(dataset: &Dataset, band: &RasterBand) -> Vec<f64> {
    const KEYS: [&str; 5] = ["missingvalue", "fillvalue", "nodata", "nodatavalue", "missingconstant"];
    let by_format = match &*dataset.driver().short_name() {
        "AAIGrid" => Some(-9999.0),
        "BT" | "SRTMHGT" => Some(-32768.0),
        _ => None,
    };
    let in_metadata = KEYS.iter().filter_map(|key| units::item(band, &[key]).or_else(|| units::item(dataset, &[key])));
    let in_metadata: Vec<f64> = in_metadata.filter_map(|value| value.parse().ok()).collect();
    let mut marks: Vec<f64> = band.no_data_value().or(by_format).into_iter().chain(in_metadata).collect();
    marks.dedup_by_key(|mark| *mark as f32);
    marks
}

/// `guesses` are those that have been made about it so far.
pub fn describe(
    raster: Raster,
    encoding: HeightEncoding,
    options: &SourceOptions,
    mut guesses: Vec<String>,
) -> Result<HeightSource> {
    let (described, colour_scale) = (raster.with(|dataset| Ok(described_band(dataset)))?, colours::scale(encoding));
    let number = options.band.or(described).unwrap_or(1);
    if options.encoding.is_none() {
        guesses.extend(encoding::doubt(&raster, encoding)?);
    }
    let (alpha, (scale, offset), data_type, needs_sign, unit_m, tagged) = raster.with(|dataset| {
        let is_alpha = |&number: &usize| {
            band(dataset, number).is_ok_and(|it| it.color_interpretation() == ColorInterpretation::AlphaBand)
        };
        let alpha = (2..=dataset.raster_count()).find(is_alpha);
        let count = dataset.raster_count() - usize::from(alpha.is_some());
        match encoding {
            _ if options.encoding.is_some() || options.band.is_some() => {}
            HeightEncoding::Band if count == 1 || described.is_some() => {}
            HeightEncoding::Band => guesses.push(format!("has {count} bands: using the first; `band` picks another")),
            _ => guesses.push(format!("is in colour: taking it as `encoding` {}", <&str>::from(encoding))),
        }
        guesses.extend(subdatasets::other_pages(dataset, &raster.address));
        let band = band(dataset, number)?;
        let unit_m = match options.z_scale.or(colour_scale.map(|_| 1.0)) {
            None => choose_unit(units::stated(&raster, dataset, &band)?, &raster, &mut guesses),
            given => given,
        };
        let is_signed = band.metadata_item("PIXELTYPE", "IMAGE_STRUCTURE").is_some_and(|it| it == "SIGNEDBYTE");
        Ok((
            alpha,
            colour_scale.unwrap_or((band.scale().unwrap_or(1.0), band.offset().unwrap_or(0.0))),
            band.band_type(),
            is_signed && band.band_type() == GdalDataType::UInt8 && colour_scale.is_none(),
            unit_m,
            if colour_scale.is_none() { marks_for_voids(dataset, &band) } else { Vec::new() },
        ))
    })?;

    let (scale, offset) =
        (scale * unit_m.unwrap_or(1.0), offset * unit_m.unwrap_or(1.0) + options.z_offset.unwrap_or(0.0));
    ensure!(
        scale.is_finite() && scale != 0.0 && offset.is_finite(),
        "{}: its heights are scaled by {scale} and offset by {offset}",
        raster.name
    );
    // A tag is a double, but a float file holds the nearest float.
    let as_stored = |value: f64| match data_type {
        GdalDataType::Float32 => (value as f32).into(),
        _ if encoding == HeightEncoding::Gsi => colours::with_sign(value),
        _ if needs_sign => with_sign(value),
        _ => value,
    };
    let is_gsi = encoding == HeightEncoding::Gsi;
    let voids = [options.nodata, raster.nodata_of_copy(), is_gsi.then_some(colours::GSI_VOID)];
    let mut source = HeightSource {
        band: number,
        alpha,
        is_in_colour: colour_scale.is_some(),
        needs_sign: needs_sign || is_gsi,
        scale,
        offset,
        is_integer: data_type.is_integer(),
        is_byte: data_type.bytes() == 1 && colour_scale.is_none(),
        unit_m,
        nodata: tagged.into_iter().chain(voids.into_iter().flatten()).map(as_stored).collect(),
        needs_search: options.nodata.is_none() && !raster.is_from_tiles,
        suspects: Vec::new(),
        left_out: Vec::new(),
        guesses,
        raster,
    };
    if options.z_offset.is_none() && colour_scale.is_none() {
        radii::subtract(&mut source)?;
    }
    Ok(source)
}
