//! Whatever is done to a file or an expression, it is read or refused. `cargo xtask fuzz` does the same at length.

use postern_raster::{
    Error,
    fuzz::{Key, Mutator, RawTiff, TARGETS, Target},
};

const COMPRESSION: u16 = 259;
const STRIP_BYTE_COUNTS: u16 = 279;

fn target(name: &str) -> &'static Target {
    TARGETS.iter().find(|target| target.name == name).unwrap()
}

#[test]
fn sound_input_is_accepted() {
    for target in TARGETS {
        for (index, sample) in (target.samples)().iter().enumerate() {
            let outcome = (target.run)(sample);
            assert!(outcome.is_ok(), "{} {index}: {outcome:?}", target.name);
        }
    }
}

#[test]
fn damaged_input_is_read_or_refused_in_a_sentence() {
    for target in TARGETS {
        let (mut mutator, samples, mut refused) = (Mutator::new(1), (target.samples)(), 0);
        for case in 0..300 {
            match (target.run)(&mutator.damage(&samples, target.words)) {
                Ok(()) => continue,
                Err(Error::File(text)) => assert!(text.ends_with('.') && text.len() < 1000, "{text}"),
                Err(error) => assert!(matches!(error, Error::Style { .. }), "{} {case}: {error}", target.name),
            }
            refused += 1;
        }
        assert!((10..295).contains(&refused), "{} refused {refused}, so the damage tests little", target.name);
    }
}

#[test]
fn a_side_file_that_is_cut_short_is_refused() {
    for (name, sample) in [("aux", 0), ("aux", 1), ("aux", 2), ("wkt", 0), ("wkt", 2)] {
        let whole = &(target(name).samples)()[sample];
        for length in 0..whole.len() {
            assert!((target(name).run)(&whole[..length]).is_err(), "{name} {sample} at {length}");
        }
    }
}

fn in_utm(strip: Vec<u8>) -> RawTiff {
    RawTiff::new(8, 8, strip).keys(&[(3072, Key::Code(32633))])
}

#[test]
fn a_single_strip_needs_no_right_byte_count() {
    let pixels: Vec<u8> = (0..64).collect();
    let mut deflated = Vec::new();
    std::io::copy(&mut flate2::read::ZlibEncoder::new(&pixels[..], Default::default()), &mut deflated).unwrap();
    let plain = in_utm(pixels.clone());
    let mut files = Vec::from([1, 63, 1 << 30].map(|count| plain.clone().integers(STRIP_BYTE_COUNTS, &[count])));
    let zstd = zstd::bulk::compress(&pixels, 1).unwrap();
    let lzw = weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&pixels).unwrap();
    for (codec, strip) in [(1, pixels), (5, lzw), (8, deflated), (50_000, zstd)] {
        let file = in_utm(strip).integers(COMPRESSION, &[codec]);
        files.extend([file.clone().without(STRIP_BYTE_COUNTS), file.integers(STRIP_BYTE_COUNTS, &[0])]);
    }
    for (index, file) in files.iter().enumerate() {
        let outcome = (target("tiff").run)(&file.bytes());
        assert!(outcome.is_ok(), "{index}: {outcome:?}");
    }
    let too_few_pixels = RawTiff::new(80, 80, vec![1; 64]).keys(&[(3072, Key::Code(32633))]);
    assert!((target("tiff").run)(&too_few_pixels.bytes()).unwrap_err().to_string().contains("cut short"));
}

#[test]
fn a_pointer_to_no_directory_ends_the_file() {
    for pointer in [1, 16, 20, 1 << 20, u32::MAX.into()] {
        let mut file = in_utm(vec![0; 64]);
        file.next_directory = pointer;
        assert!((target("tiff").run)(&file.bytes()).is_ok(), "{pointer}");
    }
}
