//! What `--expires` takes.

use postern_store::Timestamp;
use time::format_description::well_known::Rfc3339;
use time::macros::{format_description, time};
use time::{Date, Duration, OffsetDateTime};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Expiry {
    After(Duration),
    At(Timestamp),
    Never,
}

impl Expiry {
    /// A date means the end of that day in UTC, so that it is the same instant wherever the command runs.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        let unit = match text[digits..].trim_start() {
            "m" | "min" | "minute" | "minutes" => Some(Duration::MINUTE),
            "h" | "hour" | "hours" => Some(Duration::HOUR),
            "d" | "day" | "days" => Some(Duration::DAY),
            "w" | "week" | "weeks" => Some(Duration::WEEK),
            _ => None,
        };
        if let Some((unit, count @ 1..)) = unit.zip(text[..digits].parse::<u16>().ok()) {
            return Ok(Self::After(unit * count));
        }
        let day = Date::parse(text, format_description!("[year]-[month]-[day]"));
        match day
            .map(|day| day.with_time(time!(23:59:59)).assume_utc())
            .or_else(|_| OffsetDateTime::parse(text, &Rfc3339))
        {
            Ok(instant) if instant > OffsetDateTime::now_utc() => Ok(Self::At(instant.into())),
            Ok(_) => Err("that is in the past".into()),
            Err(_) if text == "never" => Ok(Self::Never),
            Err(_) => Err("give a span (30m, 12h, 7d, 2w), a date (2030-01-31), a time with its offset \
                           (2030-01-31T17:00:00+01:00), or never"
                .into()),
        }
    }

    /// The fields of `share.link.create`. Whole days are left to the server's clock.
    pub fn field(self) -> (&'static str, serde_json::Value) {
        match self {
            Self::After(span) if span == Duration::days(span.whole_days()) => {
                ("expires_in_days", span.whole_days().into())
            }
            Self::After(span) => ("expires_at", (Timestamp::now() + span).to_string().into()),
            Self::At(instant) => ("expires_at", instant.to_string().into()),
            Self::Never => ("expires_at", serde_json::Value::Null),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_names_one_instant() {
        let field = |text| Expiry::parse(text).unwrap().field();
        assert_eq!(field("7d"), ("expires_in_days", 7.into()));
        assert_eq!(field("2 weeks"), ("expires_in_days", 14.into()));
        assert_eq!(field("2999-01-31"), ("expires_at", "2999-01-31T23:59:59Z".into()));
        assert_eq!(field("2999-01-31T00:30:00+13:00"), ("expires_at", "2999-01-30T11:30:00Z".into()));
        for unclear in ["7", "0d", "1M", "01/02/2999", "2999-01-31T17:00:00", "2001-01-01", "é"] {
            assert!(Expiry::parse(unclear).is_err(), "{unclear}");
        }
    }
}
