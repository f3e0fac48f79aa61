use std::{f64::consts::PI, io::Cursor, sync::Arc};

use bytes::Bytes;
use postern_raster::{
    ByteSource, Error, Extras, Format, Image, ImageCache, ImageFile, Info, ProfileKind, Style, TileId, prepare,
    synth::GeoTiff,
};

pub const HALF_WORLD: f64 = 20_037_508.342_789_244;
/// The tile whose pixels are the first 256 × 256 of an [`aligned`] file.
pub const HOME: TileId = TileId { z: 12, x: 2048, y: 2048 };
pub const CLEAR: [u8; 4] = [0; 4];

/// A Web Mercator file whose pixels are exactly those of [`HOME`]'s zoom.
pub fn aligned(width: u32, height: u32) -> GeoTiff {
    GeoTiff::new(width, height).epsg(3857).north_up(0.0, 0.0, 2.0 * HALF_WORLD / 256.0 / 4096.0)
}

/// The tile `steps` zoom levels from [`HOME`] that shares its north-west corner.
pub fn zoomed(steps: i8) -> TileId {
    let z = HOME.z.saturating_add_signed(steps);
    TileId { z, x: 1 << (z - 1), y: 1 << (z - 1) }
}

/// A colour that is unlike its neighbours' and never black.
pub fn speckle(x: u32, y: u32) -> [u8; 3] {
    [x as u8, y as u8, (x / 256 * 16 + y / 256 + 1) as u8]
}

pub fn opaque([red, green, blue]: [u8; 3]) -> [u8; 4] {
    [red, green, blue, 255]
}

pub fn layer(name: &str, file: Vec<u8>) -> Result<ImageFile, Error> {
    prepared(name, file, &Extras::default(), &mut Vec::new())
}

pub fn prepared(name: &str, file: Vec<u8>, extras: &Extras, warnings: &mut Vec<String>) -> Result<ImageFile, Error> {
    static COUNT: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    let original: Arc<dyn ByteSource> = Arc::new(Bytes::from(file));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pyramid");
    let prepared = prepare(original.clone(), extras, &path, &|share| assert!((0.0..=1.0).contains(&share)), warnings);
    let files = std::fs::read_dir(folder.path()).unwrap().count();
    assert_eq!(files, usize::from(prepared.as_ref().is_ok_and(|prepared| prepared.wrote_pyramid)));
    let prepared = prepared?;
    let info: Info = serde_json::from_str(&serde_json::to_string(&prepared.info).unwrap()).unwrap();
    assert_eq!(info, prepared.info);
    let pyramid = prepared.wrote_pyramid.then(|| Arc::new(Bytes::from(std::fs::read(path).unwrap())) as _);
    let id = COUNT.fetch_add(1, std::sync::atomic::Ordering::Relaxed).to_string();
    Ok(ImageFile { id, name: name.into(), info: Arc::new(info), original, pyramid })
}

pub fn try_open(file: Vec<u8>) -> Result<Image, Error> {
    Image::open(&[layer("image.tif", file)?.into()], ImageCache::new(64 << 20))
}

pub fn open(file: Vec<u8>) -> Image {
    try_open(file).unwrap()
}

pub fn refusal(file: Vec<u8>) -> String {
    match try_open(file) {
        Err(Error::File(cause)) => cause,
        other => panic!("expected a refusal, got {:?}", other.err()),
    }
}

pub fn builtin(image: &Image, name: &str) -> Style {
    let profile = image.builtin_profiles().into_iter().find(|profile| profile.name == name).unwrap();
    image.style(profile.kind, &profile.config).unwrap()
}

pub fn style(image: &Image, kind: ProfileKind, config: serde_json::Value) -> Result<Style, Error> {
    image.style(kind, &serde_json::from_value(config).unwrap())
}

pub struct Tile(pub Vec<[u8; 4]>);

impl Tile {
    pub fn render(image: &Image, style: &Style, tile: TileId) -> Self {
        let mut decoder = png::Decoder::new(Cursor::new(image.render(style, tile, Format::Png).unwrap()));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let channels = reader.next_frame(&mut bytes).unwrap().color_type.samples();
        let widen = |pixel: &[u8]| match *pixel {
            [grey] => [grey, grey, grey, 255],
            [grey, alpha] => [grey, grey, grey, alpha],
            [red, green, blue] => [red, green, blue, 255],
            _ => pixel.try_into().unwrap(),
        };
        Self(bytes.chunks(channels).map(widen).collect())
    }

    pub fn plain(image: &Image, tile: TileId) -> Self {
        Self::render(image, &builtin(image, "default"), tile)
    }

    pub fn at(&self, x: u32, y: u32) -> [u8; 4] {
        self.0[(y * 256 + x) as usize]
    }

    #[track_caller]
    pub fn assert_is(&self, expected: impl Fn(u32, u32) -> [u8; 4]) {
        for (x, y) in (0..256).flat_map(|y| (0..256).map(move |x| (x, y))) {
            assert_eq!(self.at(x, y), expected(x, y), "at {x}, {y}");
        }
    }
}

/// The tile that holds a place, and the place's pixel in it.
pub fn tile_at([longitude, latitude]: [f64; 2], z: u8) -> (TileId, u32, u32) {
    let shares = [longitude / 360.0 + 0.5, 0.5 - latitude.to_radians().tan().asinh() / (2.0 * PI)];
    let [x, y] = shares.map(|share| (share * 256.0 * 2f64.powi(z.into())) as u64);
    (TileId { z, x: (x / 256) as u32, y: (y / 256) as u32 }, (x % 256) as u32, (y % 256) as u32)
}

pub fn colour_at(image: &Image, place: [f64; 2], z: u8) -> [u8; 4] {
    let (tile, x, y) = tile_at(place, z);
    Tile::plain(image, tile).at(x, y)
}
