//! Waypoints in CSV, as spreadsheets and GIS programs write it.

use glam::DVec2;

use super::track::{Point, Track};
use crate::{
    error::{Context, Result, bail, ensure},
    util::{time, values},
};

#[derive(Clone, Copy, PartialEq)]
enum Column {
    X,
    Y,
    Longitude,
    Latitude,
    Z,
    AboveGround,
    Time,
    Heading,
    Pitch,
}

const NAMES: [(Column, &[&str]); 9] = [
    (Column::X, &["x", "easting", "east"]),
    (Column::Y, &["y", "northing", "north"]),
    (Column::Longitude, &["longitude", "lon", "long", "lng"]),
    (Column::Latitude, &["latitude", "lat"]),
    (Column::Z, &["z", "height", "altitude", "alt", "elevation", "ele", "elev"]),
    (Column::AboveGround, &["above_ground", "agl"]),
    (Column::Time, &["time", "t", "seconds", "timestamp"]),
    (Column::Heading, &["heading", "yaw", "bearing"]),
    (Column::Pitch, &["pitch"]),
];
const UNITS: [(&str, f64); 13] = [
    ("", 1.0),
    ("m", 1.0),
    ("metres", 1.0),
    ("meters", 1.0),
    ("s", 1.0),
    ("sec", 1.0),
    ("utc", 1.0),
    ("deg", 1.0),
    ("degrees", 1.0),
    ("°", 1.0),
    ("ft", 0.3048),
    ("feet", 0.3048),
    ("ms", 1e-3),
];

/// What a heading such as `Height (ft)` means, and the factor to metres or seconds.
fn column(heading: &str) -> Result<Option<(Column, f64)>> {
    let lower = heading.to_lowercase();
    let known_unit = |unit: &str| UNITS.iter().find(|(known, _)| *known == unit).map(|&(_, factor)| factor);
    let suffixed = || lower.rsplit_once(['_', ' ']).filter(|(_, unit)| known_unit(unit).is_some());
    let (name, unit) = lower.split_once(['(', '[']).or_else(suffixed).unwrap_or((&lower, ""));
    let (name, unit) = (name.trim().replace([' ', '-'], "_"), unit.trim_matches([')', ']', ' ']));
    if let Some(&(column, _)) = NAMES.iter().find(|(_, names)| names.contains(&&*name)) {
        let Some(factor) = known_unit(unit) else { bail!("the column {heading:?} has a unit that is not known") };
        return Ok(Some((column, factor)));
    }
    let mut all = NAMES.iter().flat_map(|(_, names)| *names);
    match all.find(|known| known.len() > 3 && strsim::osa_distance(known, &name) == 1) {
        Some(known) => bail!("the column {heading:?} is not known. Is {known:?} meant?"),
        None => Ok(None),
    }
}

fn number(text: &str) -> Result<f64> {
    values::within(&text.replace(',', ".").replace('−', "-"), -1e12, 1e12)
}

/// Seconds, `minutes:seconds`, `hours:minutes:seconds`, or a date and time.
fn time(text: &str) -> Result<f64> {
    match text.contains(':') && text.contains('-') {
        true => time::unix_seconds(text),
        false => text.split(':').try_fold(0.0, |total, part| Ok(60.0 * total + number(part)?)),
    }
}

