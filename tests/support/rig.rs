//! A renderer on a real Vulkan device. With validation on, any message fails the test when the rig is dropped.

use std::{
    ops::{Deref, DerefMut},
    sync::Arc,
};

use orogen::{
    Camera, Picture, Settings, Shading,
    capture::FrameRecord,
    dataset::Dataset,
    gpu::{Device, DeviceOptions, Messages},
    render::{Extras, Renderer, Shot},
};

use super::judge::Triangle;

pub struct Rig {
    /// Dropped before the check, so that leaks are heard of.
    renderer: Renderer,
    _silence: Silence,
}

struct Silence(Messages);

impl Drop for Silence {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.check().unwrap();
        }
    }
}

impl Rig {
    /// A small mask, validated, unless `adjust` says otherwise.
    pub fn new(dataset: Arc<Dataset>, adjust: impl FnOnce(&mut Settings)) -> Self {
        let (mut settings, messages) = (Settings::default(), Messages::default());
        (settings.size, settings.shading, settings.validate) = ([320, 180], Shading::Mask, true);
        adjust(&mut settings);
        let (wanted, without) = (settings.device.clone(), settings.without.clone());
        let gpu = Device::open(
            &DeviceOptions { wanted, without, messages: settings.validate.then(|| messages.clone()) },
            None,
        )
        .unwrap();
        Self { renderer: Renderer::new(&gpu, dataset, settings, || {}).unwrap(), _silence: Silence(messages) }
    }

    pub fn photograph(&mut self, camera: Camera) -> Picture {
        self.still(camera).unwrap();
        self.picture().unwrap()
    }

    /// One frame with whatever has arrived.
    pub fn live(&mut self, camera: Camera) -> FrameRecord {
        self.draw(&Shot::live(camera, camera), Extras::default()).unwrap();
        self.finish().unwrap();
        self.take_records().last().unwrap()
    }

    pub fn triangles(&mut self) -> Vec<Triangle> {
        let (mesh, grid) = (self.mesh().unwrap(), self.dataset().description().grid);
        let corner = |index: u32| (mesh.vertices[index as usize].at, grid.metres(mesh.vertices[index as usize].height));
        mesh.triangles.iter().map(|triangle| triangle.map(corner)).collect()
    }
}

impl Deref for Rig {
    type Target = Renderer;

    fn deref(&self) -> &Renderer {
        &self.renderer
    }
}

impl DerefMut for Rig {
    fn deref_mut(&mut self) -> &mut Renderer {
        &mut self.renderer
    }
}

pub fn black_pixels(picture: &Picture) -> usize {
    picture.pixels.iter().filter(|&&pixel| pixel == [0; 3]).count()
}

pub fn differing_pixels(a: &Picture, b: &Picture, tolerance: u8) -> usize {
    assert_eq!(a.size, b.size);
    a.pixels
        .iter()
        .zip(&b.pixels)
        .filter(|(a, b)| (0..3).any(|channel| a[channel].abs_diff(b[channel]) > tolerance))
        .count()
}
