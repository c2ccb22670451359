//! Chooses which of a patch's ever finer meshes become its LODs.

use crate::terrain::patch::{ErrorCode, Lod, MAX_LODS, MAX_TRIANGLES, MAX_VERTICES};

/// The most vertices of a patch with this many on its border.
pub fn most_vertices(border_count: usize) -> usize {
    ((MAX_TRIANGLES + border_count + 2) / 2).min(MAX_VERTICES)
}

/// Keeps the LODs that improve on all before them, so the last is always the best mesh found. Of too many, the one goes
/// that saves least: the vertices to the next, over the range of errors for which it would be drawn.
pub fn offer(lods: &mut Vec<Lod>, vertices: usize, error: ErrorCode) {
    if lods.last().is_some_and(|last| last.error <= error) {
        return;
    }
    lods.push(Lod { vertices: vertices as u8, error });
    if lods.len() > MAX_LODS {
        let saving = |&it: &usize| {
            u32::from(lods[it + 1].vertices - lods[it].vertices) * u32::from(lods[it - 1].error.0 - lods[it].error.0)
        };
        lods.remove((1..MAX_LODS).min_by_key(saving).expect("there are several"));
    }
}

/// Ends with a mesh of more vertices and the same error, which sags less under curved ground.
pub fn extend(lods: &mut Vec<Lod>, vertices: usize) {
    let last = lods[lods.len() - 1];
    if usize::from(last.vertices) < vertices {
        lods.truncate(MAX_LODS - 1);
        lods.push(Lod { vertices: vertices as u8, ..last });
    }
}
