//! The layers on the GPU: one buffer with their styles, a hash table of their resident tiles, and those tiles' texels.
//! See `shaders/light/layers.glsl`.

use std::{mem::offset_of, sync::Arc};

use ash::vk::{BufferCopy, BufferUsageFlags};
use bytemuck::{Pod, Zeroable};
use glam::{IVec2, IVec4};

use super::shared::{MAX_LAYER_MISSES, MAX_LAYERS, MAX_VT_JOBS};
use crate::{
    error::Result,
    gpu::{Buffer, Commands, Gpu, Place},
    layer::{
        source::{LayerSource, LayerTile},
        style::StyledLayer,
    },
    stream::{
        layer_pager::{LayerFeedback, LayerPager},
        layer_readers::{LayerKey, MOST_WAITING},
    },
    terrain::tile::PADDED_TILE,
};

const TILE_WORDS: usize = PADDED_TILE.pow(2) as usize;
/// With its stamp, and its share of the table.
pub const LAYER_SLOT_BYTES: u64 = 4 * (TILE_WORDS as u64 + 1 + 16);
/// Added to a level, so that it is positive in a key.
const LEVEL_OFFSET: i32 = 64;
const IS_CLEAR: i32 = 1 << 30;

/// One layer that is shown.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct LayerLook {
    pub first: IVec2,
    pub last: IVec2,
    pub number: u32,
    pub finest_level: i32,
    pub opacity: f32,
    pub has_classes: u32,
    pub colours_at: u32,
    pub colour_count: u32,
    pub lowest: f32,
    pub colours_per_unit: f32,
    pub replaces: u32,
    pub unused: u32,
}

/// What the render thread writes. Places count words from the start of `LayerBuffer::words`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct LayerHead {
    pub count: u32,
    pub bias: i32,
    pub table_at: u32,
    pub table_bits: u32,
    pub texels_at: u32,
    pub unused: [u32; 3],
    pub looks: [LayerLook; MAX_LAYERS],
}

/// The start of the buffer. The words that follow are the slots' stamps, the table, the colours and the texels.
#[repr(C)]
struct LayerBuffer {
    head: LayerHead,
    job_tiles: [[u32; MAX_LAYERS]; MAX_VT_JOBS as usize],
    misses: [IVec4; MAX_LAYER_MISSES],
    words: [u32; 0],
}

const MISSES_AT: usize = offset_of!(LayerBuffer, misses);
const WORDS_AT: usize = offset_of!(LayerBuffer, words);

/// The host's side of one frame in flight.
struct Transfer {
    staging: Buffer,
    feedback: Buffer,
    /// The frame that last used it.
    number: u32,
}

/// The layers of one renderer, with all that they take.
pub struct LayerStack {
    pub pager: LayerPager,
    /// From the bottom up, each with its number.
    pub layers: Vec<(u32, StyledLayer)>,
    next_number: u32,
    pub is_remote: bool,
    pub buffer: Buffer,
    head: LayerHead,
    colours: Vec<u32>,
    pub colour_room: usize,
    table: Vec<IVec4>,
    transfers: Vec<Transfer>,
    copies: Vec<BufferCopy>,
    has_new_looks: bool,
    /// Of the first frame, which clears the stamps.
    made_in: u32,
}

fn entry_of((number, LayerTile { level, at }): LayerKey) -> IVec4 {
    at.extend((number as i32) << 8 | (level + LEVEL_OFFSET)).extend(0)
}

/// As in the shader.
fn home_of(entry: IVec4, bits: u32) -> usize {
    let mixed = (entry.x as u32)
        .wrapping_add((entry.y as u32).wrapping_mul(0x632b_e5ab))
        .wrapping_add((entry.z as u32).wrapping_mul(0x85eb_ca6b));
    (mixed.wrapping_mul(0x9e37_79b1) >> (32 - bits)) as usize
}

impl LayerStack {
    /// The words that these layers' colours may take in any style, with room for a few more layers.
    pub fn colour_room_for(layers: &[StyledLayer]) -> usize {
        let palettes =
            layers.iter().filter_map(|it| it.source.description().band.as_ref()).map(|band| band.most_colours());
        256 * MAX_LAYERS + palettes.filter(|&count| count > 256).sum::<usize>()
    }

