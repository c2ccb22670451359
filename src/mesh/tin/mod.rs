//! One irregular mesh over a rectangle, with as few triangles as an error allows.
//!
//! The sides are simplified alone, so that neighbours agree. The inside is filled by greedy insertion, and then
//! decimated. Every triangle is measured against every sample under it.

mod decimate;
mod insert;
mod triangulation;

use glam::IVec2;

pub use self::triangulation::Tin;
use crate::terrain::patch::Vertex;

/// The samples that a mesh must keep to.
pub trait TinSamples {
    /// The greatest error under a triangle in positive order, in quanta, and the vertex that would mend it.
    fn worst(&self, corners: [Vertex; 3]) -> Option<(f32, Vertex)>;

    /// A vertex at a sample near a place, strictly within the rectangle.
    fn near(&self, place: IVec2) -> Option<Vertex>;

    /// About how far apart they are.
    fn spacing(&self) -> i32;
}

/// The places in a profile of the vertices that keep all of it within a tolerance. It has distances and heights.
///
/// Each segment goes as far as it can, while the slopes that pass all samples so far are narrowed.
pub fn simplify_side(profile: &[(i32, i32)], tolerance: f64) -> Vec<usize> {
    let mut kept = vec![0];
    while let Some(&from) = kept.last().filter(|&&from| from + 1 < profile.len()) {
        let (mut least, mut most, mut end) = (f64::MIN, f64::MAX, from + 1);
        for (to, &(distance, height)) in profile.iter().enumerate().skip(from + 1) {
            let (run, rise) = (f64::from(distance - profile[from].0), f64::from(height) - f64::from(profile[from].1));
            end = if (least..=most).contains(&(rise / run)) { to } else { end };
            (least, most) = (least.max((rise - tolerance) / run), most.min((rise + tolerance) / run));
            if least > most {
                break;
            }
        }
        kept.push(end);
    }
    kept
}

/// `border` has the rectangle's corners in positive order, and then the other vertices of its sides.
pub fn mesh(samples: &impl TinSamples, border: &[Vertex], tolerance: f32) -> Tin {
    let mut tin = insert::fill(samples, border, tolerance);
    decimate::decimate(&mut tin, samples, border.len() as u32, tolerance);
    tin
}
