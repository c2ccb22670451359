//! Gives the layers their share of the memory, and keeps their tiles coming.

use std::time::Duration;

use super::TerrainRenderer;
use crate::{
    capture::stages::ThreadStage,
    dataset::format::key::Key,
    error::{Result, ensure},
    layer::{source::LayerTile, style::StyledLayer},
    render::{
        layer_stack::{LAYER_SLOT_BYTES, LayerStack},
        pools::Bindings,
        shared::MAX_LAYERS,
    },
    stream::layer_readers::Waker,
    terrain::tile::TileLayer,
};

/// Each layer gets so many slots, and one for so many pixels: about twice what a view needs.
const BASE_SLOTS: u64 = 200;
const PIXELS_A_SLOT: u64 = 2500;
/// One tile of each layer is enough for the coarsest view.
const LEAST_SLOTS: u64 = MAX_LAYERS as u64;

impl TerrainRenderer {
    pub fn set_waker(&mut self, wake: Waker) {
        self.waker = Some(wake.clone());
        self.layers.iter().for_each(|stack| stack.pager.readers.change_queue(|queue| queue.waker = Some(wake.clone())));
        self.pager.loader.set_waker(move || wake());
    }

    /// On failure the old ones stay.
    pub fn set_layers(&mut self, layers: Vec<StyledLayer>) -> Result<()> {
        ensure!(layers.len() <= MAX_LAYERS, InvalidArgument => "at most {MAX_LAYERS} layers are drawn, not {}", layers.len());
        for StyledLayer { source, style } in &layers {
            let is_ours = source.description().geotransform == self.dataset.description().grid.geotransform;
            ensure!(is_ours, InvalidArgument => "{} was opened for another terrain", source.description().name);
            style.check()?;
        }
        if layers.is_empty() && self.layers.is_none() {
            return Ok(());
        }
        self.fit_layers(&layers)?;
        let finest_level = layers.iter().map(|it| it.source.description().finest_level).min();
        self.layers.iter_mut().for_each(|stack| stack.set(layers.clone()));
        // The virtual texture's pages have other addresses with more levels.
        let before = self.lattice().detail_levels;
        self.finest_layer_level = finest_level;
        self.lighting_generation += u32::from(self.lattice().detail_levels != before);
        self.restyle();
        self.has_new_settings = true;
        Ok(())
    }

    /// Pages are lit again, and show as they were until then.
    fn restyle(&mut self) {
        self.style_generation += 1;
        self.pager.view_changed(self.number + 1);
    }

    /// The bytes that layers may take. A budget that the user gave holds them too, at the virtual texture's cost.
    fn make_room_for_layers(&mut self, wanted: u64) -> Result<u64> {
        let held = self.layers.as_ref().map_or(0, |stack| stack.buffer.bytes);
        if self.settings.gpu_memory == 0 && self.reduced_budget.is_none() {
            return Ok(wanted.min(held + self.gpu.free_bytes() / 2));
        }
        let spare = |renderer: &Self| renderer.pools.layout.spare_bytes(renderer.budget);
        if spare(self) < wanted && self.layers.is_none() {
            let old = self.pools.shrink_virtual_texture(&self.gpu, wanted - spare(self))?;
            self.rebind(self.bindings().descriptors()?);
            self.drop_after_frames(old);
            self.frames.iter_mut().for_each(|frame| frame.layout.vt_slots = self.pools.layout.vt_slots);
            self.vt_made_in = self.number + 1;
        }
        Ok(wanted.min(spare(self)))
    }

    /// Makes a new stack, unless the one that there is will do for these layers at the present size.
    pub(super) fn fit_layers(&mut self, layers: &[StyledLayer]) -> Result<()> {
        let ([width, height], colour_room) =
            (self.targets.depth.shape.size.map(u64::from), LayerStack::colour_room_for(layers));
        let slots = layers.len() as u64 * (BASE_SLOTS + width * height / PIXELS_A_SLOT);
        let wanted = (LayerStack::fixed_bytes(colour_room) + slots * LAYER_SLOT_BYTES)
            .min(self.gpu.adapter.limits.max_storage_buffer_range.into());
        let bytes = self.make_room_for_layers(wanted)?;
        let capacity =
            (bytes.saturating_sub(LayerStack::fixed_bytes(colour_room)) / LAYER_SLOT_BYTES).max(LEAST_SLOTS) as usize;
        let is_remote = layers.iter().any(|it| it.source.description().is_remote);
        let will_do = |stack: &LayerStack| {
            5 * stack.pager.slots.len() >= 4 * capacity
                && stack.colour_room >= colour_room
                && stack.is_remote >= is_remote
        };
        if self.layers.as_ref().is_some_and(will_do) {
            return Ok(());
        }
        let mut stack = LayerStack::new(&self.gpu, capacity, layers, self.frames.len(), self.number + 1)?;
        stack
            .pager
            .readers
            .change_queue(|queue| (queue.waker, queue.tracer) = (self.waker.clone(), self.log.stages.tracer()));
        stack.set(layers.to_vec());
        self.rebind(Bindings { layers: Some(&stack), ..self.bindings() }.descriptors()?);
        let old = self.layers.replace(stack);
        self.drop_after_frames(old);
        self.restyle();
        Ok(())
    }

    /// Hands on the feedback of the frame in a slot, and admits what has arrived.
    pub(super) fn page_layers(&mut self, slot: usize, misses: Option<u32>) {
        let Some(stack) = &mut self.layers else { return };
        let (next_frame, bias) = (self.number + 1, stack.pager.bias);
        stack.hear((slot, self.frames[slot].number), misses, next_frame, self.pager.speculates);
        let has_needed = stack.pager.admit(next_frame);
        if stack.pager.bias != bias {
            self.restyle();
        } else if has_needed {
            self.pager.view_changed(next_frame);
        }
    }

    /// Height tiles are prefetched, and lie on the layers' lattice.
    pub(super) fn expect_layer_tiles(&mut self) {
        let Some(stack) = self.layers.as_mut().filter(|stack| stack.pager.bias == 0) else { return };
        for upload in &self.uploads {
            if let Key::Tile(TileLayer::Heights, tile, _) = upload.key {
                stack.expect(LayerTile { level: tile.level as i32, at: tile.at() });
            }
        }
    }

    /// Thresholds that an earlier view has raised do not count for a settled one.
    pub(super) fn reset_budgets(&mut self) {
        self.pager.reset_budgets();
        if let Some(stack) = self.layers.as_mut().filter(|stack| stack.pager.bias > 0) {
            stack.pager.set_bias(0, self.number + 1);
            self.restyle();
        }
    }

    /// Waits a little for what the last frame lacked.
    pub(super) fn wait_for_reads(&mut self, most: Duration) -> Result<()> {
        let _stage = self.log.stages.enter(ThreadStage::Load);
        let Some(stack) = self.layers.as_mut().filter(|stack| stack.pager.missing > 0) else {
            return self.pager.wait(most);
        };
        stack.pager.wait(5 * most);
        Ok(())
    }

    pub(super) fn layer_tiles_missing(&self) -> u32 {
        self.layers.as_ref().map_or(0, |stack| stack.pager.missing)
    }

    /// By how many levels the layers are coarser than the view asks.
    pub(super) fn layer_bias(&self) -> u32 {
        self.layers.as_ref().map_or(0, |stack| stack.pager.bias)
    }

    #[cfg(feature = "internals")]
    pub fn layer_stack(&self) -> Option<&LayerStack> {
        self.layers.as_ref()
    }
}
