//! A terrain, and where the user is on it. Another terrain replaces all of it.

use std::{collections::VecDeque, path::PathBuf};

use glam::{DVec2, DVec3};

use super::{
    camera_controller::{CameraController, between},
    height_reader::{HeightReader, Measurement, Ruler, Values},
    layers::OpenLayers,
    overlays::OpenOverlays,
    tools::{timeline::Timeline, viewshed::ViewshedTool},
    window::Waker,
};
use crate::{
    Camera, FrameRecord, LiveRenderer, Presenter, Renderer, Result, Settings, Terrain,
    app::{
        locate::{self, Reading},
        scene_choice::LayerChoice,
    },
};

pub const GRAPH_FRAMES: usize = 120;
/// Below this, flying by hand is no pleasure.
const LEAST_FPS: f64 = 30.0;
const TRANSITION_S: f64 = 0.9;

/// A smooth move of the camera.
#[derive(Clone, Copy)]
pub struct Transition {
    from: Camera,
    pub to: Camera,
    /// From 0 to 1.
    done: f64,
}

/// What a scene's file names, and could not be opened. Saving keeps it, since a disk or a server may come back.
#[derive(Default)]
pub struct Unopened {
    /// With their places in the stack.
    pub layers: Vec<(usize, LayerChoice)>,
    /// With whether they are shown.
    pub overlays: Vec<(PathBuf, bool)>,
}

/// A terrain with its renderer, its camera and its tools.
pub struct Scene {
    pub terrain: Terrain,
    /// What to give a command for the same terrain. The sample needs nothing.
    pub sources: Vec<PathBuf>,
    pub reading: Reading,
    /// The terrain is a coarse one, and the full one is being built.
    pub is_preview: bool,
    pub renderer: Renderer,
    pub layers: OpenLayers,
    pub overlays: OpenOverlays,
    pub unopened: Unopened,
    /// A place on the map, and what each layer of data holds there.
    pub values: Option<Values>,
    pub timeline: Timeline,
    /// At the ground in the middle of the picture.
    pub metres_per_px: Option<f64>,
    pub heights: HeightReader,
    pub camera: Camera,
    pub frozen: Option<Camera>,
    pub transition: Option<Transition>,
    /// In pixels, while it is over the terrain.
    pub cursor: Option<DVec2>,
    /// The ground under the cursor, on the map.
    pub hover: Option<DVec3>,
    /// There is one while measuring.
    pub ruler: Option<Ruler>,
    pub measurement: Option<Measurement>,
    pub viewshed: Option<ViewshedTool>,
    pub records: VecDeque<FrameRecord>,
}

impl Scene {
    pub fn new(presenter: &Presenter, terrain: Terrain, settings: Settings, waker: &Waker) -> Result<Self> {
        let mut renderer = presenter.renderer(&terrain, settings)?;
        let on_arrival = waker.clone();
        renderer.set_waker(move || on_arrival.wake());
        renderer.set_profiling(true);
        renderer.set_least_fps(Some(LEAST_FPS));
        Ok(Self {
            camera: locate::first_camera(&terrain, renderer.settings()),
            sources: Vec::new(),
            unopened: Unopened::default(),
            reading: Reading::default(),
            is_preview: false,
            renderer,
            layers: OpenLayers::default(),
            overlays: OpenOverlays::default(),
            values: None,
            timeline: Timeline::default(),
            metres_per_px: None,
            heights: HeightReader::start(terrain.clone(), waker.clone())?,
            terrain,
            frozen: None,
            transition: None,
            cursor: None,
            hover: None,
            ruler: None,
            measurement: None,
            viewshed: None,
            records: VecDeque::with_capacity(GRAPH_FRAMES),
        })
    }

    /// Of the same ground: where the user is and goes stays.
    pub fn take_over_from(&mut self, old: &mut Self) {
        (self.camera, self.frozen, self.timeline) = (old.camera, old.frozen, std::mem::take(&mut old.timeline));
        (self.transition, self.ruler) = (old.transition, old.ruler.as_ref().map(|_| Ruler::default()));
        (self.sources, self.reading) = (old.sources.clone(), old.reading.clone());
    }

    pub fn change_layers(&mut self, change: impl FnOnce(&mut OpenLayers)) -> Result<()> {
        self.values = None;
        let on_top = self.viewshed.as_ref().and_then(|tool| tool.layer.clone());
        self.layers.change(&mut self.renderer, on_top, change)
    }

    /// The user has taken the camera.
    pub fn stop(&mut self) {
        (self.transition, self.timeline.is_playing) = (None, false);
    }

    pub fn show_playhead(&mut self) -> Result<()> {
        let shot = self
            .timeline
            .shot_at(self.timeline.time_s, &self.terrain)
            .inspect_err(|_| self.timeline.is_playing = false)?;
        let Some(shot) = shot.filter(|_| self.timeline.time_s <= self.timeline.end_s()) else { return Ok(()) };
        (self.camera, self.transition) = (shot.camera, None);
        self.renderer.follow(&shot)
    }

