//! The cards in the middle of the window: the start, a question, and the keys.

use std::path::{Path, PathBuf};

use egui::{Align2, Context, Key, Ui};

use super::{dialogs, theme};
use crate::{
    error::sanitised,
    viewer::{
        action::{Action, DialogPurpose, HELP, Role},
        opening::Question,
        tasks::Tasks,
        ui::visibility::Panels,
    },
};

const WIDTH: f32 = 330.0;

fn card(context: &Context, name: &str, contents: impl FnOnce(&mut Ui)) {
    let area = egui::Area::new(name.to_owned().into())
        .anchor(Align2::CENTER_CENTER, [0.0, 0.0])
        .order(egui::Order::Foreground);
    let height = context.content_rect().height() - 60.0;
    area.show(context, |ui| {
        theme::frame(context).inner_margin(20).show(ui, |ui| {
            ui.set_width(WIDTH);
            egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height).show(ui, contents)
        })
    });
}

fn wide_button(ui: &mut Ui, text: &str) -> egui::Response {
    ui.add_sized([WIDTH, 30.0], egui::Button::new(text).truncate())
}

fn file_name(path: &Path) -> String {
    let name = sanitised(path.display());
    Path::new(&name)
        .file_name()
        .filter(|_| !name.contains('{'))
        .map_or(name.clone(), |file| file.to_string_lossy().into())
}

fn start(ui: &mut Ui, recent: &[PathBuf], actions: &mut Vec<Action>) {
    theme::heading(ui, "Where would you like to go?");
    ui.add_space(6.0);
    for (text, action) in [
        ("The sample: Colorado's Elk Mountains", Action::OpenSample),
        ("The Earth", Action::Open("earth".into(), Some(Role::Terrain))),
        ("A file of heights, or a scene…", Action::Ask(DialogPurpose::Open)),
        ("A folder of tiles…", Action::Ask(DialogPurpose::OpenFolder)),
    ] {
        actions.extend(wide_button(ui, text).clicked().then_some(action));
    }
    actions.extend(dialogs::url_field(ui).map(|url| Action::Open(url.into(), Some(Role::Terrain))));
    if !recent.is_empty() {
        ui.add_space(6.0);
        ui.weak("Recent scenes");
    }
    for path in recent {
        let button = wide_button(ui, &file_name(path)).on_hover_text(sanitised(path.display()));
        actions.extend(button.clicked().then(|| Action::Open(path.clone(), None)));
    }
    ui.add_space(6.0);
    ui.weak("Or drop files anywhere on the window.");
}

fn ask(ui: &mut Ui, question: &Question, actions: &mut Vec<Action>) {
    let answers: &[_] = match question {
        Question::Role(rasters, _) => {
            theme::heading(ui, "Terrain or layer?");
            let others = if rasters.len() > 1 { format!(" and {} more", rasters.len() - 1) } else { String::new() };
            ui.label(format!("{}{others} could be either.", file_name(&rasters[0])));
            &[
                ("Lay it over this terrain   (L)", Key::L, Role::Layer),
                ("Open it as the terrain   (T)", Key::T, Role::Terrain),
            ]
        }
        Question::Network(text, _) => {
            theme::heading(ui, "This scene reads from a server");
            ui.label(sanitised(text));
            &[("Open it   (Y)", Key::Y, Role::Terrain)]
        }
        Question::Urls(_, urls) => {
            theme::heading(ui, "Save these addresses?");
            urls.iter().for_each(|url| drop(ui.monospace(crate::error::printable(url))));
            ui.label("Whoever gets the scene can read them, and use any key that is in them.");
            &[("Save them   (Y)", Key::Y, Role::Terrain)]
        }
    };
    ui.add_space(6.0);
    for &(text, key, role) in answers {
        let is_chosen = wide_button(ui, text).clicked() || ui.input(|input| input.key_pressed(key));
        actions.extend(is_chosen.then_some(Action::Answer(Some(role))));
    }
    actions.extend(wide_button(ui, "Cancel   (Escape)").clicked().then_some(Action::Answer(None)));
}

fn keys(ui: &mut Ui) {
    theme::heading(ui, "Keys");
    egui::Grid::new("keys").spacing([24.0, 2.0]).show(ui, |ui| {
        for (key, meaning) in HELP {
            ui.strong(key);
            ui.label(meaning);
            ui.end_row();
        }
    });
}

pub fn show(context: &Context, tasks: &Tasks, panels: &Panels, actions: &mut Vec<Action>) {
    if let Some(question) = &tasks.question {
        card(context, "question", |ui| ask(ui, question, actions));
    } else if let Some(recent) = &panels.start {
        card(context, "start", |ui| start(ui, recent, actions));
    } else if panels.help {
        card(context, "keys", keys);
    }
}
