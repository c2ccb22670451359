//! Holds a terrain's resources on the GPU, and records frames with them into a command buffer that it is given.

mod demands;

use std::sync::Arc;

use super::{
    FrameContext, FrameRequest, InFlight, allocation,
    compilation::{Compilation, PassesRequest},
    features::{Fading, FeatureTable},
    passes::Passes,
    pools::{self, Pools},
    shared::{FrameCounters, FrameUniforms},
    staging::Staging,
    sun::{Sun, SunFinder},
    targets::Targets,
    uniforms,
    variant::{HostFormats, Variant},
};
use crate::{
    dataset::Dataset,
    error::{ErrorKind, Result},
    gpu::{Commands, DescriptorSet, Gpu, PipelineLayout, Queries},
    overlay::Overlay,
    settings::{Cull, Settings, Shading},
    stream::{
        IoThreads, Kind, Loader,
        hierarchy::Hierarchy,
        pager::{FrameTime, Pager, Upload},
        schedule::ViewBounds,
    },
};

/// How long a new tile takes to fade in.
const FADE_MS: u32 = 250;

#[derive(Clone, Copy)]
pub struct FrameInputs<'a> {
    pub settings: &'a Settings,
    pub request: &'a FrameRequest,
    /// From 1.
    pub now_ms: u32,
    /// What each pool's bound is multiplied by, to hold a frame rate.
    pub bound_scales: [f32; 3],
    pub profiles: bool,
    pub fading: Fading,
}

/// What decides the cut. While it stays the same, the GPU's reports stay true.
#[derive(Clone, Copy, PartialEq)]
struct CutInputs {
    request: FrameRequest,
    size: [u32; 2],
    lens: [f64; 2],
    bounds_px: [f64; 2],
    bound_scales: [f32; 3],
    exaggeration: f64,
    variant: Variant,
    lighting_generation: u32,
}

/// What a lit tile follows from, beside its place, its sources and the shaders.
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

/// Its owner waits for the frames in flight before dropping it.
pub struct Encoder {
    pub pager: Pager<IoThreads>,
    pub passes: Passes,
    pub pools: Pools,
    pub targets: Targets,
    pub features: FeatureTable,
    /// The time of the flight whose track is among the overlays.
    pub flown_s: f64,
    /// The lines of the newest finished frame had more points than fit.
    pub has_lost_lines: bool,
    pub descriptors: DescriptorSet,
    pub dataset: Arc<Dataset>,
    pub gpu: Gpu,
    /// What the budget was cut to, if the device had less memory than was asked for.
    pub reduced_budget: Option<u64>,
    pub frames: Vec<InFlight>,
    compilation: Option<Compilation>,
    layout: Arc<PipelineLayout>,
    pub sun_finder: SunFinder,
    staging: Staging,
    /// Admitted by the pager, for the next frame to copy.
    uploads: Vec<Upload>,
    last_cut: Option<CutInputs>,
    /// The present view, where reading ahead for it would pay.
    view_bounds: Option<ViewBounds>,
    light: LightInputs,
    /// From 1.
    lighting_generation: u32,
    /// When a tile last arrived or was lit.
    last_arrival_ms: u32,
    /// The tiles that the newest finished frame left for later.
    pub lit_postponed: u32,
    /// Of the last frame recorded, from 1.
    number: u32,
}

impl Encoder {
    pub fn new(
        gpu: &Gpu,
        dataset: Arc<Dataset>,
        settings: &Settings,
        frames_in_flight: usize,
        host: Option<HostFormats>,
    ) -> Result<Self> {
        let sun_finder = SunFinder::default();
        let light = LightInputs::new(sun_finder.find(&dataset, settings)?, settings);
        let variant = Variant::new(&dataset, &gpu.adapter, settings, false, host);
        // A poster's pieces get theirs later.
        let fits = Targets::are_possible(gpu, settings.size, variant.samples);
        let targets = Targets::new(gpu, if fits { settings.size } else { [1, 1] }, variant.samples)?;
        let features = FeatureTable::new(gpu, dataset.placement(), Vec::new(), settings.overlay_scale)?;
        let (staging, cells) = Staging::new(gpu)?;
        let (pools, frames, budget) = allocation::allocate(gpu, &dataset, settings, frames_in_flight)?;
        let layout = Arc::new(pools::pipeline_layout(gpu)?);
        let passes = PassesRequest {
            layout: layout.clone(),
            dataset: dataset.clone(),
            variant,
            settings: settings.clone(),
            earlier: Default::default(),
        };
        let loader = IoThreads::start(dataset.clone(), cells, pools.layout.formats)?;
        Ok(Self {
            pager: Pager::new(Hierarchy::of(&dataset), loader, pools.layout.capacities)?,
            passes: passes.compile()?,
            descriptors: DescriptorSet::new(&layout, &pools.resources(&targets, &features))?,
            pools,
            targets,
            features,
            flown_s: f64::MAX,
            has_lost_lines: false,
            dataset,
            gpu: gpu.clone(),
            reduced_budget: (budget < settings.gpu_memory).then_some(budget),
            frames,
            layout,
            staging,
            uploads: Vec::new(),
            last_cut: None,
            view_bounds: None,
            light,
            sun_finder,
            compilation: None,
            lighting_generation: 1,
            last_arrival_ms: 0,
            lit_postponed: 0,
            number: 0,
        })
    }

