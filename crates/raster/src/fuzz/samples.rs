//! Sound inputs to start from, and the words of each format.

use libjpeg_turbo_rs::{PixelFormat, Subsampling};

use super::raw_tiff::{
    Key::{self, Code, Numbers, Text},
    RawTiff,
};
use crate::{geo::keys, synth::GeoTiff, tiff::tag, webp};

pub const TIFF_WORDS: &str = "254 256 257 258 259 262 266 273 277 278 279 284 317 320 322 323 324 325 338 339 347 \
    42112 42113 50674 1 2 3 4 5 6 7 8 11 12 16 32 64 32773 32946 34887 34925 50000 50001";
pub const GEOKEY_WORDS: &str = "1024 1025 2048 2050 2051 2054 2055 2056 2057 2058 2059 2060 2061 2062 3072 3074 3075 \
    3076 3077 3078 3079 3080 3081 3082 3092 3094 3096 4096 4099 34264 34736 34737 32767 1 2 3 7 8 9 10 11 12 13 14 15 16 \
    17 18 19 20 21 22 23 24 27 28 9815 9001 9003 9101 9105 4326 4807 4267 3857 3413 5514 2056 7030 8903 16033";
pub const WKT_WORDS: &str = "[ ] ( ) , \" \"\" + é A[ PROJCS GEOGCS GEOCCS COMPD_CS VERT_CS PROJCRS GEOGCRS BOUNDCRS \
    SOURCECRS DATUM PRIMEM UNIT AXIS ID TOWGS84 PARAMETER EXTENSION south west up Mercator Albers Krovak Stereographic \
    Polar_Stereographic Double_Stereographic Cassini Polyconic Gnomonic Orthographic Mollweide Robinson Sinusoidal \
    Equal_Earth Equidistant_Conic Azimuthal_Equidistant Lambert_Azimuthal_Equal_Area Lambert_Conformal_Conic Behrmann \
    Miller_Cylindrical Plate_Carree Hotine_Oblique_Mercator Oblique_Mercator Transverse_Mercator Scale_Factor Azimuth \
    Standard_Parallel_1 Standard_Parallel_2 Latitude_Of_Origin UTM GEOGRAPHIC LAMBERT FEET Zone Spheroid";
pub const WORLD_WORDS: &str = "\n \r \r\n \t , . - + e E D e-400 e400 nan inf \0 \u{feff} \u{a0} é";
pub const AUX_WORDS: &str = "< > </ /> \" = & &amp; &#0; &#x110000; &e; <a> </a> <![CDATA[ ]]> <!-- --> <!DOCTYPE <? é \
    SRS GeoTransform GCPList GCP Pixel Line X Y PAMRasterBand band NoDataValue Scale Offset ColorTable Entry Metadata \
    GeodataXform SourceGCPs TargetGCPs CoeffX CoeffY Double Item sample role Histograms";
pub const EXPRESSION_WORDS: &str = "b1 b3 b0 b99999999999999999999 ( ) , ; + - * ** ^ / % < >= == != & | 1e . é abs( sqrt log log10 min max( where exp";

pub const GDAL_WKT: &str = r#"COMPD_CS["British grid + ODN",PROJCS["OSGB36 / British National Grid",GEOGCS["OSGB36",
    DATUM["OSGB_1936",SPHEROID["Airy 1830",6377563.396,299.3249646],
    TOWGS84[446.448,-125.157,542.06,0.15,0.247,0.842,-20.489]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],
    PROJECTION["Transverse_Mercator"],PARAMETER["latitude_of_origin",49],PARAMETER["central_meridian",-2],
    PARAMETER["scale_factor",0.9996012717],PARAMETER["false_easting",400000],PARAMETER["false_northing",-100000],
    UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH],AUTHORITY["EPSG","27700"]],
    VERT_CS["ODN height",VERT_DATUM["Ordnance Datum Newlyn",2005],UNIT["metre",1]]]"#;
pub const ESRI_WKT: &str = r#"PROJCS["Long_Island",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",
    SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],
    PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Easting",984250.0],PARAMETER["False_Northing",0.0],
    PARAMETER["Central_Meridian",-74.0],PARAMETER["Standard_Parallel_1",40.66666666666666],
    PARAMETER["Standard_Parallel_2",41.03333333333333],PARAMETER["Latitude_Of_Origin",40.16666666666666],
    UNIT["Foot_US",0.3048006096012192]],VERTCS["NAVD_1988",VDATUM["NAVD_1988"],UNIT["Foot_US",0.3048006096012192]]"#;
