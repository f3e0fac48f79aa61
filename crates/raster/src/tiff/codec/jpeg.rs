use zune_jpeg::{
    JpegDecoder,
    zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions},
};

use super::undecodable;
use crate::{error::Result, tiff::Layout};

pub(super) const START: &[u8] = &[0xFF, 0xD8];
pub(super) const END: &[u8] = &[0xFF, 0xD9];

/// `tables` is a JPEG stream without pixels, which holds what all of a file's blocks share.
pub(super) fn decode(stored: &[u8], tables: &[u8], ycbcr: bool, layout: &Layout) -> Result<Vec<u8>> {
    let body = stored.strip_prefix(START).ok_or_else(|| undecodable("it is not JPEG"))?;
    // The decoder would paint the missing part of a cut stream grey.
    if !body.windows(2).rev().any(|pair| pair == END) {
        return Err(undecodable("its JPEG stream ends early"));
    }
    let stream = [tables.strip_suffix(END).unwrap_or(START), body].concat();

    // Strict mode would refuse two components, such as grey and alpha.
    let options = DecoderOptions::default()
        .set_strict_mode(layout.stride() != 2)
        .set_max_width(layout.block_width)
        .set_max_height(layout.block_height);
    let mut probe = JpegDecoder::new_with_options(ZCursor::new(&stream), options);
    probe.decode_headers().map_err(undecodable)?;
    if probe.info().map(|info| (info.width.into(), info.components.into()))
        != Some((layout.block_width, layout.stride()))
    {
        return Err(undecodable("its JPEG stream has another shape than the block"));
    }
    // The TIFF tags say what the components mean. Asking for the decoder's own guess leaves them as they are.
    let output = match (layout.stride(), probe.input_colorspace()) {
        (1, _) => ColorSpace::Luma,
        (2, _) => ColorSpace::MultiBand(std::num::NonZeroU32::MIN.saturating_add(1)),
        (3, Some(ColorSpace::YCbCr)) if !ycbcr => ColorSpace::YCbCr,
        (3, _) => ColorSpace::RGB,
        (_, guess) => guess.unwrap_or(ColorSpace::CMYK),
    };
    JpegDecoder::new_with_options(ZCursor::new(&stream), options.jpeg_set_out_colorspace(output))
        .decode()
        .map_err(undecodable)
}
