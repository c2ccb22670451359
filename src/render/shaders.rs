//! The shaders' sources, embedded or from a user's folder, and the pipelines made of them.

use std::{
    borrow::Cow,
    path::{Path, PathBuf},
    time::SystemTime,
};

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::variant::Variant;
use crate::{
    dataset::{format::block, source::disk_cache::DiskCache},
    error::{Context, Result, ensure, failure},
    gpu::{Pipeline, PipelineLayout, Raster, shader},
    settings::Settings,
    util::parallel,
};

/// Each file of `shaders/` with its path there, as `build.rs` lists them. No two have the same file name, which is all
/// that finds one.
const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/shaders.rs"));

const CACHE_BYTES: u64 = 32 << 20;

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// A user's copy lies where ours does, or at the top of their folder.
fn replacement(folder: &Path, path: &str) -> Option<PathBuf> {
    [path, file_name(path)].into_iter().map(|path| folder.join(path)).find(|path| path.exists())
}

fn source(name: &str, folder: Option<&Path>) -> Result<Cow<'static, str>> {
    let embedded = EMBEDDED.iter().find(|(path, _)| file_name(path) == file_name(name));
    let path = embedded.map_or(name.trim_start_matches("../"), |(path, _)| path);
    if let Some(file) = folder.and_then(|folder| replacement(folder, path)) {
        return std::fs::read_to_string(&file).in_file(&file).map(Cow::from);
    }
    embedded.map(|&(_, source)| source.into()).ok_or_else(|| failure!(Shader => "there is no shader {name}"))
}

/// To SPIR-V. A file that `folder` lacks is the embedded one.
pub fn compile(path: &str, variant: &Variant, folder: Option<&Path>, optimise: bool) -> Result<Vec<u32>> {
    shader::compile(path, &variant.defines(), optimise, &|name| source(name, folder))
}

/// When any shader in a folder last changed.
pub fn last_change(folder: &Path) -> Option<SystemTime> {
    EMBEDDED.iter().filter_map(|(path, _)| replacement(folder, path)?.metadata().ok()?.modified().ok()).max()
}

/// Makes the pipelines of one variant.
pub struct ShaderCompiler<'a> {
    pub layout: &'a PipelineLayout,
    pub variant: Variant,
    folder: Option<&'a Path>,
    /// Only of the embedded shaders, since a user's may change at any time.
    cache: Option<DiskCache>,
}

impl<'a> ShaderCompiler<'a> {
    pub fn new(layout: &'a PipelineLayout, variant: Variant, settings: &'a Settings) -> Result<Self> {
        let folder = settings.shaders.as_deref();
        if let Some(folder) = folder {
            ensure!(folder.is_dir(), NotFound => "{}: there is no such folder of shaders", folder.display());
        }
        let cache = settings.shader_cache.clone().filter(|_| folder.is_none()).and_then(|cache_folder| {
            let defines = xxh3_64(format!("{} {:?}", env!("CARGO_PKG_VERSION"), variant.defines()).as_bytes());
            let version = EMBEDDED.iter().fold(defines, |seed, (_, source)| xxh3_64_with_seed(source.as_bytes(), seed));
            DiskCache::new(cache_folder, version, 0, CACHE_BYTES)
        });
        Ok(Self { layout, variant, folder, cache })
    }

    pub fn is_replaced(&self, path: &str) -> bool {
        self.folder.is_some_and(|folder| replacement(folder, path).is_some())
    }

    fn code(&self, path: &str) -> Result<Vec<u32>> {
        let key = xxh3_64(path.as_bytes());
        if let Some(cached) = self.cache.as_ref().and_then(|cache| cache.get(key)) {
            return Ok(bytemuck::pod_collect_to_vec(block::verify_checksum(&cached, 0)?));
        }
        let code = compile(path, &self.variant, self.folder, true)?;
        self.cache
            .iter()
            .for_each(|cache| cache.put(key, &block::with_checksum(bytemuck::cast_slice(&code).to_vec(), 0)));
        Ok(code)
    }

    pub fn compute(&self, path: &str) -> Result<Pipeline> {
        Pipeline::compute(self.layout, file_name(path), &self.code(path)?)
    }

    /// Compiles them side by side.
    pub fn computes<const N: usize>(&self, paths: [&str; N]) -> Result<[Pipeline; N]> {
        let pipelines =
            std::thread::scope(|scope| paths.map(|path| scope.spawn(move || self.compute(path))).map(parallel::join));
        let pipelines: Vec<_> = pipelines.into_iter().collect::<Result<_>>()?;
        Ok(pipelines.try_into().unwrap_or_else(|_| unreachable!("there is one for each path")))
    }

    /// `stages` are a vertex shader, then a fragment shader if there is one.
    pub fn graphics(&self, name: &str, stages: &[&str], raster: Raster) -> Result<Pipeline> {
        let codes = stages.iter().map(|path| self.code(path));
        Pipeline::graphics(self.layout, name, &codes.collect::<Result<Vec<_>>>()?, raster)
    }
}
