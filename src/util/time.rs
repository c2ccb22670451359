//! Moments, as ISO 8601 spells them.

use std::time::SystemTime;

use jiff::{Timestamp, fmt::temporal::Pieces, tz::Offset};

use crate::error::{Result, failure};

const NANOSECOND_DIGITS: usize = 9;

/// A date and a time of day. Without an offset it is in UTC.
pub fn parse(text: &str) -> Result<Timestamp> {
    let refusal = || failure!("{text:?} is not a time such as 2026-07-14T09:30:00Z");
    let shortened = to_nanoseconds(text);
    let pieces = Pieces::parse(&shortened).map_err(|cause| refusal().caused_by(cause))?;
    let moment = pieces.date().to_datetime(pieces.time().ok_or_else(refusal)?);
    let offset = pieces.to_numeric_offset().unwrap_or(Offset::UTC);
    offset.to_timestamp(moment).map_err(|cause| refusal().caused_by(cause))
}

pub fn serialize<S: serde::Serializer>(time: &Option<SystemTime>, serializer: S) -> Result<S::Ok, S::Error> {
    let text = time.and_then(|time| Timestamp::try_from(time).ok()).map(|time| time.to_string());
    serde::Serialize::serialize(&text, serializer)
}

pub fn unix_seconds(text: &str) -> Result<f64> {
    Ok(parse(text)?.as_duration().as_secs_f64())
}

/// Some programs print all the digits of a float.
fn to_nanoseconds(text: &str) -> String {
    let Some((whole, rest)) = text.split_once('.') else { return text.into() };
    let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
    format!("{whole}.{}{}", &rest[..digits.min(NANOSECOND_DIGITS)], &rest[digits..])
}

#[cfg(test)]
mod tests {
    use super::unix_seconds;

    #[test]
    fn each_spelling_of_a_moment_gives_the_same_second() {
        for text in [
            "2026-07-14T09:30:00.25Z",
            "2026-07-14 09:30:00.25",
            "2026-07-14T09:30:00.250000000000Z",
            "2026-07-14T11:30:00.25+02:00",
            "2026-07-14T11:30:00.25+02",
            "2026-07-14T06:00:00.25-0330",
        ] {
            assert_eq!(unix_seconds(text).unwrap(), 1_784_021_400.25, "{text}");
        }
        for text in ["2026-07-14", "2026-02-30T09:30:00Z", "09:30:00", "2026-07-14T09:30:00+99:00", "é.é"] {
            assert!(unix_seconds(text).is_err(), "{text}");
        }
    }
}
