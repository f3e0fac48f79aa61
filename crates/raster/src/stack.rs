//! An image as it is read: one raster, or several whose bands follow one another.

use std::sync::Arc;

use crate::{
    area::Area,
    bands::{Bands, Role, roles_of_files},
    confine::{Confinement, PlacedArea},
    error::{Error, Result},
    file::{ImageCache, ImageFile},
    geo::Placement,
    info::{Description, Info},
    level::Surfaces,
    mosaic::Mosaic,
    ring::Bounds,
    sample::SampleType,
    statistics::Statistics,
    tiff::Grid,
};

#[derive(Clone)]
enum Pixels {
    File(ImageFile),
    Sheets(Surfaces),
}

/// One file or one mosaic, placed on Earth.
#[derive(Clone)]
pub(crate) struct Raster {
    /// Of its first file.
    pub name: String,
    pub info: Arc<Info>,
    pub placement: Arc<Placement>,
    pub bands: Bands,
    pixels: Pixels,
    /// The bounds of each of its files, in degrees.
    pub files: Arc<[Bounds]>,
    /// The area that it is seen through.
    pub confinement: Option<Confinement>,
}

impl Raster {
    fn open(mosaic: &Mosaic, cache: &Arc<ImageCache>) -> Result<Self> {
        let first = mosaic.sheets.first().ok_or_else(no_file)?;
        let (whole, pixels) = if mosaic.sheets.len() == 1 {
            // Now, so that a tile needs one round of reads, and a pyramid does not outlive a file that has gone.
            cache.surfaces(first)?;
            if first.info.original_levels == 0 {
                first.original.read_ranges(std::slice::from_ref(&(0..1)))?;
            }
            (first.clone(), Pixels::File(first.clone()))
        } else {
            let (info, surfaces) = mosaic.open(cache)?;
            (ImageFile { info: Arc::new(info), ..first.clone() }, Pixels::Sheets(surfaces))
        };
        let Description { crs, transform, bands } = whole.description()?;
        if bands.each.len() != whole.info.band_count() {
            return Err(Error::File("The image is not the one that was prepared.".into()));
        }
        let placement = Arc::new(Placement::new(&crs, &transform, whole.info.size())?);
        let files = mosaic.sheets.iter().map(|sheet| sheet.info.bounds).collect();
        Ok(Self { name: whole.name, info: whole.info, placement, bands, pixels, files, confinement: None })
    }

    pub fn surfaces(&self, cache: &ImageCache) -> Result<Surfaces> {
        let whole = match &self.pixels {
            Pixels::File(file) => cache.surfaces(file)?,
            Pixels::Sheets(surfaces) => Arc::clone(surfaces),
        };
        Ok(self.confinement.as_ref().map(|confinement| confinement.apply(&whole)).unwrap_or(whole))
    }

    /// The file that is the whole of it.
    pub fn file(&self) -> Option<&ImageFile> {
        if let Pixels::File(file) = &self.pixels { Some(file) } else { None }
    }

    /// The alpha value that means opaque. Wide alpha bands are often filled as if they had 8 bits.
    pub fn opaque_alpha(&self, band: usize) -> f64 {
        let max = self.info.bands[band].max;
        let scales: &[f64] = if self.info.data_type == SampleType::Uint8 { &[255.0] } else { &[255.0, 65535.0] };
        if max <= 1.0 {
            1.0
        } else {
            scales.iter().copied().find(|scale| max <= *scale && max > scale / 4.0).unwrap_or(max)
        }
    }
}

fn no_file() -> Error {
    Error::File("There is no image file.".into())
}

/// One of an image's bands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band {
    pub raster: usize,
    /// Its place within the raster, from zero.
    pub index: usize,
    pub role: Role,
    pub sample_type: SampleType,
    pub scaling: [f64; 2],
    pub statistics: Statistics,
}

pub(crate) struct Stack {
    /// Never empty.
    pub rasters: Vec<Raster>,
    pub bands: Vec<Band>,
    pub cache: Arc<ImageCache>,
    /// Unique in this process.
    pub id: u64,
}

impl Stack {
    /// A part that cannot be drawn, or does not overlap the first, is left out, so that adding a file never ends a map.
    pub fn open(parts: &[Mosaic], cache: Arc<ImageCache>) -> Result<Self> {
        let (mut rasters, mut first_fault) = (Vec::<Raster>::new(), None);
        for part in parts {
            match Raster::open(part, &cache) {
                Ok(raster)
                    if rasters.first().is_none_or(|first| raster.placement.extent.touches(&first.placement.extent)) =>
                {
                    rasters.push(raster)
                }
                Ok(_) => {}
                Err(fault @ Error::File(_)) => first_fault = first_fault.or(Some(fault)),
                Err(other) => return Err(other),
            }
        }
        if rasters.is_empty() {
            return Err(first_fault.unwrap_or_else(no_file));
        }
        // A file's name says what its band is only among other bands.
        let is_one_band = |raster: &Raster| rasters.len() > 1 && raster.bands.data().count() == 1;
        let named =
            roles_of_files(&rasters.iter().map(|it| if is_one_band(it) { &*it.name } else { "" }).collect::<Vec<_>>());
        let mut bands = Vec::new();
        for (number, raster) in rasters.iter().enumerate() {
            for (index, (meaning, &statistics)) in raster.bands.each.iter().zip(&raster.info.bands).enumerate() {
                let role = named[number].filter(|_| meaning.role != Role::Alpha).unwrap_or(meaning.role);
                bands.push(Band {
                    raster: number,
                    index,
                    role,
                    sample_type: raster.info.data_type,
                    scaling: meaning.scaling,
                    statistics,
                });
            }
        }
        Ok(Self { rasters, bands, cache, id: Grid::new_id() })
    }

    /// With overviews that hold nothing from outside `area`. Its statistics are still those of the whole.
    pub fn confined(&self, area: &Arc<Area>) -> Self {
        let confined = |raster: &Raster| {
            let placed = PlacedArea { area: Arc::clone(area), placement: Arc::clone(&raster.placement) };
            Raster { confinement: Some(Confinement::new(placed)), ..raster.clone() }
        };
        let rasters = self.rasters.iter().map(confined).collect();
        Self { rasters, bands: self.bands.clone(), cache: Arc::clone(&self.cache), id: Grid::new_id() }
    }
}
