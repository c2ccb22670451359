//! Height tiles as bytes: what each height differs by from its prediction, in a Rice code that follows the roughness.

use fearless_simd::{Level, Simd, dispatch};

use super::{
    bits::{BitReader, BitWriter, unzigzag, zigzag},
    compression,
    height_predictor::{
        PHASES, PLANE, Predictor, RowGuesses, STRIDE, TAPS, WEIGHT_BITS, WEIGHT_LIMIT, Weights, index_of,
        weights_in_row,
    },
};
use crate::{
    error::{Result, ensure},
    terrain::{
        height_tile::{HeightTile, SIDE},
        patch::HEIGHT_LIMIT,
        sample::Sample,
        tile::Tile,
    },
};

const WEIGHT_ORDER: u32 = 9;
/// Two for each doubling of the codes around a sample.
const ROUGHNESSES: usize = 64;
const GREATEST_CODE: u32 = 1 << 28;
/// A context forgets half of what it knows when it has seen this many codes.
const MEMORY: u32 = 64;

/// The codes of one phase and roughness so far.
#[derive(Clone, Copy, Default)]
struct RiceContext {
    total: u64,
    count: u32,
    /// Of the next code. It is worked out beforehand, so that the next sample need not wait for it.
    order: u32,
}

impl RiceContext {
    #[inline(always)]
    fn new(total: u64, count: u32) -> Self {
        let twice = 2 * u64::from(count);
        let order = (total | 1).ilog2().saturating_sub((twice | 1).ilog2());
        Self { total, count, order: order + u32::from(twice << order < total) }
    }
}

/// Goes through the samples of `size`. `code` gets a sample's index, its guess in units of the grain, which way its
/// residual counts, and the order of its code. It returns the height in quanta, and the number that stands for it.
#[inline(always)]
fn scan(
    predictor: &mut Predictor,
    weights: &Weights,
    [width, height]: [usize; 2],
    grain: u32,
    mut code: impl FnMut(usize, i64, i64, u32) -> Result<(i32, u64)>,
) -> Result<()> {
    let (mut codes, mut contexts) = (vec![0u32; PLANE], [[RiceContext::default(); ROUGHNESSES]; PHASES + 1]);
    let (mut row, in_row) = (RowGuesses { partial: [0; SIDE], phases: [0; SIDE] }, weights_in_row(weights));
    let (mut codes_above, width) = ([0u32; SIDE], width.min(SIDE));
    for y in 0..height {
        predictor.guess_row(y, weights, &mut row);
        let (before, own) = codes.split_at_mut(index_of(0, y));
        let (up, further) =
            (&before[before.len() - STRIDE - 1..][..SIDE + 2], &before[before.len() - 2 * STRIDE..][..SIDE]);
        for (x, sum) in codes_above.iter_mut().enumerate() {
            *sum = up[x] + 2 * up[x + 1] + up[x + 2] + further[x];
        }
        let (heights, codes) = (&mut predictor.heights[index_of(0, y)..][..width], &mut own[..width]);
        // The nearer first.
        let (mut left, mut left_codes) = ([0i64; 2], [0u32; 2]);
        for x in 0..width {
            let phase = usize::from(row.phases[x]).min(PHASES);
            let around = u64::from(codes_above[x] + left_codes[1] + 2 * left_codes[0]);
            let context = &mut contexts[phase][(around + 1).pow(2).ilog2() as usize];
            if context.count == 0 {
                *context = RiceContext::new(around / 8, 1);
            }
            // In halves of the grain. Of the two heights beside the nearest, the nearer gets the shorter code.
            let guess = row.partial[x] + in_row[phase][0] * left[0] + in_row[phase][1] * left[1];
            let halves = guess >> (WEIGHT_BITS + grain - 1);
            let (height, number) = code(y * SIDE + x, (halves + 1) >> 1, 2 * (halves & 1) - 1, context.order)?;
            let counted = number.min(GREATEST_CODE.into()) as u32;
            (heights[x], codes[x]) = (height, counted);
            (left, left_codes) = ([height.into(), left[0]], [counted, left_codes[0]]);
            let forgets = u32::from(context.count + 1 == MEMORY);
            *context =
                RiceContext::new((context.total + u64::from(counted)) >> forgets, (context.count + 1) >> forgets);
        }
        let last = index_of(width - 1, y);
        predictor.heights[last + 1] = predictor.heights[last];
    }
    Ok(())
}

/// The columns and rows beyond which the last one repeats, as it does beyond a raster's rim.
fn size_of_data(height_tile: &HeightTile) -> [usize; 2] {
    let differs = |x: usize, y: usize, back: usize| {
        height_tile.0[y * SIDE + x].height() != height_tile.0[y * SIDE + x - back].height()
    };
    let width = (1..SIDE).rfind(|&x| (0..SIDE).any(|y| differs(x, y, 1)));
    let height = (1..SIDE).rfind(|&y| (0..SIDE).any(|x| differs(x, y, SIDE)));
    [width, height].map(|last| last.unwrap_or(0) + 1)
}

/// Only the root has no parent.
pub fn encode(height_tile: &HeightTile, tile: Tile, parent: Option<&HeightTile>, marks_voids: bool) -> Vec<u8> {
    dispatch!(Level::new(), simd => encode_inlined(simd, height_tile, tile, parent, marks_voids))
}

