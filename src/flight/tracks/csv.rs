//! Waypoints in CSV: which of its columns to use, and their values.

use glam::DVec2;

use super::{
    clock::{self, Stamp, Times},
    columns::{self, Meaning, Role},
    table::{self, Row, Table},
    track::{Datum, Origin, Point, Reading, Track},
};
use crate::{
    error::{Context, Result, bail, ensure},
    util::values,
};

#[derive(Clone, Copy)]
struct Column<'a> {
    index: usize,
    heading: &'a str,
    meaning: Meaning,
}

fn number(text: &str) -> Result<f64> {
    let number = values::localised(text)?;
    ensure!(number.abs() <= 1e12, "it is out of range");
    Ok(number)
}

/// Degrees, perhaps with minutes and seconds, and with a letter for its sign: `46°01'48"N`, `W 7.72`.
fn angle(text: &str) -> Result<f64> {
    let bare = text.trim_matches(['N', 'S', 'E', 'W', ' ']).trim_start_matches(['-', '−']);
    let parts = bare.split(['°', 'º', '\'', '′', '"', '″', ':', ' ']).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(number).collect::<Result<_>>()?;
    let has_sixtieths = text.contains(['°', 'º', ':', 'N', 'S', 'E', 'W']) && parts.iter().skip(1).all(|it| *it < 60.0);
    ensure!(parts.iter().all(|it| *it >= 0.0), "it has a sign in its middle");
    ensure!(parts.len() == 1 || (2..=3).contains(&parts.len()) && has_sixtieths, "it is not an angle");
    let degrees = parts.iter().rfold(0.0, |smaller, part| part + smaller / 60.0);
    Ok(if text.starts_with(['-', '−']) || text.contains(['S', 'W']) { -degrees } else { degrees })
}

impl Column<'_> {
    fn text(self, row: &Row) -> Option<&str> {
        row.cells.get(self.index).map(String::as_str).filter(|text| !values::means_missing(text))
    }

    fn blame(self, row: &Row) -> String {
        format!("line {}: {} {:?}", row.line, self.heading, row.cells[self.index])
    }

    fn value(self, row: &Row) -> Result<Option<f64>> {
        let Some(text) = self.text(row) else { return Ok(None) };
        let value =
            if matches!(self.meaning.role, Role::Longitude | Role::Latitude) { angle(text) } else { number(text) };
        match value {
            Ok(value) => Ok(Some(value * self.meaning.factor.unwrap_or(1.0))),
            Err(cause) => Err(cause.about(self.blame(row))),
        }
    }

    fn is_readable(self, row: &Row) -> bool {
        match self.meaning.role {
            Role::Time => self.text(row).is_some_and(|text| Stamp::parse(text).is_ok()),
            Role::Date | Role::EastOrWest | Role::NorthOrSouth => self.text(row).is_some(),
            // The fix of a flight plan is a waypoint's name.
            Role::Quality => self.text(row).is_some_and(|text| text.starts_with(|it: char| it.is_ascii_digit())),
            _ => self.value(row).is_ok_and(|value| value.is_some()),
        }
    }
}

/// The columns that have a meaning.
struct Columns<'a> {
    all: Vec<Column<'a>>,
    table: &'a Table,
}

impl<'a> Columns<'a> {
    fn of(table: &'a Table) -> Self {
        let column = |(index, heading): (usize, &'a String)| {
            Some(Column { index, heading, meaning: columns::meaning(heading)? })
        };
        Self { all: table.header.cells.iter().enumerate().filter_map(column).collect(), table }
    }

