//! Makes the pools as large as the settings ask, or as the device allows.

use super::{InFlight, pool_layout::PoolLayout, pools::Pools};
use crate::{
    dataset::Dataset,
    error::{ErrorKind, Result},
    gpu::Gpu,
    settings::Settings,
};

/// Below this, shrinking the pools further would leave nothing worth drawing.
const SMALLEST_POOLS: u64 = 6 << 20;
/// Of the memory that is free. Beyond it most drivers do not fail, but move things to the processor's memory and crawl.
/// The rest is for a larger window.
const MOST_SHARE: f64 = 0.8;

/// Halves the budget until it fits. Returns the budget too.
pub fn allocate(
    gpu: &Gpu,
    dataset: &Dataset,
    settings: &Settings,
    frames: usize,
) -> Result<(Pools, Vec<InFlight>, u64)> {
    let prefers_bc1 = !gpu.adapter.is_cpu() || settings.compressed_imagery;
    let (mut budget, room) = (settings.gpu_memory, (gpu.free_bytes() as f64 * MOST_SHARE) as u64);
    loop {
        let layout = PoolLayout::new(dataset, &gpu.adapter, budget, prefers_bc1);
        let is_smallest = budget / 2 < SMALLEST_POOLS;
        if layout.total_bytes() <= room || is_smallest {
            let in_flight = || (0..frames).map(|_| InFlight::new(gpu, &layout)).collect::<Result<_>>();
            match Pools::new(gpu, layout).and_then(|pools| Ok((pools, in_flight()?, budget))) {
                Err(error) if error.kind() == ErrorKind::OutOfGpuMemory && !is_smallest => {}
                other => return other,
            }
        }
        budget /= 2;
        tracing::warn!(budget, "the GPU is short of memory, so the pools are halved");
    }
}