    /// The place among the frames in flight that the next frame takes.
    pub fn next_slot(&self) -> usize {
        self.number as usize % self.frames.len()
    }

    pub fn last_slot(&self) -> usize {
        (self.next_slot() + self.frames.len() - 1) % self.frames.len()
    }

    /// The slot's frame has finished: frees what it held.
    pub fn retire(&mut self, slot: usize) {
        let frame = &mut self.frames[slot];
        frame.uploads.drain(..).for_each(|upload| self.pager.loader.recycle(upload.key, upload.cell));
        frame.replaced.clear();
        frame.is_pending = false;
    }

    /// Whether the last view has all that it needs, or all that fits, and is lit.
    pub fn is_settled(&self) -> bool {
        self.pager.is_settled() && self.lit_postponed == 0 && self.compilation.is_none()
    }

    /// Whether another frame of the same view would differ, or learn anything, before more arrives.
    pub fn has_more_to_draw(&self, now_ms: u32) -> bool {
        !self.pager.is_up_to_date() || self.compilation.is_some() || now_ms - self.last_arrival_ms < 2 * FADE_MS
    }

    pub fn needs_new_targets(&self, size: [u32; 2]) -> bool {
        !self.targets.fit(size, self.passes.variant.samples)
    }

    /// If memory is short, old targets that no frame uses make way, and a failure leaves none of any use.
    pub fn fit_targets(&mut self, size: [u32; 2]) -> Result<()> {
        if !self.needs_new_targets(size) {
            return Ok(());
        }
        self.replace_targets(size).or_else(|error| match error.kind() {
            ErrorKind::OutOfGpuMemory if !self.frames[self.last_slot()].is_pending => {
                self.replace_targets([1, 1]).and_then(|()| self.replace_targets(size))
            }
            _ => Err(error),
        })
    }

    fn replace_targets(&mut self, size: [u32; 2]) -> Result<()> {
        let targets = Targets::new(&self.gpu, size, self.passes.variant.samples)?;
        let descriptors = DescriptorSet::new(&self.layout, &self.pools.resources(&targets, &self.features))?;
        let old =
            (std::mem::replace(&mut self.descriptors, descriptors), std::mem::replace(&mut self.targets, targets));
        self.drop_after_frames(old);
        Ok(())
    }

    /// On failure the old ones stay.
    pub fn set_overlays(&mut self, overlays: Vec<Arc<Overlay>>, scale: f64) -> Result<()> {
        let features = FeatureTable::new(&self.gpu, self.dataset.placement(), overlays, scale)?;
        let descriptors = DescriptorSet::new(&self.layout, &self.pools.resources(&self.targets, &features))?;
        let old =
            (std::mem::replace(&mut self.descriptors, descriptors), std::mem::replace(&mut self.features, features));
        self.drop_after_frames(old);
        self.last_cut = None;
        Ok(())
    }

    /// Follows changes of the settings and the view, but for the variant. The next slot has been retired.
    pub fn adapt(&mut self, inputs: FrameInputs) -> Result<()> {
        let (FrameInputs { settings, request, bound_scales, .. }, variant) = (inputs, self.passes.variant);
        self.fit_targets(settings.size)?;
        if self.features.scale != settings.overlay_scale {
            self.set_overlays(self.features.overlays.clone(), settings.overlay_scale)?;
        }
        let slot = self.next_slot();
        if self.frames[slot].queries.profiles != inputs.profiles {
            self.frames[slot].queries = Queries::new(&self.gpu, inputs.profiles)?;
        }
        let light = LightInputs::new(self.sun_finder.find(&self.dataset, settings)?, settings);
        if std::mem::replace(&mut self.light, light) != light {
            self.lighting_generation += 1;
        }
        let cut = CutInputs {
            request: *request,
            size: settings.size,
            lens: [settings.fov, settings.roll],
            bounds_px: [settings.error, settings.texture_error],
            bound_scales,
            exaggeration: settings.exaggeration,
            variant,
            lighting_generation: self.lighting_generation,
        };
        if self.last_cut.replace(cut) != Some(cut) {
            self.pager.view_changed(self.number + 1);
            if request.is_settled {
                self.pager.reset_budgets();
            }
        }
        self.pager.speculates = !request.is_settled && !settings.no_prefetch;
        self.view_bounds = self.view_bounds_for(inputs);
        Ok(())
    }

