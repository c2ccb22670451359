//! What can be seen from one place.
//!
//! Rays fan out through each of the four sides of a square, no more than a sample apart at the far end. They are carried
//! outward one band of tiles at a time, and all that a ray keeps is its horizon. So each sample is read about once, and
//! memory does not follow the area.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use glam::{DMat2, DVec2, DVec4, IVec2, Vec4};

use super::kernel::{Kernel, MOST_WORDS, Run, metres_of};
use crate::{
    dataset::{Dataset, region::Region},
    error::{Result, bail, ensure},
    geo::window::Window,
    gpu::Gpu,
    terrain::tile::TILE,
    util::{
        options::{Options, flag, options},
        parallel::{cores, map_in_order},
        progress::Progress,
    },
};

pub const VISIBLE: u8 = 255;
pub const HIDDEN: u8 = 0;
/// Beyond the radius, or where there is no terrain.
pub const NODATA: u8 = 127;
/// Set in the shader's result for each sample that it has come to.
const WRITTEN: u32 = 256;

/// In samples. The horizons of all the rays, at up to twelve rays for each, fit the kernel's state.
const LONGEST_REACH: f64 = 65_536.0;
/// The samples that the rays of one dispatch may spread over.
const BUNDLE_WIDTH: f64 = 4096.0;
/// In radians. A great circle in degrees is taken for a parabola, which holds while the meridians converge by less.
const MOST_CONVERGENCE: f64 = 0.2;

options! {
    /// Who looks, and at what. Start from [`ViewshedOptions::default`].
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct ViewshedOptions {
        /// The eye's height above the ground
        pub observer_height: f64 = 2.0 => flag("METRES").within(0.0..=1e5),
        /// How far above the ground a thing must be seen
        pub target_height: f64 = 0.0 => flag("METRES").within(0.0..=1e5),
        /// How far to look. Without it, as far as anything can be seen
        pub radius: Option<f64> = None => flag("METRES").within(1e-3..=1e8),
        /// The share of the body's curvature that the air takes back. With 1 the ground is flat
        pub refraction: f64 = 0.143 => flag("K").within(-1.0..=1.0),
        /// Lets the output replace a file of another kind.
        pub force: bool = false,
    }
}

/// As in `viewshed.comp`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct ViewshedConstants {
    pub metres_from_place: Vec4,
    pub turning: Vec4,
    pub first: IVec2,
    pub last: IVec2,
    pub strides: IVec2,
    pub origin: i32,
    pub first_ray: i32,
    pub rays: i32,
    pub middle_ray: i32,
    pub ray_spacing: f32,
    pub convergence: f32,
    pub bend: f32,
    pub target_m: f32,
    pub radius_m: f32,
    pub diagonal: i32,
}

/// One observer's view, before it is worked out.
pub struct Viewshed<'a> {
    dataset: &'a Dataset,
    observer: IVec2,
    eye_m: f64,
    /// The samples that may lie within the radius.
    pub region: Region,
    /// From a step on the grid to metres east and north, at the observer.
    metres_from_grid: DMat2,
    /// Of the meridians, in radians for each metre east.
    convergence: f64,
    constants: ViewshedConstants,
}

/// The rays through one side of the square. A place counts `outward` from the observer, and then across.
#[derive(Clone, Copy)]
struct Fan {
    outward: IVec2,
    reach: i32,
    turning: DVec4,
    /// There are so many to either side of the straight one.
    half_rays: i32,
    /// The slot of its first ray's horizon.
    first_slot: i32,
}

/// Some neighbouring rays over one band.
struct Bundle {
    window: Region,
    constants: ViewshedConstants,
}

impl Fan {
    fn across(&self) -> IVec2 {
        IVec2::new(self.outward.y, self.outward.x).abs()
    }

    /// How far to the side a ray is, so far out.
    fn aside(&self, ray: i32, out: i32) -> f64 {
        let (slope, out) = (f64::from(ray) / f64::from(self.reach), f64::from(out));
        (slope + 0.5 * self.turning.dot(DVec4::new(1.0, slope, slope * slope, slope.powi(3))) * out) * out
    }
}

