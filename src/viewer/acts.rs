//! What each action does.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use glam::{DVec2, DVec3};

use super::{
    action::{Action, DialogPurpose, Role},
    filming::Filming,
    height_reader::Ruler,
    opening::{Files, Opened, Opening, Question, TerrainChange},
    overlays::OpenOverlays,
    saving::{self, check_output},
    scene::Scene,
    state::Viewer,
    tasks::FlightRecording,
    tools::{
        go_to::{self, Destination},
        timeline::Timeline,
        viewshed::ViewshedTool,
    },
    window,
};
use crate::{
    Camera, Layer, LiveFrame, LiveRenderer, Picture, Result, Terrain,
    api::map_from_degrees,
    app::{
        locate,
        scene_choice::LayerChoice,
        terminal::{print, say},
        video::Video,
    },
    error::failure,
    util::output::picture::PICTURE,
};

/// How long the picture may stand still when a data set takes over from a stream.
const LONGEST_CHANGEOVER: Duration = Duration::from_secs(3);

impl Viewer {
    pub(super) fn act(&mut self, action: Action) -> Result<()> {
        let Self { scene, tasks, .. } = self;
        let camera = scene.camera;
        match action {
            // These leave numbers that would pass for the terrain's own.
            Action::Mark(_) | Action::Capture | Action::Viewshed | Action::SaveVideo(_) if scene.is_preview => {
                tasks.report(Err(failure!("heights, viewsheds, videos and captures wait for the full terrain")))
            }
            Action::Home => scene.start_transition(locate::first_camera(&scene.terrain, scene.renderer.settings())),
            Action::North => scene.start_transition(Camera { heading: 0.0, ..camera }),
            Action::GoTo(text) => tasks.report_failure(go_to(scene, &text)),
            Action::Freeze => scene.frozen = scene.frozen.xor(Some(camera)),
            Action::Panel => self.panels.are_hidden ^= true,
            Action::EngineersPanel => (self.panels.engineers, self.panels.are_hidden) = (!self.panels.engineers, false),
            Action::Help => self.panels.help ^= true,
            Action::Start => self.panels.start = self.panels.start.is_none().then(saving::recent_scenes),
            Action::Escape => self.escape(),
            Action::Measure => {
                let was_on = scene.ruler.is_some();
                scene.put_tools_away()?;
                scene.ruler = (!was_on).then(Ruler::default);
            }
            Action::SetRuler(new) => scene.change_ruler(|ruler| *ruler = new),
            Action::Viewshed => {
                let was_on = scene.viewshed.is_some();
                scene.put_tools_away()?;
                let tool =
                    (!was_on).then(|| ViewshedTool::start(&scene.terrain, scene.renderer.settings(), &self.waker));
                tasks.report_failure(tool.transpose().map(|tool| scene.viewshed = tool));
            }
            Action::SetViewshed(options) => scene.viewshed.iter_mut().for_each(|tool| tool.options = options),
            Action::Mark(place) => mark(scene, place)?,
            Action::CopyCamera => {
                self.gui.copy(camera.to_string());
                print(format!("--camera={camera}\n"))?;
                tasks.report(Ok("copied the camera".into()));
            }
            Action::Screenshot => self
                .screenshot()?
                .iter()
                .for_each(|picture| self.tasks.save("picture", "png", |path| picture.save(path))),
            Action::RecordFlight if tasks.flight.is_some() => tasks.save_flight(scene),
            Action::RecordFlight => tasks.flight = Some(FlightRecording::start(camera)),
            Action::Capture if tasks.capture.is_some() => tasks.save_capture(scene, &Ok(())),
            Action::Capture => tasks.start_capture(scene),

            Action::Ask(DialogPurpose::SaveFlight | DialogPurpose::SaveVideo) if scene.timeline.keys().is_empty() => {
                tasks.report(Err(failure!("the flight has no key yet; I adds one")))
            }
            Action::Ask(purpose) => {
                self.panels.start = None;
                self.dialogs.start(purpose)
            }
            Action::Open(path, role) => {
                self.panels.start = None;
                tasks.dropped.push((path, role))
            }
            Action::OpenSample => {
                self.panels.start = None;
                if !scene.sources.is_empty() {
                    tasks.opening = Some(Opening::start(Files { is_scene: true, ..tasks.no_files() }));
                }
            }
            Action::Answer(role) => self.answer(role),
            Action::SaveScene(path) => self.save_scene(path),
            Action::SaveFlight(path) => tasks.report(saving::save_flight(scene, &path, tasks.access)),
            Action::SaveProfile(path) => tasks.report(saving::save_profile(scene, &path, tasks.access)),
            Action::SaveVideo(_) if tasks.filming.is_some() => {
                tasks.report(Err(failure!("another video is being made")))
            }
            Action::SaveVideo(path) => {
                let (files, kind) = Video::replaces(&path);
                let checked =
                    files.iter().try_for_each(|file| check_output(kind.at(file).forced(tasks.access.force), scene));
                let started = checked
                    .and_then(|()| Filming::start(scene, path, tasks.access.force))
                    .map(|it| tasks.filming = Some(it));
                tasks.report_failure(started)
            }
            Action::CancelVideo => tasks.filming.iter().for_each(|filming| filming.progress.cancel()),
            Action::SavePicture(path) => {
                let output = PICTURE.at(&path).forced(self.tasks.access.force);
                let saved = self
                    .screenshot()?
                    .map(|picture| check_output(output, &self.scene).and_then(|()| picture.write(output)));
                saved
                    .into_iter()
                    .for_each(|saved| self.tasks.report(saved.map(|()| format!("saved {}", path.display()))));
            }
            Action::ToggleOverlay(index) => {
                tasks.report_failure(scene.overlays.change(&mut scene.renderer, |all| all.0[index].is_shown ^= true))
            }
            Action::RemoveOverlay(index) => {
                tasks.report_failure(scene.overlays.change(&mut scene.renderer, |all| drop(all.0.remove(index))))
            }
            Action::ToggleLayer(index) => {
                tasks.report_failure(scene.change_layers(|all| all.0[index].is_shown ^= true))
            }
            Action::RemoveLayer(index) => tasks.report_failure(scene.change_layers(|all| drop(all.0.remove(index)))),
            Action::RaiseLayer(index) => tasks.report_failure(scene.change_layers(|all| all.0.swap(index, index + 1))),
            Action::StyleLayer(index, style) => {
                tasks.report_failure(scene.change_layers(|all| all.0[index].layer.style = style))
            }

            Action::Timeline => scene.timeline.is_shown ^= true,
            Action::AddKey => scene.timeline.add_key(camera, scene.renderer.settings()),
            Action::SetKey => scene.timeline.set_selected_key(camera, scene.renderer.settings()),
            Action::RemoveKey => scene.timeline.remove_selected_key(),
            Action::Play => scene.timeline.play_or_pause(),
            Action::Seek => tasks.report_failure(scene.show_playhead()),
        }
        self.window.request_redraw();
        Ok(())
    }

