//! The logical device, its one queue and its allocator.

use std::{
    ffi::CString,
    mem::ManuallyDrop,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use ash::{ext, khr, vk};
use gpu_allocator::{
    AllocationSizes,
    vulkan::{Allocator, AllocatorCreateDesc},
};
use winit::{
    raw_window_handle::{HasDisplayHandle, HasWindowHandle},
    window::Window,
};

use super::{Adapter, Doing, Messages, Optional, instance::Instance};
use crate::error::{Context, Result};

/// Small blocks keep the memory held close to the memory asked for. Anything larger gets a block of its own.
const BLOCK_BYTES: u64 = 8 << 20;

pub type Gpu = Arc<Device>;

#[derive(Clone, Default)]
pub struct DeviceOptions {
    pub wanted: Option<String>,
    pub without: Vec<Optional>,
    /// Turns validation on, and collects what it says.
    pub messages: Option<Messages>,
}

/// Failures for tests to provoke, since no driver has them on demand. `OROGEN_FAULT` sets one:
/// `memory=BYTES` or `lost=SUBMISSIONS`.
pub(super) struct Faults {
    pub memory_bytes: u64,
    submissions_left: AtomicU64,
}

impl Faults {
    fn from_environment() -> Self {
        let fault = std::env::var("OROGEN_FAULT").unwrap_or_default();
        let limit =
            |name: &str| fault.strip_prefix(name).and_then(|it| crate::values::bytes(it).ok()).unwrap_or(u64::MAX);
        Self { memory_bytes: limit("memory="), submissions_left: limit("lost=").into() }
    }

    pub fn submit(&self) -> Result<(), vk::Result> {
        let left = self.submissions_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
        left.map(drop).map_err(|_| vk::Result::ERROR_DEVICE_LOST)
    }
}

/// A window's surface, with the window that it must not outlive.
pub(super) struct Surface {
    pub raw: vk::SurfaceKHR,
    functions: khr::surface::Instance,
    _window: Arc<Window>,
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: every swapchain holds the device, which drops its surface before its instance.
        unsafe { self.functions.destroy_surface(self.raw, None) }
    }
}

pub struct Device {
    pub raw: ash::Device,
    pub adapter: Adapter,
    /// The lock is the external synchronisation that Vulkan asks for.
    pub queue: Mutex<vk::Queue>,
    pub allocator: ManuallyDrop<Arc<Mutex<Allocator>>>,
    pub(super) allocated_bytes: AtomicU64,
    pub(super) debug_utils: Option<ext::debug_utils::Device>,
    pub(super) faults: Faults,
    pub(super) surface: Option<Surface>,
    pub(super) instance: Instance,
}

impl Device {
    pub fn open(options: &DeviceOptions, window: Option<Arc<Window>>) -> Result<Gpu> {
        let handles = window.as_ref().map(|it| Ok((it.display_handle()?.as_raw(), it.window_handle()?.as_raw())));
        let handles =
            handles.transpose().map_err(|cause: winit::raw_window_handle::HandleError| cause).about("the window")?;
        let instance = Instance::new(handles.map(|(display, _)| display), options.messages.clone())?;
        let surface = window.zip(handles).map(|(window, (display, handle))| {
            // SAFETY: the handles are those of `window`, which the surface keeps alive.
            let raw = unsafe { ash_window::create_surface(&instance.entry, &instance.raw, display, handle, None) };
            Ok(Surface {
                raw: raw.doing("creating the window's surface")?,
                functions: instance.surfaces(),
                _window: window,
            })
        });
        let surface = surface.transpose()?;
        let adapter =
            Adapter::choose(&instance, surface.as_ref().map(|it| it.raw), options.wanted.as_deref(), &options.without)?;

        let extensions =
            [(surface.is_some(), khr::swapchain::NAME), (adapter.is_portability_subset, khr::portability_subset::NAME)];
        let extensions: Vec<_> =
            extensions.iter().filter(|(wanted, _)| *wanted).map(|(_, name)| name.as_ptr()).collect();
        let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(adapter.family).queue_priorities(&[1.0])];
        let features = vk::PhysicalDeviceFeatures::default()
            .multi_draw_indirect(true)
            .texture_compression_bc(adapter.bc)
            .fill_mode_non_solid(adapter.wireframe)
            .pipeline_statistics_query(adapter.statistics);
        let mut features_12 = vk::PhysicalDeviceVulkan12Features::default().draw_indirect_count(adapter.indirect_count);
        let mut features_13 =
            vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).synchronization2(true);
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut features_12)
            .push_next(&mut features_13);
        // SAFETY: the adapter offers every feature and extension asked for, and the one queue.
        let (raw, queue) = unsafe {
            let raw = instance.raw.create_device(adapter.raw, &info, None).doing("opening the device")?;
            let queue = raw.get_device_queue(adapter.family, 0);
            (raw, queue)
        };
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: raw.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(BLOCK_BYTES, BLOCK_BYTES),
        });
        Ok(Arc::new(Self {
            allocator: ManuallyDrop::new(Arc::new(Mutex::new(allocator.about("the GPU allocator")?))),
            allocated_bytes: 0.into(),
            debug_utils: instance.has_debug_utils.then(|| ext::debug_utils::Device::new(&instance.raw, &raw)),
            faults: Faults::from_environment(),
            queue: Mutex::new(queue),
            raw,
            adapter,
            surface,
            instance,
        }))
    }

    /// Of all buffers and images.
    pub fn allocated_bytes(&self) -> u64 {
        self.allocated_bytes.load(Relaxed)
    }

    pub fn wait_idle(&self) -> Result<()> {
        let _queue = self.queue.lock();
        // SAFETY: the only queue is locked.
        unsafe { self.raw.device_wait_idle() }.doing("waiting for it")
    }

    pub(super) fn name(&self, handle: impl vk::Handle, name: &str) {
        if let (Some(debug_utils), Ok(name)) = (&self.debug_utils, CString::new(name)) {
            let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
            // SAFETY: the handle was just made on this device, and no other thread has it yet.
            let _ = unsafe { debug_utils.set_debug_utils_object_name(&info) };
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: every object holds the device, so all are gone. The allocator frees its blocks first.
        unsafe {
            ManuallyDrop::drop(&mut self.allocator);
            self.raw.destroy_device(None);
        }
    }
}
