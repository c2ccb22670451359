//! Copies what the I/O threads have staged into the pools.

use std::{mem::offset_of, sync::Arc};

use ash::vk;

use super::{
    pools::{PATCH_VERTEX_BYTES, Pools},
    shared::ATLAS_SIDE,
};
use crate::{
    error::Result,
    gpu::{Buffer, Commands, Gpu, StagingCell, Use},
    stream::{
        Cell, Kind,
        boxes::Prism,
        history::History,
        pager::{Pager, Upload},
        payload::{GroupPayload, TilePayload},
        pool::Links,
    },
    terrain::tile::PADDED_TILE,
};

const GROUP_CELLS: usize = 384;
const TILE_CELLS: usize = 96;

/// The staging ring: a host buffer of cells for groups, and one for tiles.
pub struct Staging {
    groups: Arc<Buffer>,
    tiles: Arc<Buffer>,
    /// Kept from frame to frame, so that none allocates.
    regions: Vec<vk::BufferCopy>,
    texel_regions: Vec<vk::BufferImageCopy>,
}

impl Staging {
    /// With the cells, for the loader.
    pub fn new(gpu: &Gpu) -> Result<(Self, [Vec<Cell>; 2])> {
        let (groups, group_cells) = StagingCell::ring(gpu, "staged groups", size_of::<GroupPayload>(), GROUP_CELLS)?;
        let (tiles, tile_cells) = StagingCell::ring(gpu, "staged tiles", size_of::<TilePayload>(), TILE_CELLS)?;
        let cells =
            [group_cells, tile_cells].map(|cells| cells.into_iter().map(|cell| Box::new(cell) as Cell).collect());
        Ok((Self { groups, tiles, regions: Vec::new(), texel_regions: Vec::new() }, cells))
    }

    pub fn copy_items(&mut self, commands: &Commands, pools: &Pools, uploads: &[Upload]) {
        // Copies must not overlap, and two parts of one tile can arrive together.
        let of_kind = |kind: Kind| {
            let is_superseded = move |index: usize| {
                let same_slot = |later: &Upload| later.slot == uploads[index].slot && Kind::of(later.key) == kind;
                kind == Kind::Imagery && uploads[index + 1..].iter().any(same_slot)
            };
            let all = uploads.iter().enumerate();
            all.filter(move |&(index, it)| Kind::of(it.key) == kind && !is_superseded(index)).map(|(_, it)| it)
        };
        let prisms = 4 * size_of::<Prism>();
        for (kind, from, offset, bytes, to) in [
            (Kind::Groups, &self.groups, offset_of!(GroupPayload, prisms), prisms, &pools.prisms),
            (
                Kind::Groups,
                &self.groups,
                offset_of!(GroupPayload, histories),
                4 * size_of::<History>(),
                &pools.histories,
            ),
            (Kind::Groups, &self.groups, offset_of!(GroupPayload, vertices), 4 * PATCH_VERTEX_BYTES, &pools.vertices),
            (Kind::Relief, &self.tiles, offset_of!(TilePayload, prisms), prisms, &pools.prisms),
            (Kind::Imagery, &self.tiles, offset_of!(TilePayload, prisms), prisms, &pools.prisms),
        ] {
            self.regions.clear();
            self.regions.extend(of_kind(kind).map(|upload| vk::BufferCopy {
                src_offset: StagingCell::offset(from, &upload.cell) + offset as u64,
                dst_offset: u64::from(pools.plan.first_slot(kind) + upload.slot) * bytes as u64,
                size: bytes as u64,
            }));
            commands.copy(from, to, &self.regions);
        }

        let (texels, heights) = (offset_of!(TilePayload, texels), offset_of!(TilePayload, heights));
        let sources = [(Kind::Relief, texels), (Kind::Relief, heights), (Kind::Imagery, texels)];
        for (atlas, (kind, offset)) in pools.atlases.iter().zip(sources) {
            self.texel_regions.clear();
            self.texel_regions.extend(of_kind(kind).map(|upload| {
                let [x, y] =
                    [upload.slot, upload.slot / ATLAS_SIDE].map(|place| (place % ATLAS_SIDE) as i32 * PADDED_TILE);
                vk::BufferImageCopy::default()
                    .buffer_offset(StagingCell::offset(&self.tiles, &upload.cell) + offset as u64)
                    .image_subresource(atlas.shape.layer(upload.slot / (ATLAS_SIDE * ATLAS_SIDE)))
                    .image_offset(vk::Offset3D { x, y, z: 0 })
                    .image_extent(vk::Extent3D { width: PADDED_TILE as u32, height: PADDED_TILE as u32, depth: 1 })
            }));
            if !self.texel_regions.is_empty() {
                commands.transition(atlas, Use::Sample, Use::CopyTo);
                commands.copy_to_image(&self.tiles, atlas, &self.texel_regions);
                commands.transition(atlas, Use::CopyTo, Use::Sample);
            }
        }
    }

    /// `rows` is this frame's own host buffer, as large as the GPU's.
    pub fn copy_links(&mut self, commands: &Commands, pools: &Pools, pager: &mut Pager, rows: &mut Buffer) {
        self.regions.clear();
        for (kind, pool) in Kind::ALL.into_iter().zip(&mut pager.pools) {
            pool.drain_dirty(|slot, links| {
                let offset = (pools.plan.first_slot(kind) + slot) as usize * size_of::<Links>();
                rows.write(offset, &[*links]);
                let offset = offset as u64;
                self.regions.push(vk::BufferCopy {
                    src_offset: offset,
                    dst_offset: offset,
                    size: size_of::<Links>() as u64,
                });
            });
        }
        commands.copy(rows, &pools.links, &self.regions);
    }
}
