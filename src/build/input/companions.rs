//! Tells heights from the rasters that come with them: masks, counts, error maps, hillshades and previews.
//!
//! A companion lies over the same ground as the heights and says something else. Its name may give it away, and
//! otherwise its values do: it has bytes, a few values or small ones, or is rougher, as any derivative of terrain is.

use std::collections::HashSet;

use super::{
    bands::Heights,
    disagreement,
    mosaic::Target,
    overlap::{self, Extent, LEAST_SAMPLES, Pair, Shared},
    remarks::Remarks,
};
use crate::{
    error::{Result, bail},
    util::{progress::Progress, statistics::median, text},
};

const COMPANION_WORDS: &[&str] = &[
    "num",
    "count",
    "stk",
    "density",
    "mask",
    "msk",
    "bitmask",
    "wbm",
    "edm",
    "flm",
    "wam",
    "lsm",
    "com",
    "cov",
    "att",
    "matchtag",
    "qa",
    "qc",
    "quality",
    "tid",
    "sid",
    "err",
    "error",
    "errors",
    "hem",
    "mad",
    "rmse",
    "std",
    "stdev",
    "stddev",
    "sigma",
    "uncertainty",
    "confidence",
    "accuracy",
    "mindate",
    "maxdate",
    "hillshade",
    "shade",
    "shaded",
    "hs",
    "slope",
    "aspect",
    "curvature",
    "roughness",
    "intensity",
    "amp",
    "ortho",
    "preview",
    "browse",
    "thumb",
    "thumbnail",
    "quicklook",
    "ql",
    "viz",
    "geoid",
];
const HEIGHT_WORDS: &[&str] =
    &["dem", "dsm", "dtm", "dgm", "elevation", "elev", "height", "heights", "hgt", "altitude"];
/// A stack of many rasters is not compared in every pair.
const MOST_PARTNERS: usize = 8;
/// Two surveys of flat ground are within this of each other, though their noise is unrelated.
const SAME_M: f64 = 5.0;
const MOST_WARNINGS: usize = 8;
const ADVICE: &str = "--all-rasters keeps them";

enum Verdict {
    BothHeights,
    /// Which of the pair, and the word in its name if that decided.
    Companion(usize, Option<&'static str>),
    Unclear,
}

/// What one of a pair looks like where they overlap.
struct Look {
    range: [f64; 2],
    distinct: usize,
    /// The bend from one sample to the next, over the rise along twelve.
    roughness: f64,
}

impl Look {
    fn of(shared: &Shared, side: usize) -> Self {
        let values = || shared.values().map(move |both| both[side]);
        let mean = |length: usize, of: fn(&[f64]) -> f64| {
            let rows = shared.0.iter().flat_map(|window| window.values.chunks(window.size.x as usize));
            let rows: Vec<Vec<f64>> = rows.map(|row| row.iter().map(|both| both[side]).collect()).collect();
            let terms: Vec<f64> =
                rows.iter().flat_map(|row| row.windows(length).map(of)).filter(|it| it.abs() < 1e9).collect();
            terms.iter().map(|it| it.abs()).sum::<f64>() / terms.len() as f64
        };
        Self {
            range: [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)],
            distinct: values().map(f64::to_bits).collect::<HashSet<_>>().len(),
            roughness: mean(3, |it| it[0] - 2.0 * it[1] + it[2]) / mean(13, |it| it[12] - it[0]),
        }
    }

    fn is_within(&self, most: f64) -> bool {
        self.range[0] >= -1.0 && self.range[1] <= most
    }

    fn is_noise(&self) -> bool {
        self.roughness > 1.0
    }
}

/// The one side for which something holds, given the other.
fn only(holds: impl Fn(usize, usize) -> bool) -> Option<usize> {
    (holds(0, 1) != holds(1, 0)).then(|| usize::from(holds(1, 0)))
}