    /// A live frame does not wait for a new look. It keeps the old one until that has been compiled. Only a host's own
    /// objects cannot do without the exaggeration.
    pub fn follow_variant(&mut self, settings: &Settings, request: &FrameRequest) -> Result<()> {
        let old = self.passes.variant;
        let variant = Variant::new(&self.dataset, &self.gpu.adapter, settings, request.frozen.is_some(), old.host)
            .with_features(self.features.kinds);
        let must_wait = request.is_settled || old.host.is_some() && variant.exaggerated && !old.exaggerated;
        let compilation = self.compilation.take_if(|compilation| must_wait || compilation.is_finished());
        if variant == old || self.compilation.is_some() {
            return Ok(());
        }
        match compilation.filter(|compilation| compilation.variant == variant) {
            Some(compilation) => self.use_passes(compilation.finish()?),
            None if must_wait => self.compile(variant, settings)?,
            None => self.compilation = Some(Compilation::start(self.passes_request(variant, settings))?),
        }
        Ok(())
    }

    fn passes_request(&self, variant: Variant, settings: &Settings) -> PassesRequest {
        PassesRequest {
            layout: self.layout.clone(),
            dataset: self.dataset.clone(),
            variant,
            settings: settings.clone(),
            earlier: self.passes.pipelines.clone(),
        }
    }

    /// On failure the old passes stay.
    pub fn compile(&mut self, variant: Variant, settings: &Settings) -> Result<()> {
        self.passes_request(variant, settings).compile().map(|passes| self.use_passes(passes))
    }

    fn use_passes(&mut self, passes: Passes) {
        let old = std::mem::replace(&mut self.passes, passes);
        self.lighting_generation += 1;
        self.drop_after_frames(old);
    }

    fn drop_after_frames(&mut self, replaced: impl Send + 'static) {
        let slot = self.last_slot();
        if self.frames[slot].is_pending {
            self.frames[slot].replaced.push(Box::new(replaced));
        }
    }

    /// Gives the pager the report of the newest frame that has finished, which is the one in `slot`.
    pub fn page(&mut self, slot: usize, now_ms: u32) -> Result<()> {
        let frame = &self.frames[slot];
        let feedback = frame.feedback(&self.pools.layout);
        let counters = if frame.number == 0 { FrameCounters::default() } else { *frame.counters() };
        self.has_lost_lines = self.features.kinds.lines && counters.line_points > self.features.most_points();
        self.lit_postponed = counters.lit_postponed;
        self.pager.update(FrameTime { number: self.number + 1, now_ms }, &feedback, &mut self.uploads)?;
        if self.view_bounds.is_some() && (self.pager.has_jumped() || self.pager.has_caught_up()) {
            self.pager.loader.read_ahead(self.view_bounds.filter(|_| self.pager.has_jumped()));
        }
        if !self.uploads.is_empty() || counters.tiles_lit() > 0 || counters.marks_fade != 0 {
            self.last_arrival_ms = now_ms;
        }
        Ok(())
    }

    /// Records the passes that `contents` calls, into the next slot, which has been retired.
    pub fn encode(
        &mut self,
        commands: &Commands,
        inputs: FrameInputs,
        contents: impl FnOnce(&Passes, &FrameContext),
    ) -> FrameUniforms {
        let FrameInputs { settings, request, .. } = inputs;
        let slot = self.next_slot();

        self.number += 1;
        // A frozen cut is seen from elsewhere, so the picture's depth says nothing about what it hides.
        let culling =
            if request.frozen.is_some() && settings.cull == Cull::All { Cull::Frustum } else { settings.cull };
        let uniforms = self.uniforms(inputs, culling);

        let in_flight = &mut self.frames[slot];
        in_flight.is_pending = true;
        in_flight.number = self.number;
        in_flight.biases = Kind::ALL.map(|kind| self.pager.budget(kind).bias);
        in_flight.slots = uniforms.pools.map(|pool| pool.slots);
        std::mem::swap(&mut in_flight.uploads, &mut self.uploads);
        self.staging.plan_items(&self.pools, &in_flight.uploads);
        self.staging.plan_links(&self.pools, &mut self.pager.pools, &mut in_flight.links);

        let (placement, view) = (self.dataset.placement(), request.view(self.dataset.placement(), settings));
        in_flight.queries.begin(commands);
        commands.bind(&self.descriptors);
        contents(
            &self.passes,
            &FrameContext {
                commands,
                pools: &self.pools,
                staging: &self.staging,
                targets: &self.targets,
                in_flight,
                features: self.features.frame(placement, &view, settings.exaggeration, inputs.fading, self.flown_s),
                settings,
                uniforms: &uniforms,
                culling,
                front_face: uniforms::front_face(&self.dataset, request),
                frozen_depth_m: request.frozen.map(|_| self.dataset.placement().extent_m() as f32 / 4.0),
            },
        );
        in_flight.queries.end(commands);
        if let Some(upload) = self.features.upload.take() {
            self.features.first_step = Some(inputs.fading.step);
            self.drop_after_frames(upload);
        }
        uniforms
    }
}
