//! A patch: a small mesh whose interior vertices are ranked, so that every prefix is a mesh with the same border.

use glam::IVec2;

use super::{delaunay::Delaunay, outline::Outline};
use crate::error::{Result, bail, ensure};

/// The samples under one of the finest patches.
pub const MAX_VERTICES: usize = 153;
pub const MAX_TRIANGLES: usize = 256;
pub const MAX_STEPS: usize = 32;
/// Heights are integers, in quanta of about a millimetre, smaller than this in magnitude.
pub const HEIGHT_LIMIT: i32 = 1 << 29;
/// An error this small counts as none. Without a floor, a lake on a curved planet would need every sample.
pub const EXACT_M: f32 = 1.0 / 512.0;

/// An error in metres, as a float with five bits of mantissa. Codes order as errors do; 0 is exact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ErrorCode(pub u16);

impl ErrorCode {
    pub const EXACT: Self = Self(0);
    pub const BITS: u32 = 11;
    const SHIFT: u32 = 18;
    const MAX: u32 = (1 << Self::BITS) - 1;

    pub fn at_least(error_m: f32) -> Self {
        Self(error_m.to_bits().saturating_sub(EXACT_M.to_bits()).div_ceil(1 << Self::SHIFT).min(Self::MAX) as u16)
    }

    pub fn at_most(error_m: f32) -> Self {
        Self((error_m.to_bits().saturating_sub(EXACT_M.to_bits()) >> Self::SHIFT).min(Self::MAX) as u16)
    }

    /// The largest error that this code stands for.
    pub fn limit_m(self) -> f32 {
        f32::from_bits(EXACT_M.to_bits() + (u32::from(self.0) << Self::SHIFT))
    }

    /// The error that refinement works with: none for an exact mesh.
    pub fn metres(self) -> f32 {
        if self == Self::EXACT { 0.0 } else { self.limit_m() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Vertex {
    pub at: IVec2,
    pub height: i32,
}

/// An interior vertex. Its height is given against the mesh so far, in units of `2^grain` quanta.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Insertion {
    pub at: IVec2,
    pub residual: i32,
}

/// A prefix of a patch's insertions, with its error as measured against the source samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub insertions: u8,
    pub error: ErrorCode,
}

/// What holds for a patch and everything below it in the bintree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Nested {
    /// No finest step, here or below, is worse than this.
    pub error: ErrorCode,
    /// The share of an error, in 255ths, that may point in any direction rather than up. It is 0 on a plane.
    pub slant: u8,
    pub lowest: i32,
    pub highest: i32,
    /// Whether splitting leads to a more accurate surface.
    pub refinable: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Patch {
    pub nested: Nested,
    /// The outline's corners, then the other vertices of each of its edges in turn.
    pub border: Vec<Vertex>,
    pub insertions: Vec<Insertion>,
    /// Coarsest first. The first has no insertions and the last has them all.
    pub steps: Vec<Step>,
    /// Every height is a multiple of `2^grain`, which makes whole metres as cheap to store as they were.
    pub grain: u8,
}

/// The four patches that replace a diamond's two. One that holds no data is absent.
pub type Group = [Option<Patch>; 4];

/// Triangulates a border, as [`Patch::border`] orders it.
pub fn triangulate_border(mesh: &mut Delaunay, outline: &Outline, border: &[Vertex]) -> Result<()> {
    mesh.reset(outline.corners());
    for vertex in &border[outline.corners().len()..] {
        let Some(triangle) = mesh.locate(vertex.at) else { bail!("a patch's border is not on its outline") };
        mesh.insert(vertex.at, triangle);
    }
    Ok(())
}

impl Patch {
    pub fn triangles_at(&self, step: Step) -> usize {
        self.border.len() - 2 + 2 * usize::from(step.insertions)
    }

    /// Repeats the builder's insertions, and returns all the vertices. `visit` sees the mesh and its heights at
    /// each step, with the step's number.
    pub fn replay(
        &self,
        outline: &Outline,
        mesh: &mut Delaunay,
        mut visit: impl FnMut(usize, &Delaunay, &[i32]),
    ) -> Result<Vec<Vertex>> {
        triangulate_border(mesh, outline, &self.border)?;
        let mut vertices = self.border.clone();
        let mut heights: Vec<i32> = vertices.iter().map(|vertex| vertex.height).collect();
        for (number, step) in self.steps.iter().enumerate() {
            for &Insertion { at, residual } in
                &self.insertions[vertices.len() - self.border.len()..step.insertions.into()]
            {
                let Some(triangle) = mesh.locate(at).filter(|_| outline.strictly_contains(at)) else {
                    bail!("a patch has a vertex outside it, or the same vertex twice")
                };
                let guess = mesh.interpolate(triangle, at, &heights) >> self.grain;
                let height = (i64::from(guess) + i64::from(residual)) << self.grain;
                ensure!(height.abs() < HEIGHT_LIMIT.into(), "a patch has a height out of range");
                mesh.insert(at, triangle);
                heights.push(height as i32);
                vertices.push(Vertex { at, height: height as i32 });
            }
            visit(number, mesh, &heights);
        }
        Ok(vertices)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn error_codes_round_outward_by_at_most_a_thirty_second() {
        for error_m in (0..2000).map(|i| 0.002 * 1.011f32.powi(i)) {
            let (below, above) = (ErrorCode::at_most(error_m).limit_m(), ErrorCode::at_least(error_m).limit_m());
            assert!(below <= error_m && error_m <= above && above <= below * (1.0 + 1.0 / 32.0), "{error_m}");
        }
        assert_eq!(ErrorCode::at_least(EXACT_M), ErrorCode::EXACT);
    }
}
