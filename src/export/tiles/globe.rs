//! Between the samples of an export and WGS 84.

use glam::{DVec2, IVec2};

use crate::{
    dataset::region::Region,
    error::Result,
    export::job::Job,
    geo::{
        crs::{LONGITUDE_LATITUDE, Reprojection},
        degrees::nearest_turn,
        extent::{extent_of, rim},
        geotransform::places,
    },
};

/// A datum that moves a place by less, about a metre, counts as WGS 84.
const LEAST_SHIFT_DEGREES: f64 = 1e-5;

/// One thread's conversions.
pub struct Globe<'a> {
    job: &'a Job<'a>,
    /// To degrees and back. A terrain in degrees of WGS 84 needs neither.
    reprojections: Option<[Reprojection; 2]>,
}

impl<'a> Globe<'a> {
    pub fn new(job: &'a Job<'a>) -> Result<Self> {
        let crs = &job.dataset().description().crs;
        let reprojections = [Reprojection::new(crs, LONGITUDE_LATITUDE)?, Reprojection::new(LONGITUDE_LATITUDE, crs)?];
        let middle = job.map(job.region.middle());
        let mut globe = Self { job, reprojections: Some(reprojections) };
        if globe.is_in_degrees() && globe.degrees(job.region.middle()).distance(middle) < LEAST_SHIFT_DEGREES {
            globe.reprojections = None;
        }
        Ok(globe)
    }

    fn is_in_degrees(&self) -> bool {
        self.job.placement().radii().is_some()
    }

    /// A change of datum keeps a longitude in its turn.
    fn convert(&self, direction: usize, from: DVec2) -> DVec2 {
        let Some(reprojections) = &self.reprojections else { return from };
        let to = reprojections[direction].apply(from);
        if self.is_in_degrees() { to.with_x(nearest_turn(to.x, from.x)) } else { to }
    }

    /// Of a place among the samples.
    pub fn degrees(&self, at: DVec2) -> DVec2 {
        self.convert(0, self.job.map(at))
    }

    pub fn map(&self, degrees: DVec2) -> DVec2 {
        self.convert(1, degrees)
    }

    /// Among the samples. On a planet it is in the turn of the region.
    pub fn place(&self, mut map: DVec2) -> DVec2 {
        if self.is_in_degrees() {
            map.x = nearest_turn(map.x, self.job.map(self.job.region.middle()).x);
        }
        self.among_samples(map)
    }

    fn among_samples(&self, map: DVec2) -> DVec2 {
        self.job.placement().map_from_grid.inverse().transform_point2(map) * f64::from(1 << self.job.tier)
    }

    /// The south-west and north-east corners around the region.
    pub fn extent(&self) -> [DVec2; 2] {
        let region = self.job.region;
        let middle = self.degrees(region.middle());
        let turned =
            |degrees: DVec2| degrees.with_x(nearest_turn(degrees.x, middle.x) - middle.x + nearest_turn(middle.x, 0.0));
        let rim = rim([region.low.as_dvec2(), region.high().as_dvec2()]).map(|at| turned(self.degrees(at)));
        let holds = |pole: &f64| !self.is_in_degrees() && self.holds(self.map(DVec2::new(0.0, *pole)));
        let poles = [-90.0, 90.0]
            .into_iter()
            .filter(holds)
            .flat_map(|pole| [DVec2::new(-180.0, pole), DVec2::new(180.0, pole)]);
        extent_of(rim.filter(|it| it.is_finite()).chain(poles)).map(|it| it.with_y(it.y.clamp(-90.0, 90.0)))
    }

    /// Whether a place on the map is within a cell of the region.
    pub fn holds(&self, map: DVec2) -> bool {
        map.is_finite() && self.job.region.grown(1).contains(self.place(map).round().as_ivec2())
    }

    /// The samples that may lie within some degrees, whose longitudes are in the turn of the [extent](Self::extent).
    pub fn samples_within(&self, degrees: [DVec2; 2]) -> Option<Region> {
        let (region, middle) = (self.job.region, degrees[0].midpoint(degrees[1]));
        // Wrapped one by one, the longitudes of a tile at a planet's seam would span all of it.
        let turns = self.job.map(self.place(self.map(middle))) - self.map(middle);
        let on_grid = |degrees: DVec2| {
            if self.is_in_degrees() {
                self.among_samples(self.map(degrees) + turns)
            } else {
                self.place(self.map(degrees))
            }
        };
        let [low, high] = extent_of(rim(degrees).map(on_grid).filter(|it| it.is_finite()));
        let margin = 2.0 + (high - low).max_element() / 500.0;
        let clamped = |at: DVec2| at.clamp(region.low.as_dvec2() - 1.0, region.high().as_dvec2() + 1.0).as_ivec2();
        region.intersection(Region::between(clamped(low - margin), clamped(high + margin)))
    }

    /// Visits each of a block's samples with its degrees. Those are interpolated wherever that is true to `tolerance`.
    pub fn each_in(&self, block: Region, longitude: f64, tolerance: f64, visit: &mut impl FnMut(IVec2, DVec2)) {
        let (low, span) = (block.low.as_dvec2(), block.size.as_dvec2());
        let middle = self.degrees(low + span / 2.0);
        let at = |share: DVec2, near: f64| {
            let degrees = self.degrees(low + span * share);
            degrees.with_x(nearest_turn(degrees.x, near))
        };
        let near = nearest_turn(middle.x, longitude);
        let [a, b, c, d] = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|share| at(share, near));
        let between = |share: DVec2| a.lerp(b, share.x).lerp(c.lerp(d, share.x), share.y);
        let is_true = |share: DVec2| between(share).distance(at(share, near)) <= tolerance;
        if block.samples() > 1 && ![DVec2::X / 2.0, DVec2::Y / 2.0].into_iter().all(is_true) {
            return block
                .blocks((block.size.max_element() + 1) / 2)
                .for_each(|part| self.each_in(part, longitude, tolerance, visit));
        }
        for sample in places(block.low, block.size) {
            visit(sample, if block.samples() > 1 { between((sample - block.low).as_dvec2() / span) } else { a });
        }
    }
}
