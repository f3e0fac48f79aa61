//! Whether a text holds heights or positions, which a zoom limit must withhold. Point lists come under every name and
//! in every layout, so the numbers decide. Any other table of many figures is withheld with them.

/// Fewer are a remark in a report, such as the centre of the site.
const MEASUREMENTS_IN_A_LIST: usize = 6;
/// So many numbers in a row are a point, or a row of a grid.
const NUMBERS_IN_A_POINT: usize = 3;

pub(super) fn are_in(text: &str) -> bool {
    let mut words = 0;
    let mut measurements = 0;
    // A row of numbers goes on across lines only while they hold nothing else, as those of one column do.
    let mut row = Row::default();
    for line in text.split(['\n', '\r']) {
        let mut has_other_words = false;
        let fields = line.split(is_separator).map(|word| word.trim_matches(':')).flat_map(fields_of);
        for word in fields.filter(|word| !word.is_empty()) {
            words += 1;
            match digits_of(word) {
                Some(digits) => row.add(is_precise(digits)),
                None => {
                    has_other_words = true;
                    measurements += row.end();
                }
            }
        }
        if has_other_words {
            measurements += row.end();
        }
    }
    measurements += row.end();
    measurements >= MEASUREMENTS_IN_A_LIST || measurements > 1 && 3 * measurements >= words
}

/// Numbers that follow one another.
#[derive(Default)]
struct Row {
    numbers: usize,
    precise: usize,
}

impl Row {
    fn add(&mut self, is_precise: bool) {
        self.numbers += 1;
        self.precise += usize::from(is_precise);
    }

    /// Returns how many of them count as measurements.
    fn end(&mut self) -> usize {
        let Self { numbers, precise } = std::mem::take(self);
        if numbers >= NUMBERS_IN_A_POINT { numbers } else { precise }
    }
}

/// A decimal comma parts one number into two, which only makes its row longer.
fn is_separator(letter: char) -> bool {
    letter.is_whitespace() || ",;|=<>[](){}\"'°′″+".contains(letter)
}

/// Any other sign may part a point's fields too. It does so only between long or decimal numbers, or else every date,
/// time and file name would be a point.
fn fields_of(word: &str) -> Vec<&str> {
    let parts = Vec::from_iter(word.split(|letter: char| !letter.is_alphanumeric() && letter != '.'));
    let numbers = Vec::from_iter(parts.iter().copied().filter_map(digits_of));
    let decimals = numbers.iter().filter(|digits| digits.contains('.')).count();
    let precise = numbers.iter().filter(|digits| is_precise(digits)).count();
    let is_point = decimals >= 2 || precise >= 2 && numbers.len() >= NUMBERS_IN_A_POINT;
    if is_point { parts } else { vec![word] }
}

/// A number without its sign, and without a short mark such as the `E` of `E500010.5` or the `m` of `401.2m`.
fn digits_of(word: &str) -> Option<&str> {
    let value = word.rsplit_once(':').filter(|(label, _)| label.ends_with(char::is_alphabetic)).map_or(word, |it| it.1);
    let bare = value.trim_matches(char::is_alphabetic);
    let digits = bare.trim_start_matches(['-', '\u{2212}']).trim_end_matches('.');
    let is_number = digits.starts_with(|it: char| it.is_ascii_digit() || it == '.') && digits.parse::<f64>().is_ok();
    (is_number && value.len() - bare.len() <= 2).then_some(digits)
}

/// As a coordinate or a height is, and a year, a count or a postcode is not.
fn is_precise(digits: &str) -> bool {
    let count = digits.bytes().filter(u8::is_ascii_digit).count();
    count >= if digits.contains('.') { 4 } else { 6 }
}

#[cfg(test)]
mod tests {
    use super::are_in;

    #[test]
    fn points_and_grids_are_found_in_any_layout() {
        let layouts = [
            "p1,500010.5,5199950.5,403.5,top of the kerb beside the north gate\n",
            "1;5000,12;1000,5;101,2;KERB\r\n",
            "1\t5000\t1000\t101\tKERB\r",
            "E500010.5 N5199950.5 H401.2m\n",
            "401.2\n401.3\n",
            "12 13 14\n",
            "<wpt lat=\"47.1234\" lon=\"8.5432\"><name>Gate</name></wpt>",
            "{\n  \"x\":500010.5,\n  \"y\": -5199950.5\n},\n",
            "[latitude:47.123456] [longitude: 8.543210] frame\n",
            "Gate 47°07'24.4\"N 8°32'35.6\"E\n",
            "*110001+00000001 81..00+500010500 82..00+5199950500\n",
            "5.000105e+05 5.1999505e+06 4.012e+02\n",
        ];
        for point in layouts {
            assert!(are_in(&format!("Points of the site, measured in spring\n{}", point.repeat(4))), "{point}");
        }
        assert!(are_in("name,E,N,H\nGCP1,500010.5,5199950.5,403.5\n"));
    }

    #[test]
    fn any_sign_may_part_the_fields() {
        for sign in ":#*!^_~/-&@\\".chars() {
            for point in ["1 500200.12 5539700.46 112.34 KERB", "7 500200 5539700 112", "p1 50.1 20.3 9.2"] {
                let line = point.replace(' ', &sign.to_string());
                assert!(are_in(&format!("{line}\n").repeat(3)), "{line}");
            }
        }
    }

    #[test]
    fn ordinary_notes_and_tables_are_not() {
        for text in [
            "",
            "42",
            "# Quarry\n\nFlown on 2026-11-05 at 12:30, 80 m up, in EPSG 32633. The centre is at 47.1234, 8.5432.\n",
            &"item,quantity,price\n1,Gravel,12,45.5\n".repeat(20),
            &"2026-11-05 12:30:01 version 1.2.3 loaded DJI_0001.JPG\n".repeat(20),
            &"2026-11-05T12:30:01.250Z copied DJI_20261105_123001_0001.JPG\n".repeat(20),
        ] {
            assert!(!are_in(text), "{text}");
        }
    }
}
