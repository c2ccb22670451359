//! The panel in the top left corner: the place, its layers, its look, and the tools.

use egui::{Context, Ui};

use super::{
    layer_list, looks,
    theme::{self, PANEL_WIDTH},
    timeline_bar, tool_panels,
    widgets::button,
};
use crate::{
    Settings,
    error::printable,
    viewer::{
        action::{Action, DialogPurpose},
        scene::Scene,
        ui::visibility::Panels,
    },
};

/// What the panel shows under its head.
#[derive(Clone, Copy, PartialEq)]
enum Tab {
    Layers,
    Look,
}

fn go_to(ui: &mut Ui) -> Option<Action> {
    let id = ui.id().with("destination");
    let mut text: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    let field = ui.add(
        egui::TextEdit::singleline(&mut text)
            .hint_text("Go to a label, or 46°01'N 7°45'E")
            .margin(theme::FIELD_MARGIN)
            .desired_width(f32::INFINITY),
    );
    ui.data_mut(|data| data.insert_temp(id, text.clone()));
    (field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter))).then_some(Action::GoTo(text))
}

fn menu(ui: &mut Ui) -> Option<Action> {
    let items = [
        ("Start…", "", Action::Start),
        ("Open…", "Ctrl+O", Action::Ask(DialogPurpose::Open)),
        ("Add a layer…", "Ctrl+L", Action::Ask(DialogPurpose::OpenLayer)),
        ("Viewshed", "V", Action::Viewshed),
        ("Save the scene…", "Ctrl+Shift+S", Action::Ask(DialogPurpose::SaveScene)),
        ("Save a picture…", "", Action::Ask(DialogPurpose::SavePicture)),
        ("For engineers", "F3", Action::EngineersPanel),
        ("Keys", "F1", Action::Help),
    ];
    let list = |ui: &mut Ui| {
        let chosen = |(text, keys, action): (&str, &str, Action)| {
            ui.add(egui::Button::new(text).shortcut_text(keys)).clicked().then_some(action)
        };
        items.into_iter().filter_map(chosen).last()
    };
    ui.menu_button("☰", list).inner.flatten()
}

fn contents(ui: &mut Ui, scene: &Scene, settings: &mut Settings, actions: &mut Vec<Action>) {
    ui.set_width(PANEL_WIDTH);
    ui.spacing_mut().slider_width = 92.0;
    ui.horizontal(|ui| {
        actions.extend(menu(ui));
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        theme::heading(ui, &printable(scene.terrain.dataset().short_name()));
    });
    actions.extend(go_to(ui));
    let id = ui.id().with("tab");
    let mut tab = ui.data(|data| data.get_temp(id)).unwrap_or(Some(Tab::Layers));
    ui.horizontal(|ui| {
        for (own, name) in [(Some(Tab::Layers), "Layers"), (Some(Tab::Look), "Look")] {
            if ui.add(egui::Button::new(name).selected(tab == own)).clicked() {
                tab = own.filter(|_| tab != own);
            }
        }
        actions.extend(button(ui, "Measure", scene.ruler.is_some(), Action::Measure));
        actions.extend(button(ui, "Flight", scene.timeline.is_shown, Action::Timeline));
    });
    ui.data_mut(|data| data.insert_temp(id, tab));
    tool_panels::show(ui, scene, actions);
    match tab {
        Some(Tab::Layers) => layer_list::show(ui, scene, actions),
        Some(Tab::Look) => looks::show(ui, scene, settings),
        None => {}
    }
}

pub fn show(context: &Context, scene: &Scene, panels: &Panels, settings: &mut Settings, actions: &mut Vec<Action>) {
    if panels.start.is_some() {
        return;
    }
    let bar = if scene.timeline.is_shown { timeline_bar::HEIGHT } else { 0.0 };
    let height = (context.content_rect().height() - 50.0 - bar).max(40.0);
    let scroll = egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height);
    egui::Area::new("panel".into()).fixed_pos([10.0, 10.0]).show(context, |ui| {
        theme::frame(context).show(ui, |ui| scroll.show(ui, |ui| contents(ui, scene, settings, actions)))
    });
}
