//! Guesses a sample of a height tile from those before it and from the parent tile, with weights that suit each tile.
//!
//! A parent's texel is the mean of four of ours, so the last of the four is nearly known. Coarse levels thus cost little.

use fearless_simd::{Simd, SimdBase, f64x8};
use glam::IVec2;

use crate::terrain::{
    height_tile::{HeightTile, MARGIN, SIDE},
    tile::{TILE, Tile},
};

/// Six of our own samples, then nine of the parent's.
pub const TAPS: usize = 15;
/// One for each of the four samples under a parent's texel.
pub const PHASES: usize = 4;
pub const WEIGHT_BITS: u32 = 12;
pub const WEIGHT_LIMIT: i32 = 16 << WEIGHT_BITS;
pub type Weights = [[i32; TAPS]; PHASES];

/// A plane has two rows and columns before the tile's, and one column after them.
const PAD: usize = 2;
pub const STRIDE: usize = SIDE + PAD + 1;
pub const PLANE: usize = STRIDE * (SIDE + PAD);

pub fn index_of(x: usize, y: usize) -> usize {
    (y + PAD) * STRIDE + x + PAD
}

/// The parent's texels over a tile and its margin, with one more all around.
const ABOVE_SIDE: usize = SIDE / 2 + 3;

/// Takes the place of a phase for a sample that has none.
pub const NO_PHASE: u8 = PHASES as u8;
/// Integers below 2⁵¹ that are added to this are exact, and count in its low bits.
const INTEGER_BIAS: f64 = (3u64 << 51) as f64;

/// The guesses of one row, but for the two heights on each sample's left. Only those must wait for the sample before.
pub struct RowGuesses {
    /// In 2^-[`WEIGHT_BITS`] quanta.
    pub partial: [i64; SIDE],
    pub phases: [u8; SIDE],
}

/// For each phase and for none: the weights of the height on the left, and of the one before that.
pub fn weights_in_row(weights: &Weights) -> [[i64; 2]; PHASES + 1] {
    let of_taps = |taps: &[i32; TAPS]| [(1 << WEIGHT_BITS) - taps.iter().sum::<i32>(), taps[0]].map(i64::from);
    std::array::from_fn(|phase| of_taps(weights.get(phase).unwrap_or(&[0; TAPS])))
}

/// Predicts each height of a tile from those before it and from the parent tile.
pub struct Predictor {
    /// In quanta. Where nothing has been put yet, and around the rim, they are 0.
    pub heights: Vec<i32>,
    above: Vec<i32>,
    /// Whether the nine texels around one of the parent's are all there.
    is_whole: Vec<bool>,
}

impl Predictor {
    pub fn new(tile: Tile, parent: Option<&HeightTile>) -> Self {
        let (mut above, mut is_whole) = (vec![0; ABOVE_SIDE * ABOVE_SIDE], vec![false; ABOVE_SIDE * ABOVE_SIDE]);
        if let Some(parent) = parent {
            let first = (tile.at() & 1) * (TILE / 2) - (MARGIN + 1) / 2 - 1;
            let rows = (0..ABOVE_SIDE as i32).map(|y| parent.row_from(first + IVec2::Y * y, ABOVE_SIDE));
            is_whole.fill(true);
            for (y, row) in rows.enumerate() {
                above[y * ABOVE_SIDE..].iter_mut().zip(row).for_each(|(height, sample)| *height = sample.height());
                for index in (0..ABOVE_SIDE).filter(|&x| row[x].is_hole()).map(|x| y * ABOVE_SIDE + x) {
                    // Those that wrap around a row are on the rim, where no sample lies.
                    let around = [index.wrapping_sub(ABOVE_SIDE), index, index + ABOVE_SIDE].into_iter();
                    for near in around.flat_map(|it| [it.wrapping_sub(1), it, it.wrapping_add(1)]) {
                        is_whole.get_mut(near).into_iter().for_each(|is_whole| *is_whole = false);
                    }
                }
            }
        }
        Self { heights: vec![0; PLANE], above, is_whole }
    }

    /// The margin is odd, so a row starts with the second sample under a texel.
    #[inline]
    fn parent_of(x: usize, y: usize) -> usize {
        (y + 3) / 2 * ABOVE_SIDE + (x + 3) / 2
    }

    /// Which weights a sample uses. It has none near the rim and near the parent's holes.
    #[inline]
    fn phase(&self, x: usize, y: usize) -> Option<usize> {
        let is_inside = (PAD..SIDE - 1).contains(&x) && y >= PAD;
        (is_inside && self.is_whole[Self::parent_of(x, y)]).then_some(2 * (!y & 1) + (!x & 1))
    }

    /// The height on the left, and how much higher each tap is.
    #[inline(always)]
    fn taps(&self, x: usize, y: usize) -> (i32, [i32; TAPS]) {
        let own: &[i32; 2 * STRIDE + 1] =
            self.heights[index_of(x, y) - 2 * STRIDE..].first_chunk().expect("it is padded");
        let above: &[i32; 2 * ABOVE_SIDE + 3] =
            self.above[Self::parent_of(x, y) - ABOVE_SIDE - 1..].first_chunk().expect("it is padded");
        const OWN: [usize; 6] = [2 * STRIDE - 2, STRIDE - 1, STRIDE, STRIDE + 1, 0, 1];
        let tap = |tap: usize| match tap.checked_sub(OWN.len()) {
            None => own[OWN[tap]],
            Some(tap) => above[tap / 3 * ABOVE_SIDE + tap % 3],
        };
        let left = own[2 * STRIDE - 1];
        (left, std::array::from_fn(|index| tap(index) - left))
    }

