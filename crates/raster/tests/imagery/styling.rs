use postern_raster::{
    Error, Legend,
    ProfileKind::{Expression, Rgb, Singleband},
    TileId, colormap_names,
};
use serde_json::json;

use crate::support::*;

fn grey(level: u32) -> [u8; 4] {
    opaque([level as u8; 3])
}

#[test]
fn the_default_stretch_is_that_of_the_whole_image() {
    let image = open(aligned(1000, 300).nodata(-1.0).gray_f32(|x, y| [x as f32, -1.0, f32::NAN][y as usize / 100]));
    let Some(Legend::Ramp { low, high, .. }) = builtin(&image, "default").legend() else { panic!("no ramp") };
    assert_eq!([low, high], [20.0, 979.0]);
    let tile = Tile::plain(&image, HOME);
    assert_eq!([tile.at(10, 0), tile.at(255, 0), tile.at(9, 150), tile.at(9, 250)], [grey(0), grey(62), CLEAR, CLEAR]);
}

#[test]
fn a_formula_without_a_range_is_stretched_over_the_whole_image() {
    let image = open(aligned(1000, 300).gray_u16(|x, _| x as u16));
    let legend = style(&image, Expression, json!({"expression": "b1 * 10"})).unwrap().legend();
    let Some(Legend::Ramp { low, high, .. }) = legend else { panic!("no ramp") };
    assert!((low - 200.0).abs() < 40.0 && (high - 9800.0).abs() < 40.0, "{low} to {high}");
}

#[test]
fn bands_are_picked_rescaled_and_hidden_only_together() {
    let image = open(aligned(256, 256).rgb(speckle));
    let config = json!({"bands": [2, 1, 1], "rescale": [[0, 51], [0, 255], [0, 255]], "nodata": 9});
    let expected =
        |x: u32, y: u32| if (x, y) == (9, 9) { CLEAR } else { opaque([(y * 5).min(255) as u8, x as u8, x as u8]) };
    Tile::render(&image, &style(&image, Rgb, config).unwrap(), HOME).assert_is(expected);
}

#[test]
fn formulas_follow_the_rules_of_arithmetic() {
    let image = open(aligned(4, 4).rgb(|_, _| [2, 3, 10]));
    for (expression, expected) in [
        ("b1 + b2 * b3", grey(32)),
        ("b3 - b2 - b1", grey(5)),
        ("b1 ** b1 ** b2 / 4", grey(64)),
        ("-b1 ^ 2 + 10", grey(6)),
        ("B3 * 2.5e-1 * 4", grey(10)),
        ("where(b1 < b2 & b3 >= 10, max(b1, 7), 99)", grey(7)),
        ("sqrt(abs(-b3 * 10)) % 4", grey(2)),
        ("b3; b2; b1 * 50", [10, 3, 100, 255]),
        ("b1 / (b2 - 3)", CLEAR),
    ] {
        let style = style(&image, Expression, json!({"expression": expression, "rescale": [[0, 255]]})).unwrap();
        assert_eq!(Tile::render(&image, &style, HOME).at(1, 1), expected, "{expression}");
    }
}

#[test]
fn a_bad_config_names_its_field() {
    let image = open(aligned(4, 4).rgb(speckle));
    let formulas = [
        "".into(),
        "b4".into(),
        "b1 +".into(),
        "b1 b2".into(),
        "b1; b2".into(),
        "7".into(),
        "min(b1)".into(),
        "é".into(),
        "(".repeat(500),
        "-".repeat(900) + "b1",
        "b1+".repeat(200) + "1",
        " ".repeat(2000) + "b1",
    ];
    let mut cases = vec![
        (Rgb, json!({"bands": [1, 2]}), "bands"),
        (Rgb, json!({"bands": [0, 1, 2]}), "bands"),
        (Singleband, json!({"bands": [4]}), "bands"),
        (Rgb, json!({"rescale": [[0, 1], [0, 1]]}), "rescale"),
        (Rgb, json!({"rescale": [[5, 5]]}), "rescale"),
        (Rgb, json!({"rescale": []}), "rescale"),
        (Rgb, json!({"colormap": "viridis"}), "colormap"),
        (Singleband, json!({"colormap": "plaid"}), "colormap"),
        (Rgb, json!({"expression": "b1"}), "expression"),
        (Expression, json!({}), "expression"),
    ];
    cases.extend(formulas.map(|text: String| (Expression, json!({"expression": text}), "expression")));
    for (kind, config, expected) in cases {
        let result = style(&image, kind, config.clone());
        assert!(matches!(result, Err(Error::Style { field, .. }) if field == expected), "{config}");
    }
}

#[test]
fn every_colormap_renders_and_reverses() {
    let image = open(aligned(256, 1).gray_u8(|x, _| x as u8));
    let render = |name: &str| {
        Tile::render(
            &image,
            &style(&image, Singleband, json!({"colormap": name, "rescale": [[0, 255]]})).unwrap(),
            HOME,
        )
    };
    assert_eq!([render("viridis").at(0, 0), render("viridis").at(255, 0)], [[68, 1, 84, 255], [253, 231, 37, 255]]);
    for name in colormap_names() {
        let (forward, reverse) = (render(name), render(&format!("{name}_r")));
        assert_ne!(forward.at(0, 0), forward.at(255, 0), "{name}");
        assert!((0..256).all(|x| forward.at(x, 0) == reverse.at(255 - x, 0)), "{name}");
    }
}

