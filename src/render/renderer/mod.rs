//! The renderer: one terrain's resources on the GPU, and the frames that are drawn with them.
//!
//! This file has its state. `frames.rs` begins, records and submits a frame, and each other file adds one service.

mod demands;
mod feedback;
mod frame_log;
mod frame_rate;
mod frames;
mod gpu_clock;
mod growth;
mod layers;
pub mod mesh;
pub mod picking;
mod profiler;
mod readback;
pub mod readback_ring;
mod settle;
mod shading_trial;
mod shedding;
mod status;
pub mod stills;
mod variants;

use std::{sync::Arc, time::SystemTime};

use self::{
    frame_log::FrameLog, frame_rate::FrameRateController, picking::Picking, readback_ring::ReadbackRing,
    shedding::Shedding,
};
use super::{
    FrameRequest, InFlight, allocation,
    compilation::{Compilation, PassesRequest},
    features::{Fading, FeatureTable},
    layer_stack::LayerStack,
    passes::Passes,
    pools::{self, Bindings, Pools},
    shaders,
    staging::Staging,
    sun::{Sun, SunFinder},
    targets::Targets,
    variant::{HostFormats, Variant},
    virtual_texture::VirtualTexture,
    water::WaterMap,
};
use crate::{
    capture::stages::ThreadStage,
    dataset::Dataset,
    error::{Error, ErrorKind, Result},
    gpu::{CommandBuffer, DescriptorSet, Gpu, PipelineLayout, Profiling},
    overlay::PlacedOverlay,
    settings::{Settings, Shading},
    stream::{
        IoThreads,
        hierarchy::Hierarchy,
        layer_readers::Waker,
        pager::{Pager, Upload},
        schedule::ViewThresholds,
    },
    util::progress::Progress,
};

/// On a device of our own.
pub const FRAMES_IN_FLIGHT: usize = 2;
/// How long a new tile takes to fade in.
const FADE_MS: u32 = 250;

/// What one frame is recorded from.
#[derive(Clone, Copy)]
struct FrameInputs<'a> {
    settings: &'a Settings,
    request: &'a FrameRequest,
    /// From 1.
    now_ms: u32,
    /// What each pool's error threshold is multiplied by, to hold a frame rate.
    threshold_scales: [f32; 3],
    profiling: Profiling,
    fading: Fading,
}

/// What decides the cut. While it stays the same, the GPU's feedback stays true.
#[derive(Clone, Copy, PartialEq)]
struct CutInputs {
    request: FrameRequest,
    size: [u32; 2],
    lens: [f64; 2],
    thresholds_px: [f64; 2],
    threshold_scales: [f32; 3],
    exaggeration: f64,
    variant: Variant,
    sun: Sun,
    lighting_generation: u32,
}

/// What a virtual texture page follows from, beside its place, its sources and the shaders.
#[derive(Clone, Copy, PartialEq)]
struct LightInputs {
    sun: Sun,
    shading: Shading,
    exaggeration: f64,
}

impl LightInputs {
    fn new(sun: Sun, settings: &Settings) -> Self {
        Self { sun, shading: settings.shading, exaggeration: settings.exaggeration }
    }
}

/// Which cut a table of popping holds.
#[derive(Clone, Copy)]
struct PoppingTable {
    picture: u32,
    pools_made_in: u32,
    patches: u32,
}

/// Draws one terrain, on a device of our own or into a host's command buffers.
pub struct TerrainRenderer {
    pager: Pager<IoThreads>,
    passes: Passes,
    pools: Pools,
    /// The bytes that the pools were made for.
    budget: u64,
    /// The first frame with these pools, and until that is recorded, any smaller ones whose residents they take.
    pools_made_in: u32,
    outgrown_pools: Option<Pools>,
    targets: Targets,
    features: FeatureTable,
    /// There is none until the first layer is set.
    layers: Option<LayerStack>,
    /// There is none without a layer.
    finest_layer_level: Option<i32>,
    /// Counts the changes after which a page shows as it was, until it is lit again.
    style_generation: u32,
    /// The first frame with this virtual texture, if it was made after the pools.
    vt_made_in: u32,
    waker: Option<Waker>,
    descriptors: DescriptorSet,
    dataset: Arc<Dataset>,
    frames: Vec<InFlight>,
    /// One for each frame in flight. There are none for a host, which submits and waits for itself.
    buffers: Vec<CommandBuffer>,
    gpu: Gpu,

