//! Missing data that nothing marks. A number means "none" if it stands alone, where a true height has others near it, or
//! if it has the [shape](shore) of a collar. What one file leaves open, its [neighbours] may settle.

mod neighbours;
mod shore;

use std::collections::BTreeSet;

use glam::IVec2;

use super::{blank_runs::BlankRuns, transects::Transects};
use crate::{
    build::{
        context::BuildContext,
        open::remarks::Remarks,
        read::height_source::{HeightSource, SENTINELS, Standing, Suspect},
    },
    error::Result,
    geo::gdal::area::Area,
    util::progress::Progress,
};

/// A sentinel is a true height if any other sample comes within this share of it.
pub const SENTINEL_GAP: f64 = 0.05;
/// A level is the sea, or flat ground, if any other sample comes this near. Even a cliff has some on its face.
const SHORE_M: f64 = 20.0;
/// Cliffs may be this high all along a short coast.
const CLIFF_M: f64 = 100.0;
/// Each warp of a raster may add a collar around the last.
const MOST_COLLARS: usize = 4;

/// A source that is being searched.
struct NodataSearch<'a> {
    source: &'a HeightSource,
    strips: Vec<Area>,
    progress: &'a Progress,
}

impl NodataSearch<'_> {
    /// One pass over the file: the stored numbers of each strip, and its width.
    fn pass(&self) -> impl Iterator<Item = Result<(Vec<f64>, usize)>> {
        self.strips
            .iter()
            .map(|&area| self.progress.check().and_then(|()| Ok((self.source.stored(area)?, area.size.x as usize))))
    }
}

