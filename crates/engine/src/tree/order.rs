//! Names as people compare them.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Without case and accents.
pub fn fold(text: &str) -> String {
    text.nfkd()
        .filter(|letter| !is_combining_mark(*letter))
        .flat_map(char::to_lowercase)
        .collect::<String>()
        .replace('ß', "ss")
}

/// Keys sort as their names should: `2` before `10`, and `a.jpg` before `a (2).jpg`.
pub fn sort_key(name: &str) -> String {
    let (folded, mut key) = (fold(name), String::new());
    let mut rest = folded.as_str();
    while let Some(first) = rest.chars().next() {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        if digits == 0 {
            key.push(if first == '.' { '\x01' } else { first });
            rest = &rest[first.len_utf8()..];
        } else {
            // A longer number is a larger one.
            let number = rest[..digits].trim_start_matches('0');
            key.extend(['0', char::from_u32(0x20 + number.len() as u32).unwrap_or(char::MAX)]);
            key.push_str(number);
            rest = &rest[digits..];
        }
    }
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_sort_as_people_expect() {
        let names = [
            "9.txt",
            "10.txt",
            "a.jpg",
            "a (2).jpg",
            "Ärger",
            "b1.2",
            "b1.10",
            "DJI_2.JPG",
            "dji_010.jpg",
            "DJI_11.JPG",
            "DJI_99999999999999999999999.JPG",
            "Zone",
        ];
        assert!(names.map(sort_key).is_sorted_by(|a, b| a < b));
        assert_eq!(fold("Ho\u{308}hen-STRAßE"), fold("höhen-strasse"));
    }
}
