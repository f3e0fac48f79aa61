use super::*;
use crate::{
    fuzz::samples,
    geo::{Affine, Crs},
};

const HALF_METRE: Affine = Affine([[0.5, 0.0, 500_000.0], [0.0, -0.5, 5_200_000.0]]);

#[test]
fn text_is_read_in_any_encoding() {
    let units = || "Höhe\r\n€\rb".encode_utf16();
    for bytes in [
        "\u{feff}Höhe\n€\nb".into(),
        b"H\xf6he\r\n\x80\r\nb\x1a".to_vec(),
        units().flat_map(u16::to_le_bytes).collect(),
        [0xfeff].into_iter().chain(units()).flat_map(u16::to_be_bytes).collect(),
    ] {
        assert_eq!(text(&bytes), "Höhe\n€\nb");
    }
}

#[test]
fn a_world_file_gives_the_centre_of_the_first_pixel() {
    for file in
        ["0.5\n0\n0\n-0.5\n500000.25\n5199999.75", "\n 5,0E-1 degrees\n\n0\n+0.\n-5D-1\n500000,25\n5199999,75m\nend"]
    {
        assert_eq!(world_file(file).unwrap().as_affine(), Some(HALF_METRE), "{file}");
    }
    let turned = world_file("1\n2\n4\n-8\n100\n200").unwrap().as_affine();
    assert_eq!(turned, Some(Affine([[1.0, 4.0, 97.5], [2.0, -8.0, 203.0]])));
}

#[test]
fn a_world_file_that_could_be_misread_is_refused() {
    for last in ["", "north", "5,199,999.75", "5 199 999", "1e999"] {
        assert!(world_file(&format!("0.5\n0\n0\n-0.5\n500000.25\n{last}")).is_err(), "{last}");
    }
    assert!(world_file("0\n0\n0\n0\n1\n1").is_err());
}

#[test]
fn gdals_notes_are_read() {
    let aux = Aux::parse(samples::GDAL_AUX).unwrap();
    assert_eq!(aux.crs.unwrap().unwrap(), Crs::parse("32633").unwrap());
    assert_eq!(aux.nodata_values.as_deref(), Some("0 0 255"));
    let notes = BandNotes {
        description: Some("Red & edge".into()),
        colour: Some("Palette".into()),
        nodata: Some(format!("{:?}", f64::from(f32::MIN))),
        scale: Some(0.01),
        offset: Some(-5.0),
        unit: Some("metre".into()),
        palette: Some(vec![[1, 2, 3]]),
    };
    assert_eq!(aux.bands, [(1, notes.clone())].into());

    let aux = Aux::from_gdal_metadata(samples::GDAL_METADATA);
    let notes = BandNotes { colour: Some("NIR".into()), unit: Some("ft".into()), nodata: None, palette: None, ..notes };
    assert_eq!((aux.bands, aux.nodata_values.as_deref()), ([(1, notes)].into(), Some("1 2 3")));
    assert!(Aux::from_gdal_metadata("<GDALMetadata><Item").bands.is_empty());
}

#[test]
fn gdal_and_arcgis_give_one_position() {
    for file in [samples::GDAL_AUX, samples::ESRI_AUX, samples::OLD_ESRI_AUX] {
        let affine = Aux::parse(file).unwrap().transform.unwrap().unwrap().as_affine().unwrap();
        let terms = affine.0.as_flattened().iter().zip(HALF_METRE.0.as_flattened());
        assert!(terms.into_iter().all(|(found, right)| (found - right).abs() < 1e-6), "{affine:?}");
    }
    let in_inches = Aux::parse(&samples::ESRI_AUX.replace(">-8<", ">8<")).unwrap();
    assert!(in_inches.transform.unwrap().unwrap_err().to_string().contains("not in pixels"));
}

#[test]
fn a_broken_position_leaves_the_other_notes() {
    let aux = Aux::parse(&samples::GDAL_AUX.replace("5.0e+05, ", "").replace("EPSG:32633", "somewhere")).unwrap();
    assert!(aux.transform.unwrap().is_err() && aux.crs.unwrap().is_err() && aux.bands.len() == 1);
}

#[test]
fn entities_do_not_expand_and_depth_is_bounded() {
    let declared = format!("<!DOCTYPE a [<!ENTITY e \"more\">]>{}", samples::GDAL_AUX.replace("&amp;", "&e;"));
    assert_eq!(Aux::parse(&declared).unwrap().bands[&1].description.as_deref(), Some("Red &e; edge"));
    assert!(
        Aux::parse(&format!("<PAMDataset>{}{}</PAMDataset>", "<a>".repeat(99_999), "</a>".repeat(99_999))).is_err()
    );
}