    settings: Arc<Settings>,
    /// What frames are drawn with. It differs while shaders compile, and once slow frames have shed the effects.
    effective_settings: Arc<Settings>,
    /// No frame has been drawn with the present settings.
    has_new_settings: bool,
    /// Whether frames get timestamps and pipeline statistics.
    profiles: bool,
    /// The time of the flight whose track is among the overlays.
    flown_s: f64,
    log: FrameLog,
    picking: Picking,
    frame_rate: FrameRateController,
    shedding: Shedding,
    last_frame_ms: u32,

    /// A submission has failed. Later frames would count on its uploads, so this lasts.
    failure: Option<Error>,
    /// The lines of the newest finished frame had more points than fit.
    has_lost_lines: bool,
    /// The colour target is smaller than its window, for lack of memory.
    is_shrunk: bool,
    /// What the budget was cut to, if the device had less memory than was asked for.
    reduced_budget: Option<u64>,

    /// When the user's own shaders last changed.
    shaders_changed: Option<SystemTime>,
    compilation: Option<Compilation>,
    layout: Arc<PipelineLayout>,
    sun_finder: SunFinder,
    water: WaterMap,
    staging: Staging,
    /// Admitted by the pager, for the next frame to copy.
    uploads: Vec<Upload>,
    last_cut: Option<CutInputs>,
    /// The present view, where reading ahead for it would pay.
    view_thresholds: Option<ViewThresholds>,
    light: LightInputs,
    /// From 1.
    lighting_generation: u32,
    /// When a tile last arrived or was lit.
    last_arrival_ms: u32,
    /// The tiles that the newest finished frame left for later.
    vt_postponed: u32,
    /// The patches that the next frame will draw, by the newest that has finished.
    expected_draws: u32,
    /// Those so far that drew depth, and were no picture.
    visibility_frames: u32,
    /// The next frame is a try, which skips its costly work if it lacks anything.
    may_give_up: bool,
    /// Whether compute shaders have proved to shade faster than fragment shaders.
    prefers_compute: Option<bool>,
    /// While pictures are read back as they are drawn.
    readback_ring: Option<ReadbackRing>,
    /// If the last picture was drawn in pieces, the worst of their [scales](Pager::threshold_scales).
    scales_of_pieces: Option<[f32; 2]>,
    /// For each of the two tables of popping, the picture that has filled it last.
    popping_tables: [Option<PoppingTable>; 2],
    /// Of the still picture that is being drawn.
    progress: Progress,
    /// Of the last frame recorded, from 1.
    number: u32,
}

impl TerrainRenderer {
    /// It submits its own frames.
    pub fn new(gpu: &Gpu, dataset: Arc<Dataset>, settings: Settings) -> Result<Self> {
        let mut renderer = Self::create(gpu, dataset, &settings, FRAMES_IN_FLIGHT, None)?;
        let buffer = |_| CommandBuffer::new(gpu, "a frame's commands");
        renderer.buffers = (0..FRAMES_IN_FLIGHT).map(buffer).collect::<Result<_>>()?;
        Ok(renderer)
    }

    /// It only records, and its host waits for the frames in flight before dropping it.
    pub fn for_host(
        gpu: &Gpu,
        dataset: Arc<Dataset>,
        settings: Settings,
        frames_in_flight: usize,
        formats: HostFormats,
    ) -> Result<Self> {
        Self::create(gpu, dataset, &settings, frames_in_flight, Some(formats))
    }

