//! Gives a larger picture larger pools, and keeps what has been loaded. The upload pass copies it over.

use super::TerrainRenderer;
use crate::{
    error::Result,
    render::{InFlight, allocation, pools::Bindings},
};

impl TerrainRenderer {
    /// Pools never shrink, and stay as they are if memory is short.
    pub(super) fn grow_pools(&mut self) -> Result<()> {
        let budget =
            allocation::budget_for(&self.gpu, &self.settings, self.settings.size, self.pools.layout.total_bytes());
        if budget <= self.budget || self.reduced_budget.is_some() {
            return Ok(());
        }
        let Some(pools) = allocation::larger_pools(&self.gpu, &self.dataset, &self.settings, budget, &self.pools)
        else {
            return Ok(());
        };
        self.rebind(Bindings { pools: &pools, ..self.bindings() }.descriptors()?);
        self.pager.pools.iter_mut().zip(pools.layout.capacities).for_each(|(pool, capacity)| pool.grow_to(capacity));
        let old = std::mem::replace(&mut self.pools, pools);
        // Pools that no frame has used hold nothing.
        if self.pools_made_in <= self.number {
            self.outgrown_pools = Some(old);
        }
        (self.budget, self.pools_made_in) = (budget, self.number + 1);
        Ok(())
    }

    /// Makes the next frame's buffers fit the pools. The pager has had their last feedback.
    pub(super) fn fit_next_slot(&mut self) -> Result<()> {
        let (slot, layout) = (self.next_slot(), &self.pools.layout);
        let frame = &mut self.frames[slot];
        if layout.exceeds(&frame.layout) {
            let mut larger = InFlight::new(&self.gpu, layout)?;
            std::mem::swap(&mut larger.queries, &mut frame.queries);
            *frame = larger;
        }
        Ok(())
    }
}
