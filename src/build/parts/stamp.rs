//! What a source file was like when the plan was made.

use std::{
    path::PathBuf,
    time::{Duration, UNIX_EPOCH},
};

use serde::{Deserialize, Serialize};

use crate::error::{Context, Result, ensure};

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    path: PathBuf,
    length: u64,
    modified: Option<Duration>,
}

impl Stamp {
    pub fn of(path: PathBuf) -> Result<Self> {
        let about = path.metadata().in_file(&path)?;
        let modified = about.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        Ok(Self { path, length: about.len(), modified })
    }

    pub fn check(&self) -> Result<()> {
        ensure!(
            Self::of(self.path.clone())? == *self,
            Changed => "{}: it has changed since the plan was made. Run orogen plan again", self.path.display()
        );
        Ok(())
    }
}
