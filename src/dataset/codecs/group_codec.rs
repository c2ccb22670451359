//! Groups as bytes: ranked vertices only, since a reader gets the triangles by replaying the insertions.
//!
//! Greedy insertion takes the worst sample first, so each residual is about as large as the one before. Coding
//! that difference wins back most of what the order of the vertices costs.

use glam::IVec2;

use super::bits::{Adaptive, BitReader, BitWriter, unzigzag, zigzag};
use crate::{
    error::{Result, bail, ensure},
    terrain::{
        bintree::{Bintree, Diamond},
        outline::{Edge, Outline},
        patch::{
            ErrorCode, Group, HEIGHT_LIMIT, Insertion, MAX_STEPS, MAX_TRIANGLES, MAX_VERTICES, Nested, Patch, Step,
            Vertex,
        },
    },
};

const HEIGHT_ORDER: u32 = 18;

/// A group's record: the length of each of its four encoded patches, 0 for an absent one, then the patches.
pub fn join(patches: [&[u8]; 4]) -> Vec<u8> {
    let mut writer = BitWriter::default();
    patches.iter().for_each(|patch| writer.golomb(patch.len() as u64, 8));
    [&writer.finish()[..], &patches.concat()].concat()
}

pub fn split(record: &[u8]) -> Result<[&[u8]; 4]> {
    let mut reader = BitReader::new(record);
    let lengths = [reader.golomb(8)?, reader.golomb(8)?, reader.golomb(8)?, reader.golomb(8)?];
    let mut rest = reader.rest();
    let total = lengths.iter().fold(0, |total: u64, &length| total.saturating_add(length));
    ensure!(total == rest.len() as u64, "its patches do not fill it");
    Ok(lengths.map(|length| rest.split_off(..length as usize).unwrap_or_default()))
}

pub fn decode(record: &[u8], tree: &Bintree, diamond: Diamond) -> Result<Group> {
    let mut group = Group::default();
    for (place, bytes) in split(record)?.into_iter().enumerate().filter(|(_, bytes)| !bytes.is_empty()) {
        let Some(outline) = tree.quarter(diamond, place) else { bail!("it has a patch outside the raster") };
        group[place] = Some(decode_patch(bytes, &outline)?);
    }
    Ok(group)
}

/// The order of the code for the gaps between an edge's vertices.
fn gap_order(edge: Edge, inner: usize) -> u32 {
    ((edge.cells as usize / (inner + 1) - 1) | 1).ilog2()
}

/// The rectangle that an interior vertex's place counts within: its first sample, its width, and the bits needed.
fn interior(outline: &Outline) -> (IVec2, u64, u32) {
    let (low, high) = outline.bounds();
    let size = (high - low - 1).max(IVec2::ONE).as_u64vec2();
    (low + 1, size.x, size.element_product().next_power_of_two().ilog2())
}

pub fn encode_patch(patch: &Patch, outline: &Outline) -> Vec<u8> {
    let mut writer = BitWriter::default();
    let nested = patch.nested;
    writer.flag(nested.refinable);
    writer.bits(nested.error.0.into(), ErrorCode::BITS);
    writer.golomb(nested.slant.into(), 1);
    writer.golomb(zigzag(nested.lowest.into()), HEIGHT_ORDER + 4);
    writer.golomb((nested.highest - nested.lowest) as u64, HEIGHT_ORDER);
    writer.bits(patch.grain.into(), 5);

    let (corners, mut others) = patch.border.split_at(outline.corners().len());
    let mut previous = nested.lowest >> patch.grain;
    let mut rises = Adaptive::expecting(((nested.highest - nested.lowest) >> patch.grain) as u64 / 6);
    for (corner, edge) in corners.iter().zip(outline.edges()) {
        let inner = others.iter().take_while(|vertex| edge.distance_to(vertex.at).is_some()).count();
        let on_edge = others.split_off(..inner).unwrap_or_default();
        writer.golomb(inner as u64, 4);
        let mut last = edge.start;
        for vertex in on_edge.iter().filter(|_| inner + 1 < edge.cells as usize) {
            writer.golomb((vertex.at - last).abs().max_element() as u64 - 1, gap_order(edge, inner));
            last = vertex.at;
        }
        for height in [corner].into_iter().chain(on_edge).map(|vertex| vertex.height >> patch.grain) {
            writer.adaptive(zigzag((height - previous).into()), &mut rises);
            previous = height;
        }
    }

    writer.bits(patch.steps.len() as u64 - 1, 5);
    writer.bits(patch.steps[0].error.0.into(), ErrorCode::BITS);
    let (mut strides, mut gains) = (Adaptive::expecting(3), Adaptive::expecting(8));
    for pair in patch.steps.windows(2) {
        writer.adaptive((pair[1].insertions - pair[0].insertions - 1).into(), &mut strides);
        writer.adaptive((pair[0].error.0 - pair[1].error.0 - 1).into(), &mut gains);
    }

    let (first, width, place_bits) = interior(outline);
    let (mut magnitude, mut changes) = (0, rises);
    for insertion in &patch.insertions {
        let at = (insertion.at - first).as_u64vec2();
        writer.bits(at.y * width + at.x, place_bits);
        writer.flag(insertion.residual < 0);
        writer.adaptive(zigzag(i64::from(insertion.residual.abs()) - magnitude), &mut changes);
        magnitude = insertion.residual.abs().into();
    }
    writer.finish()
}

