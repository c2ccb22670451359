//! Places on standard input, one a line. They come in batches of whatever has arrived, so that a long file is answered
//! in few passes and a person at a terminal at once.

use std::{
    io::{self, BufRead, BufReader, Read},
    time::Duration,
};

use crossbeam::channel::{self, Receiver};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::given::Given;
use crate::{
    error::{Context, Error, Result, bail, ensure},
    geo::degrees::without_prefix,
    util::{numbers, text},
};

const MOST_IN_BATCH: usize = 1 << 20;
/// A batch ends when its writer has been silent for so long.
const PAUSE: Duration = Duration::from_millis(20);
const LONGEST_LINE: usize = 4096;

const NAMES: [&[&str]; 2] =
    [&["x", "lon", "lng", "long", "longitude", "easting"], &["y", "lat", "latitude", "northing"]];

/// Beside semicolons, tabs or spaces, a comma within a cell is a decimal one.
fn cells_of(line: &str) -> Result<Vec<String>> {
    let is_spaced =
        line.split_whitespace().take(2).filter(|word| !word.ends_with(',') && numbers::alone(word).is_ok()).count()
            == 2;
    let separator = [b';', b'\t'].into_iter().find(|separator| line.as_bytes().contains(separator));
    if separator.is_none() && (is_spaced || !line.contains(',')) {
        return Ok(line.split_whitespace().map(String::from).collect());
    }
    // A parser is slow to make, and few lines need one.
    if !line.contains('"') {
        return Ok(line.split(char::from(separator.unwrap_or(b','))).map(|cell| cell.trim().into()).collect());
    }
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).delimiter(separator.unwrap_or(b',')).buffer_capacity(LONGEST_LINE);
    let record = reader.from_reader(line.as_bytes()).records().next().transpose().map_err(Error::wrap)?;
    Ok(record.iter().flatten().map(|cell| cell.trim().into()).collect())
}

/// The columns of x and y, if a row names them.
fn named_columns(cells: &[String]) -> Option<[usize; 2]> {
    let find =
        |names: &[&str]| cells.iter().position(|cell| text::words(cell).iter().any(|word| names.contains(&&**word)));
    Some([find(NAMES[0])?, find(NAMES[1])?]).filter(|[x, y]| x != y)
}

/// What the rows before the first place have said.
#[derive(Default)]
struct Table {
    /// The columns of x and y, and how many there are in all.
    header: Option<([usize; 2], usize)>,
    has_begun: bool,
}

impl Table {
    /// There is none in a title, or in a row of names or units.
    fn place_in(&mut self, line: &str) -> Result<Option<Given<[f64; 2]>>> {
        let (line, mut is_in_degrees) = without_prefix(line);
        let mut cells = cells_of(line)?;
        // A spreadsheet puts the prefix within its cell's quotes.
        if let Some((rest, true)) = cells.first().map(|cell| without_prefix(cell)) {
            (cells[0], is_in_degrees) = (rest.into(), true);
        }
        if !self.has_begun && cells.iter().all(|cell| numbers::alone(cell).is_err()) {
            self.header = named_columns(&cells).map(|columns| (columns, cells.len())).or(self.header);
            return Ok(None);
        }
        self.has_begun = true;
        let is_whole = |cell: &String| cell.parse::<i64>().is_ok();
        let has_too_many = self.header.map_or(cells.len() >= 4, |(_, count)| cells.len() > count);
        ensure!(
            !has_too_many || line.contains([';', '\t']) || !line.contains(',') || !cells.iter().take(3).all(is_whole),
            "its commas may be decimal ones. Part x and y with a semicolon"
        );
        let [Some(x), Some(y)] = self.header.map_or([0, 1], |(columns, _)| columns).map(|column| cells.get(column))
        else {
            bail!("it is not two numbers, such as 6.8694,45.9237")
        };
        Ok(Some(Given { value: [numbers::alone(x)?, numbers::alone(y)?], is_in_degrees }))
    }
}

/// Hands on each place, until that returns false.
fn read(input: impl Read, mut deliver: impl FnMut(Given<[f64; 2]>) -> bool) -> Result<()> {
    let mut input = BufReader::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input));
    let (mut bytes, mut table, mut number) = (Vec::new(), Table::default(), 0);
    // A line that ends in a carriage return alone comes with those after it.
    while input.by_ref().take(1 << 26).read_until(b'\n', &mut bytes).about("standard input")? > 0 {
        for line in text::decode(&std::mem::take(&mut bytes)).about("standard input")?.lines() {
            number += 1;
            // A spreadsheet's `#N/A` is no comment.
            if line.starts_with("# ") || line == "#" || line.chars().all(|it| ",;\t\" ".contains(it)) {
                continue;
            }
            let about = || format!("line {number} of standard input, {}", text::quoted(line));
            ensure!(line.len() <= LONGEST_LINE, "{}: it is over {LONGEST_LINE} bytes long", about());
            if table.place_in(line).map_err(|cause| cause.about(about()))?.is_some_and(|place| !deliver(place)) {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// The batches of places. A fault comes after the places before it.
pub struct PlaceList {
    places: Receiver<Result<Given<[f64; 2]>>>,
    fault: Option<Error>,
}

impl PlaceList {
    pub fn from_standard_input() -> Result<Self> {
        let (sender, places) = channel::bounded(1 << 14);
        let work = move || {
            if let Err(fault) = read(io::stdin().lock(), |place| sender.send(Ok(place)).is_ok()) {
                let _ = sender.send(Err(fault));
            }
        };
        std::thread::Builder::new().name("orogen-places".into()).spawn(work).about("a thread")?;
        Ok(Self { places, fault: None })
    }
}

impl Iterator for PlaceList {
    type Item = Result<Vec<Given<[f64; 2]>>>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(fault) = self.fault.take() {
            return Some(Err(fault));
        }
        let (first, mut batch) = (self.places.recv().ok()?, Vec::new());
        let others = std::iter::from_fn(|| self.places.recv_timeout(PAUSE).ok());
        for place in [first].into_iter().chain(others).take(MOST_IN_BATCH) {
            match place {
                Ok(place) => batch.push(place),
                Err(fault) => self.fault = Some(fault),
            }
        }
        Some(Ok(batch))
    }
}
