//! One frame's timestamps and pipeline statistics. They are read after its fence, so reading never stalls.

use std::{cell::Cell, ffi::CStr, sync::Arc};

use ash::vk;

use super::{
    Commands, Gpu,
    command_queries::{CommandQueries, TimedCommand, read, statistics_pool, timestamp_pool},
    commands::record,
    owned::Owned,
};
use crate::error::Result;

pub const MAX_PASSES: usize = 24;

/// A pass on the GPU's clock, in milliseconds from the first pass's start.
#[derive(Clone, Copy, Debug, Default)]
pub struct TimedSpan {
    pub name: &'static CStr,
    pub start_ms: f64,
    pub end_ms: f64,
}

/// How finely a frame is measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Profiling {
    /// Passes get only their labels.
    Off,
    Passes,
    /// Each dispatch and draw too.
    Commands,
}

/// The query pools of one frame in flight.
pub struct Queries {
    pub profiling: Profiling,
    timestamps: Option<Owned<vk::QueryPool>>,
    /// Queries of one kind cannot nest, so there is either this or the next.
    statistics: Option<Owned<vk::QueryPool>>,
    of_commands: Option<Arc<CommandQueries>>,
    names: [Cell<&'static CStr>; MAX_PASSES],
    passes: Cell<usize>,
}

/// Gives a pass its debug label and its timestamps, until dropped.
pub struct PassScope<'a> {
    queries: &'a Queries,
    commands: &'a Commands,
}

impl Queries {
    pub fn new(gpu: &Gpu, profiling: Profiling) -> Result<Self> {
        Ok(Self {
            profiling,
            timestamps: if profiling == Profiling::Off { None } else { timestamp_pool(gpu, MAX_PASSES + 1)? },
            statistics: if profiling == Profiling::Passes { statistics_pool(gpu, 1)? } else { None },
            of_commands: (profiling == Profiling::Commands)
                .then(|| CommandQueries::new(gpu).map(Arc::new))
                .transpose()?,
            names: Default::default(),
            passes: Cell::new(0),
        })
    }

    pub fn begin(&self, commands: &Commands) {
        self.passes.set(0);
        self.of_commands.iter().for_each(|queries| commands.start_measuring(queries));
        if let Some(pool) = &self.timestamps {
            record!(commands, cmd_reset_query_pool, pool.raw, 0, MAX_PASSES as u32 + 1);
        }
        if let Some(pool) = &self.statistics {
            record!(commands, cmd_reset_query_pool, pool.raw, 0, 1);
            record!(commands, cmd_begin_query, pool.raw, 0, vk::QueryControlFlags::empty());
        }
    }

    pub fn end(&self, commands: &Commands) {
        commands.stop_measuring();
        if let Some(pool) = &self.statistics {
            record!(commands, cmd_end_query, pool.raw, 0);
        }
    }

    pub fn pass<'a>(&'a self, commands: &'a Commands, name: &'static CStr) -> PassScope<'a> {
        self.names[self.passes.get()].set(name);
        self.of_commands.iter().for_each(|queries| queries.enter_pass(name));
        if let Some(debug_utils) = &commands.gpu().debug_utils {
            // SAFETY: the buffer is recording, and `PassScope` ends the label.
            unsafe {
                debug_utils
                    .cmd_begin_debug_utils_label(commands.raw, &vk::DebugUtilsLabelEXT::default().label_name(name))
            };
        }
        if self.passes.get() == 0 {
            self.stamp(commands);
        }
        PassScope { queries: self, commands }
    }

    /// A timestamp drains the device, so one serves as the end of a pass and the start of the next.
    fn stamp(&self, commands: &Commands) {
        if let Some(pool) = &self.timestamps {
            let query = self.passes.get() as u32;
            record!(commands, cmd_write_timestamp2, vk::PipelineStageFlags2::ALL_COMMANDS, pool.raw, query);
        }
    }

    /// The tick at which the frame started, and its passes. `None` without timestamps.
    pub fn spans(&self) -> Result<Option<(u64, impl Iterator<Item = TimedSpan>)>> {
        let Some(pool) = &self.timestamps else { return Ok(None) };
        let (mut ticks, count) = ([0u64; MAX_PASSES + 1], self.passes.get());
        read(pool, &mut ticks[..=count])?;
        let ms = move |index: usize| pool.gpu.adapter.ms_between(ticks[0], ticks[index]);
        let span =
            move |pass: usize| TimedSpan { name: self.names[pass].get(), start_ms: ms(pass), end_ms: ms(pass + 1) };
        Ok(Some((ticks[0], (0..count).map(span))))
    }

    /// Primitives in, vertices shaded, primitives after clipping, fragments shaded, and compute threads.
    pub fn statistics(&self) -> Result<Option<[u64; 5]>> {
        if let Some(queries) = &self.of_commands {
            let add = |sums: [u64; 5], counts: [u64; 5]| std::array::from_fn(|index| sums[index] + counts[index]);
            return Ok(queries.results(0)?.into_iter().filter_map(|it| it.statistics).reduce(add));
        }
        let mut counts = [[0; 5]];
        self.statistics.as_ref().map(|pool| read(pool, &mut counts).map(|()| counts[0])).transpose()
    }

    /// The dispatches and draws of a frame that started at this tick, if they were measured.
    pub fn commands(&self, first_tick: u64) -> Result<Vec<TimedCommand>> {
        self.of_commands.as_ref().map_or(Ok(Vec::new()), |queries| queries.results(first_tick))
    }
}

impl Drop for PassScope<'_> {
    fn drop(&mut self) {
        self.queries.passes.update(|passes| passes + 1);
        self.queries.stamp(self.commands);
        if let Some(debug_utils) = &self.commands.gpu().debug_utils {
            // SAFETY: the buffer is still recording, with this pass's label open.
            unsafe { debug_utils.cmd_end_debug_utils_label(self.commands.raw) };
        }
    }
}

/// Timestamps that nobody reads. At each, a CPU device starts to fill the triangles that it has so far, and sorts the next
/// meanwhile. See "One thread sorts" in `docs/platforms.md`.
pub struct Flushes(Owned<vk::QueryPool>);

impl Flushes {
    pub const COUNT: u32 = 7;

    /// Other devices need none.
    pub fn new(gpu: &Gpu) -> Result<Option<Self>> {
        Ok(if gpu.adapter.is_cpu() { timestamp_pool(gpu, Self::COUNT as usize)?.map(Self) } else { None })
    }

    /// Before rendering begins.
    pub fn reset(&self, commands: &Commands) {
        record!(commands, cmd_reset_query_pool, self.0.raw, 0, Self::COUNT);
    }

    pub fn flush(&self, commands: &Commands, number: u32) {
        record!(commands, cmd_write_timestamp2, vk::PipelineStageFlags2::ALL_COMMANDS, self.0.raw, number);
    }
}

impl super::Adapter {
    /// From one timestamp to a later one, though the counter may have wrapped between them.
    pub fn ms_between(&self, earlier: u64, later: u64) -> f64 {
        ticks_between(earlier, later, self.timestamp_bits) as f64 * f64::from(self.limits.timestamp_period) * 1e-6
    }
}

fn ticks_between(earlier: u64, later: u64, valid_bits: u32) -> u64 {
    later.wrapping_sub(earlier) & u64::MAX.unbounded_shr(64 - valid_bits)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_short_counter_may_wrap() {
        assert_eq!(super::ticks_between((1 << 36) - 5, 7, 36), 12);
        assert_eq!(super::ticks_between(u64::MAX, 1, 64), 2);
    }
}
