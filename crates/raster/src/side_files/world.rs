//! World files: six numbers, one a line.

use crate::{
    error::{Error, Result},
    geo::{Affine, Transform},
};

pub(crate) fn world_file(text: &str) -> Result<Transform> {
    let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()).take(6);
    let number = |line: &str| {
        leading_number(line).ok_or_else(|| Error::damaged(format_args!("its line \"{line:.40}\" is not a number")))
    };
    let [a, d, b, e, c, f] = lines.map(number).collect::<Result<Vec<_>>>()?[..] else {
        return Err(Error::damaged("a world file needs six numbers, one on each line"));
    };
    Transform::from_affine(Affine([[a, b, c], [d, e, f]]).counted_from_corner())
}

/// The number with which a line starts. One with its thousands set apart is refused, where GDAL would cut it short.
fn leading_number(line: &str) -> Option<f64> {
    let end = line.find(|letter: char| !letter.is_ascii_digit() && !"+-.,eEdD".contains(letter)).unwrap_or(line.len());
    let number = line[..end].trim_end_matches(|letter: char| !letter.is_ascii_digit());
    let mut rest = line[number.len()..].chars();
    let is_grouped = rest.next().is_some_and(|letter| " '\u{a0}\u{202f}".contains(letter))
        && rest.next().is_some_and(|letter| letter.is_ascii_digit())
        && !number.contains(['.', ',']);
    // Fortran writes its exponents with a D.
    number.replace(',', ".").replace(['d', 'D'], "e").parse().ok().filter(|_| !is_grouped)
}