    /// What a stack takes beside its slots.
    pub fn fixed_bytes(colour_room: usize) -> u64 {
        (WORDS_AT + 4 * colour_room) as u64
    }

    pub fn new(gpu: &Gpu, capacity: usize, layers: &[StyledLayer], frames: usize, next_frame: u32) -> Result<Self> {
        let (entries, colour_room) = ((2 * capacity).next_power_of_two(), Self::colour_room_for(layers));
        let is_remote = layers.iter().any(|it| it.source.description().is_remote);
        let texels_at = capacity + 4 * entries + colour_room;
        let transfer = |_| {
            let words = 4 * entries + colour_room + MOST_WAITING.min(capacity) * TILE_WORDS;
            Ok(Transfer {
                staging: Buffer::host(gpu, "staged layer tiles", size_of::<LayerHead>() + 4 * words)?,
                feedback: Buffer::host(gpu, "the layers' feedback", WORDS_AT - MISSES_AT + 4 * capacity)?,
                number: 0,
            })
        };
        let bytes = WORDS_AT + 4 * (texels_at + capacity * TILE_WORDS);
        Ok(Self {
            buffer: Buffer::new(gpu, "the layers", bytes, BufferUsageFlags::STORAGE_BUFFER, Place::Device)?,
            transfers: (0..frames).map(transfer).collect::<Result<_>>()?,
            pager: LayerPager::new(capacity, is_remote)?,
            layers: Vec::new(),
            next_number: 1,
            is_remote,
            head: LayerHead {
                table_at: capacity as u32,
                table_bits: entries.ilog2(),
                texels_at: texels_at as u32,
                ..LayerHead::default()
            },
            colours: Vec::new(),
            colour_room,
            table: vec![IVec4::ZERO; entries],
            copies: Vec::new(),
            has_new_looks: true,
            made_in: next_frame,
        })
    }

    /// A source that it has already keeps its number, and so its tiles.
    pub fn set(&mut self, layers: Vec<StyledLayer>) {
        let (before, mut sources) = (std::mem::take(&mut self.pager.sources), rustc_hash::FxHashMap::default());
        self.layers.clear();
        for layer in layers {
            let known = before.iter().chain(&sources).find(|(_, source)| Arc::ptr_eq(source, &layer.source));
            let number = known.map_or(self.next_number, |(&number, _)| number);
            self.next_number += u32::from(number == self.next_number);
            sources.insert(number, layer.source.clone());
            self.layers.push((number, layer));
        }
        (self.pager.sources, self.head.count, self.has_new_looks) = (sources, 0, true);
        self.colours.clear();
        // A layer that has been opened or worked out again would flicker without the tiles of the one before.
        let replaced = |new: &dyn LayerSource| {
            let looks =
                |source: &dyn LayerSource| (source.description().name.clone(), source.description().band.is_some());
            let mut gone = before.iter().filter(|(number, _)| !self.pager.sources.contains_key(number));
            gone.find(|(_, old)| looks(&***old) == looks(new)).map_or(0, |(&number, _)| number)
        };
        for (number, layer) in self.layers.iter().filter(|(_, layer)| layer.style.opacity > 0.0) {
            let about = layer.source.description();
            let ([lowest, highest], colours) =
                layer.legend().map_or(([0.0, 1.0], Vec::new()), |it| (it.range, it.colours));
            self.head.looks[self.head.count as usize] = LayerLook {
                first: about.footprint.0,
                last: about.footprint.1,
                number: *number,
                finest_level: about.finest_level,
                opacity: layer.style.opacity as f32,
                has_classes: about.has_classes().into(),
                colours_at: self.head.texels_at - (self.colour_room - self.colours.len()) as u32,
                colour_count: colours.len() as u32,
                lowest: lowest as f32,
                colours_per_unit: (colours.len().saturating_sub(1) as f64 / (highest - lowest)) as f32,
                replaces: replaced(&*layer.source),
                unused: 0,
            };
            self.head.count += 1;
            self.colours.extend(colours.into_iter().map(u32::from_le_bytes));
        }
    }