pub fn parse(text: &str, note: &dyn Fn(String)) -> Result<Track> {
    let is_preamble = |line: &str| {
        line.trim_matches([',', ';', '\t', ' ', '"']).is_empty()
            || line.starts_with('#')
            || line.to_lowercase().starts_with("sep=")
    };
    let is_header = |line: &str| {
        let known = line
            .split([',', ';', '\t', '|'])
            .filter(|cell| matches!(column(cell.trim_matches(['"', ' '])), Ok(Some(_))));
        !is_preamble(line) && known.count() >= 2
    };
    // A title may stand above the table.
    let skipped =
        text.lines().take(20).position(is_header).unwrap_or(text.lines().take_while(|line| is_preamble(line)).count());
    let table = text.splitn(skipped + 1, '\n').nth(skipped).unwrap_or_default();
    let first = table.lines().next().unwrap_or_default();
    let delimiter = [b',', b'|', b'\t', b';']
        .into_iter()
        .max_by_key(|&it| first.bytes().filter(|&byte| byte == it).count())
        .unwrap_or(b',');
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(table.as_bytes());
    let ends: Vec<usize> = table.match_indices('\n').map(|(offset, _)| offset).collect();
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.about("it is not CSV")?;
        // A record's position is before the blank lines that lead up to it.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let start = start + table.bytes().skip(start).take_while(|&byte| byte == b'\n').count();
        let cells: Vec<String> = record.iter().map(|cell| cell.trim().trim_matches('"').trim().to_owned()).collect();
        if cells.iter().any(|cell| !cell.is_empty()) && !cells[0].starts_with('#') {
            rows.push((skipped + 1 + ends.partition_point(|&end| end < start), cells));
        }
    }
    let Some(((header_line, headings), rows)) = rows.split_first() else { bail!("it has no header row") };

    let columns = headings
        .iter()
        .map(|heading| column(heading))
        .collect::<Result<Vec<_>>>()
        .about(format!("line {header_line}"))?;
    let find = |wanted: Column| {
        columns.iter().enumerate().find_map(|(index, it)| it.filter(|it| it.0 == wanted).map(|it| (index, it.1)))
    };
    for (index, heading) in headings.iter().enumerate().filter(|(_, heading)| !heading.is_empty()) {
        match columns[index].and_then(|(column, _)| find(column)) {
            Some((first, _)) => ensure!(
                first == index,
                "line {header_line}: the columns {:?} and {heading:?} mean the same",
                headings[first]
            ),
            None => note(format!("the column {heading:?} is not used")),
        }
    }
    let Some([x, y]) = [[Column::X, Column::Y], [Column::Longitude, Column::Latitude]]
        .into_iter()
        .find(|pair| pair.iter().all(|&it| find(it).is_some()))
    else {
        bail!("line {header_line}: the first row must name the columns, with x and y or with longitude and latitude")
    };
    let z = if find(Column::AboveGround).is_some() { Column::AboveGround } else { Column::Z };

    let first_with = |mark: char| {
        let is_marked =
            |(cell, column): &(&String, &Option<_>)| column.is_some() && cell.contains(mark) && !cell.contains(':');
        rows.iter().find_map(|(line, cells)| cells.iter().zip(&columns).find(is_marked).map(|(cell, _)| (line, cell)))
    };
    if let (Some((line, comma)), Some((other, point))) = (first_with(','), first_with('.')) {
        bail!(
            "line {line}: {comma:?} has a comma, and {point:?} on line {other} a point. Write numbers without thousands separators"
        );
    }
    let point = |(line, cells): &(usize, Vec<String>)| {
        let used = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        ensure!(
            used <= headings.len(),
            "line {line}: it has more cells than the header. Decimal commas need semicolons between cells"
        );
        let cell = |column: Column| {
            let (index, factor) = find(column)?;
            let text = cells.get(index).filter(|text| !text.is_empty())?;
            let value = if column == Column::Time { time(text) } else { number(text) };
            Some(value.map(|value| value * factor).about(format!("line {line}: {} {text:?}", headings[index])))
        };
        let (Some(x), Some(y)) = (cell(x), cell(y)) else { bail!("line {line}: it lacks a coordinate") };
        let [z, time_s, heading, pitch] =
            [z, Column::Time, Column::Heading, Column::Pitch].map(|column| cell(column).transpose());
        Ok(Point { line: *line, place: DVec2::new(x?, y?), z: z?, time_s: time_s?, heading: heading?, pitch: pitch? })
    };
    let points: Vec<Point> = rows.iter().map(point).collect::<Result<_>>()?;
    ensure!(!points.is_empty(), "it has a header but no waypoint");
    let is_logged = points[0].time_s.is_some_and(|time_s| time_s > 1e8);
    Ok(Track { points, in_degrees: x == Column::Longitude, above_ground: z == Column::AboveGround, is_logged })
}