fn checked_height(height: i128) -> Result<i32> {
    ensure!(height.abs() < HEIGHT_LIMIT.into(), "a patch has a height out of range");
    Ok(height as i32)
}

fn read_nested(reader: &mut BitReader) -> Result<Nested> {
    let (refinable, error) = (reader.flag()?, ErrorCode(reader.bits(ErrorCode::BITS)? as u16));
    let Ok(slant) = u8::try_from(reader.golomb(1)?) else { bail!("a patch's slant is out of range") };
    let lowest = checked_height(unzigzag(reader.golomb(HEIGHT_ORDER + 4)?).into())?;
    let highest = checked_height(i128::from(lowest) + i128::from(reader.golomb(HEIGHT_ORDER)?))?;
    Ok(Nested { error, slant, lowest, highest, refinable })
}

/// Reads only the start of an encoded patch.
pub fn decode_nested(bytes: &[u8]) -> Result<Nested> {
    read_nested(&mut BitReader::new(bytes))
}

fn read_border(reader: &mut BitReader, outline: &Outline, patch: &mut Patch, rises: &mut Adaptive) -> Result<()> {
    let mut others = Vec::new();
    let mut previous = patch.nested.lowest >> patch.grain;
    for edge in outline.edges() {
        let inner = reader.golomb(4)? as usize;
        ensure!(inner < MAX_VERTICES.min(edge.cells as usize), "a patch has too many vertices on an edge");
        let mut distances = vec![0];
        for i in 0..inner {
            let gap = if inner + 1 < edge.cells as usize { reader.golomb(gap_order(edge, inner))? } else { 0 };
            ensure!(gap < (edge.cells - distances[i] - 1) as u64, "a patch has a vertex beyond its edge");
            distances.push(distances[i] + gap as i32 + 1);
        }
        for distance in distances {
            let coarse = i128::from(previous) + i128::from(unzigzag(reader.adaptive(rises)?));
            let vertex = Vertex { at: edge.at(distance), height: checked_height(coarse << patch.grain)? };
            previous = coarse as i32;
            if distance == 0 { &mut patch.border } else { &mut others }.push(vertex);
        }
    }
    patch.border.extend(others);
    Ok(())
}

pub fn decode_patch(bytes: &[u8], outline: &Outline) -> Result<Patch> {
    let mut reader = BitReader::new(bytes);
    let mut patch = Patch { nested: read_nested(&mut reader)?, grain: reader.bits(5)? as u8, ..Patch::default() };
    let mut rises = Adaptive::expecting(((patch.nested.highest - patch.nested.lowest) >> patch.grain) as u64 / 6);
    read_border(&mut reader, outline, &mut patch, &mut rises)?;

    const _: () = assert!(MAX_STEPS == 1 << 5);
    let more_steps = reader.bits(5)?;
    let mut step = Step { insertions: 0, error: ErrorCode(reader.bits(ErrorCode::BITS)? as u16) };
    patch.steps.push(step);
    let (mut strides, mut gains) = (Adaptive::expecting(3), Adaptive::expecting(8));
    for _ in 0..more_steps {
        let (stride, gain) = (reader.adaptive(&mut strides)? + 1, reader.adaptive(&mut gains)? + 1);
        ensure!(
            stride + u64::from(step.insertions) <= 255 && gain <= step.error.0.into(),
            "a patch has an impossible step"
        );
        step = Step { insertions: step.insertions + stride as u8, error: ErrorCode(step.error.0 - gain as u16) };
        patch.steps.push(step);
    }
    let vertices = patch.border.len() + usize::from(step.insertions);
    ensure!(vertices <= MAX_VERTICES && patch.triangles_at(step) <= MAX_TRIANGLES, "a patch is too large");

    let (first, width, place_bits) = interior(outline);
    let (mut magnitude, mut changes) = (0, rises);
    for _ in 0..step.insertions {
        let (place, negative) = (reader.bits(place_bits)?, reader.flag()?);
        magnitude += unzigzag(reader.adaptive(&mut changes)?);
        ensure!((0..=2 * i64::from(HEIGHT_LIMIT)).contains(&magnitude), "a patch has a height out of range");
        let at = first + IVec2::new((place % width) as i32, (place / width) as i32);
        patch.insertions.push(Insertion { at, residual: if negative { -magnitude } else { magnitude } as i32 });
    }
    reader.finish().map(|()| patch)
}
