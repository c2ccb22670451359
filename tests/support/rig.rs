//! A renderer on a real Vulkan device. With validation on, any message fails the test when the rig is dropped.

use std::{
    ops::{Deref, DerefMut},
    sync::Arc,
};

use orogen::{
    Camera, FrameRecord, Picture, Result, Settings, Shading,
    internals::{
        dataset::Dataset,
        gpu::{Device, DeviceOptions, Gpu, ValidationLog},
        render::FrameRequest,
        runtime::{FrameLoop, FrameQueue, mesh, readback, settle},
    },
};

use super::judge::Triangle;

pub struct Rig {
    /// Dropped before the check, so that leaks are heard of.
    pub queue: FrameQueue,
    _silence: Silence,
}

struct Silence(ValidationLog);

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
        let mut settings = Settings::default();
        (settings.size, settings.shading, settings.validate) = ([320, 180], Shading::Mask, true);
        adjust(&mut settings);
        let (wanted, without, validate) = (settings.device.clone(), settings.without.clone(), settings.validate);
        let gpu = Device::open(&DeviceOptions { wanted, without, validate, ..DeviceOptions::default() }, None).unwrap();
        Self { queue: FrameQueue::new(&gpu, dataset, settings).unwrap(), _silence: Silence(gpu.validation.clone()) }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.encoder.gpu
    }

    pub fn dataset(&self) -> &Arc<Dataset> {
        &self.encoder.dataset
    }

    pub fn draw_settled(&mut self, camera: Camera) -> FrameRecord {
        settle::draw(&mut self.queue, camera, &|| false).unwrap();
        self.records().pop().unwrap()
    }

    pub fn draw(&mut self, request: &FrameRequest) {
        self.queue.draw(request).unwrap();
    }

    /// Waits for the frames in flight.
    pub fn records(&mut self) -> Vec<FrameRecord> {
        self.queue.finish().unwrap();
        self.log.take_records().collect()
    }

    pub fn still(&mut self, camera: Camera) -> Result<FrameRecord> {
        settle::still(&mut self.queue, camera).map(|()| self.records().pop().unwrap())
    }

    pub fn picture(&mut self) -> Picture {
        readback::picture(&mut self.queue).unwrap()
    }

    pub fn photograph(&mut self, camera: Camera) -> Picture {
        self.still(camera).unwrap();
        self.picture()
    }

    /// One frame with whatever has arrived.
    pub fn live(&mut self, camera: Camera) -> FrameRecord {
        self.draw(&FrameRequest::live(camera, camera));
        self.records().pop().unwrap()
    }

    pub fn triangles(&mut self) -> Vec<Triangle> {
        let (mesh, grid) = (mesh::read(&mut self.queue).unwrap(), self.dataset().description().grid);
        let corner = |index: u32| (mesh.vertices[index as usize].at, grid.metres(mesh.vertices[index as usize].height));
        mesh.triangles.iter().map(|triangle| triangle.map(corner)).collect()
    }
}

impl Deref for Rig {
    type Target = FrameLoop;

    fn deref(&self) -> &FrameLoop {
        &self.queue.frames
    }
}

impl DerefMut for Rig {
    fn deref_mut(&mut self) -> &mut FrameLoop {
        &mut self.queue.frames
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