    /// Any role is a yes to a question that is not about one.
    fn answer(&mut self, role: Option<Role>) {
        let Some((question, role)) = self.tasks.question.take().zip(role) else { return };
        let files = match question {
            Question::Role(rasters, mut files) => {
                files.unsorted.extend(rasters.into_iter().map(|path| (path, Some(role))));
                *files
            }
            Question::Network(_, files) => Files { allows_urls: true, ..*files },
            Question::Urls(path, urls) => {
                self.tasks.approved_urls.extend(urls);
                return self.save_scene(path);
            }
        };
        self.tasks.opening = Some(Opening::start(files));
    }

    fn save_scene(&mut self, path: PathBuf) {
        let Self { scene, tasks, .. } = self;
        let choice = saving::choice_of(scene, self.window.scale_factor());
        let urls: Vec<_> = choice.saved_urls().into_iter().filter(|url| !tasks.approved_urls.contains(url)).collect();
        if urls.is_empty() {
            return tasks.report(saving::save_scene(scene, &choice, &path, tasks.access));
        }
        say("the scene would hold a URL. May it be saved?");
        tasks.question = Some(Question::Urls(path, urls));
    }

    /// Leaves one mode, the innermost first. A recording is saved.
    fn escape(&mut self) {
        let Self { scene, tasks, panels, dialogs, .. } = self;
        let is_moving = scene.timeline.is_playing || scene.transition.is_some();
        if dialogs.close()
            || tasks.question.take().is_some()
            || panels.start.take().is_some()
            || std::mem::take(&mut panels.help)
        {
            return;
        }
        if is_moving {
            scene.stop();
        } else if scene.ruler.is_some() || scene.viewshed.is_some() {
            tasks.report_failure(scene.put_tools_away());
        } else if let Some(filming) = &tasks.filming {
            filming.progress.cancel();
        } else if tasks.flight.is_some() {
            tasks.save_flight(scene);
        } else if tasks.capture.is_some() {
            tasks.save_capture(scene, &Ok(()));
        } else if scene.frozen.take().is_none()
            && !std::mem::take(&mut panels.are_hidden)
            && !std::mem::take(&mut panels.engineers)
        {
            scene.timeline.is_shown = false;
        }
    }