/// It is compiled for each set of instructions, as is decoding.
#[inline(always)]
fn encode_inlined(
    simd: impl Simd,
    height_tile: &HeightTile,
    tile: Tile,
    parent: Option<&HeightTile>,
    marks_voids: bool,
) -> Vec<u8> {
    let (grain, size, mut predictor) = (height_tile.grain(), size_of_data(height_tile), Predictor::new(tile, parent));
    for (y, row) in height_tile.0.chunks(SIDE).enumerate() {
        predictor.heights[index_of(0, y)..].iter_mut().zip(row).for_each(|(height, sample)| *height = sample.height());
    }
    let is_ground = |x: usize, y: usize| !height_tile.0[y * SIDE + x].is_hole();
    let weights =
        predictor.train(simd, size, grain, |x, y| is_ground(x, y) && is_ground(x - 2, y) && is_ground(x, y - 2));
    predictor.heights.fill(0);

    let mut writer = BitWriter::default();
    writer.bits(grain.into(), 5);
    size.iter().for_each(|&side| writer.below(side as u64 - 1, SIDE as u64));
    writer.mask(height_tile.0.iter().map(|sample| sample.is_hole()));
    if marks_voids {
        let has_voids = height_tile.0.iter().any(|sample| sample.is_void());
        writer.flag(has_voids);
        if has_voids {
            writer.mask(height_tile.0.iter().map(|sample| sample.is_void()));
        }
    }
    let has_weights = weights != [[0; TAPS]; PHASES];
    writer.flag(has_weights);
    for &weight in weights.as_flattened().iter().filter(|_| has_weights) {
        writer.golomb(zigzag(weight.into()), WEIGHT_ORDER);
    }
    scan(
        &mut predictor,
        &weights,
        size,
        grain,
        #[inline(always)]
        |index: usize, guess: i64, sign: i64, order: u32| {
            let height = height_tile.0[index].height();
            let number = zigzag(sign * (i64::from(height >> grain) - guess));
            writer.rice(number, order);
            Ok((height, number))
        },
    )
    .expect("writing cannot fail");
    compression::compress(&writer.finish())
}

pub fn decode(record: &[u8], tile: Tile, parent: Option<&HeightTile>, marks_voids: bool) -> Result<HeightTile> {
    dispatch!(Level::new(), _ => decode_inlined(record, tile, parent, marks_voids))
}

#[inline(always)]
fn decode_inlined(record: &[u8], tile: Tile, parent: Option<&HeightTile>, marks_voids: bool) -> Result<HeightTile> {
    let bytes = compression::decompress(record, 14 * SIDE * SIDE)?;
    let mut reader = BitReader::new(&bytes);
    let grain = reader.bits(5)? as u32;
    let size @ [width, height] = [reader.below(SIDE as u64)?, reader.below(SIDE as u64)?].map(|last| last as usize + 1);
    let (holes, mut weights) = (reader.mask(SIDE * SIDE)?, [[0; TAPS]; PHASES]);
    let voids = if marks_voids && reader.flag()? { reader.mask(SIDE * SIDE)? } else { Vec::new() };
    if reader.flag()? {
        for weight in weights.as_flattened_mut() {
            let value = unzigzag(reader.golomb(WEIGHT_ORDER)?);
            ensure!(value.abs() <= WEIGHT_LIMIT.into(), "it has a weight out of range");
            *weight = value as i32;
        }
    }
    let (mut predictor, limit) = (Predictor::new(tile, parent), i64::from(HEIGHT_LIMIT - 1) >> grain);
    scan(
        &mut predictor,
        &weights,
        size,
        grain,
        #[inline(always)]
        |_, guess: i64, sign: i64, order: u32| {
            let number = reader.rice(order)?;
            let height = guess + sign * unzigzag(number);
            ensure!((-limit..=limit).contains(&height), "it has a height out of range");
            Ok(((height << grain) as i32, number))
        },
    )?;
    let mut samples = Vec::with_capacity(holes.len());
    for (y, holes) in holes.chunks(SIDE).enumerate() {
        let row = &predictor.heights[index_of(0, y.min(height - 1))..][..width];
        samples.extend(row.iter().map(|&height| Sample::measured(height)));
        samples.resize((y + 1) * SIDE, Sample::measured(row[width - 1]));
        for (sample, &is_hole) in samples[y * SIDE..].iter_mut().zip(holes) {
            *sample = if is_hole { Sample::hole(sample.height()) } else { *sample };
        }
    }
    for (sample, _) in samples.iter_mut().zip(voids).filter(|(sample, is_void)| *is_void && !sample.is_hole()) {
        *sample = Sample::void(sample.height());
    }
    reader.finish().map(|()| HeightTile(samples))
}

#[cfg(test)]
mod tests {
    use glam::IVec2;

    use super::*;

    #[test]
    fn any_heights_come_back_under_any_parent() {
        let mut random = fastrand::Rng::with_seed(4);
        for round in 0..60 {
            let mut height_tile = || {
                let (reach, grain, width) =
                    (HEIGHT_LIMIT >> random.u32(0..29), random.u32(0..12), random.usize(1..300));
                let (holes, mut height) = (random.u8(..) / 64 * 20, 0);
                let sample = |index: usize| {
                    if index % SIDE < width {
                        height = (random.i32(1 - reach..reach) / (1 << grain)) << grain;
                    }
                    match random.u8(..) {
                        roll if roll < holes => Sample::hole(height),
                        roll if roll < 2 * holes && round % 2 == 0 => Sample::void(height),
                        _ => Sample::measured(height),
                    }
                };
                HeightTile((0..SIDE * SIDE).map(sample).collect())
            };
            let (height_tile, parent) = (height_tile(), Some(height_tile()).filter(|_| round % 5 > 0));
            let tile = Tile::new(0, IVec2::new(round, round / 2));
            let record = encode(&height_tile, tile, parent.as_ref(), round % 4 != 1);
            for decode in [decode, decode_inlined] {
                assert!(decode(&record, tile, parent.as_ref(), round % 4 != 1).unwrap() == height_tile);
            }
        }
    }
}
