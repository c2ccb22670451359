//! Failures for tests to provoke, since no driver has them on demand.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Faults {
    /// Allocations fail beyond this many bytes.
    pub memory_limit: Option<u64>,
    /// The device is lost after this many submissions.
    pub submission_limit: Option<u64>,
}
