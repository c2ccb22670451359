//! Turns the GPU's requests into jobs for the I/O threads, and what they deliver into residents of the pools.
//!
//! It runs on the render thread once a frame, never waits, and does work only for what is missing.

mod admission;
mod wants;

use std::{sync::Arc, time::Duration};

use bytemuck::{Pod, Zeroable};
use glam::IVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Kind,
    budget::Budget,
    loader::{Cell, Job, Loader, Outcome, cell_class},
    pool::{Pool, Stamps},
};
use crate::{
    dataset::{Dataset, key::Key},
    error::{self, Error, Result},
    terrain::{
        bintree::Bintree,
        tile::{Layer, Tile},
    },
};

const MAX_JOBS: usize = 768;

/// As the GPU writes it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Request {
    /// See [`super::boxes::Prism::finer`].
    pub item: IVec3,
    /// The error as a multiple of the bound.
    pub priority: f32,
}

/// What the GPU found in one pool. Each pair is for the present view and for the one ahead.
#[derive(Clone, Copy, Default)]
pub struct Findings<'a> {
    /// The rung of the budget that the frame was drawn with.
    pub rung: u32,
    pub used: [u32; 2],
    pub requests: [&'a [Request]; 2],
    pub stamps: &'a [Stamps],
}

#[derive(Clone, Copy, Default)]
pub struct Feedback<'a> {
    pub frame: u32,
    pub pools: [Findings<'a>; 3],
}

/// A filled cell and the slot that the GPU must copy it to.
pub struct Upload {
    pub key: Key,
    pub slot: u32,
    pub cell: Cell,
}

struct Arrival {
    key: Key,
    cell: Cell,
    parts: u8,
}

#[derive(Clone, Debug, Default)]
pub struct Trouble {
    /// The first damage met. The terrain stays coarser there.
    pub damage: Option<Error>,
    /// Set while the server cannot be reached.
    pub outage: Option<Error>,
}

pub struct Pager {
    pub loader: Loader,
    pub pools: [Pool; 3],
    pub trouble: Trouble,
    pub evictions: u32,
    /// Whether to guess at what the GPU will ask for next. Without it, only what the view needs is read.
    pub speculates: bool,
    dataset: Arc<Dataset>,
    tree: Bintree,
    budgets: [Budget; 3],
    /// Everything missing, with its priority. Below 1 it is for later.
    wanted: FxHashMap<Key, f32>,
    /// How many of those the present view needs.
    missing: u32,
    absent: FxHashSet<Key>,
    damaged: FxHashSet<Key>,
    /// Resident tiles with more parts to come, and the next of those.
    blurry: FxHashMap<Tile, u8>,
    /// Decoded, and waiting for a parent, a twin, a slot or the next frame's budget.
    arrivals: Vec<Arrival>,
    done: Vec<Key>,
    jobs: Vec<Job>,
    /// The last frame that differed from the one before, and the last one that the GPU has reported on.
    changed_in: u32,
    reported: u32,
}

impl Pager {
    /// Loads the roots, which stay for good. They are the first uploads.
    pub fn new(dataset: Arc<Dataset>, loader: Loader, capacities: [u32; 3]) -> Result<Self> {
        let tree = dataset.placement().grid.tree();
        let root_tile =
            |layer| dataset.description().quadtree(layer).map(|quadtree| Key::Tile(layer, quadtree.root(), 0));
        let roots = [Some(Key::Group(tree.root())), root_tile(Layer::Relief), root_tile(Layer::Imagery)];
        let arrivals = roots.into_iter().flatten().map(|key| match loader.load_root(key) {
            Outcome::Decoded(cell, parts) => Ok(Arrival { key, cell, parts }),
            Outcome::Absent => Err(dataset.damage("its root page", format!("it lacks {key}"))),
            Outcome::Spoiled(_, error) | Outcome::Failed(error) => Err(error),
        });
        Ok(Self {
            arrivals: arrivals.collect::<Result<_>>()?,
            loader,
            pools: capacities.map(Pool::new),
            trouble: Trouble::default(),
            evictions: 0,
            speculates: true,
            dataset,
            tree,
            budgets: Default::default(),
            wanted: FxHashMap::default(),
            missing: 0,
            absent: FxHashSet::default(),
            damaged: FxHashSet::default(),
            blurry: FxHashMap::default(),
            done: Vec::new(),
            jobs: Vec::new(),
            changed_in: 1,
            reported: 0,
        })
    }

