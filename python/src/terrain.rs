//! Building, opening and reading terrains.

use std::path::PathBuf;

use orogen::{Analyser, BuildOptions, ErrorKind, ExportOptions, HeightGrid, SunlightOptions, ViewshedOptions};
use pyo3::{prelude::*, types::PyByteArray};

use crate::job::{self, Options};

/// Ctrl-C is answered between so many places.
const PLACES_AT_ONCE: usize = 1 << 20;

type Bounds = Option<[f64; 4]>;

fn build_options(given: &Options) -> PyResult<BuildOptions> {
    let mut options = BuildOptions::default();
    job::set_all(&mut options, given, |options, name, text| match options.set(name, text) {
        Err(error) if error.kind() == ErrorKind::NotFound => options.source.set(name, text),
        outcome => outcome,
    })?;
    Ok(options)
}

#[pyfunction]
pub fn build(
    py: Python,
    sources: Vec<PathBuf>,
    output: PathBuf,
    given: Options,
    force: bool,
    allow_network: bool,
) -> PyResult<()> {
    let mut options = build_options(&given)?;
    (options.force, options.allow_network) = (force, allow_network);
    job::run(py, move |progress| orogen::build_with_progress(&sources, output, &options, progress).map(drop))
}

#[pyfunction]
pub fn build_from_heights(
    py: Python,
    heights: &[u8],
    size: [u32; 2],
    geotransform: [f64; 6],
    crs: Option<String>,
    output: PathBuf,
    given: Options,
) -> PyResult<()> {
    let metres = py.detach(|| heights.as_chunks().0.iter().copied().map(f32::from_ne_bytes).collect());
    let (grid, options) = (HeightGrid { size, geotransform, crs, metres }, build_options(&given)?);
    job::run(py, move |progress| grid.build(output, &options, progress).map(drop))
}

#[pyclass(frozen)]
pub struct Terrain(pub orogen::Terrain);

#[pymethods]
impl Terrain {
    #[new]
    fn new(py: Python, location: PathBuf) -> PyResult<Self> {
        job::run(py, |_| orogen::Terrain::open(location).map(Self))
    }

    fn size(&self) -> [u32; 2] {
        self.0.size()
    }

    fn height_range(&self) -> [f64; 2] {
        self.0.height_range()
    }

    fn overview(&self, py: Python) -> [f64; 5] {
        py.detach(|| self.0.overview().into())
    }

    fn map_from_lonlat(&self, py: Python, longitude: f64, latitude: f64) -> PyResult<[f64; 2]> {
        py.detach(|| self.0.map_from_lonlat(longitude, latitude)).map_err(|error| job::exception(py, &error))
    }

    /// From pairs of doubles to doubles.
    fn heights_at<'py>(&self, py: Python<'py>, places: Vec<u8>, filled: bool) -> PyResult<Bound<'py, PyByteArray>> {
        let terrain = self.0.clone();
        let bytes = job::run(py, move |progress| {
            let mut bytes = Vec::new();
            for batch in places.as_chunks().0.chunks(2 * PLACES_AT_ONCE).take_while(|_| !progress.is_cancelled()) {
                let batch: Vec<[f64; 2]> =
                    batch.as_chunks().0.iter().map(|pair| pair.map(f64::from_ne_bytes)).collect();
                let spots =
                    terrain.spot_heights(&batch)?.into_iter().map(|spot| spot.filter(|it| filled || !it.is_filled));
                bytes.extend(spots.flat_map(|spot| spot.map_or(f64::NAN, |it| it.height).to_ne_bytes()));
            }
            Ok(bytes)
        })?;
        Ok(PyByteArray::new(py, &bytes))
    }

    #[expect(clippy::type_complexity, reason = "Python unpacks it")]
    fn heights<'py>(
        &self,
        py: Python<'py>,
        bounds: Bounds,
    ) -> PyResult<(Bound<'py, PyByteArray>, [u32; 2], [f64; 6], Option<String>)> {
        let terrain = self.0.clone();
        let grid = job::run(py, move |progress| terrain.heights(bounds, progress))?;
        Ok((floats(py, &grid.metres)?, grid.size, grid.geotransform, grid.crs))
    }

    #[expect(clippy::too_many_arguments)]
    fn export(
        &self,
        py: Python,
        path: PathBuf,
        max_error: f64,
        bounds: Bounds,
        exaggeration: f64,
        given: Options,
        force: bool,
    ) -> PyResult<u64> {
        let (terrain, mut options) = (self.0.clone(), ExportOptions::default());
        (options.bounds, options.exaggeration, options.force) = (bounds, exaggeration, force);
        job::set_all(&mut options, &given, ExportOptions::set)?;
        job::run(py, move |progress| terrain.export(path, max_error, &options, progress).map(|it| it.triangles))
    }

    fn save_viewshed(&self, py: Python, place: [f64; 2], path: PathBuf, given: Options, force: bool) -> PyResult<()> {
        let (terrain, mut options) = (self.0.clone(), ViewshedOptions::default());
        options.force = force;
        job::set_all(&mut options, &given, ViewshedOptions::set)?;
        job::run(py, move |progress| {
            Analyser::new(&terrain, &Default::default())?.save_viewshed(place, path, &options, progress)
        })
    }

    fn save_sunlight(&self, py: Python, date: String, path: PathBuf, bounds: Bounds, force: bool) -> PyResult<()> {
        let (terrain, mut options) = (self.0.clone(), SunlightOptions::default());
        (options.bounds, options.force) = (bounds, force);
        job::run(py, move |progress| {
            Analyser::new(&terrain, &Default::default())?.save_sunlight(&date, path, &options, progress)
        })
    }
}

pub fn floats<'py>(py: Python<'py>, values: &[f32]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
        Ok(())
    })
}
