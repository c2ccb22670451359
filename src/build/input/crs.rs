//! Coordinate reference systems: what surface one lies on, and the way from one to another.

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use glam::DVec2;

use super::library::{cause, set_up_gdal};
use crate::{
    error::{Context, Result, ensure},
    terrain::placement::{Surface, map_from_grid},
};

pub const LONGITUDE_LATITUDE: &str = "EPSG:4326";

pub fn parse(definition: &str) -> Result<SpatialRef> {
    let mut crs = SpatialRef::from_definition(definition)
        .map_err(cause)
        .about(format!("{definition:?} is no CRS that GDAL knows"))?;
    crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Ok(crs)
}

pub fn wkt(crs: &SpatialRef) -> Result<String> {
    crs.to_wkt().map_err(cause)
}

/// The WKT of what a user wrote.
pub fn from_user(definition: &str) -> Result<String> {
    wkt(&parse(definition)?)
}

pub fn is_geographic(crs: Option<&str>) -> bool {
    crs.is_some_and(|wkt| parse(wkt).is_ok_and(|crs| crs.is_geographic()))
}

/// The same for anything that may be one. It is a caller's first use of GDAL.
pub fn is_geographic_definition(definition: &str) -> Result<bool> {
    set_up_gdal();
    parse(definition).map(|crs| crs.is_geographic())
}

/// Whether a raster's numbers are those of longitudes and latitudes. `finest` is the smallest cell that could
/// as well be in metres.
pub fn looks_like_degrees(geotransform: &[f64; 6], size: glam::IVec2, finest: f64) -> bool {
    let map = map_from_grid(geotransform);
    let (first, last) = (map.transform_point2(DVec2::ZERO), map.transform_point2((size - 1).as_dvec2()));
    let spans_planet = ((last.x - first.x).abs() + geotransform[1].abs() - 360.0).abs() <= geotransform[1].abs() * 1.01;
    first.abs().max(last.abs()).cmple(DVec2::new(360.5, 90.5)).all()
        && (map.matrix2.x_axis.length() < finest || spans_planet)
}

/// `middle` is the middle of the raster on the map.
pub fn surface(crs: Option<&str>, middle: DVec2) -> Result<Surface> {
    let Some(crs) = crs.map(parse).transpose()? else { return Ok(Surface::Plane { metres_per_unit: 1.0 }) };
    if crs.is_geographic() {
        let in_degrees = (crs.angular_units() / 1f64.to_radians() - 1.0).abs() < 1e-9;
        ensure!(in_degrees, "its angles are not in degrees. Convert it with `gdalwarp -t_srs {LONGITUDE_LATITUDE}`");
        return Ok(Surface::Ellipsoid {
            equatorial_m: crs.semi_major().map_err(cause)?,
            polar_m: crs.semi_minor().map_err(cause)?,
        });
    }
    let spherical_mercator =
        crs.to_proj4().is_ok_and(|proj| proj.contains("+proj=merc") && proj.contains("+b=6378137"));
    // The cosine of a latitude is the hyperbolic secant of its Mercator northing.
    let stretch = if spherical_mercator { (middle.y / 6_378_137.0).cosh() } else { 1.0 };
    Ok(Surface::Plane { metres_per_unit: crs.linear_units() / stretch })
}

/// Whether coordinates in one mean the same in the other. A raster without a CRS agrees with any.
pub fn agree(a: Option<&str>, b: Option<&str>) -> bool {
    a.zip(b).is_none_or(|(a, b)| a == b || matches!((parse(a), parse(b)), (Ok(a), Ok(b)) if a == b))
}

/// PROJ's objects belong to one thread, so each worker makes its own.
pub struct Reprojection(CoordTransform);

impl Reprojection {
    pub fn new(from: &str, to: &str) -> Result<Self> {
        Ok(Self(CoordTransform::new(&parse(from)?, &parse(to)?).map_err(cause).about("its CRS cannot be converted")?))
    }

    pub fn from_degrees(to: &str) -> Result<Self> {
        set_up_gdal();
        Self::new(LONGITUDE_LATITUDE, to)
    }

    pub fn to_degrees(from: &str) -> Result<Self> {
        set_up_gdal();
        Self::new(from, LONGITUDE_LATITUDE)
    }

    /// NaN where the other CRS does not reach.
    pub fn apply(&self, point: DVec2) -> DVec2 {
        let (mut x, mut y) = ([point.x], [point.y]);
        let moved = self.0.transform_coords(&mut x, &mut y, &mut []).ok().map(|()| DVec2::new(x[0], y[0]));
        moved.filter(|point| point.is_finite()).unwrap_or(DVec2::NAN)
    }
}