pub fn kernel(gpu: &Gpu) -> Result<Kernel> {
    let values =
        [("VISIBLE", VISIBLE.into()), ("HIDDEN", HIDDEN.into()), ("NODATA", NODATA.into()), ("WRITTEN", WRITTEN)];
    Kernel::new(gpu, "analysis/viewshed.comp", &values)
}

impl<'a> Viewshed<'a> {
    /// The observer stands on the sample that is nearest to a place on the map.
    pub fn new(dataset: &'a Dataset, map: DVec2, options: &ViewshedOptions, progress: &Progress) -> Result<Self> {
        options.check_ranges()?;
        let (placement, whole, name) = (dataset.placement(), dataset.source_region(), dataset.name());
        let observer = placement.grid_from_map(map).round().as_ivec2().clamp(whole.low, whole.high());
        let sample = dataset.samples(0, Region::between(observer, observer))?.values[0];
        ensure!(placement.covers_map(map) && !sample.is_hole(), InvalidArgument => "{name}: it has no terrain at {},{}", map.x, map.y);
        if sample.is_void() {
            progress.warn("the observer stands in a void that was filled, so the eye's height is an estimate");
        }
        let (map, eye_m) =
            (placement.map(observer.as_dvec2()), placement.grid.metres(sample.height()) + options.observer_height);
        let metres_from_grid = placement.metres_from_grid(map);
        let convergence = placement.radii().map_or(0.0, |(radius_m, _)| map.y.to_radians().tan() / radius_m);
        let bend = placement.bend_at(map) * (1.0 - options.refraction);

        // Beyond this the lowest ground would hide the highest. A margin covers a streamed terrain's range, which is a guess.
        let [lowest_m, highest_m] = placement.range_m;
        let to_horizon_m = |height_m: f64| ((height_m - lowest_m).max(0.0) / bend).sqrt();
        let sight_m = 1.1 * (to_horizon_m(eye_m) + to_horizon_m(highest_m + options.target_height));
        let is_vast = !placement.is_bounded() && bend > 0.0;
        let radius_m = options.radius.unwrap_or(if is_vast {
            sight_m.max(3.0 * placement.cell_m().max_element())
        } else {
            f64::MAX
        });

        let rows = metres_from_grid.inverse().transpose();
        let stretch = 1.0 + (convergence.abs() * radius_m).min(1.0);
        let reach =
            (DVec2::new(rows.x_axis.length(), rows.y_axis.length()) * radius_m * stretch).min(DVec2::splat(1e8));
        let around = Region::between(observer - reach.ceil().as_ivec2(), observer + reach.ceil().as_ivec2());
        let turn = if placement.grid.wraps {
            Region { low: whole.low.with_x(observer.x - whole.size.x / 2), ..whole }
        } else {
            whole
        };
        let region = turn.intersection(around).expect("both hold the observer");

        let farthest = (region.high() - observer).max(observer - region.low).as_dvec2();
        let most_m = (MOST_CONVERGENCE / convergence.abs())
            .min(placement.radii().map_or(f64::MAX, |it| it.0 * MOST_CONVERGENCE));
        let most_m = most_m.min(LONGEST_REACH * metres_from_grid.x_axis.length().min(metres_from_grid.y_axis.length()));
        if radius_m.min((metres_from_grid.abs() * farthest).length()) > most_m {
            bail!(InvalidArgument => "{name}: from there its grid allows a `radius` of up to {:.0} m. Give one", most_m.floor());
        }
        let constants = ViewshedConstants {
            convergence: convergence as f32,
            bend: bend as f32,
            target_m: options.target_height as f32,
            radius_m: radius_m.min(1e30) as f32,
            ..ViewshedConstants::default()
        };
        Ok(Self { dataset, observer, eye_m, region, metres_from_grid, convergence, constants })
    }

