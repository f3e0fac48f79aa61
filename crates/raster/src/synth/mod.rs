//! Makes small GeoTIFFs from a function of column and row, for samples and tests.
//!
//! ```
//! use postern_raster::synth::GeoTiff;
//!
//! let ramp = GeoTiff::new(300, 200).epsg(4326).north_up(10.0, 50.0, 0.001).tiles(256).gray_u16(|x, y| (x + y) as u16);
//! assert!(postern_raster::is_tiff(&ramp));
//! ```

mod island;

use std::io::{self, Cursor};

pub use island::sample_geotiff;
use libdeflater::{CompressionLvl, Compressor};

use crate::{
    geo::{is_geographic_code, keys},
    sample::SampleType,
    tiff::{
        Layout, Tags, Writer,
        tag::{self, photometric},
    },
};

/// A file to be made. Unless told otherwise it has Deflate strips of 16 rows, and 10 m pixels in UTM zone 18 north
/// (EPSG:32618) from the corner at 300,000 east and 2,800,000 north.
#[derive(Clone, Debug)]
pub struct GeoTiff {
    width: u32,
    height: u32,
    epsg: Option<u16>,
    affine: [f64; 6],
    tile_side: Option<u32>,
    strip_rows: u32,
    nodata: Option<f64>,
    compressed: bool,
}

impl GeoTiff {
    pub fn new(width: u32, height: u32) -> Self {
        let affine = [10.0, 0.0, 300_000.0, 0.0, -10.0, 2_800_000.0];
        Self {
            width: width.max(1),
            height: height.max(1),
            epsg: Some(32618),
            affine,
            tile_side: None,
            strip_rows: 16,
            nodata: None,
            compressed: true,
        }
    }

    pub fn epsg(self, code: u16) -> Self {
        Self { epsg: Some(code), ..self }
    }

    /// Makes a file that cannot be placed.
    pub fn without_crs(self) -> Self {
        Self { epsg: None, ..self }
    }

    /// `[a, b, c, d, e, f]`, for x = a × column + b × row + c and y = d × column + e × row + f.
    pub fn affine(self, affine: [f64; 6]) -> Self {
        Self { affine, ..self }
    }

    /// Square pixels from the north-west corner, all in the units of the CRS.
    pub fn north_up(self, west: f64, north: f64, pixel_size: f64) -> Self {
        self.affine([pixel_size, 0.0, west, 0.0, -pixel_size, north])
    }

    pub fn strips(self, rows: u32) -> Self {
        Self { tile_side: None, strip_rows: rows.max(1), ..self }
    }

    /// `side` is rounded up to a multiple of 16.
    pub fn tiles(self, side: u32) -> Self {
        Self { tile_side: Some(side.max(1).next_multiple_of(16)), ..self }
    }

    pub fn nodata(self, value: f64) -> Self {
        Self { nodata: Some(value), ..self }
    }

    pub fn uncompressed(self) -> Self {
        Self { compressed: false, ..self }
    }

    pub fn rgb(&self, pixel: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
        self.encode(SampleType::Uint8, pixel)
    }

    /// The fourth band is declared as alpha.
    pub fn rgba(&self, pixel: impl Fn(u32, u32) -> [u8; 4]) -> Vec<u8> {
        self.encode(SampleType::Uint8, pixel)
    }

    pub fn gray_u8(&self, pixel: impl Fn(u32, u32) -> u8) -> Vec<u8> {
        self.encode(SampleType::Uint8, |x, y| [pixel(x, y)])
    }

    pub fn gray_u16(&self, pixel: impl Fn(u32, u32) -> u16) -> Vec<u8> {
        self.encode(SampleType::Uint16, |x, y| pixel(x, y).to_le_bytes())
    }

    pub fn gray_f32(&self, pixel: impl Fn(u32, u32) -> f32) -> Vec<u8> {
        self.encode(SampleType::Float32, |x, y| pixel(x, y).to_le_bytes())
    }

