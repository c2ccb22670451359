//! The vertices along a patch's outline.
//!
//! An edge of the bintree is the hypotenuse of two patches and a leg of two coarser ones, and any two of those may
//! meet on screen. Its vertices therefore depend only on the samples along it, and all four choose the same.

use glam::IVec2;

use super::{
    least_worst::{self, RingPoint},
    overviews::Overviews,
    samples::Samples,
    tolerance::Tolerance,
};
use crate::{
    error::Result,
    terrain::{
        bintree::FINEST_LEG,
        curvature::Curvature,
        outline::{Edge, Outline, bounds, orient},
        patch::Vertex,
    },
};

/// The segments of a whole edge, along an axis and at 45°. More would burden every LOD of four patches; fewer
/// would leave the edge worse than their interiors. Of five pairs from 8 to 22, these drew the fewest triangles.
const SEGMENTS: [i32; 2] = [12, 14];

/// The edges between stored and derived patches get the vertices with the least worst error. With the best effort, so
/// do all up to this many cells, but the very shortest. Others are split greedily.
const LONGEST_LEAST_WORST: i32 = 256;

/// The vertices around a patch, which its neighbours share.
#[derive(Default)]
pub struct Border {
    /// As [`crate::terrain::patch::Patch::vertices`] orders them.
    pub vertices: Vec<Vertex>,
    /// The worst error along the outline, and the most that curvature adds to any.
    pub error_m: f32,
    pub slanted_m: f32,
    pub has_data: bool,
}

/// Part of an edge between two chosen vertices, each a distance and a height.
struct Segment {
    ends: [RingPoint; 2],
    error_m: f32,
    slanted_m: f32,
    /// The sample to split at.
    split: RingPoint,
}

/// The cells of the triangle's side that an edge of the outline is part of.
fn whole_cells(outline: &Outline, edge: Edge) -> i32 {
    let corners = outline.triangle();
    let mut sides = (0..3).map(|i| (corners[i], corners[(i + 1) % 3]));
    let on_side = sides.find(|&(from, to)| orient(from, to, edge.start) == 0 && orient(from, to, edge.end()) == 0);
    // An edge that the raster's rim cut into the triangle is measured against a leg.
    let (from, to) = on_side.unwrap_or((corners[0], corners[1]));
    (to - from).abs().max_element()
}

/// How many segments an edge may have.
fn allowance(edge: Edge, whole: i32) -> usize {
    let segments = if whole <= FINEST_LEG { whole } else { SEGMENTS[usize::from(edge.stride.x * edge.stride.y != 0)] };
    ((edge.cells * segments) as usize).div_ceil(whole as usize)
}

/// Neighbours run along an edge in opposite directions, and must break ties alike. Returns whether it was turned, too.
fn forwards(edge: Edge) -> (Edge, bool) {
    let is_backwards = (edge.stride.y, edge.stride.x) < (0, 0);
    (if is_backwards { Edge::between(edge.end(), edge.start) } else { edge }, is_backwards)
}

impl Border {
    /// For a patch of a streamed terrain. An edge's vertices are from the level of its length, which may be one coarser
    /// than the patch's. Corners are from the patch's own, and the GPU welds them to those of its neighbours.
    pub fn from_overviews(
        outline: &Outline,
        level: u32,
        overviews: &mut impl Overviews,
        tolerance: &Tolerance,
    ) -> Result<Self> {
        let (mut border, mut others) = (Self::default(), Vec::with_capacity(64));
        for edge in outline.edges() {
            border.vertices.push(Vertex { at: edge.start, height: overviews.sample(level, edge.start)?.height() });
            let ((edge, backwards), whole) = (forwards(edge), whole_cells(outline, edge));
            let edge_level = overviews.level_for(whole);
            let mut ends_on = |level| -> Result<[RingPoint; 2]> {
                let [start, end] = [edge.start, edge.end()].map(|at| overviews.sample(level, at));
                Ok([(0, start?.height()), (edge.cells, end?.height())])
            };
            let (shared_ends, own_ends) = (ends_on(edge_level)?, ends_on(level)?);
            let mut segments = simplify(edge, 0, shared_ends, &overviews.profile(edge_level, edge)?, whole, tolerance);
            let first = others.len();
            others.extend(segments[1..].iter().map(|it| Vertex { at: edge.at(it.ends[0].0), height: it.ends[0].1 }));
            if backwards {
                others[first..].reverse();
            }

            let (last, profile) = (segments.len() - 1, overviews.profile(level, edge)?);
            (segments[0].ends[0], segments[last].ends[1]) = own_ends.into();
            border.has_data |= !profile.is_empty();
            for segment in segments {
                let [(from, start), (to, end)] = segment.ends;
                let slope = f64::from(end - start) / f64::from(to - from);
                let offset =
                    |&(distance, height): &RingPoint| f64::from(height - start) - slope * f64::from(distance - from);
                let under = profile.iter().filter(|point| (from..=to).contains(&point.0));
                let vertical_m =
                    under.map(|point| offset(point).abs()).fold(0.0, f64::max) as f32 * tolerance.quantum_m;
                border.error_m = border.error_m.max(tolerance.total_m(vertical_m, segment.slanted_m));
                border.slanted_m = border.slanted_m.max(segment.slanted_m);
            }
        }
        border.vertices.extend(others);
        Ok(border)
    }

