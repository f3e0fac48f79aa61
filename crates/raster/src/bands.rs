//! What a file's bands mean: colours, alpha, a palette.

use crate::{
    codec::Compression,
    error::{Error, Result},
    sample::SampleType,
    tiff::{
        Directory, Grid,
        tag::{self, photometric},
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Unknown,
    Red,
    Green,
    Blue,
    NearInfrared,
    Alpha,
}

impl Role {
    /// The role that a band's description or a file's name suggests.
    pub fn from_name(name: &str) -> Self {
        let name = name.to_ascii_lowercase();
        let words: Vec<&str> = name.split(|letter: char| !letter.is_ascii_alphanumeric()).collect();
        let has = |options: &[&str]| words.iter().any(|word| options.contains(word));
        // Landsat numbers its bands by mission; Sentinel-2 is told by its leading zero.
        let [blue, green, red, infrared] = match name.get(..4) {
            Some("lc08" | "lc09") => ["b2", "b3", "b4", "b5"],
            Some("le07" | "lt05" | "lt04") => ["b1", "b2", "b3", "b4"],
            _ => ["b02", "b03", "b04", "b08"],
        };
        if has(&["edge", "coastal"]) {
            Self::Unknown
        } else if has(&["nir", "nir08", "nir1", "infrared", infrared]) {
            Self::NearInfrared
        } else if has(&["red", red]) {
            Self::Red
        } else if has(&["green", green]) {
            Self::Green
        } else if has(&["blue", blue]) {
            Self::Blue
        } else {
            Self::Unknown
        }
    }
}

pub(crate) struct Bands {
    pub roles: Vec<Role>,
    /// The other bands have been multiplied by alpha.
    pub premultiplied: bool,
    /// The colour of each value of the first band.
    pub palette: Option<Vec<[u8; 3]>>,
}

impl Bands {
    pub fn parse(directory: &Directory, grid: &Grid) -> Result<Self> {
        let count = grid.layout.bands;
        let model = directory.integer(tag::PHOTOMETRIC).unwrap_or(photometric::BLACK_IS_ZERO);
        let decodes_to_rgb = matches!(grid.encoding.compression, Compression::Jpeg { .. }) && grid.layout.stride() == 3;
        let mut roles = vec![Role::Unknown; count];
        match model {
            photometric::YCBCR if !decodes_to_rgb => return Err(Error::unsupported("YCbCr colour outside JPEG")),
            photometric::RGB | photometric::YCBCR if count >= 3 => {
                roles[..3].copy_from_slice(&[Role::Red, Role::Green, Role::Blue])
            }
            ..=photometric::MASK => {}
            photometric::CMYK => return Err(Error::unsupported("CMYK colour")),
            8..=10 => return Err(Error::unsupported("L*a*b* colour")),
            other => return Err(Error::unsupported(format_args!("colour model {other}"))),
        }

        let mut premultiplied = false;
        let first_extra = count.saturating_sub(directory.integers(tag::EXTRA_SAMPLES).len());
        for (band, meaning) in (first_extra..count).zip(directory.integers(tag::EXTRA_SAMPLES)) {
            if band > 0 && matches!(meaning, 1 | 2) {
                roles[band] = Role::Alpha;
                premultiplied |= meaning == 1;
            }
        }
        apply_metadata(&directory.text(tag::GDAL_METADATA), &mut roles);
        Ok(Self { roles, premultiplied, palette: parse_palette(directory, grid, model)? })
    }

    pub fn alpha(&self) -> Option<usize> {
        self.roles.iter().position(|role| *role == Role::Alpha)
    }
}

/// GDAL keeps what TIFF has no tag for as `<Item sample="0" role="colorinterp">Blue</Item>`.
fn apply_metadata(xml: &str, roles: &mut [Role]) {
    let items = |role: &'static str| {
        xml.split("<Item ").filter_map(move |item| {
            let (attributes, rest) = item.split_once('>')?;
            let band: usize = attributes.split_once("sample=\"")?.1.split_once('"')?.0.parse().ok()?;
            attributes.contains(role).then_some((band, rest.split_once('<')?.0))
        })
    };
    for (band, colour) in items("role=\"colorinterp\"") {
        if let Some(role) = roles.get_mut(band) {
            *role =
                if band > 0 && colour.eq_ignore_ascii_case("alpha") { Role::Alpha } else { Role::from_name(colour) };
        }
    }
    for (band, description) in items("role=\"description\"") {
        if let Some(role @ Role::Unknown) = roles.get_mut(band) {
            *role = Role::from_name(description);
        }
    }
}

fn parse_palette(directory: &Directory, grid: &Grid, model: u64) -> Result<Option<Vec<[u8; 3]>>> {
    if !matches!(grid.layout.sample_type, SampleType::Uint8 | SampleType::Uint16) {
        return Ok(None);
    }
    let size = 1usize << grid.encoding.bits;
    let table: Vec<u64> = directory.integers(tag::COLOR_MAP).take(3 * size + 1).collect();
    if table.len() == 3 * size && model != photometric::RGB {
        // Entries have 16 bits, but some writers fill only the low eight.
        let shift = if table.iter().all(|entry| *entry < 256) { 0 } else { 8 };
        let colour = |index: usize| [0, size, 2 * size].map(|start| (table[start + index] >> shift) as u8);
        return Ok(Some((0..size).map(colour).collect()));
    }
    let greys = (0..size).map(|index| [(index * 255 / (size - 1)) as u8; 3]);
    match model {
        photometric::PALETTE => Err(Error::damaged("its palette is missing or has the wrong length")),
        photometric::WHITE_IS_ZERO if grid.layout.bands == 1 => Ok(Some(greys.rev().collect())),
        _ => Ok((size == 2 && grid.layout.bands == 1).then(|| greys.collect())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_suggest_roles() {
        for (name, role) in [
            ("field_RED.tif", Role::Red),
            ("red-edge.tif", Role::Unknown),
            ("shredded.tif", Role::Unknown),
            ("T33UUP_20240101_B03_10m.tif", Role::Green),
            ("LC08_L2SP_044034_SR_B4.TIF", Role::Red),
            ("LE07_L2SP_044034_SR_B4.TIF", Role::NearInfrared),
        ] {
            assert_eq!(Role::from_name(name), role, "{name}");
        }
    }

    #[test]
    fn metadata_overrides_the_order_of_colours() {
        let xml = r#"<GDALMetadata><Item name="COLORINTERP" sample="0" role="colorinterp">Blue</Item>
            <Item name="DESCRIPTION" sample="1" role="description">nir</Item>
            <Item name="COLORINTERP" sample="9" role="colorinterp">Red</Item></GDALMetadata>"#;
        let mut roles = [Role::Red, Role::Unknown];
        apply_metadata(xml, &mut roles);
        assert_eq!(roles, [Role::Blue, Role::NearInfrared]);
    }
}
