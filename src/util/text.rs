//! Text files as people save them: with or without a BOM, in UTF-8, UTF-16 or Windows-1252, with any line ends.

use std::{io::Read, path::Path};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Context, Result, ensure};

const MAX_BYTES: u64 = 1 << 30;

pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)).in_file(path)?;
    ensure!((bytes.len() as u64) < MAX_BYTES, "{}: it is over 1 GB, too long for a text of ours", path.display());
    decode(&bytes).in_file(path)
}

pub fn decode(bytes: &[u8]) -> Result<String> {
    // A BOM overrides this guess.
    let encoding = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let text = encoding.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n");
    ensure!(!text.contains('\0'), "it is not text in UTF-8, UTF-16 or Windows-1252");
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\x1a').to_owned())
}

/// The line, from 1, that holds a byte.
pub fn line_of(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// A URL without its login and its query, which may be secrets. Any other text stays as it is.
pub fn without_secrets(text: &str) -> String {
    let Some((scheme, rest)) = text.split_once("://") else { return text.into() };
    let rest = rest.split(['?', '#']).next().unwrap_or(rest);
    let login = rest.split('/').next().and_then(|host| host.rfind('@')).map_or(0, |at| at + 1);
    format!("{scheme}://{}", &rest[login..])
}
