//! The least of a Vulkan renderer: a device, a colour and a depth image, and a pipeline for one red triangle.
//!
//! Nothing here is about Orogen, except the three features that `create_device` enables.

mod pipeline;

use glam::Vec4;
use orogen::ash::{self, vk};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub const COLOUR_FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;
pub const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;

#[derive(Default)]
pub struct Attachment {
    pub view: vk::ImageView,
    image: vk::Image,
    range: vk::ImageSubresourceRange,
}

pub struct Host {
    pub instance: ash::Instance,
    pub physical_device: vk::PhysicalDevice,
    pub device: ash::Device,
    pub queue_family: u32,
    pub colour: Attachment,
    pub depth: Attachment,
    extent: vk::Extent2D,
    pool: vk::CommandPool,
    triangle: pipeline::Triangle,
    download: vk::Buffer,
    memories: Vec<vk::DeviceMemory>,
    _entry: ash::Entry,
}

/// The first device that has Vulkan 1.3 and a queue that draws and computes.
fn create_device(instance: &ash::Instance) -> Result<(vk::PhysicalDevice, u32, ash::Device)> {
    let flags = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
    // SAFETY: every handle is from this instance.
    unsafe {
        for physical in instance.enumerate_physical_devices()? {
            let is_recent = instance.get_physical_device_properties(physical).api_version >= vk::API_VERSION_1_3;
            let families = instance.get_physical_device_queue_family_properties(physical);
            let family = families.iter().position(|family| family.queue_flags.contains(flags));
            let Some(family) = family.filter(|_| is_recent).map(|family| family as u32) else { continue };

            let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
            let features = vk::PhysicalDeviceFeatures::default().multi_draw_indirect(true);
            let mut more = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).synchronization2(true);
            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_features(&features);
            return Ok((physical, family, instance.create_device(physical, &info.push_next(&mut more), None)?));
        }
    }
    Err("no device has Vulkan 1.3".into())
}

impl Host {
    pub fn new([width, height]: [u32; 2]) -> Result<Self> {
        use vk::{ImageAspectFlags as Aspect, ImageUsageFlags as Usage};
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        // SAFETY: each object is made from live ones, and `drop` destroys them in order.
        unsafe {
            let entry = ash::Entry::load()?;
            let instance =
                entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let (physical_device, queue_family, device) = create_device(&instance)?;
            let pool = vk::CommandPoolCreateInfo::default().queue_family_index(queue_family);
            let download = vk::BufferCreateInfo::default().size(4 * u64::from(width * height));
            let mut host = Self {
                pool: device.create_command_pool(&pool, None)?,
                triangle: pipeline::Triangle::new(&device)?,
                download: device.create_buffer(&download.usage(vk::BufferUsageFlags::TRANSFER_DST), None)?,
                colour: Attachment::default(),
                depth: Attachment::default(),
                extent: vk::Extent2D { width, height },
                memories: Vec::new(),
                instance,
                physical_device,
                device,
                queue_family,
                _entry: entry,
            };
            let readable = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
            let memory = host.allocate(host.device.get_buffer_memory_requirements(host.download), readable)?;
            host.device.bind_buffer_memory(host.download, memory, 0)?;
            host.colour =
                host.attachment(COLOUR_FORMAT, Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC, Aspect::COLOR)?;
            host.depth = host.attachment(DEPTH_FORMAT, Usage::DEPTH_STENCIL_ATTACHMENT, Aspect::DEPTH)?;
            Ok(host)
        }
    }

