//! What patches are made towards, and with how much work.

use glam::IVec2;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::terrain::{
    bintree::FINEST_LEG, curvature::Curvature, patch::ErrorCode, placement::Placement, precision::Precision,
    tiers::Tiers,
};

/// How hard the builder works to save triangles. The error bound holds either way.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, VariantArray, IntoStaticStr, EnumMessage,
)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Effort {
    /// Greedy insertion alone
    Quick,
    /// Decimation too, which draws about a third fewer triangles
    #[default]
    Best,
}

/// The integers from which the builder and every reader choose the same vertices on an edge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EdgeRule {
    /// In quanta, the error that is good enough.
    pub tolerance: u32,
    /// In 65536ths of a quantum, how far a segment of one cell strays from an ellipsoid.
    pub sag: u64,
}

impl EdgeRule {
    pub fn on_tier(self, tier: u32) -> Self {
        Self { sag: self.sag.div_ceil(1 << (2 * tier)), ..self }
    }
}

/// How a data set's patches are made.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    pub effort: Effort,
    /// The groups of diamonds that reach no further, in cells of the data under them, are derived from height tiles,
    /// not stored.
    pub derived_reach: i32,
    pub edges: EdgeRule,
}

impl Recipe {
    pub const DERIVED_REACHES: [i32; 3] = [32, 64, 128];

    pub fn new(placement: &Placement, max_error_m: f64, effort: Effort, derived_reach: i32) -> Self {
        let (quantum_m, precision) = (placement.grid.quantum_m, placement.grid.precision);
        let sag_m = Curvature::of(placement, 0, IVec2::ZERO, IVec2::ZERO).map(|curvature| f64::from(curvature.sag_m()));
        let quanta = f64::from(precision.limit_m(precision.code_at_most(max_error_m as f32))) / quantum_m - 1.0;
        // On an ellipsoid, the sag may be as great again.
        let tolerance = (quanta / if sag_m.is_some() { 2.0 } else { 1.0 }) as u32;
        Self {
            effort,
            derived_reach,
            edges: EdgeRule { tolerance, sag: (sag_m.unwrap_or(0.0) / quantum_m * 65536.0).ceil() as u64 },
        }
    }
}

/// How closely patches must follow the samples.
pub struct Tolerance<'a> {
    pub placement: &'a Placement,
    pub precision: Precision,
    pub max_error: ErrorCode,
    pub quantum_m: f32,
    /// Without one, every edge and every patch is filled greedily.
    pub recipe: Option<Recipe>,
    pub tiers: Tiers<'a>,
}

impl<'a> Tolerance<'a> {
    pub fn new(placement: &'a Placement, max_error_m: f64, recipe: Option<Recipe>, tiers: Tiers<'a>) -> Self {
        let (precision, quantum_m) = (placement.grid.precision, placement.grid.quantum_m as f32);
        Self { placement, precision, max_error: precision.code_at_most(max_error_m as f32), quantum_m, recipe, tiers }
    }

    /// The error that is good enough.
    pub fn limit_m(&self) -> f32 {
        self.precision.limit_m(self.max_error)
    }

    /// With the half quantum by which a stored height may differ from its source.
    pub fn total_m(&self, vertical_m: f32, slanted_m: f32) -> f32 {
        vertical_m + slanted_m + self.quantum_m / 2.0
    }

    /// In cells, squared: how long a side may be in a patch with such a leg, lest it sag under a plane that is drawn curved.
    /// Only the finest patches have a limit, since the others split for their sag, as all do around an inset.
    pub fn longest_side_squared(&self, leg: i32) -> Option<i32> {
        /// A triangle sags by a third of its longest side's square. The rest is a margin for those along the border.
        const SQUARES_PER_SAG: f64 = 2.0;
        let Placement { bend, .. } = *self.placement;
        (leg <= FINEST_LEG && self.tiers.finest == 0 && bend > 0.0).then(|| {
            let sag_m = f64::from(self.limit_m().max(self.precision.exact_m()));
            (SQUARES_PER_SAG * sag_m / bend / self.placement.cell_m().max_element().powi(2)) as i32
        })
    }

    pub fn is_best(&self) -> bool {
        self.recipe.is_some_and(|recipe| recipe.effort == Effort::Best)
    }

    pub fn derived_reach(&self) -> i32 {
        self.recipe.map_or(0, |recipe| recipe.derived_reach)
    }
}
