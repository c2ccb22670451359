//! The panel's part for the tool that is in use: the ruler's figures, or the viewshed's settings.

use egui::{DragValue, Grid, Ui};

use super::{plots, theme::WARNING, widgets::button};
use crate::{
    Area,
    viewer::{
        action::{Action, DialogPurpose},
        height_reader::{Measurement, Ruler},
        scene::Scene,
        tools::viewshed::ViewshedTool,
    },
};

/// A length, an area or a volume, by its power.
fn amount_text(amount: f64, unit: &str, power: usize) -> String {
    let (sign, kilo) = (["", "²", "³"][power - 1], 1e3f64.powi(power as i32));
    match amount {
        _ if unit == "m" && amount >= kilo => format!("{:.3} km{sign}", amount / kilo),
        _ if amount >= 1e7 => format!("{:.2} million {unit}{sign}", amount / 1e6),
        _ => format!("{amount:.0$} {unit}{sign}", usize::from(amount < 1e4)),
    }
}

fn row(ui: &mut Ui, name: &str, text: String) {
    ui.weak(name);
    ui.label(text);
    ui.end_row();
}

/// Returns the level, if the user has changed it.
fn area_rows(ui: &mut Ui, area: &Area, unit: &str) -> Option<f64> {
    row(ui, "Area", amount_text(area.area, unit, 2));
    ui.weak("Level");
    // The volumes are worked out again only when a drag or the typing has ended.
    let id = ui.id().with("level");
    let mut level = ui.data(|data| data.get_temp(id)).flatten().unwrap_or(area.level);
    let field =
        ui.add(DragValue::new(&mut level).suffix(format!(" {unit}")).max_decimals(2).update_while_editing(false));
    ui.data_mut(|data| data.insert_temp(id, field.dragged().then_some(level)));
    ui.end_row();
    row(ui, "Volume above", amount_text(area.volume_above, unit, 3));
    row(ui, "Volume below", amount_text(area.volume_below, unit, 3));
    (field.drag_stopped() || field.changed() && !field.dragged()).then_some(level)
}

fn measurement(ui: &mut Ui, Measurement { ruler, profile, area }: &Measurement, unit: &str, actions: &mut Vec<Action>) {
    plots::profile(ui, profile, unit);
    let (first, last) = (profile.points[0], profile.points[profile.points.len() - 1]);
    Grid::new("measurement").spacing([12.0, 2.0]).show(ui, |ui| {
        row(ui, "On the map", amount_text(last.distance, unit, 1));
        row(ui, "On the ground", amount_text(last.ground_distance, unit, 1));
        row(ui, "Rise", format!("{:+.1} {unit}", last.place[2] - first.place[2]));
        let level_m = area.as_ref().and_then(|area| area_rows(ui, area, unit));
        actions.extend(level_m.map(|_| Action::SetRuler(Ruler { level_m, ..ruler.clone() })));
    });
    if profile.points.iter().any(|point| point.is_filled) || area.is_some_and(|area| area.filled_area > 0.0) {
        ui.colored_label(WARNING, "Partly an estimate: it rests on voids that were filled.");
    }
    if profile.points.iter().any(|point| point.place[2].is_nan()) || area.is_some_and(|area| area.missing_area > 0.0) {
        ui.colored_label(WARNING, "A part has no terrain, and adds no rise and no volume.");
    }
    ui.horizontal(|ui| {
        let shorter = Ruler { clicks: ruler.clicks[..ruler.clicks.len() - 1].to_vec(), ..ruler.clone() };
        actions.extend(button(ui, "Undo", false, Action::SetRuler(shorter)));
        actions.extend(button(ui, "Clear", false, Action::SetRuler(Ruler::default())));
        actions.extend(button(ui, "Save profile…", false, Action::Ask(DialogPurpose::SaveProfile)));
    });
}

fn viewshed(ui: &mut Ui, tool: &ViewshedTool, unit: &str) -> Option<Action> {
    ui.label("Click or drag on the ground. What is gold can be seen from there.");
    let mut options = tool.options;
    Grid::new("viewshed").spacing([12.0, 2.0]).show(ui, |ui| {
        let radius = options.radius.get_or_insert(1.0);
        for (name, value, range) in [
            ("Observer's height", &mut options.observer_height, 0.0..=1e5),
            ("Target's height", &mut options.target_height, 0.0..=1e5),
            ("Radius", radius, 1.0..=tool.longest_radius_m.max(1.0)),
        ] {
            let speed = (*value / 100.0).max(0.1);
            ui.weak(name);
            ui.add(
                DragValue::new(value).range(range).speed(speed).suffix(format!(" {unit}")).update_while_editing(false),
            );
            ui.end_row();
        }
    });
    tool.layer.iter().flat_map(|layer| layer.notes()).for_each(|note| drop(ui.colored_label(WARNING, note)));
    (options != tool.options).then_some(Action::SetViewshed(options))
}

pub fn show(ui: &mut Ui, scene: &Scene, actions: &mut Vec<Action>) {
    match &scene.measurement {
        Some(measured) => measurement(ui, measured, scene.unit(), actions),
        None if scene.ruler.is_some() => drop(ui.label("Click places along a line, or around an area.")),
        None => {}
    }
    actions.extend(scene.viewshed.as_ref().and_then(|tool| viewshed(ui, tool, scene.unit())));
}
