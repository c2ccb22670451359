//! The compiled shaders avoid what drivers and the compiler are known to get wrong. See "Faults of drivers" in `docs/platforms.md`.

use std::collections::{BTreeMap, BTreeSet};

use orogen::{Quality, Shading, internals::render::shaders};
use spirq::{ReflectConfig, ty::DescriptorType, var::Variable};

use crate::support::{dem::SMALL, rig::Rig};

const OP_TYPE_POINTER: u32 = 32;
const OP_VARIABLE: u32 = 59;
const OP_LOAD: u32 = 61;
const OP_DECORATE: u32 = 71;
const OP_IMAGE: u32 = 100;
const OP_LOOP_MERGE: u32 = 246;
const OP_LABEL: u32 = 248;

/// The name and SPIR-V of each shader with an extension, at the highest quality and with some more macros set.
fn compiled(device: &str, extension: &str, switches: &[&str]) -> Vec<(String, Vec<u32>)> {
    let rig = Rig::with_faults(SMALL.open(), &format!("device={device}"), |it| {
        (it.shading, it.quality) = (Shading::Natural, Quality::High)
    });
    let mut defines = rig.passes().variant.defines();
    for switch in switches {
        defines.iter_mut().find(|it| it.0 == *switch).unwrap().1 = "1".into();
    }
    let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap();
    // Analyses have macros of their own.
    let folders = folders.map(|folder| folder.unwrap().path()).filter(|folder| !folder.ends_with("analysis"));
    let names = folders.flat_map(|it| it.read_dir().unwrap()).map(|it| it.unwrap().file_name().into_string().unwrap());
    let compile = |name: String| (name.clone(), shaders::compile(&name, &defines, None, true).unwrap());
    names.filter(|name| name.ends_with(extension)).map(compile).collect()
}

fn fragment_shaders() -> Vec<(String, Vec<u32>)> {
    compiled("cpu", ".frag", &["CONTOURS", "HOLES"])
}

/// Each opcode with its operands.
fn instructions(code: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    let end = |at: usize| at + (code[at] >> 16) as usize;
    let starts = std::iter::successors(Some(5), move |&at| Some(end(at)).filter(|&next| next < code.len()));
    starts.map(move |at| (code[at] & 0xffff, &code[at + 1..end(at)]))
}

fn opcodes(code: &[u32]) -> impl Iterator<Item = u32> {
    instructions(code).map(|it| it.0)
}

fn decorated(code: &[u32], decoration: u32) -> BTreeSet<u32> {
    instructions(code).filter(|it| it.0 == OP_DECORATE && it.1[1] == decoration).map(|it| it.1[0]).collect()
}

#[test]
fn no_fragment_shader_uses_a_texture_beyond_the_loop_that_first_uses_it() {
    const BINDING: u32 = 33;
    let (image_opcodes, mut uses_in_loops) = (87..=107, 0);
    for switches in [&[][..], &["CONTOURS"], &["TILE_COLOURS"], &["FILLED_COLOURS"], &["HOLES"], &["HOLES", "MAPPED"]] {
        for (name, code) in compiled("cpu", ".frag", switches) {
            let mut textures: BTreeMap<u32, u32> = decorated(&code, BINDING).into_iter().map(|it| (it, it)).collect();
            let (mut loops, mut first_loops) = (Vec::new(), BTreeMap::new());
            for (opcode, operands) in instructions(&code) {
                match opcode {
                    OP_LOOP_MERGE => loops.push(operands[0]),
                    OP_LABEL => loops.retain(|&merge| merge != operands[0]),
                    _ if opcode == OP_LOAD || image_opcodes.contains(&opcode) => {
                        let Some(&texture) = textures.get(&operands[2]) else { continue };
                        textures.extend([OP_LOAD, OP_IMAGE].contains(&opcode).then_some((operands[1], texture)));
                        let first = first_loops.entry(texture).or_insert_with(|| loops.clone());
                        assert!(loops.starts_with(first), "{name} with {switches:?}");
                        uses_in_loops += usize::from(!loops.is_empty());
                    }
                    _ => {}
                }
            }
        }
    }
    assert!(uses_in_loops > 50);
}

#[test]
fn no_shared_array_has_the_stride_of_a_buffers() {
    const ARRAY_STRIDE: u32 = 6;
    const WORKGROUP_CLASS: u32 = 4;
    let mut shared = 0;
    for (name, code) in ["cpu", "discrete"].into_iter().flat_map(|device| compiled(device, ".comp", &[])) {
        let (strided, of) =
            (decorated(&code, ARRAY_STRIDE), |opcode| instructions(&code).filter(move |it| it.0 == opcode));
        let pointees: BTreeMap<u32, u32> = of(OP_TYPE_POINTER).map(|it| (it.1[0], it.1[2])).collect();
        for (_, variable) in of(OP_VARIABLE).filter(|it| it.1[2] == WORKGROUP_CLASS) {
            assert!(!strided.contains(&pointees[&variable[0]]), "{name}");
            shared += 1;
        }
    }
    assert!(shared > 10);
}

#[test]
fn no_fragment_shader_for_a_cpu_device_has_both_a_loop_and_a_storage_buffer() {
    let mut kinds = Vec::new();
    for (name, code) in fragment_shaders() {
        let loops = opcodes(&code).any(|opcode| opcode == OP_LOOP_MERGE);
        let reads_buffer = ReflectConfig::new().spv(code).reflect().unwrap()[0]
            .vars
            .iter()
            .any(|variable| matches!(variable, Variable::Descriptor { desc_ty: DescriptorType::StorageBuffer(_), .. }));
        assert!(!(loops && reads_buffer), "{name}");
        kinds.push((loops, reads_buffer));
    }
    assert!(kinds.contains(&(true, false)) && kinds.contains(&(false, true)));
}

/// Left to choose, a driver may give all four pixels of a quad the derivative of one, which may lie beyond a silhouette.
#[test]
fn every_derivative_is_the_fine_one() {
    // Each is `dFdx`, `dFdy` and `fwidth`.
    let [unspecified, fine, coarse] = [207..210, 210..213, 213..216];
    let all = fragment_shaders();
    for (name, code) in &all {
        assert!(!opcodes(code).any(|opcode| unspecified.contains(&opcode) || coarse.contains(&opcode)), "{name}");
    }
    assert!(all.iter().any(|(_, code)| opcodes(code).any(|opcode| fine.contains(&opcode))));
}
