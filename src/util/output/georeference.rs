//! Whether an image file has a place on the map, told without GDAL. No picture of ours has one.

use std::{collections::BTreeSet, fs::File, io::BufReader, path::Path};

use tiff::{decoder::Decoder, tags::Tag};

use crate::util::files::{extension, first_text_of};

/// GeoTIFF's pixel scale, tie points, transformation and keys, and the coefficients of a satellite's camera.
const GEOTIFF_TAGS: [u16; 5] = [33550, 33922, 34264, 34735, 50844];

fn tiff_decoder(path: &Path) -> Option<Decoder<BufReader<File>>> {
    Decoder::new(BufReader::new(File::open(path).ok()?)).ok()
}

/// What a TIFF says that it was written by.
pub fn tiff_software(path: &Path) -> Option<String> {
    tiff_decoder(path)?.get_tag_ascii_string(Tag::Software).ok()
}

/// The tags of a TIFF's first image. Any other file has none.
pub fn tiff_tags(path: &Path) -> BTreeSet<u16> {
    let Some(mut decoder) = tiff_decoder(path) else { return BTreeSet::new() };
    decoder.tag_iter().flatten().map(|(tag, _)| tag.to_u16()).collect()
}

/// By its own tags, a world file, or GDAL's sidecar.
pub fn is_georeferenced(path: &Path) -> bool {
    let own = extension(path);
    let ends: String = own.chars().take(1).chain(own.chars().last()).collect();
    let world_files = [format!("{ends}w"), format!("{own}w"), "wld".into(), "tab".into()];
    let has_sidecar = |kind: &String| [kind, &kind.to_uppercase()].iter().any(|it| path.with_extension(it).exists());
    // A GIS writes this one for any picture that it has shown, with only statistics in it.
    let auxiliary = first_text_of(&path.with_added_extension("aux.xml"));
    world_files.iter().any(has_sidecar)
        || ["<GeoTransform", "<GCPList", "<GeodataXform"].iter().any(|element| auxiliary.contains(element))
        || tiff_tags(path).iter().any(|tag| GEOTIFF_TAGS.contains(tag))
}
