//! The logical device and its allocator: our own, with its one queue, or a host's.

use std::{
    ffi::CString,
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use ash::{ext, khr, vk};
use gpu_allocator::{
    AllocationSizes,
    vulkan::{Allocator, AllocatorCreateDesc},
};
use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle};

use super::{Adapter, Faults, OptionalFeature, ValidationLog, instance::Instance, result::VkContext};
use crate::error::{Context, ErrorKind, Result};

/// Small blocks keep the memory held close to the memory asked for. Anything larger gets a block of its own.
const BLOCK_BYTES: u64 = 8 << 20;

pub type Gpu = Arc<Device>;

pub trait Window: HasDisplayHandle + HasWindowHandle + Send + Sync {}

impl<T: HasDisplayHandle + HasWindowHandle + Send + Sync> Window for T {}

#[derive(Clone, Default)]
pub struct DeviceOptions {
    pub wanted: Option<String>,
    pub without: Vec<OptionalFeature>,
    pub validate: bool,
    pub faults: Faults,
}

/// A window's surface, with the window that it must not outlive.
pub(super) struct Surface {
    pub raw: vk::SurfaceKHR,
    functions: khr::surface::Instance,
    _window: Arc<dyn Window>,
}

impl Surface {
    fn new(instance: &Instance, window: Arc<dyn Window>) -> Result<Self> {
        let display = window.display_handle().about("the window").of_kind(ErrorKind::Window)?.as_raw();
        let handle = window.window_handle().about("the window").of_kind(ErrorKind::Window)?.as_raw();
        // SAFETY: the handles are those of `window`, which the surface keeps alive.
        let raw = unsafe { ash_window::create_surface(&instance.entry, &instance.raw, display, handle, None) };
        Ok(Self { raw: raw.during("creating the window's surface")?, functions: instance.surfaces(), _window: window })
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: every swapchain holds the device, which drops its surface before its instance.
        unsafe { self.functions.destroy_surface(self.raw, None) }
    }
}

/// What only a device of our own has. On a host's, nothing is ever submitted.
pub(super) struct Ownership {
    device: ash::Device,
    /// The lock is the external synchronisation that Vulkan asks for.
    queue: Mutex<vk::Queue>,
    pub surface: Option<Surface>,
    pub instance: Instance,
}

impl Drop for Ownership {
    fn drop(&mut self) {
        // SAFETY: every object holds the device, so all are gone, and so is the allocator.
        unsafe { self.device.destroy_device(None) }
    }
}

pub struct Device {
    pub raw: ash::Device,
    pub adapter: Adapter,
    /// Before the ownership, so that it frees its blocks first.
    pub allocator: Arc<Mutex<Allocator>>,
    pub validation: ValidationLog,
    pub(super) allocated_bytes: AtomicU64,
    pub(super) debug_utils: Option<ext::debug_utils::Device>,
    pub(super) faults: Faults,
    submissions: AtomicU64,
    ownership: Option<Ownership>,
}

fn create_device(instance: &Instance, adapter: &Adapter, presents: bool) -> Result<ash::Device> {
    let mut extensions = Vec::new();
    extensions.extend(presents.then_some(khr::swapchain::NAME.as_ptr()));
    extensions.extend(adapter.is_portability_subset.then_some(khr::portability_subset::NAME.as_ptr()));
    let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(adapter.family).queue_priorities(&[1.0])];
    let features = vk::PhysicalDeviceFeatures::default()
        .multi_draw_indirect(true)
        .texture_compression_bc(adapter.features.bc)
        .fill_mode_non_solid(adapter.features.wireframe)
        .pipeline_statistics_query(adapter.features.statistics);
    let mut features_12 =
        vk::PhysicalDeviceVulkan12Features::default().draw_indirect_count(adapter.features.indirect_count);
    let mut features_13 = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).synchronization2(true);
    let info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&features)
        .push_next(&mut features_12)
        .push_next(&mut features_13);
    // SAFETY: the adapter offers every feature and extension asked for, and the one queue.
    unsafe { instance.raw.create_device(adapter.raw, &info, None) }.during("opening the device")
}

