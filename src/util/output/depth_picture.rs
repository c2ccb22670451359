//! A picture of distances in memory.

use std::{io::Cursor, path::Path};

use tiff::{
    TiffResult,
    encoder::{TiffEncoder, colortype::Gray32Float},
    tags::Tag,
};

use super::{
    Output, OutputKind,
    georeference::{is_georeferenced, tiff_tags},
};
use crate::{
    error::{Context, Result, ensure},
    util::files,
};

const NODATA: f32 = -9999.0;
/// All that a depth picture has. A heightmap may have the same samples and nodata, but other programs write other tags.
const TAGS: [u16; 15] = [256, 257, 258, 259, 262, 273, 277, 278, 279, 282, 283, 296, 317, 339, 42113];

pub const DEPTH_PICTURE: OutputKind = OutputKind {
    name: "a depth picture",
    recognises: |path| tiff_tags(path).into_iter().eq(TAGS) && !is_georeferenced(path),
};

/// How far away the terrain is in each pixel of a picture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DepthPicture {
    /// Its width and height in pixels.
    pub size: [u32; 2],
    /// Along the camera's axis, or in a panorama along each ray, to the terrain as drawn, row by row from the top. The sky is NaN.
    pub metres: Vec<f32>,
}

impl DepthPicture {
    pub(crate) fn check_name(path: &Path) -> Result<()> {
        let is_tiff = ["tif", "tiff"].contains(&&*files::extension(path));
        ensure!(is_tiff, InvalidArgument => "{}: depth is written as TIFF, so name it .tif", path.display());
        Ok(())
    }

    fn encode(&self) -> TiffResult<Vec<u8>> {
        let mut file = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut file)?;
        let mut image = encoder.new_image::<Gray32Float>(self.size[0], self.size[1])?;
        image.encoder().write_tag(Tag::GdalNodata, &*NODATA.to_string())?;
        image.write_data(
            &self.metres.iter().map(|&metres| if metres.is_nan() { NODATA } else { metres }).collect::<Vec<_>>(),
        )?;
        Ok(file.into_inner())
    }

    /// Writes a TIFF file of one Float32 band, whole or not at all. The sky is its nodata, −9999.
    ///
    /// It [replaces](crate#files) only another depth picture.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write(DEPTH_PICTURE.at(path.as_ref()))
    }

    pub(crate) fn write(&self, output: Output) -> Result<()> {
        Self::check_name(output.path)?;
        output.write(&self.encode().in_file(output.path)?)
    }
}
