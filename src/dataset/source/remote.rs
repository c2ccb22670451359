//! A data set on any HTTP server that serves ranges.

use std::{
    io::Read,
    path::PathBuf,
    sync::{Arc, Mutex, OnceLock},
    time::Duration,
};

use ureq::{
    Agent, Body, ResponseExt,
    http::Response,
    tls::{RootCerts, TlsConfig},
};

use super::Source;
use crate::{
    dataset::format::header::HEAD_BYTES,
    error::{Error, ErrorKind, Result, failure},
};

const MAX_CONNECTIONS: usize = 16;
/// A timeout counts as this many failed tries.
const TIMEOUT_COST: u32 = 3;
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(10);

/// How to read a data set from a server. Start from [`RemoteOptions::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RemoteOptions {
    /// For connecting, for an answer to start, and for more of it to come.
    pub timeout: Duration,
    /// Tries in a row that bring no byte before a read fails. A timeout counts as three.
    #[doc(hidden)]
    pub attempts: u32,
    /// The first pause between tries. Each later one is twice as long.
    #[doc(hidden)]
    pub back_off: Duration,
    /// Where to keep what was read, for later runs. Without it, nothing is written.
    pub cache_folder: Option<PathBuf>,
    /// The most to keep there.
    pub cache_bytes: u64,
}

impl Default for RemoteOptions {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(10),
            attempts: 9,
            back_off: Duration::from_millis(25),
            cache_folder: None,
            cache_bytes: 1 << 30,
        }
    }
}

/// What tells one version of the file from the next.
#[derive(Debug, PartialEq)]
pub struct Version {
    length: u64,
    pub validator: String,
}

pub struct Remote {
    agent: Agent,
    url: String,
    /// Where the last redirect led, which saves a round trip on each read.
    resolved: Mutex<Option<String>>,
    pub version: OnceLock<Version>,
    options: RemoteOptions,
}

enum Failure {
    /// Another try may work.
    Transient {
        cause: Error,
        retry_after: Duration,
    },
    /// The server was silent for the whole timeout.
    TimedOut(Error),
    Permanent(Error),
}

fn transient(cause: Error) -> Failure {
    Failure::Transient { cause, retry_after: Duration::ZERO }
}

impl From<ureq::Error> for Failure {
    fn from(cause: ureq::Error) -> Self {
        use ureq::Error::{BadUri, Http, Io, Rustls, Timeout, TooManyRedirects};
        let permanent = |cause, kind| Self::Permanent(Error::wrap(cause).with_kind(kind));
        match &cause {
            BadUri(_) | Http(_) => permanent(cause, ErrorKind::InvalidArgument),
            TooManyRedirects | Rustls(_) => permanent(cause, ErrorKind::Io),
            // A certificate will be no better on the next try.
            Io(io) if io.get_ref().is_some_and(|inner| inner.is::<rustls::Error>()) => permanent(cause, ErrorKind::Io),
            Io(io) if io.kind() == std::io::ErrorKind::TimedOut => Self::TimedOut(Error::wrap(cause)),
            Timeout(_) => Self::TimedOut(Error::wrap(cause)),
            _ => transient(Error::wrap(cause)),
        }
    }
}

fn header<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

/// The first byte and the file's length, from `bytes 0-99/1234`.
fn content_range(response: &Response<Body>) -> Option<(u64, u64)> {
    let (range, length) = header(response, "content-range")?.strip_prefix("bytes ")?.split_once('/')?;
    Some((range.split_once('-')?.0.trim().parse().ok()?, length.trim().parse().ok()?))
}

impl Remote {
    /// Returns the start of the file too, since the request that learns its length may as well bring it.
    pub fn open(url: &str, options: &RemoteOptions) -> Result<(Self, Vec<u8>)> {
        #[allow(deprecated, reason = "ring builds in seconds, and the default provider in minutes")]
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let timeout = Some(options.timeout);
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .user_agent(concat!("orogen/", env!("CARGO_PKG_VERSION")))
            .accept_encoding("identity")
            .tls_config(tls.build())
            .max_idle_connections(MAX_CONNECTIONS)
            .max_idle_connections_per_host(MAX_CONNECTIONS)
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_recv_response(timeout)
            .timeout_recv_body(timeout);
        let (agent, url, options) = (config.build().into(), url.to_owned(), options.clone());
        let remote = Self { agent, url, resolved: Mutex::new(None), version: OnceLock::new(), options };
        let head = remote.read(0, HEAD_BYTES)?;
        Ok((remote, head))
    }

