//! A window's images. A finished picture is copied to one, so a window and a file get the same pixels.

use ash::{khr, vk};

use super::{
    CommandBuffer, Commands, Gpu, Image, Use, command_buffer::PresentSemaphores, commands::record, owned::Owned,
    result::VkContext,
};
use crate::error::{Result, ensure, failure};

/// The picture is B8G8R8A8_UNORM and already in sRGB. A copy keeps its bytes; a blit reorders them.
const FORMATS: [vk::Format; 3] = [vk::Format::B8G8R8A8_UNORM, vk::Format::B8G8R8A8_SRGB, vk::Format::R8G8B8A8_UNORM];

/// An image that must be drawn to and presented.
struct Acquired {
    index: u32,
    semaphores: PresentSemaphores,
}

/// The copy of one frame in flight, and the semaphore that it waits for.
struct CopySlot {
    buffer: CommandBuffer,
    acquired: Owned<vk::Semaphore>,
}

pub struct Swapchain {
    gpu: Gpu,
    functions: khr::swapchain::Device,
    raw: vk::SwapchainKHR,
    format: vk::Format,
    vsync: bool,
    /// Each with the semaphore that its presentation waits for.
    images: Vec<(vk::Image, Owned<vk::Semaphore>)>,
    /// The next first.
    copies: Vec<CopySlot>,
    asked_size: [u32; 2],
    size: [u32; 2],
    is_stale: bool,
}

fn semaphore(gpu: &Gpu, name: &str) -> Result<Owned<vk::Semaphore>> {
    // SAFETY: a binary semaphore has no preconditions.
    Owned::new(
        gpu,
        name,
        unsafe { gpu.raw.create_semaphore(&Default::default(), None) },
        ash::Device::destroy_semaphore,
    )
}

fn copy(commands: &Commands, picture: &Image, image: vk::Image, format: vk::Format) {
    let shape = picture.shape;
    let (from, to) = (Use::CopyFrom.layout(), Use::CopyTo.layout());
    commands.change_layout(image, shape.whole(), (Use::Present, vk::ImageLayout::UNDEFINED), Use::CopyTo);
    if format == vk::Format::R8G8B8A8_UNORM {
        let corners =
            [vk::Offset3D::default(), vk::Offset3D { x: shape.size[0] as i32, y: shape.size[1] as i32, z: 1 }];
        let region = vk::ImageBlit::default().src_subresource(shape.layer(0)).dst_subresource(shape.layer(0));
        let region = region.src_offsets(corners).dst_offsets(corners);
        record!(commands, cmd_blit_image, picture.raw(), from, image, to, &[region], vk::Filter::NEAREST);
    } else {
        let region = vk::ImageCopy::default().src_subresource(shape.layer(0)).dst_subresource(shape.layer(0));
        record!(commands, cmd_copy_image, picture.raw(), from, image, to, &[region.extent(shape.extent().into())]);
    }
    commands.change_layout(image, shape.whole(), (Use::CopyTo, to), Use::Present);
}

impl Swapchain {
    /// The device was opened with a window.
    pub fn new(gpu: &Gpu, frames_in_flight: usize) -> Result<Self> {
        let copy_slot = |_| {
            Ok(CopySlot {
                buffer: CommandBuffer::new(gpu, "the copy to the window")?,
                acquired: semaphore(gpu, "image acquired")?,
            })
        };
        Ok(Self {
            gpu: gpu.clone(),
            functions: khr::swapchain::Device::new(&gpu.ownership().instance.raw, &gpu.raw),
            raw: vk::SwapchainKHR::null(),
            format: FORMATS[0],
            vsync: true,
            images: Vec::new(),
            copies: (0..frames_in_flight).map(copy_slot).collect::<Result<_>>()?,
            asked_size: [0; 2],
            size: [0; 2],
            is_stale: true,
        })
    }

    pub fn set_vsync(&mut self, vsync: bool) {
        self.is_stale |= std::mem::replace(&mut self.vsync, vsync) != vsync;
    }

    /// Follows the window's size, and returns the size to draw at. A minimised window has none.
    pub fn fit(&mut self, window_size: [u32; 2]) -> Result<Option<[u32; 2]>> {
        if window_size.contains(&0) {
            return Ok(None);
        }
        if self.is_stale || window_size != self.asked_size {
            self.rebuild(window_size)?;
        }
        Ok((!self.is_stale).then_some(self.size))
    }

