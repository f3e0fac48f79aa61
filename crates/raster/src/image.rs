//! An open image, and the way from it to an encoded tile.

use std::{f64::consts::TAU, sync::Arc, task::Poll};

use crate::{
    area::Area,
    encode::{self, Format},
    error::Error,
    file::{ImageCache, ImageFile},
    geo::{EARTH_RADIUS, Extent, Placement},
    info::joined_bounds,
    level::Surfaces,
    limits::Limits,
    measure::{self, BandValue, HeightProfile, Line, Outline, Place, Volume},
    mosaic::Mosaic,
    stack::{Raster, Stack},
    stored::StoredTile,
    style::{self, BuiltinProfile, ByteColours, ProfileKind, Style, StyleConfig},
    tiff::StoredFormat,
    warp::{TILE_SIDE, TileId, overlaps},
    within,
};

const MAX_ZOOM: f64 = 30.0;
/// What is known of one band of one file.
const BYTES_A_BAND: usize = 1 << 10;
/// Well above a rendered tile of busy imagery.
const LIGHT_TILE_BYTES: u64 = 32_000;

/// An image that is ready to render. Its headers and pixels live in the shared [`ImageCache`].
pub struct Image(Stack);

impl Image {
    /// The bands of `parts` follow one another in the order given. They may differ in resolution, type and CRS.
    pub fn open(parts: &[Mosaic], cache: Arc<ImageCache>) -> Result<Image, Error> {
        Stack::open(parts, cache).map(Self)
    }

    /// Unique in this process.
    pub fn id(&self) -> u64 {
        self.0.id
    }

    /// The image to draw and measure under [`Limits`] with this area. Its stretch, its classes and what is guessed from
    /// them come from inside the area, and its overviews hold nothing from outside. This reads a bounded number of pixels.
    pub fn within(&self, area: &Arc<Area>) -> Result<Image, Error> {
        within::within(&self.0, area).map(Self)
    }

    /// Whether a pixel that is not hidden lies in `area`, wholly or in part.
    pub fn has_pixels_in(&self, area: &Arc<Area>) -> Result<bool, Error> {
        within::has_pixels_in(&self.0, area)
    }

    /// Whether a tile overlaps both the image's footprint and the area of `limits`. It reads nothing.
    pub fn touches(&self, limits: &Limits, tile: TileId) -> bool {
        limits.admit(tile) && self.0.rasters.iter().any(|raster| overlaps(raster, tile))
    }

    /// West, south, east and north in degrees, never wrapping.
    pub fn bounds(&self) -> [f64; 4] {
        joined_bounds(self.0.rasters.iter().map(|raster| raster.placement.extent.bounds()))
    }

    /// Longitude and latitude. It is on the image even where the bounds had to span all longitudes.
    pub fn center(&self) -> [f64; 2] {
        self.0.rasters[0].placement.center
    }

    /// The zoom at which the image fits one tile, and the first that shows all its detail.
    pub fn zoom_range(&self) -> (u8, u8) {
        let native_zoom = |raster: &Raster| {
            let Placement { center: [_, latitude], resolution, .. } = *raster.placement;
            (TAU * EARTH_RADIUS * latitude.to_radians().cos() / TILE_SIDE as f64 / resolution).log2()
        };
        // The slack keeps an image that was cut for one zoom level from being given the next.
        let max =
            self.0.rasters.iter().map(|raster| (native_zoom(raster) - 0.05).ceil()).fold(0.0, f64::max).min(MAX_ZOOM);
        let Extent { west, south, east, north } = self.0.rasters[0].placement.extent;
        (fitting_zoom([west, south, east, north], self.center()[1]).min(max as u8), max as u8)
    }

    /// It has one band, which seems to hold heights.
    pub fn is_height_model(&self) -> bool {
        self.suggested_profile() == "elevation"
    }

    /// Roughly how many bytes this holds.
    pub fn memory(&self) -> usize {
        let raster = |raster: &Raster| {
            let palette = raster.bands.palette.as_deref().map_or(0, size_of_val);
            let area = raster.confinement.as_ref().map_or(0, |confinement| confinement.area.area.memory());
            size_of::<Raster>() + area + (raster.files.len() + 1) * (palette + raster.bands.each.len() * BYTES_A_BAND)
        };
        self.0.rasters.iter().map(raster).sum()
    }

    /// `default`, which is the rendering with no profile, and then the others that the bands allow.
    pub fn builtin_profiles(&self) -> Vec<BuiltinProfile> {
        style::builtin_profiles(&self.0)
    }

