//! Imagery tiles as bytes: a mask of where the imagery is, then colours as BC1 or as a JPEG 2000 code stream.
//!
//! The mask is kept apart so that neither codec blurs it, and so that real black is never taken for a gap.

use block_compression::{CompressionVariant, decode::decompress_blocks_as_rgba8, encode::compress_rgba8};
use glam::{IVec2, UVec4};
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::{
    bits::{BitReader, BitWriter},
    compression, wavelet,
};
use crate::{
    error::{Result, ensure},
    terrain::{
        sample::{Texel, mean_squared_error},
        tile::PADDED_TILE,
    },
};

const SIDE: usize = PADDED_TILE as usize;
pub const TEXELS: usize = SIDE * SIDE;
pub const BC1_BYTES: usize = TEXELS / 2;
pub const MAX_PARTS: u8 = 3;
/// A code stream shorter than this is not worth a second request.
const LEAST_PROGRESSIVE_BYTES: usize = 1500;

/// How a data set stores its imagery.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, VariantArray, IntoStaticStr, EnumMessage,
)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ImageryCodec {
    /// Ready for the GPU as it is
    #[default]
    Bc1,
    /// JPEG 2000 of the same quality: smaller and progressive, for networks
    Wavelet,
}

/// Gives gaps the colour of the imagery beside them, so that the codec spends nothing on the rim.
fn bleed(texels: &[Texel]) -> Vec<Texel> {
    let mean = |texels: &mut dyn Iterator<Item = Texel>| {
        let total: UVec4 = texels.filter(|texel| texel[3] > 0).map(|texel| UVec4::from(texel.map(u32::from))).sum();
        (total.w > 0).then(|| (total / (total.w / 255)).to_array().map(|channel| channel as u8))
    };
    let mut texels = texels.to_vec();
    for _ in 0..4 {
        let before = texels.clone();
        for (index, texel) in texels.iter_mut().enumerate().filter(|(_, texel)| texel[3] == 0) {
            let at = IVec2::new((index % SIDE) as i32, (index / SIDE) as i32);
            let around = IVec2::AXES.into_iter().flat_map(|axis| [at - axis, at + axis]);
            let around = around.map(|at| at.clamp(IVec2::ZERO, IVec2::splat(PADDED_TILE - 1)));
            *texel = mean(&mut around.map(|at| before[(at.y * PADDED_TILE + at.x) as usize])).unwrap_or_default();
        }
    }
    let overall = mean(&mut texels.iter().copied()).unwrap_or([0, 0, 0, 255]);
    texels.into_iter().map(|texel| if texel[3] == 0 { overall } else { texel }).collect()
}

fn expand_bc1(blocks: &[u8]) -> Vec<Texel> {
    let mut texels = vec![Texel::default(); TEXELS];
    decompress_blocks_as_rgba8(CompressionVariant::BC1, SIDE as u32, SIDE as u32, blocks, texels.as_flattened_mut());
    texels
}

/// The records of one tile, in the order in which they sharpen it.
pub fn encode(codec: ImageryCodec, texels: &[Texel]) -> Result<Vec<Vec<u8>>> {
    let opaque = bleed(texels);
    let mut blocks = vec![0; BC1_BYTES];
    compress_rgba8(
        CompressionVariant::BC1,
        opaque.as_flattened(),
        &mut blocks,
        SIDE as u32,
        SIDE as u32,
        4 * SIDE as u32,
    );
    let mut parts = match codec {
        ImageryCodec::Bc1 => {
            // Endpoints and indices compress better apart.
            let (endpoints, indices): (Vec<_>, Vec<_>) = blocks.chunks(8).map(|block| block.split_at(4)).unzip();
            vec![compression::compress(&[endpoints.concat(), indices.concat()].concat())]
        }
        ImageryCodec::Wavelet => {
            let stream = wavelet::encode(&opaque, SIDE as u32, mean_squared_error(&opaque, &expand_bc1(&blocks)))?;
            let cuts = [0, stream.len() / 4, stream.len() * 9 / 16, stream.len()];
            match stream.len() < LEAST_PROGRESSIVE_BYTES {
                true => vec![stream],
                false => cuts.windows(2).map(|cut| stream[cut[0]..cut[1]].to_vec()).collect(),
            }
        }
    };
    let mut writer = BitWriter::default();
    writer.bits(parts.len() as u64, 2);
    writer.mask(texels.iter().map(|texel| texel[3] == 0));
    parts[0].splice(..0, writer.finish());
    Ok(parts)
}

