//! From the command line to the viewer's first frame. The window opens as soon as there is any terrain to show.

use winit::dpi::LogicalSize;

use super::{
    opening::{Files, Opened, Opening},
    saving,
    scene::Scene,
    state::Viewer,
    tasks::Tasks,
    ui::{gui::Gui, sketch, visibility::Panels},
    window,
};
use crate::{
    ErrorKind, Result, Settings,
    app::{locate, scene_choice::SceneChoice},
};

/// `plain_settings` are those of the flags alone, which lie under any scene that is opened later.
pub fn run(choice: SceneChoice, plain_settings: Settings) -> Result<()> {
    let opening = Opening::start(Files { choice: choice.clone(), is_scene: true, ..Files::default() });
    let mut first = opening.wait()?;
    let is_stand_in = first.is_stand_in();
    let (terrain, _) = first.terrain.take().expect("heights were asked for");
    let is_preview = is_stand_in && terrain.dataset().streamed.is_none();
    let SceneChoice { settings, reading, .. } = &choice;
    let camera = choice.camera_on(&terrain)?;
    let Opened { layers, overlays, .. } = &first;
    let errors =
        layers.iter().filter_map(|it| it.1.as_ref().err()).chain(overlays.iter().filter_map(|it| it.1.as_ref().err()));
    if let Some(error) = { errors }.find(|error| !is_preview || error.kind() != ErrorKind::InvalidData) {
        return Err(error.clone());
    }
    let mut tasks = Tasks::new(reading.access, plain_settings);
    (tasks.opening, tasks.is_starting) = (is_stand_in.then_some(opening), is_preview);
    let has_chosen = !choice.terrain.is_empty() || camera.is_some() || !layers.is_empty() || !overlays.is_empty();

    let (title, size) = (window::title(&terrain, is_preview), LogicalSize::<u32>::from(settings.size));
    window::run(title, settings, size.into(), |window, mut presenter, waker| {
        let camera = camera.unwrap_or_else(|| locate::first_camera(&terrain, settings));
        let mut gui = Gui::new(window.clone(), presenter.interface_device()?)?;
        if is_preview {
            gui.lay_out(|ui| sketch::show(ui.ctx(), terrain.ground(), camera, settings))?;
            presenter.present_interface(window.inner_size().into(), |commands, size| gui.paint(commands, size))?;
        }
        let mut scene = Scene::new(&presenter, terrain, window::for_screen(settings, &window), &waker)?;
        (scene.camera, scene.sources, scene.reading, scene.is_preview) =
            (camera, choice.terrain.clone(), reading.clone(), is_preview);
        let mut viewer = Viewer {
            last_drawn: None,
            last_camera: camera,
            look_ahead: Default::default(),
            scene,
            gui,
            presenter,
            window,
            waker,
            input: Default::default(),
            tasks,
            dialogs: Default::default(),
            panels: Panels { start: (!has_chosen).then(saving::recent_scenes), ..Panels::default() },
        };
        viewer.show_contents(first, true).map(|()| viewer)
    })
}
