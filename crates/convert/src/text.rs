//! Text in whichever encoding its writer used.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const SAMPLE_BYTES: usize = 64 << 10;
/// Fewer letters beyond ASCII than this say too little to choose among the Latin code pages.
const TELLING_BYTES: usize = 4;
/// € £ § © ° ± ² ³ µ × Ø, which other code pages have letters for.
const SYMBOLS: &[u8] = b"\x80\xa3\xa7\xa9\xb0\xb1\xb2\xb3\xb5\xd7\xd8";

/// A byte-order mark outranks the guess. Unless `is_whole`, the bytes may end in the middle of a letter.
pub fn guess_encoding(bytes: &[u8], is_whole: bool) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return encoding;
    }
    // Digits, spaces and line ends have one zero byte in UTF-16, in any language.
    let units = bytes[..bytes.len().min(SAMPLE_BYTES)].as_chunks::<2>().0;
    let zeros = |place: usize| units.iter().filter(|unit| unit[place] == 0).count();
    for (encoding, high, low) in [(UTF_16LE, zeros(1), zeros(0)), (UTF_16BE, zeros(0), zeros(1))] {
        if high * 10 > units.len() && high > low * 10 {
            return encoding;
        }
    }
    let Some(fault) = str::from_utf8(bytes).err().filter(|fault| is_whole || fault.error_len().is_some()) else {
        return UTF_8;
    };
    // A stray byte, or a cell that was cut in the middle of a letter, makes it no less UTF-8.
    let (letters, faults) = bytes.utf8_chunks().fold((0, 0), |(letters, faults), chunk| {
        (
            letters + chunk.valid().chars().filter(|it| !it.is_ascii()).count(),
            faults + usize::from(!chunk.invalid().is_empty()),
        )
    });
    if letters > faults {
        return UTF_8;
    }
    let sample = &bytes[fault.valid_up_to().saturating_sub(SAMPLE_BYTES / 2)..];
    let sample = &sample[..sample.len().min(SAMPLE_BYTES)];
    if sample.iter().filter(|byte| !byte.is_ascii() && !SYMBOLS.contains(byte)).count() < TELLING_BYTES {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    detector.guess(None, Utf8Detection::Deny)
}

/// Without a byte-order mark, and without the part of a letter that a cut has left. `None` if it is not text.
pub fn decode(bytes: &[u8], is_whole: bool) -> Option<String> {
    let mut decoder = guess_encoding(bytes, is_whole).new_decoder();
    let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len())?);
    let _ = decoder.decode_to_string(bytes, &mut text, is_whole);
    // Loggers pad their files, and DOS ended one with Ctrl-Z.
    text.truncate(text.trim_end_matches(['\0', '\x1a']).len());
    let odd = text.bytes().filter(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31)).count();
    (odd * 100 <= text.len()).then_some(text)
}

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};

    use super::*;

    #[test]
    fn text_is_read_as_it_was_saved() {
        let samples = [
            (WINDOWS_1252, "Punkt;Höhe\r\n1;400,0\r\n"),
            (WINDOWS_1252, "côte,élévation,précision\n12°,3 m²,± 2 €\n"),
            (WINDOWS_1252, "Item,Cost\n1 m³,£5\n2 m²,£5\nØ 3,£5\n4 m³,£5\n"),
            (WINDOWS_1250, "Bod;Výška;Poznámka\n1;400;měření u řeky, přesnost ověřena\n"),
            (WINDOWS_1251, "Точка;Высота;Примечание\n1;400;измерено у реки\n"),
            (SHIFT_JIS, "測点,標高,備考\n1,400,川のそばで測量しました\n"),
        ];
        for (legacy, text) in samples {
            let marked = format!("\u{feff}{text}");
            let wide = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
            let forms: [Vec<u8>; 7] = [
                legacy.encode(text).0.into(),
                text.into(),
                marked.clone().into(),
                wide(&marked, u16::to_le_bytes),
                wide(&marked, u16::to_be_bytes),
                wide(text, u16::to_le_bytes),
                wide(text, u16::to_be_bytes),
            ];
            forms.iter().for_each(|bytes| assert_eq!(decode(bytes, true).as_deref(), Some(text), "{bytes:?}"));
        }
    }

    #[test]
    fn a_cut_leaves_no_broken_letter_and_other_data_is_no_text() {
        assert_eq!(decode(&"Höhe €".as_bytes()[..8], false).unwrap(), "Höhe ");
        assert_eq!(decode(&["Höhe Straße ".as_bytes(), b"\xc3 1"].concat(), true).unwrap(), "Höhe Straße \u{fffd} 1");
        assert_eq!(decode(b"", true).unwrap(), "");
        assert_eq!(decode(&Vec::from_iter((0..=255).cycle().take(2000)), true), None);
    }
}
