//! The right values are those of PROJ 9.5 and GDAL 3.10.

use std::sync::Arc;

use super::{keys::*, *};
use crate::{
    fuzz::{
        Key::{self, Code, Numbers, Text},
        RawTiff, samples,
    },
    side_files::Aux,
    source::ByteSource,
    tiff::{Directory, read_directories, tag},
};

fn parsed(text: &str) -> Crs {
    Crs::parse(text).unwrap()
}

fn directory(file: RawTiff) -> Directory {
    let source: Arc<dyn ByteSource> = Arc::new(bytes::Bytes::from(file.bytes()));
    read_directories(&source).unwrap().remove(0)
}

fn keyed(keys: &[(u16, Key)]) -> Result<Crs> {
    Crs::from_tiff(&directory(RawTiff::new(1, 1, vec![0]).keys(keys)))
}

#[track_caller]
fn assert_means(keys: &[(u16, Key)], code: &str) {
    let crs = keyed(keys).unwrap();
    assert!(crs.same_as(&parsed(code)), "{crs:?}");
}

#[track_caller]
fn assert_near(found: [f64; 2], right: [f64; 2]) {
    assert!((found[0] - right[0]).hypot(found[1] - right[1]) < 1e-6, "{found:?} is not {right:?}");
}

fn place(crs: &Crs, [x, y]: [f64; 2]) -> [f64; 2] {
    let transform = Transform::Affine(Affine([[0.01, 0.0, x - 0.01], [0.0, -0.01, y + 0.01]]));
    Placement::new(crs, &transform, [2.0; 2]).unwrap().center
}

#[test]
fn every_dialect_is_placed_to_a_decimetre() {
    let sweeping_y = samples::GEOSTATIONARY.replace("+sweep=x", "");
    for (text, point, right) in [
        (samples::GDAL_WKT, [434_000.0, 345_000.0], [-1.49481938, 53.00124665]),
        (samples::ESRI_WKT, [1_012_000.0, 194_000.0], [-73.89992226, 40.69911841]),
        (samples::WKT2, [597_000.0, 2_222_000.0], [2.29708366, 46.99786141]),
        (samples::BOUND_WKT2, [9.0, 50.0], [8.99893901, 49.99885196]),
        (samples::GEOSTATIONARY, [-2e6, 3e6], [-96.92836691, 29.36641540]),
        (&sweeping_y, [-2e6, 3e6], [-96.85872040, 29.41678099]),
        // A withdrawn code for the northern zone names this one's conversion.
        ("EPSG:6574", [1_968_500.0, 0.0], [-100.33333333, 42.33333333]),
        (samples::ARCINFO, [1e6, 2e6], [-84.07733263, 40.44818012]),
    ] {
        assert_near(place(&parsed(text), point), right);
    }
}

#[test]
fn one_system_is_the_same_however_it_is_spelled() {
    let systems = [
        [samples::GDAL_WKT, "EPSG:27700", "epsg:7405"],
        [samples::ESRI_WKT, " 2263 ", "EPSG:2263+5703"],
        [samples::WKT2, "EPSG:27572", "urn:ogc:def:crs:EPSG::27572"],
        [samples::ARCINFO, "EPSG:5070", "5070"],
        ["Projection UTM\nZone -33\nDatum WGS84", "EPSG:32733", "32733+EPSG:5773"],
        ["ESRI:102100", "EPSG:3857", "900913"],
        ["Projection GEOGRAPHIC", "EPSG:4326", "EPSG:4979"],
    ];
    for (own, spellings) in systems.iter().enumerate() {
        for (other, text) in systems.iter().enumerate().flat_map(|(index, texts)| texts.map(|text| (index, text))) {
            assert_eq!(parsed(spellings[0]).same_as(&parsed(text)), own == other, "{} and {text}", spellings[0]);
        }
    }
    // Other zones, datums and feet.
    for [a, b] in [["32632", "32633"], ["32633", "25833"], ["26716", "26916"], ["2263", "32118"], ["3857", "3395"]] {
        assert!(!parsed(a).same_as(&parsed(b)), "{a} and {b}");
    }
    assert!(!parsed(&samples::ESRI_WKT.replace("0.3048006096012192", "0.3048")).same_as(&parsed("2263")));
}

