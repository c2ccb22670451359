//! `orogen serve`.

use std::{collections::HashSet, path::PathBuf, time::Duration};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{
    app::{
        server::{Server, Site},
        terminal::print,
    },
    dataset::Dataset,
    error::{Result, bail, ensure},
    export::tiles::folder::INDEX,
    system,
    util::values,
};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// Serve data sets and exported tiles over HTTP
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orogen serve alps.orogen &\n  orogen view http://127.0.0.1:8080/alps.orogen")]
pub struct Arguments {
    /// Data sets, or folders of exported tiles. Each is served under its own name, and nothing else is
    #[arg(value_name = "DATASET", required = true)]
    datasets: Vec<PathBuf>,
    /// The address and port; 0.0.0.0:8080 lets other machines in, and port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080")]
    listen: String,
    /// Let the pages of this origin read the data sets, such as https://maps.example.com, or those of any with '*'
    #[arg(long, value_name = "ORIGIN", value_parser = origin)]
    cors: Vec<String>,
    /// On loopback, also answer requests for this domain, as a proxy may pass them on
    #[arg(long, value_name = "DOMAIN")]
    host: Vec<String>,
    /// Close a connection that has been idle or stalled for so long
    #[arg(long, value_name = "SECONDS", default_value_t = 20.0, value_parser = values::positive)]
    timeout: f64,
}

/// As a browser sends it.
fn origin(text: &str) -> Result<String> {
    let origin = text.trim_end_matches('/').to_ascii_lowercase();
    let is_host =
        |host: &str| !host.is_empty() && host.chars().all(|it| it.is_ascii_alphanumeric() || "-._:[]".contains(it));
    match origin.split_once("://") {
        Some(("http", host)) if is_host(host) => Ok(origin.trim_end_matches(":80").into()),
        Some(("https", host)) if is_host(host) => Ok(origin.trim_end_matches(":443").into()),
        _ if origin == "*" => Ok(origin),
        _ => {
            bail!(InvalidArgument => "it is a scheme and a host with no path, such as https://maps.example.com, or '*'")
        }
    }
}

fn name_of(path: &std::path::Path) -> String {
    // A folder may be given as a dot.
    let named = if path.file_name().is_some() { path.into() } else { system::canonicalize(path).unwrap_or_default() };
    named.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl Arguments {
    pub fn check_names(&self) -> Result<()> {
        let mut names = HashSet::new();
        for path in &self.datasets {
            ensure!(names.insert(name_of(path)), InvalidArgument => "{}: another data set has the same file name", path.display());
        }
        Ok(())
    }
}

pub fn run(Arguments { datasets, listen, cors, host, timeout }: Arguments) -> Result<()> {
    for path in &datasets {
        match path.is_dir() {
            true => {
                ensure!(path.join(INDEX).is_file(), InvalidArgument => "{}: it is a folder without a {INDEX}", path.display())
            }
            false => drop(Dataset::open(path)?),
        }
    }
    let server = Server::bind(&listen)?;
    let url = |path: &PathBuf| format!("http://{}/{}\n", server.address, utf8_percent_encode(&name_of(path), ESCAPED));
    print(datasets.iter().map(url).collect::<String>())?;
    let files = datasets.into_iter().map(|path| (name_of(&path), path)).collect();
    server.run(Site { files, origins: cors, domains: host }, Duration::from_secs_f64(timeout))
}
