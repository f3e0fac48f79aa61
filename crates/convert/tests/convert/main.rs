//! Every test runs the real child process on a file of its own making.

mod confinement;
mod damage;
mod encode;
mod jpeg;
mod jpeg2000;
mod large_previews;
mod limits;
mod place;
mod png;
mod tiff;

use std::{fs, path::Path};

use postern_convert::{Error, Format, convert};

use crate::tiff::Tiff;

fn program() -> &'static Path {
    env!("CARGO_BIN_EXE_postern-convert").as_ref()
}

/// The TIFF, or the sentence for the file's owner.
fn attempt(bytes: &[u8]) -> Result<Tiff, String> {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["input", "output"].map(|name| folder.path().join(name));
    fs::write(&input, bytes).unwrap();
    match convert(program(), &input, &output) {
        Ok(()) => Ok(Tiff::parse(fs::read(output).unwrap())),
        Err(Error::File(sentence)) => {
            assert!(fs::read(output).unwrap().is_empty() && sentence.ends_with("upload that."), "{sentence}");
            Err(sentence)
        }
        Err(Error::Io(error)) => panic!("the machine is blamed: {error}"),
    }
}

#[track_caller]
fn converted(bytes: &[u8]) -> Tiff {
    attempt(bytes).unwrap()
}

#[track_caller]
fn assert_refused(bytes: &[u8], cause: &str) {
    let sentence = attempt(bytes).err().expect("it was converted");
    assert!(sentence.contains(cause), "{sentence}");
}

/// An endless run of numbers below `limit`.
fn noise(seed: u64, limit: usize) -> impl Iterator<Item = usize> {
    let mut state = seed;
    std::iter::repeat_with(move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % limit
    })
}

fn position(bytes: &[u8], marker: &[u8]) -> usize {
    bytes.windows(marker.len()).position(|window| window == marker).unwrap()
}

#[test]
fn formats_are_told_by_their_first_bytes() {
    let codestream = encode::Image::new(8, 8, 1).encode();
    for (bytes, format) in [
        (encode::jp2(&codestream, &[], &[]), Some(Format::Jpeg2000)),
        (codestream, Some(Format::Jpeg2000)),
        (jpeg::sample(false), Some(Format::Jpeg)),
        (png::sample(), Some(Format::Png)),
        (b"II*\0".repeat(4), None),
    ] {
        assert_eq!(Format::of(&bytes[..16]), format);
    }
    assert_eq!(Format::of(b""), None);
    assert_refused(b"GIF89a", "a format other than");
}
