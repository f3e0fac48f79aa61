//! A JP2's own georeferencing.

use crate::{
    converted,
    encode::{Image, boxed, jp2},
    tiff::Tiff,
};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const GEO_KEYS: u16 = 34735;
const KEYS: [u16; 12] = [1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32633];
const TIE_POINT: [f64; 6] = [0.0, 0.0, 0.0, 300_000.0, 5_000_000.0, 0.0];

pub fn geojp2(big_endian: bool) -> Vec<u8> {
    let number = |value: u64, size: usize| match big_endian {
        true => value.to_be_bytes()[8 - size..].to_vec(),
        false => value.to_le_bytes()[..size].to_vec(),
    };
    let doubles = |values: &[f64]| values.iter().flat_map(|value| number(value.to_bits(), 8)).collect::<Vec<_>>();
    let entry =
        |tag: u16, kind, count, at| [number(tag.into(), 2), number(kind, 2), number(count, 4), number(at, 4)].concat();
    let content = [
        b"\xb1\x4b\xf8\xbd\x08\x3d\x4b\x43\xa5\xae\x8c\xd7\xd5\xa6\xce\x03".to_vec(),
        if big_endian { b"MM" } else { b"II" }.to_vec(),
        [number(42, 2), number(8, 4), number(3, 2)].concat(),
        [entry(PIXEL_SCALE, 12, 3, 50), entry(TIE_POINTS, 12, 6, 74), entry(GEO_KEYS, 3, 12, 122), number(0, 4)]
            .concat(),
        doubles(&[10.0, 20.0, 0.0]),
        doubles(&TIE_POINT),
        KEYS.iter().flat_map(|key| number((*key).into(), 2)).collect(),
    ];
    boxed(b"uuid", &content.concat())
}

/// The first pixel's centre is at 50 10, and the steps are 1 2 and 4 -8.
pub fn gml(crs: &str, extra: &str) -> Vec<u8> {
    let xml = format!(
        r#"<?xml version="1.0"?><gml:FeatureCollection><gml:featureMember><gml:RectifiedGrid>{extra}
        <gml:origin><gml:Point srsName="{crs}"><gml:pos>50 10</gml:pos></gml:Point></gml:origin>
        <gml:offsetVector>1 2</gml:offsetVector><gml:offsetVector>4,-8</gml:offsetVector>
        </gml:RectifiedGrid></gml:featureMember></gml:FeatureCollection>"#
    );
    let root = boxed(b"asoc", &[boxed(b"lbl ", b"gml.root-instance\0"), boxed(b"xml ", xml.as_bytes())].concat());
    boxed(b"asoc", &[boxed(b"lbl ", b"gml.data"), root].concat())
}

fn with(boxes: &[Vec<u8>]) -> Tiff {
    converted(&jp2(&Image::new(8, 8, 1).encode(), &[], boxes))
}

#[test]
fn geojp2_is_copied_and_outranks_gml() {
    for big_endian in [false, true] {
        let tiff = with(&[gml("EPSG:4326", ""), geojp2(big_endian)]);
        assert_eq!(tiff.doubles(PIXEL_SCALE), [10.0, 20.0, 0.0]);
        assert_eq!(tiff.doubles(TIE_POINTS), TIE_POINT);
        assert_eq!(tiff.numbers(GEO_KEYS), KEYS.map(usize::from));
        assert!(tiff.doubles(TRANSFORMATION).is_empty());
    }
}

#[test]
fn gml_stands_in_for_a_damaged_geojp2() {
    let tiff = with(&[boxed(b"uuid", &geojp2(false)[8..100]), gml("EPSG:4326", "")]);
    assert_eq!(tiff.numbers(GEO_KEYS).last(), Some(&4326));
    assert!(tiff.doubles(PIXEL_SCALE).is_empty());
}

#[test]
fn gml_follows_the_axis_order_of_its_crs() {
    let (x, y) = ([1.0, 4.0, 0.0, 47.5], [2.0, -8.0, 0.0, 13.0]);
    let east_first = "<gml:axisName>Easting</gml:axisName><gml:axisName>Northing</gml:axisName>";
    let swapped_steps = "<!-- GDAL_JP2K_ALT_OFFSETVECTOR_ORDER=TRUE -->";
    for (crs, extra, key, rows) in [
        ("urn:ogc:def:crs:EPSG::32633", "", [3072, 0, 1, 32633], [x, y]),
        ("urn:ogc:def:crs:EPSG:6.6:4326", "", [2048, 0, 1, 4326], [y, x]),
        ("http://www.opengis.net/def/crs/EPSG/0/3035", "", [3072, 0, 1, 3035], [y, x]),
        ("EPSG:4326", "", [2048, 0, 1, 4326], [x, y]),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "", [2048, 0, 1, 4326], [x, y]),
        ("urn:ogc:def:crs:EPSG::2180", east_first, [3072, 0, 1, 2180], [x, y]),
        (
            "urn:ogc:def:crs:EPSG::4326",
            swapped_steps,
            [2048, 0, 1, 4326],
            [[-8.0, 2.0, 0.0, 13.0], [4.0, 1.0, 0.0, 47.5]],
        ),
    ] {
        let tiff = with(&[gml(crs, extra)]);
        assert_eq!(tiff.doubles(TRANSFORMATION)[..8], rows.concat(), "{crs}");
        assert!(tiff.numbers(GEO_KEYS).ends_with(&key), "{crs}");
    }
}

#[test]
fn an_unknown_crs_is_not_guessed() {
    assert!(with(&[gml("urn:ogc:def:crs:EPSG::1", "")]).doubles(TRANSFORMATION).is_empty());
    let own = with(&[gml("gmljp2://xml/CRSDictionary.gml#crs1", "")]);
    assert_eq!((own.doubles(TRANSFORMATION).len(), own.numbers(GEO_KEYS).len()), (16, 0));
}