    fn request(&self, first: u64, end: u64) -> Result<Response<Body>, Failure> {
        let resolved = || self.resolved.lock().expect("no thread panics with the lock");
        let shortcut = resolved().clone();
        let request = self.agent.get(shortcut.as_ref().unwrap_or(&self.url));
        let outcome = request.header("Range", format!("bytes={first}-{}", end - 1)).call();
        let served = outcome.as_ref().ok().filter(|response| response.status() == 206);
        *resolved() = served.map(|response| response.get_uri().to_string()).filter(|uri| *uri != self.url);
        let response = outcome?;
        let answer = failure!(Io => "the server answered {}", response.status());
        match response.status().as_u16() {
            206 => Ok(response),
            200 => Err(Failure::Permanent(
                failure!(Unsupported => "the server ignores range requests, which streaming needs. Use one that serves ranges, such as \
                     `orogen serve`, or download the file",
                ),
            )),
            408 | 429 | 500..=599 => {
                let seconds = header(&response, "retry-after").and_then(|seconds| seconds.parse().ok()).unwrap_or(0);
                let retry_after = Duration::from_secs(seconds).min(LONGEST_RETRY_AFTER);
                Err(Failure::Transient { cause: answer, retry_after })
            }
            // A signed address may have expired; the next try asks the first one again.
            _ if shortcut.is_some() => Err(transient(answer)),
            _ if self.version.get().is_some() => Err(changed(&answer.to_string())),
            404 | 410 => Err(Failure::Permanent(answer.with_kind(ErrorKind::NotFound))),
            _ => Err(Failure::Permanent(answer)),
        }
    }

    /// Appends to `bytes` what one request brings of the range from `offset` to `end`.
    fn attempt(&self, offset: u64, end: u64, bytes: &mut Vec<u8>) -> Result<(), Failure> {
        let first = offset + bytes.len() as u64;
        let response = self.request(first, end)?;
        let Some((_, length)) = content_range(&response).filter(|&(start, length)| start == first && start < length)
        else {
            return Err(transient(failure!("the server answered with the wrong range")));
        };
        let validator = header(&response, "etag").or(header(&response, "last-modified")).unwrap_or_default();
        let version = || Version { length, validator: validator.trim_start_matches("W/").to_owned() };
        if *self.version.get_or_init(version) != version() {
            return Err(changed("its length or its validator differs"));
        }
        let (mut body, wanted) = (response.into_body().into_reader(), end.min(length) - first);
        let received = body.by_ref().take(wanted).read_to_end(bytes).map_err(ureq::Error::from)?;
        // Only a body read to its end gives its connection back for reuse.
        let _ = body.read(&mut [0]);
        if received as u64 == wanted { Ok(()) } else { Err(transient(failure!("the answer was cut short"))) }
    }
}

fn changed(sign: &str) -> Failure {
    Failure::Permanent(Error::new(
        ErrorKind::Changed,
        format!("it changed on the server while open ({sign}). Open it again"),
    ))
}

impl Source for Remote {
    fn length(&self) -> u64 {
        self.version.get().map_or(0, |version| version.length)
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn read(&self, offset: u64, length: u32) -> Result<Vec<u8>> {
        let (mut bytes, mut failures) = (Vec::with_capacity(length as usize), 0);
        loop {
            let before = bytes.len();
            let (cause, retry_after, cost) = match self.attempt(offset, offset + u64::from(length), &mut bytes) {
                Ok(()) => return Ok(bytes),
                Err(Failure::Permanent(error)) => return Err(error),
                // A slow link is not a dead one: carry on from where it stopped.
                Err(_) if bytes.len() > before => {
                    failures = 0;
                    continue;
                }
                Err(Failure::Transient { cause, retry_after }) => (cause, retry_after, 1),
                Err(Failure::TimedOut(cause)) => (cause, Duration::ZERO, TIMEOUT_COST),
            };
            let pause = retry_after.max(self.options.back_off * (1 << failures));
            failures += cost;
            if failures >= self.options.attempts {
                return Err(cause.about("the server cannot be reached").with_kind(ErrorKind::Unreachable));
            }
            tracing::debug!(offset, ?pause, "trying a read again: {cause}");
            std::thread::sleep(pause);
        }
    }
}
