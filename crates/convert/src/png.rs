//! PNG, row by row.

use std::{
    fs::File,
    io::{BufReader, Seek},
};

use png::{ColorType, Decoder, DecodingError, Info, Transformations};

use crate::{
    error::{Error, Result},
    tiff::{Alpha, Colours, Fields, Layout, Target, Tiff, Value, tag},
};

/// The first column and row of each pass, and its steps across and down.
const INTERLACED: &[[usize; 4]] =
    &[[0, 0, 8, 8], [4, 0, 8, 8], [0, 4, 4, 8], [2, 0, 4, 4], [0, 2, 2, 4], [1, 0, 2, 2], [0, 1, 1, 2]];
const SEQUENTIAL: &[[usize; 4]] = &[[0, 0, 1, 1]];

enum Transparency {
    None,
    Nodata(u16),
    /// One value cannot express it.
    Alpha,
}

pub fn convert(mut file: File, target: Target) -> Result<()> {
    // The choice of expansion must be made before the chunks that decide it are read.
    let transparency = transparency(decoder(&file).read_info()?.info());
    file.rewind()?;
    let mut decoder = decoder(&file);
    let mut fields = Fields::default();
    match transparency {
        Transparency::None => {}
        Transparency::Nodata(value) => fields.set(tag::GDAL_NODATA, Value::Text(value.to_string().into())),
        Transparency::Alpha => decoder.set_transformations(Transformations::EXPAND),
    }
    let mut reader = decoder.read_info()?;
    let (info, (colour_type, depth)) = (reader.info(), reader.output_color_type());
    let bands = colour_type.samples();
    let layout = Layout {
        width: info.width as usize,
        height: info.height as usize,
        bands,
        bits: depth as usize,
        signed: false,
        colours: match colour_type {
            ColorType::Grayscale | ColorType::GrayscaleAlpha => Colours::Grey,
            ColorType::Rgb | ColorType::Rgba => Colours::Rgb,
            ColorType::Indexed => Colours::Palette(palette(info)?),
        },
        alpha: matches!(bands, 2 | 4).then_some(Alpha { band: bands - 1, premultiplied: false }),
    };
    if info.color_type == ColorType::Indexed {
        palette(info)?;
    }
    let passes = if info.interlaced { INTERLACED } else { SEQUENTIAL };
    let tiff = Tiff::create(target, &layout, fields)?;

    let (mut part, mut whole) = (Vec::new(), vec![0; layout.row_bytes()]);
    for &[left, top, across, down] in passes.iter().filter(|[left, ..]| *left < layout.width) {
        for row in (top..layout.height).step_by(down) {
            reader.next_row()?.ok_or_else(Error::cut_short)?.data().clone_into(&mut part);
            if layout.bits == 16 {
                part.as_chunks_mut().0.iter_mut().for_each(|[high, low]| std::mem::swap(high, low));
            }
            if across == 1 {
                tiff.write(row, 0, &part)?;
            } else {
                // The output holds the earlier passes, so that memory need not.
                tiff.read(row, &mut whole)?;
                scatter(&part, &mut whole, (left..layout.width).step_by(across), bands * layout.bits);
                tiff.write(row, 0, &whole)?;
            }
        }
    }
    // This checks the checksum of the last pixels.
    reader.next_row()?;
    Ok(())
}

fn decoder(file: &File) -> Decoder<BufReader<&File>> {
    let mut options = png::DecodeOptions::default();
    options.set_ignore_text_chunk(true);
    options.set_ignore_iccp_chunk(true);
    // A damaged tRNS would otherwise be dropped without a word.
    options.set_skip_ancillary_crc_failures(false);
    Decoder::new_with_options(BufReader::with_capacity(64 << 10, file), options)
}

fn palette(info: &Info) -> Result<Vec<[u8; 3]>> {
    match info.palette.as_deref().map(<[u8]>::as_chunks) {
        Some((colours @ [_, ..], [])) => Ok(colours.to_vec()),
        _ => Err(Error::damaged("its palette is missing or has the wrong length")),
    }
}

fn transparency(info: &Info) -> Transparency {
    match (info.color_type, info.trns.as_deref()) {
        (_, None) => Transparency::None,
        (ColorType::Grayscale, Some(&[value])) => Transparency::Nodata(value.into()),
        (ColorType::Grayscale, Some(&[high, low, ..])) => Transparency::Nodata(u16::from_be_bytes([high, low])),
        (ColorType::Indexed, Some(alphas)) => {
            let mut see_through = (0..=255).zip(alphas).filter(|(_, alpha)| **alpha < 255);
            match (see_through.next(), see_through.next()) {
                (None, _) => Transparency::None,
                (Some((index, 0)), None) => Transparency::Nodata(index),
                _ => Transparency::Alpha,
            }
        }
        _ => Transparency::Alpha,
    }
}

/// Puts the pixels of `part`, of `bits` bits each, at `columns` of `whole`, which are still zero.
fn scatter(part: &[u8], whole: &mut [u8], columns: impl Iterator<Item = usize>, bits: usize) {
    if bits >= 8 {
        let size = bits / 8;
        for (pixel, column) in part.chunks_exact(size).zip(columns) {
            whole[column * size..][..size].copy_from_slice(pixel);
        }
    } else {
        let shift = |pixel: usize| 8 - bits - pixel * bits % 8;
        for (index, column) in columns.enumerate() {
            let value = (part[index * bits / 8] >> shift(index)) & ((1 << bits) - 1);
            whole[column * bits / 8] |= value << shift(column);
        }
    }
}

impl From<DecodingError> for Error {
    fn from(error: DecodingError) -> Self {
        match error {
            DecodingError::IoError(error) => Self::reading(error),
            DecodingError::LimitsExceeded => Self::too_large("a row or a chunk of it has more than 64 MiB"),
            other => Self::damaged(format_args!("the PNG decoder says \"{other}\"")),
        }
    }
}