pub const WKT2: &str = r#"PROJCRS["Lambert II",BASEGEOGCRS["NTF (Paris)",DATUM["Nouvelle Triangulation Francaise (Paris)",
    ELLIPSOID["Clarke 1880 (IGN)",6378249.2,293.466021293627,LENGTHUNIT["metre",1]]],
    PRIMEM["Paris",2.5969213,ANGLEUNIT["grad",0.0157079632679489]]],
    CONVERSION["Zone II",METHOD["Lambert Conic Conformal (1SP)"],
    PARAMETER["Latitude of natural origin",52,ANGLEUNIT["grad",0.0157079632679489]],
    PARAMETER["Longitude of natural origin",0],PARAMETER["Scale factor at natural origin",0.99987742],
    PARAMETER["False easting",600,LENGTHUNIT["kilometre",1000]],PARAMETER["False northing",2200000]],
    CS[Cartesian,2],AXIS["easting (X)",east,LENGTHUNIT["metre",1]],AXIS["northing (Y)",north,LENGTHUNIT["metre",1]]]"#;
pub const BOUND_WKT2: &str = r#"BOUNDCRS[SOURCECRS[GEOGCRS["Own",DATUM["Own",ELLIPSOID["Bessel",6377397.155,299.1528128]],
    CS[ellipsoidal,2],AXIS["lat",north],AXIS["lon",east],ANGLEUNIT["degree",0.0174532925199433]]],
    TARGETCRS[GEOGCRS["WGS 84",DATUM["WGS 84",ELLIPSOID["WGS 84",6378137,298.257223563]]]],
    ABRIDGEDTRANSFORMATION["To WGS 84",METHOD["Coordinate Frame rotation"],PARAMETER["X-axis translation",598],
    PARAMETER["Y-axis translation",73],PARAMETER["Z-axis translation",418],PARAMETER["X-axis rotation",-0.2],
    PARAMETER["Y-axis rotation",-0.05],PARAMETER["Z-axis rotation",2.5],PARAMETER["Scale difference",1.0000067]]]"#;
pub const GEOSTATIONARY: &str = r#"PROJCS["GOES East",GEOGCS["unknown",DATUM["unknown",SPHEROID["GRS 1980",6378137,298.257222101]],
    PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Geostationary_Satellite"],
    PARAMETER["central_meridian",-75],PARAMETER["satellite_height",35786023],UNIT["metre",1],
    EXTENSION["PROJ4","+proj=geos +sweep=x +lon_0=-75 +h=35786023"]]"#;
pub const ARCINFO: &str = "Projection ALBERS\nDatum NAD83\nZunits METERS\nUnits METERS\nXshift 0.0\nParameters\n\
    29 30 0.0 /* 1st standard parallel\n45 30 0.0\n-96 0 0.0\n23 0 0.0\n0.0 /* false easting\n0.0\n";

pub const GDAL_AUX: &str = r#"<?xml version="1.0"?><PAMDataset><SRS dataAxisToSRSAxisMapping="1,2">EPSG:32633</SRS>
    <GeoTransform> 5.0e+05, 0.5, 0, 5.2e+06, 0, -0.5</GeoTransform>
    <Metadata><MDI key="NODATA_VALUES">0 0 255</MDI></Metadata>
    <PAMRasterBand band="2"><Description>Red &amp; edge</Description><ColorInterp>Palette</ColorInterp>
    <NoDataValue le_hex_equiv="000000E0FFFFEFC7">-3.40282346638529E+38</NoDataValue>
    <Scale>0.01</Scale><Offset>-5</Offset><UnitType>metre</UnitType><Histograms><HistItem/></Histograms>
    <ColorTable><Entry c1="1" c2="2" c3="3" c4="255"/></ColorTable></PAMRasterBand></PAMDataset>"#;
pub const POINTS_AUX: &str = r#"<PAMDataset><GCPList Projection="EPSG:4326">
    <GCP Pixel="0" Line="0" X="15" Y="48"/><GCP Pixel="50" Line="0" X="15.5" Y="48.04"/>
    <GCP Pixel="100" Line="0" X="16" Y="48"/><GCP Pixel="0" Line="100" X="15.1" Y="47"/>
    <GCP Pixel="50" Line="50" X="15.52" Y="47.55"/><GCP Pixel="100" Line="100" X="16.05" Y="47"/>
    <GCP Pixel="0" Line="50" X="15.02" Y="47.5"/></GCPList></PAMDataset>"#;
