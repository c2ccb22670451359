//! Relief tiles as bytes: heights and holes, from which a reader derives normals.
//!
//! Level 0 holds the source samples without loss, which is what lets `update` work without the sources.

use glam::IVec2;

use super::{
    bits::{Adaptive, BitReader, BitWriter, unzigzag, zigzag},
    compression,
};
use crate::{
    error::{Result, ensure},
    terrain::{
        patch::HEIGHT_LIMIT,
        sample::Sample,
        tile::{GUTTER, TILE},
    },
};

/// The gutter, and one more sample so that the gutter's normals match the neighbour's.
pub const MARGIN: i32 = GUTTER + 1;
pub const SIDE: usize = (TILE + 2 * MARGIN) as usize;

/// [`SIDE`] rows of [`SIDE`] samples.
pub struct Relief(pub Vec<Sample>);

/// The plane through the three neighbours already coded. `heights` has a row and a column of zeros in front.
#[inline]
fn predict(heights: &[i32], index: usize) -> i64 {
    i64::from(heights[index - 1]) + i64::from(heights[index - SIDE - 1]) - i64::from(heights[index - SIDE - 2])
}

fn padded_indices() -> impl Iterator<Item = usize> {
    (1..=SIDE).flat_map(|row| (1..=SIDE).map(move |column| row * (SIDE + 1) + column))
}

impl Relief {
    /// `at` counts from the tile's first texel, and may reach into the margin.
    pub fn at(&self, at: IVec2) -> Sample {
        self.0[(at.y + MARGIN) as usize * SIDE + (at.x + MARGIN) as usize]
    }

    pub fn encode(&self) -> Vec<u8> {
        let grain = self.0.iter().fold(HEIGHT_LIMIT, |bits, sample| bits | sample.height()).trailing_zeros();
        let mut writer = BitWriter::default();
        writer.bits(grain.into(), 5);
        writer.mask(self.0.iter().map(|sample| sample.is_hole()));
        let (mut heights, mut model) = (vec![0; (SIDE + 1).pow(2)], Adaptive::expecting(16));
        padded_indices().zip(&self.0).for_each(|(index, sample)| {
            heights[index] = sample.height() >> grain;
            writer.adaptive(zigzag(i64::from(heights[index]) - predict(&heights, index)), &mut model);
        });
        compression::compress(&writer.finish())
    }

    pub fn decode(record: &[u8]) -> Result<Self> {
        let bytes = compression::decompress(record, 10 * SIDE * SIDE)?;
        let mut reader = BitReader::new(&bytes);
        let grain = reader.bits(5)?;
        let holes = reader.mask(SIDE * SIDE)?;
        let (mut heights, mut model) = (vec![0; (SIDE + 1).pow(2)], Adaptive::expecting(16));
        let mut samples = Vec::with_capacity(holes.len());
        let limit = i64::from(HEIGHT_LIMIT - 1) >> grain;
        for (index, hole) in padded_indices().zip(holes) {
            let coarse = predict(&heights, index) + unzigzag(reader.adaptive(&mut model)?);
            ensure!(coarse.abs() <= limit, "it has a height out of range");
            heights[index] = coarse as i32;
            let height = (coarse << grain) as i32;
            samples.push(if hole { Sample::hole(height) } else { Sample::measured(height) });
        }
        reader.finish().map(|()| Self(samples))
    }
}
