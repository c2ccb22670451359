//! Finished pictures of any size. One that is too large for the device is drawn in pieces.
//!
//! Each piece is a part of the same view, refined by the whole picture's bound, with a margin that is thrown away. So
//! what spans a seam is drawn alike on both sides.

use glam::{IVec2, UVec2};

use super::{queue::FrameQueue, settle};
use crate::{
    error::{Context, Result},
    render::{FrameRequest, Targets},
    terrain::camera::Camera,
};

/// Small enough for the usual pools to hold all that a piece shows.
const PIECE_PX: i32 = 2048;
/// Pieces start on multiples of this, as the cells of the passes do.
const ALIGNMENT_PX: u32 = 32;

/// Reads the pixels of the last frame.
pub type Reader<T> = fn(&mut FrameQueue) -> Result<Vec<T>>;

pub fn is_needed(queue: &FrameQueue) -> bool {
    let (encoder, size) = (&queue.frames.encoder, queue.frames.settings.size);
    encoder.needs_new_targets(size) && !Targets::are_possible(&encoder.gpu, size, encoder.passes.variant.samples)
}

pub fn still<T: Copy + Default>(queue: &mut FrameQueue, camera: Camera, read: Reader<T>) -> Result<Vec<T>> {
    if !is_needed(queue) {
        return settle::still(queue, camera).and_then(|()| read(queue));
    }
    let size = queue.frames.settings.size;
    let drawn = in_pieces(queue, camera, PIECE_PX, read);
    queue.frames.settings.size = size;
    queue.forget_picture();
    drawn
}

/// It leaves one record for all the pieces, and the settings with the size of the last.
pub fn in_pieces<T: Copy + Default>(
    queue: &mut FrameQueue,
    camera: Camera,
    piece_px: i32,
    read: Reader<T>,
) -> Result<Vec<T>> {
    let (frames, mut pixels, mut total) = (&queue.frames, Vec::new(), None);
    let whole = frames.settings.view(frames.encoder.dataset.placement(), &camera);
    let (size, count) = (whole.size.as_ivec2(), whole.size.as_u64vec2().element_product() as usize);
    let cell_px = ALIGNMENT_PX * (frames.settings.overlay_scale + 0.5) as u32;
    let most_px = (Targets::largest_side(&frames.encoder.gpu).min(8192) - PIECE_PX as u32) / 2;
    let margin_px =
        frames.encoder.features.reach_px().next_multiple_of(cell_px).min(most_px / cell_px * cell_px) as i32;
    let piece_px = (piece_px / cell_px as i32).max(1) * cell_px as i32;
    pixels.try_reserve_exact(count).about("so large a picture")?;
    pixels.resize(count, T::default());
    let starts = |side: i32| (0..side).step_by(piece_px as usize);
    for first in starts(size.y).flat_map(|y| starts(size.x).map(move |x| IVec2::new(x, y))) {
        let end = (first + piece_px).min(size);
        let (low, high) = ((first - margin_px).max(IVec2::ZERO), (end + margin_px).min(size));
        let drawn: UVec2 = (high - low).as_uvec2();
        queue.frames.settings.size = drawn.into();
        settle::still_through(
            queue,
            FrameRequest { view: Some(whole.part(low, drawn)), ..FrameRequest::still(camera) },
        )?;
        let (piece, width) = (read(queue)?, (end.x - first.x) as usize);
        for y in first.y..end.y {
            let from = (y - low.y) as usize * drawn.x as usize + (first.x - low.x) as usize;
            pixels[y as usize * size.x as usize + first.x as usize..][..width].copy_from_slice(&piece[from..][..width]);
        }
        total = queue.frames.log.merge_last_record(total);
    }
    total.into_iter().for_each(|record| queue.frames.log.add_record(record));
    Ok(pixels)
}
