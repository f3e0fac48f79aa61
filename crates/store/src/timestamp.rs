use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use time::format_description::well_known::Rfc3339;
use time::{Duration, OffsetDateTime};

const YEAR_1: i64 = -62_135_596_800_000_000;
const END_OF_YEAR_9999: i64 = 253_402_300_799_999_999;

/// An instant, to the microsecond, within the years that RFC 3339 can write. Shown in UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    pub fn now() -> Self {
        OffsetDateTime::now_utc().into()
    }

    pub fn from_micros(micros: i64) -> Self {
        Self(micros.clamp(YEAR_1, END_OF_YEAR_9999))
    }

    pub fn micros(self) -> i64 {
        self.0
    }

    pub fn date_time(self) -> OffsetDateTime {
        OffsetDateTime::UNIX_EPOCH + Duration::microseconds(self.0)
    }

    /// Whole seconds from `now` until this instant, rounded up.
    pub fn seconds_after(self, now: Self) -> u32 {
        u64::try_from(self.0 - now.0).map_or(0, |micros| micros.div_ceil(1_000_000).try_into().unwrap_or(u32::MAX))
    }

    /// As in `2026-12`.
    pub fn month(self) -> String {
        let date = self.date_time();
        format!("{:04}-{:02}", date.year(), u8::from(date.month()))
    }
}

impl From<OffsetDateTime> for Timestamp {
    fn from(instant: OffsetDateTime) -> Self {
        Self::from_micros(instant.unix_timestamp_nanos().div_euclid(1000) as i64)
    }
}

impl std::ops::Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self::from_micros(
            self.0.saturating_add(span.whole_microseconds().clamp(i64::MIN.into(), i64::MAX.into()) as i64),
        )
    }
}

impl std::ops::Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, span: Duration) -> Self {
        self + -span
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.date_time().format(&Rfc3339).map_err(|_| fmt::Error)?)
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Timestamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = "Must be an RFC 3339 time with an offset, such as 2030-01-31T17:00:00Z";
        let parsed = OffsetDateTime::parse(&String::deserialize(deserializer)?, &Rfc3339);
        parsed.map(Self::from).map_err(|_| serde::de::Error::custom(expected))
    }
}

impl JsonSchema for Timestamp {
    fn schema_name() -> Cow<'static, str> {
        "Timestamp".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "format": "date-time"})
    }
}
