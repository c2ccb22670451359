//! Fills a patch by greedy insertion: the sample with the worst error becomes the next vertex (Garland and
//! Heckbert's method). Candidates are all the source samples, and so every step's error is measured, not summed.

use glam::{I64Vec2, IVec2};

use super::{border::Border, field::Field, scan::Facet, tolerance::Tolerance};
use crate::{
    error::Result,
    terrain::{
        curvature::Curvature,
        delaunay::Delaunay,
        outline::{Outline, bounds, orient},
        patch::{
            ErrorCode, Insertion, MAX_STEPS, MAX_TRIANGLES, MAX_VERTICES, Nested, Patch, Step, triangulate_border,
        },
        placement::Placement,
    },
};

/// Insertions from one step to the next, at least. A full patch then has about `MAX_STEPS`.
const STEP_STRIDE: u8 = 4;

/// A patch whose [`Nested`] holds for itself alone, and spans only its vertices.
pub struct Meshed(pub Patch);

#[derive(Clone, Copy, Default)]
struct Candidate {
    at: IVec2,
    slanted_m: f32,
}

pub struct Mesher<'a> {
    pub tolerance: Tolerance<'a>,
    pub field: Field<'a>,
    mesh: Delaunay,
    heights: Vec<i32>,
    curvature: Option<Curvature>,
    has_data: bool,
    candidates: [Candidate; MAX_TRIANGLES],
    /// Each triangle's error, rounded up to leave a byte for its number. The greatest key is the next to split:
    /// at this size a vectorised search beats a heap.
    keys: [i32; MAX_TRIANGLES],
}

impl<'a> Mesher<'a> {
    pub fn new(field: Field<'a>, placement: &'a Placement, max_error_m: f64) -> Self {
        let tolerance = Tolerance {
            placement,
            max_error: ErrorCode::at_most(max_error_m as f32),
            quantum_m: placement.grid.quantum_m as f32,
        };
        let (candidates, keys) = ([Candidate::default(); MAX_TRIANGLES], [0; MAX_TRIANGLES]);
        Self {
            tolerance,
            field,
            mesh: Delaunay::default(),
            heights: Vec::new(),
            curvature: None,
            has_data: false,
            candidates,
            keys,
        }
    }

    /// `None` if the outline holds no drawn sample. The field must be focused on it.
    pub fn mesh(&mut self, outline: &Outline) -> Result<Option<Meshed>> {
        let border = Border::choose(outline, &mut self.field, &self.tolerance)?;
        let (low, high) = outline.bounds();
        self.curvature = Curvature::of(self.tolerance.placement, low, high);
        self.has_data = border.has_data;
        self.heights.clear();
        self.heights.extend(border.vertices.iter().map(|vertex| vertex.height));
        triangulate_border(&mut self.mesh, outline, &border.vertices)?;
        (0..self.mesh.triangle_count()).try_for_each(|triangle| self.measure(triangle))?;
        if !self.has_data {
            return Ok(None);
        }

        let (mut steps, mut inserted) = (Vec::with_capacity(MAX_STEPS), Vec::with_capacity(MAX_VERTICES));
        // The least error of an inexact mesh so far, and the greatest share of an error that is curvature.
        let (mut least_m, mut slant) = (f32::INFINITY, 0.0f32);
        loop {
            let key = self.keys[..self.mesh.triangle_count()].iter().fold(0, |most, &key| most.max(key));
            let (triangle, interior_m) = ((key & 0xff) as usize, f32::from_bits(key as u32 & !0xff));
            let error = ErrorCode::at_least(interior_m.max(border.error_m));
            record_step(&mut steps, Step { insertions: inserted.len() as u8, error });
            if error != ErrorCode::EXACT {
                least_m = least_m.min(error.limit_m());
            }
            let full = self.mesh.point_count() == MAX_VERTICES || self.mesh.triangle_count() + 2 > MAX_TRIANGLES;
            if full || error <= self.tolerance.max_error || interior_m <= border.error_m {
                break;
            }
            let at = self.candidates[triangle].at;
            inserted.push((at, self.mesh.interpolate(triangle, at, &self.heights)));
            self.heights.push(self.field.sample(at)?.height());
            let old_triangles = self.mesh.triangle_count();
            self.mesh.insert(at, triangle);
            for i in 0..self.mesh.changed().len() {
                let triangle = usize::from(self.mesh.changed()[i]);
                if triangle < old_triangles {
                    slant = slant.max(self.candidates[triangle].slanted_m / least_m);
                }
                self.measure(triangle)?;
            }
        }
        let remaining = self.candidates[..self.mesh.triangle_count()].iter().map(|candidate| candidate.slanted_m);
        slant = slant.max(remaining.fold(border.slanted_m, f32::max) / least_m);

        let finest = steps[steps.len() - 1];
        let heights = &self.heights[..border.vertices.len() + usize::from(finest.insertions)];
        let grain = heights.iter().fold(1 << 28, |bits, height| bits | height).trailing_zeros();
        let insertions = inserted.iter().zip(&heights[border.vertices.len()..]);
        let insertions =
            insertions.map(|(&(at, guess), height)| Insertion { at, residual: (height >> grain) - (guess >> grain) });
        let (lowest, highest) =
            heights.iter().fold((i32::MAX, i32::MIN), |(low, high), &height| (low.min(height), high.max(height)));
        let nested =
            Nested { error: finest.error, slant: (slant * 255.0).ceil() as u8, lowest, highest, refinable: false };
        Ok(Some(Meshed(Patch {
            nested,
            border: border.vertices,
            insertions: insertions.collect(),
            steps,
            grain: grain as u8,
        })))
    }

