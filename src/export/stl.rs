//! Binary STL: the terrain as a closed solid, with walls and a floor.

use std::io::{BufWriter, Seek, Write};

use glam::{DVec2, DVec3, Vec3};

use super::{
    blocks::{self, Holes},
    job::{Exported, Job},
};
use crate::{
    error::{Context, Result, ensure},
    geo::extent::extent_of,
    terrain::{patch::Vertex, sample::Sample},
    util::{
        files::start_of,
        output::{Output, OutputKind},
    },
};

const SIGNATURE: &str = "Orogen terrain";
const HEADER_BYTES: usize = 80;
/// Under the lowest ground, as a share of the longer side.
const FLOOR_THICKNESS: f64 = 0.015;

pub const STL: OutputKind =
    OutputKind { name: "an exported STL", recognises: |path| start_of(path).starts_with(SIGNATURE.as_bytes()) };

/// The triangles that are being written.
struct Facets<W> {
    count: u64,
    file: W,
}

impl<W: Write> Facets<W> {
    fn add(&mut self, [a, b, c]: [Vec3; 3]) -> std::io::Result<()> {
        let numbers =
            [(b - a).cross(c - a).normalize_or_zero(), a, b, c].map(|vector| vector.to_array().map(f32::to_le_bytes));
        self.count += 1;
        self.file.write_all(numbers.as_flattened().as_flattened()).and_then(|()| self.file.write_all(&[0; 2]))
    }
}

/// The lowest sample, which a print must know before its first triangle.
fn lowest_m(job: &Job) -> Result<f64> {
    let (grid, mut lowest_m) = (job.placement().grid, f64::MAX);
    let height_m =
        |sample: &Sample| if sample.is_hole() { job.placement().range_m[0] } else { grid.metres(sample.height()) };
    job.progress.start_stage("Finding the floor", job.region.samples() as usize);
    for block in job.region.blocks(1024) {
        lowest_m = job.read(block)?.values.iter().map(height_m).fold(lowest_m, f64::min);
        job.progress.advance(block.samples() as usize)?;
    }
    Ok(lowest_m)
}

pub fn write(job: &Job, output: Output) -> Result<Exported> {
    let (grid, region, exaggeration, metres_from_step) =
        (job.placement().grid, job.region, job.options.exaggeration, job.metres_from_step());
    let [south_west, north_east] = extent_of(job.corners_m());
    let side_m = (north_east - south_west).max_element();
    let floor_m = lowest_m(job)? * exaggeration - FLOOR_THICKNESS * side_m;
    let (scale, zero_m) = job.options.print_size.map_or((1.0, 0.0), |size_mm| (size_mm / side_m, floor_m));
    let place = |at: DVec2, height_m: f64| -> Vec3 {
        let metres: DVec3 = (metres_from_step * (at - region.middle()) - south_west).extend(height_m - zero_m);
        (metres * scale).as_vec3()
    };
    let on_top = |vertex: Vertex| place(vertex.at.as_dvec2(), grid.metres(vertex.height) * exaggeration);
    let on_floor = |vertex: Vertex| place(vertex.at.as_dvec2(), floor_m);
    let is_on_rim =
        |a: Vertex, b: Vertex| (a.at.cmpeq(b.at) & (a.at.cmpeq(region.low) | a.at.cmpeq(region.high()))).any();

    output.write_with(|file| {
        let mut facets = Facets { count: 0, file: BufWriter::new(file) };
        let unit = if job.options.print_size.is_some() { "millimetres" } else { "metres" };
        write!(facets.file, "{:HEADER_BYTES$}\0\0\0\0", format!("{SIGNATURE}, in {unit}")).in_file(output.path)?;
        blocks::mesh(job, Holes::Lowered, |mesh| {
            for [a, b, c] in mesh.triangles.iter().map(|triangle| triangle.map(|it| mesh.vertices[it as usize])) {
                facets.add([a, b, c].map(on_top)).in_file(output.path)?;
                for (from, to) in [(a, b), (b, c), (c, a)].into_iter().filter(|&(from, to)| is_on_rim(from, to)) {
                    let wall = [[on_top(to), on_top(from), on_floor(from)], [on_top(to), on_floor(from), on_floor(to)]];
                    let floor = [on_floor(to), on_floor(from), place(region.middle(), floor_m)];
                    wall.into_iter().chain([floor]).try_for_each(|corners| facets.add(corners)).in_file(output.path)?;
                }
            }
            ensure!(facets.count <= u32::MAX.into(), Unsupported => "an STL holds up to {} triangles. Allow a larger error", u32::MAX);
            Ok(())
        })?;
        let Facets { count, mut file } = facets;
        let mut finish = || {
            let bytes = file.stream_position()?;
            file.seek(std::io::SeekFrom::Start(HEADER_BYTES as u64))?;
            file.write_all(&(count as u32).to_le_bytes())?;
            file.flush().map(|()| Exported { triangles: count, bytes })
        };
        finish().in_file(output.path)
    })
}
