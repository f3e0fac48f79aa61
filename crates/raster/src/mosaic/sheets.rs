//! Where each sheet lies in a mosaic, and what they are together.

use std::sync::Arc;

use super::fit::{Rectangle, place};
use crate::{
    bands::{Bands, Meaning, Role, UNSCALED},
    error::{Error, Result},
    file::{ImageCache, ImageFile},
    geo::{Affine, Transform},
    info::{Description, Info},
    prepare::{
        MAX_GUESSED_CLASSES, SUMMIT_SIDE,
        pyramid::{TILE_SIDE, layout_for},
    },
    sample::SampleType,
    statistics::Statistics,
    tiff::Layout,
};

const MAX_STORED_BLOCKS: usize = 100_000;

pub(super) struct Sheet {
    pub file: ImageFile,
    pub place: Rectangle,
}

impl Sheet {
    pub fn bands(&self) -> &Bands {
        &self.file.info.description.as_ref().expect("only a file with a description fits a mosaic").bands
    }
}

pub(super) struct Sheets {
    pub each: Vec<Sheet>,
    pub info: Info,
    pub bands: Bands,
    /// Each sheet has a palette of its own, so the mosaic holds their colours.
    pub expands_palettes: bool,
    pub cache: Arc<ImageCache>,
}

impl Sheets {
    pub fn new(files: &[ImageFile], cache: Arc<ImageCache>) -> Result<Self> {
        let unfit = || Error::File("The files are not sheets of one image.".into());
        let first = &files.first().ok_or_else(unfit)?.info;
        let places: Vec<_> =
            files.iter().map(|file| place(first, &file.info).ok_or_else(unfit)).collect::<Result<_>>()?;
        let Rectangle(low, high) = places.iter().copied().reduce(Rectangle::union).ok_or_else(unfit)?;
        let corner = low.map(f64::floor);
        let moved = |point: [f64; 2]| [point[0] - corner[0], point[1] - corner[1]];
        let sheet = |(file, place): (&ImageFile, Rectangle)| Sheet {
            file: file.clone(),
            place: Rectangle(moved(place.0), moved(place.1)),
        };
        let each: Vec<_> = files.iter().zip(places).map(sheet).collect();

        let Description { crs, transform, .. } = files[0].description()?;
        let affine = transform.as_affine().ok_or_else(unfit)?;
        let (Affine([[a, b, _], [d, e, _]]), [x, y]) = (affine, affine.apply(corner));
        let expands_palettes = each.iter().any(|sheet| sheet.bands().palette != each[0].bands().palette);
        let mut info = Info { distributions: Vec::new(), ..Info::clone(first) };
        [info.width, info.height] = moved(high).map(|side| side.ceil() as u32);
        let bands = if expands_palettes { as_colour(&mut info) } else { merge(&each, &mut info) };
        info.description = Some(Description {
            crs,
            transform: Transform::Affine(Affine([[a, b, x], [d, e, y]])),
            bands: bands.clone(),
        });
        Ok(Self { each, info, bands, expands_palettes, cache })
    }

    /// Each level halves the one before.
    pub fn layout(&self, level: u32) -> Layout {
        let [width, height] = [self.info.width, self.info.height].map(|side| (side as usize).div_ceil(1 << level));
        let (bands, sample_type) = (self.info.band_count(), self.info.data_type);
        let interleaved = Layout {
            width,
            height,
            block_width: TILE_SIDE,
            block_height: TILE_SIDE,
            tiled: true,
            bands,
            planar: false,
            sample_type,
        };
        layout_for(&interleaved, width, height)
    }

    pub fn last_level(&self) -> u32 {
        (0..32)
            .find(|level| (self.info.width.max(self.info.height) as usize).div_ceil(1 << level) <= SUMMIT_SIDE)
            .unwrap_or(31)
    }

    /// The first at which the usual sheet is no larger than a tile. Stored overviews depend on this rule.
    pub fn first_stored_level(&self) -> u32 {
        let mut sides: Vec<_> = self.each.iter().map(|sheet| sheet.place.area().sqrt() as usize).collect();
        let usual = *sides.select_nth_unstable(self.each.len() / 2).1;
        let fits = |level: &u32| usual >> level <= TILE_SIDE && self.layout(*level).block_count() <= MAX_STORED_BLOCKS;
        (0..self.last_level()).find(fits).unwrap_or(self.last_level())
    }
}

/// One stretch and one list of classes for all.
fn merge(sheets: &[Sheet], info: &mut Info) -> Bands {
    let of_band = |band: usize| {
        let parts: Vec<_> =
            sheets.iter().map(|it| (it.file.info.bands[band], it.file.info.distributions.get(band))).collect();
        Statistics::merged(&parts)
    };
    info.bands = (0..info.band_count()).map(of_band).collect();
    let mut classes: Vec<_> = sheets.iter().flat_map(|sheet| &sheet.file.info.classes).copied().collect();
    classes.sort_unstable();
    classes.dedup();

    let first = sheets[0].bands();
    // A sheet with nothing visible says nothing of the others.
    let mut telling =
        sheets.iter().filter(|it| it.file.info.bands[0] != Statistics::default() || !it.file.info.classes.is_empty());
    let categorical = telling.all(|sheet| sheet.bands().categorical)
        && (sheets.iter().any(|sheet| sheet.bands().declared_categorical)
            || (1..=MAX_GUESSED_CLASSES).contains(&classes.len()));
    info.classes = if categorical || first.palette.is_some() { classes } else { Vec::new() };
    // The mosaic's mask hides the rest.
    let nodata =
        first.nodata.clone().filter(|_| sheets.iter().all(|it| it.bands().hidden().nodata == first.hidden().nodata));
    Bands { nodata, valid: None, categorical, ..first.clone() }
}

fn as_colour(info: &mut Info) -> Bands {
    let whole = Statistics { min: 0.0, max: 255.0, low: 0.0, high: 255.0 };
    (info.data_type, info.bands, info.classes) = (SampleType::Uint8, vec![whole; 3], Vec::new());
    Bands {
        each: [Role::Red, Role::Green, Role::Blue].map(|role| Meaning { role, scaling: UNSCALED, unit: None }).into(),
        ..Bands::default()
    }
}
