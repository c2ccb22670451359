//! Chooses which of a patch's ever finer meshes become its steps.

use crate::terrain::patch::{ErrorCode, MAX_STEPS, MAX_TRIANGLES, MAX_VERTICES, Step};

/// Vertices from one step to the next, at least. A full patch then has about `MAX_STEPS`.
const STRIDE: u8 = 4;

/// The most vertices of a patch with this many on its border.
pub fn most_vertices(border_count: usize) -> usize {
    ((MAX_TRIANGLES + border_count + 2) / 2).min(MAX_VERTICES)
}

/// Keeps the steps that improve on all before them. The newest gives way to a better one until it is a whole
/// stride from its predecessor, so the last step is always the best mesh found.
pub fn offer(steps: &mut Vec<Step>, vertices: usize, error: ErrorCode) {
    let (count, step) = (steps.len(), Step { vertices: vertices as u8, error });
    match steps[..] {
        [.., last] if last.error <= error => {}
        [.., before, last] if last.vertices - before.vertices < STRIDE || count == MAX_STEPS => steps[count - 1] = step,
        _ => steps.push(step),
    }
}