    /// The likeliest for a role: one with values, then one with a plain name, then one whose values change.
    fn best(&self, role: Role) -> Option<Column<'a>> {
        let rows = || self.table.rows.iter().step_by(self.table.rows.len().div_ceil(64).max(1));
        let doubts = |column: &Column| {
            let (Meaning { has_strange_unit, is_qualified, rank, .. }, mut texts) =
                (column.meaning, rows().filter_map(|row| column.text(row)));
            let first = texts.next();
            let is_constant = texts.all(|text| Some(text) == first);
            (
                !rows().any(|row| column.is_readable(row)),
                has_strange_unit,
                is_qualified,
                is_qualified && is_constant,
                rank,
            )
        };
        // A column that only sounds like ours must also have our kind of values.
        let candidates = self.all.iter().filter(|it| {
            it.meaning.role == role && !((it.meaning.is_qualified || role == Role::Quality) && doubts(it).0)
        });
        candidates.copied().min_by_key(doubts)
    }

    /// Those of the place, and whether they are in degrees.
    fn place(&self, reading: &Reading) -> Result<([Column<'a>; 2], bool)> {
        let pair = |roles: [Role; 2]| Some([self.best(roles[0])?, self.best(roles[1])?]);
        let lands = |[x, y]: [Column; 2], is_over: &dyn Fn(DVec2) -> bool| {
            let place = |row| Some(DVec2::new(x.value(row).ok()??, y.value(row).ok()??));
            self.table.rows.iter().filter_map(place).any(is_over)
        };
        let as_they_are = |it: Column<'a>| Column { meaning: Meaning { factor: None, ..it.meaning }, ..it };
        match (pair([Role::X, Role::Y]), pair([Role::Longitude, Role::Latitude])) {
            (Some(map), _) if lands(map, reading.is_over) => Ok((map, false)),
            // Their unit may be that of the terrain's own CRS.
            (Some(map), _) if lands(map.map(as_they_are), reading.is_over) => Ok((map.map(as_they_are), false)),
            (_, Some(degrees)) => Ok((degrees, true)),
            (Some(map), None) if lands(map, reading.is_over_in_degrees) => {
                (reading.note)("x and y are taken as longitude and latitude, which puts them on the terrain".into());
                Ok((map, true))
            }
            (Some(map), None) => Ok((map, false)),
            (None, None) => bail!(
                "the first row must name the columns, with x and y or with longitude and latitude. Other tracks are GPX, KML, IGC or GeoJSON"
            ),
        }
    }

    fn height(&self) -> Option<(Column<'a>, Datum)> {
        let choices = [(Role::AboveGround, Datum::Ground), (Role::Z, Datum::Terrain), (Role::AboveStart, Datum::Start)];
        let found = choices.into_iter().filter_map(|(role, datum)| Some((self.best(role)?, datum)));
        // A drone's height above the ground comes from a sensor with a short range, or from a coarser terrain.
        found.min_by_key(|(column, datum)| {
            *datum != Datum::Terrain && column.meaning.is_qualified || *datum == Datum::Start
        })
    }

    fn check_spelling(&self) -> Result<()> {
        let unknown = self.table.header.cells.iter().filter(|heading| columns::meaning(heading).is_none());
        for (heading, (role, name)) in unknown.filter_map(|heading| Some((heading, columns::misspelt(heading)?))) {
            ensure!(self.best(role).is_some(), "the column {heading:?} is not known. Is {name:?} meant?");
        }
        Ok(())
    }

    fn check_used(&self, used: &[Column], reading: &Reading) -> Result<()> {
        let headings = &self.table.header.cells;
        for column @ Column { heading, meaning, .. } in used {
            // After a time of day, a word in brackets is its zone.
            let is_clock = self.table.rows.iter().find_map(|row| column.text(row)).is_some_and(|it| it.contains(':'));
            ensure!(!meaning.has_strange_unit || is_clock, "the column {heading:?} has a unit that is not known");
            ensure!(headings.iter().filter(|it| it == heading).count() == 1, "two columns are named {heading:?}");
        }
        let is_unused = |heading: &&String| !heading.is_empty() && used.iter().all(|it| it.heading != *heading);
        let list = |names: Vec<&str>| names.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
        match headings.iter().filter(is_unused).map(String::as_str).collect::<Vec<_>>() {
            unused if unused.is_empty() => {}
            unused if unused.len() == 1 => (reading.note)(format!("the column {} is not used", list(unused))),
            unused => (reading.note)(format!(
                "it is flown by the columns {}, and {} others are not used; --speed and --height override times and heights",
                list(used.iter().map(|it| it.heading).collect()),
                unused.len()
            )),
        }
        Ok(())
    }
}

fn check_decimal_marks(rows: &[&Row], columns: &[Column]) -> Result<()> {
    let first_with = |mark: char| {
        let cells = rows.iter().flat_map(|row| columns.iter().filter_map(|column| Some((row.line, column.text(row)?))));
        cells.into_iter().find(|(_, cell)| cell.contains(mark) && !cell.contains(':'))
    };
    if let (Some((line, comma)), Some((other, point))) = (first_with(','), first_with('.')) {
        bail!(
            "line {line}: {comma:?} has a comma, and {point:?} on line {other} a point. Write numbers without thousands separators"
        );
    }
    Ok(())
}

