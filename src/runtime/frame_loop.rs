//! One frame after another, whoever submits them: the settings, the frame rate and the records around an encoder.

use std::{borrow::Cow, sync::Arc};

use super::{
    frame_log::{EncodedFrame, FrameLog, FrameStart},
    frame_rate::{Cost, FrameRateController},
    shedding::Shedding,
};
use crate::{
    dataset::Dataset,
    error::Result,
    gpu::{Commands, Gpu},
    overlay::Overlay,
    render::{
        Encoder, FrameContext, FrameInputs, FrameRequest, features::Fading, passes::Passes, variant::HostFormats,
    },
    settings::{Quality, Settings},
    stream::Kind,
};

pub struct FrameLoop {
    pub encoder: Encoder,
    /// Changes take effect in the next frame, except those of the device and its memory.
    pub settings: Settings,
    /// Whether frames get timestamps and pipeline statistics.
    pub profiles: bool,
    pub log: FrameLog,
    /// Without a target, the frame rate that [`Quality::Auto`] gives up its effects for.
    pub least_fps: Option<f64>,
    /// The picture is smaller than its window.
    pub is_shrunk: bool,
    frame_rate: FrameRateController,
    shedding: Shedding,
    /// What frames are drawn with, where that differs from the settings.
    stand_in: Option<Settings>,
    last_frame_ms: u32,
    /// No picture has been drawn with the present settings.
    has_new_settings: bool,
}

/// How long a label takes to fade, in a live frame and in a settled flight.
const LABEL_FADE_MS: f32 = 200.0;
const LABEL_FADE_FRAMES: f32 = 6.0;

