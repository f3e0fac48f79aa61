//! What the components mean, and so which bands the TIFF has.

use super::{
    boxes::Boxes,
    bytes::{Depth, Numbers},
    codestream::{Codestream, Component},
    palette::{self, Channel},
};
use crate::{
    error::{Error, Result},
    tiff::{Alpha, Colours, Layout},
};

/// OpenJPEG decodes into signed 32-bit numbers.
const MAX_BITS: usize = 31;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Other,
    Red,
    Green,
    Blue,
    Alpha { premultiplied: bool },
}

const RGB: [Role; 3] = [Role::Red, Role::Green, Role::Blue];

#[derive(Clone, Copy, PartialEq)]
enum Space {
    Unknown,
    Grey,
    Rgb,
    Ycc,
}

pub struct Bands {
    pub channels: Vec<Channel>,
    pub roles: Vec<Role>,
    /// The bands that hold Y, Cb and Cr, and are to hold red, green and blue.
    pub ycc: Option<[usize; 3]>,
    pub nodata: Option<usize>,
    palette: Option<Vec<[u8; 3]>>,
}

impl Bands {
    pub fn new(boxes: &Boxes, components: &[Component]) -> Result<Self> {
        if components.iter().any(|component| component.depth.bits > MAX_BITS) {
            return Err(Error::unsupported(format_args!("samples of more than {MAX_BITS} bits")));
        }
        if components.iter().all(|component| component.step != [1, 1]) {
            return Err(Error::unsupported("subsampling in every band"));
        }
        let channels = match &boxes.palette {
            Some(palette) => palette::apply(palette, boxes.mapping.as_deref(), components)?,
            None => palette::direct(components),
        };
        let space = match (space(boxes.colour.as_deref(), channels.len())?, components) {
            // Only chroma is subsampled like this, whatever the file fails to say.
            (Space::Unknown | Space::Grey, [y, cb, cr] | [y, cb, cr, _])
                if y.step == [1, 1] && cb.step != y.step && cb.step == cr.step =>
            {
                Space::Ycc
            }
            (space, _) => space,
        };
        let roles = roles(boxes.channels.as_deref(), channels.len(), space)?;
        let mut bands = Self { channels, roles, ycc: None, nodata: None, palette: None };
        if space == Space::Ycc {
            bands.ycc = Some(bands.find_ycc().ok_or_else(|| Error::unsupported("YCC colour in unlike bands"))?);
        } else if let [index] = components {
            bands.keep_palette(index.depth);
        }
        bands.widen_alpha();
        Ok(bands)
    }

    fn find_ycc(&self) -> Option<[usize; 3]> {
        let [y, cb, cr] = RGB.map(|colour| self.roles.iter().position(|role| *role == colour));
        let bands = [y?, cb?, cr?];
        let luma = self.channels[bands[0]].depth;
        (!luma.signed && bands.iter().all(|band| self.channels[*band].depth.bits == luma.bits)).then_some(bands)
    }

    /// Leaves the indices as they are, as GDAL does, if a TIFF's palette and nodata can say the same.
    fn keep_palette(&mut self, depth: Depth) {
        let tables: Option<Vec<_>> = (self.channels.iter())
            .map(|channel| channel.table.as_deref().filter(|_| channel.depth == Depth::BYTE))
            .collect();
        let (red, green, blue, alphas) = match (tables.as_deref(), &self.roles[..]) {
            _ if depth.signed || depth.bits > 16 || !self.roles.starts_with(&RGB) => return,
            (Some(&[red, green, blue]), _) => (red, green, blue, &[][..]),
            (Some(&[red, green, blue, alphas]), [.., Role::Alpha { .. }]) => (red, green, blue, alphas),
            _ => return,
        };
        let mut see_through = alphas.iter().enumerate().filter(|(_, alpha)| **alpha < 255);
        self.nodata = match (see_through.next(), see_through.next()) {
            (None, _) => None,
            (Some((index, 0)), None) => Some(index),
            _ => return,
        };
        self.palette = Some((0..red.len()).map(|index| [red, green, blue].map(|table| table[index] as u8)).collect());
        self.channels = vec![Channel { component: 0, depth, table: None }];
        self.roles = vec![Role::Other];
    }

