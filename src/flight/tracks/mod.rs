//! Tracks as loggers, drones, spreadsheets and GIS programs write them: one file for each format.

mod clock;
mod columns;
mod csv;
mod geojson;
pub mod gpx;
mod headings;
pub mod igc;
pub mod kml;
pub mod packed;
mod table;
mod track;

pub use self::{
    columns::angle,
    track::{Datum, Origin, Point, Reading, Track},
};
use crate::{
    error::{Context, Result, bail},
    util::xml::{self, Xml},
};

/// Tells the format from the text, since a track is often saved under another's extension.
pub fn parse(text: &str, reading: &Reading) -> Result<Track> {
    let start = text.trim_start();
    if start.starts_with('<') {
        read_markup(text, gpx::parse, kml::parse)
    } else if start.starts_with('{') {
        geojson::parse(text, reading)
    } else if igc::has_fixes(text) {
        igc::parse(text)
    } else {
        csv::parse(text, reading)
    }
}

/// Hands a document to the reader that its root calls for.
pub fn read_markup<T: Send>(text: &str, gpx: fn(&Xml) -> Result<T>, kml: fn(&Xml) -> Result<T>) -> Result<T> {
    let read = |xml: &Xml| match xml.root.tag_name().name() {
        "gpx" => Ok(gpx(xml)),
        "kml" | "Document" | "Folder" | "Placemark" => Ok(kml(xml)),
        other => bail!("its root is <{other}>"),
    };
    xml::read(text, read).about("as GPX or KML")?
}
