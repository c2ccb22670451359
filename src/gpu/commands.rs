//! A command buffer with its fence: one frame in flight.

use ash::vk;
use bytemuck::Pod;

use super::{Acquired, Bindings, Buffer, Doing, Gpu, Image, Owned, Pipeline, Use};
use crate::error::Result;

const DRAW_BYTES: u32 = size_of::<vk::DrawIndexedIndirectCommand>() as u32;

#[derive(Clone, Copy)]
pub enum Attachment<'a> {
    /// Every pixel will be written.
    Colour(&'a Image),
    Depth {
        image: &'a Image,
        clear: bool,
    },
}

pub struct Commands {
    pub raw: vk::CommandBuffer,
    pool: Owned<vk::CommandPool>,
    fence: Owned<vk::Fence>,
    is_pending: bool,
}

/// Records one command.
macro_rules! record {
    ($commands:expr, $command:ident $(, $argument:expr)*) => {{
        let commands: &Commands = $commands;
        // SAFETY: the buffer is recording, only this thread has it, and by the module's rule the objects named
        // outlive its submission.
        unsafe { commands.gpu().raw.$command(commands.raw $(, $argument)*) }
    }};
}
pub(super) use record;

impl Commands {
    pub fn new(gpu: &Gpu, name: &str) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(gpu.adapter.family);
        // SAFETY: the family is the queue's. The buffer is freed with its pool.
        unsafe {
            let pool =
                Owned::new(gpu, name, gpu.raw.create_command_pool(&info, None), ash::Device::destroy_command_pool)?;
            let info = vk::CommandBufferAllocateInfo::default().command_pool(pool.raw).command_buffer_count(1);
            let raw = gpu.raw.allocate_command_buffers(&info).doing("allocating a command buffer")?[0];
            gpu.name(raw, name);
            let fence =
                Owned::new(gpu, name, gpu.raw.create_fence(&Default::default(), None), ash::Device::destroy_fence)?;
            Ok(Self { raw, pool, fence, is_pending: false })
        }
    }

    /// Records, submits and waits. Not for steady frames.
    pub fn once(gpu: &Gpu, record: impl FnOnce(&Self)) -> Result<()> {
        let mut commands = Self::new(gpu, "one-off commands")?;
        commands.begin()?;
        record(&commands);
        commands.submit(None)?;
        commands.wait()
    }

    pub(super) fn gpu(&self) -> &Gpu {
        &self.pool.gpu
    }

    pub fn pool(&self) -> vk::CommandPool {
        self.pool.raw
    }

    pub fn is_done(&self) -> Result<bool> {
        // SAFETY: the fence is ours.
        Ok(!self.is_pending || unsafe { self.gpu().raw.get_fence_status(self.fence.raw) }.doing("drawing")?)
    }

    pub fn wait(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_pending) {
            // SAFETY: the fence was submitted, and is reset only once it has signalled.
            unsafe {
                self.gpu().raw.wait_for_fences(&[self.fence.raw], true, u64::MAX).doing("drawing")?;
                self.gpu().raw.reset_fences(&[self.fence.raw]).doing("drawing")?;
            }
        }
        Ok(())
    }

    pub fn begin(&mut self) -> Result<()> {
        self.wait()?;
        // SAFETY: the pool's one buffer is no longer pending.
        unsafe { self.gpu().raw.reset_command_pool(self.pool.raw, Default::default()) }.doing("starting a frame")?;
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        record!(self, begin_command_buffer, &info).doing("starting a frame")
    }

    pub fn submit(&mut self, window: Option<&Acquired>) -> Result<()> {
        record!(self, end_command_buffer).doing("recording a frame")?;
        let semaphore = |semaphore, stage| vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stage);
        let wait = window.map(|it| semaphore(it.ready, Use::Present.stage()));
        let signal = window.map(|it| semaphore(it.drawn, vk::PipelineStageFlags2::ALL_COMMANDS));
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.raw)];
        let info = vk::SubmitInfo2::default()
            .command_buffer_infos(&buffers)
            .wait_semaphore_infos(wait.as_slice())
            .signal_semaphore_infos(signal.as_slice());
        let gpu = &self.pool.gpu;
        let queue = gpu.queue.lock().expect("no thread panics with the lock");
        gpu.faults.submit().doing("drawing")?;
        // SAFETY: the queue is locked, and the fence is unsignalled since `begin`.
        unsafe { gpu.raw.queue_submit2(*queue, &[info], self.fence.raw) }.doing("drawing")?;
        self.is_pending = true;
        Ok(())
    }

    /// Orders all uses of buffers.
    pub fn barrier(&self, before: &[Use], after: &[Use]) {
        let ((src_stage_mask, src_access_mask), (dst_stage_mask, dst_access_mask)) =
            (Use::union(before), Use::union(after));
        let barrier = [vk::MemoryBarrier2 {
            src_stage_mask,
            src_access_mask,
            dst_stage_mask,
            dst_access_mask,
            ..Default::default()
        }];
        record!(self, cmd_pipeline_barrier2, &vk::DependencyInfo::default().memory_barriers(&barrier));
    }

    /// Keeps the image's contents.
    pub fn transition(&self, image: &Image, before: Use, after: Use) {
        self.change_layout(image.raw(), image.shape.whole(), (before, before.layout()), after);
    }

    /// Gives up the image's contents.
    pub fn discard(&self, image: &Image, before: Use, after: Use) {
        self.change_layout(image.raw(), image.shape.whole(), (before, vk::ImageLayout::UNDEFINED), after);
    }

    pub(super) fn change_layout(
        &self,
        image: vk::Image,
        range: vk::ImageSubresourceRange,
        before: (Use, vk::ImageLayout),
        after: Use,
    ) {
        let barrier = [vk::ImageMemoryBarrier2::default()
            .image(image)
            .subresource_range(range)
            .src_stage_mask(before.0.stage())
            .src_access_mask(before.0.access())
            .old_layout(before.1)
            .dst_stage_mask(after.stage())
            .dst_access_mask(after.access())
            .new_layout(after.layout())];
        record!(self, cmd_pipeline_barrier2, &vk::DependencyInfo::default().image_memory_barriers(&barrier));
    }

    pub fn zero(&self, buffer: &Buffer) {
        record!(self, cmd_fill_buffer, buffer.raw(), 0, vk::WHOLE_SIZE, 0);
    }

    pub fn update(&self, buffer: &Buffer, value: &impl Pod) {
        record!(self, cmd_update_buffer, buffer.raw(), 0, bytemuck::bytes_of(value));
    }

    pub fn copy(&self, from: &Buffer, to: &Buffer, regions: &[vk::BufferCopy]) {
        if regions.iter().any(|region| region.size > 0) {
            record!(self, cmd_copy_buffer, from.raw(), to.raw(), regions);
        }
    }

    pub fn copy_to_image(&self, from: &Buffer, to: &Image, regions: &[vk::BufferImageCopy]) {
        record!(self, cmd_copy_buffer_to_image, from.raw(), to.raw(), Use::CopyTo.layout(), regions);
    }

    pub fn copy_from_image(&self, from: &Image, to: &Buffer) {
        let region = vk::BufferImageCopy::default()
            .image_subresource(from.shape.layer(0))
            .image_extent(from.shape.extent().into());
        record!(self, cmd_copy_image_to_buffer, from.raw(), Use::CopyFrom.layout(), to.raw(), &[region]);
    }

    pub fn bind(&self, bindings: &Bindings) {
        for point in [vk::PipelineBindPoint::COMPUTE, vk::PipelineBindPoint::GRAPHICS] {
            record!(self, cmd_bind_descriptor_sets, point, bindings.layout.raw, 0, &[bindings.set], &[]);
        }
    }

    pub fn push(&self, bindings: &Bindings, words: [u32; 4]) {
        record!(
            self,
            cmd_push_constants,
            bindings.layout.raw,
            vk::ShaderStageFlags::ALL,
            0,
            bytemuck::bytes_of(&words)
        );
    }

    pub fn dispatch(&self, pipeline: &Pipeline, [x, y]: [u32; 2]) {
        record!(self, cmd_bind_pipeline, vk::PipelineBindPoint::COMPUTE, pipeline.pipeline.raw);
        record!(self, cmd_dispatch, x, y, 1);
    }

    pub fn dispatch_indirect(&self, pipeline: &Pipeline, arguments: &Buffer, offset: usize) {
        record!(self, cmd_bind_pipeline, vk::PipelineBindPoint::COMPUTE, pipeline.pipeline.raw);
        record!(self, cmd_dispatch_indirect, arguments.raw(), offset as u64);
    }

    /// Runs `draw` with the whole of one attachment as the viewport.
    pub fn render<T>(&self, attachment: Attachment, draw: impl FnOnce() -> T) -> T {
        let (image, usage, load) = match attachment {
            Attachment::Colour(image) => (image, Use::Colour, vk::AttachmentLoadOp::DONT_CARE),
            Attachment::Depth { image, clear: true } => (image, Use::Depth, vk::AttachmentLoadOp::CLEAR),
            Attachment::Depth { image, clear: false } => (image, Use::Depth, vk::AttachmentLoadOp::LOAD),
        };
        self.render_to(image, usage, load, draw)
    }

    /// As `render`, over what a colour image already shows.
    pub fn render_over<T>(&self, image: &Image, draw: impl FnOnce() -> T) -> T {
        self.render_to(image, Use::Colour, vk::AttachmentLoadOp::LOAD, draw)
    }

    fn render_to<T>(&self, image: &Image, usage: Use, load: vk::AttachmentLoadOp, draw: impl FnOnce() -> T) -> T {
        let target = [vk::RenderingAttachmentInfo::default()
            .image_view(image.view())
            .image_layout(usage.layout())
            .load_op(load)];
        let (area, [width, height]) =
            (vk::Rect2D::from(image.shape.extent()), image.shape.size.map(|side| side as f32));
        let info = vk::RenderingInfo::default().render_area(area).layer_count(1);
        let info =
            if usage == Use::Depth { info.depth_attachment(&target[0]) } else { info.color_attachments(&target) };
        record!(self, cmd_begin_rendering, &info);
        record!(self, cmd_set_viewport, 0, &[vk::Viewport { width, height, max_depth: 1.0, ..Default::default() }]);
        record!(self, cmd_set_scissor, 0, &[area]);
        let result = draw();
        record!(self, cmd_end_rendering);
        result
    }

    /// With `front`, faces of the other winding are culled.
    pub fn use_graphics(&self, pipeline: &Pipeline, topology: vk::PrimitiveTopology, front: Option<vk::FrontFace>) {
        record!(self, cmd_bind_pipeline, vk::PipelineBindPoint::GRAPHICS, pipeline.pipeline.raw);
        record!(self, cmd_set_cull_mode, front.map_or(vk::CullModeFlags::NONE, |_| vk::CullModeFlags::BACK));
        record!(self, cmd_set_front_face, front.unwrap_or_default());
        self.use_topology(topology);
    }

    pub fn use_topology(&self, topology: vk::PrimitiveTopology) {
        record!(self, cmd_set_primitive_topology, topology);
    }

    pub fn use_mesh(&self, vertices: &Buffer, indices: &Buffer) {
        record!(self, cmd_bind_vertex_buffers, 0, &[vertices.raw()], &[0]);
        record!(self, cmd_bind_index_buffer, indices.raw(), 0, vk::IndexType::UINT32);
    }

    pub fn draw(&self, vertices: u32) {
        record!(self, cmd_draw, vertices, 1, 0, 0);
    }

    #[cfg(feature = "internals")]
    pub fn draw_indexed(&self, indices: std::ops::Range<u32>, first_vertex: u32) {
        record!(self, cmd_draw_indexed, indices.end - indices.start, 1, indices.start, first_vertex as i32, 0);
    }

    /// Draws as many of a list as `count` holds, from draw number `first`. A device that cannot read the count draws
    /// `most`, so there the rest of the list must be zeros.
    pub fn draw_list(&self, list: &Buffer, first: u32, most: u32, count: (&Buffer, usize)) {
        let offset = u64::from(first * DRAW_BYTES);
        if self.gpu().adapter.indirect_count {
            record!(
                self,
                cmd_draw_indexed_indirect_count,
                list.raw(),
                offset,
                count.0.raw(),
                count.1 as u64,
                most,
                DRAW_BYTES
            );
        } else {
            record!(self, cmd_draw_indexed_indirect, list.raw(), offset, most, DRAW_BYTES);
        }
    }
}

impl Drop for Commands {
    fn drop(&mut self) {
        // On a lost device nothing is pending any more.
        let _ = self.wait();
    }
}
