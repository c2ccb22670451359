//! Reads the GeoTIFFs that commands write.

use glam::IVec2;

use super::dem::{Dem, Folder};

impl Folder {
    /// One band, with NaN for its nodata.
    pub fn band(&self, name: &str, band: usize) -> Dem {
        band_of(&gdal::Dataset::open(self.path(name)).unwrap(), band)
    }
}

pub fn band_of(raster: &gdal::Dataset, band: usize) -> Dem {
    let (band, (width, height)) = (raster.rasterband(band).unwrap(), raster.raster_size());
    let (values, nodata) = (band.read_band_as::<f32>().unwrap().into_shape_and_vec().1, band.no_data_value());
    let value =
        |at: IVec2| Some(values[at.y as usize * width + at.x as usize]).filter(|&it| Some(f64::from(it)) != nodata);
    Dem::new((width as i32, height as i32), |at| value(at).unwrap_or(f32::NAN))
        .placed(&raster.projection(), raster.geo_transform().unwrap())
}

impl Dem {
    /// Bilinear, and NaN beyond the outer samples.
    pub fn between(&self, at: glam::DVec2) -> f64 {
        if at.min_element() < 0.0 || at.cmpgt((self.size - 1).as_dvec2()).any() {
            return f64::NAN;
        }
        let first = at.as_ivec2().min(self.size - 2);
        let weighted = |corner: IVec2| {
            f64::from(self.at(first + corner)) * (1.0 - (at - (first + corner).as_dvec2()).abs()).element_product()
        };
        [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(weighted).iter().sum()
    }
}