    fn create(
        gpu: &Gpu,
        dataset: Arc<Dataset>,
        settings: &Settings,
        frames_in_flight: usize,
        host: Option<HostFormats>,
    ) -> Result<Self> {
        settings.check()?;
        let shaders_changed = settings.shaders.as_deref().and_then(shaders::last_change);
        let (sun_finder, water) = (SunFinder::default(), WaterMap::of(&dataset));
        let light = LightInputs::new(sun_finder.find(&dataset, settings)?, settings);
        let variant = Variant::new(&dataset, &water, &gpu.adapter, settings, false, host);
        // A poster's pieces get theirs later.
        let fits = Targets::are_possible(gpu, settings.size, variant.samples);
        let targets = Targets::new(gpu, if fits { settings.size } else { [1, 1] }, variant.samples)?;
        let features = FeatureTable::new(gpu, dataset.placement(), Vec::new(), settings.overlay_scale)?;
        let (staging, slots) = Staging::new(gpu)?;
        let wanted = allocation::budget_for(gpu, settings, targets.depth.shape.size, 0);
        let (pools, frames, budget) = allocation::allocate(gpu, &dataset, settings, wanted, frames_in_flight)?;
        let layout = Arc::new(pools::pipeline_layout(gpu)?);
        let passes = PassesRequest {
            layout: layout.clone(),
            dataset: dataset.clone(),
            variant,
            settings: settings.clone(),
            earlier: Default::default(),
        };
        let loader = IoThreads::start(dataset.clone(), slots, pools.layout.formats, variant.extras())?;
        Ok(Self {
            pager: Pager::new(Hierarchy::of(&dataset), loader, pools.layout.capacities)?,
            passes: passes.compile()?,
            descriptors: Bindings {
                layout: &layout,
                pools: &pools,
                staged_groups: &staging.groups,
                targets: &targets,
                features: &features,
                layers: None,
            }
            .descriptors()?,
            layers: None,
            finest_layer_level: None,
            style_generation: 0,
            vt_made_in: 0,
            waker: None,
            pools,
            targets,
            features,
            buffers: Vec::new(),
            settings: Arc::new(settings.clone()),
            effective_settings: Arc::new(settings.clone()),
            has_new_settings: true,
            profiles: false,
            log: FrameLog::new(frames_in_flight),
            picking: Picking::default(),
            frame_rate: FrameRateController::default(),
            shedding: Shedding::default(),
            last_frame_ms: 0,
            failure: None,
            is_shrunk: false,
            shaders_changed,
            flown_s: f64::MAX,
            has_lost_lines: false,
            dataset,
            gpu: gpu.clone(),
            reduced_budget: (budget < wanted).then_some(budget),
            frames,
            layout,
            staging,
            uploads: Vec::new(),
            last_cut: None,
            view_thresholds: None,
            light,
            sun_finder,
            water,
            compilation: None,
            lighting_generation: 1,
            last_arrival_ms: 0,
            vt_postponed: 0,
            budget,
            pools_made_in: 1,
            outgrown_pools: None,
            expected_draws: 0,
            visibility_frames: 0,
            may_give_up: false,
            prefers_compute: None,
            readback_ring: None,
            scales_of_pieces: None,
            popping_tables: [None; 2],
            number: 0,
            progress: Progress::default(),
        })
    }

    /// The place among the frames in flight that the next frame takes.
    pub fn next_slot(&self) -> usize {
        self.number as usize % self.frames.len()
    }

    fn last_slot(&self) -> usize {
        (self.next_slot() + self.frames.len() - 1) % self.frames.len()
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Changes take effect in the next frame, except those of the device and its memory.
    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        self.settings.check_change_to(&settings)?;
        self.sun_finder.find(&self.dataset, &settings)?;
        if (settings.quality, settings.target_fps) != (self.settings.quality, self.settings.target_fps) {
            self.shedding.reset();
        }
        if settings != *self.settings {
            (self.settings, self.has_new_settings) = (Arc::new(settings), true);
        }
        Ok(())
    }

