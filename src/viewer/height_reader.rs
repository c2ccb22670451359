//! Reads the ground on a thread of its own, so that the viewer never waits for it.

use std::time::Duration;

use crossbeam::channel::{self, Receiver, Sender};
use glam::{DVec2, DVec3};

use super::{layers::OpenLayer, window::Waker};
use crate::{
    Area, Profile, Terrain,
    app::scene_choice::value_text,
    dataset::ground::GroundHeight,
    error::{Context, Result},
};

const LONGEST_WAIT: Duration = Duration::from_millis(300);

/// What the reader's thread is asked.
enum HeightQuery {
    Place(DVec2),
    Measure(Ruler),
    Values(DVec2, Vec<OpenLayer>),
}

/// What the user has marked out to be measured.
#[derive(Clone, Default, PartialEq)]
pub struct Ruler {
    pub clicks: Vec<DVec3>,
    /// Of the volumes, once the user has set one.
    pub level_m: Option<f64>,
}

/// The ground along a ruler, and within it if it has three clicks.
pub struct Measurement {
    pub ruler: Ruler,
    pub profile: Profile,
    pub area: Option<Area>,
}

/// What the layers of data hold at a place, in words.
pub struct Values {
    pub map: DVec2,
    pub lines: Vec<String>,
}

fn values_at(map: DVec2, layers: &[OpenLayer]) -> Values {
    let line = |open: &OpenLayer| {
        let (value, unit) = (open.layer.value_at(map.x, map.y).ok()??, open.layer.legend()?.unit);
        Some(format!("{}   {} {unit}", open.title(), value_text(value)))
    };
    Values { map, lines: layers.iter().filter_map(line).collect() }
}

/// The viewer's end of that thread.
pub struct HeightReader {
    terrain: Terrain,
    queries: Sender<HeightQuery>,
    pub measurements: Receiver<Result<Measurement>>,
    pub values: Receiver<Values>,
}

fn measure(terrain: &Terrain, ruler: Ruler) -> Result<Measurement> {
    let places: Vec<[f64; 2]> = ruler.clicks.iter().map(|click| click.truncate().into()).collect();
    let area = (places.len() > 2).then(|| terrain.area(&places, ruler.level_m)).transpose()?;
    Ok(Measurement { profile: terrain.profile(&places)?, area, ruler })
}

impl HeightReader {
    pub fn start(terrain: Terrain, waker: Waker) -> Result<Self> {
        let (queries, inbox) = channel::unbounded();
        let (outbox, measurements) = channel::unbounded();
        let theirs = terrain.clone();
        let (value_outbox, values) = channel::unbounded();
        let work = move || {
            let ground = theirs.ground();
            for query in inbox {
                let has_news = match query {
                    HeightQuery::Place(map) => {
                        let known = ground.known_height(map);
                        // The pager reports what cannot be read.
                        ground.height(map, 0).is_ok() && ground.known_height(map) != known
                    }
                    HeightQuery::Measure(ruler) => outbox.send(measure(&theirs, ruler)).is_ok(),
                    HeightQuery::Values(map, layers) => value_outbox.send(values_at(map, &layers)).is_ok(),
                };
                if has_news {
                    waker.wake();
                }
            }
        };
        std::thread::Builder::new().name("orogen-heights".into()).spawn(work).about("a thread")?;
        Ok(Self { terrain, queries, measurements, values })
    }

    /// The best that is known now. A better one may follow.
    pub fn ask(&self, map: DVec2) -> Option<GroundHeight> {
        let known = self.terrain.ground().known_height(map);
        if known.is_none_or(|known| !known.is_final) && self.queries.len() < 2 {
            let _ = self.queries.send(HeightQuery::Place(map));
        }
        known
    }

    /// The height in metres, or the best that is known of it if a server is slow.
    pub fn wait_briefly(&self, map: DVec2) -> Option<f64> {
        let (terrain, (done, height)) = (self.terrain.clone(), channel::bounded(1));
        std::thread::spawn(move || done.send(terrain.height_at(map.x, map.y).ok().flatten()));
        height.recv_timeout(LONGEST_WAIT).unwrap_or_else(|_| Some(self.terrain.ground().known_height(map)?.height_m))
    }

    pub fn ask_for_values(&self, map: DVec2, layers: Vec<OpenLayer>) {
        if !layers.is_empty() && self.queries.len() < 3 {
            let _ = self.queries.send(HeightQuery::Values(map, layers));
        }
    }

    pub fn ask_to_measure(&self, ruler: Ruler) {
        let _ = self.queries.send(HeightQuery::Measure(ruler));
    }
}
