//! Measures a triangle against every sample under it.

use glam::IVec2;

use super::{samples::Samples, scan::Facet, tolerance::Tolerance};
use crate::{
    error::Result,
    terrain::{
        curvature::Curvature,
        outline::{bounds, orient},
        patch::Vertex,
    },
};

/// A triangle's error. It is 0 if it holds no drawn sample but its corners.
#[derive(Clone, Copy, Default)]
pub struct Fit {
    pub error_m: f32,
    /// The part of that which curvature adds.
    pub slanted_m: f32,
    /// The sample to split it at.
    pub at: IVec2,
}

/// Measures triangles against the samples under them.
pub struct Gauge<'a, S> {
    pub tolerance: &'a Tolerance<'a>,
    pub samples: &'a mut S,
    pub curvature: Option<Curvature>,
    /// Whether any triangle has held a drawn sample.
    pub has_data: bool,
}

impl<S: Samples> Gauge<'_, S> {
    /// Samples on the outline are the border's business: `on_outline` says which edges lie there.
    #[inline]
    pub fn measure(&mut self, [a, b, c]: [Vertex; 3], on_outline: [bool; 3]) -> Result<Fit> {
        let (corners, heights) = ([a.at, b.at, c.at], [a.height, b.height, c.height]);
        // By Pick's theorem, the smallest triangles hold no sample but their corners.
        if orient(corners[0], corners[1], corners[2]) == 1 {
            return Ok(Fit::default());
        }
        let (facet, (low, high)) = (Facet::new(corners, heights, on_outline), bounds(&corners));
        let Some(worst) = self.samples.worst(&facet, low, high)? else { return Ok(Fit::default()) };
        self.has_data = true;
        let quantum_m = self.tolerance.quantum_m;
        let rise = heights[0].max(heights[1]).max(heights[2]) - heights[0].min(heights[1]).min(heights[2]);
        let slanted_m = self.curvature.map_or(0.0, |it| it.departure_m(low, high, rise as f32 * quantum_m));
        // Where the worst sample is hardly off the facet, it may be a corner, and says nothing of where to split.
        let stands_out = (worst.error - 3.0 * worst.rounding) * quantum_m > slanted_m && !corners.contains(&worst.at);
        let at = if stands_out { Some(worst.at) } else { central_sample(&facet, low, high) };
        let error_m = self.tolerance.total_m(worst.error * quantum_m, slanted_m);
        Ok(at.map(|at| Fit { error_m, slanted_m, at }).unwrap_or_default())
    }
}

/// A sample near the middle of a facet that is not one of its corners, if it has any.
fn central_sample(facet: &Facet, low: IVec2, high: IVec2) -> Option<IVec2> {
    let middle = facet.corners().iter().sum::<IVec2>() / 3;
    let outwards = (0..=2 * (high.y - low.y)).map(|i| middle.y + if i % 2 == 0 { -i / 2 } else { i / 2 + 1 });
    outwards.filter(|y| (low.y..=high.y).contains(y)).find_map(|y| {
        let (first, last) = facet.columns_in(y, low.x, high.x)?;
        let nearest = middle.x.clamp(first, last);
        let row = [nearest, nearest + 1, nearest - 1].into_iter().filter(|x| (first..=last).contains(x));
        row.map(|x| IVec2::new(x, y)).find(|at| !facet.corners().contains(at))
    })
}
