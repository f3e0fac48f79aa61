//! HTTP's conditions and ranges (RFC 9110), and the name of an attachment.

use std::ops::Range;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use postern_kernel::{Call, Host, Transfer};

const ENCODED_IN_HEADER: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// What a caller asks of a file.
pub struct Conditions {
    pub transfer: Transfer,
    if_match: Option<String>,
}

pub enum Wanted {
    /// It is another file than the caller has a part of.
    Changed,
    NotModified,
    Whole,
    /// Empty if it lies outside the file.
    Part(Range<u64>),
}

impl Conditions {
    pub fn of(call: &Call<impl Host>) -> Self {
        Self { transfer: call.transfer().clone(), if_match: call.if_match().map(String::from) }
    }

    pub fn evaluate(&self, etag: &str, size: u64) -> Wanted {
        let lists = |tags: &str, weak: bool| {
            let is_ours = |tag: &str| tag == "*" || tag == etag || weak && tag.strip_prefix("W/") == Some(etag);
            tags.split(',').map(str::trim).any(is_ours)
        };
        let Transfer { range, if_range, if_none_match, .. } = &self.transfer;
        if self.if_match.as_ref().is_some_and(|tags| !lists(tags, false)) {
            return Wanted::Changed;
        }
        if if_none_match.as_ref().is_some_and(|tags| lists(tags, true)) {
            return Wanted::NotModified;
        }
        let asked = range.as_deref().filter(|_| if_range.as_ref().is_none_or(|tag| tag == etag));
        asked.and_then(|header| byte_range(header, size)).map_or(Wanted::Whole, Wanted::Part)
    }
}

/// None for a header that is to be ignored: malformed, or of several ranges. Empty if it lies outside the file.
fn byte_range(header: &str, size: u64) -> Option<Range<u64>> {
    let (unit, range) = header.split_once('=')?;
    let (first, last) = range.trim().split_once('-').filter(|_| unit.trim().eq_ignore_ascii_case("bytes"))?;
    let number = |digits: &str| {
        let all_digits = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        all_digits.then(|| digits.parse().unwrap_or(u64::MAX))
    };
    if first.is_empty() {
        return Some(size.saturating_sub(number(last)?)..size);
    }
    let (first, last) = (number(first)?, if last.is_empty() { u64::MAX } else { number(last)? });
    (first <= last).then(|| first..last.saturating_add(1).min(size))
}

/// The exact name goes in `filename*`, and an ASCII likeness in `filename` for clients that read only that.
pub fn attachment(name: &str) -> String {
    let name = name.rsplit(['/', '\\']).find(|segment| !matches!(*segment, "" | "." | "..")).unwrap_or("file");
    let plain = name.replace(|c: char| !matches!(c, ' '..='~') || "\"%;".contains(c), "_");
    format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{}", utf8_percent_encode(name, ENCODED_IN_HEADER))
}

#[cfg(test)]
mod tests {
    use super::byte_range;

    #[test]
    fn ranges_are_cut_to_the_file() {
        for (header, wanted) in [("bytes=0-0", 0..1), ("bytes=4-", 4..10), ("bytes=-3", 7..10), ("bytes=-99", 0..10)] {
            assert_eq!(byte_range(header, 10), Some(wanted), "{header}");
        }
        assert_eq!(byte_range("bytes=2-99999999999999999999999", 10), Some(2..10));
        for outside in ["bytes=10-", "bytes=-0", "bytes=50-60"] {
            assert!(byte_range(outside, 10).unwrap().is_empty(), "{outside}");
        }
        for ignored in ["bytes=5-2", "bytes=0-1,4-5", "lines=0-1", "bytes=-", "bytes=+1-2"] {
            assert_eq!(byte_range(ignored, 10), None, "{ignored}");
        }
    }
}