/// A tile's first part with further gaps, and the same colours.
pub fn with_gaps(bytes: &[u8], gaps: impl Iterator<Item = bool>) -> Result<Vec<u8>> {
    let (mut reader, mut writer) = (BitReader::new(bytes), BitWriter::default());
    writer.bits(reader.bits(2)?, 2);
    writer.mask(reader.mask(TEXELS)?.into_iter().zip(gaps).map(|(old, new)| old || new));
    Ok([&writer.finish(), reader.rest()].concat())
}

/// A tile as far as its parts have been read.
pub struct ImageryTile {
    codec: ImageryCodec,
    /// How many parts the whole tile has.
    pub parts: u8,
    gaps: Vec<bool>,
    colours: Vec<u8>,
}

impl ImageryTile {
    /// `bytes` is the first part, or several joined.
    pub fn parse(codec: ImageryCodec, bytes: &[u8]) -> Result<Self> {
        let mut reader = BitReader::new(bytes);
        let (parts, gaps) = (reader.bits(2)? as u8, reader.mask(TEXELS)?);
        ensure!(parts == 1 || (parts > 1 && codec == ImageryCodec::Wavelet), "it claims {parts} parts");
        let colours = match codec {
            ImageryCodec::Wavelet => reader.rest().to_vec(),
            ImageryCodec::Bc1 => {
                let planes = compression::decompress(reader.rest(), BC1_BYTES)?;
                ensure!(planes.len() == BC1_BYTES, "it has {} bytes of BC1", planes.len());
                let (endpoints, indices) = planes.split_at(BC1_BYTES / 2);
                endpoints.chunks(4).zip(indices.chunks(4)).flat_map(|(a, b)| a.iter().chain(b)).copied().collect()
            }
        };
        Ok(Self { codec, parts, gaps, colours })
    }

    /// BC1 blocks with one bit of alpha. Only for a tile stored as BC1.
    pub fn blocks(mut self) -> Vec<u8> {
        for (number, block) in self.colours.chunks_mut(8).enumerate() {
            let first = number / (SIDE / 4) * 4 * SIDE + number % (SIDE / 4) * 4;
            let gaps: [bool; 16] = std::array::from_fn(|i| self.gaps[first + i / 4 * SIDE + i % 4]);
            if gaps.contains(&true) {
                punch_through(block, gaps);
            }
        }
        self.colours
    }

    pub fn texels(self) -> Result<Vec<Texel>> {
        let gaps = self.gaps.clone();
        let colours = match self.codec {
            ImageryCodec::Bc1 => expand_bc1(&self.blocks()),
            ImageryCodec::Wavelet => wavelet::decode(&self.colours, SIDE as u32)?,
        };
        Ok(colours.into_iter().zip(gaps).map(|([r, g, b, _], gap)| if gap { [0; 4] } else { [r, g, b, 255] }).collect())
    }
}

/// Rewrites a block in BC1's other mode, which has three colours and a clear texel.
fn punch_through(block: &mut [u8], gaps: [bool; 16]) {
    let swapped = u16::from_le_bytes([block[0], block[1]]) > u16::from_le_bytes([block[2], block[3]]);
    if swapped {
        block[..4].rotate_left(2);
    }
    let new_index = if swapped { [1, 0, 2, 2] } else { [0, 1, 2, 2] };
    for (row, gaps) in block[4..].iter_mut().zip(gaps.chunks(4)) {
        *row = (0..4).map(|i| if gaps[i] { 3 } else { new_index[usize::from(*row >> (2 * i) & 3)] } << (2 * i)).sum();
    }
}
