//! Text in whichever encoding its writer used.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text, with `\n` for every kind of line end.
pub(crate) fn text(bytes: &[u8]) -> String {
    // Side files start with an ASCII letter, so UTF-16 shows even without a byte order mark.
    let guess: &'static Encoding = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, ..) = guess.decode(bytes);
    // DOS ended a file with Ctrl-Z.
    text.trim_end_matches(['\0', '\x1a']).replace("\r\n", "\n").replace('\r', "\n")
}
