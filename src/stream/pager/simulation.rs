//! The pager between a scripted loader and a model of the GPU, on a scripted clock.

use std::collections::{HashMap, HashSet, VecDeque};

use glam::{DVec2, IVec2};

use super::{
    Demand, Feedback, FrameTime, Pager, PoolFeedback, Request,
    scripted_loader::{Reply, ScriptedLoader},
};
use crate::{
    dataset::format::key::Key,
    error::Result,
    stream::{
        Kind,
        hierarchy::Hierarchy,
        pool::{Links, NONE, Stamps},
    },
    terrain::{
        bintree::Bintree,
        outline::orient,
        tile::{Quadtree, TILE},
    },
};

pub const FRAME_MS: u32 = 16;
/// The pager hears of a frame this many frames later.
const FRAMES_IN_FLIGHT: usize = 2;
const EYE_HEIGHT: f64 = 16.0;
const KINDS: [Kind; 2] = [Kind::Groups, Kind::Heights];

/// An item is wanted while its size, times `detail`, exceeds its distance from `focus`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    pub focus: DVec2,
    pub detail: f64,
}

impl Viewpoint {
    pub fn new(x: f64, y: f64, detail: f64) -> Self {
        Self { focus: DVec2::new(x, y), detail }
    }

    /// As a multiple of the error threshold. Each item's circle holds its children's, so errors are nested as the real
    /// ones are.
    fn error(&self, item: Key) -> f32 {
        let (centre, size) = match item {
            Key::Group(diamond) => {
                let stretch = if diamond.is_upright() { std::f64::consts::SQRT_2 } else { 1.0 };
                (diamond.centre(), stretch * f64::from(diamond.reach()))
            }
            Key::Tile(_, tile, _) => ((tile.origin() + TILE / 2) << tile.level, f64::from(TILE << tile.level) / 2.0),
        };
        let distance = (self.focus.distance(centre.as_dvec2()) - 2.5 * size).max(0.0) + EYE_HEIGHT;
        (self.detail * size / distance) as f32
    }
}

/// One pool as the GPU has it: only what uploads and changed links have told it.
#[derive(Default)]
struct GpuPool {
    contents: HashMap<u32, Key>,
    links: HashMap<u32, Links>,
    stamps: Vec<Stamps>,
}

#[derive(Default)]
struct ScriptedPoolFeedback {
    bias: u32,
    /// Now, and soon.
    used: [u32; 2],
    requests: [Vec<Request>; 2],
    stamps: Vec<Stamps>,
}

#[derive(Default)]
struct Report {
    frame: u32,
    pools: [ScriptedPoolFeedback; 3],
}

impl Report {
    fn feedback(&self) -> Feedback<'_> {
        let pools = self.pools.each_ref().map(|pool| {
            let [now, soon] = [0, 1].map(|when| Demand { used_slots: pool.used[when], requests: &pool.requests[when] });
            PoolFeedback { bias: pool.bias, now, soon, stamps: &pool.stamps }
        });
        Feedback { frame: self.frame, pools, vt_share: 0.0 }
    }
}

impl GpuPool {
    fn residents(&self) -> impl Iterator<Item = (u32, Key)> {
        let live = self.links.iter().filter(|(_, links)| links.born_ms != 0);
        live.map(|(&slot, _)| (slot, self.contents[&slot]))
    }

    /// As `refine.comp` does. Returns how many slots were new.
    fn mark(&mut self, slot: u32, when: usize, frame: u32) -> u32 {
        if slot == NONE || self.stamps[slot as usize][..=when].contains(&frame) {
            return 0;
        }
        self.stamps[slot as usize][when] = frame;
        1 + self.links[&slot].needs.map(|other| self.mark(other, when, frame)).iter().sum::<u32>()
    }
}

pub struct Simulation {
    pub pager: Pager<ScriptedLoader>,
    /// Each frame's.
    pub uploads: Vec<Vec<Key>>,
    bintree: Bintree,
    quadtree: Quadtree,
    gpu: [GpuPool; 3],
    /// The oldest first.
    reports: VecDeque<Report>,
    last_view: Option<(Viewpoint, Option<Viewpoint>)>,
    frame: u32,
}

