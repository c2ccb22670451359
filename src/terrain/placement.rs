//! Where samples lie in 3D. This is the only place that knows.
//!
//! Four frames appear. *Grid* is column and row, with whole numbers on samples. *Map* is the source's CRS.
//! *World* is metres: east, north and up on a plane, or body-centred on an ellipsoid. *Fixed* is the world in
//! integers, the same for the whole data set, so a vertex that two patches share has the same bits in both.

use glam::{DAffine2, DMat2, DMat3, DVec2, DVec3, IVec2, IVec3, UVec2};
use serde::{Deserialize, Serialize};

use super::{
    bintree::Bintree,
    precision::Precision,
    tiers::{Inset, most_tiers},
    tile::Quadtree,
};
use crate::geo::{
    degrees::{is_pole, nearest_turn},
    geotransform::map_from_grid,
};

/// Fixed coordinates stay below this in magnitude, so that any two can be subtracted.
pub const FIXED_LIMIT: i32 = (1 << 30) - 1;

/// The shape that a grid lies on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum ReferenceSurface {
    Plane {
        metres_per_unit: f64,
    },
    /// Map coordinates are longitude and latitude in degrees.
    Ellipsoid {
        equatorial_m: f64,
        polar_m: f64,
    },
}

/// A raster's samples and their meaning.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub columns: u32,
    pub rows: u32,
    /// As in GDAL: from the corner of the first cell.
    pub geotransform: [f64; 6],
    pub surface: ReferenceSurface,
    /// The last column repeats the first, one turn of the planet later.
    pub wraps: bool,
    /// A stored height `h` means `h * quantum_m + datum_m` metres.
    pub quantum_m: f64,
    pub datum_m: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub precision: Precision,
    /// How often its cells are halved for its finest [inset](super::tiers).
    #[serde(default, skip_serializing_if = "is_zero")]
    pub finest_tier: u32,
    /// Where sample (0, 0) lies in the bintree's square and among the texels of height tiles, in cells. An update that adds
    /// columns or rows before the first uses it to leave every old patch and tile as it is.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub origin: [u32; 2],
}

fn is_zero<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Grid {
    pub fn size(&self) -> IVec2 {
        IVec2::new(self.columns as i32, self.rows as i32)
    }

    pub fn tree(&self) -> Bintree {
        Bintree::with_origin(self.size(), self.first_texel(0), self.wraps).halved(self.finest_tier)
    }

    pub fn height_tiles(&self) -> Quadtree {
        Quadtree { base_level: self.finest_tier, ..self.base_height_tiles().halved(self.finest_tier) }
    }

    /// That of the raster alone, without the tiers of insets.
    pub fn base_height_tiles(&self) -> Quadtree {
        Quadtree { corner: self.first_texel(0).as_dvec2(), ..Quadtree::over(self.first_texel(0) + self.size()) }
    }

    /// The texel of a height tile that holds a tier's sample (0, 0). Every texel lies under the parent that has its sample.
    pub fn first_texel(&self, tier: u32) -> IVec2 {
        (UVec2::from(self.origin).as_ivec2() << tier) + (1 << tier >> 1)
    }

    /// The finest tier that it can have.
    pub fn most_tiers(&self) -> u32 {
        most_tiers(self.base_height_tiles().size)
    }

    /// The last column and row of a tier.
    pub fn last_on(&self, tier: u32) -> IVec2 {
        (self.size() - 1) << tier
    }

    /// Where a point of the lattice lies on the grid.
    pub fn place_of(&self, point: IVec2) -> DVec2 {
        point.as_dvec2() / f64::from(1 << self.finest_tier)
    }

    pub fn metres(&self, height: i32) -> f64 {
        f64::from(height) * self.quantum_m + self.datum_m
    }
}