/// A date goes with a time of day. Alone it serves only if it has one.
fn times(rows: &[&Row], time: Option<Column>, date: Option<Column>, reading: &Reading) -> Result<Times> {
    let stamp = |row: &&Row| {
        let day = date.and_then(|date| date.text(row));
        let Some(column) = time else {
            return Ok(day.and_then(|day| Stamp::parse(day).ok()?).filter(|it| matches!(it, Stamp::Dated(_))));
        };
        let Some(text) = column.text(row) else { return Ok(None) };
        let alone = Stamp::parse(text).map_err(|cause| cause.about(column.blame(row)))?;
        let joined = day.filter(|day| matches!(alone, Some(Stamp::Clock(_))) && day.len() != 6);
        Ok(joined.and_then(|day| Stamp::parse(&format!("{day} {text}")).ok()?).or(alone))
    };
    let stamps: Vec<_> = rows.iter().map(stamp).collect::<Result<_>>()?;
    Ok(clock::resolve(&stamps, time.and_then(|it| it.meaning.factor), reading.note))
}

pub fn parse(text: &str, reading: &Reading) -> Result<Track> {
    let table = table::parse(text)?;
    let (columns, header) = (Columns::of(&table), Origin::Line(table.header.line));
    columns.check_spelling().about(header)?;
    let ((place, in_degrees), height) = (columns.place(reading).about(header)?, columns.height());
    let [time, date, heading, pitch] =
        [Role::Time, Role::Date, Role::Heading, Role::Pitch].map(|role| columns.best(role));
    let sides = [Role::EastOrWest, Role::NorthOrSouth].map(|role| columns.best(role).filter(|_| in_degrees));
    let numeric: Vec<_> =
        place.into_iter().chain([height.map(|it| it.0), time, heading, pitch].into_iter().flatten()).collect();
    let used: Vec<_> = numeric.iter().copied().chain([date, sides[0], sides[1]].into_iter().flatten()).collect();
    columns.check_used(&used, reading).about(header)?;

    // A name may start with #. Where a number of ours does, its row has been put out of use.
    let width = table.header.cells.len();
    let is_data = |row: &&Row| {
        let is_whole = || row.cells.len() == width && place.iter().all(|it| it.is_readable(row));
        !row.is_comment() || used.iter().all(|column| column.index > 0) && is_whole()
    };
    let mut rows: Vec<&Row> = table.rows.iter().filter(is_data).collect();
    // A logger that loses its power stops within a line.
    let is_cut_short = matches!(rows[..], [.., before, last] if last.cells.len() < before.cells.len());
    let torn = rows.pop_if(|_| is_cut_short && !text.ends_with('\n') && table.rows.len() > 20);
    torn.iter().for_each(|row| (reading.note)(format!("line {} is cut short, and is left out", row.line)));
    if let Some(row) = rows.iter().find(|row| row.cells.iter().skip(width).any(|cell| !cell.is_empty())) {
        bail!("line {}: it has more cells than the header. Decimal commas need semicolons between cells", row.line);
    }
    check_decimal_marks(&rows, &numeric)?;

    let times = times(&rows, time, date, reading)?;
    let is_dated = |column: &Column| {
        let stamp = rows.iter().find_map(|row| Stamp::parse(column.text(row)?).ok()?);
        column.meaning.role == Role::Time && matches!(stamp, Some(Stamp::Dated(_)))
    };
    let is_logged = times.are_absolute || columns.best(Role::Quality).is_some() || columns.all.iter().any(is_dated);
    let (mut points, fix) = (Vec::new(), columns.all.iter().find(|it| it.heading.eq_ignore_ascii_case("fix")));
    for (row, time_s) in rows.into_iter().zip(times.seconds) {
        let value =
            |column: Option<Column>| Ok::<_, crate::Error>(column.map(|it| it.value(row)).transpose()?.flatten());
        if fix.is_some_and(|it| row.cells.get(it.index).is_some_and(|it| it.eq_ignore_ascii_case("none"))) {
            continue;
        }
        let (Some(x), Some(y)) = (place[0].value(row)?, place[1].value(row)?) else {
            ensure!(is_logged, "line {}: it lacks a coordinate", row.line);
            continue;
        };
        let is_negative =
            sides.map(|side| side.and_then(|it| it.text(row)).is_some_and(|it| it.starts_with(['W', 'S', 'w', 's'])));
        let place = DVec2::select(is_negative.into(), -DVec2::new(x, y).abs(), DVec2::new(x, y));
        let [z, heading, pitch] = [height.map(|it| it.0), heading, pitch].map(value);
        points.push(Point {
            origin: Origin::Line(row.line),
            place,
            z: z?,
            time_s, // A phone writes −1 for a bearing that it does not know.
            heading: heading?.filter(|&it| it != -1.0 || !is_logged),
            pitch: pitch?,
        });
    }
    ensure!(!points.is_empty(), "it has a header but no waypoint");
    Ok(Track { points, in_degrees, datum: height.map_or(Datum::Terrain, |it| it.1), is_logged })
}