pub const ESRI_AUX: &str = r#"<PAMDataset><Metadata domain="xml:ESRI" format="xml"><GeodataXform>
    <SpatialReference><WKT>32633</WKT></SpatialReference>
    <SourceGCPs><Double>0</Double><Double>0</Double><Double>8</Double><Double>0</Double>
    <Double>0</Double><Double>-8</Double></SourceGCPs>
    <TargetGCPs><Double>500000</Double><Double>5200000</Double><Double>500004</Double><Double>5200000</Double>
    <Double>500000</Double><Double>5199996</Double></TargetGCPs></GeodataXform></Metadata></PAMDataset>"#;
pub const OLD_ESRI_AUX: &str = "<GeodataXform><CoeffX><Double>500000.25</Double><Double>0.5</Double><Double>0</Double>\
    </CoeffX><CoeffY><Double>5199999.75</Double><Double>0</Double><Double>0.5</Double></CoeffY></GeodataXform>";
pub const GDAL_METADATA: &str = r#"<GDALMetadata><Item name="NODATA_VALUES">1 2 3</Item>
    <Item name="DESCRIPTION" sample="1" role="description">Red &amp;amp; edge</Item>
    <Item name="SCALE" sample="1" role="scale">0.01</Item><Item name="OFFSET" sample="1" role="offset">-5</Item>
    <Item name="UNITTYPE" sample="1" role="unittype">ft</Item><Item name="SCALE" sample="2">7</Item>
    <Item name="COLORINTERP" sample="1" role="colorinterp">NIR</Item></GDALMetadata>"#;

const UTM: &[(u16, Key)] = &[(keys::MODEL_TYPE, Code(1)), (keys::PROJECTED_CRS, Code(32633))];