/// Converts between the grid, the map and the world.
#[derive(Clone, Debug)]
pub struct Placement {
    pub grid: Grid,
    pub map_from_grid: DAffine2,
    grid_from_map: DAffine2,
    /// The lowest and highest sample.
    pub range_m: [f64; 2],
    /// Where the fixed frame's origin lies in the world, and how long its unit is.
    pub origin: DVec3,
    pub unit_m: f64,
    /// How far a plane on a known body falls away, for each square metre of distance: 1 ÷ 2R. It is 0 otherwise.
    pub bend: f64,
}

impl Placement {
    pub fn new(grid: Grid, range_m: [f64; 2]) -> Self {
        let map_from_grid = map_from_grid(&grid.geotransform);
        let grid_from_map = map_from_grid.inverse();
        let mut placement =
            Self { grid, map_from_grid, grid_from_map, range_m, origin: DVec3::ZERO, unit_m: 1.0, bend: 0.0 };

        const PROBES: i32 = 16;
        let last = (grid.size() - 1).as_dvec2();
        let (mut low, mut high) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        for probe in 0..(PROBES + 1).pow(2) {
            let at = IVec2::new(probe % (PROBES + 1), probe / (PROBES + 1)).as_dvec2() / f64::from(PROBES) * last;
            for point in range_m.map(|height_m| placement.world_from_grid(at, height_m)) {
                (low, high) = (low.min(point), high.max(point));
            }
        }
        placement.origin = (low + high) / 2.0;
        // The margin covers an ellipsoid's bulge between the probes.
        placement.unit_m = (high - low).max_element() * 0.55 / f64::from(FIXED_LIMIT);
        placement
    }

    /// The equatorial and polar radius, on an ellipsoid.
    pub fn radii(&self) -> Option<(f64, f64)> {
        match self.grid.surface {
            ReferenceSurface::Plane { .. } => None,
            ReferenceSurface::Ellipsoid { equatorial_m, polar_m } => Some((equatorial_m, polar_m)),
        }
    }

    pub fn middle(&self) -> DVec2 {
        (self.grid.size() - 1).as_dvec2() / 2.0
    }

    pub fn map(&self, at: DVec2) -> DVec2 {
        self.map_from_grid.transform_point2(at)
    }

    /// A longitude is taken in whichever turn lies nearest the raster.
    pub fn grid_from_map(&self, mut map: DVec2) -> DVec2 {
        if self.radii().is_some() {
            map.x = nearest_turn(map.x, self.map(self.middle()).x);
        }
        self.grid_from_map.transform_point2(map)
    }

    pub fn covers(&self, at: DVec2) -> bool {
        at.cmpge(DVec2::splat(-0.5)).all() && at.cmple(self.grid.size().as_dvec2() - 0.5).all()
    }

    pub fn covers_map(&self, map: DVec2) -> bool {
        self.covers(self.grid_from_map(map))
    }

    pub fn world_from_map(&self, map: DVec3) -> DVec3 {
        match self.grid.surface {
            ReferenceSurface::Plane { metres_per_unit } => (map.truncate() * metres_per_unit).extend(map.z),
            ReferenceSurface::Ellipsoid { equatorial_m, polar_m } => {
                let (sin_lon, cos_lon) = map.x.to_radians().sin_cos();
                // Every vertex of a pole's row must be one point, bit for bit.
                let (sin_lat, cos_lat) =
                    if is_pole(map.y) { (map.y.signum(), 0.0) } else { map.y.to_radians().sin_cos() };
                let axis_ratio = (polar_m / equatorial_m).powi(2);
                let normal = equatorial_m / (1.0 - (1.0 - axis_ratio) * sin_lat * sin_lat).sqrt();
                let ring = (normal + map.z) * cos_lat;
                DVec3::new(ring * cos_lon, ring * sin_lon, (normal * axis_ratio + map.z) * sin_lat)
            }
        }
    }