    /// Finds a triangle's error, and the sample to split it at. Samples on the outline are the border's business.
    fn measure(&mut self, triangle: usize) -> Result<()> {
        (self.keys[triangle], self.candidates[triangle]) = (triangle as i32, Candidate::default());
        let corners = self.mesh.corners(triangle);
        // By Pick's theorem, the smallest triangles hold no sample but their corners.
        if orient(corners[0], corners[1], corners[2]) == 1 {
            return Ok(());
        }
        let heights = self.mesh.vertices(triangle).map(|vertex| self.heights[usize::from(vertex)]);
        let (facet, (low, high)) = (Facet::new(corners, heights, self.mesh.on_hull(triangle)), bounds(&corners));
        let Some(worst) = self.field.worst(&facet, low, high)? else { return Ok(()) };
        self.has_data = true;
        let quantum_m = self.tolerance.quantum_m;
        let rise_m = (heights[0].max(heights[1]).max(heights[2]) - heights[0].min(heights[1]).min(heights[2])) as f32
            * quantum_m;
        let slanted_m = self.curvature.map_or(0.0, |curvature| curvature.departure_m(low, high, rise_m));
        // Where the worst sample is hardly off the facet, it may be a corner, and says nothing of where to split.
        let stands_out = (worst.error - 3.0 * worst.rounding) * quantum_m > slanted_m && !corners.contains(&worst.at);
        if let Some(at) = if stands_out { Some(worst.at) } else { central_sample(&facet, low, high) } {
            let error_m = self.tolerance.total_m(worst.error * quantum_m, slanted_m);
            self.keys[triangle] |= (error_m.to_bits() as i32 + 0xff) & !0xff;
            self.candidates[triangle] = Candidate { at, slanted_m };
        }
        Ok(())
    }
}

/// Keeps the steps that improve on all before them. The newest gives way to a better one until it is a whole
/// stride from its predecessor, so the last step is always the best mesh found.
fn record_step(steps: &mut Vec<Step>, step: Step) {
    let count = steps.len();
    match steps[..] {
        [.., last] if last.error <= step.error => {}
        [.., before, last] if last.insertions - before.insertions < STEP_STRIDE || count == MAX_STEPS => {
            steps[count - 1] = step
        }
        _ => steps.push(step),
    }
}

/// A sample near the middle of a facet that is not one of its corners, if it has any.
fn central_sample(facet: &Facet, low: IVec2, high: IVec2) -> Option<IVec2> {
    let middle = facet.corners().iter().sum::<IVec2>() / 3;
    let outwards = (0..=2 * (high.y - low.y)).map(|i| middle.y + if i % 2 == 0 { -i / 2 } else { i / 2 + 1 });
    outwards.filter(|y| (low.y..=high.y).contains(y)).find_map(|y| {
        let (mut first, mut last) = (i64::from(low.x), i64::from(high.x));
        for (value, I64Vec2 { x: step, .. }) in facet.edges(IVec2::new(0, y)) {
            match step.signum() {
                1 => first = first.max(-value.div_euclid(step)),
                -1 => last = last.min(value.div_euclid(-step)),
                _ if value < 0 => return None,
                _ => {}
            }
        }
        let nearest = i64::from(middle.x).max(first).min(last);
        let row = [nearest, nearest + 1, nearest - 1].into_iter().filter(|x| (first..=last).contains(x));
        row.map(|x| IVec2::new(x as i32, y)).find(|at| !facet.corners().contains(at))
    })
}
