//! What the panel draws rather than writes: the graph of passes, a profile, and the ruler over the terrain.

use std::collections::VecDeque;

use egui::{Align2, Color32, Context, FontId, Painter, Pos2, Rect, RichText, Sense, Stroke, Ui, pos2, vec2};
use glam::DVec3;

use super::theme::ACCENT;
use crate::{
    LiveRenderer, Profile, ProfilePoint,
    capture::{FrameRecord, Pass},
    viewer::scene::{GRAPH_FRAMES, Scene},
};

fn canvas(ui: &mut Ui) -> (Rect, Painter) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 56.0), Sense::hover());
    painter.rect_filled(response.rect, 2.0, Color32::from_black_alpha(140));
    (response.rect, painter)
}

fn caption(painter: &Painter, area: Rect, corner: Align2, text: String) {
    painter.text(corner.pos_in_rect(&area.shrink(2.0)), corner, text, FontId::proportional(11.0), Color32::WHITE);
}

fn colour(pass: Pass) -> Color32 {
    let [red, green, blue] = pass.colour();
    Color32::from_rgb(red, green, blue)
}

pub fn passes(ui: &mut Ui, records: &VecDeque<FrameRecord>) {
    let Some(last) = records.back().and_then(|record| record.gpu_ms) else {
        ui.label("This device has no timestamps.");
        return;
    };
    let (area, painter) = canvas(ui);
    let times = || records.iter().rev().filter_map(|record| record.gpu_ms);
    let most_ms = 1.25 * times().take(GRAPH_FRAMES / 4).map(|times| times.total).fold(1e-3, f64::max);
    let width = area.width() / GRAPH_FRAMES as f32;
    for (age, times) in times().enumerate() {
        let (right, mut bottom) = (area.right() - age as f32 * width, area.bottom());
        for pass in Pass::ALL {
            let top = bottom - (times[pass] / most_ms) as f32 * area.height();
            painter.rect_filled(Rect::from_x_y_ranges(right - width..=right, top..=bottom), 0.0, colour(pass));
            bottom = top;
        }
    }
    caption(&painter, area, Align2::LEFT_TOP, format!("GPU {:.1} ms", last.total));
    egui::Grid::new("passes").spacing([8.0, 0.0]).min_row_height(12.0).show(ui, |ui| {
        for row in Pass::ALL.chunks(3) {
            for &pass in row {
                let text = RichText::new(format!("{} {:.1}", pass.name(), last[pass])).size(11.0);
                ui.label(text.color(colour(pass).lerp_to_gamma(Color32::WHITE, 0.3)));
            }
            ui.end_row();
        }
    });
}

/// A profile is drawn with no more points than this.
const MOST_DRAWN: usize = 600;

fn thinned(profile: &Profile) -> impl Iterator<Item = &ProfilePoint> + Clone {
    profile.points.iter().step_by(profile.points.len().div_ceil(MOST_DRAWN)).chain(profile.points.last())
}

pub fn profile(ui: &mut Ui, profile: &Profile, unit: &str) {
    let (area, painter) = canvas(ui);
    let heights = || profile.points.iter().map(|point| point.place[2]);
    let (lowest_m, highest_m) = (heights().fold(f64::NAN, f64::min), heights().fold(f64::NAN, f64::max));
    let length_m = profile.points[profile.points.len() - 1].distance;
    let place = |point: &ProfilePoint| {
        let rise = (point.place[2] - lowest_m) / (highest_m - lowest_m).max(1e-3);
        area.shrink(4.0).lerp_inside(vec2((point.distance / length_m) as f32, 1.0 - rise as f32))
    };
    for (from, to) in thinned(profile)
        .zip(thinned(profile).skip(1))
        .filter(|(from, to)| place(from).is_finite() && place(to).is_finite())
    {
        painter.line_segment(
            [place(from), place(to)],
            Stroke::new(1.5, if to.is_filled { Color32::GRAY } else { ACCENT }),
        );
    }
    caption(&painter, area, Align2::LEFT_TOP, format!("{highest_m:.0} {unit}"));
    caption(&painter, area, Align2::LEFT_BOTTOM, format!("{lowest_m:.0} {unit}"));
}

/// With the viewshed's observer.
pub fn ruler(context: &Context, scene: &Scene) {
    let (settings, placement) = (scene.renderer.settings(), scene.terrain.placement());
    let (view, painter) = (settings.view(placement, &scene.camera), context.layer_painter(egui::LayerId::background()));
    let drawn = |map: &DVec3| -> Option<Pos2> {
        let pixel = view.project(placement.world_from_map(map.with_z(map.z * settings.exaggeration)))?.as_vec2();
        Some(pos2(pixel.x, pixel.y) * context.viewport_rect().height() / settings.size[1] as f32)
    };
    if let Some(measurement) = &scene.measurement {
        let line: Vec<_> = thinned(&measurement.profile).map(|point| drawn(&point.place.into())).collect();
        for ends in line.windows(2).filter_map(|pair| pair[0].zip(pair[1])) {
            painter.line_segment(ends.into(), Stroke::new(2.0, ACCENT));
        }
        // A point near the eye's plane is too far off for dashes.
        let is_near = |end: &Pos2| context.viewport_rect().expand(4000.0).contains(*end);
        let closing =
            line[0].filter(is_near).zip(line[line.len() - 1].filter(is_near)).filter(|_| measurement.area.is_some());
        closing.into_iter().for_each(|(from, to)| {
            painter.extend(egui::Shape::dashed_line(&[from, to], Stroke::new(1.5, ACCENT), 6.0, 4.0))
        });
    }
    let clicks = scene.ruler.iter().flat_map(|ruler| &ruler.clicks);
    for click in clicks.chain(scene.viewshed.iter().flat_map(|tool| &tool.observer)).filter_map(drawn) {
        painter.circle(click, 4.5, ACCENT, Stroke::new(1.0, Color32::BLACK));
    }
}
