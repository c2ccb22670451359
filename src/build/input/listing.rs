//! The files that a user's paths hold, in folders and in archives.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    error::{Context, Error, Result, bail, ensure},
    util::files::extension,
};

const MAX_FOLDER_DEPTH: usize = 16;
/// An order of zipped tiles may come as a zip, in a tar.
const MAX_ARCHIVE_DEPTH: usize = 3;

pub struct Entry {
    /// As it is shown, with an archive as if it were a folder.
    pub name: PathBuf,
    /// What GDAL calls it.
    pub address: String,
    /// The user gave this very file, not something that holds it.
    pub is_named: bool,
}

/// What file managers and version control leave behind.
fn is_hidden(part: &std::ffi::OsStr) -> bool {
    part.as_encoded_bytes().starts_with(b".") && part != "." || ["__MACOSX", "Thumbs.db"].iter().any(|it| part == *it)
}

/// The files in a folder and below it, in the order of their names.
pub fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    ensure!(depth < MAX_FOLDER_DEPTH, "{}: folders nest too deeply here; is one linked to itself?", folder.display());
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.in_file(folder)?;
    entries.sort();
    for entry in entries.into_iter().filter(|entry| !entry.file_name().is_some_and(is_hidden)) {
        if entry.is_dir() { walk(&entry, depth + 1, files)? } else { files.push(entry) }
    }
    Ok(())
}

/// GDAL's name for the top of an archive.
fn inside(entry: &Entry) -> Option<String> {
    let is_packed_tar = || entry.name.file_stem().is_some_and(|stem| extension(Path::new(stem)) == "tar");
    match &*extension(&entry.name) {
        "zip" => Some(format!("/vsizip/{{{}}}", entry.address)),
        "tar" | "tgz" => Some(format!("/vsitar/{{{}}}", entry.address)),
        "gz" if is_packed_tar() => Some(format!("/vsitar/{{{}}}", entry.address)),
        _ => None,
    }
}

fn add(entry: Entry, depth: usize, entries: &mut Vec<Entry>) -> Result<()> {
    let Some(archive) = inside(&entry) else {
        entries.push(entry);
        return Ok(());
    };
    let name = entry.name.display();
    ensure!(depth < MAX_ARCHIVE_DEPTH, "{name}: archives nest too deeply here; unpack it");
    let Ok(mut members) = gdal::vsi::read_dir(&archive, true) else { bail!("{name}: the archive is damaged or empty") };
    members.retain(|member| !member.as_os_str().as_encoded_bytes().ends_with(b"/") && !member.iter().any(is_hidden));
    members.sort();
    members.into_iter().try_for_each(|member| {
        let address = format!("{archive}/{}", member.display());
        add(Entry { name: entry.name.join(member), address, is_named: false }, depth + 1, entries)
    })
}

pub fn list(path: &Path) -> Result<Vec<Entry>> {
    let (mut files, mut entries) = (Vec::new(), Vec::new());
    match path.metadata() {
        Ok(about) if about.is_dir() => walk(path, 0, &mut files)?,
        // GDAL has names of its own for parts of files, such as NETCDF:file:variable.
        Err(cause) if !path.to_str().is_some_and(|name| name.contains(':') || name.starts_with("/vsi")) => {
            return Err(Error::wrap(cause).about(path.display()));
        }
        _ => files.push(path.to_owned()),
    }
    for name in files {
        add(Entry { address: name.to_string_lossy().into(), is_named: name == path, name }, 0, &mut entries)?;
    }
    Ok(entries)
}