    pub fn map_from_world(&self, world: DVec3) -> DVec3 {
        match self.grid.surface {
            ReferenceSurface::Plane { metres_per_unit } => (world.truncate() / metres_per_unit).extend(world.z),
            ReferenceSurface::Ellipsoid { equatorial_m, polar_m } => {
                let eccentricity2 = 1.0 - (polar_m / equatorial_m).powi(2);
                let ring = world.truncate().length();
                let bulge = |latitude: f64| (1.0 - eccentricity2 * latitude.sin().powi(2)).sqrt();
                let latitude = (0..8).fold(world.z.atan2(ring), |latitude: f64, _| {
                    (world.z + eccentricity2 * equatorial_m / bulge(latitude) * latitude.sin()).atan2(ring)
                });
                let height = ring * latitude.cos() + world.z * latitude.sin() - equatorial_m * bulge(latitude);
                DVec3::new(world.y.atan2(world.x).to_degrees(), latitude.to_degrees(), height)
            }
        }
    }

    pub fn world_from_grid(&self, mut at: DVec2, height_m: f64) -> DVec3 {
        if self.grid.wraps && at.x == f64::from(self.grid.columns - 1) {
            at.x = 0.0;
        }
        self.world_from_map(self.map(at).extend(height_m))
    }

    pub fn fixed_from_world(&self, world: DVec3) -> IVec3 {
        let limit = DVec3::splat(FIXED_LIMIT.into());
        ((world - self.origin) / self.unit_m).round().clamp(-limit, limit).as_ivec3()
    }

    pub fn world_from_fixed(&self, fixed: IVec3) -> DVec3 {
        self.origin + fixed.as_dvec3() * self.unit_m
    }

    /// East, north and up at a place on the map, as columns.
    pub fn local_axes(&self, map: DVec2) -> DMat3 {
        if self.radii().is_none() {
            return DMat3::IDENTITY;
        }
        let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (map.x.to_radians().sin_cos(), map.y.to_radians().sin_cos());
        let east = DVec3::new(-sin_lon, cos_lon, 0.0);
        let up = DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
        DMat3::from_cols(east, up.cross(east), up)
    }

    /// Metres east and north for one unit of the map, at a place on it.
    pub fn map_scale_m(&self, map: DVec2) -> DVec2 {
        match self.grid.surface {
            ReferenceSurface::Plane { metres_per_unit } => DVec2::splat(metres_per_unit),
            ReferenceSurface::Ellipsoid { equatorial_m, .. } => {
                DVec2::new(map.y.to_radians().cos().max(1e-6), 1.0) * equatorial_m.to_radians()
            }
        }
    }

    /// The metres in a unit of the map, east and north, by the ellipsoid's own radii of curvature.
    pub fn true_scale_m(&self, map: DVec2) -> DVec2 {
        let Some((equatorial_m, polar_m)) = self.radii() else { return self.map_scale_m(map) };
        let axis_ratio = (polar_m / equatorial_m).powi(2);
        let bulge = (1.0 - (1.0 - axis_ratio) * map.y.to_radians().sin().powi(2)).sqrt().recip();
        self.map_scale_m(map) * DVec2::new(bulge, axis_ratio * bulge.powi(3))
    }

    /// From a step on the grid to metres east and north, at a place on the map.
    pub fn metres_from_grid(&self, map: DVec2) -> DMat2 {
        DMat2::from_diagonal(self.true_scale_m(map)) * self.map_from_grid.matrix2
    }

    /// As [`bend`](Self::bend), on any surface.
    pub fn bend_at(&self, map: DVec2) -> f64 {
        let Some((equatorial_m, _)) = self.radii() else { return self.bend };
        0.5 / equatorial_m / (self.true_scale_m(map) / self.map_scale_m(map)).element_product().sqrt()
    }

    /// The length of a step along a row and along a column, in the middle of the raster.
    pub fn cell_m(&self) -> DVec2 {
        self.cell_m_at(self.middle())
    }

    /// The same for the samples of an inset, in its middle.
    pub fn inset_cell_m(&self, inset: &Inset) -> DVec2 {
        let ((low, high), cells) = (inset.bounds_on(inset.tier), f64::from(1 << inset.tier));
        self.cell_m_at((low + high).as_dvec2() / 2.0 / cells) / cells
    }

