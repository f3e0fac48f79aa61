//! What the names of bands, and of files that hold one band, say about them.

use super::Role;

/// Words that may stand beside a colour in a band's name. With any other, the colour is part of a place name or such.
const PLAIN_WORDS: &[&str] = &[
    "band",
    "channel",
    "reflectance",
    "refl",
    "radiance",
    "surface",
    "sur",
    "sr",
    "toa",
    "boa",
    "rho",
    "nm",
    "um",
    "visible",
    "narrow",
    "broad",
    "msi",
    "oli",
    "data",
    "image",
    "layer",
    "value",
    "dn",
];
const OTHER_BANDS: &[&str] =
    &["rededge", "coastal", "aerosol", "yellow", "swir", "lwir", "tir", "thermal", "cirrus", "pan", "panchromatic"];

/// A band, as one word of a name gives it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BandWord {
    /// With the word, which tells `swir1` from `swir2`.
    Named(Role, String),
    /// As in `B04`. What it means depends on the satellite.
    Numbered { number: u8, padded: bool, narrow: bool },
}

/// In lower case, with the names that take two words made one.
fn words(name: &str) -> Vec<String> {
    let (name, mut words) = (name.to_lowercase(), Vec::<String>::new());
    for word in name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()) {
        let is_number = word.bytes().all(|byte| byte.is_ascii_digit());
        let joined = match (words.last().map(String::as_str), word) {
            (Some("red"), edge) if edge.starts_with("edge") => format!("red{edge}"),
            (Some("near"), "infrared" | "ir") => "nir".into(),
            (Some("shortwave" | "short" | "wave" | "mid"), "infrared" | "ir") => "swir".into(),
            (Some("thermal"), "infrared" | "ir") | (Some("coastal"), "blue") => continue,
            (Some("band"), _) if is_number && word.len() <= 2 => format!("b{word}"),
            _ => {
                words.push(word.into());
                continue;
            }
        };
        words.pop();
        words.push(joined);
    }
    words
}

fn band_word(word: &str) -> Option<BandWord> {
    let stem = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let role = match word {
        "red" => Role::Red,
        "green" => Role::Green,
        "blue" => Role::Blue,
        "nir" | "nir1" | "nir08" | "nearinfrared" | "infrared" => Role::NearInfrared,
        _ if stem == "nir" || OTHER_BANDS.contains(&stem) => Role::Other,
        _ => {
            let digits = word.strip_prefix("band").or(word.strip_prefix('b'))?;
            let (digits, narrow) = digits.strip_suffix('a').map_or((digits, false), |digits| (digits, true));
            let number = digits.parse().ok().filter(|_| digits.len() <= 2)?;
            return Some(BandWord::Numbered { number, padded: digits.starts_with('0'), narrow });
        }
    };
    Some(BandWord::Named(role, word.into()))
}

/// The band that a band's description names.
fn described(description: &str) -> Option<BandWord> {
    let words = match description.trim().to_lowercase().as_str() {
        "r" => words("red"),
        "g" => words("green"),
        "b" => words("blue"),
        "n" | "ir" => words("nir"),
        "re" => words("rededge"),
        other => words(other),
    };
    let is_plain = |word: &String| {
        band_word(word).is_some()
            || PLAIN_WORDS.contains(&word.as_str())
            || word.starts_with(|c: char| c.is_ascii_digit())
    };
    let found = || words.iter().filter_map(|word| band_word(word));
    let named = found().find(|band| matches!(band, BandWord::Named(..)));
    // `Band 3` is a place in the file, where `B3` is a satellite's band.
    let numbered = found().next().filter(|_| !description.to_lowercase().contains("band"));
    named.or(numbered).filter(|_| words.iter().all(is_plain))
}

/// The role that each band's description gives it, if any.
pub(super) fn roles_of_descriptions(descriptions: &[Option<&str>]) -> Vec<Option<Role>> {
    let bands: Vec<_> = descriptions.iter().map(|description| described((*description)?)).collect();
    roles(&bands, descriptions.iter().flatten().next().unwrap_or(&""))
}

/// The role that each one-band file's name gives it among the others.
pub(crate) fn roles_of_files(names: &[&str]) -> Vec<Option<Role>> {
    let bands: Vec<_> = names.iter().map(|name| Some(BandFileName::parse(name)?.band)).collect();
    roles(&bands, names.first().map_or("", |name| name.rsplit('/').next().unwrap_or(name)))
}

