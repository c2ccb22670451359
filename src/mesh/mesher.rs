//! Makes a patch: its border, then its inside, by the method that pays at its size.

use super::{
    border::Border,
    decimate::PatchDecimator,
    gauge::Gauge,
    greedy::Greedy,
    lods,
    overviews::{OverviewSamples, Overviews, Relief},
    samples::{Samples, is_inherited},
    tolerance::Tolerance,
};
use crate::{
    error::Result,
    geo::geotransform::places,
    terrain::{
        curvature::Curvature,
        outline::Outline,
        patch::{ErrorCode, Lod, Patch, Vertex},
    },
};

/// In cells. Larger patches take long to decimate, and few of them are drawn. Nor are derived ones decimated, which would take a
/// reader ten times as long.
const LONGEST_DECIMATED_LEG: i32 = 256;
/// Decimation starts from this many inner vertices for each that it may keep.
const SURPLUS: f32 = 1.5;

/// Makes patches, and reuses its buffers from one to the next.
pub struct Mesher<'a> {
    pub tolerance: Tolerance<'a>,
    greedy: Box<Greedy>,
    decimator: Option<PatchDecimator>,
}

impl<'a> Mesher<'a> {
    pub fn new(tolerance: Tolerance<'a>) -> Self {
        Self { tolerance, greedy: Box::default(), decimator: None }
    }

    /// The tier whose samples a patch is made from, and its outline among those.
    pub fn footing(&self, outline: &Outline) -> (u32, Outline) {
        let tier = self.tolerance.tiers.of_patch(outline);
        (tier, outline.coarsened(self.tolerance.tiers.finest - tier))
    }

    /// The outline and the patch are on the lattice, and the samples on the tier of their [footing](Self::footing).
    /// `None` if the outline holds no drawn sample.
    pub fn mesh(&mut self, samples: &mut impl Samples, outline: &Outline) -> Result<Option<Patch>> {
        let (tiers, (tier, own)) = (self.tolerance.tiers, self.footing(outline));
        let border = Border::choose(&own, tier, samples, &self.tolerance)?;
        let patch = match tier - tiers.over(outline.bounds()) {
            0 => self.simplify(samples, &own, tier, &border)?,
            above => self.keep_all(samples, &own, above, &border)?,
        };
        Ok(patch.map(|patch| patch.moved(|at| at << (tiers.finest - tier))))
    }

    /// A patch of a streamed terrain, from one level of its pyramid, with the relief of that level's texels around it.
    pub fn mesh_overview(
        &mut self,
        overviews: &mut impl Overviews,
        level: u32,
        outline: &Outline,
    ) -> Result<(Patch, Option<Relief>)> {
        let border = Border::from_overviews(outline, level, overviews, &self.tolerance)?;
        let mut samples = OverviewSamples::read(overviews, level, outline)?;
        let patch = self.simplify(&mut samples, outline, 0, &border)?.expect("an overview counts as drawn everywhere");
        Ok((patch, samples.relief()))
    }

    /// For a patch that is smaller than its data needs, and has only the samples of a tier so many above.
    fn keep_all(
        &mut self,
        samples: &mut impl Samples,
        outline: &Outline,
        above: u32,
        border: &Border,
    ) -> Result<Option<Patch>> {
        let (growth, (low, high), mut has_data) = (&mut self.greedy.growth, outline.bounds(), border.has_data);
        growth.reset(outline, &border.vertices)?;
        for at in places(low, high - low + 1).filter(|&at| outline.strictly_contains(at)) {
            let sample = samples.sample(at)?;
            has_data |= !sample.is_hole();
            if is_inherited(at, above) && !sample.is_hole() {
                let triangle = growth.mesh.locate(at).expect("it is inside the outline");
                growth.insert(Vertex { at, height: sample.height() }, triangle);
            }
        }
        let mut lods = Vec::new();
        if border.vertices.len() < growth.vertices.len() {
            // The format starts with the border alone. It is not measured, so it is never drawn.
            lods.push(Lod { vertices: border.vertices.len() as u8, error: ErrorCode::at_least(f32::MAX) });
        }
        lods.push(Lod { vertices: growth.vertices.len() as u8, error: ErrorCode::EXACT });
        Ok(has_data.then(|| Patch::new(growth.vertices.clone(), border.vertices.len(), growth.faces.clone(), lods)))
    }

    fn simplify(
        &mut self,
        samples: &mut impl Samples,
        outline: &Outline,
        tier: u32,
        border: &Border,
    ) -> Result<Option<Patch>> {
        let (tolerance, (low, high)) = (&self.tolerance, outline.bounds());
        let curvature = Curvature::of(tolerance.placement, tier, low, high);
        let mut gauge = Gauge { tolerance, samples, curvature, has_data: border.has_data };
        self.greedy.start(&mut gauge, outline, border)?;
        if !gauge.has_data && !gauge.samples.is_drawn_between(outline)? {
            return Ok(None);
        }
        let decimated_legs = 2 * tolerance.derived_reach()..=LONGEST_DECIMATED_LEG;
        if !tolerance.is_best() || !decimated_legs.contains(&outline.leg()) {
            return self.greedy.finish(&mut gauge, outline, border).map(Some);
        }
        let fixed = border.vertices.len();
        let vertices = fixed + ((lods::most_vertices(fixed) - fixed) as f32 * SURPLUS) as usize;
        // Decimation wins most where it has a better mesh to start from than it need keep.
        self.greedy.grow(&mut gauge, vertices, tolerance.limit_m().max(0.7 * border.error_m))?;
        self.decimator.get_or_insert_default().decimate(&mut gauge, outline, border, &self.greedy.growth).map(Some)
    }
}
