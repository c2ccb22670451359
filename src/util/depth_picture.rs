//! A picture of distances in memory.

use std::{io::Cursor, path::Path};

use tiff::{
    TiffResult,
    encoder::{TiffEncoder, colortype::Gray32Float},
    tags::Tag,
};

use super::files;
use crate::error::{Context, Result, ensure};

const NODATA: f32 = -9999.0;

/// How far away the terrain is in each pixel of a picture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DepthPicture {
    /// Its width and height in pixels.
    pub size: [u32; 2],
    /// Along the camera's axis, to the terrain as drawn, row by row from the top. The sky is NaN.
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
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        Self::check_name(path)?;
        files::write(path, &self.encode().in_file(path)?)
    }
}