fn judge(pair: [&Heights; 2], extent: Extent, shared: &Shared) -> Verdict {
    let (spreads, correlation) = shared.spreads();
    if extent == Extent::Partly || correlation > 0.9 && (0.8..1.25).contains(&(spreads[0] / spreads[1])) {
        return Verdict::BothHeights;
    }
    let (names, are_named) = (pair.map(|it| text::words(&it.raster.name)), pair.iter().all(|it| it.raster.is_named));
    let own_word = |side: usize, among: &[&'static str]| {
        among.iter().copied().find(|word| only(|it, _| names[it].iter().any(|own| own == word)) == Some(side))
    };
    let typical = |of: fn([f64; 2]) -> f64| median(shared.values().map(of)).unwrap_or_default();
    let apart = typical(|[a, b]| (a - b).abs());
    let are_close = apart < 1.0 + 0.1 * typical(|[a, _]| a.abs());
    // A small survey of a slope may be named so.
    let by_name =
        only(|it, _| own_word(it, COMPANION_WORDS).is_some()).filter(|_| extent == Extent::Same || !are_close);
    if let Some(side) = by_name {
        return Verdict::Companion(side, own_word(side, COMPANION_WORDS));
    }
    let looks = [0, 1].map(|side| Look::of(shared, side));
    if extent != Extent::Same && (are_close || are_named) || looks.iter().all(|it| it.distinct == 1) {
        return Verdict::BothHeights;
    }
    let is_rougher = |it: usize, other: usize| looks[it].roughness > 2.0 * looks[other].roughness;
    let by_type = only(|it, _| pair[it].is_byte)
        .or(only(|it, other| looks[it].is_noise() && is_rougher(it, other) && !are_close));
    if let Some(side) = by_type.filter(|_| !are_close || correlation < 0.5) {
        return Verdict::Companion(side, None);
    } else if extent != Extent::Same {
        return Verdict::BothHeights;
    }
    let signs = [
        only(|it, other| {
            looks[it].distinct <= 16 && looks[other].distinct > 4 * looks[it].distinct && looks[it].is_within(255.0)
        }),
        only(|it, other| looks[it].is_within(360.0) && is_rougher(it, other) && correlation < 0.5),
        only(|it, other| looks[it].is_within(100.0) && spreads[other] > 10.0 * spreads[it]),
    ];
    let by_values = only(|it, _| signs.contains(&Some(it)));
    let are_alike = signs == [None; 3] && (are_named || apart < SAME_M || correlation.abs() > 0.9);
    match by_values.or(only(|_, other| own_word(other, HEIGHT_WORDS).is_some())) {
        _ if are_alike => Verdict::BothHeights,
        Some(side) => Verdict::Companion(side, None),
        None => Verdict::Unclear,
    }
}

/// Leaves out the companions, unless `keeps_all`, and warns where the rest disagree.
pub fn sift(
    sources: Vec<Heights>,
    keeps_all: bool,
    skipped: &mut Remarks,
    progress: &Progress,
) -> Result<Vec<Heights>> {
    let (mut is_companion, mut partners) = (vec![false; sources.len()], vec![0; sources.len()]);
    let (mut telling_words, mut unclear, mut warnings) = (HashSet::new(), Vec::new(), Vec::new());
    for Pair { indices, extent } in overlap::pairs(&sources.iter().map(|it| &it.raster).collect::<Vec<_>>())? {
        if indices.iter().any(|&it| is_companion[it]) || indices.iter().all(|&it| partners[it] >= MOST_PARTNERS) {
            continue;
        }
        progress.check()?;
        let pair @ [coarser, finer] = indices.map(|it| &sources[it]);
        let grid = Target::of_raster(&coarser.raster);
        let shared = Shared::read(&grid, &finer.raster, [&|area| coarser.scaled(area), &|area| finer.scaled(area)])?;
        let can_judge = !keeps_all && (extent == Extent::Same || shared.values().count() >= LEAST_SAMPLES);
        match if can_judge { judge(pair, extent, &shared) } else { Verdict::BothHeights } {
            Verdict::Companion(side, word) => {
                is_companion[indices[side]] = true;
                telling_words.extend(word);
            }
            Verdict::Unclear => unclear.push(indices),
            Verdict::BothHeights => {
                indices.iter().for_each(|&it| partners[it] += 1);
                warnings
                    .extend(disagreement::between(pair.map(|it| &*it.raster.name), &shared).map(|it| (indices, it)));
            }
        }
    }
    // The mask of a tile whose heights are missing is a mask all the same.
    for (source, is_companion) in sources.iter().zip(&mut is_companion).filter(|(it, _)| !it.raster.is_named) {
        let name = std::path::Path::new(&source.raster.name).file_name().unwrap_or_default().to_string_lossy();
        *is_companion |= text::words(&name).iter().any(|word| telling_words.contains(&**word));
    }
    let are_kept = |indices: &[usize; 2]| indices.iter().all(|&it| !is_companion[it]);
    if let Some([first, second]) =
        unclear.into_iter().find(are_kept).map(|indices| indices.map(|it| &sources[it].raster.name))
    {
        bail!(
            "{first} and {second} cover the same ground with unrelated values, and either could be the heights. Give \
             the one that is, or --all-rasters to lay one over the other"
        );
    }
    warnings.retain(|(indices, _)| are_kept(indices));
    warnings.iter().take(MOST_WARNINGS).for_each(|(_, warning)| progress.warn(warning));
    if warnings.len() > MOST_WARNINGS {
        progress.warn(format!("{} more pairs of sources disagree", warnings.len() - MOST_WARNINGS));
    }
    let (companions, heights): (Vec<_>, Vec<_>) = sources.into_iter().zip(is_companion).partition(|it| it.1);
    for (companion, _) in companions {
        skipped.add(&companion.raster.name, format!("a mask, a count or another map beside the heights; {ADVICE}"));
    }
    Ok(heights.into_iter().map(|it| it.0).collect())
}
