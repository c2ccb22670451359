//! Owning wrappers over ash and gpu-allocator. They know nothing of terrain.
//!
//! All of Orogen's Vulkan calls are here. Every object holds the device and is freed by `Drop`. The wrappers rely on
//! one rule that types do not enforce: an object outlives the submissions that use it. The renderer keeps it by
//! waiting for its frames before it replaces or drops anything, and the validation layer checks it in every test.

#![allow(unsafe_code)]

mod adapter;
mod commands;
mod device;
mod instance;
mod memory;
mod pipeline;
mod queries;
pub mod shader;
mod swapchain;
mod usage;

pub use adapter::{Adapter, Optional};
pub use commands::{Attachment, Commands};
pub use device::{Device, DeviceOptions, Gpu};
pub use instance::Messages;
pub use memory::{Buffer, Image, ImageShape, Place, Sampler, StagingCell};
pub use pipeline::{Bindings, Pipeline, Raster, Resource};
pub use queries::Queries;
pub use swapchain::{Acquired, Swapchain};
pub use usage::Use;

use ash::vk;

use crate::error::{Error, Kind, Result};

/// Turns a Vulkan failure into a message that says what was being done.
trait Doing<T> {
    fn doing(self, what: &str) -> Result<T>;
}

impl<T> Doing<T> for Result<T, vk::Result> {
    fn doing(self, what: &str) -> Result<T> {
        self.map_err(|code| match code {
            vk::Result::ERROR_DEVICE_LOST => {
                Error::new(format!("the GPU was lost while {what}: its driver was reset, or it was unplugged"))
            }
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                Error::of_kind(Kind::OutOfGpuMemory, format!("the GPU ran out of memory while {what}"))
            }
            _ => Error::new(format!("Vulkan failed while {what}: {code:?}")),
        })
    }
}

/// A handle that is destroyed when dropped.
struct Owned<H: Copy> {
    gpu: Gpu,
    raw: H,
    destroy: unsafe fn(&ash::Device, H, Option<&vk::AllocationCallbacks>),
}

impl<H: Copy + vk::Handle> Owned<H> {
    /// `name` is what RenderDoc and Nsight show.
    fn new(
        gpu: &Gpu,
        name: &str,
        created: Result<H, vk::Result>,
        destroy: unsafe fn(&ash::Device, H, Option<&vk::AllocationCallbacks>),
    ) -> Result<Self> {
        let raw = created.doing(&format!("creating {name}"))?;
        gpu.name(raw, name);
        Ok(Self { gpu: gpu.clone(), raw, destroy })
    }
}

impl<H: Copy> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: the handle is ours alone, its device is alive, and by this module's rule the GPU is done with it.
        unsafe { (self.destroy)(&self.gpu.raw, self.raw, None) }
    }
}
