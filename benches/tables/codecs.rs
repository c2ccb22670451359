//! Wavelet imagery against BC1.

use std::path::Path;

use glam::IVec2;
use orogen::{
    ImageryCodec,
    internals::{
        dataset::codecs::imagery_codec::{self, BC1_BYTES, ImageryTile},
        terrain::{sample::mean_squared_error, tile::PADDED_TILE},
    },
};

use super::{Subject, asset, heading, psnr};
use crate::support::dem::places;

/// Over every whole tile of an image.
fn row(path: &Path) {
    let image = gdal::Dataset::open(path).unwrap();
    let size = IVec2::new(image.raster_size().0 as i32, image.raster_size().1 as i32);
    let bands = [1, 2, 3].map(|band| image.rasterband(band).unwrap().read_band_as::<u8>().unwrap());
    let (mut tiles, mut totals) = (0.0, [(0.0, 0.0); 2]);
    for tile in places(size / PADDED_TILE) {
        let texel = |at: IVec2| {
            [0, 1, 2, 3].map(|band| bands.get(band).map_or(255, |band| band[(at.y as usize, at.x as usize)]))
        };
        let texels: Vec<_> = places(IVec2::splat(PADDED_TILE)).map(|at| texel(tile * PADDED_TILE + at)).collect();
        for (codec, (bytes, error)) in [ImageryCodec::Bc1, ImageryCodec::Wavelet].into_iter().zip(&mut totals) {
            let record = imagery_codec::encode(codec, &texels).unwrap().concat();
            *bytes += record.len() as f64;
            *error += mean_squared_error(&texels, &ImageryTile::parse(codec, &record).unwrap().texels().unwrap());
        }
        tiles += 1.0;
    }
    let ([(stored, bc1_error), (wavelet, wavelet_error)], name) = (totals, path.file_name().unwrap().display());
    let (bc1_db, wavelet_db, plain) = (psnr(bc1_error / tiles), psnr(wavelet_error / tiles), tiles * BC1_BYTES as f64);
    println!("| {name} | {bc1_db:.2} | {wavelet_db:.2} | {:.3} | {:.3} |", wavelet / plain, wavelet / stored);
}

pub fn run(subject: &Subject) {
    heading("Imagery codecs", "Image | BC1, dB | Wavelet, dB | Wavelet ÷ BC1 | Wavelet ÷ BC1 after Zstandard");
    let (usual, given) = ([asset("blue-marble.jpg")], &subject.arguments.imagery);
    if given.is_empty() { &usual[..] } else { given }.iter().for_each(|path| row(path));
}