    /// With no check.
    #[cfg(feature = "internals")]
    pub fn settings_mut(&mut self) -> &mut Settings {
        Arc::make_mut(&mut self.settings)
    }

    pub fn set_progress(&mut self, progress: Progress) {
        self.progress = progress;
    }

    pub fn set_profiling(&mut self, is_on: bool) {
        self.profiles = is_on;
    }

    pub fn set_flown_time(&mut self, seconds: f64) {
        self.flown_s = seconds;
    }

    pub fn set_least_fps(&mut self, fps: Option<f64>) {
        self.shedding.least_fps = fps;
    }

    pub fn set_shrunk(&mut self, is_shrunk: bool) {
        self.is_shrunk = is_shrunk;
    }

    pub fn needs_new_targets(&self) -> bool {
        !self.targets.fit(self.settings.size, self.passes.variant.samples)
    }

    /// Makes the images that the settings' size needs. If memory is short, old ones that no frame uses make way, and a
    /// failure leaves none of any use.
    pub fn fit_targets(&mut self) -> Result<()> {
        if !self.needs_new_targets() {
            return Ok(());
        }
        if !self.buffers.is_empty() {
            self.finish()?;
            // A window may still be copying from the old ones.
            self.gpu.wait_idle()?;
            self.picking.forget();
        }
        let _stage = self.log.stages.enter(ThreadStage::Allocate);
        let size = self.settings.size;
        self.replace_targets(size).or_else(|error| match error.kind() {
            ErrorKind::OutOfGpuMemory if !self.frames[self.last_slot()].is_pending => {
                self.replace_targets([1, 1]).and_then(|()| self.replace_targets(size))
            }
            _ => Err(error),
        })?;
        self.grow_pools()?;
        let Some(stack) = &self.layers else { return Ok(()) };
        self.fit_layers(&stack.layers.iter().map(|(_, layer)| layer.clone()).collect::<Vec<_>>())
    }

    fn lattice(&self) -> VirtualTexture {
        VirtualTexture::new(&self.dataset, self.passes.variant.detailed, self.finest_layer_level)
    }

    fn replace_targets(&mut self, size: [u32; 2]) -> Result<()> {
        let targets = Targets::new(&self.gpu, size, self.passes.variant.samples)?;
        self.rebind(Bindings { targets: &targets, ..self.bindings() }.descriptors()?);
        let old = std::mem::replace(&mut self.targets, targets);
        self.drop_after_frames(old);
        Ok(())
    }

    /// On failure the old ones stay.
    pub fn set_overlays(&mut self, overlays: Vec<Arc<PlacedOverlay>>) -> Result<()> {
        let scale = self.settings.overlay_scale;
        let features = FeatureTable::new(&self.gpu, self.dataset.placement(), overlays, scale)?;
        self.rebind(Bindings { features: &features, ..self.bindings() }.descriptors()?);
        let old = std::mem::replace(&mut self.features, features);
        self.drop_after_frames(old);
        (self.last_cut, self.has_new_settings) = (None, true);
        Ok(())
    }

    fn bindings(&self) -> Bindings<'_> {
        let Self { layout, pools, staging, targets, features, layers, .. } = self;
        Bindings { layout, pools, staged_groups: &staging.groups, targets, features, layers: layers.as_ref() }
    }

    fn rebind(&mut self, descriptors: DescriptorSet) {
        let old = std::mem::replace(&mut self.descriptors, descriptors);
        self.drop_after_frames(old);
    }

    fn drop_after_frames(&mut self, replaced: impl Send + 'static) {
        let slot = self.last_slot();
        if self.frames[slot].is_pending {
            self.frames[slot].replaced.push(Box::new(replaced));
        }
    }
}

impl Drop for TerrainRenderer {
    fn drop(&mut self) {
        if !self.buffers.is_empty() {
            // This covers a window's copy too. On a lost device nothing is pending any more.
            let _ = self.gpu.wait_idle();
        }
    }
}
