//! The unit of a band's values or of a system's heights.

use serde::{Deserialize, Serialize};

const MAX_NAME_LETTERS: usize = 24;

/// A short name, the metres in one, and other spellings in the singular with only their letters.
const LENGTHS: [(&str, f64, &[&str]); 7] = [
    ("m", 1.0, &["metre", "meter", "metro", "mètre"]),
    ("ft", 0.3048, &["foot", "internationalfoot", "footinternational", "intlfoot", "ftintl", "ift"]),
    ("US ft", 1200.0 / 3937.0, &["ussurveyfoot", "usfoot", "footus", "footussurvey", "surveyfoot", "ftus", "usft"]),
    ("cm", 0.01, &["centimetre", "centimeter"]),
    ("mm", 0.001, &["millimetre", "millimeter"]),
    ("dm", 0.1, &["decimetre", "decimeter"]),
    ("km", 1000.0, &["kilometre", "kilometer"]),
];

const HEIGHT_WORDS: [&str; 13] =
    ["above", "asl", "amsl", "msl", "agl", "ahd", "aod", "navd", "ngvd", "nap", "nhn", "ngf", "ü"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unit {
    pub name: String,
    /// The size of one, if it is a length.
    pub metres: Option<f64>,
}

impl Unit {
    /// From free text. `None` if there is none.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_matches(|letter: char| letter.is_whitespace() || letter.is_control());
        let lower = text.to_lowercase();
        let word = lower.replace([' ', '_', '-', '.', '(', ')'], "").replace("feet", "foot");
        let singular = word.strip_suffix('s').unwrap_or(&word);
        let known = LENGTHS.iter().find(|(name, _, spellings)| {
            *name == lower || spellings.contains(&word.as_str()) || spellings.contains(&singular)
        });
        match known {
            Some(&(name, metres, _)) => Some(Self { name: name.to_owned(), metres: Some(metres) }),
            None => {
                // As in `m a.s.l.` or `ft NAVD88`, but not in `m s-1`.
                let is_datum =
                    |rest: &str| HEIGHT_WORDS.iter().any(|word| rest.replace(['.', ' ', '('], "").starts_with(word));
                let length =
                    lower.split_once(' ').filter(|(_, rest)| is_datum(rest)).and_then(|(first, _)| Self::parse(first));
                (!text.is_empty()).then(|| Self { name: shortened(text), metres: length.and_then(|unit| unit.metres) })
            }
        }
    }

    /// The length of this size.
    pub(super) fn length(metres: f64) -> Option<Self> {
        // The two feet differ by two parts in a million.
        let known = LENGTHS.iter().find(|(_, size, _)| (metres / size - 1.0).abs() < 2e-7);
        let (name, metres) = match known {
            Some(&(name, size, _)) => (name.to_owned(), size),
            None => (format!("× {metres:.7} m"), metres),
        };
        (1e-6..=1e6).contains(&metres).then_some(Self { name, metres: Some(metres) })
    }
}

fn shortened(name: &str) -> String {
    name.chars().filter(|letter| !letter.is_control()).take(MAX_NAME_LETTERS).collect::<String>().trim_end().to_owned()
}
