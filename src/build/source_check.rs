//! `verify --source`: measures every step of every patch against the source samples, and compares the error that
//! the data set states. It shares no arithmetic with the mesher: offsets are exact, and curvature is measured.

use std::path::PathBuf;

use glam::{DVec3, IVec2};

use super::{
    SourceOptions,
    context::BuildContext,
    input::{Elevation, Target},
    store::{Store, places_in},
    surface::Surface,
    unpack,
};
use crate::{
    dataset::Dataset,
    error::{Result, bail, ensure},
    terrain::{
        outline::{Outline, bounds, orient},
        patch::{ErrorCode, Face, Patch},
        placement::Placement,
        sample::Sample,
        tile::{TILE, Tile},
        window::{Window, places},
    },
};

/// A patch up to this wide is measured from one window, a wider one tile by tile.
const WINDOW_SIDE: i32 = 128;

pub struct SourceCheck {
    placement: Placement,
    /// The sources' measured samples. All others are holes or voids.
    source: Store<Sample>,
    tolerance: ErrorCode,
}

impl SourceCheck {
    /// Reads the sources, later ones over earlier ones, and checks that the relief holds exactly their samples.
    pub fn new(
        dataset: &Dataset,
        sources: &[PathBuf],
        options: &SourceOptions,
        context: &BuildContext,
    ) -> Result<Self> {
        let (description, elevation) = (dataset.description(), Elevation::open(sources, options, context)?);
        let (own, own_grid) = elevation.choose_grid(options, &crate::util::progress::Progress::default())?;
        let target = if own_grid == description.grid { own } else { Target::of(description) };
        let mut source =
            Surface { store: Store::new(context, Sample::hole(0))?, grid: description.grid, stats: Default::default() };
        let tiles = source.overlay(&elevation, &target, context)?;
        ensure!(!tiles.is_empty(), "{}: it has no sample within {}", elevation.name(), dataset.name());
        if source.grid.wraps {
            source.repair(tiles.clone(), context)?;
        }
        let stored = unpack::surface(dataset, context)?;
        let compare = |(): &mut (), tile: Tile| {
            let (theirs, ours) = (source.store.get(tile)?, stored.store.get(tile)?);
            match places_in(tile)
                .zip(theirs.into_iter().zip(ours))
                .find(|(_, (theirs, ours))| theirs.is_measured() && theirs != ours)
            {
                Some((IVec2 { x, y }, (theirs, ours))) => bail!(
                    "{}: at column {x}, row {y} it has {}, where {} has {:.3} m",
                    dataset.name(),
                    if ours.is_hole() {
                        "no data".into()
                    } else {
                        format!("{:.3} m", source.grid.metres(ours.height()))
                    },
                    elevation.name(),
                    source.grid.metres(theirs.height())
                ),
                None => Ok(()),
            }
        };
        context.run("Comparing samples", tiles.into_iter().collect(), || (), compare, Ok)?;
        let tolerance = ErrorCode::at_most(description.max_error as f32);
        Ok(Self { placement: dataset.placement().clone(), source: source.store, tolerance })
    }

    pub fn check(&self, outline: &Outline, patch: &Patch) -> Result<()> {
        let nested = patch.nested;
        ensure!(
            nested.refinable || nested.error <= self.tolerance,
            "a branch of the bintree stops short of the tolerance"
        );
        // Each face with the error of the finest step that has it, which is the least.
        let stated = |face: &Face| {
            let (step, corners) =
                (patch.steps.iter().rfind(|step| face.is_in(step.vertices))?, patch.corners_of(*face));
            Some((step.error.limit_m(), (corners.map(|corner| corner.at), corners.map(|corner| corner.height))))
        };
        let faces: Vec<_> = patch.faces.iter().filter_map(stated).collect();
        let (low, high) = outline.bounds();
        let blocks: Vec<(IVec2, IVec2)> = match (high - low).max_element() <= WINDOW_SIDE {
            true => vec![(low, high)],
            false => Tile::covering(0, low, high)
                .filter(|&tile| self.source.has(tile) && outline.touches(tile.origin(), tile.origin() + TILE - 1))
                .map(|tile| (tile.origin().max(low), (tile.origin() + TILE - 1).min(high)))
                .collect(),
        };
        for (low, high) in blocks {
            let samples = self.source.window(0, low, high)?;
            let truth = self.place(&samples);
            for &(stated_m, ref face) in &faces {
                let error_m = self.measure(face, &samples, &truth);
                ensure!(error_m <= stated_m.into(), "a step states an error of {stated_m} m, but has {error_m:.4} m");
            }
        }
        Ok(())
    }

    /// Each sample of a window in the world.
    fn place(&self, samples: &Window<Sample>) -> Vec<DVec3> {
        let places = places(samples.low, samples.size);
        places.zip(&samples.values).map(|(at, sample)| self.world(at, sample.height())).collect()
    }

    fn world(&self, at: IVec2, height: i32) -> DVec3 {
        self.placement.world_from_grid(at.as_dvec2(), self.placement.grid.metres(height))
    }

    /// The greatest distance from a face to one of the window's measured samples under it.
    fn measure(
        &self,
        &(corners @ [a, b, c], heights): &([IVec2; 3], [i32; 3]),
        samples: &Window<Sample>,
        truth: &[DVec3],
    ) -> f64 {
        let (low, high) = bounds(&corners);
        let (low, high) = (low.max(samples.low), high.min(samples.low + samples.size - 1));
        if low.cmpgt(high).any() || orient(a, b, c) == 1 {
            return 0.0;
        }
        let [origin, second, third] = [0, 1, 2].map(|i| self.world(corners[i], heights[i]));
        let [u, v] = [second, third].map(|corner| (corner - origin) / orient(a, b, c) as f64);
        let distances = places(low, high - low + 1).filter_map(|at| {
            let weights = [orient(b, c, at), orient(c, a, at), orient(a, b, at)];
            let counts = weights.iter().all(|&weight| weight >= 0) && samples.at(at).is_measured();
            counts.then(|| {
                (origin + u * weights[1] as f64 + v * weights[2] as f64).distance_squared(truth[samples.index(at)])
            })
        });
        distances.fold(0.0, f64::max).sqrt()
    }
}
