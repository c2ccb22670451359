//! One sample of the terrain, and one texel of its imagery.

use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

/// A height in quanta, with two bits below it that say where it came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Sample(i32);

impl Sample {
    pub const FLAG_BITS: i32 = 2;
    pub const HOLE_FLAG: i32 = 2;
    const VOID_FLAG: i32 = 1;

    pub fn measured(height: i32) -> Self {
        Self(height << Self::FLAG_BITS)
    }

    /// A gap among measured samples. It is filled, then drawn like any other sample.
    pub fn void(height: i32) -> Self {
        Self(height << Self::FLAG_BITS | Self::VOID_FLAG)
    }

    /// A collar or a missing tile. It is not drawn, but has a height for the vertices that must stand on it.
    pub fn hole(height: i32) -> Self {
        Self(height << Self::FLAG_BITS | Self::HOLE_FLAG)
    }

    pub fn height(self) -> i32 {
        self.0 >> Self::FLAG_BITS
    }

    pub fn with_height(self, height: i32) -> Self {
        Self(height << Self::FLAG_BITS | self.0 & 3)
    }

    /// What remains where this is written over an older sample.
    pub fn over(self, old: Self) -> Self {
        if self.is_measured() || self.is_void() && old.is_hole() { self } else { old }
    }

    pub fn is_measured(self) -> bool {
        self.0 & 3 == 0
    }

    pub fn is_void(self) -> bool {
        self.0 & Self::VOID_FLAG != 0
    }

    pub fn is_hole(self) -> bool {
        self.0 & Self::HOLE_FLAG != 0
    }
}

/// sRGB and an alpha of 0 or 255. Where alpha is 0 so is the colour, which lets a filter weigh it correctly.
pub type Texel = [u8; 4];

pub fn linear_from_srgb(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

static LINEAR: LazyLock<[f32; 256]> = LazyLock::new(|| std::array::from_fn(|i| linear_from_srgb(i as f32 / 255.0)));

/// Fine enough that every byte survives the trip to linear light and back.
const SRGB_STEPS: usize = 16_383;
static SRGB: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let byte = |step: usize| {
        (1..=255u8)
            .take_while(|&byte| linear_from_srgb((f32::from(byte) - 0.5) / 255.0) * SRGB_STEPS as f32 <= step as f32)
            .count()
    };
    (0..=SRGB_STEPS).map(|step| byte(step) as u8).collect()
});

pub fn light_of(texel: Texel) -> Vec3 {
    let table = &*LINEAR;
    Vec3::from([0, 1, 2].map(|channel| table[usize::from(texel[channel])]))
}

pub fn texel_of(light: Vec3) -> Texel {
    let table = &*SRGB;
    let [r, g, b] = light.to_array().map(|value| table[((value * SRGB_STEPS as f32 + 0.5) as usize).min(SRGB_STEPS)]);
    [r, g, b, 255]
}

pub fn mean_squared_error(a: &[Texel], b: &[Texel]) -> f64 {
    let squares = a.iter().zip(b).flat_map(|(a, b)| (0..3).map(move |i| u64::from(a[i].abs_diff(b[i])).pow(2)));
    squares.sum::<u64>() as f64 / (3 * a.len()) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_survive_linear_light() {
        assert!((0..=255).all(|byte| texel_of(light_of([byte, byte, byte, 255])) == [byte, byte, byte, 255]));
        assert_eq!(texel_of(Vec3::splat(0.5)), [188, 188, 188, 255]);
    }
}
