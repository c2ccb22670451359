//! Which ranges of each cluster's Hilbert index a view needs, worked out from the view alone.
//!
//! The GPU learns what it lacks one level at a time, and on a network each level is a round trip. After a first view or a
//! jump, these ranges let the I/O threads read all the levels at once. They are a guess: the GPU still decides.

use std::{f64::consts::FRAC_1_SQRT_2, ops::RangeInclusive};

use glam::{DVec2, DVec3};

use super::{Kind, payload::texel_m};
use crate::{
    dataset::{
        Dataset,
        format::layout::{
            clusters::Cluster,
            square::{Family, Square},
        },
    },
    terrain::{bintree::FINEST_LEG, placement::Placement, tile::Tile, view::View},
};

/// The disc in which a cluster is needed is covered by squares of about this share of its radius.
const SQUARE_SHARE: f64 = 1.0 / 12.0;
/// A group's square seldom reaches further than this many times its error.
const REACH_PER_ERROR: f64 = 64.0;
/// A split can force that of a group from this many of its square's reaches.
const FORCED_FROM: f64 = 1.5;
/// Of the angle from the axis to the corner of a usual picture.
const LEAST_COSINE: f64 = 0.7;
/// On an ellipsoid an error may point in any direction, and then moves this much further, halfway to a picture's corner.
const SLANTED_STRETCH: f64 = 1.15;

/// A view, and the error threshold of each pool that it uses.
#[derive(Clone, Copy, Debug)]
pub struct ViewThresholds {
    pub view: View,
    pub exaggeration: f64,
    pub thresholds_px: [Option<f32>; 3],
}

/// The search for one cluster's ranges.
struct Search<'a> {
    view_thresholds: &'a ViewThresholds,
    placement: &'a Placement,
    /// The places on the grid of a square's first corner and its last.
    corners_of: &'a dyn Fn(Square) -> [DVec2; 2],
    /// The level below which no square has a record of the cluster to itself.
    least_level: u32,
    /// Groups may be of any level above that, up to this reach. For tiles it is 0.
    greatest_reach_m: f64,
    radius_m: f64,
}

impl Search<'_> {
    /// Whether any of the ground within `margin_m` of a place may be in view and near enough.
    fn is_needed(&self, place: DVec2, margin_m: f64) -> bool {
        let ViewThresholds { view, exaggeration, .. } = self.view_thresholds;
        let ends =
            self.placement.range_m.map(|height_m| self.placement.world_from_grid(place, height_m * exaggeration));
        let [bottom, top] = ends.map(|end| view.view_from_world(end));
        let along = (-bottom.dot(top - bottom) / (top - bottom).length_squared().max(1e-9)).clamp(0.0, 1.0);
        let nearest = bottom.lerp(top, along);
        // Errors show by depth, which at the side of a picture is less than the distance.
        let (distance_m, depth_m) = (nearest.length(), nearest.z.max(LEAST_COSINE * nearest.length()));

        let (low, high) =
            (-view.principal_px / view.focal_px, (view.size.as_dvec2() - view.principal_px) / view.focal_px);
        let outward = [[1.0, 0.0, -high.x], [-1.0, 0.0, low.x], [0.0, 1.0, -high.y], [0.0, -1.0, low.y]];
        let is_aside = |normal: DVec3| bottom.dot(normal).min(top.dot(normal)) > margin_m * normal.length();
        let to_horizon = |from: DVec3| (from.length_squared() - ends[0].length_squared()).max(0.0).sqrt();
        let horizon_m = self.placement.radii().map_or(f64::MAX, |_| to_horizon(view.eye) + to_horizon(ends[1]));
        depth_m - margin_m < self.radius_m
            && distance_m - margin_m < horizon_m
            && !outward.map(DVec3::from).into_iter().any(is_aside)
    }

    fn visit(&self, square: Square, found: &mut Vec<RangeInclusive<u64>>) {
        let ([low, high], last) = ((self.corners_of)(square), self.placement.grid.last_on(0).as_dvec2());
        if low.cmpgt(last).any() || high.cmplt(DVec2::ZERO).any() {
            return;
        }
        let middle = low.max(DVec2::ZERO).midpoint(high.min(last));
        let cell_m = self.placement.cell_m_at(middle).max_element();
        let reach_m = cell_m * (high.min(last) - low.max(DVec2::ZERO)).length() / 2.0;
        // A group is indexed at the start of its square, and may be needed only so that a neighbour can split.
        let may_be_group = reach_m < self.greatest_reach_m;
        if !self.is_needed(middle, reach_m * if may_be_group { FORCED_FROM } else { 1.0 }) {
            return;
        }
        let start = *square.places().start();
        found.extend(may_be_group.then_some(start..=start));
        if square.level > self.least_level && reach_m > SQUARE_SHARE * self.radius_m.min(self.placement.extent_m()) {
            square.children().for_each(|child| self.visit(child, found));
        } else if self.is_needed(middle, reach_m * FRAC_1_SQRT_2) {
            // One that the view only grazes with a corner is left for the GPU to ask for.
            found.push(square.places());
        }
    }

    /// In order, and joined where they touch.
    fn ranges(&self, root_level: u32) -> Vec<RangeInclusive<u64>> {
        let mut found = Vec::new();
        self.visit(Square { level: root_level, at: Default::default() }, &mut found);
        found.sort_by_key(|range| (*range.start(), *range.end()));
        let runs = found.chunk_by(|a, b| a.end() + 1 >= *b.start());
        runs.map(|run| *run[0].start()..=*run[run.len() - 1].end()).collect()
    }
}

