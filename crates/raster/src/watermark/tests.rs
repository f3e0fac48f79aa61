use super::*;

fn drawn(text: &str, ground: [u8; 4], side: usize, origin: [i64; 2]) -> Vec<[u8; 4]> {
    let mut pixels = vec![ground; side * side];
    Watermark::for_tiles(text).draw(&mut pixels, side, origin);
    pixels
}

#[test]
fn tiles_join_into_one_pattern() {
    for origin in [[0, 0], [255 << 30, 77 << 30]] {
        let whole = drawn("Για Ёлку, ana@example.org", [90, 90, 90, 255], 512, origin);
        for [x, y] in [[0, 0], [256, 0], [0, 256], [256, 256]] {
            let tile = drawn("Για Ёлку, ana@example.org", [90, 90, 90, 255], 256, [origin[0] + x, origin[1] + y]);
            let part = whole.chunks(512).skip(y as usize).take(256).flat_map(|row| &row[x as usize..][..256]);
            assert!(part.eq(&tile));
        }
    }
}

#[test]
fn every_tile_shows_it_on_any_ground_and_nothing_where_it_is_transparent() {
    for (text, place) in ["ana", &"W".repeat(100)].into_iter().flat_map(|it| (0..20).map(move |at| (it, at))) {
        let origin = [place * 256, place * 768];
        for grey in [0, 128, 255] {
            let pixels = drawn(text, [grey, grey, grey, 255], 256, origin);
            assert!(pixels.iter().filter(|pixel| pixel[0].abs_diff(grey) > 50).count() > 300, "{text} {grey}");
        }
        assert!(drawn(text, [0; 4], 256, origin).iter().all(|pixel| *pixel == [0; 4]));
    }
}

#[test]
fn no_run_of_blank_or_faint_signs_leaves_a_tile_without_it() {
    let runs = [" ", "\u{a0}", "\u{2003}", " \u{34f}", ".", ". ", "_", "'", "\u{2b9}", "\u{301}", "\u{34f}"];
    let texts = runs.iter().flat_map(|run| [format!("ACME{}Ltd", run.repeat(45)), run.repeat(50), run.to_string()]);
    for text in texts {
        let watermark = Watermark::for_tiles(&text);
        for place in 0..20 {
            let mut pixels = vec![[128, 128, 128, 255]; 256 * 256];
            watermark.draw(&mut pixels, 256, [place * 256, place * 768]);
            assert!(pixels.iter().filter(|pixel| pixel[0].abs_diff(128) > 50).count() > 300, "{text:?}");
        }
    }
}

#[test]
fn only_what_would_leave_no_mark_is_rewritten() {
    for text in ["© 2026 A. B. Smith & Co. – \"draft\"...", "i", "first_last-1@example.org", "Nguye\u{302}\u{303}n"]
    {
        assert_eq!(Watermark::legible(text), text);
    }
    assert_eq!(Watermark::legible(" ACME \u{a0}\u{2003}  Ltd "), "ACME Ltd");
    assert_eq!(Watermark::legible("..."), "... Shared copy");
    assert_eq!(Watermark::legible("\u{34f} "), "Shared copy");
}

#[test]
fn a_patch_between_the_lines_and_a_picture_of_any_shape_are_marked() {
    let watermark = Watermark::for_tiles("ana");
    for grey in [0, 128, 255] {
        let is_marked = |pixel: &[u8; 4]| pixel[3] > 0 && pixel[0].abs_diff(grey) >= VISIBLE_CHANGE;
        for (side, corner) in [1, 8, 40].into_iter().flat_map(|side| (0..20).map(move |at| (side, at * 10))) {
            let mut pixels = vec![[0; 4]; 256 * 256];
            (corner..corner + side).for_each(|row| pixels[row * 256 + 9..][..side].fill([grey, grey, grey, 255]));
            watermark.draw(&mut pixels, 256, [0, 0]);
            assert!(pixels.iter().any(is_marked), "{grey} {side} {corner}");
        }
        for [width, height] in [[1, 1], [16, 12], [2000, 3], [3, 2000]] {
            let mut pixels = vec![[grey, grey, grey, 255]; width * height];
            Watermark::stamp(".", &mut pixels, width);
            assert!(pixels.iter().any(is_marked), "{grey} {width} {height}");
        }
    }
}

#[test]
fn what_would_come_out_wrong_cannot_be_drawn() {
    assert_eq!(Watermark::undrawable("© Łódź – Ἀθῆναι, Київ № 5 €, Nguyễn"), None);
    for letter in ['字', 'ש', 'ع', '\n', '\u{202e}', '\u{200b}', '😀', '\u{378}'] {
        assert_eq!(Watermark::undrawable(&format!("a{letter}")), Some(letter));
    }
}
