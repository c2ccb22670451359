//! Fills a patch by greedy insertion: the sample with the worst error becomes the next vertex (Garland and
//! Heckbert's method). Candidates are all the source samples, and so every LOD's error is measured, not summed.

use glam::IVec2;

use super::{
    border::Border,
    gauge::{Fit, Gauge},
    lods,
    samples::Samples,
};
use crate::{
    error::Result,
    geo::geotransform::places,
    terrain::{
        growth::Growth,
        outline::{Outline, bounds, orient},
        patch::{ErrorCode, MAX_LODS, Patch, Vertex},
    },
};

/// The low bits of a key, which hold its triangle's number.
const NUMBER_MASK: i32 = 0x1ff;
const TRIANGLES: usize = NUMBER_MASK as usize + 1;

/// A mesh that grows by inserting its worst sample.
pub struct Greedy {
    pub growth: Growth,
    fits: [Fit; TRIANGLES],
    /// Each triangle's error, rounded up to leave room for its number. The greatest key is the next to split:
    /// at this size a vectorised search beats a heap.
    keys: [i32; TRIANGLES],
    /// The most that curvature has added to any error since this was last taken.
    slanted_m: f32,
}

impl Default for Greedy {
    fn default() -> Self {
        Self { growth: Growth::default(), fits: [Fit::default(); TRIANGLES], keys: [0; TRIANGLES], slanted_m: 0.0 }
    }
}

impl Greedy {
    pub fn start(&mut self, gauge: &mut Gauge<impl Samples>, outline: &Outline, border: &Border) -> Result<()> {
        self.growth.reset(outline, &border.vertices)?;
        (0..self.growth.mesh.triangle_count()).try_for_each(|triangle| self.measure(gauge, triangle))
    }

    #[inline]
    fn measure(&mut self, gauge: &mut Gauge<impl Samples>, triangle: usize) -> Result<()> {
        let fit = gauge.measure(self.growth.corners(triangle), self.growth.mesh.on_hull(triangle))?;
        self.keys[triangle] = (fit.error_m.to_bits() as i32 + NUMBER_MASK) & !NUMBER_MASK | triangle as i32;
        self.fits[triangle] = fit;
        Ok(())
    }

    /// The worst triangle, and its error.
    fn worst(&self) -> (usize, f32) {
        let key = self.keys[..self.growth.mesh.triangle_count()].iter().fold(0, |most, &key| most.max(key));
        ((key & NUMBER_MASK) as usize, f32::from_bits((key & !NUMBER_MASK) as u32))
    }

    fn split(&mut self, gauge: &mut Gauge<impl Samples>, triangle: usize) -> Result<()> {
        let (at, before) = (self.fits[triangle].at, self.growth.mesh.triangle_count());
        self.growth.insert(Vertex { at, height: gauge.samples.sample(at)?.height() }, triangle);
        for i in 0..self.growth.mesh.changed().len() {
            let triangle = usize::from(self.growth.mesh.changed()[i]);
            if triangle < before {
                self.slanted_m = self.slanted_m.max(self.fits[triangle].slanted_m);
            }
            self.measure(gauge, triangle)?;
        }
        Ok(())
    }

    /// Inserts until the mesh has this many vertices, or is this good.
    pub fn grow(&mut self, gauge: &mut Gauge<impl Samples>, vertices: usize, enough_m: f32) -> Result<()> {
        while let (triangle, error_m) = self.worst()
            && error_m > enough_m
            && self.growth.vertices.len() < vertices
        {
            self.split(gauge, triangle)?;
        }
        Ok(())
    }

    /// The drawn sample nearest the middle of a triangle that has a side beyond a limit.
    fn middle_if_long(
        &self,
        gauge: &mut Gauge<impl Samples>,
        outline: &Outline,
        triangle: usize,
        longest_squared: i32,
    ) -> Result<Option<IVec2>> {
        let corners @ [a, b, c] = self.growth.corners(triangle).map(|vertex| vertex.at);
        let sides = [(a, b), (b, c), (c, a)];
        if orient(a, b, c) <= 1 || sides.iter().all(|(from, to)| from.distance_squared(*to) <= longest_squared) {
            return Ok(None);
        }
        let ((low, high), mut nearest) = (bounds(&corners), None);
        for at in places(low, high - low + 1).filter(|&at| sides.iter().all(|&(from, to)| orient(from, to, at) >= 0)) {
            let distance = (3 * at).distance_squared(a + b + c);
            let is_nearer = nearest.is_none_or(|(least, _)| distance < least);
            if is_nearer
                && !corners.contains(&at)
                && outline.strictly_contains(at)
                && !gauge.samples.sample(at)?.is_hole()
            {
                nearest = Some((distance, at));
            }
        }
        Ok(nearest.map(|(_, at)| at))
    }

    /// Each split may turn edges, so the error is brought back to what it was before the next.
    fn split_long_triangles(
        &mut self,
        gauge: &mut Gauge<impl Samples>,
        outline: &Outline,
        longest_squared: i32,
        error: ErrorCode,
        most: usize,
    ) -> Result<()> {
        let enough_m = gauge.tolerance.precision.limit_m(error);
        let (mut triangle, mut unchanged) = (0, 0);
        while unchanged < self.growth.mesh.triangle_count() && self.growth.vertices.len() < most {
            (triangle, unchanged) = ((triangle + 1) % self.growth.mesh.triangle_count(), unchanged + 1);
            if let Some(at) = self.middle_if_long(gauge, outline, triangle, longest_squared)? {
                (self.fits[triangle].at, unchanged) = (at, 0);
                self.split(gauge, triangle)?;
                self.grow(gauge, most, enough_m)?;
            }
        }
        Ok(())
    }

    /// Inserts until the patch is full, or as good as it need be or its border lets it be.
    pub fn finish(&mut self, gauge: &mut Gauge<impl Samples>, outline: &Outline, border: &Border) -> Result<Patch> {
        let (mut lods, most) = (Vec::with_capacity(MAX_LODS), lods::most_vertices(border.vertices.len()));
        // The least error of an inexact mesh so far, and the greatest share of an error that is curvature.
        let (mut least_m, mut slant) = (f32::INFINITY, 0.0f32);
        self.slanted_m = 0.0;
        loop {
            let (triangle, interior_m) = self.worst();
            let error = gauge.tolerance.precision.code_at_least(interior_m.max(border.error_m));
            lods::offer(&mut lods, self.growth.vertices.len(), error);
            if error != ErrorCode::EXACT {
                least_m = least_m.min(gauge.tolerance.precision.limit_m(error));
            }
            if self.growth.vertices.len() >= most || error <= gauge.tolerance.max_error || interior_m <= border.error_m
            {
                break;
            }
            self.split(gauge, triangle)?;
            slant = slant.max(std::mem::take(&mut self.slanted_m) / least_m);
        }
        let remaining = self.fits[..self.growth.mesh.triangle_count()].iter().map(|fit| fit.slanted_m);
        slant = slant.max(remaining.fold(border.slanted_m, f32::max) / least_m);
        if let Some(longest_squared) = gauge.tolerance.longest_side_squared(outline.leg()) {
            let error = lods[lods.len() - 1].error;
            self.split_long_triangles(gauge, outline, longest_squared, error, most)?;
            if gauge.tolerance.precision.code_at_least(self.worst().1) <= error {
                lods::extend(&mut lods, self.growth.vertices.len());
            }
        }
        let mut patch =
            Patch::new(self.growth.vertices.clone(), border.vertices.len(), self.growth.faces.clone(), lods);
        patch.nested.slant = (slant * 255.0).ceil() as u8;
        Ok(patch)
    }
}
