//! `orogen serve`: tower-http's static files, for the named data sets alone.

use std::{
    collections::{HashMap, HashSet},
    path::PathBuf,
    sync::Arc,
};

use axum::{
    Router,
    extract::{Path, Request},
    http::StatusCode,
    response::IntoResponse,
    routing::get,
    serve::ListenerExt,
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tower_http::services::ServeFile;

use crate::{
    app::terminal::print,
    dataset::Dataset,
    error::{Context, Result, ensure},
    system,
};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// Serve data sets over HTTP
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orogen serve alps.orogen &\n  orogen view http://127.0.0.1:8080/alps.orogen")]
pub struct Arguments {
    /// Each is served under its file name, and nothing else is
    #[arg(value_name = "DATASET", required = true)]
    datasets: Vec<PathBuf>,
    /// The address and port; 0.0.0.0:8080 lets other machines in, and port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080")]
    listen: String,
}

fn name_of(path: &std::path::Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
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

pub fn run(Arguments { datasets, listen }: Arguments) -> Result<()> {
    let (mut files, mut names) = (HashMap::new(), Vec::new());
    for path in datasets {
        Dataset::open(&path)?;
        let name = name_of(&path);
        names.push(utf8_percent_encode(&name, ESCAPED).to_string());
        files.insert(name, ServeFile::new(&path));
    }
    // Each client holds a socket and a file, and the usual limit is 1024.
    system::allow_many_open_files();

    let files = Arc::new(files);
    let send = async move |Path(name): Path<String>, request: Request| match files.get(&name).cloned() {
        Some(mut file) => file
            .try_call(request)
            .await
            .map_or(StatusCode::INTERNAL_SERVER_ERROR.into_response(), IntoResponse::into_response),
        None => StatusCode::NOT_FOUND.into_response(),
    };
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().about("the server")?;
    runtime.block_on(async {
        let listener = tokio::net::TcpListener::bind(&listen).await.about(&listen)?;
        let address = listener.local_addr().about(&listen)?;
        print(names.iter().map(|name| format!("http://{address}/{name}\n")).collect::<String>())?;
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        axum::serve(listener, Router::new().route("/{name}", get(send))).await.about(&listen)
    })
}