    pub fn cell_m_at(&self, at: DVec2) -> DVec2 {
        let (scale, axes) = (self.map_scale_m(self.map(at)), self.map_from_grid.matrix2);
        DVec2::new((axes.x_axis * scale).length(), (axes.y_axis * scale).length())
    }

    /// The height of the floor of the terrain's base.
    pub fn floor_m(&self) -> f64 {
        let [lowest_m, highest_m] = self.range_m;
        // The fixed frame has a twentieth of the terrain's size to spare.
        lowest_m
            - (0.04 * (highest_m - lowest_m)).max(0.012 * self.extent_m().min(self.unit_m * f64::from(FIXED_LIMIT)))
    }

    /// The centre and the radius of one that holds the terrain as it is drawn, with its base.
    pub fn bounding_sphere(&self, exaggeration: f64) -> (DVec3, f64) {
        let [lowest_m, highest_m] = [self.floor_m(), self.range_m[1]].map(|metres| metres * exaggeration);
        if let Some((radius_m, _)) = self.radii().filter(|_| !self.is_bounded()) {
            return (DVec3::ZERO, 1.001 * (radius_m + highest_m.max(0.0)));
        }
        let (centre, last) = (self.world_from_grid(self.middle(), lowest_m.midpoint(highest_m)), 2.0 * self.middle());
        let corners = [DVec2::ZERO, last.with_x(0.0), last.with_y(0.0), last].into_iter();
        let corners = corners.flat_map(|at| [lowest_m, highest_m].map(|metres| self.world_from_grid(at, metres)));
        (centre, 1.02 * corners.map(|corner| corner.distance(centre)).fold(0.0, f64::max))
    }

    /// Whether it is a part of the world, small enough to be seen whole from one side.
    pub fn is_bounded(&self) -> bool {
        self.radii().is_none_or(|(radius_m, _)| !self.grid.wraps && self.extent_m() < radius_m / 2.0)
    }

    /// The raster's longer side.
    pub fn extent_m(&self) -> f64 {
        (self.cell_m() * (self.grid.size() - 1).as_dvec2()).max_element()
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// A planet in cells of two degrees, with rows on both poles.
    pub fn globe() -> Placement {
        let surface = ReferenceSurface::Ellipsoid { equatorial_m: 6_378_137.0, polar_m: 6_356_752.314_245 };
        let geotransform = [-1.0, 2.0, 0.0, 91.0, 0.0, -2.0];
        let (columns, rows, quantum_m, datum_m) = (181, 91, 1.0, 0.0);
        let grid = Grid {
            columns,
            rows,
            geotransform,
            surface,
            wraps: true,
            quantum_m,
            datum_m,
            precision: Precision::default(),
            finest_tier: 0,
            origin: [0; 2],
        };
        Placement::new(grid, [-11_000.0, 9000.0])
    }

    #[test]
    fn the_ellipsoid_matches_a_known_point_and_inverts() {
        let map = DVec3::new(45.0, 45.0, 1000.0);
        let world = globe().world_from_map(map);
        assert!(world.distance(DVec3::new(3_194_919.145, 3_194_919.145, 4_488_055.516)) < 0.002, "{world}");
        assert!(globe().map_from_world(world).distance(map) < 1e-6);
    }

    #[test]
    fn the_seam_and_the_poles_close_bit_for_bit() {
        let globe = globe();
        let fixed = |x: f64, y: f64| globe.fixed_from_world(globe.world_from_grid(DVec2::new(x, y), 123.0));
        assert_eq!(fixed(0.0, 17.0), fixed(180.0, 17.0));
        assert_eq!(fixed(3.0, 0.0), fixed(99.0, 0.0));
        assert_eq!(fixed(3.0, 90.0), fixed(99.0, 90.0));
    }
}