    /// The name of the built-in profile that shows best what the image is.
    pub fn suggested_profile(&self) -> &'static str {
        style::suggested_profile(&self.0)
    }

    /// Checks and compiles a profile for this image. It reads some pixels if it must find a range that the stored
    /// statistics do not give.
    pub fn style(&self, kind: ProfileKind, config: &StyleConfig) -> Result<Style, Error> {
        let mut style = style::compile(&self.0, kind, config)?;
        if let Some(file) = self.only_file() {
            let (levels, closest) = (self.0.cache.surfaces(file)?, TileId::at(self.center(), self.zoom_range().1));
            let colours = ByteColours::of(&self.0.rasters[0], levels[0].layout(), &style);
            style.changes_nothing = colours.is_some_and(|colours| colours.changes_nothing());
            let closest = StoredTile::find(&self.0.rasters[0], &levels, &style, closest);
            style.stored_format = closest.filter(|it| it.usual_bytes() <= LIGHT_TILE_BYTES).map(|it| it.format);
        }
        Ok(style)
    }

    /// One for each band, at full resolution, with scale and offset applied. Outside `area` all are hidden.
    pub fn values_at(&self, place: Place, area: Option<&Area>) -> Result<Vec<BandValue>, Error> {
        measure::values_at(&self.0, place, area)
    }

    /// `None` unless the image has one band.
    pub fn profile(&self, line: &Line, area: Option<&Area>) -> Result<Option<HeightProfile>, Error> {
        measure::profile(&self.0, line, area)
    }

    /// `None` unless the image has one band, and values inside both the outline and `area`.
    pub fn volume(&self, outline: &Outline, base: Option<f64>, area: Option<&Area>) -> Result<Option<Volume>, Error> {
        measure::volume(&self.0, outline, base, area)
    }

    /// An encoded 256 × 256 tile, transparent where the image is not.
    pub fn render(&self, style: &Style, tile: TileId, format: Format) -> Result<Vec<u8>, Error> {
        self.render_within(&Limits::default(), style, tile, format)
    }

    pub fn render_within(
        &self,
        limits: &Limits,
        style: &Style,
        tile: TileId,
        format: Format,
    ) -> Result<Vec<u8>, Error> {
        self.check_style(style)?;
        match limits.paint(&self.0, style, tile)? {
            Some(pixels) => encode::encode(&pixels, format),
            None => encode::blank(format),
        }
    }

    /// The tile as the file holds it, if that is in `format` and rendering would change no pixel of it.
    pub fn stored_tile(
        &self,
        limits: &Limits,
        style: &Style,
        tile: TileId,
        format: StoredFormat,
    ) -> Result<Option<Vec<u8>>, Error> {
        let Some(levels) = self.only_file().map(|file| self.0.cache.surfaces(file)).transpose()? else {
            return Ok(None);
        };
        self.find_stored(&levels, limits, style, tile, format).map_or(Ok(None), |found| found.read())
    }

    /// As [`Self::stored_tile`], but it never blocks: `Pending` where that would have to read from storage.
    pub fn stored_tile_at_once(
        &self,
        limits: &Limits,
        style: &Style,
        tile: TileId,
        format: StoredFormat,
    ) -> Poll<Option<Vec<u8>>> {
        let Some(file) = self.only_file() else { return Poll::Ready(None) };
        let Some(levels) = self.0.cache.known_surfaces(file) else { return Poll::Pending };
        self.find_stored(&levels, limits, style, tile, format).map_or(Poll::Ready(None), |found| found.read_at_once())
    }

    fn find_stored<'a>(
        &self,
        levels: &'a Surfaces,
        limits: &Limits,
        style: &Style,
        tile: TileId,
        format: StoredFormat,
    ) -> Option<StoredTile<'a>> {
        self.check_style(style).ok()?;
        let found = StoredTile::find(&self.0.rasters[0], levels, style, tile)?;
        (found.format == format && limits.spare(&self.0, style, tile)).then_some(found)
    }

    fn only_file(&self) -> Option<&ImageFile> {
        if let [raster] = &self.0.rasters[..] { raster.file() } else { None }
    }

    fn check_style(&self, style: &Style) -> Result<(), Error> {
        let fits = style.reading.bands.iter().all(|band| self.0.bands.contains(band));
        if fits { Ok(()) } else { Err(Error::style("bands", "the style was made for another image")) }
    }
}

/// The zoom at which a box around this latitude fits one tile.
pub fn fitting_zoom([west, south, east, north]: [f64; 4], latitude: f64) -> u8 {
    let height = (north - south) / latitude.to_radians().cos();
    (360.0 / (east - west).max(height)).log2().floor().clamp(0.0, MAX_ZOOM) as u8
}
