//! Lengths, areas and volumes on the ground.

use std::{fmt::Write, path::Path};

use glam::{DVec2, DVec3};

use crate::{
    dataset::ground::Ground,
    error::{Result, ensure},
    geo::{degrees::nearest_turn, extent::extent_of},
    terrain::placement::Placement,
    util::{
        files::first_text_of,
        output::{Output, OutputKind},
    },
};

/// A longer profile takes longer steps than half a cell, and a wider area than a whole one.
const MOST_STEPS: f64 = 100_000.0;
const MOST_ROWS: f64 = 2048.0;
const LEAST_ROWS: f64 = 256.0;
const HEADER: &str = "distance,ground_distance,x,y,height,is_estimate\n";

pub const PROFILE: OutputKind =
    OutputKind { name: "a profile", recognises: |path| first_text_of(path).starts_with(HEADER) };

/// One step of a [`Profile`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProfilePoint {
    /// From the start, in metres on the datum.
    pub distance: f64,
    /// The same along the ground, with its ups and downs.
    pub ground_distance: f64,
    /// x and y on the map, and the height. That is NaN where there is no terrain.
    pub place: [f64; 3],
    /// It lies in a void that was filled.
    pub is_filled: bool,
}

/// The ground along a line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The last has the whole lengths. A stretch without terrain counts as level.
    pub points: Vec<ProfilePoint>,
}

/// The ground within a ring.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Area {
    /// In square metres on the datum.
    pub area: f64,
    /// The height that the volumes count from.
    pub level: f64,
    /// In cubic metres: the ground above the level, or cut.
    pub volume_above: f64,
    /// The room between the level and the ground below it, or fill.
    pub volume_below: f64,
    /// The square metres of voids that were filled. The volumes there are estimates.
    pub filled_area: f64,
    /// The square metres without terrain, which add to neither volume.
    pub missing_area: f64,
}

impl Profile {
    /// Writes a CSV file with a row for each point. It [replaces](crate#files) only another profile.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write(PROFILE.at(path.as_ref()))
    }

    pub(crate) fn write(&self, output: Output) -> Result<()> {
        let mut text = String::from(HEADER);
        for &ProfilePoint { distance, ground_distance, place: [x, y, z], is_filled } in &self.points {
            let height = if z.is_nan() { String::new() } else { format!("{z:.3}") };
            writeln!(text, "{distance:.3},{ground_distance:.3},{x:.8},{y:.8},{height},{}", u8::from(is_filled))
                .expect("a string takes any text");
        }
        output.write(text.as_bytes())
    }
}

fn on_datum(placement: &Placement, map: DVec2) -> DVec3 {
    placement.world_from_map(map.extend(0.0))
}

fn check(placement: &Placement, places: &[DVec2], least: usize) -> Result<()> {
    ensure!(places.len() >= least, InvalidArgument => "it takes at least {least} places");
    let is_sound = |map: &DVec2| {
        map.is_finite() && map.abs().max_element() < 1e12 && (placement.radii().is_none() || map.y.abs() <= 90.0)
    };
    ensure!(places.iter().all(is_sound), InvalidArgument => "a place is out of range. Are x and y swapped?");
    Ok(())
}

/// The places, and others between them on the shortest way, no more than about `step_m` apart. Longitudes never jump.
fn densified(placement: &Placement, places: &[DVec2], step_m: f64) -> Vec<DVec2> {
    let mut line = vec![places[0]];
    for ends in places.windows(2) {
        let [from, to] = [ends[0], ends[1]].map(|map| on_datum(placement, map));
        let count = (from.distance(to) / step_m).ceil().max(1.0);
        for share in (1..=count as u32).map(|step| f64::from(step) / count) {
            line.push(match placement.radii() {
                None => ends[0].lerp(ends[1], share),
                Some((radius_m, _)) => {
                    let world =
                        if from.distance(to) > radius_m / 10.0 { from.slerp(to, share) } else { from.lerp(to, share) };
                    let map = placement.map_from_world(world).truncate();
                    map.with_x(nearest_turn(map.x, line[line.len() - 1].x))
                }
            });
        }
    }
    line
}

/// On an ellipsoid, a short arc is its chord and the first term of a series.
fn length_of(placement: &Placement, places: &[DVec2]) -> f64 {
    let arc = |chord_m: f64| {
        chord_m * (1.0 + placement.radii().map_or(0.0, |(radius_m, _)| (chord_m / radius_m).powi(2) / 24.0))
    };
    places.windows(2).map(|ends| arc(on_datum(placement, ends[0]).distance(on_datum(placement, ends[1])))).sum()
}

