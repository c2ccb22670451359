//! The native half of the Python package, over the public library alone. `orogen/` gives it its arrays and its types.

mod job;
mod renderer;
mod terrain;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(terrain::build, module)?)?;
    module.add_function(wrap_pyfunction!(terrain::build_from_heights, module)?)?;
    module.add_class::<terrain::Terrain>()?;
    module.add_class::<renderer::Flight>()?;
    module.add_class::<renderer::Renderer>()?;
    module.add_class::<renderer::Capture>()
}
