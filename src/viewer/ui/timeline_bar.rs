//! The timeline along the bottom of the window.

use egui::{Align2, Color32, Context, FontId, Rect, Sense, Shape, Stroke, Ui, pos2, vec2};

use super::theme;
use crate::Stage;
use crate::viewer::{
    action::{Action, DialogPurpose},
    tools::timeline::Timeline,
};

/// What is drawn along the bottom of the window stays above this.
pub const HEIGHT: f32 = 92.0;

fn buttons(ui: &mut Ui, timeline: &mut Timeline, filming: Option<Stage>, actions: &mut Vec<Action>) {
    let (count, has_selection) = (timeline.keys().len(), timeline.selected.is_some());
    for (label, hint, is_enabled, action) in [
        (if timeline.is_playing { "Pause" } else { "Play" }, "Space", count > 1, Action::Play),
        ("Add key", "This view, with its roll, field of view and sun. Key: I", true, Action::AddKey),
        ("Set key", "Give the chosen key this view", has_selection, Action::SetKey),
        ("Remove key", "Delete", has_selection, Action::RemoveKey),
        ("Save flight…", "Ctrl+S", count > 0, Action::Ask(DialogPurpose::SaveFlight)),
        match filming {
            None => ("Export video…", "At the window's size. Ctrl+E", count > 1, Action::Ask(DialogPurpose::SaveVideo)),
            Some(_) => ("Cancel video", "Escape", true, Action::CancelVideo),
        },
    ] {
        if ui.add_enabled(is_enabled, egui::Button::new(label)).on_hover_text(hint).clicked() {
            actions.push(action);
        }
    }
    ui.label(match count {
        0 => "Find a view, and add a key.".into(),
        _ => format!("{:.1} s of {:.1}", timeline.time_s, timeline.end_s()),
    });
}

fn track(ui: &mut Ui, timeline: &mut Timeline, actions: &mut Vec<Action>) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 38.0), Sense::click_and_drag());
    let area = response.rect.shrink2(vec2(10.0, 0.0));
    // The scale holds still under a drag, or the last key would run away from the cursor.
    let (span_id, wanted_s) = (response.id.with("span"), (timeline.end_s() * 1.25).max(12.0));
    let held_s = ui.data(|data| data.get_temp(span_id)).filter(|_| ui.input(|input| input.pointer.any_down()));
    let span_s = held_s.unwrap_or(wanted_s);
    ui.data_mut(|data| data.insert_temp(span_id, span_s));
    let x_at = |time_s: f64| area.left() + (time_s / span_s) as f32 * area.width();
    let time_at = |x: f32| f64::from(((x - area.left()) / area.width()).clamp(0.0, 1.0)) * span_s;

    let middle = area.top() + 12.0;
    painter.hline(area.x_range(), middle, Stroke::new(2.0, Color32::from_gray(80)));
    let tick_s = theme::round_number(span_s / 6.0);
    for time_s in (0..=(span_s / tick_s) as u32).map(|tick| f64::from(tick) * tick_s) {
        painter.text(
            pos2(x_at(time_s), area.bottom()),
            Align2::CENTER_BOTTOM,
            time_s,
            FontId::proportional(11.0),
            Color32::GRAY,
        );
    }
    if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.clicked() || response.dragged()) {
        (timeline.time_s, timeline.is_playing) = (time_at(pointer.x), false);
        actions.push(Action::Seek);
    }
    painter.vline(x_at(timeline.time_s), area.top()..=middle + 12.0, Stroke::new(1.5, Color32::WHITE));
    for index in 0..timeline.keys().len() {
        let centre = pos2(x_at(timeline.keys()[index].time_s), middle);
        let handle = ui.interact(
            Rect::from_center_size(centre, vec2(16.0, 20.0)),
            response.id.with(index),
            Sense::click_and_drag(),
        );
        if let Some(pointer) = handle.interact_pointer_pos().filter(|_| handle.dragged()) {
            timeline.selected = Some(index);
            timeline.move_key(index, time_at(pointer.x));
        } else if handle.clicked() {
            (timeline.selected, timeline.time_s, timeline.is_playing) =
                (Some(index), timeline.keys()[index].time_s, false);
            actions.push(Action::Seek);
        }
        let colour = if timeline.selected == Some(index) { theme::ACCENT } else { Color32::LIGHT_GRAY };
        let corners = [vec2(0.0, -8.0), vec2(7.0, 0.0), vec2(0.0, 8.0), vec2(-7.0, 0.0)].map(|corner| centre + corner);
        painter.add(Shape::convex_polygon(corners.into(), colour, Stroke::new(1.0, Color32::BLACK)));
    }
}

pub fn show(context: &Context, timeline: &mut Timeline, filming: Option<Stage>, actions: &mut Vec<Action>) {
    let width = (context.content_rect().width() - 34.0).max(100.0);
    egui::Area::new("timeline".into()).anchor(Align2::CENTER_BOTTOM, [0.0, -10.0]).show(context, |ui| {
        theme::frame(context).show(ui, |ui| {
            ui.set_width(width);
            ui.horizontal(|ui| buttons(ui, timeline, filming, actions));
            track(ui, timeline, actions);
        })
    });
}
