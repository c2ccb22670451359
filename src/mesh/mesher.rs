//! Makes a patch: its border, then its inside, by the method that pays at its size.

use super::{
    border::Border, gauge::Gauge, greedy::Greedy, samples::Samples, steps, thin::Thinner, tolerance::Tolerance,
};
use crate::{
    error::Result,
    terrain::{curvature::Curvature, outline::Outline, patch::Patch},
};

/// In cells. Larger patches take long to thin, and few of them are drawn.
const LONGEST_THINNED_LEG: i32 = 256;
/// Thinning starts from this many inner vertices for each that it may keep.
const SURPLUS: f32 = 1.3;

pub struct Mesher<'a> {
    pub tolerance: Tolerance<'a>,
    greedy: Box<Greedy>,
    thinner: Option<Thinner>,
}

impl<'a> Mesher<'a> {
    pub fn new(tolerance: Tolerance<'a>) -> Self {
        Self { tolerance, greedy: Box::default(), thinner: None }
    }

    /// `None` if the outline holds no drawn sample.
    pub fn mesh(&mut self, samples: &mut impl Samples, outline: &Outline) -> Result<Option<Patch>> {
        let (tolerance, (low, high)) = (&self.tolerance, outline.bounds());
        let border = Border::choose(outline, samples, tolerance)?;
        let curvature = Curvature::of(tolerance.placement, low, high);
        let mut gauge = Gauge { tolerance, samples, curvature, has_data: border.has_data };
        self.greedy.start(&mut gauge, outline, &border)?;
        if !gauge.has_data {
            return Ok(None);
        }
        let [apex, corner, _] = outline.triangle();
        let thinned_legs = 2 * tolerance.derived_reach()..=LONGEST_THINNED_LEG;
        if !tolerance.is_best() || !thinned_legs.contains(&(corner - apex).abs().max_element()) {
            return self.greedy.finish(&mut gauge, &border).map(Some);
        }
        let fixed = border.vertices.len();
        let vertices = fixed + ((steps::most_vertices(fixed) - fixed) as f32 * SURPLUS) as usize;
        // Thinning wins most where it has a better mesh to start from than it need keep.
        self.greedy.grow(&mut gauge, vertices, tolerance.max_error.limit_m().max(0.7 * border.error_m))?;
        self.thinner.get_or_insert_default().thin(&mut gauge, outline, &border, &self.greedy.growth).map(Some)
    }
}
