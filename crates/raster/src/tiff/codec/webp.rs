use super::undecodable;
use crate::{error::Result, sample::SampleType, tiff::Layout, webp};

pub(super) fn decode(stored: &[u8], layout: &Layout) -> Result<Vec<u8>> {
    let bands = layout.stride();
    let fits =
        webp::size(stored).is_some_and(|[width, height]| width == layout.block_width && height <= layout.block_height);
    if !fits || !matches!(bands, 3 | 4) || layout.sample_type != SampleType::Uint8 {
        return Err(undecodable("its WebP stream has another shape than the block"));
    }
    webp::decode(stored, bands == 4).ok_or_else(|| undecodable("its WebP stream is invalid"))
}