    /// One band of indices into `colors`.
    pub fn palette(&self, colors: &[[u8; 3]], pixel: impl Fn(u32, u32) -> u8) -> Vec<u8> {
        let entry = |place: usize| colors.get(place % 256).map_or(0, |color| u16::from(color[place / 256]) * 257);
        let mut tags = self.tags(1);
        tags.shorts(tag::PHOTOMETRIC, &[photometric::PALETTE as u16]);
        tags.shorts(tag::COLOR_MAP, &(0..3 * 256).map(entry).collect::<Vec<_>>());
        self.write(SampleType::Uint8, tags, |x, y| [pixel(x, y)]).expect("writing to memory cannot fail")
    }

    fn encode<const BYTES: usize>(&self, sample_type: SampleType, pixel: impl Fn(u32, u32) -> [u8; BYTES]) -> Vec<u8> {
        self.write(sample_type, self.tags(BYTES / sample_type.size()), pixel).expect("writing to memory cannot fail")
    }

    fn write<const BYTES: usize>(
        &self,
        sample_type: SampleType,
        tags: Tags,
        pixel: impl Fn(u32, u32) -> [u8; BYTES],
    ) -> io::Result<Vec<u8>> {
        let (block_width, block_height) =
            self.tile_side.map_or((self.width, self.strip_rows.min(self.height)), |side| (side, side));
        let layout = Layout {
            width: self.width as usize,
            height: self.height as usize,
            block_width: block_width as usize,
            block_height: block_height as usize,
            tiled: self.tile_side.is_some(),
            bands: BYTES / sample_type.size(),
            planar: false,
            sample_type,
        };
        let mut file = Cursor::new(Vec::new());
        let mut writer = Writer::classic(&mut file)?;
        let mut compressor = Compressor::new(CompressionLvl::default());
        let mut blocks = Vec::new();
        for top in (0..self.height).step_by(layout.block_height) {
            let rows = top..if layout.tiled { top + block_height } else { self.height.min(top + block_height) };
            for left in (0..self.width).step_by(layout.block_width) {
                let places = rows.clone().flat_map(|y| (left..left + block_width).map(move |x| (x, y)));
                let mut block: Vec<u8> = places
                    .flat_map(|(x, y)| if x < self.width && y < self.height { pixel(x, y) } else { [0; BYTES] })
                    .collect();
                if self.compressed {
                    let mut stored = vec![0; compressor.zlib_compress_bound(block.len())];
                    let length = compressor.zlib_compress(&block, &mut stored).map_err(io::Error::other)?;
                    stored.truncate(length);
                    block = stored;
                }
                blocks.push(writer.append(&block)?);
            }
        }
        writer.directory(&layout, &blocks, tags)?;
        Ok(file.into_inner())
    }

    fn tags(&self, bands: usize) -> Tags {
        let mut tags = Tags::default();
        tags.shorts(tag::COMPRESSION, &[if self.compressed { 8 } else { 1 }]);
        tags.shorts(tag::PHOTOMETRIC, &[if bands >= 3 { photometric::RGB } else { photometric::BLACK_IS_ZERO } as u16]);
        if bands == 4 {
            tags.shorts(tag::EXTRA_SAMPLES, &[2]);
        }
        if let Some(nodata) = self.nodata {
            tags.text(tag::GDAL_NODATA, &nodata.to_string());
        }
        let [a, b, c, d, e, f] = self.affine;
        if b == 0.0 && d == 0.0 && e < 0.0 {
            tags.doubles(tag::PIXEL_SCALE, &[a, -e, 0.0]);
            tags.doubles(tag::TIE_POINTS, &[0.0, 0.0, 0.0, c, f, 0.0]);
        } else {
            tags.doubles(
                tag::TRANSFORMATION,
                [[a, b, 0.0, c], [d, e, 0.0, f], [0.0; 4], [0.0, 0.0, 0.0, 1.0]].as_flattened(),
            );
        }
        if let Some(code) = self.epsg {
            let (model, key) = if is_geographic_code(code) {
                (keys::MODEL_GEOGRAPHIC, keys::GEOGRAPHIC_CRS)
            } else {
                (keys::MODEL_PROJECTED, keys::PROJECTED_CRS)
            };
            let entries =
                [[1, 1, 0, 3], [keys::MODEL_TYPE, 0, 1, model], [keys::RASTER_TYPE, 0, 1, 1], [key, 0, 1, code]];
            tags.shorts(tag::GEO_KEYS, entries.as_flattened());
        }
        tags
    }
}