impl Simulation {
    pub fn new(size: IVec2, wraps: bool, capacity: u32, slot_bytes: usize) -> Self {
        let (bintree, quadtree) = (Bintree::new(size, wraps), Quadtree::over(size));
        let hierarchy =
            Hierarchy { name: "test".into(), bintree, height_tiles: quadtree, imagery: None, first_imagery_part: 0 };
        let exists = move |key| match key {
            Key::Group(diamond) => (0..4).any(|place| bintree.quarter(diamond, place).is_some()),
            Key::Tile(_, tile, _) => quadtree.contains(tile),
        };
        Self {
            pager: Pager::new(hierarchy, ScriptedLoader::new(exists, slot_bytes), [capacity, capacity, 0]).unwrap(),
            uploads: Vec::new(),
            bintree,
            quadtree,
            gpu: Default::default(),
            reports: (0..FRAMES_IN_FLIGHT).map(|_| Report::default()).collect(),
            last_view: None,
            frame: 0,
        }
    }

    /// 2049 × 2049 samples.
    pub fn plane(capacity: u32) -> Self {
        Self::new(IVec2::splat(2049), false, capacity, 16)
    }

    pub fn script(&self, reply: impl Fn(Key, u32) -> Reply + 'static) {
        self.pager.loader.set_script(reply);
    }

    pub fn residents(&self) -> HashSet<Key> {
        self.gpu.iter().flat_map(GpuPool::residents).map(|(_, key)| key).collect()
    }

    pub fn step(&mut self, now: Viewpoint) {
        self.try_step(now, None).unwrap();
    }

    /// One frame. It checks that the GPU is left with a whole surface.
    pub fn try_step(&mut self, now: Viewpoint, soon: Option<Viewpoint>) -> Result<()> {
        self.frame += 1;
        if self.last_view.replace((now, soon)) != Some((now, soon)) {
            self.pager.view_changed(self.frame);
        }
        let now_ms = self.pager.loader.advance_clock(FRAME_MS);
        let (report, mut uploads) = (self.reports.pop_front().unwrap(), Vec::new());
        self.pager.update(FrameTime { number: self.frame, now_ms }, &report.feedback(), &mut uploads)?;
        self.uploads.push(uploads.iter().map(|upload| upload.key).collect());
        for upload in uploads {
            self.gpu[Kind::of(upload.key) as usize].contents.insert(upload.slot, upload.key);
            crate::stream::Loader::recycle(&self.pager.loader, upload.key, upload.staging);
        }
        let mut report = Report { frame: self.frame, ..Report::default() };
        for kind in KINDS {
            let (pool, gpu) = (&mut self.pager.pools[kind as usize], &mut self.gpu[kind as usize]);
            pool.drain_dirty(1, |first, links| gpu.links.extend((first..).zip(links.iter().copied())));
            assert!(pool.high_water() <= pool.capacity());
            gpu.stamps.resize(pool.high_water() as usize, [0; 2]);
            self.check_links(kind);
            report.pools[kind as usize] = self.refine(kind, [Some(now), soon]);
        }
        self.check_surface();
        self.reports.push_back(report);
        Ok(())
    }

    /// Returns the frames that it took.
    pub fn settle(&mut self, view: Viewpoint) -> usize {
        let has_settled = |_: &usize| {
            self.step(view);
            self.pager.is_settled()
        };
        (1..3000).find(has_settled).expect("it never settles")
    }

    /// The finer item that each of an item's four boxes may ask for.
    fn children(&self, item: Key) -> [Option<Key>; 4] {
        std::array::from_fn(|place| match item {
            Key::Group(diamond) => {
                let child = diamond.children()[place];
                let exists = self.bintree.quarter(diamond, place).is_some() && self.bintree.can_split(child);
                exists.then_some(Key::Group(child))
            }
            Key::Tile(layer, tile, _) => (tile.level > 0)
                .then(|| tile.children()[place])
                .filter(|&child| self.quadtree.contains(child))
                .map(|child| Key::Tile(layer, child, 0)),
        })
    }

