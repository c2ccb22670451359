//! The pools on the GPU and the passes over them. `frame.rs` reads from top to bottom.
//!
//! The render thread visits no patch. It hands the GPU's requests to the pager, and records the same few commands
//! whatever is in view.

#![forbid(unsafe_code)]

mod frame;
mod governor;
mod in_flight;
mod meter;
mod passes;
mod picture;
mod pipelines;
pub mod pools;
pub mod readback;
pub mod settings;
pub mod shaders;
pub mod shared;
mod targets;
mod uniform;
mod upload;

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

pub use picture::Picture;
pub use settings::Settings;
pub use targets::PICTURE_FORMAT;

use self::{
    frame::{FADE_MS, Work},
    governor::Governor,
    in_flight::InFlight,
    meter::Meter,
    pipelines::Pipelines,
    pools::{Plan, Pools},
    shaders::Variant,
    targets::Targets,
    upload::Staging,
};
use crate::{
    capture::FrameRecord,
    dataset::Dataset,
    error::{Kind, Result},
    gpu::{Bindings, Commands, Device, Gpu, Messages, Queries, Swapchain},
    stream::{
        self, Loader,
        pager::{Pager, Upload},
    },
    terrain::camera::Camera,
};

pub const FRAMES_IN_FLIGHT: usize = 2;
/// Below this, shrinking the pools further would leave nothing worth drawing.
const SMALLEST_POOLS: u64 = 6 << 20;
/// Records that nobody takes are dropped beyond this many.
const KEPT_RECORDS: usize = 16;
/// While settling, how long to wait for a slow read before using what has come.
const PATIENCE: Duration = Duration::from_millis(20);

/// The cameras of one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shot {
    pub camera: Camera,
    /// Where the camera will be soon, for prefetch.
    pub ahead: Option<Camera>,
    /// Refine for this camera instead, and show its frustum.
    pub frozen: Option<Camera>,
    /// Nothing fades, and nothing is guessed at.
    is_settled: bool,
}

impl Shot {
    /// For a frame that is drawn with whatever has arrived.
    pub fn live(camera: Camera, ahead: Camera) -> Self {
        Self { camera, ahead: Some(ahead), frozen: None, is_settled: false }
    }

    /// For [`Renderer::settle`] and the frame after it.
    pub fn settled(camera: Camera) -> Self {
        Self { camera, ahead: None, frozen: None, is_settled: true }
    }

    pub fn frozen_at(self, frozen: Option<Camera>) -> Self {
        Self { frozen, ..self }
    }
}

/// Triangles to draw in place of the bintree's, with the same vertex format and shading. Baselines use it.
pub trait Geometry {
    /// The frame that last had `slot` has finished. Returns the triangles and the draws to come.
    fn prepare(&mut self, slot: usize, commands: &Commands) -> Result<(u64, u32)>;

    fn draw(&self, commands: &Commands);
}

/// Draws over the picture.
pub type Panel<'a> = &'a mut dyn FnMut(&Commands) -> Result<()>;

#[derive(Default)]
pub struct Extras<'a> {
    pub geometry: Option<&'a mut dyn Geometry>,
    pub panel: Option<Panel<'a>>,
}

pub struct Renderer {
    /// First, so that dropping waits for the GPU before it frees the rest.
    frames: [InFlight; FRAMES_IN_FLIGHT],
    swapchain: Option<Swapchain>,
    pager: Pager,
    /// Admitted by the pager, for the next frame to copy.
    uploads: Vec<Upload>,
    staging: Staging,
    pipelines: Pipelines,
    bindings: Bindings,
    targets: Targets,
    pools: Pools,
    gpu: Gpu,
    dataset: Arc<Dataset>,
    /// Changes take effect in the next frame, except those of the device and its memory.
    pub settings: Settings,
    /// What the budget was cut to, if the device had less memory than was asked for.
    shrunk_to: Option<u64>,
    /// What the last frame was refined for.
    last_view: Option<(Shot, [u32; 2], [f64; 4], Variant)>,
    /// Of the last frame submitted, from 1.
    number: u32,
    last_upload_ms: f64,
    meter: Meter,
    governor: Governor,
    records: VecDeque<FrameRecord>,
}

/// Opens a device without a window for `work`, and fails afterwards if the validation layer said anything.
pub fn with_device<T>(settings: &Settings, work: impl FnOnce(&Gpu) -> Result<T>) -> Result<T> {
    let messages = Messages::default();
    let result = work(&Device::open(&settings.device_options(&messages), None)?);
    messages.check().and(result)
}

