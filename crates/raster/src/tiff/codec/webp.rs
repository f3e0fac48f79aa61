use super::undecodable;
use crate::{error::Result, sample::SampleType, tiff::Layout};

pub(super) fn decode(stored: &[u8], layout: &Layout) -> Result<Vec<u8>> {
    let bands = layout.stride();
    let fits = webp::BitstreamFeatures::new(stored).is_some_and(|header| {
        header.width() as usize == layout.block_width && header.height() as usize <= layout.block_height
    });
    if !fits || !matches!(bands, 3 | 4) || layout.sample_type != SampleType::Uint8 {
        return Err(undecodable("its WebP stream has another shape than the block"));
    }
    let image = webp::Decoder::new(stored).decode().ok_or_else(|| undecodable("its WebP stream is invalid"))?;
    // The encoder drops an alpha channel that is opaque throughout.
    Ok(match (image.is_alpha(), bands) {
        (false, 4) => image.chunks_exact(3).flat_map(|pixel| [pixel[0], pixel[1], pixel[2], 255]).collect(),
        (true, 3) => image.chunks_exact(4).flat_map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect(),
        _ => image.to_vec(),
    })
}