    fn refine(&mut self, kind: Kind, views: [Option<Viewpoint>; 2]) -> ScriptedPoolFeedback {
        let budget = self.pager.budget(kind);
        let mut report = ScriptedPoolFeedback { bias: budget.bias, ..ScriptedPoolFeedback::default() };
        let mut residents: Vec<_> = self.gpu[kind as usize].residents().collect();
        residents.sort_unstable_by_key(|&(slot, _)| slot);
        for (when, view) in views.into_iter().enumerate().filter_map(|(when, view)| Some((when, view?))) {
            report.used[when] += self.gpu[kind as usize].mark(0, when, self.frame);
            for &(slot, item) in &residents {
                for (place, child) in self.children(item).into_iter().enumerate() {
                    let priority = child.map_or(0.0, |child| view.error(child) / budget.threshold_scale());
                    let Some(child) = child.filter(|_| priority > 1.0) else { continue };
                    let gpu = &mut self.gpu[kind as usize];
                    let child_slot = gpu.links[&slot].children[place];
                    report.used[when] += gpu.mark(if child_slot == NONE { slot } else { child_slot }, when, self.frame);
                    let item = match child {
                        Key::Group(diamond) => diamond.centre().extend(0),
                        Key::Tile(_, tile, _) => tile.at().extend(tile.level as i32),
                    };
                    report.requests[when].extend((child_slot == NONE).then_some(Request { item, priority }));
                }
            }
        }
        ScriptedPoolFeedback { stamps: self.gpu[kind as usize].stamps.clone(), ..report }
    }

    /// Every resident but the root hangs from another, and each link leads to the item that it should.
    fn check_links(&self, kind: Kind) {
        let gpu = &self.gpu[kind as usize];
        let slots: HashMap<Key, u32> = gpu.residents().map(|(slot, item)| (item, slot)).collect();
        let mut reached = HashSet::from([0]);
        for (slot, item) in gpu.residents() {
            let expected =
                self.children(item).map(|child| child.and_then(|child| slots.get(&child)).map_or(NONE, |&it| it));
            assert_eq!(gpu.links[&slot].children, expected, "the children of {item} in frame {}", self.frame);
            reached.extend(expected.into_iter().filter(|&child| child != NONE));
        }
        assert_eq!(reached.len(), gpu.residents().count(), "an orphan in frame {}", self.frame);
    }

    /// The finest resident patches cover the terrain once, and meet edge to edge, across a planet's seam too.
    fn check_surface(&self) {
        let residents = self.residents();
        let (last, mut area) = (self.quadtree.size - 1, 0);
        let mut open_edges = HashSet::new();
        for &item in &residents {
            let Key::Group(diamond) = item else { continue };
            for (place, child) in self.children(item).into_iter().enumerate() {
                let is_split = child.is_some_and(|child| residents.contains(&child));
                let Some(outline) = self.bintree.quarter(diamond, place).filter(|_| !is_split) else { continue };
                for edge in outline.edges() {
                    area += orient(IVec2::ZERO, edge.start, edge.end());
                    let ends = [edge.start, edge.end()];
                    let is_on_seam = self.wraps() && ends.iter().all(|end| end.x == last.x);
                    let [from, to] = ends.map(|end| if is_on_seam { end.with_x(0) } else { end });
                    if !open_edges.remove(&[to, from]) {
                        open_edges.insert([from, to]);
                    }
                }
            }
        }
        assert_eq!(area, 2 * last.as_i64vec2().element_product(), "a hole or an overlap in frame {}", self.frame);
        for [from, to] in open_edges {
            let is_on = |axis: usize| from[axis] == to[axis] && [0, last[axis]].contains(&from[axis]);
            assert!(is_on(1) || is_on(0) && !self.wraps(), "a crack from {from} to {to} in frame {}", self.frame);
        }
    }

    fn wraps(&self) -> bool {
        self.bintree.touches_seam(self.bintree.root())
    }
}