#[test]
fn bilinear_has_no_seam_between_tiles_or_blocks() {
    let image = open(aligned(512, 512).gray_u16(|x, _| 4 * x as u16));
    let style = style(&image, Singleband, json!({"rescale": [[896.5, 1151.5]], "resampling": "bilinear"})).unwrap();
    let tile = |right: u32| Tile::render(&image, &style, TileId { x: zoomed(2).x + right, ..zoomed(2) });
    tile(3).assert_is(|x, _| grey(x.saturating_sub(130)));
    tile(4).assert_is(|x, _| grey((x + 126).min(255)));
}

#[test]
fn bilinear_has_no_fringe_at_holes_or_edges() {
    let is_shown = |x: u32, y: u32| x < 50 && y < 50 && !(x / 7 + y / 5).is_multiple_of(3);
    let with_nodata = aligned(50, 50).nodata(0.0).rgb(|x, y| [200 * u8::from(is_shown(x, y)); 3]);
    let with_alpha = aligned(50, 50).rgba(|x, y| if is_shown(x, y) { grey(200) } else { CLEAR });
    for image in [with_nodata, with_alpha].map(open) {
        let style = style(&image, Rgb, json!({"resampling": "bilinear"})).unwrap();
        Tile::render(&image, &style, zoomed(2))
            .assert_is(|x, y| if is_shown(x / 4, y / 4) { grey(200) } else { CLEAR });
    }
}

#[test]
fn a_blend_of_bytes_is_that_of_any_other_numbers() {
    let pixel = |x: u32, y: u32| [x * y % 7 * 40, x * 37 % 256, y * y % 251, (x + y) % 5 * 63].map(|it| it as u8);
    let file = || aligned(300, 300).affine([30.0, 9.0, 0.0, 7.0, -33.0, 0.0]);
    for file in [file().rgba(pixel), file().nodata(0.0).rgb(|x, y| pixel(x, y)[..3].try_into().unwrap())] {
        let image = open(file);
        let config = |mut config: serde_json::Value| {
            (config["resampling"], config["rescale"]) = (json!("bilinear"), json!([[0, 255], [20, 200], [-100, 300]]));
            config
        };
        let short = style(&image, Rgb, config(json!({"bands": [1, 2, 3]}))).unwrap();
        // A formula takes the general way, where one band at nodata hides a pixel.
        let general = style(&image, Expression, config(json!({"expression": "b1 + 0; b2 + 0; b3 + 0"}))).unwrap();
        let [short, general] = [short, general].map(|style| Tile::render(&image, &style, zoomed(1)).0);
        let both: Vec<_> = short.iter().zip(&general).filter(|(_, general)| general[3] > 0).collect();
        assert!(both.len() > 20_000);
        for (short, general) in both {
            assert!(short.iter().zip(general).all(|(a, b)| a.abs_diff(*b) <= 1), "{short:?} {general:?}");
        }
    }
}

#[test]
fn a_row_with_nothing_hidden_is_blended_as_any_other() {
    let file = aligned(600, 600).affine([30.0, 9.0, -4000.0, 7.0, -33.0, 4000.0]).tiles(64);
    let colour = |x: u32, y: u32| [x * y % 7 * 40, x * 37 % 256, y * y % 251].map(|it| it as u8);
    // An alpha band forces the general way.
    let [plain, with_alpha] = [file.rgb(colour), file.rgba(|x, y| opaque(colour(x, y)))].map(open);
    let colours = json!({"bands": [1, 2, 3], "rescale": [[0, 255], [0, 255], [0, 255]], "resampling": "bilinear"});
    let one_band = json!({"bands": [2], "rescale": [[0, 255]], "resampling": "bilinear"});
    for (kind, config) in [(Rgb, colours), (Singleband, one_band)] {
        let render = |image| Tile::render(image, &style(image, kind, config.clone()).unwrap(), zoomed(1)).0;
        for (short, general) in render(&plain).iter().zip(&render(&with_alpha)) {
            assert!(
                short[3] == 255 && short.iter().zip(general).all(|(a, b)| a.abs_diff(*b) <= 1),
                "{short:?} {general:?}"
            );
        }
    }
}

#[test]
fn nodata_at_the_far_side_of_a_block_has_no_say_in_a_blend() {
    let file = aligned(1024, 400).affine([23.3, 0.0, -6000.0, 0.0, -31.7, 500.0]).tiles(512).nodata(0.0);
    let [one, other] = [0, 1].map(|far| {
        let image = open(file.rgb(|x, y| if x == 0 { [far, 9, 9] } else { speckle(x, y).map(|it| it | 1) }));
        let config = json!({"bands": [1, 2, 3], "rescale": [[0, 255], [0, 255], [0, 255]], "resampling": "bilinear"});
        Tile::render(&image, &style(&image, Rgb, config).unwrap(), HOME).0
    });
    assert!(one.iter().all(|pixel| pixel[3] == 255) && one == other);
}

#[test]
fn a_slope_is_shaded_evenly_by_where_it_faces() {
    let metres = (2.0 * HALF_WORLD / 256.0 / 4096.0) as f32;
    for (rise_to_the_east, level) in [(0.0, 180), (1.0, 218), (-1.0, 37)] {
        let image = open(aligned(512, 256).gray_f32(|x, _| x as f32 * metres * rise_to_the_east));
        Tile::render(&image, &builtin(&image, "hillshade"), HOME).assert_is(|_, _| grey(level));
    }
}
