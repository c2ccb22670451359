//! The dialogs that open and save files. They are drawn in the window, so they need nothing of the desktop.

use std::path::PathBuf;

use egui_file_dialog::{DialogState, FileDialog};

use crate::viewer::action::{Action, DialogPurpose, Role};

const WEB_PANEL_WIDTH: f32 = 190.0;

/// The file dialog, if one is open.
#[derive(Default)]
pub struct Dialogs {
    open: Option<(DialogPurpose, FileDialog)>,
    /// Where the last one ended.
    folder: Option<PathBuf>,
}

/// Returns the URL that the user has entered.
pub fn url_field(ui: &mut egui::Ui) -> Option<String> {
    let id = ui.id().with("url");
    let mut text: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    let field =
        egui::TextEdit::singleline(&mut text).hint_text("URL of a COG or of tiles").desired_width(f32::INFINITY);
    let is_entered = ui.add(field.margin(super::theme::FIELD_MARGIN)).lost_focus()
        && ui.input(|input| input.key_pressed(egui::Key::Enter));
    let typed = Some(text.trim().to_owned()).filter(|url| is_entered && !url.is_empty());
    // It may hold a key, so it is not kept once it has been used.
    ui.data_mut(|data| data.insert_temp(id, if is_entered { String::new() } else { text }));
    typed
}

/// A field for a URL, and for a terrain the world's open ones.
fn from_the_web(ui: &mut egui::Ui, role: Option<Role>) -> Option<Action> {
    ui.set_width(WEB_PANEL_WIDTH);
    ui.strong("From a server");
    let typed = url_field(ui).map(|url| Action::Open(url.into(), role));
    let world = role.is_none().then(|| open_terrains(ui)).flatten();
    typed.or(world.map(|url| Action::Open(url.into(), Some(Role::Terrain))))
}

#[cfg(feature = "gdal")]
fn open_terrains(ui: &mut egui::Ui) -> Option<String> {
    let mut chosen = None;
    ui.separator();
    ui.strong("The whole world");
    for terrain in &crate::tiles::open_terrain::OPEN_TERRAINS {
        chosen = chosen.or(ui.button(terrain.name).on_hover_text(terrain.url).clicked().then(|| terrain.url.into()));
        ui.small(terrain.credit);
    }
    ui.small("A click contacts that server. Orogen has been tried only on local copies of these formats.");
    chosen
}

#[cfg(not(feature = "gdal"))]
fn open_terrains(_: &mut egui::Ui) -> Option<String> {
    None
}

impl Dialogs {
    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Returns whether one was open.
    pub fn close(&mut self) -> bool {
        self.open.take().is_some()
    }

    pub fn start(&mut self, purpose: DialogPurpose) {
        let folder = self.folder.clone().or(std::env::current_dir().ok()).unwrap_or_default();
        let dialog = FileDialog::new().initial_directory(folder).anchor(egui::Align2::CENTER_CENTER, [0.0, 0.0]);
        let mut dialog = match purpose {
            DialogPurpose::Open => dialog.title("Open a terrain, a scene, a layer, an overlay or a flight"),
            DialogPurpose::OpenLayer => dialog.title("Add imagery, a map of data, or a vector file"),
            DialogPurpose::SaveScene => dialog.title("Save the scene").default_file_name("scene.toml"),
            DialogPurpose::OpenFolder => dialog.title("Open a folder of tiles"),
            DialogPurpose::SaveFlight => dialog.title("Save the flight").default_file_name("flight.toml"),
            DialogPurpose::SavePicture => dialog.title("Save the picture").default_file_name("picture.png"),
            DialogPurpose::SaveProfile => dialog.title("Save the profile").default_file_name("profile.csv"),
            DialogPurpose::SaveVideo => dialog.title("Export the flight as a video").default_file_name("flight.mp4"),
        };
        match purpose {
            DialogPurpose::Open | DialogPurpose::OpenLayer => dialog.pick_file(),
            DialogPurpose::OpenFolder => dialog.pick_directory(),
            _ => dialog.save_file(),
        }
        self.open = Some((purpose, dialog));
    }

    pub fn show(&mut self, context: &egui::Context) -> Option<Action> {
        let (purpose, dialog) = self.open.as_mut()?;
        let (mut url, role) = (None, (*purpose == DialogPurpose::OpenLayer).then_some(Role::Layer));
        match purpose {
            DialogPurpose::Open | DialogPurpose::OpenLayer => {
                dialog.update_with_right_panel_ui(context, &mut |ui, _| url = from_the_web(ui, role))
            }
            _ => dialog.update(context),
        };
        let picked = match dialog.state() {
            _ if url.is_some() => None,
            DialogState::Open => return None,
            DialogState::Picked(path) => Some(path.clone()),
            _ => None,
        };
        let purpose = *purpose;
        self.open = None;
        context.request_repaint();
        let Some(mut path) = picked else { return url };
        self.folder = path.parent().map(Into::into);
        // The dialog has asked about replacing only the name that was typed.
        let is_toml = matches!(purpose, DialogPurpose::SaveFlight | DialogPurpose::SaveScene);
        if is_toml && path.extension().is_none() && !path.with_extension("toml").exists() {
            path.set_extension("toml");
        }
        Some(match purpose {
            DialogPurpose::Open | DialogPurpose::OpenLayer | DialogPurpose::OpenFolder => Action::Open(path, role),
            DialogPurpose::SaveFlight => Action::SaveFlight(path),
            DialogPurpose::SaveScene => Action::SaveScene(path),
            DialogPurpose::SavePicture => Action::SavePicture(path),
            DialogPurpose::SaveProfile => Action::SaveProfile(path),
            DialogPurpose::SaveVideo => Action::SaveVideo(path),
        })
    }
}
