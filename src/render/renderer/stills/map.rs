//! North-up maps of any size. A pixel's place is known without any triangle, so only the lighting and the overlays run.

use glam::{DVec2, IVec2, UVec2};

use super::poster::PIECE_PX;
use crate::{
    error::{Result, ensure},
    geo::{geotransform::places, map_grid::MapGrid, window::Window},
    render::{FrameRequest, TerrainRenderer, sun::Sun},
    settings::{Background, Settings, Shading},
    terrain::{
        camera::Camera,
        view::{Lens, View},
    },
};

impl TerrainRenderer {
    /// Hands on each piece, with its colours weighted by their alpha.
    pub fn map(
        &mut self,
        map_grid: &MapGrid,
        mut settings: Settings,
        mut deliver: impl FnMut(Window<[u8; 4]>) -> Result<()>,
    ) -> Result<()> {
        let (dataset, exaggeration) = (self.dataset.clone(), settings.exaggeration);
        let placement = dataset.placement();
        ensure!(settings.shading != Shading::Mask, InvalidArgument => "a map is no mask: its alpha says where there is terrain");
        // With a sun of its own, each piece would have another exposure.
        if let sun @ Sun::World(_) = self.sun_finder.find(&dataset, &settings)? {
            let sun = sun.seen_from(placement, map_grid.map(map_grid.size.as_dvec2() / 2.0));
            (settings.sun, settings.time) = ([sun.x.atan2(sun.y), sun.z.asin()].map(f64::to_degrees), None);
        }
        let part = |low: IVec2, size: UVec2| {
            let middle = map_grid.map(low.as_dvec2() + size.as_dvec2() / 2.0);
            // A planet's outer rows reach beyond its poles.
            let eye = if placement.radii().is_some() { middle.with_y(middle.y.clamp(-90.0, 90.0)) } else { middle };
            let camera = Camera::at(eye.extend(placement.range_m[1]), 0.0, -90.0);
            let view = View {
                focal_px: (map_grid.pixel * placement.map_scale_m(DVec2::ZERO)).recip(),
                principal_px: map_grid.pixel_at(eye) - low.as_dvec2(),
                whole_px: [-low, map_grid.size - low].map(|corner| corner.as_dvec2()),
                lens: Lens::Map,
                ..View::new(placement, &camera, size, 90.0, exaggeration)
            };
            FrameRequest { view: Some(view), refines_patches: false, ..FrameRequest::still(camera) }
        };
        let progress = self.progress.clone();
        progress.start_stage("Drawing the map", map_grid.size.x as usize * map_grid.size.y as usize);
        let clip = |mut piece: Window<[u8; 4]>| {
            let pixels = places(piece.low, piece.size).zip(&mut piece.values);
            pixels
                .filter(|(at, _)| !placement.covers_map(map_grid.map(at.as_dvec2() + 0.5)))
                .for_each(|it| *it.1 = [0; 4]);
            progress.advance(piece.values.len())?;
            deliver(piece)
        };
        let drawn = self.with_settings(Settings { background: Background::Transparent, ..settings }, |renderer| {
            renderer.each_piece(map_grid.size, PIECE_PX / 2, Self::read_colours, part, clip)
        });
        self.picking.forget();
        drawn
    }
}