    /// Readers take 255 for opaque, and an alpha of one bit is common.
    fn widen_alpha(&mut self) {
        for (channel, role) in self.channels.iter_mut().zip(&self.roles) {
            if matches!(role, Role::Alpha { .. }) && channel.depth.bits < 8 && !channel.depth.signed {
                let opaque = (1 << channel.depth.bits) - 1;
                let table = channel.table.take().unwrap_or_else(|| (0..=opaque).collect());
                channel.table = Some(table.iter().map(|alpha| alpha * 255 / opaque).collect());
                channel.depth = Depth::BYTE;
            }
        }
    }

    /// The depth of a band as it is written.
    pub fn depth(&self, band: usize) -> Depth {
        self.channels[self.ycc.filter(|bands| bands.contains(&band)).map_or(band, |[luma, ..]| luma)].depth
    }

    /// The samples have the smallest whole type that holds every band.
    pub fn layout(&self, codestream: &Codestream) -> Layout {
        let depths = || (0..self.channels.len()).map(|band| self.depth(band));
        let signed = depths().any(|depth| depth.signed);
        let bits = depths().map(|depth| depth.bits + usize::from(signed && !depth.signed)).fold(8, usize::max);
        let alpha = |(band, role): (usize, &Role)| match *role {
            Role::Alpha { premultiplied } => Some(Alpha { band, premultiplied }),
            _ => None,
        };
        Layout {
            width: codestream.area[0].len(),
            height: codestream.area[1].len(),
            bands: self.channels.len(),
            bits: bits.next_power_of_two(),
            signed,
            colours: match &self.palette {
                Some(palette) => Colours::Palette(palette.clone()),
                None if self.roles.starts_with(&RGB) => Colours::Rgb,
                None => Colours::Grey,
            },
            alpha: self.roles.iter().enumerate().find_map(alpha),
        }
    }
}

fn space(colour: Option<&[u8]>, channels: usize) -> Result<Space> {
    let Some(colour) = colour else { return Ok(Space::Unknown) };
    let mut numbers = Numbers(colour);
    let method = numbers.take(3)? >> 16;
    if method != 1 {
        // An ICC profile names its colour space in its header.
        return match numbers.0.get(16..20) {
            Some(b"RGB ") if channels >= 3 => Ok(Space::Rgb),
            Some(b"CMYK") => Err(Error::unsupported("CMYK colour")),
            Some(b"Lab ") => Err(Error::unsupported("L*a*b* colour")),
            _ => Ok(Space::Unknown),
        };
    }
    match numbers.take(4)? {
        16 | 18 | 20 | 21 if channels < 3 => Ok(Space::Grey),
        16 | 20 | 21 => Ok(Space::Rgb),
        15 | 17 => Ok(Space::Grey),
        18 => Ok(Space::Ycc),
        11..=13 => Err(Error::unsupported("CMYK colour")),
        14 | 19 => Err(Error::unsupported("L*a*b* colour")),
        code @ (1 | 3 | 4 | 9 | 22..=24) => Err(Error::unsupported(format_args!("JPEG 2000's colour space {code}"))),
        // Writers put zero and other codes where they know no colour space.
        _ => Ok(Space::Unknown),
    }
}

fn roles(definitions: Option<&[u8]>, channels: usize, space: Space) -> Result<Vec<Role>> {
    let mut roles = vec![Role::Other; channels];
    let is_coloured = matches!(space, Space::Rgb | Space::Ycc) && channels >= 3;
    if let Some(definitions) = definitions {
        let mut numbers = Numbers(definitions);
        for _ in 0..numbers.take(2)? {
            let role = roles.get_mut(numbers.take(2)? as usize);
            *role.ok_or_else(|| Error::damaged("it defines a channel that it does not have"))? =
                match (numbers.take(2)?, numbers.take(2)?) {
                    (0, colour @ 1..=3) if is_coloured => RGB[colour as usize - 1],
                    (kind @ (1 | 2), _) => Role::Alpha { premultiplied: kind == 2 },
                    _ => Role::Other,
                };
        }
    }
    if is_coloured && roles.iter().all(|role| !RGB.contains(role)) && roles[..3] == [Role::Other; 3] {
        roles[..3].copy_from_slice(&RGB);
    }
    Ok(roles)
}
