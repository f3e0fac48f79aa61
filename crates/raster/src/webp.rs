//! libwebp, behind safe calls.
#![allow(unsafe_code, reason = "libwebp is a C library, and its wrappers pin an old version or are given up")]

use std::{ffi::c_int, io};

use libwebp_sys::{
    WebPConfig, WebPDecodeRGBAInto, WebPDecodeRGBInto, WebPEncode, WebPGetInfo, WebPPicture, WebPPictureFree,
    WebPPictureImportRGB, WebPPictureImportRGBA,
};

const MAX_SIDE: u32 = 16_383;

/// libwebp's `method`, of 0 to 6.
#[derive(Clone, Copy)]
pub enum Effort {
    Quick = 0,
    /// A tenth fewer bytes, in nearly twice the time.
    Thorough = 2,
}

/// A lossy picture of RGB or RGBA pixels. Only RGB is converted by vector code. `quality` runs to 100.
pub fn encode<const CHANNELS: usize>(
    pixels: &[[u8; CHANNELS]],
    [width, height]: [u32; 2],
    quality: u8,
    effort: Effort,
) -> io::Result<Vec<u8>> {
    const { assert!(CHANNELS == 3 || CHANNELS == 4) };
    let import = if CHANNELS == 3 { WebPPictureImportRGB } else { WebPPictureImportRGBA };
    let failure = |cause: &dyn std::fmt::Debug| io::Error::other(format!("a WebP could not be encoded: {cause:?}"));
    if width.max(height) > MAX_SIDE || pixels.len() != width as usize * height as usize {
        return Err(failure(&"its size is wrong"));
    }
    let (Ok(mut config), Ok(mut picture)) = (WebPConfig::new(), WebPPicture::new()) else {
        return Err(failure(&"libwebp is not the one that was compiled against"));
    };
    (config.quality, config.method) = (quality.into(), effort as c_int);
    let mut encoded = Vec::<u8>::new();
    (picture.width, picture.height) = (width as c_int, height as c_int);
    picture.writer = Some(append);
    picture.custom_ptr = (&raw mut encoded).cast();
    // SAFETY: `pixels` has the rows that `picture` states, and is copied. `encoded` outlives the calls, and is reached
    // only through `custom_ptr` meanwhile.
    let succeeded = unsafe {
        let succeeded = import(&mut picture, pixels.as_ptr().cast(), CHANNELS as c_int * width as c_int) != 0
            && WebPEncode(&config, &mut picture) != 0;
        WebPPictureFree(&mut picture);
        succeeded
    };
    if succeeded { Ok(encoded) } else { Err(failure(&picture.error_code)) }
}

unsafe extern "C" fn append(bytes: *const u8, length: usize, picture: *const WebPPicture) -> c_int {
    if length > 0 {
        // SAFETY: libwebp passes `length` bytes, and the picture in which `encode` put its vector.
        unsafe {
            (*(*picture).custom_ptr.cast::<Vec<u8>>()).extend_from_slice(std::slice::from_raw_parts(bytes, length))
        }
    }
    1
}

/// The width and height that a header states.
pub fn size(stored: &[u8]) -> Option<[usize; 2]> {
    let (mut width, mut height) = (0, 0);
    // SAFETY: it reads no more than the length that it is given.
    let is_valid = unsafe { WebPGetInfo(stored.as_ptr(), stored.len(), &mut width, &mut height) } != 0;
    is_valid.then_some([width as usize, height as usize])
}

/// RGBA or RGB pixels. Look at the [`size`] first, since it decides how much memory this takes.
pub fn decode(stored: &[u8], with_alpha: bool) -> Option<Vec<u8>> {
    let [width, height] = size(stored)?;
    let row_bytes = width * (3 + usize::from(with_alpha));
    let (mut pixels, stride) = (vec![0; row_bytes * height], c_int::try_from(row_bytes).ok()?);
    let decode = if with_alpha { WebPDecodeRGBAInto } else { WebPDecodeRGBInto };
    // SAFETY: it reads and writes within the lengths that it is given, and fails if the picture does not fit.
    let written = unsafe { decode(stored.as_ptr(), stored.len(), pixels.as_mut_ptr(), pixels.len(), stride) };
    (!written.is_null()).then_some(pixels)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picture_comes_back_with_its_size_and_alpha() {
        let pixels: Vec<_> = (0..35).map(|place| [200, 100, 50, place * 7]).collect();
        let encoded = encode(&pixels, [7, 5], 90, Effort::Quick).unwrap();
        assert_eq!(size(&encoded), Some([7, 5]));
        let decoded = decode(&encoded, true).unwrap();
        assert!(decoded.chunks(4).map(|pixel| pixel[3]).eq(pixels.iter().map(|pixel| pixel[3])));
        assert!(decode(&encoded, false).unwrap()[102].abs_diff(200) < 4);
        assert_eq!(decode(&encoded[..encoded.len() / 2], true), None);
    }

    #[test]
    fn rgb_gives_what_opaque_rgba_does() {
        let rgb: Vec<_> = (0..1023).map(|place| [place as u8, (place / 7) as u8, (place * 5) as u8]).collect();
        let rgba: Vec<_> = rgb.iter().map(|&[red, green, blue]| [red, green, blue, 255]).collect();
        assert_eq!(
            encode(&rgb, [33, 31], 75, Effort::Quick).unwrap(),
            encode(&rgba, [33, 31], 75, Effort::Quick).unwrap()
        );
    }

    #[test]
    fn a_size_that_the_pixels_do_not_have_is_refused() {
        for (count, size) in [(34, [7, 5]), (0, [0, 0]), (20_000, [20_000, 1])] {
            assert!(encode(&vec![[0; 4]; count], size, 90, Effort::Quick).is_err());
        }
    }
}