fn all(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

pub fn systems() -> Vec<Vec<u8>> {
    let utm = "Projection UTM\nZone -33\nSpheroid GRS80";
    all(&[GDAL_WKT, ESRI_WKT, WKT2, BOUND_WKT2, GEOSTATIONARY, ARCINFO, utm, "EPSG:6529+6360"])
}

pub fn world_files() -> Vec<Vec<u8>> {
    let plain = "0.5\n0\n0\n-0.5\n500000.25\n5199999.75\n";
    let mut files = all(&[plain, "\u{feff}5,0E-1 m\r\n\r\n0,1\r\n0,1\r\n-5D-1\r\n500000,25\r\n5199999,75 north\r\n"]);
    files.push(plain.encode_utf16().flat_map(u16::to_le_bytes).collect());
    files
}

pub fn aux_files() -> Vec<Vec<u8>> {
    all(&[GDAL_AUX, POINTS_AUX, ESRI_AUX, OLD_ESRI_AUX, GDAL_METADATA])
}

pub fn expressions() -> Vec<Vec<u8>> {
    all(&[
        "(b3 - b1) / (b3 + b1)",
        "where(b1 > 2 & b2 != 0, sqrt(b2) ** -2, max(b3 % 7, 1e3))",
        "b1; -b2 ^ .5; log10(b3)",
    ])
}

pub fn geokeys() -> Vec<Vec<u8>> {
    let file = |keys: &[(u16, Key)]| RawTiff::new(2, 2, vec![0; 4]).keys(keys);
    let spelled_out = |method, datum: &[(u16, Key)]| {
        let parameters = [
            (keys::METHOD, Code(method)),
            (keys::STANDARD_PARALLEL_1, Numbers(&[44.0])),
            (keys::STANDARD_PARALLEL_2, Numbers(&[49.0])),
            (keys::ORIGIN_LONGITUDE[1], Numbers(&[3.0])),
            (keys::ORIGIN_LATITUDE[0], Numbers(&[46.0])),
            (keys::FALSE_NORTHING[0], Numbers(&[2e6])),
            (keys::SCALE[0], Numbers(&[0.9996])),
            (keys::AZIMUTH, Numbers(&[53.0])),
        ];
        file(&[datum, &parameters].concat())
    };
    let own_datum = [
        (keys::GEOGRAPHIC_CITATION, Text("GCS Name = Own|Primem = Ferro")),
        (keys::SEMI_MAJOR_AXIS, Numbers(&[6_377_397.0])),
        (keys::INVERSE_FLATTENING, Numbers(&[299.15])),
        (keys::PRIME_MERIDIAN_LONGITUDE, Numbers(&[-17.5])),
        (keys::TO_WGS84, Numbers(&[598.0, 73.0, 418.0])),
        (keys::LINEAR_UNIT_SIZE, Numbers(&[0.9])),
    ];
    let grads =
        [(keys::GEOGRAPHIC_CRS, Code(4807)), (keys::PROJECTED_CRS, Code(27572)), (keys::VERTICAL_CRS, Code(6360))];
    let point = |index: u8| {
        let (column, row) = (f64::from(index % 3) * 50.0, f64::from(index / 3) * 50.0);
        [column, row, 0.0, 15.0 + column / 100.0 + row * row / 1e5, 48.0 - row / 100.0, 0.0]
    };
    let points: Vec<f64> = (0..9).flat_map(point).collect();
    let mut files = vec![
        file(UTM),
        file(&[(keys::PROJECTED_CITATION, Text(&format!("ESRI PE String = {GEOSTATIONARY}")))]),
        file(&[(keys::MODEL_TYPE, Code(2)), (keys::RASTER_TYPE, Code(2)), (keys::GEOGRAPHIC_CRS, Code(4267))])
            .without(tag::PIXEL_SCALE)
            .doubles(tag::TIE_POINTS, &points),
        spelled_out(9, &grads),
    ];
    files.extend([1, 3, 7, 11, 13, 15, 22].map(|method| spelled_out(method, &own_datum)));
    files.iter().map(RawTiff::bytes).collect()
}

fn pixels() -> Vec<u8> {
    (0..=191).collect()
}

fn rgb(compression: u32, strip: Vec<u8>) -> RawTiff {
    RawTiff::new(8, 8, strip)
        .keys(UTM)
        .integers(tag::SAMPLES_PER_PIXEL, &[3])
        .integers(tag::PHOTOMETRIC, &[2])
        .integers(tag::COMPRESSION, &[compression])
}

pub fn three_bands() -> RawTiff {
    rgb(1, pixels())
}

pub fn tiffs() -> Vec<Vec<u8>> {
    let lzw = weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&pixels());
    let zstd = || zstd::bulk::compress(&pixels(), 1).unwrap_or_default();
    let jpeg = libjpeg_turbo_rs::compress(&pixels(), 8, 8, PixelFormat::Rgb, 80, Subsampling::S420);
    let rgba: Vec<_> = pixels().chunks(3).map(|pixel| [pixel[0], pixel[1], pixel[2], 255]).collect();
    let mut floats = RawTiff::new(8, 6, zstd())
        .keys(UTM)
        .integers(tag::COMPRESSION, &[50_000])
        .integers(tag::BITS_PER_SAMPLE, &[32])
        .integers(tag::SAMPLE_FORMAT, &[3])
        .integers(tag::PREDICTOR, &[3])
        .text(tag::GDAL_NODATA, "-9999");
    (floats.big_tiff, floats.big_endian) = (true, true);
    let raw = [
        three_bands().text(tag::GDAL_METADATA, GDAL_METADATA),
        three_bands()
            .integers(tag::PLANAR_CONFIGURATION, &[2])
            .integers(tag::BITS_PER_SAMPLE, &[7])
            .integers(tag::STRIP_OFFSETS, &[16, 80, 144])
            .without(tag::STRIP_BYTE_COUNTS),
        rgb(5, lzw.unwrap_or_default()).integers(tag::PREDICTOR, &[2]),
        rgb(7, jpeg.unwrap_or_default()).integers(tag::PHOTOMETRIC, &[6]),
        rgb(32_773, vec![129, 7, 193, 9]),
        rgb(50_001, webp::encode(&rgba, [8, 8], 80, webp::Effort::Quick).unwrap_or_default()),
        floats,
    ];
    let made = [
        GeoTiff::new(40, 30).strips(8).nodata(0.0).gray_u16(|x, y| (x * y) as u16),
        GeoTiff::new(20, 20).epsg(3413).north_up(-2e6, 2e6, 2e5).tiles(16).rgba(|x, y| [x as u8, y as u8, 7, 255]),
        GeoTiff::new(9, 9).tiles(16).palette(&[[1, 2, 3], [4, 5, 6]], |x, _| x as u8 % 2),
    ];
    raw.iter().map(RawTiff::bytes).chain(made).collect()
}