fn find_sentinels(search: &NodataSearch) -> Result<Vec<f64>> {
    let (mut seen, mut approached) = ([false; SENTINELS.len()], [false; SENTINELS.len()]);
    for strip in search.pass() {
        let (values, _) = strip?;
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
fn standing_of(level: f64, search: &NodataSearch) -> Result<Standing> {
    let unit_m = search.source.scale;
    let (mut gap, mut least_step, mut steps, mut count, mut on_level) = (f64::MAX, f64::MAX, 0.0, 0.0, 0);
    let is_height = |value: &f64| *value != level && value.abs() < 1e9 && !SENTINELS.contains(value);
    for strip in search.pass() {
        let (values, width) = strip?;
        if has_shore(&values, level, unit_m) {
            return Ok(Standing::Ground);
        }
        on_level += values.iter().filter(|&&value| value == level).count();
        gap = values.iter().copied().filter(is_height).fold(gap, |gap, value| gap.min((value - level).abs()));
        let pairs = values.chunks(width).flat_map(|row| row.windows(2));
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

/// What one pass over a file finds.
struct NodataScan {
    /// Those of the values asked about that it holds.
    held: Vec<f64>,
    /// Its first value that is far beyond any height.
    absurd: Option<f64>,
    range: [f64; 2],
    transects: Transects,
}

fn scan(search: &NodataSearch, asked: &[f64]) -> Result<NodataScan> {
    let transects = Transects::new(search.source.raster.size);
    let mut found = NodataScan { held: Vec::new(), absurd: None, range: [f64::MAX, f64::MIN], transects };
    let metres = |value: f64| value * search.source.scale + search.source.offset;
    for (&area, strip) in search.strips.iter().zip(search.pass()) {
        let (values, _) = strip?;
        let (least, most) =
            values.iter().fold((f64::MAX, f64::MIN), |(least, most), &it| (least.min(it), most.max(it)));
        let is_new = |it: &&f64| (least..=most).contains(it) && !found.held.contains(*it) && values.contains(it);
        found.held.extend(asked.iter().filter(is_new).collect::<Vec<_>>());
        found.absurd =
            found.absurd.or([least, most].map(metres).into_iter().find(|it| least <= most && it.abs() >= 1e9));
        found.range = [found.range[0].min(least), found.range[1].max(most)];
        found.transects.add(area, &values);
    }
    Ok(found)
}

/// The stored 0, and what stands for 0 m.
fn zeros(source: &HeightSource, context: &BuildContext) -> Vec<f64> {
    let at_sea_level = (-source.offset / source.scale).round();
    let is_new = !context.reads_as_format_2 && (source.is_in_colour || source.is_integer && at_sea_level != 0.0);
    (!source.is_in_colour).then_some(0.0).into_iter().chain(is_new.then_some(at_sea_level + 0.0)).collect()
}

/// Zeros, what is below zero in a corner, and any value in three corners may be missing data.
fn find_suspects(search: &NodataSearch, found: &NodataScan, context: &BuildContext) -> Result<Vec<Suspect>> {
    let (source, NodataScan { transects, .. }) = (search.source, found);
    let zeros = zeros(source, context);
    let corners = &transects.corners[..if context.reads_as_format_2 { 2 } else { 4 }];
    let is_low_corner = |level: f64| (-1e9..0.0).contains(&level) && corners.contains(&level) && !source.is_in_colour;
    let mut levels = [&transects.corners[..], &zeros].concat();
    levels.retain(|level| level.abs() < 1e9 && !source.sentinels().contains(level) && !source.left_out.contains(level));
    levels.retain(|&it| {
        zeros.contains(&it) && found.held.contains(&it) || is_low_corner(it) || transects.corners_at(it) >= 3
    });
    levels.sort_by(f64::total_cmp);
    levels.dedup();

    let suspect = |level: f64| {
        let (is_zero, by_shape) =
            (zeros.contains(&level), shore::judge(transects, level, source.scale, source.is_integer));
        let by_gap = if is_zero || is_low_corner(level) { standing_of(level, search)? } else { Standing::Ground };
        let standing = match by_shape.standing {
            _ if context.reads_as_format_2 => by_gap,
            _ if is_zero && found.range == [level; 2] => Standing::Blank,
            // No program marks with such a number, and a harbour's water stands there.
            _ if level.fract() != 0.0 && (level * source.scale).abs() < SHORE_M => by_gap,
            // A lake or the floor of a quarry may be at any other level.
            standing if standing > by_gap && (is_zero || standing == Standing::Collar) => standing,
            _ => by_gap,
        };
        let fringe =
            if context.reads_as_format_2 || by_shape.standing == Standing::Ground { 0 } else { by_shape.fringe };
        let is_far = by_gap == Standing::Alone || by_shape.is_far;
        Ok(Suspect { level, standing, fringe, is_far, beyond_rim: transects.beyond_rim(level) })
    };
    let mut suspects = levels.into_iter().map(suspect).collect::<Result<Vec<_>>>()?;
    suspects.retain(|it| it.standing != Standing::Ground);
    Ok(suspects)
}

/// Adds to a source's nodata the sentinels that it leaves untagged, and finds its suspects. It takes a pass over the file,
/// and a few more if that finds anything.
pub fn search(source: &mut HeightSource, context: &BuildContext) -> Result<()> {
    if !std::mem::take(&mut source.needs_search) {
        return Ok(());
    }
    let search = NodataSearch { source, strips: source.raster.strips()?, progress: context.progress };
    let mut found = scan(&search, &[source.sentinels(), &zeros(source, context)].concat())?;
    // A heightmap without a place has no collar, and its numbers may not be metres.
    let mut suspects =
        if source.raster.geotransform.is_some() { find_suspects(&search, &found, context)? } else { Vec::new() };
    found.held.retain(|value| source.sentinels().contains(value));
    let may_be_warped = source.raster.geotransform.is_some() && !source.is_in_colour && !context.reads_as_format_2;
    let is_deep = |mark: &&f64| **mark <= -9999.0 && SENTINELS.contains(mark) && !source.left_out.contains(mark);
    if let Some(&level) = found.held.iter().chain(&source.nodata).find(is_deep).filter(|_| may_be_warped) {
        found.transects.fill(level);
        if let Some(fringe) = shore::blend_beside(&found.transects, level) {
            found.held.retain(|&it| it != level);
            suspects.push(Suspect { level, standing: Standing::Alone, fringe, is_far: true, beyond_rim: Vec::new() });
        }
    }
    let missing = if source.is_in_colour || found.held.is_empty() { found.held } else { find_sentinels(&search)? };
    let name = |value: &f64| if source.is_in_colour { "black or white".into() } else { format!("{value:?}") };
    let new: BTreeSet<String> = missing.iter().chain(&found.absurd).map(|it| untagged(&name(it))).collect();
    source.guesses.retain(|it| !new.contains(it));
    source.guesses.extend(new);
    source.needs_search = may_be_warped && missing.iter().any(|&it| found.transects.corners_at(it) > 0);
    source.nodata.extend(missing);
    source.suspects = suspects;
    Ok(())
}

fn untagged(value: &str) -> String {
    format!("has {value} untagged: taking it as nodata; `nodata` says otherwise")
}

/// Its numbers in metres, without those that are likely to be no data.
pub fn without_suspects(source: &HeightSource, area: Area) -> Result<Vec<f64>> {
    let is_likely = |value: f64| source.suspects.iter().any(|it| it.level == value && it.standing >= Standing::Alone);
    let metres = |value: f64| if is_likely(value) { f64::NAN } else { value * source.scale + source.offset };
    Ok(source.stored(area)?.into_iter().map(metres).collect())
}

/// Whether a thinned view of a whole raster, in metres, has a collar at 0 m.
pub fn shows_collar(size: IVec2, metres: &[f64]) -> bool {
    metres.contains(&0.0) && shore::judge(&Transects::of(size, metres), 0.0, 1.0, false).standing >= Standing::Alone
}

/// Leaves out the suspects that have turned out to be no data, and says so among its guesses.
fn leave_out(source: &mut HeightSource, context: &BuildContext) -> Result<()> {
    let missing: Vec<Suspect> = source.suspects.extract_if(.., |it| it.standing >= Standing::Alone).collect();
    for Suspect { level, standing, fringe, is_far, .. } in missing {
        let is_everywhere = is_far || standing == Standing::Alone;
        let runs_of = |with_voids: bool| {
            let is_blank = |value: f64| value == level || with_voids && value.is_nan();
            let blanks = |area| Ok(source.stored(area)?.into_iter().map(is_blank).collect());
            BlankRuns::find(&source.raster, blanks, context.progress)
        };
        let is_tagged = source.nodata.contains(&level);
        let runs = if is_everywhere && fringe == 0 { None } else { runs_of(!is_everywhere || is_tagged)? };
        // Where it thins out against an outer collar, its blur goes on along that.
        if is_everywhere
            && fringe > 0
            && !is_tagged
            && source.nodata.len() + source.left_out.len() > 0
            && let Some(outer) = runs_of(true)?
        {
            source.raster.keep_only(&outer.open_to_rim().rest(fringe));
        }
        match runs {
            Some(runs) if is_everywhere => source.raster.keep_only(&runs.rest(fringe)),
            Some(runs) => source.raster.keep_only(&runs.open_to_rim().rest(fringe)),
            None => source.nodata.push(level),
        }
        source.guesses.push(match source.nodata.contains(&level) && fringe > 0 {
            true => format!("has {level:?} blended into its rim: leaving out {fringe} cells; `nodata` nan keeps them"),
            false => untagged(&format!("{level:?}")),
        });
        source.left_out.push(level);
        source.needs_search = !context.reads_as_format_2;
    }
    Ok(())
}

fn doubt(Suspect { level, standing, .. }: Suspect) -> Option<String> {
    (standing == Standing::Doubtful).then(|| {
        format!("drops sheer to {level}: taking that as sea or ground; for a collar give `nodata` {level}, and for sea `nodata` nan")
    })
}

/// Searches many sources side by side, judges them together, and reports what that guesses. One that loses a collar is
/// searched again for the next within.
pub fn search_all(mut sources: Vec<&mut HeightSource>, context: &BuildContext) -> Result<()> {
    for _ in 0..MOST_COLLARS {
        let pending: Vec<_> = sources.iter_mut().filter(|source| source.needs_search).collect();
        if !pending.is_empty() {
            context.run("Looking for untagged nodata", pending, || (), |(), source| search(source, context), Ok)?;
        }
        // Each task of an old plan sees only some of the sources, and all must decide alike.
        if !context.reads_as_format_2 {
            neighbours::reconsider(&mut sources, context.progress)?;
        }
        sources.iter_mut().try_for_each(|source| leave_out(source, context))?;
        if !sources.iter().any(|source| source.needs_search) {
            break;
        }
    }
    for source in &mut sources {
        source.needs_search = false;
        source.guesses.extend(source.suspects.drain(..).filter_map(doubt));
    }
    report_guesses(sources, context)
}

/// Each is reported once.
pub fn report_guesses<'a>(
    sources: impl IntoIterator<Item = &'a mut HeightSource>,
    context: &BuildContext,
) -> Result<()> {
    let mut remarks = Remarks::default();
    for source in sources {
        source.guesses.drain(..).for_each(|guess| remarks.add(&source.raster.name, guess));
    }
    remarks.report_guesses(context)
}
