//! The files of a plan, past their checksums. The first byte chooses what the rest stands for.
//!
//! No task is run, since it would read and write wherever the bytes say.

#![no_main]

use std::sync::Arc;

use orogen::{
    BuildOptions, Effort, Progress, Result,
    internals::{
        build::{
            context::{BuildContext, Resources},
            plan::{
                self, Task,
                manifest::{Manifest, PartInputs},
                orders::{Index, ORDERS_KEY, Order, TaskJob, WorkFolder},
            },
            storage::{
                task_results::Results,
                work_file::{Span, WorkFile},
            },
        },
        util::simd::Simd,
    },
};
use orogen_fuzz::{dataset::fix_checksum, file_with, scratch, sow};

const FILE: u8 = 0;
const ORDER: u8 = 1;
const INPUTS: u8 = 2;

fn resources() -> Resources {
    Resources { memory: 64 << 20, threads: Some(1), simd: Simd::Widest }
}

/// From a small plan that has run.
fn seeds() -> Vec<Vec<u8>> {
    let (folder, progress, mut options) = (scratch().join("work"), Progress::default(), BuildOptions::default());
    let rows = (0..150).map(|y| (0..700).map(|x| format!("{} ", 900 + x * y % 37)).collect::<String>() + "\n");
    let header = "ncols 700\nnrows 150\nxllcorner 8\nyllcorner 46\ncellsize 0.01\n".to_owned();
    let source = file_with("dem.asc", (header + &rows.collect::<String>()).as_bytes());
    (options.imagery, options.effort) = (vec!["assets/blue-marble.jpg".into()], Effort::Quick);
    plan::plan(&[source], &scratch().join("out.orogen"), (&folder, 5), &options, &progress).unwrap();

    let work = WorkFolder::within(&folder);
    let orders = WorkFile::open(&work.orders(), ORDERS_KEY).unwrap();
    let Index { key, tasks, .. } = orders.contents().unwrap();
    let mut seeds = vec![[&[FILE], &std::fs::read(work.orders()).unwrap()[..]].concat()];
    for (number, (id, order)) in tasks.iter().enumerate() {
        Task::open(&folder, id).unwrap().run(&options, &progress).unwrap();
        seeds.push([vec![ORDER], orders.bytes(*order).unwrap()].concat());
        let result = WorkFile::open(&work.result(number), key).unwrap();
        let of_parts: Vec<Span> = if id == "repair" { result.contents().unwrap() } else { Vec::new() };
        seeds.extend(of_parts.into_iter().map(|inputs| [vec![INPUTS], result.bytes(inputs).unwrap()].concat()));
    }
    seeds
}

fn read_file(bytes: &[u8]) -> Result<()> {
    const TRAILER_BYTES: usize = 32;
    let (mut bytes, trailer) = (bytes.to_vec(), bytes.len().saturating_sub(TRAILER_BYTES));
    fix_checksum(&mut bytes[trailer..], ORDERS_KEY);
    let file = WorkFile::open(&file_with("orders", &bytes), ORDERS_KEY)?;
    file.contents::<Index>()?.tasks.into_iter().try_for_each(|(_, order)| file.bytes(order).map(drop))
}

fn read_order(order: Order, context: &BuildContext) -> Result<()> {
    order.check(1000)?;
    match order.job {
        TaskJob::Read { draft, mosaics, part } => {
            mosaics.check(&draft.description, context)?;
            mosaics.within(part, &draft.description).check(&draft.description, context).unwrap();
        }
        TaskJob::Repair { partition, .. } | TaskJob::Join { partition, .. } => {
            assert!(partition.parts().all(|part| !partition.cuts((part.low, part.high))));
        }
        TaskJob::Search { .. } | TaskJob::Mesh { .. } => {}
    }
    Ok(())
}

fn read_inputs(PartInputs { description, manifest, .. }: PartInputs, context: &BuildContext) -> Result<()> {
    description.check()?;
    let readings = Manifest::inherit([Ok(manifest)], &description, &Arc::new(Results::new(Vec::new(), 0)), context)?;
    let _ = (readings.surface.grain(), readings.surface.has_holes(), readings.surface.height_range());
    readings
        .surface
        .tiers
        .iter()
        .try_for_each(|tier| tier.store.tiles(0).into_iter().try_for_each(|it| tier.store.get(it).map(drop)))
}

libfuzzer_sys::fuzz_target!(init: sow("plan", seeds()), |bytes: &[u8]| {
    let progress = Progress::default();
    let context = BuildContext::new(resources(), scratch(), &progress).unwrap();
    match bytes {
        [FILE, rest @ ..] => drop(read_file(rest)),
        [ORDER, rest @ ..] => drop(postcard::from_bytes(rest).map(|order| read_order(order, &context))),
        [INPUTS, rest @ ..] => drop(postcard::from_bytes(rest).map(|inputs| read_inputs(inputs, &context))),
        _ => {}
    }
});