/// Ranges of the directory's codes, those that are needed from furthest away first.
pub fn ranges(dataset: &Dataset, view_thresholds: &ViewThresholds) -> Vec<RangeInclusive<u64>> {
    let (placement, description, mut all) = (dataset.placement(), dataset.description(), Vec::new());
    let metres_per_error = |kind: Kind| {
        view_thresholds.thresholds_px[kind as usize]
            .map(|threshold_px| view_thresholds.view.focal_px.max_element() / f64::from(threshold_px))
    };
    let mut add = |cluster: Cluster, search: Search, root_level: u32| {
        let ranges = search.ranges(root_level).into_iter().filter_map(|places| cluster.codes(places));
        all.extend(ranges.map(|codes| (search.radius_m, codes)));
    };
    if let Some(scale) = metres_per_error(Kind::Groups) {
        let (grid, tree) = (placement.grid, placement.grid.tree());
        let corners_of = |square: Square| {
            [square.at, square.at + 1].map(|at| grid.place_of((at << square.level) * FINEST_LEG - tree.offset()))
        };
        let least_side = 4 * description.meshing.map_or(FINEST_LEG / 2, |recipe| recipe.derived_reach);
        // From nearer than this a cluster is flat ground somewhere else, as a rule.
        let least_m = f64::from(least_side / 4) * placement.cell_m().max_element() / f64::from(1 << grid.finest_tier);
        for error in Cluster::middle_errors(placement.grid.precision.code_at_least(placement.extent_m() as f32)) {
            let error_m = f64::from(placement.grid.precision.error_m(error));
            let radius_m =
                error_m * view_thresholds.exaggeration * scale * placement.radii().map_or(1.0, |_| SLANTED_STRETCH);
            let greatest_reach_m = REACH_PER_ERROR * error_m;
            let least_level = (least_side / FINEST_LEG).ilog2();
            let search =
                Search { view_thresholds, placement, corners_of: &corners_of, least_level, greatest_reach_m, radius_m };
            if radius_m > least_m {
                add(Cluster::of_groups(error), search, (tree.side() / FINEST_LEG).ilog2());
            }
        }
    }
    for kind in Kind::ALL {
        let layer = kind.layer().and_then(|layer| Some((layer, description.quadtree(layer)?, metres_per_error(kind)?)));
        let Some((layer, tree, scale)) = layer else { continue };
        let corners_of = |square: Square| tree.corners_of(Tile::new(square.level, square.at));
        for level in 0..tree.root().level {
            let radius_m = texel_m(dataset, tree) * f64::from(2 << level) * scale;
            let search = Search {
                view_thresholds,
                placement,
                corners_of: &corners_of,
                least_level: level,
                greatest_reach_m: 0.0,
                radius_m,
            };
            add(Cluster::of_tiles(Family::Tiles(layer, 0), level), search, tree.root().level);
        }
    }
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    all.into_iter().map(|(_, codes)| codes).collect()
}
