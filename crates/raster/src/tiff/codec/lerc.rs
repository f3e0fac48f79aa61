use lerc::SampleData;

use super::{stream::Codec, undecodable};
use crate::{
    error::Result,
    sample::{Sample, SampleType},
    tiff::Layout,
};

pub(super) fn decode(stored: &[u8], wrapper: Codec, layout: &Layout) -> Result<Vec<u8>> {
    let blob = wrapper.decompress(stored, layout.block_bytes() * 4 / 3 + 4096)?;
    let header = lerc::decode_info(&blob).map_err(undecodable)?;
    let values_per_pixel = header.depth as usize * header.bands as usize;
    let alpha_is_mask = layout.sample_type == SampleType::Uint8 && values_per_pixel + 1 == layout.stride();
    if header.width as usize != layout.block_width
        || header.height as usize > layout.block_height
        || (values_per_pixel != layout.stride() && !alpha_is_mask)
    {
        return Err(undecodable("its LERC stream has another shape than the block"));
    }
    let image = lerc::decode(&blob).map_err(undecodable)?;
    Ok(match (&image.data, layout.sample_type) {
        (SampleData::U8(values), SampleType::Uint8) => interleave(&image, values, layout),
        (SampleData::I8(values), SampleType::Int8) => interleave(&image, values, layout),
        (SampleData::U16(values), SampleType::Uint16) => interleave(&image, values, layout),
        (SampleData::I16(values), SampleType::Int16) => interleave(&image, values, layout),
        (SampleData::U32(values), SampleType::Uint32) => interleave(&image, values, layout),
        (SampleData::I32(values), SampleType::Int32) => interleave(&image, values, layout),
        (SampleData::F32(values), SampleType::Float32) => interleave(&image, values, layout),
        (SampleData::F64(values), SampleType::Float64) => interleave(&image, values, layout),
        _ => return Err(undecodable("its LERC stream has another type than the block")),
    })
}

/// LERC keeps a mask of its own, which stands for NaN among floats and for a two-valued alpha band among bytes.
fn interleave<T: Sample>(image: &lerc::Image, values: &[T], layout: &Layout) -> Vec<u8> {
    let (pixels, depth, stride) = (image.width as usize * image.height as usize, image.depth as usize, layout.stride());
    let has_alpha = depth * (image.bands as usize) < stride;
    let mut block = vec![0; pixels * layout.pixel_bytes()];
    for (plane, values) in values.chunks_exact((pixels * depth).max(1)).enumerate() {
        let mask = image.valid_masks.get(plane).or(image.valid_masks.first());
        for (pixel, values) in values.chunks_exact(depth).enumerate() {
            let valid = mask.is_none_or(|mask| mask.is_valid(pixel));
            for (offset, value) in values.iter().enumerate() {
                let value = if valid { *value } else { T::from_f64(f64::NAN) };
                value.store(&mut block, pixel * stride + plane * depth + offset);
            }
            if has_alpha && valid {
                block[pixel * stride + stride - 1] = 255;
            }
        }
    }
    block
}
