//! Notes on many files, gathered so that a thousand tiles get one line.

use std::{collections::BTreeMap, fmt::Display};

use crate::util::progress::Progress;

const MOST_NAMES: usize = 12;

/// The names that each remark is about.
#[derive(Default)]
pub struct Remarks(BTreeMap<String, Vec<String>>);

impl Remarks {
    pub fn add(&mut self, name: impl Display, remark: impl Into<String>) {
        self.0.entry(remark.into()).or_default().push(name.to_string());
    }

    /// Each remark says what the files were taken for.
    pub fn report_skipped(self, progress: &Progress) {
        for (remark, names) in self.0 {
            let (shown, others) = names.split_at(names.len().min(MOST_NAMES));
            let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
            progress.note(format!("skipped: {}{others} ({remark})", shown.join(", ")));
        }
    }

    /// Each remark goes on from a file's name.
    pub fn warn(self, progress: &Progress) {
        for (remark, names) in self.0 {
            let others =
                if names.len() > 1 { format!(" (and so for {} more)", names.len() - 1) } else { String::new() };
            progress.warn(format!("{} {remark}{others}", names[0]));
        }
    }
}
