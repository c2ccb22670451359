//! A file that GDAL reads in place of one that it would misread.

use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    build::context::BuildContext,
    error::{Context, Result},
};

pub struct Substitute {
    pub address: String,
    /// The number in it that stands for the original's words.
    pub stand_in: Option<f64>,
    _temporary: Option<TempDir>,
}

impl Substitute {
    /// It is temporary, unless the tasks of a plan will read it.
    pub fn new(original: &str, name: &str, stand_in: Option<f64>, context: &BuildContext) -> Result<Self> {
        let (folder, _temporary) = if context.keeps_substitutes {
            // Hidden, so that it is no source if the work goes on among the sources.
            let folder = context.folder.join(format!(".copy-{:016x}", xxh3_64(original.as_bytes())));
            let _ = std::fs::remove_dir_all(&folder);
            std::fs::create_dir_all(&folder).in_file(&folder).map(|()| (folder, None))?
        } else {
            let temporary = tempfile::tempdir().about("a temporary folder, which TMPDIR moves")?;
            (temporary.path().to_owned(), Some(temporary))
        };
        Ok(Self { address: folder.join(name).to_string_lossy().into(), stand_in, _temporary })
    }
}
