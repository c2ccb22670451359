//! Ownership of a Vulkan handle.

use ash::vk;

use super::{device::Gpu, result::VkContext};
use crate::error::Result;

/// A handle that is destroyed when dropped.
pub struct Owned<H: Copy> {
    pub gpu: Gpu,
    pub raw: H,
    destroy: unsafe fn(&ash::Device, H, Option<&vk::AllocationCallbacks>),
}

impl<H: Copy + vk::Handle> Owned<H> {
    /// `name` is what RenderDoc and Nsight show.
    pub fn new(
        gpu: &Gpu,
        name: &str,
        created: Result<H, vk::Result>,
        destroy: unsafe fn(&ash::Device, H, Option<&vk::AllocationCallbacks>),
    ) -> Result<Self> {
        let raw = created.during(&format!("creating {name}"))?;
        gpu.name(raw, name);
        Ok(Self { gpu: gpu.clone(), raw, destroy })
    }
}

impl<H: Copy> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: the handle is ours alone, its device is alive, and by the rule of `gpu` the GPU is done with it.
        unsafe { (self.destroy)(&self.gpu.raw, self.raw, None) }
    }
}
