//! How a layer is drawn: its opacity, and the colours of its values.

use std::sync::Arc;

use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::source::{Band, LayerSource};
use crate::{
    error::{Error, Result, ensure},
    util::option_value::{choices, parse_choice},
};

/// The colours of a ramp's table.
const STEPS: usize = 256;

/// Colours for the values of a band, from low to high.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray, IntoStaticStr, EnumMessage)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Ramp {
    /// From violet through green to yellow
    Viridis,
    /// From black through purple to cream
    Magma,
    /// From white to deep blue
    Blues,
    /// From white to deep red
    Reds,
    /// From red through white to blue, for differences
    RedBlue,
    /// From black to white
    Grey,
}

choices!(Ramp);

impl std::str::FromStr for Ramp {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        parse_choice(name)
    }
}

impl Ramp {
    /// Viridis and magma are by van der Walt and Smith, and the next three from Brewer's ColorBrewer.
    fn stops(self) -> &'static [u32] {
        match self {
            Self::Viridis => {
                &[0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725]
            }
            Self::Magma => &[0x000004, 0x1c1044, 0x4f127b, 0x812581, 0xb5367a, 0xe55064, 0xfb8761, 0xfec287, 0xfcfdbf],
            Self::Blues => &[0xf7fbff, 0xdeebf7, 0xc6dbef, 0x9ecae1, 0x6baed6, 0x4292c6, 0x2171b5, 0x08519c, 0x08306b],
            Self::Reds => &[0xfff5f0, 0xfee0d2, 0xfcbba1, 0xfc9272, 0xfb6a4a, 0xef3b2c, 0xcb181d, 0xa50f15, 0x67000d],
            Self::RedBlue => {
                &[0xb2182b, 0xd6604d, 0xf4a582, 0xfddbc7, 0xf7f7f7, 0xd1e5f0, 0x92c5de, 0x4393c3, 0x2166ac]
            }
            Self::Grey => &[0x000000, 0xffffff],
        }
    }

    fn at(self, share: f64) -> [u8; 4] {
        let stops = self.stops();
        let along = share * (stops.len() - 1) as f64;
        let first = (along as usize).min(stops.len() - 2);
        let [from, to] = [stops[first], stops[first + 1]].map(|rgb| (rgb << 8 | 0xff).to_be_bytes().map(f64::from));
        std::array::from_fn(|channel| {
            (from[channel] + (to[channel] - from[channel]) * (along - first as f64)).round() as u8
        })
    }
}

/// How a layer is drawn. Start from [`LayerStyle::default`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LayerStyle {
    /// From 0 to 1.
    pub opacity: f64,
    /// For one band of data. Without it, the file's own colour table, grey for a grey picture, or else viridis.
    pub ramp: Option<Ramp>,
    /// The values at the two ends of the ramp. Without it, the least and the greatest.
    pub range: Option<[f64; 2]>,
}

impl Default for LayerStyle {
    fn default() -> Self {
        Self { opacity: 1.0, ramp: None, range: None }
    }
}

impl LayerStyle {
    pub(crate) fn check(&self) -> Result<()> {
        ensure!((0.0..=1.0).contains(&self.opacity), InvalidArgument => "a layer's opacity is from 0 to 1, not {}", self.opacity);
        let is_sound = self.range.is_none_or(|[low, high]| {
            (low as f32) != (high as f32) && low.abs().max(high.abs()) < 1e30 && (high - low).is_finite()
        });
        ensure!(is_sound, InvalidArgument => "a layer's range is two different numbers");
        Ok(())
    }
}

/// The colours of a layer's values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Legend {
    /// The values of the first colour and the last. Those beyond have the same.
    pub range: [f64; 2],
    /// At even steps, as sRGB with an opacity.
    pub colours: Vec<[u8; 4]>,
    /// The values that occur, if they are classes.
    pub classes: Vec<f64>,
    /// As the file names it. It may be empty.
    pub unit: String,
}

impl Legend {
    pub(crate) fn of(band: &Band, style: &LayerStyle) -> Self {
        let (classes, unit) = (band.classes.clone(), band.unit.clone());
        if band.palette.len() > 1 && style.ramp.is_none() && style.range.is_none() {
            return Self {
                range: [0.0, (band.palette.len() - 1) as f64],
                colours: band.palette.clone(),
                classes,
                unit,
            };
        }
        let ramp = style.ramp.unwrap_or(if band.is_grey { Ramp::Grey } else { Ramp::Viridis });
        if let Some(range @ [low, high]) = band.class_span().filter(|_| style.range.is_none()) {
            // Their numbers are names, so they are spread evenly. One that the survey has missed is like none of them.
            let colour = |number: i64| match classes.iter().position(|&it| it == number as f64) {
                Some(rank) => ramp.at(rank as f64 / (classes.len() - 1) as f64),
                None => [255, (number * 53 % 160) as u8, 255 - (number * 97 % 100).unsigned_abs() as u8, 255],
            };
            return Self { range, colours: (low as i64..=high as i64).map(colour).collect(), classes, unit };
        }
        let [low, high] = style.range.unwrap_or(match (ramp, band.range) {
            (Ramp::Grey, _) if band.is_grey => [0.0, 255.0],
            (Ramp::RedBlue, [low, high]) if low < 0.0 && high > 0.0 => [low.min(-high), high.max(-low)],
            (_, range) => range,
        });
        // A mask has one value, which gets the ramp's strongest colour.
        let range = if low as f32 == high as f32 { [low - low.abs().max(1.0), high] } else { [low, high] };
        Self {
            range,
            colours: (0..STEPS).map(|step| ramp.at(step as f64 / (STEPS - 1) as f64)).collect(),
            classes,
            unit,
        }
    }

    /// The nearest in the table.
    pub fn colour_of(&self, value: f64) -> [u8; 4] {
        let share = ((value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0);
        self.colours[(share * (self.colours.len() - 1) as f64).round() as usize]
    }
}

/// A layer as a renderer holds it.
#[derive(Clone)]
pub struct StyledLayer {
    pub source: Arc<dyn LayerSource>,
    pub style: LayerStyle,
}

impl StyledLayer {
    /// A picture has none.
    pub fn legend(&self) -> Option<Legend> {
        self.source.description().band.as_ref().map(|band| Legend::of(band, &self.style))
    }
}