    fn allocate(&mut self, needs: vk::MemoryRequirements, flags: vk::MemoryPropertyFlags) -> Result<vk::DeviceMemory> {
        // SAFETY: the type is one of the device's.
        let memory = unsafe {
            let types = self.instance.get_physical_device_memory_properties(self.physical_device).memory_types;
            let suits = |&index: &u32| {
                needs.memory_type_bits >> index & 1 == 1 && types[index as usize].property_flags.contains(flags)
            };
            let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size);
            self.device.allocate_memory(&info.memory_type_index((0..32).find(suits).ok_or("no memory suits")?), None)?
        };
        self.memories.push(memory);
        Ok(memory)
    }

    fn attachment(
        &mut self,
        format: vk::Format,
        usage: vk::ImageUsageFlags,
        aspect: vk::ImageAspectFlags,
    ) -> Result<Attachment> {
        let info = vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(format).usage(usage);
        let info = info.extent(self.extent.into()).mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1);
        let range = vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(1).layer_count(1);
        let view = vk::ImageViewCreateInfo::default().view_type(vk::ImageViewType::TYPE_2D).subresource_range(range);
        // SAFETY: the image gets its memory before its view.
        unsafe {
            let image = self.device.create_image(&info, None)?;
            let memory =
                self.allocate(self.device.get_image_memory_requirements(image), vk::MemoryPropertyFlags::DEVICE_LOCAL)?;
            self.device.bind_image_memory(image, memory, 0)?;
            Ok(Attachment {
                view: self.device.create_image_view(&view.image(image).format(format), None)?,
                image,
                range,
            })
        }
    }

    /// Orders everything against everything, which will do for an example.
    fn transition(&self, commands: vk::CommandBuffer, target: &Attachment, from: vk::ImageLayout, to: vk::ImageLayout) {
        let (stages, access) =
            (vk::PipelineStageFlags2::ALL_COMMANDS, vk::AccessFlags2::MEMORY_READ | vk::AccessFlags2::MEMORY_WRITE);
        let barrier = vk::ImageMemoryBarrier2::default().image(target.image).subresource_range(target.range);
        let barrier = barrier.src_stage_mask(stages).src_access_mask(access).old_layout(from);
        let barrier = [barrier.dst_stage_mask(stages).dst_access_mask(access).new_layout(to)];
        // SAFETY: the buffer is recording.
        unsafe {
            self.device.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().image_memory_barriers(&barrier))
        }
    }

    /// Submits what `record` records, and waits for it.
    fn run(&self, record: impl FnOnce(vk::CommandBuffer) -> Result<()>) -> Result<()> {
        let info = vk::CommandBufferAllocateInfo::default().command_pool(self.pool).command_buffer_count(1);
        // SAFETY: only this thread uses the queue, and the buffer is freed once it has run.
        unsafe {
            let (queue, buffers) =
                (self.device.get_device_queue(self.queue_family, 0), self.device.allocate_command_buffers(&info)?);
            self.device.begin_command_buffer(buffers[0], &Default::default())?;
            record(buffers[0])?;
            self.device.end_command_buffer(buffers[0])?;
            self.device.queue_submit(
                queue,
                &[vk::SubmitInfo::default().command_buffers(&buffers)],
                vk::Fence::null(),
            )?;
            self.device.queue_wait_idle(queue)?;
            self.device.free_command_buffers(self.pool, &buffers);
        }
        Ok(())
    }

    /// The same, with both images ready as attachments.
    pub fn run_frame(&self, record: impl FnOnce(vk::CommandBuffer) -> Result<()>) -> Result<()> {
        use vk::ImageLayout as Layout;
        self.run(|commands| {
            self.transition(commands, &self.colour, Layout::UNDEFINED, Layout::COLOR_ATTACHMENT_OPTIMAL);
            self.transition(commands, &self.depth, Layout::UNDEFINED, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL);
            record(commands)
        })
    }

    /// Over what the images hold, and tested against their depth. The corners are in clip space.
    pub fn draw_triangle(&self, commands: vk::CommandBuffer, corners: [Vec4; 3]) {
        self.triangle.draw(&self.device, commands, [self.colour.view, self.depth.view], self.extent, corners);
    }

    /// Writes the last frame as a PNG file.
    pub fn save(&self, path: &str) -> Result<()> {
        let layout = vk::ImageLayout::TRANSFER_SRC_OPTIMAL;
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
        let region = [vk::BufferImageCopy::default().image_subresource(layers).image_extent(self.extent.into())];
        let copied = vk::MemoryBarrier2::default()
            .src_stage_mask(vk::PipelineStageFlags2::COPY)
            .src_access_mask(vk::AccessFlags2::TRANSFER_WRITE);
        let copied =
            [copied.dst_stage_mask(vk::PipelineStageFlags2::HOST).dst_access_mask(vk::AccessFlags2::HOST_READ)];
        let vk::Extent2D { width, height } = self.extent;
        // SAFETY: the first memory is the buffer's, which holds the whole image once the copy has run.
        let pixels = unsafe {
            self.run(|commands| {
                self.transition(commands, &self.colour, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL, layout);
                self.device.cmd_copy_image_to_buffer(commands, self.colour.image, layout, self.download, &region);
                self.device.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().memory_barriers(&copied));
                Ok(())
            })?;
            let start = self.device.map_memory(self.memories[0], 0, vk::WHOLE_SIZE, Default::default())?;
            let pixels = std::slice::from_raw_parts(start.cast::<u8>(), (4 * width * height) as usize).to_vec();
            self.device.unmap_memory(self.memories[0]);
            pixels
        };
        let mut encoder = png::Encoder::new(std::fs::File::create(path)?, width, height);
        encoder.set_color(png::ColorType::Rgba);
        Ok(encoder.write_header()?.write_image_data(&pixels)?)
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        // SAFETY: every submission has been waited for.
        unsafe {
            for attachment in [&self.colour, &self.depth] {
                self.device.destroy_image_view(attachment.view, None);
                self.device.destroy_image(attachment.image, None);
            }
            self.device.destroy_buffer(self.download, None);
            self.memories.iter().for_each(|&memory| self.device.free_memory(memory, None));
            self.device.destroy_pipeline(self.triangle.pipeline, None);
            self.device.destroy_pipeline_layout(self.triangle.layout, None);
            self.device.destroy_command_pool(self.pool, None);
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