    pub fn controller(&mut self) -> CameraController<'_> {
        CameraController {
            camera: &mut self.camera,
            placement: self.terrain.placement(),
            settings: self.renderer.settings(),
        }
    }

    /// The point under a pixel, in the world as drawn. It waits for the GPU, unless a frame has just picked there.
    pub fn pick(&mut self, pixel: DVec2) -> Result<Option<DVec3>> {
        Ok(self.renderer.pick_in_world(pixel.x, pixel.y)?.map(DVec3::from))
    }

    /// Returns whether that is news.
    pub fn hover_over(&mut self, point: Option<DVec3>) -> bool {
        let place = point.map(|point| self.controller().on_map(point));
        std::mem::replace(&mut self.hover, place) != place
    }

    /// Takes what the last finished frame picked. Returns whether that is news.
    pub fn follow_pick(&mut self) -> bool {
        let scale = self.renderer.metres_per_pixel();
        self.hover_over(self.renderer.under_cursor().map(DVec3::from))
            | (std::mem::replace(&mut self.metres_per_px, scale) != scale)
    }

    /// Takes the layers' values that have been read, and asks for those under the cursor.
    pub fn follow_values(&mut self) {
        self.values = self.heights.values.try_iter().last().or(self.values.take());
        let Some(map) = self.hover.map(DVec3::truncate) else { return };
        if self.values.as_ref().is_none_or(|values| values.map != map) {
            let data = self.layers.shown().filter(|open| open.layer.legend().is_some());
            self.heights.ask_for_values(map, data.cloned().collect());
        }
    }

    pub fn start_transition(&mut self, to: Camera) {
        self.stop();
        self.transition = Some(Transition { from: self.camera, to, done: 0.0 });
    }

    pub fn advance_transition(&mut self, seconds: f64) {
        let Some(Transition { from, to, done }) = self.transition else { return };
        let done = (done + seconds / TRANSITION_S).min(1.0);
        let eased = done * done * (3.0 - 2.0 * done);
        self.camera = between(self.terrain.placement(), from, to, eased);
        self.transition = (done < 1.0).then_some(Transition { from, to, done });
    }

    /// The height under the camera that it must stay above, as far as it is known.
    pub fn ground_m(&self) -> Option<f64> {
        let [lowest_m, highest_m] = self.terrain.placement().range_m;
        let map = self.camera.position().truncate();
        let is_far_above = self.camera.z > 2.0 * highest_m - lowest_m;
        let known = if is_far_above { self.terrain.ground().known_height(map) } else { self.heights.ask(map) };
        known.map(|ground| ground.ceiling_m)
    }

    /// As drawn, and no less than a walker's.
    pub fn height_above_ground_m(&self) -> f64 {
        let ground_m = self.ground_m().unwrap_or(self.terrain.placement().range_m[0]);
        ((self.camera.z - ground_m) * self.renderer.settings().exaggeration).max(10.0)
    }

    /// A picked point with the source's own height, once that is known.
    pub fn with_source_height(&self, point: DVec3) -> DVec3 {
        let exact = self.heights.ask(point.truncate()).filter(|ground| ground.is_final);
        point.with_z(exact.map_or(point.z, |ground| ground.height_m))
    }

    /// Whether a place lies in a void that was filled, once that is known.
    pub fn is_filled(&self, place: DVec3) -> bool {
        self.heights.ask(place.truncate()).is_some_and(|ground| ground.is_filled)
    }

    /// What the terrain's lengths count in.
    pub fn unit(&self) -> &'static str {
        self.terrain.dataset().description().unit()
    }

    pub fn change_ruler(&mut self, change: impl FnOnce(&mut Ruler)) {
        let Some(ruler) = &mut self.ruler else { return };
        change(ruler);
        self.measurement.take_if(|_| ruler.clicks.len() < 2);
        if ruler.clicks.len() > 1 {
            self.heights.ask_to_measure(ruler.clone());
        }
    }

    /// Takes what the tools' threads have finished.
    pub fn follow_tools(&mut self) -> Result<()> {
        if let Some(measurement) = self.heights.measurements.try_iter().last().transpose()? {
            self.measurement =
                Some(measurement).filter(|it| self.ruler.as_ref() == Some(&it.ruler)).or(self.measurement.take());
        }
        let has_layer = self.viewshed.as_mut().map_or(Ok(false), |tool| tool.follow(self.hover));
        if !matches!(has_layer, Ok(false)) {
            self.change_layers(|_| {})?;
        }
        has_layer.map(drop)
    }

    /// Ends measuring and the viewshed.
    pub fn put_tools_away(&mut self) -> Result<()> {
        (self.ruler, self.measurement) = (None, None);
        self.viewshed.take().map_or(Ok(()), |_| self.change_layers(|_| {}))
    }

    pub fn is_in_degrees(&self) -> bool {
        self.terrain.placement().radii().is_some()
    }
}