    /// The outline and the samples are on `tier`.
    pub fn choose(outline: &Outline, tier: u32, samples: &mut impl Samples, tolerance: &Tolerance) -> Result<Self> {
        let (tiers, to_lattice) = (tolerance.tiers, tolerance.tiers.finest - tier);
        let (mut border, mut others, mut profile) = (Self::default(), Vec::with_capacity(64), Vec::with_capacity(64));
        for edge in outline.edges() {
            border.vertices.push(Vertex { at: edge.start, height: samples.sample(edge.start)?.height() });
            let (forwards, backwards) = forwards(edge);
            // Neighbours may be on other tiers, so an edge is judged on one of its own.
            let (whole, (low, high)) = (whole_cells(outline, edge), edge.bounds());
            let data_tier = tiers.over((low << to_lattice, high << to_lattice));
            let own_tier = data_tier.max(tiers.least_for(whole << to_lattice));
            let above = tier - own_tier;
            profile.clear();
            samples.profile(forwards, tier - data_tier, &mut profile)?;
            profile.iter_mut().for_each(|point| point.0 >>= above);
            border.has_data |= !profile.is_empty();
            let own = Edge { start: forwards.start >> above, cells: edge.cells >> above, ..forwards };
            let ends =
                [(0, samples.sample(forwards.start)?.height()), (own.cells, samples.sample(forwards.end())?.height())];
            let segments = simplify(own, own_tier, ends, &profile, whole >> above, tolerance);
            let first = others.len();
            others.extend(
                segments[1..]
                    .iter()
                    .map(|segment| Vertex { at: forwards.at(segment.ends[0].0 << above), height: segment.ends[0].1 }),
            );
            if backwards {
                others[first..].reverse();
            }
            for segment in segments {
                border.error_m = border.error_m.max(segment.error_m);
                border.slanted_m = border.slanted_m.max(segment.slanted_m);
            }
        }
        border.vertices.extend(others);
        Ok(border)
    }
}

fn simplify(
    edge: Edge,
    tier: u32,
    ends: [RingPoint; 2],
    profile: &[RingPoint],
    whole: i32,
    tolerance: &Tolerance,
) -> Vec<Segment> {
    let span = |from: i32, to: i32| -> (IVec2, IVec2) { bounds(&[edge.at(from), edge.at(to)]) };
    let (low, high) = span(0, edge.cells);
    let curvature = Curvature::of(tolerance.placement, tier, low, high);
    let measure = |ends @ [(from, start), (to, end)]: [RingPoint; 2]| {
        let inner = &profile
            [profile.partition_point(|sample| sample.0 <= from)..profile.partition_point(|sample| sample.0 < to)];
        let (length, rise) = (i64::from(to - from), i64::from(end - start));
        let offset = |&&(distance, height): &&RingPoint| {
            (i64::from(height - start) * length - rise * i64::from(distance - from)).abs()
        };
        let Some(worst) = inner.iter().max_by_key(offset) else {
            return Segment { ends, error_m: 0.0, slanted_m: 0.0, split: ends[0] };
        };
        let vertical_m = offset(&worst) as f32 / length as f32 * tolerance.quantum_m * (1.0 + 4.0 * f32::EPSILON);
        let (low, high) = span(from, to);
        let slanted_m = curvature
            .map_or(0.0, |curvature| curvature.departure_m(low, high, rise.abs() as f32 * tolerance.quantum_m));
        let split = if vertical_m >= slanted_m { *worst } else { inner[inner.len() / 2] };
        Segment { ends, error_m: tolerance.total_m(vertical_m, slanted_m), slanted_m, split }
    };
    let (allowance, shortest) = (allowance(edge, whole), 2 * tolerance.derived_reach());
    // Around an inset, stored and derived patches meet on short edges too.
    let is_shared = whole == shortest || whole < shortest && tolerance.tiers.finest > 0;
    let is_least_worst = is_shared || tolerance.is_best() && (2 * FINEST_LEG..=LONGEST_LEAST_WORST).contains(&whole);
    if let Some(recipe) = tolerance.recipe.filter(|_| is_least_worst) {
        let inner = profile.iter().copied().filter(|point| (1..edge.cells).contains(&point.0));
        let points: Vec<RingPoint> = [ends[0]].into_iter().chain(inner).chain([ends[1]]).collect();
        let (is_diagonal, rule) = (edge.stride.x * edge.stride.y != 0, recipe.edges.on_tier(tier));
        let kept =
            if whole <= FINEST_LEG { points } else { least_worst::choose(&points, is_diagonal, allowance, rule) };
        return kept.windows(2).map(|pair| measure([pair[0], pair[1]])).collect();
    }
    // Splits the worst segment at its worst sample, until the allowance is spent or the tolerance is met and none sags.
    let mut segments = Vec::with_capacity(allowance);
    segments.push(measure(ends));
    let longest_squared = tolerance.longest_side_squared(whole);
    let middle_if_sagging = |segment: &Segment| {
        let [(from, _), (to, _)] = segment.ends;
        longest_squared.filter(|&longest| (edge.stride * (to - from)).length_squared() > longest)?;
        profile
            .iter()
            .filter(|point| from < point.0 && point.0 < to)
            .min_by_key(|point| (2 * point.0 - from - to).abs())
    };
    while segments.len() < allowance {
        let worst = (0..segments.len()).max_by_key(|&i| segments[i].error_m.to_bits()).expect("an edge has a segment");
        let next = match segments[worst].error_m > tolerance.limit_m() {
            true => Some((worst, segments[worst].split)),
            false => (0..).zip(&segments).find_map(|(index, segment)| Some((index, *middle_if_sagging(segment)?))),
        };
        let Some((worst, split)) = next else { break };
        let [from, to] = segments[worst].ends;
        segments[worst] = measure([from, split]);
        segments.insert(worst + 1, measure([split, to]));
    }
    segments
}