    /// Draws the view again, without the panel.
    fn screenshot(&mut self) -> Result<Option<Picture>> {
        if !self.fit()? {
            return Ok(None);
        }
        let Scene { renderer, camera, frozen, .. } = &mut self.scene;
        renderer.draw_with_interface(&LiveFrame { frozen_at: *frozen, ..LiveFrame::new(*camera) }, |_| Ok(()))?;
        renderer.picture().map(Some)
    }

    /// Draws frames that are never shown, so that the first that is has all the detail of the one before.
    fn load_unseen(&mut self, scene: &mut Scene) -> Result<()> {
        let (start, renderer) = (Instant::now(), &mut scene.renderer);
        while self.presenter.fit(renderer, self.window.inner_size().into())? && start.elapsed() < LONGEST_CHANGEOVER {
            renderer.draw_with_interface(&LiveFrame::new(scene.camera), |_| Ok(()))?;
            renderer.finish()?;
            if renderer.is_settled() {
                break;
            }
        }
        renderer.take_records().for_each(drop);
        Ok(())
    }

    fn change_terrain(
        &mut self,
        terrain: Terrain,
        change: TerrainChange,
        layers: &mut Vec<(LayerChoice, Result<Layer>)>,
    ) -> Result<()> {
        let (mut settings, old) = (self.scene.renderer.settings().clone(), &self.scene);
        let overlays = match &change {
            TerrainChange::Other { choice, is_scene: true, .. } => {
                settings =
                    crate::Settings { size: settings.size, ..window::for_screen(&choice.settings, &self.window) };
                OpenOverlays::default()
            }
            _ => old.overlays.placed_on(&terrain, self.tasks.access.overlays()),
        };
        settings.time = settings.time.filter(|_| terrain.dataset().description().is_on_earth());
        let mut scene = Scene::new(&self.presenter, terrain, settings, &self.waker)?;
        scene.overlays.change(&mut scene.renderer, |none| *none = overlays)?;
        match change {
            TerrainChange::Other { choice, is_stand_in, .. } => {
                scene.camera = choice.camera_on(&scene.terrain).ok().flatten().unwrap_or(scene.camera);
                (scene.sources, scene.reading) = (choice.terrain, choice.reading);
                scene.is_preview = is_stand_in && scene.terrain.dataset().streamed.is_none();
                self.tasks.save_recordings(&mut self.scene, &Ok(()));
            }
            TerrainChange::Finished => {
                scene.take_over_from(&mut self.scene);
                // The layers stay as the user has arranged them meanwhile.
                let placed = |choice: LayerChoice| {
                    let index =
                        layers.iter().position(|(other, layer)| other.source == choice.source && layer.is_ok())?;
                    Some((Layer { style: choice.style, ..layers.remove(index).1.ok()? }, choice))
                };
                let kept: Vec<_> = self.scene.layers.choices().into_iter().filter_map(placed).collect();
                layers.retain(|(_, layer)| layer.is_err());
                scene.change_layers(|all| kept.into_iter().for_each(|(layer, choice)| all.push(choice, layer)))?;
                if self.scene.is_preview {
                    self.tasks.report(Ok("this is the full terrain".into()));
                } else {
                    // One capture is of one terrain.
                    if self.tasks.capture.is_some() {
                        self.tasks.save_capture(&mut self.scene, &Ok(()));
                    }
                    self.load_unseen(&mut scene)?;
                    say("the data set has taken over from the stream");
                }
            }
        }
        self.window.set_title(&window::title(&scene.terrain, scene.is_preview));
        self.last_camera = scene.camera;
        self.look_ahead.forget();
        self.scene = scene;
        Ok(())
    }