    /// Once the rows above are there. The two samples under a texel of the parent go as one vector, of floats that hold integers.
    #[inline(always)]
    pub fn guess_row(&self, y: usize, weights: &Weights, row: &mut RowGuesses) {
        #[inline(always)]
        fn floats<const N: usize>(heights: &[i32]) -> [f64; N] {
            let mut floats = [0.0; N];
            floats.iter_mut().zip(&heights[..N]).for_each(|(float, &height)| *float = height.into());
            floats
        }
        let (phase, first_above) = (2 * (!y & 1), y.div_ceil(2) * ABOVE_SIDE);
        let own_row = |back: usize| floats::<STRIDE>(&self.heights[(y + PAD - back) * STRIDE..]);
        let parent_row = |down: usize| floats::<ABOVE_SIDE>(&self.above[first_above + down * ABOVE_SIDE..]);
        let (own, above) = ([own_row(1), own_row(2)], [parent_row(0), parent_row(1), parent_row(2)]);
        let pairs: [[f64; 2]; TAPS] =
            std::array::from_fn(|tap| [weights[phase][tap].into(), weights[phase + 1][tap].into()]);
        for pair in 0..SIDE / 2 - 1 {
            let (x, mut sums) = (2 * pair + 1, [INTEGER_BIAS; 2]);
            let mut add = |tap: usize, heights: [f64; 2]| {
                sums = [sums[0] + pairs[tap][0] * heights[0], sums[1] + pairs[tap][1] * heights[1]];
            };
            for (tap, (back, column)) in
                [(0, x + 1), (0, x + 2), (0, x + 3), (1, x + 2), (1, x + 3)].into_iter().enumerate()
            {
                add(1 + tap, [own[back][column], own[back][column + 1]]);
            }
            for tap in 0..9 {
                add(6 + tap, [above[tap / 3][pair + 1 + tap % 3]; 2]);
            }
            for (lane, sum) in sums.into_iter().enumerate() {
                row.partial[x + lane] = sum.to_bits().wrapping_sub(INTEGER_BIAS.to_bits()) as i64;
                row.phases[x + lane] = (phase + lane) as u8;
            }
        }
        let is_whole =
            y >= PAD && !self.is_whole[Self::parent_of(PAD, y)..=Self::parent_of(SIDE - 2, y)].contains(&false);
        let mut go_without_phase = |x: usize| {
            let up = index_of(x, y) - STRIDE;
            let (up, corner) = (i64::from(self.heights[up]), i64::from(self.heights[up - 1]));
            (row.partial[x], row.phases[x]) = ((up - corner) << WEIGHT_BITS, NO_PHASE);
        };
        if is_whole {
            [0, 1, SIDE - 1].into_iter().for_each(go_without_phase);
        } else {
            (0..SIDE).filter(|&x| self.phase(x, y).is_none()).for_each(&mut go_without_phase);
        }
    }

    /// By least squares, once `heights` has them all, over the samples of `size` that `counts`.
    #[inline(always)]
    pub fn train<S: Simd>(
        &self,
        simd: S,
        size: [usize; 2],
        grain: u32,
        counts: impl Fn(usize, usize) -> bool,
    ) -> Weights {
        let (mut moments, unit) = ([[[f64x8::splat(simd, 0.0); 2]; TAPS]; PHASES], f64::from(1 << grain));
        // A quarter of the samples tell as much.
        for y in (0..size[1]).filter(|y| y & 6 == 2) {
            for x in 0..size[0] {
                let Some(phase) = self.phase(x, y).filter(|_| counts(x, y)) else { continue };
                let (left, taps) = self.taps(x, y);
                let mut row = [f64::from(self.heights[index_of(x, y)] - left); TAPS + 1];
                row.iter_mut().zip(taps).for_each(|(value, tap)| *value = tap.into());
                // A code's length goes by the logarithm of the error, so rough ground must not outweigh smooth.
                let roughness = 2.0 * unit + row[0].abs() + row[1].abs() + (row[3] - row[2]).abs();
                let weight = (roughness * roughness).recip();
                let halves = [f64x8::from_slice(simd, &row[..8]) * weight, f64x8::from_slice(simd, &row[8..]) * weight];
                for (sums, &value) in moments[phase].iter_mut().zip(&row) {
                    *sums = [sums[0] + halves[0] * value, sums[1] + halves[1] * value];
                }
            }
        }
        moments.map(|rows| solve(rows.map(|halves| bytemuck::cast(halves.map(|half| half.to_array())))))
    }
}

/// Gauss's elimination. A little added to the diagonal keeps the matrix positive, so it needs no pivots.
fn solve(mut rows: [[f64; TAPS + 1]; TAPS]) -> [i32; TAPS] {
    (0..TAPS).for_each(|tap| rows[tap][tap] += 1e-3 + 1e-9 * rows[tap][tap]);
    for tap in 0..TAPS {
        let pivot = rows[tap].map(|value| value / rows[tap][tap]);
        for row in &mut rows {
            *row = std::array::from_fn(|column| row[column] - row[tap] * pivot[column]);
        }
        rows[tap] = pivot;
    }
    rows.map(|row| ((row[TAPS] * f64::from(1 << WEIGHT_BITS)).round() as i32).clamp(-WEIGHT_LIMIT, WEIGHT_LIMIT))
}
