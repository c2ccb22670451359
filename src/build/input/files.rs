//! From the paths that a user gives to the rasters that they mean: folders, archives and files without a header.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::{library::set_up_gdal, raster::Raster, raw};
use crate::{
    build::{SourceOptions, context::BuildContext},
    dataset::format::header::MAGIC,
    error::{Context, Result, bail, ensure},
    util::files::extension,
};

/// Files that describe a raster, some of which GDAL would open as one.
const SIDECARS: &[&str] = &[
    "aux", "xml", "ovr", "rrd", "msk", "hdr", "prj", "stx", "clr", "sta", "wld", "tfw", "tifw", "jgw", "jpgw", "pgw",
    "pngw", "blw", "j2w", "num", "md", "json", "html", "pdf", "qml", "orogen",
];
/// In a folder, one of these that does not open is an error. Any other file is passed over with a note.
const RASTERS: &[&str] = &[
    "tif", "tiff", "hgt", "asc", "bil", "flt", "bt", "xyz", "dt0", "dt1", "dt2", "dem", "nc", "vrt", "png", "jpg",
    "jpeg", "jp2", "img", "zip",
];
const MAX_DEPTH: usize = 16;

fn is_sidecar(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        || SIDECARS.contains(&&*extension(path))
}

/// The files in a folder and below it, in the order of their names.
fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    ensure!(depth < MAX_DEPTH, "{}: folders nest too deeply here; is one linked to itself?", folder.display());
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.in_file(folder)?;
    entries.sort();
    for entry in entries {
        if !entry.is_dir() {
            files.push(entry);
        } else if !is_sidecar(&entry) {
            walk(&entry, depth + 1, files)?;
        }
    }
    Ok(())
}

/// Text that changes whenever a source or one of its sidecars does.
pub fn signature(path: &Path) -> Result<String> {
    let path = path.canonicalize().in_file(path)?;
    let mut files = Vec::new();
    if path.is_dir() {
        walk(&path, 0, &mut files)?;
    } else {
        set_up_gdal(64 << 20);
        // A file that does not open is reported by the build that follows.
        let members = Raster::open(&path, path.to_string_lossy().into(), u64::MAX).map(|raster| raster.files.clone());
        files = members.unwrap_or_default().into_iter().chain([path]).collect();
    }
    let describe = |file: &PathBuf| {
        format!("{file:?} {:?}\n", file.metadata().map(|about| (about.len(), about.modified().ok())).ok())
    };
    Ok(files.iter().map(describe).collect())
}

/// GDAL knows no text grid that starts with a byte-order mark, so it gets a plain copy in memory.
fn without_bom(path: &Path, most_bytes: u64) -> Result<String> {
    let bytes = path.metadata().map_or(0, |about| about.len());
    ensure!(
        bytes <= most_bytes,
        "it starts with a byte-order mark. Save it as plain ASCII, or give a --memory of 16 times its size"
    );
    let copy =
        Path::new("/vsimem").join(format!("{:x}", xxhash_rust::xxh3::xxh3_64(path.as_os_str().as_encoded_bytes())));
    let copy = copy.with_extension(extension(path));
    for (from, to) in [(path.to_owned(), copy.clone()), (path.with_extension("prj"), copy.with_extension("prj"))] {
        if let Ok(bytes) = fs::read(from) {
            let text = encoding_rs::UTF_8.decode(&bytes).0.into_owned();
            gdal::vsi::create_mem_file(to, text.into_bytes()).map_err(super::library::cause)?;
        }
    }
    Ok(copy.to_string_lossy().into())
}

fn open_file(path: &Path, options: &SourceOptions, context: &BuildContext) -> Result<Vec<Raster>> {
    set_up_gdal(context.gdal_cache_bytes());
    let Some(address) = path.to_str() else { bail!("its name is not valid Unicode, which GDAL needs") };
    let open = |name: &Path, address: String| Raster::open(name, address, context.memory / 4);
    match path.metadata() {
        Ok(about) => {
            ensure!(about.is_file(), InvalidArgument => "it is not a file");
            ensure!(about.len() > 0, "it is empty");
        }
        // GDAL has names of its own for parts of files, such as NETCDF:file:variable.
        Err(_) if address.contains(':') || address.starts_with("/vsi") => {}
        Err(cause) => return Err(crate::Error::wrap(cause)),
    }
    let refusal = match open(path, address.into()) {
        Ok(raster) => return Ok(vec![raster]),
        Err(refusal) => refusal,
    };
    match &*extension(path) {
        "gz" => Ok(vec![open(path, format!("/vsigzip/{address}"))?]),
        "zip" => {
            let archive = format!("/vsizip/{{{address}}}");
            let mut members = gdal::vsi::read_dir(&archive, true).map_err(|_| refusal)?;
            members.retain(|member| !is_sidecar(member) && RASTERS.contains(&&*extension(member)));
            members.sort();
            ensure!(!members.is_empty(), "it holds no raster");
            members.iter().map(|member| open(&path.join(member), format!("{archive}/{}", member.display()))).collect()
        }
        kind if raw::EXTENSIONS.contains(&kind) || options.raw_size.is_some() || options.raw_type.is_some() => {
            Ok(vec![open(path, raw::describe(path, options, context.progress)?)?])
        }
        _ => {
            let mut start = [0; MAGIC.len()];
            let _ = fs::File::open(path).and_then(|mut file| std::io::Read::read_exact(&mut file, &mut start));
            ensure!(start != *MAGIC, "it is a data set already, not a raster");
            match encoding_rs::Encoding::for_bom(&start) {
                Some(_) => Ok(vec![open(path, without_bom(path, context.memory / 16)?)?]),
                None => Err(refusal),
            }
        }
    }
}

pub fn open_all(paths: &[PathBuf], options: &SourceOptions, context: &BuildContext) -> Result<Vec<Raster>> {
    set_up_gdal(context.gdal_cache_bytes());
    let mut rasters = Vec::new();
    for path in paths {
        if !path.is_dir() {
            // A shell's `*` brings the sidecars along.
            if paths.len() == 1 || !is_sidecar(path) {
                rasters.extend(open_file(path, options, context).in_file(path)?);
            }
            continue;
        }
        let (mut files, before) = (Vec::new(), rasters.len());
        walk(path, 0, &mut files)?;
        for file in files.into_iter().filter(|file| !is_sidecar(file)) {
            match open_file(&file, options, context) {
                Ok(opened) => rasters.extend(opened),
                Err(cause) if RASTERS.contains(&&*extension(&file)) => return Err(cause.about(file.display())),
                Err(_) => context.progress.note(format!("{}: passed over, since it is not a raster", file.display())),
            }
        }
        ensure!(rasters.len() > before, "{}: the folder holds no raster", path.display());
    }
    ensure!(!rasters.is_empty(), "no raster was given, only files that describe one");
    Ok(rasters)
}
