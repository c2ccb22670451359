//! Reads the last picture back from the GPU, or the place under one of its pixels. Each waits for the GPU.

use ash::vk;
use glam::{DVec2, DVec3};

use super::queue::{FrameQueue, is_within};
use crate::{
    error::Result,
    gpu::{Buffer, CommandBuffer, Commands, Use},
    render::{
        Encoder,
        shared::{FrameCounters, NEAR_M},
    },
    util::picture::Picture,
};

/// Runs commands that copy into a new host buffer.
fn download(encoder: &Encoder, bytes: usize, copy: impl FnOnce(&Commands, &Buffer)) -> Result<Buffer> {
    let host = Buffer::host(&encoder.gpu, "a download", bytes)?;
    CommandBuffer::once(&encoder.gpu, |commands| {
        commands.barrier(&[Use::Compute, Use::CopyTo, Use::CopyFrom], &[Use::CopyFrom]);
        copy(commands, &host);
        commands.barrier(&[Use::CopyTo], &[Use::Host]);
    })?;
    Ok(host)
}

pub(super) fn download_buffer(encoder: &Encoder, buffer: &Buffer, bytes: usize) -> Result<Buffer> {
    let region = [vk::BufferCopy::default().size(bytes as u64)];
    download(encoder, bytes, |commands, host| commands.copy(buffer, host, &region))
}

pub fn picture(queue: &mut FrameQueue) -> Result<Picture> {
    queue.last_picture()?;
    queue.finish()?;
    let encoder = &queue.frames.encoder;
    let image = &encoder.targets.picture;
    let count = image.shape.size[0] as usize * image.shape.size[1] as usize;
    let host = download(encoder, 4 * count, |commands, host| commands.copy_from_image(image, host))?;
    let pixels = host.read(0, count).iter().map(|&[blue, green, red, _]: &[u8; 4]| [red, green, blue]);
    Ok(Picture::new(image.shape.size, pixels.collect()))
}

/// Along the camera's axis, and NaN in the sky. The last picture has one sample a pixel.
pub fn depths_m(queue: &mut FrameQueue) -> Result<Vec<f32>> {
    queue.finish()?;
    let encoder = &queue.frames.encoder;
    let image = &encoder.targets.depth;
    let count = image.shape.size[0] as usize * image.shape.size[1] as usize;
    let host = download(encoder, 4 * count, |commands, host| {
        commands.transition(image, Use::Sample, Use::CopyFrom);
        commands.copy_from_image(image, host);
        commands.transition(image, Use::CopyFrom, Use::Sample);
    })?;
    Ok(host.read(0, count).iter().map(|&depth: &f32| if depth > 0.0 { NEAR_M / depth } else { f32::NAN }).collect())
}

/// The place in the world, as exaggerated, that the last picture shows at a pixel. There is none before the first.
pub fn pick(queue: &mut FrameQueue, pixel: DVec2) -> Result<Option<DVec3>> {
    let Some(picture) = queue.last_picture().ok().filter(|it| is_within(pixel, it.view.size.as_dvec2())) else {
        return Ok(None);
    };
    queue.finish()?;
    let encoder = &queue.frames.encoder;
    let host = download(encoder, size_of::<FrameCounters>(), |commands, host| {
        commands.bind(&encoder.descriptors);
        encoder.passes.pick.record(commands, pixel.as_ivec2());
        commands.copy_whole(&encoder.pools.counters, host, 0);
    })?;
    Ok(picture.place(pixel, host.read::<FrameCounters>(0, 1)[0].picked_depth))
}