#[test]
fn text_that_could_be_misread_is_refused_by_its_cause() {
    for (text, cause) in [
        ("UTM 33".into(), "neither an EPSG code"),
        ("EPSG:99999".into(), "EPSG:99999"),
        ("EPSG:32633+32633".into(), "EPSG:32633"),
        (r#"LOCAL_CS["Site",UNIT["metre",1]]"#.into(), "tied to the Earth"),
        ("A[".repeat(9999), "brackets"),
        (samples::ESRI_WKT.replace("984250.0", "984250,5"), "not a number"),
        (samples::ESRI_WKT.replace("False_Easting", "Tilt"), "\"tilt\""),
        (samples::ESRI_WKT.replace("Lambert_Conformal_Conic", "Bonne"), "Bonne"),
        (samples::ESRI_WKT.replace("6378137.0", "1737400"), "not of the Earth"),
        ("Projection STATEPLANE\nFipszone 3104".into(), "STATEPLANE"),
    ] {
        let message = check_crs(&text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn heights_have_the_unit_of_the_vertical_system() {
    let name = |crs: Crs| crs.height_unit.map(|unit| unit.name);
    for (text, unit) in [("6529+6360", "US ft"), ("7405", "m"), (samples::ESRI_WKT, "US ft"), (samples::GDAL_WKT, "m")]
    {
        assert_eq!(name(parsed(text)).as_deref(), Some(unit), "{text}");
    }
    assert_eq!(name(parsed("2263")), None);
    let keys = [(PROJECTED_CRS, Code(6529)), (VERTICAL_CRS, Code(6360)), (VERTICAL_UNIT, Code(9002))];
    assert_eq!(
        [1, 2, 3].map(|count| name(keyed(&keys[..count]).unwrap())),
        [None, Some("US ft".into()), Some("ft".into())]
    );
}

#[test]
fn units_are_known_by_their_usual_names() {
    for (text, name, metres) in [
        (" Meters", "m", Some(1.0)),
        ("FEET", "ft", Some(0.3048)),
        ("US survey foot", "US ft", Some(1200.0 / 3937.0)),
        ("mm", "mm", Some(0.001)),
        ("ms", "ms", None),
        ("W/m²", "W/m²", None),
    ] {
        assert_eq!(Unit::parse(text), Some(Unit { name: name.into(), metres }));
    }
    assert_eq!(Unit::parse(" \0"), None);
}

#[test]
fn angles_are_in_the_files_unit_unless_degrees_are_likelier() {
    let lambert = |latitude: f64, scale: f64, northing: f64| {
        let keys = [
            (GEOGRAPHIC_CRS, Code(4807)),
            (ANGULAR_UNIT, Code(9105)),
            (METHOD, Code(9)),
            (ORIGIN_LATITUDE[0], Numbers(&[latitude])),
            (SCALE[0], Numbers(&[scale])),
            (FALSE_EASTING[0], Numbers(&[6e5])),
            (FALSE_NORTHING[0], Numbers(&[northing])),
        ];
        keyed(&keys).unwrap()
    };
    for (code, grads, scale, northing) in
        [("27571", 55.0, 0.999877341, 1.2e6), ("27572", 52.0, 0.99987742, 2.2e6), ("27573", 49.0, 0.999877499, 3.2e6)]
    {
        for written in [grads, grads * 0.9] {
            assert!(lambert(written, scale, northing).same_as(&parsed(code)), "{code} with {written}");
        }
    }
    // Origins that no registered system has: 53 and 50 grads, the first in degrees, and one that only degrees put in France.
    for (written, degrees) in [(53.0, 47.7), (50.0, 45.0), (47.7, 47.7), (43.0, 43.0)] {
        assert_eq!(epsg::term(&lambert(written, 1.0, 0.0).projection.unwrap(), "+lat_0="), degrees);
    }
}

#[test]
fn keys_override_a_code() {
    let zone_33 = (PROJECTED_CRS, Code(32633));
    assert_means(&[zone_33, (GEOGRAPHIC_CRS, Code(4230))], "23033");
    assert_means(&[zone_33, (DATUM, Code(6230))], "23033");
    let mut zone_32 = vec![zone_33, (METHOD, Code(1))];
    assert_means(&zone_32, "32633");
    zone_32.extend([(3080, Numbers(&[9.0])), (3082, Numbers(&[5e5])), (3092, Numbers(&[0.9996]))]);
    assert_means(&zone_32, "32632");
    assert!(keyed(&zone_32).unwrap().name.ends_with("(EPSG:32633), as changed by the file"));
    assert_eq!(keyed(&[zone_33, (GEOGRAPHIC_CRS, Code(4326))]).unwrap(), parsed("32633"));
}

#[test]
fn a_missing_datum_is_wgs84_and_an_unknown_one_is_refused() {
    assert_means(&[(MODEL_TYPE, Code(MODEL_GEOGRAPHIC))], "4326");
    assert_means(&[(CONVERSION, Code(16033))], "32633");
    assert_means(&[(CONVERSION, Code(16033)), (GEOGRAPHIC_CITATION, Text("GCS Name = GCS_European_1950"))], "23033");
    assert!(keyed(&[(CONVERSION, Code(16033)), (GEOGRAPHIC_CRS, Code(1))]).is_err());
}

#[test]
fn a_satellite_does_not_see_the_far_side() {
    let disc = Transform::Affine(Affine([[11e4, 0.0, -55e5], [0.0, -11e4, 55e5]]));
    for text in [samples::GEOSTATIONARY, &samples::GEOSTATIONARY.replace("298.257222101", "0")] {
        let placement = Placement::new(&parsed(text), &disc, [100.0; 2]).unwrap();
        assert_near(placement.center, [-75.0, 0.0]);
        assert_eq!(placement.mapping.pixel([105.0, 0.0]), None);
        assert!(placement.extent.west < -155.0 && placement.extent.east < 10.0, "{:?}", placement.extent);
    }
}

fn mapping(transform: &Transform) -> Mapping {
    Placement::new(&parsed("4326"), transform, [100.0; 2]).unwrap().mapping
}

#[test]
fn control_points_are_fitted_in_the_order_that_gdal_chooses() {
    let fitted = |text: &str| Aux::parse(text).unwrap().transform.unwrap().unwrap();
    let (seven, five) = (
        fitted(samples::POINTS_AUX),
        fitted(
            &samples::POINTS_AUX
                .replace("<GCP Pixel=\"100\" Line=\"100\"", "<No")
                .replace("<GCP Pixel=\"0\" Line=\"50\"", "<No"),
        ),
    );
    assert!(seven.as_affine().is_none() && five.as_affine().is_some());
    for (transform, pixel) in [(&seven, [77.18128277, 73.62195737]), (&five, [74.10074822, 72.18410398])] {
        assert_near(mapping(transform).pixel([15.8, 47.3]).unwrap(), pixel);
        assert_near(mapping(transform).locate(pixel).unwrap(), [15.8, 47.3]);
    }
    let bent = mapping(&seven);
    for far in (-100..100).flat_map(|x| (-80..80).map(move |y| [f64::from(x) + 0.5, f64::from(y) + 0.5])) {
        let is_inside = bent.pixel(far).unwrap().iter().all(|side| (0.0..100.0).contains(side));
        assert_eq!(is_inside, far == [15.5, 47.5], "{far:?}");
    }
}

#[test]
fn tie_points_place_an_image_that_has_no_pixel_size() {
    let tied = |points: &[[f64; 4]], raster_type| {
        let ties: Vec<f64> = points.iter().flat_map(|&[column, row, x, y]| [column, row, 0.0, x, y, 0.0]).collect();
        let file = RawTiff::new(1, 1, vec![0]).without(tag::PIXEL_SCALE).doubles(tag::TIE_POINTS, &ties);
        Transform::from_tiff(&directory(file.keys(&[(RASTER_TYPE, Code(raster_type))])))
    };
    let corners = [[0.0, 0.0, 10.0, 50.0], [100.0, 100.0, 12.0, 49.0]];
    assert_near(mapping(&tied(&corners, 1).unwrap()).pixel([11.0, 49.75]).unwrap(), [50.0, 25.0]);
    assert_near(mapping(&tied(&corners, PIXEL_IS_POINT).unwrap()).pixel([11.0, 49.75]).unwrap(), [50.5, 25.5]);
    let fiji = [
        [0.0, 0.0, 179.0, -16.0],
        [100.0, 0.0, -179.0, -16.0],
        [0.0, 100.0, 179.0, -18.0],
        [100.0, 100.0, -179.0, -18.0],
    ];
    assert_near(mapping(&tied(&fiji, 1).unwrap()).pixel([-179.5, -17.0]).unwrap(), [75.0, 50.0]);
    assert!(tied(&corners[..1], 1).is_err() && tied(&[corners[0], corners[1], [50.0, 50.0, 11.0, 49.5]], 1).is_err());
}

#[test]
fn the_stored_form_stays_readable() {
    let stored = r#"[{"name":"WGS 84","height_unit":{"name":"m","metres":1.0},"unit":0.0174532925199433,"projection":null,
        "datum":{"code":6326,"ellipsoid":[6378137.0,6356752.314245],"meridian":0.0,"shift":null}},
        {"polynomial":{"middle":[15.0,48.0],"spread":2.0,"factors":[[50,100,0,4,0,0],[50,0,-100,0,0,0]]}},
        {"affine":[[1,0,10],[0,-1,50]]}]"#;
    let (crs, bent, straight): (Crs, Transform, Transform) = serde_json::from_str(stored).unwrap();
    assert!(crs.same_as(&parsed("4326")));
    assert_near(mapping(&bent).pixel([16.0, 48.0]).unwrap(), [101.0, 50.0]);
    assert_near(mapping(&straight).pixel([16.0, 48.0]).unwrap(), [6.0, 2.0]);
}