impl Renderer {
    /// `wake` is called from an I/O thread when something has arrived.
    pub fn new(
        gpu: &Gpu,
        dataset: Arc<Dataset>,
        settings: Settings,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self> {
        settings.check()?;
        let variant = Variant::new(&dataset, &gpu.adapter, &settings, false);
        let targets = Targets::new(gpu, settings.size, variant.samples)?;
        let (staging, cells) = Staging::new(gpu)?;
        let mut budget = settings.gpu_memory;
        let (pools, frames) = loop {
            let plan = Plan::new(&dataset, &gpu.adapter, budget, !gpu.adapter.is_cpu() || settings.compressed_imagery);
            let allocate = || -> Result<_> {
                Ok((Pools::new(gpu, plan)?, [InFlight::new(gpu, &plan)?, InFlight::new(gpu, &plan)?]))
            };
            match allocate() {
                Err(error) if error.kind() == Kind::OutOfGpuMemory && budget / 2 >= SMALLEST_POOLS => budget /= 2,
                other => break other?,
            }
        };
        let bindings = Bindings::new(gpu, &pools.resources(&targets))?;
        let loader = Loader::start(dataset.clone(), cells, pools.plan.imagery_as_bc1, Box::new(wake))?;
        Ok(Self {
            frames,
            swapchain: None,
            pager: Pager::new(dataset.clone(), loader, pools.plan.capacities)?,
            uploads: Vec::new(),
            staging,
            pipelines: Pipelines::new(&bindings, &gpu.adapter, variant, settings.shaders.as_deref())?,
            bindings,
            targets,
            pools,
            gpu: gpu.clone(),
            dataset,
            shrunk_to: (budget < settings.gpu_memory).then_some(budget),
            settings,
            last_view: None,
            number: 0,
            last_upload_ms: 0.0,
            meter: Meter::new(),
            governor: Governor::default(),
            records: VecDeque::with_capacity(KEPT_RECORDS),
        })
    }

    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    pub fn dataset(&self) -> &Arc<Dataset> {
        &self.dataset
    }

    pub fn pager(&self) -> &Pager {
        &self.pager
    }

    pub fn plan(&self) -> &Plan {
        &self.pools.plan
    }

    pub fn variant(&self) -> Variant {
        self.pipelines.variant
    }

    /// What the times of records count from.
    pub fn epoch(&self) -> Instant {
        self.meter.epoch
    }

    /// Each reason why the picture is coarser than was asked for.
    pub fn warnings(&self) -> Vec<String> {
        let looseness = |kind| f64::from(self.pager.looseness(kind).1);
        let geometry = looseness(stream::Kind::Groups);
        let textures = looseness(stream::Kind::Relief).max(looseness(stream::Kind::Imagery));
        let warnings = [
            self.shrunk_to
                .map(|bytes| format!("the GPU is short of memory, so the pools were cut to {}M", bytes >> 20)),
            (geometry > 1.0).then(|| {
                format!("the view needs more --gpu-memory, so the bound is {:.2} px", geometry * self.settings.error)
            }),
            (textures > 1.0)
                .then(|| format!("the view needs more --gpu-memory, so texels are {textures:.1} times as wide")),
            self.pager.trouble.damage.as_ref().map(|error| format!("some terrain stays coarse: {error}")),
            self.pager
                .trouble
                .outage
                .as_ref()
                .map(|error| format!("showing what has loaded, and trying again: {error}")),
        ];
        warnings.into_iter().flatten().collect()
    }

    /// Turns timestamps and pipeline statistics on or off, for the frames to come.
    pub fn measure(&mut self, on: bool) -> Result<()> {
        self.finish()?;
        self.frames
            .iter_mut()
            .try_for_each(|frame| Queries::new(&self.gpu, on, on).map(|queries| frame.queries = queries))
    }

    /// Shows the frames to come in the device's window, at its size. Returns false while it has none.
    pub fn fit_window(&mut self, size: [u32; 2], vsync: bool) -> Result<bool> {
        let swapchain = match &mut self.swapchain {
            Some(swapchain) => swapchain,
            none => none.insert(Swapchain::new(&self.gpu, FRAMES_IN_FLIGHT, vsync)?),
        };
        Ok(swapchain.fit(size)?.map(|size| self.settings.size = size).is_some())
    }

    /// Submits a frame. It waits for the frame before last, and never for a read.
    pub fn draw(&mut self, shot: &Shot, extras: Extras) -> Result<()> {
        let ahead = shot.ahead.filter(|_| !self.settings.no_prefetch && shot.frozen.is_none());
        self.run(&Shot { ahead, ..*shot }, Work::Picture, extras)
    }

    /// Loads until the view has all that it needs, or all that fits. `is_interrupted` gives up early.
    pub fn settle(&mut self, camera: Camera, is_interrupted: &dyn Fn() -> bool) -> Result<Shot> {
        let shot = Shot::settled(camera);
        while !is_interrupted() {
            self.run(&shot, Work::Probe, Extras::default())?;
            self.finish()?;
            self.page()?;
            let trouble = &self.pager.trouble;
            trouble.damage.iter().chain(&trouble.outage).next().cloned().map_or(Ok(()), Err)?;
            if self.pager.is_settled() {
                break;
            }
            self.pager.wait(PATIENCE)?;
        }
        Ok(shot)
    }

    /// Settles, and draws the frame that a camera resting there would get. Returns its record.
    pub fn still(&mut self, camera: Camera) -> Result<FrameRecord> {
        camera.check(self.dataset.placement())?;
        let shot = self.settle(camera, &|| false)?;
        if self.settings.cull == settings::Cull::All {
            self.run(&shot, Work::Rehearsal, Extras::default())?;
            self.finish()?;
        }
        self.draw(&shot, Extras::default())?;
        self.finish()?;
        Ok(self.records.drain(..).next_back().expect("a picture leaves a record"))
    }

    /// Waits for the frames in flight.
    pub fn finish(&mut self) -> Result<()> {
        let oldest = self.next_slot();
        (0..FRAMES_IN_FLIGHT).try_for_each(|age| self.retire((oldest + age) % FRAMES_IN_FLIGHT))
    }

    /// The records of the frames that have finished, oldest first.
    pub fn take_records(&mut self) -> impl Iterator<Item = FrameRecord> {
        self.records.drain(..)
    }

    /// Whether another frame of the same shot would differ, or learn anything, before more arrives.
    pub fn has_more_to_draw(&self) -> bool {
        let is_fading = self.meter.now_ms() < self.last_upload_ms + 2.0 * f64::from(FADE_MS);
        !self.pager.is_up_to_date() || is_fading || self.swapchain.as_ref().is_some_and(Swapchain::is_stale)
    }

    /// Compiles the shaders again. On failure the old ones stay.
    pub fn reload_shaders(&mut self) -> Result<()> {
        self.compile(self.pipelines.variant)
    }

    fn compile(&mut self, variant: Variant) -> Result<()> {
        let pipelines = Pipelines::new(&self.bindings, &self.gpu.adapter, variant, self.settings.shaders.as_deref())?;
        self.finish()?;
        self.pipelines = pipelines;
        Ok(())
    }

    fn next_slot(&self) -> usize {
        self.number as usize % FRAMES_IN_FLIGHT
    }

    fn last_slot(&self) -> usize {
        (self.next_slot() + FRAMES_IN_FLIGHT - 1) % FRAMES_IN_FLIGHT
    }

    /// Waits for a slot's frame, frees its cells, and completes its record.
    fn retire(&mut self, slot: usize) -> Result<()> {
        let flight = &mut self.frames[slot];
        flight.commands.wait()?;
        flight.record.iter_mut().for_each(|record| self.meter.finish(record));
        flight.uploads.drain(..).for_each(|upload| self.pager.loader.recycle(upload.key, upload.cell));
        if let Some(record) = flight.take_record(|tick| self.meter.gpu_ms_at(&self.gpu.adapter, tick))? {
            // A frame's own time includes the wait for the screen, which no bound shortens.
            let cost_ms = record.gpu_ms.map_or(record.frame_ms, |times| times.total.max(record.cpu_ms));
            if self.governor.observe(cost_ms, self.settings.target_fps) {
                self.last_view = None;
            }
            self.records.drain(..(self.records.len() + 1).saturating_sub(KEPT_RECORDS));
            self.records.push_back(record);
        }
        Ok(())
    }

    /// Follows changes of the settings and the shot.
    fn adapt(&mut self, shot: &Shot) -> Result<()> {
        let variant = Variant::new(&self.dataset, &self.gpu.adapter, &self.settings, shot.frozen.is_some());
        if variant != self.pipelines.variant || !self.targets.fit(self.settings.size, variant.samples) {
            if variant != self.pipelines.variant {
                self.compile(variant)?;
            }
            self.finish()?;
            self.targets = Targets::new(&self.gpu, self.settings.size, variant.samples)?;
            self.bindings.rebind(&self.pools.resources(&self.targets));
        }
        let Settings { size, fov, error, texture_error, exaggeration, no_prefetch, .. } = self.settings;
        let view = Some((*shot, size, [fov, error, texture_error, exaggeration], variant));
        if std::mem::replace(&mut self.last_view, view) != view {
            self.pager.view_changed(self.number + 1, shot.is_settled);
        }
        self.pager.speculates = !shot.is_settled && !no_prefetch;
        Ok(())
    }

    /// Gives the pager the newest report that the GPU has finished. The older frame in flight has been retired.
    fn page(&mut self) -> Result<()> {
        let [older, newer] = [self.next_slot(), self.last_slot()].map(|slot| &self.frames[slot]);
        let newest = if newer.commands.is_done()? { newer } else { older };
        let now_ms = self.meter.now_ms();
        self.pager.update(self.number + 1, now_ms as u32 + 1, &newest.feedback(&self.pools.plan), &mut self.uploads)?;
        if !self.uploads.is_empty() {
            self.last_upload_ms = now_ms;
        }
        Ok(())
    }
}