fn finest_cell_m(placement: &Placement) -> f64 {
    placement.cell_m().min_element() / f64::from(1 << placement.grid.finest_tier)
}

pub fn profile(ground: &Ground, places: &[DVec2]) -> Result<Profile> {
    let placement = ground.dataset().placement();
    check(placement, places, 2)?;
    let length_m = length_of(placement, places);
    let step_m = (finest_cell_m(placement) / 2.0).min(length_m / 200.0).max(length_m / MOST_STEPS).max(1e-9);
    let (mut points, level) = (Vec::<ProfilePoint>::new(), ground.level_for(step_m));
    for map in densified(placement, places, step_m) {
        let height = ground.read(map, level)?;
        let (place, mut distances) = (map.extend(height.map_or(f64::NAN, |it| it.height_m)), [0.0; 2]);
        if let Some(last) = points.last() {
            let (before, rise_m) = (DVec3::from(last.place), place.z - last.place[2]);
            let run_m = length_of(placement, &[before.truncate(), map]);
            distances = [last.distance + run_m, last.ground_distance + run_m.hypot(rise_m.abs().max(0.0))];
        }
        let [distance, ground_distance] = distances;
        points.push(ProfilePoint {
            distance,
            ground_distance,
            place: place.into(),
            is_filled: height.is_some_and(|it| it.is_filled),
        });
    }
    Ok(Profile { points })
}

/// Sums strips that run east and west. They end at each corner's latitude, so the area of a polygon is exact.
pub fn area(ground: &Ground, corners: &[DVec2], level: Option<f64>) -> Result<Area> {
    let placement = ground.dataset().placement();
    check(placement, corners, 3)?;
    let closed = [corners, &corners[..1]].concat();
    let ring = densified(
        placement,
        &closed,
        placement.radii().map_or(f64::MAX, |_| length_of(placement, &closed) / 256.0).max(1e-9),
    );
    ensure!(placement.radii().is_none() || (ring[0].x - ring[ring.len() - 1].x).abs() < 180.0, Unsupported => "an area cannot go round a pole");
    let heights: Vec<f64> =
        corners.iter().filter_map(|&map| ground.height(map, 0).transpose()).collect::<Result<_>>()?;
    ensure!(level.is_some() || !heights.is_empty(), InvalidArgument => "no corner lies on the terrain, so the volumes have no level to count from");
    let level = level.unwrap_or(heights.iter().sum::<f64>() / heights.len() as f64);
    ensure!(level.is_finite(), InvalidArgument => "the level is not a number");

    let [low, high] = extent_of(ring.iter().copied());
    let scale_m = placement.true_scale_m(low.midpoint(high));
    let width_m = ((high - low) * scale_m).max_element().max(1e-9);
    let step_m = finest_cell_m(placement).clamp(width_m / MOST_ROWS, width_m / LEAST_ROWS);
    let (step, tile_level, mut area) = (step_m / scale_m, ground.level_for(step_m), Area { level, ..Area::default() });
    let mut rows: Vec<f64> = ring
        .iter()
        .map(|it| it.y)
        .chain((0..).map(|row| low.y + f64::from(row) * step.y).take_while(|&y| y < high.y))
        .collect();
    rows.sort_by(f64::total_cmp);
    rows.dedup();
    for strip in rows.windows(2) {
        let y = strip[0].midpoint(strip[1]);
        let crossed = ring.windows(2).filter(|ends| (ends[0].y > y) != (ends[1].y > y));
        let mut xs: Vec<f64> =
            crossed.map(|ends| ends[0].lerp(ends[1], (y - ends[0].y) / (ends[1].y - ends[0].y)).x).collect();
        xs.sort_by(f64::total_cmp);
        for &[west, east] in xs.as_chunks().0 {
            let count = ((east - west) / step.x).ceil().max(1.0);
            let each_m2 = (east - west) / count
                * (strip[1] - strip[0])
                * placement.true_scale_m(DVec2::new(west, y)).element_product();
            area.area += each_m2 * count;
            for x in (0..count as u32).map(|column| west + (east - west) * (f64::from(column) + 0.5) / count) {
                let Some(height) = ground.read(DVec2::new(x, y), tile_level)? else {
                    area.missing_area += each_m2;
                    continue;
                };
                area.volume_above += each_m2 * (height.height_m - level).max(0.0);
                area.volume_below += each_m2 * (level - height.height_m).max(0.0);
                area.filled_area += each_m2 * f64::from(height.is_filled);
            }
        }
    }
    Ok(area)
}
