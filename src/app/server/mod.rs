//! An HTTP server for a few named files: its connections, and who may read from it.

mod file_response;

use std::{
    collections::HashMap,
    net::{IpAddr, SocketAddr, TcpListener},
    path::PathBuf,
    sync::Arc,
    time::Duration,
};

use axum::{
    Router,
    extract::Path,
    http::{HeaderMap, HeaderValue, Method, StatusCode},
    response::IntoResponse,
    routing::get,
    serve::Listener,
};
use headers::{HeaderMapExt, Host};
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio_io_timeout::TimeoutStream;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use crate::{
    error::{Context, Result},
    export::tiles::folder,
    system,
};

/// What is served, and to whom.
pub struct Site {
    /// Data sets and folders of tiles, by their names in URLs.
    pub files: HashMap<String, PathBuf>,
    /// Of the pages that may read them. `*` stands for any.
    pub origins: Vec<String>,
    /// Those under which a server on loopback may be asked.
    pub domains: Vec<String>,
}

impl Site {
    /// Any page can point a domain of its own at loopback, and a browser then takes this server for the page's own.
    fn is_own_host(&self, headers: &HeaderMap) -> bool {
        let Some(host) = headers.typed_get::<Host>() else { return !headers.contains_key("host") };
        let name = host.hostname().trim_matches(['[', ']']).to_ascii_lowercase();
        let is_public_domain = name.contains('.') && !name.ends_with(".localhost") && name.parse::<IpAddr>().is_err();
        !is_public_domain || self.domains.iter().any(|domain| domain.eq_ignore_ascii_case(&name))
    }

    /// Of a folder of tiles, only those and their index are served, and no link leads out of it.
    fn file_at(&self, url_path: &str) -> Option<PathBuf> {
        let Some((name, within)) = url_path.split_once('/') else {
            return self.files.get(url_path).filter(|it| !it.is_dir()).cloned();
        };
        let folder = system::canonicalize(self.files.get(name).filter(|_| folder::is_part(within))?).ok()?;
        system::canonicalize(folder.join(within)).ok().filter(|file| file.starts_with(folder))
    }

    fn cors(&self) -> Option<CorsLayer> {
        let origins = match &self.origins[..] {
            [] => return None,
            all if all.iter().any(|origin| origin == "*") => AllowOrigin::any(),
            all => AllowOrigin::list(all.iter().filter_map(|origin| HeaderValue::from_str(origin).ok())),
        };
        let cors = CorsLayer::new().allow_origin(origins).allow_methods([Method::GET, Method::HEAD]);
        Some(cors.allow_headers(AllowHeaders::mirror_request()).expose_headers(file_response::OWN_HEADERS))
    }

    fn into_router(self, is_on_loopback: bool) -> Router {
        let (cors, site) = (self.cors(), Arc::new(self));
        let send = async move |Path(name): Path<String>, method: Method, headers: HeaderMap| match site.file_at(&name) {
            _ if is_on_loopback && !site.is_own_host(&headers) => {
                (StatusCode::MISDIRECTED_REQUEST, "orogen serve answers for a domain only with --host\n")
                    .into_response()
            }
            Some(path) => file_response::respond(&path, &method, &headers).await,
            None => StatusCode::NOT_FOUND.into_response(),
        };
        cors.into_iter().fold(Router::new().route("/{*name}", get(send)), Router::layer)
    }
}

/// A socket that listens.
pub struct Server {
    listener: TcpListener,
    pub address: SocketAddr,
}

impl Server {
    pub fn bind(address: &str) -> Result<Self> {
        // Each client holds a socket and a file, and the usual limit is 1024.
        system::allow_many_open_files();
        let listener = TcpListener::bind(address).about(address)?;
        listener.set_nonblocking(true).about(address)?;
        Ok(Self { address: listener.local_addr().about(address)?, listener })
    }

    /// A connection is closed when a request has not come within `timeout`, or its client has read nothing for so long.
    pub fn run(self, site: Site, timeout: Duration) -> Result<()> {
        let service = TowerToHyperService::new(site.into_router(self.address.ip().is_loopback()));
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().about("the server")?;
        runtime.block_on(async {
            let mut listener = tokio::net::TcpListener::from_std(self.listener).about(self.address)?;
            loop {
                let (stream, _) = Listener::accept(&mut listener).await;
                let _ = stream.set_nodelay(true);
                let mut stream = TimeoutStream::new(stream);
                stream.set_write_timeout(Some(timeout));
                let mut http = http1::Builder::new();
                http.timer(TokioTimer::new()).header_read_timeout(timeout);
                tokio::spawn(http.serve_connection(TokioIo::new(Box::pin(stream)), service.clone()));
            }
        })
    }
}