    /// With east and north for x and y, a great circle has x″ = 2t·x′y′ and y″ = −t·x′², where t is the convergence.
    fn turning(&self, metres_from_place: DMat2) -> DVec4 {
        let (out, aside) = (metres_from_place.x_axis, metres_from_place.y_axis);
        let pull = |a: DVec2, b: DVec2| {
            metres_from_place.inverse() * DVec2::new(a.x * b.y + a.y * b.x, -a.x * b.x) * self.convergence
        };
        let [constant, linear, square] = [pull(out, out), 2.0 * pull(out, aside), pull(aside, aside)];
        DVec4::new(constant.y, linear.y - constant.x, square.y - linear.x, -square.x)
    }

    fn metres_from_place(&self, fan: &Fan) -> DMat2 {
        self.metres_from_grid * DMat2::from_cols(fan.outward.as_dvec2(), fan.across().as_dvec2())
    }

    fn fans(&self) -> [Fan; 4] {
        let mut slots = 0;
        [IVec2::X, IVec2::NEG_X, IVec2::Y, IVec2::NEG_Y].map(|outward| {
            let reach =
                (self.region.low - self.observer).dot(outward).max((self.region.high() - self.observer).dot(outward));
            let mut fan = Fan { outward, reach, turning: DVec4::ZERO, half_rays: reach + 2, first_slot: slots };
            fan.turning = self.turning(self.metres_from_place(&fan));
            // Bent rays must still cover the corners.
            let falls_short = |fan: &Fan| {
                fan.aside(fan.half_rays, reach).min(-fan.aside(-fan.half_rays, reach)) < f64::from(reach + 1)
            };
            while reach > 0 && fan.half_rays < reach * 3 / 2 + 2 && falls_short(&fan) {
                fan.half_rays += 1;
            }
            slots += 2 * fan.half_rays;
            fan
        })
    }

    /// Bands end where the output's tiles do.
    fn bundles(&self, fan: Fan, band: i32, tiles_start: IVec2) -> Vec<Bundle> {
        let within = (self.observer - tiles_start).dot(fan.outward.abs()).rem_euclid(TILE);
        let first_end = if fan.outward.element_sum() > 0 { TILE - 1 - within } else { within };
        let (before, last) = ((first_end + (band - 1) * TILE).max(0), (first_end + band * TILE).min(fan.reach));
        if before >= last {
            return Vec::new();
        }
        let count = (BUNDLE_WIDTH * f64::from(fan.reach) / f64::from(last)) as i32;
        let bundle = |first_ray: i32| {
            let end_ray = (first_ray + count).min(fan.half_rays);
            let low = fan.aside(first_ray, before).min(fan.aside(first_ray, last)) as i32 - 3;
            let high = fan.aside(end_ray, before).max(fan.aside(end_ray, last)) as i32 + 3;
            let [a, b] = [(before, low), (last, high)]
                .map(|(out, aside)| self.observer + fan.outward * out + fan.across() * aside);
            let window = Region::between(a.min(b), a.max(b)).intersection(self.region)?;
            let (steps, aside) = (IVec2::new(1, window.size.x), |at: IVec2| (at - self.observer).dot(fan.across()));
            let constants = ViewshedConstants {
                metres_from_place: Vec4::from(self.metres_from_place(&fan).as_mat2().to_cols_array()),
                turning: fan.turning.as_vec4(),
                first: IVec2::new(before, aside(window.low)),
                last: IVec2::new(last, aside(window.high())),
                strides: IVec2::new(fan.outward.dot(steps), fan.across().dot(steps)),
                origin: (self.observer - window.low).dot(steps),
                first_ray: fan.first_slot + fan.half_rays + first_ray,
                rays: end_ray - first_ray,
                middle_ray: fan.first_slot + fan.half_rays,
                ray_spacing: (fan.reach as f32).recip(),
                diagonal: fan.outward.x.abs(),
                ..self.constants
            };
            Some(Bundle { window, constants })
        };
        (-fan.half_rays..fan.half_rays).step_by(count as usize).filter_map(bundle).collect()
    }