    /// The rung that a pool's budget stands on, and what its bound is multiplied by there.
    pub fn looseness(&self, kind: Kind) -> (u32, f32) {
        (self.budgets[kind as usize].rung, self.budgets[kind as usize].looseness())
    }

    /// `afresh` starts the budgets from the bottom, so that the settled picture owes nothing to earlier views.
    pub fn view_changed(&mut self, frame: u32, afresh: bool) {
        self.changed_in = frame;
        self.budgets
            .iter_mut()
            .for_each(|budget| if afresh { *budget = Budget::default() } else { budget.view_changed() });
    }

    /// Whether the GPU has reported on the present view with the present residents.
    pub fn is_up_to_date(&self) -> bool {
        self.reported >= self.changed_in && self.loader.outcomes.is_empty()
    }

    pub fn missing(&self) -> u32 {
        self.missing
    }

    pub fn is_settled(&self) -> bool {
        self.reported >= self.changed_in && self.missing == 0
    }

    /// Waits until the I/O threads have done all that they can for now, or for `patience`. Only for settling.
    pub fn wait(&mut self, patience: Duration) -> Result<()> {
        let is_pending = |pager: &Self| {
            let counters = pager.loader.counters();
            (counters.queued + counters.active) as usize > pager.arrivals.len() + pager.done.len()
        };
        while is_pending(self) && (0..2).all(|class| self.holding(class) < self.loader.cell_counts[class] / 2) {
            let Ok((key, outcome)) = self.loader.outcomes.recv_timeout(patience) else { break };
            self.receive(key, outcome)?;
        }
        Ok(())
    }

    fn holding(&self, class: usize) -> usize {
        self.arrivals.iter().filter(|arrival| cell_class(arrival.key) == class).count()
    }

    /// One frame's work. `feedback` is the newest that the GPU has given, and may be the same as last time.
    pub fn update(&mut self, frame: u32, now_ms: u32, feedback: &Feedback, uploads: &mut Vec<Upload>) -> Result<()> {
        while let Ok((key, outcome)) = self.loader.outcomes.try_recv() {
            self.receive(key, outcome)?;
        }
        self.reported = feedback.frame;
        self.wanted.clear();
        self.missing = 0;
        for kind in Kind::ALL {
            self.review(kind, frame, feedback);
        }
        self.admit(frame, now_ms, feedback, uploads);

        self.jobs.clear();
        self.jobs.extend(self.wanted.iter().map(|(&key, &priority)| Job { key, priority, lacks: None }));
        self.jobs.sort_unstable_by(|a, b| a.priority.total_cmp(&b.priority));
        self.loader.assign(&self.jobs[self.jobs.len().saturating_sub(MAX_JOBS)..], &mut self.done);
        Ok(())
    }

    fn receive(&mut self, key: Key, outcome: Outcome) -> Result<()> {
        let failure = match outcome {
            Outcome::Decoded(cell, parts) => {
                self.trouble.outage = None;
                self.arrivals.push(Arrival { key, cell, parts });
                return Ok(());
            }
            Outcome::Absent => {
                if self.absent.len() > 1 << 16 {
                    self.absent.clear();
                }
                self.absent.insert(key);
                None
            }
            Outcome::Spoiled(cell, error) => {
                self.loader.recycle(key, cell);
                Some(error)
            }
            Outcome::Failed(error) => Some(error),
        };
        self.done.push(key);
        match failure {
            Some(error) if error.kind() == error::Kind::Changed => return Err(error),
            Some(error) if error.kind() == error::Kind::Unreachable => self.trouble.outage = Some(error),
            Some(error) => {
                self.damaged.insert(key);
                self.trouble.damage.get_or_insert(error);
            }
            None => {}
        }
        Ok(())
    }
}