    fn rebuild(&mut self, window_size: [u32; 2]) -> Result<()> {
        let (gpu, surfaces) = (&self.gpu, self.gpu.ownership().instance.surfaces());
        let surface = gpu.ownership().surface.as_ref().expect("the device was opened with a window").raw;
        gpu.wait_idle()?;
        // SAFETY: the adapter was chosen for its support of this surface.
        let (limits, formats, modes) = unsafe {
            (
                surfaces
                    .get_physical_device_surface_capabilities(gpu.adapter.raw, surface)
                    .during("examining the window")?,
                surfaces
                    .get_physical_device_surface_formats(gpu.adapter.raw, surface)
                    .during("examining the window")?,
                surfaces
                    .get_physical_device_surface_present_modes(gpu.adapter.raw, surface)
                    .during("examining the window")?,
            )
        };
        let (least, most) = (limits.min_image_extent, limits.max_image_extent);
        let size = [window_size[0].max(least.width).min(most.width), window_size[1].max(least.height).min(most.height)];
        self.is_stale = true;
        if size.contains(&0) {
            return Ok(());
        }
        let color_space = vk::ColorSpaceKHR::SRGB_NONLINEAR;
        let format =
            FORMATS.into_iter().find(|&format| formats.contains(&vk::SurfaceFormatKHR { format, color_space }));
        self.format = format.ok_or_else(|| failure!(Window => "the window offers no 8-bit sRGB format"))?;
        ensure!(
            limits.supported_usage_flags.contains(vk::ImageUsageFlags::TRANSFER_DST),
            Window => "the window cannot be copied to"
        );
        let unsynchronised = [vk::PresentModeKHR::IMMEDIATE, vk::PresentModeKHR::MAILBOX];
        let mode = unsynchronised.into_iter().find(|mode| !self.vsync && modes.contains(mode));
        let alphas = limits.supported_composite_alpha.as_raw();
        let most_images = if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(limits.min_image_count.max(3).min(most_images))
            .image_format(self.format)
            .image_color_space(color_space)
            .image_extent(vk::Extent2D { width: size[0], height: size[1] })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(1 << alphas.trailing_zeros()))
            .present_mode(mode.unwrap_or(vk::PresentModeKHR::FIFO))
            .clipped(true)
            .old_swapchain(self.raw);
        // SAFETY: every setting is one that the surface offers, and the device is idle.
        let images = unsafe {
            let new = self.functions.create_swapchain(&info, None).during("creating the window's images")?;
            self.functions.destroy_swapchain(std::mem::replace(&mut self.raw, new), None);
            self.functions.get_swapchain_images(new).during("creating the window's images")?
        };
        self.images =
            images.into_iter().map(|image| Ok((image, semaphore(gpu, "image drawn")?))).collect::<Result<_>>()?;
        (self.asked_size, self.size, self.is_stale) = (window_size, size, false);
        Ok(())
    }

    /// `picture` is ready to be copied from, and has the size that `fit` gave. The copy is a submission of its own, so
    /// that the frame does not wait for the window, and its times do not include that wait.
    pub fn show(&mut self, picture: &Image) -> Result<()> {
        if self.images.is_empty() {
            return Ok(());
        }
        ensure!(picture.shape.size == self.size, InvalidArgument => "the picture does not have the window's size");
        self.copies.rotate_left(1);
        self.copies[0].buffer.wait()?;
        let Some(acquired) = self.acquire()? else { return Ok(()) };
        let image = self.images[acquired.index as usize].0;
        copy(self.copies[0].buffer.begin()?, picture, image, self.format);
        self.copies[0].buffer.submit_with(Some(&acquired.semaphores))?;
        self.present(acquired)
    }

    /// Gives nothing if the window has changed since `fit`.
    fn acquire(&mut self) -> Result<Option<Acquired>> {
        let ready = self.copies[0].acquired.raw;
        // SAFETY: the submission that waited for the semaphore has finished.
        match unsafe { self.functions.acquire_next_image(self.raw, u64::MAX, ready, vk::Fence::null()) } {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {
                self.is_stale = true;
                Ok(None)
            }
            other => {
                let (index, is_suboptimal) = other.during("waiting for the window")?;
                self.is_stale |= is_suboptimal;
                let drawn = self.images[index as usize].1.raw;
                Ok(Some(Acquired { index, semaphores: PresentSemaphores { acquired: ready, drawn } }))
            }
        }
    }

    fn present(&mut self, acquired: Acquired) -> Result<()> {
        let (drawn, swapchains, indices) = ([acquired.semaphores.drawn], [self.raw], [acquired.index]);
        let info =
            vk::PresentInfoKHR::default().wait_semaphores(&drawn).swapchains(&swapchains).image_indices(&indices);
        let queue = self.gpu.queue();
        // SAFETY: the queue is locked, and the submission that signals the semaphore has been made.
        self.is_stale |= match unsafe { self.functions.queue_present(*queue, &info) } {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => true,
            other => other.during("presenting")?,
        };
        Ok(())
    }

    /// Whether the last frame may not have reached the screen.
    pub fn is_stale(&self) -> bool {
        self.is_stale
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        let _ = self.gpu.wait_idle();
        // SAFETY: the device is idle.
        unsafe { self.functions.destroy_swapchain(self.raw, None) };
    }
}