/// `product` is one of the names, whose start may say which satellite it is.
fn roles(bands: &[Option<BandWord>], product: &str) -> Vec<Option<Role>> {
    let numbers = || {
        bands.iter().flatten().filter_map(|band| match band {
            BandWord::Numbered { number, padded, narrow } => Some((*number, *padded, *narrow)),
            BandWord::Named(..) => None,
        })
    };
    let (has, product) = (|wanted: u8| numbers().any(|(number, ..)| number == wanted), product.to_lowercase());
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| product.starts_with(prefix));
    // Blue, green, red and near infrared.
    let (landsat_7, landsat_8, sentinel_2, modis) = ([1, 2, 3, 4], [2, 3, 4, 5], [2, 3, 4, 8], [3, 4, 1, 2]);
    let numbering = if starts(&["lc08", "lc09", "lo08", "lo09", "lc8", "hls.l30"]) {
        landsat_8
    } else if starts(&["le07", "lt05", "lt04", "le7", "lt5"]) {
        landsat_7
    } else if product.contains("sur_refl") {
        modis
    } else if starts(&["sr_"]) {
        if has(1) && has(7) && !has(6) { landsat_7 } else { landsat_8 }
    } else if numbers().any(|(_, padded, narrow)| padded || narrow) || has(8) && !(1..8).all(has) || has(11) && !has(10)
    {
        sentinel_2
    } else if !has(1) {
        landsat_8
    } else {
        // B1, B2 and so on may be no more than places in the file.
        [0; 4]
    };
    let has_broad_infrared = numbers().any(|(number, _, narrow)| number == 8 && !narrow);
    let role = |band: &BandWord| match *band {
        BandWord::Named(role, _) => Some(role),
        _ if numbering == [0; 4] => None,
        BandWord::Numbered { narrow: true, .. } if has_broad_infrared => Some(Role::Other),
        BandWord::Numbered { number, .. } => {
            let colours = [Role::Blue, Role::Green, Role::Red, Role::NearInfrared];
            Some(numbering.iter().position(|it| *it == number).map_or(Role::Other, |place| colours[place]))
        }
    };
    bands.iter().map(|band| role(band.as_ref()?)).collect()
}

/// A file's name, taken apart into its last word that is a band and what its other bands' names would share.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BandFileName {
    pub band: BandWord,
    pub scene: String,
}

impl BandFileName {
    pub fn parse(name: &str) -> Option<Self> {
        let file = name.rsplit('/').next()?;
        let mut words = words(file.rsplit_once('.').map_or(file, |(stem, _)| stem));
        let place = words.iter().rposition(|word| band_word(word).is_some())?;
        let band = band_word(&words.remove(place))?;
        // A band's resolution, wavelength or number, as in `_10m`, `_560nm` or `B4_red`.
        let is_measure =
            |word: &str| word.strip_suffix("nm").or(word.strip_suffix('m')).is_some_and(|it| it.parse::<u16>().is_ok());
        let is_its_number = |other: usize, word: &str| {
            other + 1 == place
                && matches!((&band, band_word(word)), (BandWord::Named(..), Some(BandWord::Numbered { .. })))
        };
        let shared = words.iter().enumerate().filter(|(other, word)| !is_measure(word) && !is_its_number(*other, word));
        Some(Self { scene: shared.map(|(_, word)| word.as_str()).collect::<Vec<_>>().join(" "), band })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn letters(roles: Vec<Option<Role>>) -> String {
        let letter = |role: Option<Role>| role.map_or('?', |role| format!("{role:?}").chars().next().unwrap());
        roles.into_iter().map(letter).collect()
    }

    #[test]
    fn descriptions_give_roles() {
        for (names, wanted) in [
            ("Blue,Green,Red,Red edge,Near infrared,Thermal infrared", "BGRONO"),
            ("RedEdge,NIR,Band 4 - Red (665 nm),coastal blue", "ONRO"),
            ("B2,B3,B4,B8,B8A,B11", "BGRNOO"),
            ("B04,B03,B02,B8A", "RGBN"),
            ("B1,B2,B3,B4,B5,B6,B7,B8,B8A,B9,B11,B12", "OBGROOONOOOO"),
            ("SR_B2,SR_B3,SR_B4,SR_B5", "BGRN"),
            ("SR_B1,SR_B2,SR_B3,SR_B4,SR_B5,SR_B7", "BGRNOO"),
            ("sur_refl_b01,sur_refl_b02", "RN"),
            ("B1,B2,B3,B4", "????"),
            ("Band 2,Band_3,Layer_1,Green Valley heights,shredded", "?????"),
        ] {
            let names: Vec<_> = names.split(',').map(Some).collect();
            assert_eq!(letters(roles_of_descriptions(&names)), wanted, "{names:?}");
        }
    }

    #[test]
    fn the_files_of_one_scene_differ_only_in_their_band() {
        for (names, wanted) in [
            (&["R10m/T33UUP_20240101_B03_10m.jp2", "R20m/T33UUP_20240101_B8A_20m.jp2"][..], "GN"),
            (&["LC08_L2SP_044034_SR_B4.TIF", "LC08_L2SP_044034_SR_B5.TIF"], "RN"),
            (&["LE07_L2SP_044034_SR_B3.TIF", "LE07_L2SP_044034_SR_B4.TIF"], "RN"),
            (&["Green Valley_red edge.tif", "Green Valley_RED.tif", "Green Valley_green.tif"], "ORG"),
            (&["B4_red.tif", "B8_nir.tif"], "RN"),
        ] {
            assert_eq!(letters(roles_of_files(names)), wanted, "{names:?}");
            let scene = |name| BandFileName::parse(name).unwrap().scene;
            assert!(names.iter().all(|name| scene(name) == scene(names[0])), "{names:?}");
        }
    }
}
