//! An open image: one file, or several whose bands follow one another.

use std::{f64::consts::TAU, sync::Arc};

use crate::{
    bands::{Bands, Role},
    cache::BlockCache,
    encode::{self, Format},
    error::{Error, Result},
    geo::{EARTH_RADIUS, Placement},
    info::{FORMAT_VERSION, Info, Statistics},
    level::Level,
    render::{self, TILE_SIDE, TileId},
    sample::SampleType,
    source::ByteSource,
    style::{self, BuiltinProfile, ProfileKind, Style, StyleConfig},
    tiff::read_directories,
};

const MAX_ZOOM: f64 = 30.0;

/// A prepared file.
pub struct Layer {
    /// The file's name, which may hint at the colour of its band.
    pub name: String,
    pub info: Info,
    pub original: Arc<dyn ByteSource>,
    pub pyramid: Option<Arc<dyn ByteSource>>,
}

/// A layer with its headers read.
pub(crate) struct OpenLayer {
    pub info: Info,
    pub placement: Placement,
    pub bands: Bands,
    /// Finest first, and never empty.
    pub levels: Vec<Level>,
}

impl OpenLayer {
    fn open(layer: Layer) -> Result<Self> {
        let Layer { name, info, original, pyramid } = layer;
        if info.version > FORMAT_VERSION {
            return Err(Error::File("The image was prepared by a newer version of this software.".into()));
        }
        let directories = read_directories(&original)?;
        let base = Level::base(&original, &directories)?;
        let (layout, nodata) = (base.pixels.layout, base.pixels.nodata);
        let placement = Placement::parse(&directories[0], &layout)?;
        let mut bands = Bands::parse(&directories[0], &base.pixels)?;
        if let [role @ Role::Unknown] = &mut bands.roles[..] {
            *role = Role::from_name(&name);
        }

        let mut levels = if base.is_servable() { base.with_overviews(&directories) } else { Vec::new() };
        levels.truncate(info.original_levels);
        if let Some(pyramid) = pyramid.filter(|_| info.pyramid_levels > 0) {
            Level::append_pyramid(&mut levels, &pyramid, nodata)?;
        }
        let is_described = |level: &Level| {
            let found = &level.pixels.layout;
            (found.width, found.height, found.bands) == (layout.width, layout.height, layout.bands)
                && found.bands == info.band_count()
        };
        if levels.len() != info.original_levels + info.pyramid_levels || !levels.first().is_some_and(is_described) {
            return Err(Error::File("The image or its pyramid is not the one that was prepared.".into()));
        }
        Ok(Self { info, placement, bands, levels })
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

/// One of an image's bands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band {
    pub layer: usize,
    /// Its place within the layer, from zero.
    pub index: usize,
    pub role: Role,
    pub sample_type: SampleType,
    pub statistics: Statistics,
}

/// An image that is ready to render. It holds only headers; pixels live in the shared [`BlockCache`].
pub struct Image {
    pub(crate) layers: Vec<OpenLayer>,
    pub(crate) bands: Vec<Band>,
    pub(crate) cache: Arc<BlockCache>,
}

impl Image {
    /// Opens one layer, or several whose bands follow one another in the order given. They may differ in resolution,
    /// type and CRS. One that does not overlap the first is left out, so that adding a file never ends a map.
    pub fn open(layers: Vec<Layer>, cache: Arc<BlockCache>) -> Result<Image, Error> {
        let mut layers = layers.into_iter().map(OpenLayer::open).collect::<Result<Vec<_>>>()?;
        let place =
            layers.first().ok_or_else(|| Error::File("There is no image file.".into()))?.placement.extent.clone();
        layers.retain(|layer| layer.placement.extent.touches(&place));
        let mut bands = Vec::new();
        for (layer, open) in layers.iter().enumerate() {
            for (index, (&role, &statistics)) in open.bands.roles.iter().zip(&open.info.bands).enumerate() {
                bands.push(Band { layer, index, role, sample_type: open.info.data_type, statistics });
            }
        }
        Ok(Self { layers, bands, cache })
    }

    /// West, south, east and north in degrees, never wrapping.
    pub fn bounds(&self) -> [f64; 4] {
        let join = |a: [f64; 4], b: [f64; 4]| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])];
        self.layers.iter().map(|layer| layer.placement.extent.bounds()).fold([180.0, 90.0, -180.0, -90.0], join)
    }

    /// Longitude and latitude. It is on the image even where the bounds had to span all longitudes.
    pub fn center(&self) -> [f64; 2] {
        self.layers[0].placement.center
    }

    /// The zoom at which the image fits one tile, and the first that shows all its detail.
    pub fn zoom_range(&self) -> (u8, u8) {
        let native_zoom = |layer: &OpenLayer| {
            let Placement { center: [_, latitude], resolution, .. } = layer.placement;
            (TAU * EARTH_RADIUS * latitude.to_radians().cos() / TILE_SIDE as f64 / resolution).log2()
        };
        // The slack keeps an image that was cut for one zoom level from being given the next.
        let max = self.layers.iter().map(|layer| (native_zoom(layer) - 0.05).ceil()).fold(0.0, f64::max).min(MAX_ZOOM);
        let extent = self.layers[0].placement.extent;
        let height = (extent.north - extent.south) / self.center()[1].to_radians().cos();
        let min = (360.0 / (extent.east - extent.west).max(height)).log2().floor().clamp(0.0, max);
        (min as u8, max as u8)
    }

    /// Roughly how many bytes this holds.
    pub fn memory(&self) -> usize {
        let layer = |layer: &OpenLayer| {
            let palette = layer.bands.palette.as_deref().map_or(0, size_of_val);
            size_of::<OpenLayer>() + palette + layer.levels.iter().map(Level::memory).sum::<usize>()
        };
        self.layers.iter().map(layer).sum::<usize>() + 2 * size_of_val(&*self.bands)
    }

    /// `default`, which is the rendering with no profile, and then the others that the bands allow.
    pub fn builtin_profiles(&self) -> Vec<BuiltinProfile> {
        style::builtin_profiles(self)
    }

    /// Checks and compiles a profile for this image. It reads some pixels if it must find a range that the stored
    /// statistics do not give.
    pub fn style(&self, kind: ProfileKind, config: &StyleConfig) -> Result<Style, Error> {
        style::compile(self, kind, config)
    }

    /// An encoded 256 × 256 tile, transparent where the image is not.
    pub fn render(&self, style: &Style, tile: TileId, format: Format) -> Result<Vec<u8>, Error> {
        if !style.bands.iter().all(|band| self.bands.contains(band)) {
            return Err(Error::style("bands", "the style was made for another image"));
        }
        match render::render(self, style, tile)? {
            Some(pixels) => encode::encode(&pixels, format),
            None => encode::blank(format),
        }
    }
}
