//! Places features on a terrain: into its CRS, cut to its rim, and on its ground or above it.

use glam::{DVec2, DVec3, DVec4, Vec4Swizzles};

use super::{
    absence,
    clip::{self, Rectangle},
    placed::{FilledPolygon, Line, Mark, PlacedOverlay},
    projection::{Projection, stated_crs},
};
use crate::{
    dataset::ground::Ground,
    error::{Result, ensure},
    geo::vector::{
        clock::TimeText,
        feature::{Feature, FeatureLayer, Geometry, HeightReference, Position, Style},
    },
    terrain::placement::Placement,
};

pub const MAX_VERTICES: usize = 2_000_000;
const MAX_MARKS: usize = 200_000;
/// What is this far above the ground for a quarter of its way has flown. A height that a file calls absolute needs less.
const UNCLAMPED_M: f64 = 50.0;
const ABSOLUTELY_UNCLAMPED_M: f64 = 3.0;
const PROBES: usize = 16;

/// Puts one layer's features on the terrain.
struct Placer<'a> {
    ground: &'a Ground,
    placement: &'a Placement,
    projection: Option<Projection>,
    /// How far a step may stray from the curve that it stands for.
    tolerance_m: f64,
    vertices: &'a mut usize,
    overlay: &'a mut PlacedOverlay,
}

fn moved(points: &[DVec4], transform: impl Fn(DVec2) -> DVec2) -> Vec<DVec4> {
    points.iter().map(|point| transform(point.xy()).extend(point.z).extend(point.w)).collect()
}

/// Each copy of a polygon, or of a line as its only ring, that may meet the bounds.
fn copies(rings: Vec<Vec<DVec4>>, bounds: &Rectangle, in_degrees: bool) -> Vec<Vec<Vec<DVec4>>> {
    if !in_degrees {
        return vec![rings];
    }
    bounds.turns_for(&rings[0]).map(|turns| rings.iter().map(|ring| clip::turned(ring, turns)).collect()).collect()
}

