//! What the parts of the user interface have in common.

use egui::{Color32, Context, Frame};

pub const ACCENT: Color32 = Color32::from_rgb(255, 196, 0);
pub const PANEL_WIDTH: f32 = 232.0;

pub fn background() -> Color32 {
    Color32::from_rgba_unmultiplied(22, 24, 28, 235)
}

pub fn frame(context: &Context) -> Frame {
    Frame::window(&context.global_style()).shadow(egui::Shadow::NONE).fill(background())
}

/// The greatest of 1, 2 and 5 times a power of ten that is no greater.
pub fn round_number(most: f64) -> f64 {
    let power = 10f64.powf(most.log10().floor());
    [5.0, 2.0].into_iter().find(|digit| digit * power <= most).unwrap_or(1.0) * power
}
