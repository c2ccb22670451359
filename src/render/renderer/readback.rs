//! Reads the last picture back from the GPU, or the place under one of its pixels. Each waits for the GPU.

use ash::vk;
use glam::{DVec2, DVec3};

use super::{TerrainRenderer, picking::is_within};
use crate::{
    error::Result,
    gpu::{Buffer, CommandBuffer, Commands, Use},
    render::{
        passes::FrameCounters,
        shared::{COUNTERS_BYTES, near_m},
    },
    util::output::picture::Picture,
};

impl TerrainRenderer {
    /// Runs commands that copy into a new host buffer.
    fn download(&self, bytes: usize, copy: impl FnOnce(&Commands, &Buffer)) -> Result<Buffer> {
        let host = Buffer::host(&self.gpu, "a download", bytes)?;
        CommandBuffer::once(&self.gpu, |commands| {
            commands.barrier(&[Use::Compute, Use::CopyTo, Use::CopyFrom], &[Use::CopyFrom]);
            copy(commands, &host);
            commands.barrier(&[Use::CopyTo], &[Use::Host]);
        })?;
        Ok(host)
    }

    pub(super) fn download_buffer(&self, buffer: &Buffer, bytes: usize) -> Result<Buffer> {
        let region = [vk::BufferCopy::default().size(bytes as u64)];
        self.download(bytes, |commands, host| commands.copy(buffer, host, &region))
    }

    pub fn read_picture(&mut self) -> Result<Picture> {
        self.read_colours().map(|pixels| Picture::new(self.targets.colour.shape.size, pixels))
    }

    /// Red, green, blue and perhaps alpha, by which the colours are then weighted.
    pub fn read_colours<const N: usize>(&mut self) -> Result<Vec<[u8; N]>> {
        self.last_picture()?;
        self.finish()?;
        let image = &self.targets.colour;
        let count = image.shape.size[0] as usize * image.shape.size[1] as usize;
        let host = self.download(4 * count, |commands, host| commands.copy_from_image(image, host))?;
        let reorder = |&[blue, green, red, alpha]: &[u8; 4]| std::array::from_fn(|at| [red, green, blue, alpha][at]);
        Ok(host.read(0, count).iter().map(reorder).collect())
    }

    /// Along the camera's axis, and NaN in the sky. The last picture has one sample a pixel.
    pub fn read_depths_m(&mut self) -> Result<Vec<f32>> {
        self.finish()?;
        let image = &self.targets.depth;
        let count = image.shape.size[0] as usize * image.shape.size[1] as usize;
        let host = self.download(4 * count, |commands, host| {
            commands.transition(image, Use::Sample, Use::CopyFrom);
            commands.copy_from_image(image, host);
            commands.transition(image, Use::CopyFrom, Use::Sample);
        })?;
        let (near_m, lens) = (near_m(self.dataset.placement()), self.passes.variant.lens);
        let metres = |&depth: &f32| if depth > 0.0 { lens.depth_m(depth, near_m) as f32 } else { f32::NAN };
        Ok(host.read(0, count).iter().map(metres).collect())
    }

    /// The place in the world, as exaggerated, that the last picture shows at a pixel. There is none before the first.
    pub fn pick(&mut self, pixel: DVec2) -> Result<Option<DVec3>> {
        let Some(picture) = self.last_picture().ok().filter(|it| is_within(pixel, it.view.size.as_dvec2())) else {
            return Ok(None);
        };
        self.finish()?;
        let host = self.download(COUNTERS_BYTES, |commands, host| {
            commands.bind(&self.descriptors);
            self.passes.pick.record(commands, pixel.as_ivec2());
            commands.copy_whole(&self.pools.counters, host, 0);
        })?;
        Ok(picture.place(pixel, host.read::<FrameCounters>(0, 1)[0].pick.picked_depth))
    }
}
