//! Previews of large pictures, with the memory that a launcher allows.

use std::{fs, io::ErrorKind, path::Path};

use image::RgbImage;
use postern_convert::{Error, Launcher, preview_photo};

use crate::{png, program};

struct Allowing {
    limit: u64,
    /// What other children have left of the limit.
    free: u64,
}

impl Launcher for Allowing {
    fn program(&self) -> &Path {
        program()
    }

    fn memory_limit(&self) -> u64 {
        self.limit
    }

    fn claim_memory(&self, bytes: u64) -> bool {
        bytes <= self.free
    }
}

/// Of a PNG with 69 MiB of pixels, whose top left quarter is red and whose rest is blue.
fn preview(launcher: &Allowing, width: u32) -> Result<RgbImage, Error> {
    let row = |left: [u8; 3]| [vec![0], left.repeat(3000), [0, 0, 255].repeat(3001)].concat();
    let rows = [row([255, 0, 0]).repeat(2000), row([0, 0, 255]).repeat(2001)].concat();
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["input", "output"].map(|name| folder.path().join(name));
    fs::write(&input, png::file([6001, 4001], 8, 2, false, &[], &rows)).unwrap();
    preview_photo(launcher, &input, width, None, &output)?;
    Ok(image::load_from_memory(&fs::read(output).unwrap()).unwrap().into_rgb8())
}

#[test]
fn a_large_png_is_previewed_in_less_memory_than_its_pixels_take() {
    let picture = preview(&Allowing { limit: 60 << 20, free: 60 << 20 }, 600).unwrap();
    assert_eq!(picture.dimensions(), (600, 400));
    for (x, y, is_red) in [(0, 0, true), (296, 196, true), (303, 196, false), (296, 203, false), (599, 399, false)] {
        let [red, _, blue] = picture[(x, y)].0;
        assert!(if is_red { red > 220 && blue < 35 } else { red < 35 && blue > 220 }, "{x}, {y}: {red}, {blue}");
    }
}

#[test]
fn only_the_limit_on_memory_is_the_files_fault() {
    let past_the_limit = preview(&Allowing { limit: 50 << 20, free: 50 << 20 }, 2048);
    assert!(matches!(past_the_limit, Err(Error::File(cause)) if cause.contains("more than 20 MiB of memory")));
    let crowded_out = preview(&Allowing { limit: 350 << 20, free: 50 << 20 }, 2048);
    assert!(matches!(crowded_out, Err(Error::Io(error)) if error.kind() == ErrorKind::OutOfMemory));
}