    /// Reads ahead where the terrain's own tiles have just come.
    pub fn expect(&mut self, tile: LayerTile) {
        self.pager.expect(tile, self.head.looks[..self.head.count as usize].iter().map(|look| look.number));
    }

    /// `misses` is the count in the counters of the frame that `slot` has finished, if that looked for tiles.
    pub fn hear(&mut self, (slot, frame): (usize, u32), misses: Option<u32>, next_frame: u32, may_refine: bool) {
        let transfer = &self.transfers[slot];
        let Some(misses) = misses.filter(|_| transfer.number == frame) else {
            self.pager.missing = 0;
            return;
        };
        let key = |it: &IVec4| {
            ((it.z >> 8) as u32, LayerTile { level: (it.z & 0xff) - LEVEL_OFFSET, at: IVec2::new(it.x, it.y) })
        };
        let missing = transfer.feedback.read(0, MAX_LAYER_MISSES.min(misses as usize)).iter().map(key);
        let stamps = transfer.feedback.read(WORDS_AT - MISSES_AT, self.pager.slots.len());
        self.pager.hear(LayerFeedback { frame, missing, stamps }, next_frame, may_refine);
    }

    fn fill_table(&mut self) {
        self.table.fill(IVec4::ZERO);
        for (slot, resident) in (0..).zip(&self.pager.slots).filter_map(|(slot, it)| Some((slot, (*it)?))) {
            let (entry, mask) = (entry_of(resident.key), self.table.len() - 1);
            let free = (home_of(entry, self.head.table_bits)..)
                .map(|index| index & mask)
                .find(|&index| self.table[index].z == 0);
            self.table[free.expect("the table is half empty")] =
                entry.with_w(slot | (IS_CLEAR * i32::from(resident.is_clear)));
        }
    }

    /// Stages what has changed, for a frame whose slot the GPU has finished with.
    pub fn plan(&mut self, slot: usize, frame: u32) {
        let has_new_table = std::mem::take(&mut self.pager.is_dirty);
        if has_new_table {
            self.fill_table();
        }
        let bias = self.pager.bias as i32;
        let has_new_looks =
            std::mem::take(&mut self.has_new_looks) | (std::mem::replace(&mut self.head.bias, bias) != bias);
        let (transfers, copies, head, mut staged) = (&mut self.transfers, &mut self.copies, &self.head, 0);
        copies.clear();
        transfers[slot].number = frame;
        let mut stage = |bytes: &[u8], to: usize| {
            transfers[slot].staging.write(staged, bytes);
            copies.extend((!bytes.is_empty()).then_some(BufferCopy {
                src_offset: staged as u64,
                dst_offset: to as u64,
                size: bytes.len() as u64,
            }));
            staged += bytes.len();
        };
        let word = |index: usize| WORDS_AT + 4 * index;
        if has_new_looks {
            stage(bytemuck::bytes_of(head), 0);
            stage(bytemuck::cast_slice(&self.colours), word(head.texels_at as usize - self.colour_room));
        }
        if has_new_table {
            stage(bytemuck::cast_slice(&self.table), word(head.table_at as usize));
        }
        for (slot, texels) in self.pager.uploads.drain(..) {
            stage(bytemuck::cast_slice(&texels), word(head.texels_at as usize + slot as usize * TILE_WORDS));
        }
    }

    pub fn record_upload(&self, commands: &Commands, slot: usize, frame: u32) {
        if frame == self.made_in {
            commands.zero_part(&self.buffer, WORDS_AT, 4 * self.pager.slots.len());
        }
        commands.copy(&self.transfers[slot].staging, &self.buffer, &self.copies);
    }

    pub fn record_feedback(&self, commands: &Commands, slot: usize) {
        let feedback = &self.transfers[slot].feedback;
        commands.copy(
            &self.buffer,
            feedback,
            &[BufferCopy { src_offset: MISSES_AT as u64, dst_offset: 0, size: feedback.bytes }],
        );
    }
}