impl Placer<'_> {
    fn in_degrees(&self) -> bool {
        self.placement.radii().is_some()
    }

    fn count(&mut self, vertices: usize) -> Result<()> {
        *self.vertices += vertices;
        ensure!(
            *self.vertices <= MAX_VERTICES,
            "it has over {MAX_VERTICES} vertices on the terrain; simplify it with `ogr2ogr -simplify`"
        );
        Ok(())
    }

    /// Adds points until each step, which is straight in its own CRS, is straight in the world too.
    fn densified(&self, points: &[DVec4], to_map: &dyn Fn(DVec2) -> DVec2) -> Result<Vec<DVec4>> {
        let world = |point: DVec4| self.placement.world_from_map(to_map(point.xy()).extend(0.0));
        let (worlds, mut dense): (Vec<DVec3>, Vec<DVec4>) =
            (points.iter().map(|&point| world(point)).collect(), Vec::new());
        for (pair, ends) in points.windows(2).zip(worlds.windows(2)) {
            let stray_m = |share: f64| world(pair[0].lerp(pair[1], share)).distance(ends[0].lerp(ends[1], share));
            let pieces = (1.2 * stray_m(0.3).max(stray_m(0.7)) / self.tolerance_m).sqrt().ceil().clamp(1.0, 8192.0);
            let pieces = (pieces as u32).max(1);
            dense.extend((0..pieces).map(|piece| pair[0].lerp(pair[1], f64::from(piece) / f64::from(pieces))));
            ensure!(dense.len() <= MAX_VERTICES, "one of its lines has over {MAX_VERTICES} vertices on the terrain");
        }
        dense.extend(points.last());
        Ok(dense)
    }

    /// The terrain's rectangle on the map.
    fn map_bounds(&self) -> Rectangle {
        let last = (self.placement.grid.size() - 1).as_dvec2();
        Rectangle::around([DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|corner| self.placement.map(corner * last)))
    }

    fn grid_bounds(&self) -> Rectangle {
        Rectangle { low: DVec2::ZERO, high: (self.placement.grid.size() - 1).as_dvec2() }
    }

    fn projected_lines(&self, points: &[DVec4]) -> Result<Vec<Vec<DVec4>>> {
        let Some(Projection { to_map, is_from_degrees, bounds }) = &self.projection else {
            return Ok(vec![points.to_vec()]);
        };
        let line = if *is_from_degrees { clip::unwrapped(points) } else { points.to_vec() };
        let parts = match bounds {
            Some(bounds) => {
                copies(vec![line], bounds, *is_from_degrees).iter().flat_map(|it| bounds.lines(&it[0])).collect()
            }
            None => vec![line],
        };
        let mut lines = Vec::new();
        for part in parts {
            let on_map = moved(&self.densified(&part, to_map)?, to_map);
            lines.extend(on_map.split(|point| !point.xy().is_finite()).map(<[DVec4]>::to_vec));
        }
        Ok(lines)
    }

    /// The parts on the terrain, on its map, in the order of their times.
    fn lines_on_terrain(&self, points: &[DVec4]) -> Result<Vec<Vec<DVec4>>> {
        let (grid_from_map, mut parts) = (self.placement.map_from_grid.inverse(), Vec::new());
        for line in self.projected_lines(points)?.into_iter().filter(|line| line.len() > 1) {
            let line = if self.in_degrees() { clip::unwrapped(&line) } else { line };
            for copy in copies(vec![line], &self.map_bounds(), self.in_degrees()) {
                for part in self.grid_bounds().lines(&moved(&copy[0], |map| grid_from_map.transform_point2(map))) {
                    let part = moved(&part, |at| self.placement.map(at));
                    parts.push(if self.in_degrees() { self.densified(&part, &|map| map)? } else { part });
                }
            }
        }
        // Across the date line they come by their copies.
        parts.sort_by(|a, b| a[0].w.total_cmp(&b[0].w));
        Ok(parts)
    }

    /// Whether points are in the air. If so their heights are made absolute.
    fn lift(&self, parts: &mut [Vec<DVec4>], heights: HeightReference) -> Result<bool> {
        let mut points: Vec<&mut DVec4> = parts.iter_mut().flatten().collect();
        if heights == HeightReference::Unused || points.is_empty() || !points.iter().all(|point| point.z.abs() < 1e8) {
            return Ok(false);
        }
        if heights == HeightReference::AboveGround {
            let is_unclamped = points.iter().any(|point| point.z > 0.0);
            for point in points.iter_mut().filter(|_| is_unclamped) {
                point.z += self.ground.height_or_lowest(point.xy())?;
            }
            return Ok(is_unclamped);
        }
        if heights == HeightReference::AboveStart {
            let start_m = self.ground.height_or_lowest(points[0].xy())?;
            points.iter_mut().for_each(|point| point.z += start_m);
        }
        // Programs write 0 for a height that they do not know.
        if points.iter().all(|point| point.z == 0.0) {
            return Ok(false);
        }
        let least_m = if heights == HeightReference::Absolute { ABSOLUTELY_UNCLAMPED_M } else { UNCLAMPED_M };
        let probes = points.iter().step_by(points.len().div_ceil(PROBES));
        let gaps_m = probes
            .map(|point| Ok(point.z - self.ground.height_or_lowest(point.xy())?))
            .collect::<Result<Vec<f64>>>()?;
        Ok(4 * gaps_m.iter().filter(|&&gap_m| gap_m > least_m).count() >= gaps_m.len())
    }

    fn add_line(&mut self, points: &[DVec4], heights: HeightReference, style: Style) -> Result<()> {
        if style.width_px == 0.0 || style.stroke[3] == 0 {
            return Ok(());
        }
        let mut parts = self.lines_on_terrain(points)?;
        let is_unclamped = self.lift(&mut parts, heights)?;
        for points in parts {
            self.count(points.len())?;
            self.overlay.lines.push(Line { points, is_unclamped, colour: style.stroke, width_px: style.width_px });
        }
        Ok(())
    }

    fn projected_polygons(&self, rings: &[Vec<DVec4>]) -> Result<Vec<Vec<Vec<DVec4>>>> {
        let Some(Projection { to_map, is_from_degrees, bounds }) = &self.projection else {
            return Ok(vec![rings.to_vec()]);
        };
        let rings = if *is_from_degrees { clip::unwrapped_rings(rings) } else { rings.to_vec() };
        let polygons = match bounds {
            Some(bounds) => copies(rings, bounds, *is_from_degrees),
            None => vec![rings],
        };
        let on_map = |ring: &Vec<DVec4>| {
            let mut ring = bounds.map_or(ring.clone(), |bounds| bounds.ring(ring));
            ring.extend(ring.first().copied());
            Ok(moved(&self.densified(&ring, to_map)?, to_map).into_iter().filter(|it| it.xy().is_finite()).collect())
        };
        polygons.iter().map(|rings| rings.iter().map(on_map).collect()).collect()
    }

    fn add_fill(&mut self, rings: &[Vec<DVec4>], style: Style) -> Result<()> {
        let (grid_from_map, bounds) =
            (self.placement.map_from_grid.inverse(), self.grid_bounds().widened(DVec2::splat(0.25)));
        for mut rings in self.projected_polygons(rings)?.into_iter().filter(|rings| rings[0].len() > 2) {
            rings.retain(|ring| ring.len() > 2);
            let rings = if self.in_degrees() { clip::unwrapped_rings(&rings) } else { rings };
            for copy in copies(rings, &self.map_bounds(), self.in_degrees()) {
                let cut = |ring: &Vec<DVec4>| bounds.ring(&moved(ring, |map| grid_from_map.transform_point2(map)));
                let rings: Vec<Vec<DVec2>> =
                    copy.iter().map(|ring| cut(ring).iter().map(|it| it.xy()).collect()).collect();
                if rings[0].len() > 2 {
                    self.count(rings.iter().map(Vec::len).sum())?;
                    self.overlay.areas.push(FilledPolygon { rings, colour: style.fill() });
                }
            }
        }
        Ok(())
    }

    fn add_polygon(&mut self, rings: &[Vec<DVec4>], style: Style) -> Result<()> {
        let in_degrees = self.projection.as_ref().map_or(self.in_degrees(), |it| it.is_from_degrees);
        let closed = |ring: &Vec<DVec4>| {
            let mut ring = ring.clone();
            ring.extend(Some(ring[0]).filter(|first| first.xy() != ring[ring.len() - 1].xy()));
            if in_degrees { clip::with_wide_steps_kept(ring) } else { ring }
        };
        let rings: Vec<Vec<DVec4>> = rings.iter().filter(|ring| ring.len() > 2).map(closed).collect();
        if !rings.is_empty() && style.fill()[3] > 0 {
            self.add_fill(&rings, style)?;
        }
        // A map in degrees cuts its polygons along the date line and at the poles, where nothing ends.
        let on_rim = |point: &DVec4| (point.xy().abs() - DVec2::new(180.0, 90.0)).abs().cmplt(DVec2::splat(1e-6));
        let is_cut = |from: &DVec4, to: &DVec4| in_degrees && (on_rim(from) & on_rim(to)).any();
        let mut outlines = rings.iter().flat_map(|ring| ring.chunk_by(|from, to| !is_cut(from, to)));
        outlines.try_for_each(|outline| self.add_line(outline, HeightReference::Unused, style))
    }

    fn add_mark(&mut self, point: DVec4, feature: &Feature) -> Result<()> {
        let map = self.projection.as_ref().map_or(point.xy(), |it| (it.to_map)(point.xy()));
        let Some(ground_m) = map.is_finite().then(|| self.ground.height(map, 0)).transpose()?.flatten() else {
            return Ok(());
        };
        // A summit's surveyed height is often well above its samples.
        let heights =
            if feature.heights == HeightReference::Logged { HeightReference::Unused } else { feature.heights };
        let mut lifted = [vec![map.extend(point.z).extend(0.0)]];
        let is_unclamped = self.lift(&mut lifted, heights)?;
        let place = map.extend(if is_unclamped { lifted[0][0].z } else { ground_m });
        ensure!(self.overlay.marks.len() < MAX_MARKS, "it has over {MAX_MARKS} points on the terrain");
        self.overlay.marks.push(Mark {
            place,
            is_unclamped,
            colour: feature.style.marker,
            label: feature.label.clone(),
        });
        Ok(())
    }

    fn add(&mut self, feature: &Feature) -> Result<()> {
        let vertex = |position: &Position| position.place.extend(position.z.unwrap_or(f64::NAN)).extend(0.0);
        let vertices = |positions: &[Position]| positions.iter().map(vertex).collect::<Vec<_>>();
        match &feature.geometry {
            Geometry::Point(point) => self.add_mark(vertex(point), feature),
            Geometry::Line(points) => {
                let (mut points, mut times) = (vertices(points), feature.times.iter().flatten());
                for (index, point) in points.iter_mut().enumerate() {
                    point.w =
                        if let Some(Some(TimeText::Number(time_s))) = times.next() { *time_s } else { index as f64 };
                }
                self.add_line(&points, feature.heights, feature.style)
            }
            Geometry::Polygon(rings) => {
                self.add_polygon(&rings.iter().map(|ring| vertices(ring)).collect::<Vec<_>>(), feature.style)
            }
        }
    }
}

pub fn place(name: &str, layers: Vec<FeatureLayer>, ground: &Ground) -> Result<PlacedOverlay> {
    let placement = ground.dataset().placement();
    let finest_m = placement.cell_m().min_element() / f64::from(1 << placement.grid.finest_tier);
    let tolerance_m = (finest_m / 200.0).max(2.0 * placement.unit_m);
    let mut overlay =
        PlacedOverlay { name: name.into(), geotransform: placement.grid.geotransform, ..PlacedOverlay::default() };
    let mut vertices = 0;
    for layer in layers.iter().filter(|layer| !layer.features.is_empty()) {
        let projection = Projection::new(&stated_crs(layer, ground.dataset()), ground.dataset())?;
        let mut placer =
            Placer { ground, placement, projection, tolerance_m, vertices: &mut vertices, overlay: &mut overlay };
        layer.features.iter().try_for_each(|feature| placer.add(feature))?;
        overlay.notes.extend(layer.notes.iter().cloned());
    }
    if overlay.lines.is_empty() && overlay.areas.is_empty() && overlay.marks.is_empty() {
        return absence::explain(&layers, ground);
    }
    Ok(overlay)
}
