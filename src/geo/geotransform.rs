//! A raster's columns and rows, and where they lie on the map.

use glam::{DAffine2, DVec2, IVec2};

/// The most samples along one side of a raster. It keeps the builder's edge functions within 32 bits.
pub const MAX_SIDE: u32 = 1 << 22;

/// The transform from columns and rows to the map that a GDAL geotransform describes.
pub fn map_from_grid(t: &[f64; 6]) -> DAffine2 {
    DAffine2::from_cols_array(&[t[1], t[4], t[2], t[5], t[0], t[3]]) * DAffine2::from_translation(DVec2::splat(0.5))
}

/// That of a grid with the same first sample, whose cells are halved so many times.
pub fn halved_geotransform(transform: &[f64; 6], times: u32) -> [f64; 6] {
    let step = f64::from(times).exp2().recip();
    let corner = map_from_grid(transform).transform_point2(DVec2::splat(-step / 2.0));
    let [_, xx, xy, _, yx, yy] = transform.map(|it| it * step);
    if times == 0 { *transform } else { [corner.x, xx, xy, corner.y, yx, yy] }
}

/// The places in a rectangle of `size` from `low`, row by row.
#[inline]
pub fn places(low: IVec2, size: IVec2) -> impl Iterator<Item = IVec2> + Clone {
    // Unlike nested ranges, this tells its length and is always inlined.
    let (mut next, count) = (low, size.max(IVec2::ZERO).as_usizevec2().element_product());
    (0..count).map(move |_| {
        let after = if next.x + 1 < low.x + size.x { next.with_x(next.x + 1) } else { IVec2::new(low.x, next.y + 1) };
        std::mem::replace(&mut next, after)
    })
}
