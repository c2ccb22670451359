//! Points and the glyphs of their labels.

use glam::{UVec2, Vec2};

use super::rows::{FeatureRow, place_row};
use crate::{
    error::Result,
    overlay::{Mark, text_shaping::TextShaper},
    render::shared::{MARK_IS_TRAVELLER, MARK_IS_UNCLAMPED},
    terrain::placement::Placement,
};

/// At a scale of 1, as are all pixels here.
const EM_PX: f32 = 15.0;
/// From the marker's middle up to the baseline.
const RISE_PX: f32 = 11.0;
const TRAVELLER_COLOUR: [u8; 4] = [20, 110, 255, 255];

/// The rows that hold all points and their labels.
pub struct Marks {
    pub count: u32,
    pub rows: Vec<FeatureRow>,
    pub glyphs: Vec<FeatureRow>,
    pub widest_px: f32,
    pub shaper: TextShaper,
    /// Of the atlas. Two to a pixel let a label glide and stay sharp.
    pub texels_per_px: f32,
}

impl Marks {
    pub fn new(scale: f32) -> Self {
        let texels_per_px = (2.0 * scale).min(5.0);
        let shaper = TextShaper::new(EM_PX * texels_per_px);
        Self { count: 0, rows: Vec::new(), glyphs: Vec::new(), widest_px: 0.0, shaper, texels_per_px }
    }

    /// Each frame gives its place.
    pub fn add_traveller(&mut self, is_unclamped: bool) {
        let flags = MARK_IS_TRAVELLER | if is_unclamped { MARK_IS_UNCLAMPED } else { 0 };
        self.rows.extend([[0; 4], [u32::from_le_bytes(TRAVELLER_COLOUR), 0, flags, 0]]);
        self.count += 1;
    }

    pub fn add(&mut self, mark: &Mark, placement: &Placement) -> Result<()> {
        let text = self.shaper.lay_out(&mark.label)?;
        let (width_px, flags) =
            (text.width / self.texels_per_px, if mark.is_unclamped { MARK_IS_UNCLAMPED } else { 0 });
        self.rows.extend([
            place_row(placement, mark.place.truncate(), mark.place.z),
            [
                u32::from_le_bytes(mark.colour),
                self.glyphs.len() as u32,
                text.glyphs.len() as u32 | flags,
                width_px.to_bits(),
            ],
        ]);
        let start_px = Vec2::new((-width_px / 2.0).round(), -RISE_PX);
        let pair = |it: UVec2| it.x | it.y << 16;
        self.glyphs.extend(text.glyphs.iter().map(|(pen, sprite)| {
            let corner_px = start_px + (pen.round() + sprite.offset.as_vec2()) / self.texels_per_px;
            [corner_px.x.to_bits(), corner_px.y.to_bits(), pair(sprite.corner), pair(sprite.size)]
        }));
        (self.count, self.widest_px) = (self.count + 1, self.widest_px.max(width_px));
        Ok(())
    }
}