    /// Hands on each tile of the region as it is finished. The tiles' lattice goes through `tiles_start`.
    pub fn run(
        &self,
        kernel: &mut Kernel,
        tiles_start: IVec2,
        progress: &Progress,
        deliver: impl FnMut(Window<u8>) -> Result<()>,
    ) -> Result<()> {
        progress.start_stage("Tracing lines of sight", self.region.samples() as usize);
        let (fans, grid) = (self.fans(), &self.dataset.placement().grid);
        let rays = fans.iter().map(|fan| 2 * fan.half_rays as usize).sum::<usize>();
        ensure!(2 * rays <= MOST_WORDS, InvalidArgument => "{}: its grid is too skewed for so long a `radius`", self.dataset.name());
        let bands = 0..=fans.iter().map(|fan| fan.reach).max().unwrap_or(0) / TILE + 1;
        let bundles = bands.flat_map(|band| fans.into_iter().flat_map(move |fan| self.bundles(fan, band, tiles_start)));
        let mut tiles = Tiles { region: self.region, start: tiles_start, unfinished: HashMap::new(), deliver };
        tiles.add(Region::between(self.observer, self.observer), &[WRITTEN | u32::from(VISIBLE)])?;

        let mut filled = 0;
        let read = |(): &mut (), bundle: Bundle| {
            let samples = self.dataset.samples(0, bundle.window)?;
            Ok((bundle, metres_of(&samples, grid, self.eye_m), samples))
        };
        map_in_order(
            cores().min(4),
            bundles,
            || (),
            read,
            |(Bundle { window, constants }, heights, samples)| {
                let (threads, results) = ([constants.rays as u32, 1], heights.values.len());
                let results = kernel.run(Run { heights: &heights.values, table: &[], constants, threads, results })?;
                let is_judged = |result: u32| result != 0 && result as u8 != NODATA;
                filled += samples
                    .values
                    .iter()
                    .zip(results)
                    .filter(|(sample, result)| sample.is_void() && is_judged(**result))
                    .count();
                progress.advance(tiles.add(window, results)?)
            },
        )?;
        ensure!(tiles.unfinished.is_empty(), Vulkan => "the GPU has left samples of the viewshed unjudged");
        if filled > 0 {
            progress.warn(format!(
                "{filled} samples of the viewshed are voids that were filled, so what they show and hide is an estimate"
            ));
        }
        Ok(())
    }
}

/// Gathers results into tiles.
struct Tiles<F> {
    region: Region,
    start: IVec2,
    /// By their corners, with how many samples each still lacks.
    unfinished: HashMap<IVec2, (Window<u8>, usize)>,
    deliver: F,
}

impl<F: FnMut(Window<u8>) -> Result<()>> Tiles<F> {
    /// Returns how many of the results were written.
    fn add(&mut self, window: Region, results: &[u32]) -> Result<usize> {
        let corner_of = |at: IVec2| at - (at - self.start).rem_euclid(IVec2::splat(TILE));
        let mut total = 0;
        for tile in Region::between(corner_of(window.low), corner_of(window.high()) + TILE - 1).blocks(TILE) {
            let (own, part) =
                tile.intersection(self.region).zip(tile.intersection(window)).expect("the window is in the region");
            let rows = (part.low.y..=part.high().y).map(|y| {
                let first = part.low.with_y(y);
                (
                    first,
                    &results[(first - window.low).dot(IVec2::new(1, window.size.x)) as usize..][..part.size.x as usize],
                )
            });
            let count: usize = rows.clone().map(|(_, row)| row.iter().filter(|&&result| result != 0).count()).sum();
            if count == 0 {
                continue;
            }
            let blank = || (Window::filled(own.low, own.size, NODATA), own.samples() as usize);
            let (values, lacking) = self.unfinished.entry(tile.low).or_insert_with(blank);
            for (first, row) in rows {
                let start = values.index(first);
                for (value, &result) in values.values[start..].iter_mut().zip(row) {
                    *value = if result == 0 { *value } else { result as u8 };
                }
            }
            (*lacking, total) = (lacking.saturating_sub(count), total + count);
            if *lacking == 0 {
                self.unfinished.remove(&tile.low).map(|(values, _)| (self.deliver)(values)).transpose()?;
            }
        }
        Ok(total)
    }
}