impl Device {
    pub fn open(options: &DeviceOptions, window: Option<Arc<dyn Window>>) -> Result<Gpu> {
        let display = window.as_ref().map(|window| window.display_handle()).transpose();
        let display = display.about("the window").of_kind(ErrorKind::Window)?.map(|display| display.as_raw());
        let validation = ValidationLog::default();
        let instance = Instance::new(display, options.validate.then(|| validation.clone()))?;
        let surface = window.map(|window| Surface::new(&instance, window)).transpose()?;
        let raw_surface = surface.as_ref().map(|surface| surface.raw);
        let adapter = Adapter::choose(&instance, raw_surface, options.wanted.as_deref(), &options.without)?;
        let device = create_device(&instance, &adapter, surface.is_some())?;
        // SAFETY: the device was made with this queue.
        let queue = Mutex::new(unsafe { device.get_device_queue(adapter.family, 0) });
        let ownership = Ownership { device, queue, surface, instance };

        let (instance, device) = (&ownership.instance, &ownership.device);
        Ok(Arc::new(
            Self {
                debug_utils: instance.has_debug_utils.then(|| ext::debug_utils::Device::new(&instance.raw, device)),
                faults: options.faults,
                validation,
                ..Self::with_allocator(&instance.raw, device, adapter)?
            }
            .owning(ownership),
        ))
    }

    /// # Safety
    ///
    /// `device` was made from the adapter and `instance`, with the adapter's features. Both outlive the result.
    pub unsafe fn borrow(instance: &ash::Instance, device: &ash::Device, adapter: Adapter) -> Result<Gpu> {
        Self::with_allocator(instance, device, adapter).map(Arc::new)
    }

    fn with_allocator(instance: &ash::Instance, device: &ash::Device, adapter: Adapter) -> Result<Self> {
        tracing::debug!(device = adapter.name, driver = adapter.driver, "drawing");
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.clone(),
            device: device.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(BLOCK_BYTES, BLOCK_BYTES),
        });
        Ok(Self {
            raw: device.clone(),
            adapter,
            allocator: Arc::new(Mutex::new(allocator.about("the GPU allocator").of_kind(ErrorKind::Vulkan)?)),
            validation: ValidationLog::default(),
            allocated_bytes: 0.into(),
            debug_utils: None,
            faults: Faults::default(),
            submissions: 0.into(),
            ownership: None,
        })
    }

    fn owning(self, ownership: Ownership) -> Self {
        Self { ownership: Some(ownership), ..self }
    }

    pub(super) fn ownership(&self) -> &Ownership {
        self.ownership.as_ref().expect("a host's device is only recorded for")
    }

    /// The instance, the physical device and the queue's family, for a test that plays a host.
    #[cfg(feature = "internals")]
    pub fn origin(&self) -> (&ash::Instance, vk::PhysicalDevice, u32) {
        (&self.ownership().instance.raw, self.adapter.raw, self.adapter.family)
    }

    pub fn queue(&self) -> MutexGuard<'_, vk::Queue> {
        self.ownership().queue.lock().expect("no thread panics with the lock")
    }

    pub(super) fn count_submission(&self) -> Result<(), vk::Result> {
        let before = self.submissions.fetch_add(1, Relaxed);
        if self.faults.submission_limit.is_some_and(|limit| before >= limit) {
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        Ok(())
    }

    /// Of all buffers and images.
    pub fn allocated_bytes(&self) -> u64 {
        self.allocated_bytes.load(Relaxed)
    }

    pub fn wait_idle(&self) -> Result<()> {
        let _queue = self.queue();
        // SAFETY: the only queue is locked.
        unsafe { self.raw.device_wait_idle() }.during("waiting for it")
    }

    pub(super) fn name(&self, handle: impl vk::Handle, name: &str) {
        if let (Some(debug_utils), Ok(name)) = (&self.debug_utils, CString::new(name)) {
            let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
            // SAFETY: the handle was just made on this device, and no other thread has it yet.
            let _ = unsafe { debug_utils.set_debug_utils_object_name(&info) };
        }
    }
}
