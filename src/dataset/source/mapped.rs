//! A data set on a local disk, read through a memory map.

#![allow(unsafe_code)]

use std::{fs::File, path::Path};

use memmap2::{Advice, Mmap, UncheckedAdvice};

use super::Source;
use crate::{
    error::{Error, ErrorKind, Result, ensure},
    util::files::url_of,
};

/// The kernel maps this much around each page that faults.
const FAULT_AROUND: usize = 2 << 20;

pub struct Mapped {
    file: File,
    map: Mmap,
}

impl Mapped {
    pub fn open(path: &Path) -> Result<Self> {
        ensure!(url_of(path).is_none(), Unsupported => "this needs a data set on a disk, so download it first");
        // Opening a pipe would wait for ever.
        ensure!(path.metadata().map_err(Error::wrap)?.is_file(), InvalidArgument => "it is not a file");
        let file = File::open(path).map_err(Error::wrap)?;
        // SAFETY: bytes are only ever copied out of the map, and the copy is checked against its checksum, so a
        // write by another program gives an error. Orogen itself replaces files and never changes them in place.
        let map = unsafe { Mmap::map(&file) }.map_err(Error::wrap)?;
        // Advice is only that: reading works without it.
        let _ = map.advise(Advice::Random);
        Ok(Self { file, map })
    }
}

impl Source for Mapped {
    fn length(&self) -> u64 {
        self.map.len() as u64
    }

    fn read(&self, offset: u64, length: u32) -> Result<Vec<u8>> {
        // Touching a map beyond its file's end raises SIGBUS. This leaves only the moment of the copy exposed.
        if self.file.metadata().map_err(Error::wrap)?.len() < self.length() {
            return Err(Error::new(ErrorKind::Changed, "it was cut short while open"));
        }
        let (start, end) = (offset as usize, offset as usize + length as usize);
        let _ = self.map.advise_range(Advice::WillNeed, start, end - start);
        let bytes = self.map[start..end].to_vec();
        // Unmapping what was read keeps resident memory flat however far the flight goes.
        let (first, last) = (start - start % FAULT_AROUND, end.next_multiple_of(FAULT_AROUND).min(self.map.len()));
        // SAFETY: the map is a read-only view of a file, so a thread still copying these pages faults the same bytes in.
        let _ = unsafe { self.map.unchecked_advise_range(UncheckedAdvice::DontNeed, first, last - first) };
        Ok(bytes)
    }
}
