//! Output files that appear whole or not at all.

use std::{fs::Permissions, io::Write, os::unix::fs::PermissionsExt, path::Path};

use crate::error::{Context, Result, ensure};

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// In lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    // A device, a pipe or a link must be written through, not replaced.
    if path.symlink_metadata().is_ok_and(|existing| !existing.is_file()) {
        return std::fs::write(path, bytes).in_file(path);
    }
    check_folder(path)?;
    let mut partial = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder_of(path))
        .in_file(path)?;
    partial.write_all(bytes).in_file(path)?;
    partial.persist(path).map(drop).in_file(path)
}

fn check_folder(path: &Path) -> Result<()> {
    ensure!(folder_of(path).is_dir(), NotFound => "{}: its folder does not exist", path.display());
    Ok(())
}

/// Refuses, before any long work, outputs that cannot be written or would destroy an input or each other.
pub fn check_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<()> {
    let whole = |path: &Path| {
        let in_folder = || Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
        path.canonicalize().ok().or_else(in_folder)
    };
    for (index, output) in outputs.iter().enumerate() {
        check_folder(output)?;
        ensure!(!output.is_dir(), InvalidArgument => "{}: it is a folder", output.display());
        let is_device = output.metadata().is_ok_and(|existing| !existing.is_file());
        let clashes = |others: &[&Path]| !is_device && others.iter().any(|other| whole(other) == whole(output));
        ensure!(!clashes(inputs), InvalidArgument => "{}: it is an input too; choose another output", output.display());
        ensure!(!clashes(&outputs[..index]), InvalidArgument => "{}: it is named for two outputs", output.display());
    }
    Ok(())
}
