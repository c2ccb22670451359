//! Replays the groups that a flight asks for against each layout and page size, from a cold and bounded cache.
//!
//! Only groups differ between layouts, so tiles and the directory are left out. Two real builds check the replay.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use clap::ValueEnum;
use orogen::{
    Camera, Layout, Shading,
    internals::{
        dataset::{
            Dataset,
            codecs::group_codec,
            format::{
                key::Key,
                layout::{Item, paginate},
                page::Page,
            },
        },
        terrain::{bintree::Diamond, patch::ErrorCode},
    },
};

use super::{Subject, heading, tour_of};
use crate::support::dem::Folder;

const CACHE_BYTES: u64 = 8 << 20;
const FRAMES: usize = 300;

/// What the builder gives a layout.
fn items(dataset: &Dataset) -> Vec<Item> {
    let (mut items, mut errors) = (Vec::new(), HashMap::<Diamond, ErrorCode>::new());
    for page in dataset.pages().unwrap() {
        for (code, bytes) in dataset.block(page, Page::decode).unwrap().records() {
            let Some(Key::Group(diamond)) = dataset.key_of(code) else { continue };
            items.push(Item { diamond, error: ErrorCode::EXACT, bytes: bytes.len() as u32 });
            for (child, patch) in diamond
                .children()
                .into_iter()
                .zip(group_codec::split(bytes).unwrap())
                .filter(|(_, patch)| !patch.is_empty())
            {
                let error = errors.entry(child).or_default();
                *error = group_codec::decode_nested(patch).unwrap().error.max(*error);
            }
        }
    }
    items
        .into_iter()
        .map(|item| Item { error: errors.get(&item.diamond).copied().unwrap_or(ErrorCode(2047)), ..item })
        .collect()
}

/// For each settled frame, the groups that it loaded.
fn demand(subject: &Subject, dataset: Dataset, cameras: &[Camera]) -> (Vec<Vec<Diamond>>, Arc<Dataset>) {
    let (mut rig, mut resident) = (subject.rig(Arc::new(dataset), Shading::Mask), HashSet::new());
    let frame = |&camera: &Camera| {
        rig.draw_settled(camera);
        let pool = &rig.encoder.pager.pools[0];
        let keys = (0..pool.high_water()).filter(|&slot| pool.links(slot).born_ms > 0).map(|slot| pool.key(slot));
        let before = std::mem::replace(&mut resident, keys.collect());
        resident
            .difference(&before)
            .filter_map(|key| if let Key::Group(diamond) = *key { Some(diamond) } else { None })
            .collect()
    };
    (cameras.iter().map(frame).collect(), rig.dataset().clone())
}

/// Reads, bytes read, and the share of those that the flight drew or refined through.
fn replay(items: &[Item], pages: &[Vec<usize>], demand: &[Vec<Diamond>]) -> (u64, u64, f64) {
    let places: HashMap<Diamond, (usize, u32)> = pages
        .iter()
        .enumerate()
        .flat_map(|(page, members)| members.iter().map(move |&item| (items[item].diamond, (page, items[item].bytes))))
        .collect();
    let size = |page: usize| pages[page].iter().map(|&item| u64::from(items[item].bytes)).sum::<u64>();
    let (mut cache, mut held, mut reads, mut read, mut used) = (Vec::new(), 0, 0, 0, 0);
    for frame in demand {
        let mut wanted: Vec<(usize, u32)> = frame.iter().filter_map(|diamond| places.get(diamond).copied()).collect();
        wanted.sort_unstable();
        for (page, bytes) in wanted {
            match cache.iter().rposition(|&other| other == page) {
                Some(index) => _ = cache.remove(index),
                None => (reads, read, held) = (reads + 1, read + size(page), held + size(page)),
            }
            cache.push(page);
            used += u64::from(bytes);
            while held > CACHE_BYTES {
                held -= size(cache.remove(0));
            }
        }
    }
    (reads, read, used as f64 / read as f64)
}

pub fn run(subject: &Subject) {
    let (items, tour) = (items(&subject.dataset), tour_of(&subject.dataset, Some(FRAMES)));
    let above_m = subject.dataset.placement().range_m[1] + 500.0;
    let across = |frame: usize| Camera {
        z: above_m,
        ..subject.dem.camera(
            [0.1, 0.9].map(|start| start + (1.0 - 2.0 * start) * frame as f64 / FRAMES as f64),
            0.0,
            50.0,
            -15.0,
        )
    };
    for (name, cameras) in
        [("the tour", tour.clone()), ("a crossing, 500 m above the highest peak", (0..FRAMES).map(across).collect())]
    {
        let (demand, sizes) = (demand(subject, subject.reopen(), &cameras).0, [8, 32, 128]);
        heading(
            &format!("Layouts on {name}: reads, MB read, and the share used"),
            "Layout | 8K pages | 32K pages | 128K pages",
        );
        for &layout in Layout::value_variants() {
            let cell = |size: u32| replay(&items, &paginate(layout, &items, size << 10), &demand);
            let cells = sizes
                .map(cell)
                .map(|(reads, bytes, used)| format!("{reads}, {:.1}, {:.0}%", bytes as f64 / 1e6, 100.0 * used));
            println!("| `{}` | {} |", layout.to_possible_value().unwrap().get_name(), cells.join(" | "));
        }
    }

    heading("The pager's own reads on the tour, with the directory and after merging", "Layout | Reads | MB");
    let folder = Folder::new();
    let row_major =
        folder.try_build(&subject.arguments.terrain, |options| options.layout = Layout::RowMajor).unwrap().path;
    for mut dataset in [Dataset::open(&row_major).unwrap(), subject.reopen()] {
        dataset.set_cache_bytes(CACHE_BYTES as usize);
        let dataset = demand(subject, dataset, &tour).1;
        println!(
            "| `{}` | {} | {:.1} |",
            dataset.description().layout,
            dataset.traffic().reads,
            dataset.traffic().bytes as f64 / 1e6
        );
    }
}