    pub(super) fn show_opened(&mut self, mut opened: Opened) -> Result<()> {
        let is_new = opened.terrain.is_some();
        opened
            .terrain
            .take()
            .map(|(terrain, change)| self.change_terrain(terrain, change, &mut opened.layers))
            .transpose()?;
        self.show_contents(opened, is_new)
    }

    /// All but the terrain. With `is_new`, the layers are all that there are.
    pub(super) fn show_contents(&mut self, opened: Opened, is_new: bool) -> Result<()> {
        let Opened { layers, overlays, hidden_overlays, flight, question, scene_file, warnings, .. } = opened;
        let scene = &mut self.scene;
        if let Some(Question::Role(rasters, _)) = &question {
            say(format!("is {} a terrain or a layer?", rasters[0].display()));
        }
        if let Some(Question::Network(text, _)) = &question {
            say(format!("{text}. Is that allowed?"));
        }
        self.tasks.question = question;
        warnings.into_iter().for_each(|warning| self.tasks.show(Err(failure!("{warning}"))));
        let added = |name: &str, notes: &[String]| [&[format!("added {name}")], notes].concat().join("; ");
        if scene_file.is_some() {
            let failed = layers.iter().enumerate().filter(|(_, (_, layer))| layer.is_err());
            scene.unopened.layers = failed.map(|(index, (choice, _))| (index, choice.clone())).collect();
            let failed = overlays.iter().filter(|(_, overlay)| overlay.is_err());
            scene.unopened.overlays = failed.map(|(path, _)| (path.clone(), !hidden_overlays.contains(path))).collect();
        }
        for (choice, layer) in layers {
            self.tasks.report(layer.and_then(|layer| {
                let message = added(layer.name(), layer.notes());
                scene
                    .change_layers(|all| if is_new { all.push(choice, layer) } else { all.add(choice, layer) })
                    .map(|()| message)
            }));
        }
        for (path, overlay) in overlays {
            self.tasks.report(overlay.and_then(|overlay| {
                let message = added(overlay.name(), overlay.notes());
                let is_shown = !hidden_overlays.contains(&path);
                scene.overlays.change(&mut scene.renderer, |all| all.add(path, overlay, is_shown)).map(|()| message)
            }));
        }
        if let Some(path) = scene_file {
            saving::remember(&path);
            self.tasks.report(Ok(format!("opened {}", path.display())));
        }
        if let Some(flight) = flight {
            let timeline = Timeline::of(&flight, scene.renderer.settings())?;
            self.tasks.save_unsaved_keys(scene);
            scene.timeline = timeline;
            scene.show_playhead()?;
        }
        Ok(())
    }
}

fn mark(scene: &mut Scene, place: DVec3) -> Result<()> {
    let place = scene.with_source_height(place);
    scene.change_ruler(|ruler| ruler.clicks.push(place));
    let fine = 2 + scene.terrain.placement().grid.precision.0 as usize / 3;
    let decimals = if scene.is_in_degrees() { 5 + fine } else { fine };
    // As `height` has it.
    let height = if scene.is_filled(place) { f64::NAN } else { place.z };
    print(format!("{:.decimals$},{:.decimals$},{height:.fine$}\n", place.x, place.y))
}

fn go_to(scene: &mut Scene, text: &str) -> Result<()> {
    let from_degrees = |degrees| map_from_degrees(scene.terrain.dataset()).ok()?(degrees).ok();
    let marks = scene.overlays.shown().flat_map(|open| &open.overlay.0.marks);
    let labels: Vec<(&str, DVec2)> = marks.map(|mark| (&*mark.label, mark.place.truncate())).collect();
    let camera = match go_to::find(text, &labels, scene.terrain.placement(), from_degrees)? {
        Destination::Camera(camera) => camera,
        Destination::Place(map) => {
            let (placement, exaggeration) = (scene.terrain.placement(), scene.renderer.settings().exaggeration);
            let ground_m = scene.heights.wait_briefly(map).unwrap_or(placement.range_m[0]);
            let range_m = (200.0 * placement.cell_m().max_element()).min(placement.extent_m() / 2.0);
            let target = map.extend(ground_m * exaggeration);
            let drawn = Camera::behind(placement, target, scene.camera.heading, 0.8 * range_m, 0.6 * range_m);
            Camera { z: drawn.z / exaggeration, ..drawn }
        }
    };
    scene.start_transition(camera);
    Ok(())
}
