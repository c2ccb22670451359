//! The error at which meshing stops.

use crate::terrain::{patch::ErrorCode, placement::Placement};

/// What a patch is built towards.
pub struct Tolerance<'a> {
    pub placement: &'a Placement,
    pub max_error: ErrorCode,
    pub quantum_m: f32,
}

impl Tolerance<'_> {
    /// With the half quantum by which a stored height may differ from its source.
    pub fn total_m(&self, vertical_m: f32, slanted_m: f32) -> f32 {
        vertical_m + slanted_m + self.quantum_m / 2.0
    }
}
