//! Writes a data set so that it appears whole or not at all.
//!
//! Bytes go to a hidden file beside the output, which is renamed over it at the end. A viewer that has the old
//! file open keeps it. The hidden file's name is fixed, so the next run reuses whatever a kill left behind.

use std::{
    fs::{self, File, TryLockError},
    io::{BufWriter, Write},
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
};

use xxhash_rust::xxh3::Xxh3;

use super::{
    format::{
        block,
        block::{CHECKSUM_BYTES, Extent},
        directory::{DirectoryWriter, Entry},
        header::{DESCRIPTION, DIRECTORY, Description, Header, ROOT, Section},
        key::Key,
        page::Page,
    },
    version::Version,
};
use crate::error::{Context, Result, bail, ensure};

const SECTIONS: [(&str, &str); 3] = [DESCRIPTION, ROOT, DIRECTORY];

/// The hidden file, locked, and removed when dropped unless it has become the output.
pub struct PartialFile {
    file: BufWriter<File>,
    path: Option<PathBuf>,
    output: PathBuf,
    length: u64,
    identity: Xxh3,
}

impl PartialFile {
    pub fn create(output: &Path) -> Result<Self> {
        // Through a link, the file that it points to is the one replaced.
        let output = if output.is_symlink() { output.canonicalize().in_file(output)? } else { output.to_owned() };
        let name = output.file_name().filter(|_| !output.exists() || output.is_file());
        let Some(name) = name else {
            bail!(InvalidArgument => "{}: it is a folder or a device, not a file to write", output.display())
        };
        let path = output.with_file_name(format!(".{}.partial", name.to_string_lossy()));
        let file = File::options().write(true).create(true).truncate(false).open(&path).in_file(&output)?;
        // The second test catches a writer that finished, and renamed this very file, after we opened it.
        let busy = matches!(file.try_lock(), Err(TryLockError::WouldBlock))
            || fs::metadata(&path).map(|on_disk| on_disk.ino()).ok() != Some(file.metadata().in_file(&output)?.ino());
        ensure!(!busy, Io => "{}: another Orogen is writing it", output.display());
        file.set_len(0).in_file(&output)?;
        let file = BufWriter::with_capacity(1 << 20, file);
        let mut partial = Self { file, path: Some(path), output, length: 0, identity: Xxh3::new() };
        partial.append_block(&[0; Header::length(SECTIONS.len())])?;
        Ok(partial)
    }

    /// Where scratch files belong: beside the output, on a disk that the user chose.
    pub fn folder(&self) -> &Path {
        self.output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    fn append_block(&mut self, block: &[u8]) -> Result<Extent> {
        let extent = Extent::checked(self.length, block.len() as u64).in_file(&self.output)?;
        self.file.write_all(block).in_file(&self.output)?;
        self.identity.update(&block[block.len() - CHECKSUM_BYTES..]);
        self.length = extent.end();
        Ok(extent)
    }

    fn append(&mut self, payload: Vec<u8>) -> Result<Extent> {
        self.append_block(&block::with_checksum(payload))
    }
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        if let Some(path) = &self.path {
            let _ = fs::remove_file(path);
        }
    }
}

pub struct Writer {
    partial: PartialFile,
    version: Version,
    finest_tier: u32,
    description: Extent,
    directory: DirectoryWriter,
    unlisted: Vec<Entry>,
    root: Vec<(u64, Vec<u8>)>,
}

impl Writer {
    pub fn new(mut partial: PartialFile, description: &Description) -> Result<Self> {
        description.check().in_file(&partial.output)?;
        let directory = DirectoryWriter::new(description.page_bytes);
        let (version, finest_tier) = (description.version(), description.grid.finest_tier);
        let description = partial.append(description.encode())?;
        Ok(Self { partial, version, finest_tier, description, directory, unlisted: Vec::new(), root: Vec::new() })
    }

    pub fn code_of(&self, key: Key) -> u64 {
        key.code(self.finest_tier)
    }

    pub fn page(&mut self, records: &[(u64, impl AsRef<[u8]>)]) -> Result<()> {
        let extent = self.partial.append(Page::encode(records))?;
        self.unlisted.extend(records.iter().map(|&(code, _)| (code, extent)));
        Ok(())
    }

    /// Keeps a record for the root page, which a reader fetches first and needs no directory to find.
    pub fn root_record(&mut self, code: u64, bytes: Vec<u8>) {
        self.root.push((code, bytes));
    }

    /// Lists the records written so far in the directory. Later records of the same level must have greater keys.
    pub fn list_records(&mut self) -> Result<()> {
        self.directory.add(std::mem::take(&mut self.unlisted), &mut |node| self.partial.append(node))
    }

    /// Returns the file's length.
    pub fn commit(mut self) -> Result<u64> {
        self.list_records()?;
        let mut partial = self.partial;
        self.root.sort();
        let root = partial.append(Page::encode(&self.root))?;
        let directory = self.directory.finish(&mut |node| partial.append(node))?;
        let sections = SECTIONS.iter().zip([self.description, root, directory]);
        let sections =
            sections.map(|(&(name, codec), extent)| Section { name: name.into(), codec: codec.into(), extent });
        let header = Header {
            version: self.version,
            file_bytes: partial.length,
            identity: partial.identity.digest(),
            sections: sections.collect(),
        };

        let (file, output) = (&mut partial.file, &partial.output);
        file.flush().and_then(|()| file.get_ref().write_all_at(&header.encode(), 0)).in_file(output)?;
        if let Ok(replaced) = fs::metadata(output) {
            file.get_ref().set_permissions(replaced.permissions()).in_file(output)?;
        }
        // Without this a power cut could leave the new name on bytes that never reached the disk.
        file.get_ref().sync_all().in_file(output)?;
        fs::rename(partial.path.as_ref().expect("a partial has its file until now"), output).in_file(output)?;
        partial.path = None;
        Ok(partial.length)
    }
}
