//! One compute shader that goes over a terrain a window at a time, with buffers of a fixed size.

use ash::vk;
use bytemuck::Pod;

use crate::{
    error::Result,
    geo::window::Window,
    gpu::{Buffer, CommandBuffer, DescriptorSet, Gpu, Pipeline, PipelineLayout, Place, Resource, Use},
    render::shaders,
    terrain::{placement::Grid, sample::Sample},
};

/// The height of a hole.
pub const NO_GROUND: f32 = -1e12;
/// The size of each buffer, in words of 32 bits.
pub const MOST_WORDS: usize = 1 << 21;
const WORKGROUP: u32 = 64;

/// The shader, with the buffers of `shaders/analysis/heights.glsl`.
pub struct Kernel {
    commands: CommandBuffer,
    pipeline: Pipeline,
    descriptors: DescriptorSet,
    _layout: PipelineLayout,
    heights: Buffer,
    /// The shader's own, which lasts from one run to the next.
    state: Buffer,
    results: Buffer,
    host: Buffer,
}

/// One dispatch.
pub struct Run<'a, C> {
    pub heights: &'a [f32],
    /// It replaces the start of the state.
    pub table: &'a [f32],
    pub constants: C,
    pub threads: [u32; 2],
    /// How many there are. They start as 0.
    pub results: usize,
}

/// In metres above a datum.
pub fn metres_of(samples: &Window<Sample>, grid: &Grid, datum_m: f64) -> Window<f32> {
    samples.map(|sample| if sample.is_hole() { NO_GROUND } else { (grid.metres(sample.height()) - datum_m) as f32 })
}

impl Kernel {
    pub fn new(gpu: &Gpu, shader: &str, constants: &[(&'static str, u32)]) -> Result<Self> {
        use vk::DescriptorType as Kind;
        let layout = PipelineLayout::new(
            gpu,
            &[Kind::STORAGE_BUFFER, Kind::UNIFORM_TEXEL_BUFFER, Kind::STORAGE_BUFFER, Kind::STORAGE_BUFFER],
        )?;
        let storage =
            |name| Buffer::new(gpu, name, 4 * MOST_WORDS, vk::BufferUsageFlags::STORAGE_BUFFER, Place::Device);
        let heights = Buffer::with_texels(gpu, "the heights of an analysis", 4 * MOST_WORDS, vk::Format::R32_SFLOAT)?;
        let (state, results) = (storage("its state")?, storage("its results")?);
        let resources = [
            Resource::Storage(&heights),
            Resource::Texels(&heights),
            Resource::Storage(&state),
            Resource::Storage(&results),
        ];

        let numbers = constants.iter().copied().chain([("TEXEL_BUFFERS", gpu.adapter.has_texel_buffers.into())]);
        let defines: Vec<_> = numbers
            .map(|(name, value)| (name, value.to_string()))
            .chain([("NO_GROUND", format!("{NO_GROUND:e}"))])
            .collect();
        Ok(Self {
            commands: CommandBuffer::new(gpu, "an analysis")?,
            pipeline: Pipeline::compute(&layout, shader, &shaders::compile(shader, &defines, None, true)?)?,
            descriptors: DescriptorSet::new(&layout, &resources)?,
            _layout: layout,
            heights,
            state,
            results,
            host: Buffer::host(gpu, "its transfers", 4 * MOST_WORDS)?,
        })
    }

    /// It waits for the GPU.
    pub fn run(&mut self, run: Run<impl Pod>) -> Result<&[u32]> {
        let (height_bytes, result_bytes) = (size_of_val(run.heights), 4 * run.results);
        self.host.write(0, run.heights);
        self.host.write(height_bytes, run.table);
        let part = |from: usize, bytes: usize| [vk::BufferCopy::default().src_offset(from as u64).size(bytes as u64)];

        let commands = self.commands.begin()?;
        commands.barrier(&[Use::Compute, Use::CopyFrom, Use::CopyTo], &[Use::CopyFrom, Use::CopyTo, Use::Compute]);
        commands.copy(&self.host, &self.heights, &part(0, height_bytes));
        if !run.table.is_empty() {
            commands.copy(&self.host, &self.state, &part(height_bytes, size_of_val(run.table)));
        }
        commands.zero_part(&self.results, 0, result_bytes);
        commands.barrier(&[Use::CopyTo], &[Use::Compute]);
        commands.bind(&self.descriptors);
        commands.push(&self.pipeline, &run.constants);
        commands.dispatch(&self.pipeline, [run.threads[0].div_ceil(WORKGROUP), run.threads[1]]);
        commands.barrier(&[Use::Compute, Use::CopyFrom], &[Use::CopyFrom, Use::CopyTo]);
        commands.copy(&self.results, &self.host, &part(0, result_bytes));
        commands.barrier(&[Use::CopyTo], &[Use::Host]);
        self.commands.submit()?;
        self.commands.wait()?;
        Ok(self.host.read(0, run.results))
    }
}
