//! The numbers of the tags that are read, and of their values.

macro_rules! tags {
    ($($name:ident = $number:literal,)*) => {
        $(pub const $name: u16 = $number;)*
        /// Any other tag is skipped without being read.
        pub const KNOWN: &[u16] = &[$($name),*];
    };
}

tags! {
    SUBFILE_TYPE = 254,
    WIDTH = 256,
    HEIGHT = 257,
    BITS_PER_SAMPLE = 258,
    COMPRESSION = 259,
    PHOTOMETRIC = 262,
    FILL_ORDER = 266,
    STRIP_OFFSETS = 273,
    SAMPLES_PER_PIXEL = 277,
    ROWS_PER_STRIP = 278,
    STRIP_BYTE_COUNTS = 279,
    PLANAR_CONFIGURATION = 284,
    PREDICTOR = 317,
    COLOR_MAP = 320,
    TILE_WIDTH = 322,
    TILE_HEIGHT = 323,
    TILE_OFFSETS = 324,
    TILE_BYTE_COUNTS = 325,
    EXTRA_SAMPLES = 338,
    SAMPLE_FORMAT = 339,
    JPEG_TABLES = 347,
    PIXEL_SCALE = 33550,
    TIE_POINTS = 33922,
    TRANSFORMATION = 34264,
    GEO_KEYS = 34735,
    GEO_DOUBLES = 34736,
    GEO_TEXT = 34737,
    GDAL_METADATA = 42112,
    GDAL_NODATA = 42113,
    LERC_PARAMETERS = 50674,
    RPC_COEFFICIENTS = 50844,
}

pub mod subfile {
    pub const OVERVIEW: u64 = 1;
    pub const MASK: u64 = 4;
}

pub mod photometric {
    pub const WHITE_IS_ZERO: u64 = 0;
    pub const BLACK_IS_ZERO: u64 = 1;
    pub const RGB: u64 = 2;
    pub const PALETTE: u64 = 3;
    pub const MASK: u64 = 4;
    pub const CMYK: u64 = 5;
    pub const YCBCR: u64 = 6;
}

pub mod field_type {
    pub const ASCII: u16 = 2;
    pub const SHORT: u16 = 3;
    pub const LONG: u16 = 4;
    pub const FLOAT: u16 = 11;
    pub const DOUBLE: u16 = 12;
    pub const LONG8: u16 = 16;

    /// The bytes in one value, for the types that the known tags can have.
    pub fn size(field_type: u16) -> Option<usize> {
        match field_type {
            1 | ASCII | 6 | 7 => Some(1),
            SHORT | 8 => Some(2),
            LONG | 9 | FLOAT => Some(4),
            DOUBLE | LONG8 | 17 => Some(8),
            _ => None,
        }
    }
}