impl FrameLoop {
    pub fn new(
        gpu: &Gpu,
        dataset: Arc<Dataset>,
        settings: Settings,
        frames_in_flight: usize,
        host: Option<HostFormats>,
    ) -> Result<Self> {
        settings.check()?;
        Ok(Self {
            encoder: Encoder::new(gpu, dataset, &settings, frames_in_flight, host)?,
            settings,
            profiles: false,
            log: FrameLog::new(frames_in_flight),
            least_fps: None,
            is_shrunk: false,
            frame_rate: FrameRateController::default(),
            shedding: Shedding::default(),
            stand_in: None,
            last_frame_ms: 0,
            has_new_settings: true,
        })
    }

    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        self.settings.check_change_to(&settings)?;
        self.encoder.sun_finder.find(&self.encoder.dataset, &settings)?;
        if (settings.quality, settings.target_fps) != (self.settings.quality, self.settings.target_fps) {
            self.shedding = Shedding::default();
        }
        self.has_new_settings |= settings != self.settings;
        self.settings = settings;
        Ok(())
    }

    pub fn set_overlays(&mut self, overlays: Vec<Arc<Overlay>>) -> Result<()> {
        self.has_new_settings = true;
        self.encoder.set_overlays(overlays, self.settings.overlay_scale)
    }

    fn inputs<'a>(&'a mut self, request: &'a FrameRequest) -> (&'a mut Encoder, FrameInputs<'a>) {
        let (settings, now_ms) = (self.stand_in.as_ref().unwrap_or(&self.settings), self.now_ms());
        let live_share = ((now_ms - self.last_frame_ms) as f32 / LABEL_FADE_MS).min(0.4);
        let share = if request.is_settled { LABEL_FADE_FRAMES.recip() } else { live_share };
        let inputs = FrameInputs {
            settings,
            request,
            now_ms,
            bound_scales: Kind::ALL
                .map(|kind| if request.is_settled { 1.0 } else { self.frame_rate.bound_scale(kind) }),
            // Holding a frame rate needs the GPU's own times.
            profiles: self.profiles || settings.target_fps.is_some(),
            fading: Fading { step: self.log.pictures, share: (!request.is_still).then_some(share) },
        };
        (&mut self.encoder, inputs)
    }

    /// The clock of fades, from 1.
    fn now_ms(&self) -> u32 {
        (self.log.now_ms() as u32).saturating_add(1)
    }

    /// The slot's frame has finished: frees what it held, and completes its record.
    pub fn retire(&mut self, slot: usize) -> Result<()> {
        self.encoder.retire(slot);
        if let Some(record) = self.log.close_record(&self.encoder, slot)? {
            let cost = Cost::of(record, self.settings.size);
            self.frame_rate.observe(cost, self.settings.target_fps);
            let has_effects = self.settings.quality == Quality::Auto && !self.encoder.gpu.adapter.is_cpu();
            match (self.settings.target_fps, self.least_fps) {
                (Some(fps), _) if has_effects => self.shedding.observe(cost.fixed_ms(), 1e3 / fps),
                (None, Some(fps)) if has_effects => self.shedding.observe(cost.total_ms, 1e3 / fps),
                _ => {}
            }
        }
        Ok(())
    }

    /// Gives the pager the report in `slot`, whose frame is the newest that has finished.
    pub fn page(&mut self, slot: usize) -> Result<()> {
        self.encoder.page(slot, self.now_ms())
    }

    /// Settles which shaders and settings the next frame has.
    pub fn choose_look(&mut self, request: &FrameRequest) -> Result<()> {
        let mut drawn = Cow::Borrowed(&self.settings);
        if self.shedding.has_shed && drawn.quality == Quality::Auto && !request.is_settled {
            drawn.to_mut().quality = Quality::Low;
        }
        self.encoder.follow_variant(&drawn, request)?;
        if drawn.exaggeration != 1.0 && !self.encoder.passes.variant.exaggerated {
            drawn.to_mut().exaggeration = 1.0;
        }
        self.stand_in = if let Cow::Owned(settings) = drawn { Some(settings) } else { None };
        Ok(())
    }

    pub fn drawn_settings(&self) -> &Settings {
        self.stand_in.as_ref().unwrap_or(&self.settings)
    }

    /// Follows changes of the settings and the view, before paging. The look is chosen, and the next slot retired.
    pub fn begin(&mut self, request: &FrameRequest) -> Result<FrameStart> {
        let start = self.log.start_frame();
        let (encoder, inputs) = self.inputs(request);
        encoder.adapt(inputs)?;
        Ok(start)
    }

    /// Records the passes that `contents` calls.
    pub fn encode(
        &mut self,
        start: FrameStart,
        commands: &Commands,
        request: &FrameRequest,
        contents: impl FnOnce(&Passes, &FrameContext),
    ) -> EncodedFrame {
        let (encoder, inputs) = self.inputs(request);
        let uniforms = encoder.encode(commands, inputs, contents);
        self.last_frame_ms = self.now_ms();
        self.log.count_uploads(&self.encoder);
        EncodedFrame { start, end_ms: self.log.now_ms(), camera: request.camera, uniforms }
    }

    /// The last frame is a picture, and is sure to reach the GPU.
    pub fn picture_submitted(&mut self, frame: &EncodedFrame) {
        self.log.open_record(&self.encoder, frame);
        self.has_new_settings = false;
    }

    /// Whether the last view has all that it needs, or all that fits.
    pub fn is_settled(&self) -> bool {
        !self.has_new_settings && self.encoder.is_settled()
    }

    /// Whether another frame of the same view would differ, or learn anything, before more arrives.
    pub fn has_more_to_draw(&self) -> bool {
        self.has_new_settings || self.encoder.has_more_to_draw(self.now_ms())
    }

    /// Compiles the shaders again. On failure the old ones stay.
    pub fn reload_shaders(&mut self) -> Result<()> {
        self.encoder.compile(self.encoder.passes.variant, &self.settings)
    }

    pub fn overlay_warnings(&self) -> impl Iterator<Item = String> + use<> {
        let lost = "the lines in view are too long to draw them all; simplify them, or show fewer";
        let missing = |character: char| {
            format!("no font has U+{:04X}, so a label shows a box for it; Noto has most scripts", u32::from(character))
        };
        self.encoder
            .has_lost_lines
            .then(|| lost.into())
            .into_iter()
            .chain(self.encoder.features.missing_character.map(missing))
    }

    /// Each reason why the picture is coarser than was asked for.
    pub fn warnings(&self) -> Vec<String> {
        let pager = &self.encoder.pager;
        let [geometry, textures] = [Kind::Groups, Kind::Relief].map(|kind| f64::from(pager.budget(kind).bound_scale()));
        let bound_px = geometry * self.settings.error;
        let mut warnings = Vec::new();
        if let Some(bytes) = self.encoder.reduced_budget {
            warnings.push(format!("the GPU is short of memory, so the pools were cut to {}M", bytes >> 20));
        }
        if self.is_shrunk {
            warnings.push("the GPU is short of memory, so the picture has fewer pixels than the window".into());
        }
        if self.shedding.has_shed {
            warnings.push("frames were slow, so the quality is low; --quality high keeps it".into());
        }
        if geometry > 1.0 {
            warnings.push(format!("the view needs more --gpu-memory, so the bound is {bound_px:.2} px"));
        }
        if textures > 1.0 {
            warnings.push(format!("the view needs more --gpu-memory, so texels are {textures:.1} times as wide"));
        }
        warnings.extend(self.overlay_warnings());
        if let Some(error) = &pager.errors.damage {
            warnings.push(format!("some terrain stays coarse: {error}"));
        }
        if let Some(error) = &pager.errors.outage {
            warnings.push(format!("showing what has loaded, and trying again: {error}"));
        }
        warnings
    }
}
