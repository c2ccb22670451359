//! The answer to a request for a file, with the conditions and ranges of RFC 9110, sections 13 and 14.

use std::{
    hash::{Hash, Hasher},
    io::{self, SeekFrom},
    ops::Range,
    path::Path,
    time::{Duration, SystemTime},
};

use axum::{
    body::Body,
    http::{HeaderMap, HeaderName, Method, StatusCode, header},
    response::{IntoResponse, Response},
};
use headers::{
    AcceptRanges, ContentLength, ContentRange, ContentType, ETag, HeaderMapExt, IfMatch, IfModifiedSince, IfNoneMatch,
    IfRange, IfUnmodifiedSince, LastModified,
};
use tokio::io::{AsyncReadExt, AsyncSeekExt};
use tokio_util::io::ReaderStream;
use xxhash_rust::xxh3::Xxh3;

/// Those that a page needs, and may not read unless it is told so.
pub const OWN_HEADERS: [HeaderName; 3] = [header::ACCEPT_RANGES, header::CONTENT_RANGE, header::ETAG];
/// They hold a data set's identity, which is a hash of all its contents.
const HEADER_BYTES: u64 = 256;
const CHUNK_BYTES: usize = 64 << 10;

/// What a `Range` header asks of a file.
#[derive(Debug, PartialEq)]
enum Selection {
    Whole,
    Part(Range<u64>),
    Unsatisfiable,
}

/// A header that is invalid, has another unit or selects several parts is ignored, as a server may.
fn select(header: &str, length: u64) -> Selection {
    // A number too large for 64 bits is beyond any file's end.
    let number = |text: &str| {
        (!text.is_empty() && text.bytes().all(|it| it.is_ascii_digit())).then(|| text.parse().unwrap_or(u64::MAX))
    };
    let parse = |range: &str| match range.split_once('-')? {
        ("", suffix) => Some(length.saturating_sub(number(suffix)?)..length),
        (first, "") => Some(number(first)?..length),
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then(|| first..last.saturating_add(1).min(length))
        }
    };
    let Some((_, list)) = header.split_once('=').filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes")) else {
        return Selection::Whole;
    };
    let ranges: Option<Vec<_>> = list.split(',').map(str::trim).filter(|it| !it.is_empty()).map(parse).collect();
    let Some(mut ranges) = ranges.filter(|ranges| !ranges.is_empty()) else { return Selection::Whole };
    ranges.retain(|range| !range.is_empty());
    match &ranges[..] {
        [] => Selection::Unsatisfiable,
        [only] => Selection::Part(only.clone()),
        _ => Selection::Whole,
    }
}

/// What tells one version of a file from the next.
struct Validators {
    tag: ETag,
    modified: SystemTime,
}

impl Validators {
    /// The status that ends a request whose conditions fail.
    fn refusal(&self, request: &HeaderMap) -> Option<StatusCode> {
        let is_expected = match request.typed_get::<IfMatch>() {
            Some(condition) => condition.precondition_passes(&self.tag),
            None => request.typed_get::<IfUnmodifiedSince>().is_none_or(|it| it.precondition_passes(self.modified)),
        };
        let is_new = match request.typed_get::<IfNoneMatch>() {
            Some(condition) => condition.precondition_passes(&self.tag),
            None => request.typed_get::<IfModifiedSince>().is_none_or(|it| it.is_modified(self.modified)),
        };
        (!is_expected).then_some(StatusCode::PRECONDITION_FAILED).or((!is_new).then_some(StatusCode::NOT_MODIFIED))
    }

    /// Whether a part may be sent, since the client has the rest of this very version.
    fn allow_range(&self, request: &HeaderMap) -> bool {
        let Some(condition) = request.typed_get::<IfRange>() else { return !request.contains_key(header::IF_RANGE) };
        // A date counts only if it is exact, and the file cannot have changed twice within that second.
        let is_date_strong = self.modified.elapsed().is_ok_and(|age| age >= Duration::from_secs(1));
        !condition.is_modified(Some(&self.tag), None) || is_date_strong && condition == IfRange::date(self.modified)
    }
}

/// The validators and the bytes come from one open file, so they agree though it is replaced meanwhile.
async fn try_respond(path: &Path, method: &Method, request: &HeaderMap) -> io::Result<Response> {
    let mut file = tokio::fs::File::open(path).await?;
    let (about, mut head) = (file.metadata().await?, Vec::new());
    (&mut file).take(HEADER_BYTES).read_to_end(&mut head).await?;
    let (length, mut hash) = (about.len(), Xxh3::new());
    (length, head).hash(&mut hash);
    // An export's files have no identity in their first bytes.
    if ["terrain", "json"].contains(&&*crate::util::files::extension(path)) {
        about.modified()?.hash(&mut hash);
    }
    let tag = format!("\"{:016x}\"", hash.finish()).parse().expect("it is a valid tag");
    let modified = about.modified()?.clamp(SystemTime::UNIX_EPOCH, SystemTime::now());
    let validators = Validators { tag, modified };

    let mut headers = HeaderMap::new();
    headers.typed_insert(validators.tag.clone());
    headers.typed_insert(LastModified::from(modified));
    headers.typed_insert(AcceptRanges::bytes());
    if let Some(status) = validators.refusal(request) {
        if status == StatusCode::NOT_MODIFIED {
            headers.typed_insert(ContentLength(length));
        }
        return Ok((status, headers).into_response());
    }
    let range = request.get(header::RANGE).and_then(|range| range.to_str().ok());
    let range = range.filter(|_| method == Method::GET && validators.allow_range(request));
    let (status, part) = match range.map_or(Selection::Whole, |range| select(range, length)) {
        Selection::Whole => (StatusCode::OK, 0..length),
        Selection::Part(part) => {
            headers.typed_insert(ContentRange::bytes(part.clone(), length).expect("the part is not empty"));
            (StatusCode::PARTIAL_CONTENT, part)
        }
        Selection::Unsatisfiable => {
            headers.typed_insert(ContentRange::unsatisfied_bytes(length));
            return Ok((StatusCode::RANGE_NOT_SATISFIABLE, headers).into_response());
        }
    };
    headers.typed_insert(ContentType::octet_stream());
    headers.typed_insert(ContentLength(part.end - part.start));
    file.seek(SeekFrom::Start(part.start)).await?;
    let body = Body::from_stream(ReaderStream::with_capacity(file.take(part.end - part.start), CHUNK_BYTES));
    Ok((status, headers, body).into_response())
}

pub async fn respond(path: &Path, method: &Method, request: &HeaderMap) -> Response {
    try_respond(path, method, request).await.unwrap_or_else(|cause| match cause.kind() {
        io::ErrorKind::NotFound => StatusCode::NOT_FOUND.into_response(),
        _ => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    })
}

#[cfg(test)]
mod tests {
    use super::{Selection::*, *};

    #[test]
    fn ranges_follow_the_rfc() {
        for (header, expected) in [
            ("bytes=0-9", Part(0..10)),
            ("Bytes=90-", Part(90..100)),
            ("bytes=90-99999999999999999999999", Part(90..100)),
            ("bytes=-10", Part(90..100)),
            ("bytes=-1000", Part(0..100)),
            ("bytes=200-300, ,5-5", Part(5..6)),
            ("bytes=-0", Unsatisfiable),
            ("bytes=100-", Unsatisfiable),
            ("bytes=9-0", Whole),
            ("bytes=+1-2", Whole),
            ("bytes=", Whole),
            ("pages=0-9", Whole),
            ("bytes=0-1,5-6", Whole),
        ] {
            assert_eq!(select(header, 100), expected, "{header}");
        }
    }
}
