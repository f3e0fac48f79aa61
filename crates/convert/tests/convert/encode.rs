//! Making JPEG 2000 files.
#![allow(unsafe_code, reason = "OpenJPEG is a C library")]

use std::{ffi::CString, fs, mem, os::unix::ffi::OsStrExt, slice};

use openjpeg_sys::*;

use crate::noise;

#[derive(Clone)]
pub struct Band {
    pub bits: u32,
    pub signed: bool,
    pub step: u32,
    pub samples: Vec<i32>,
}

impl Band {
    pub fn noise(seed: u64, count: u32, bits: u32, signed: bool) -> Self {
        let least = if signed { -1 << (bits - 1) } else { 0 };
        let samples = noise(seed, 1 << bits).take(count as usize).map(|value| least + value as i32).collect();
        Self { bits, signed, step: 1, samples }
    }
}

pub struct Image {
    pub size: [u32; 2],
    pub origin: u32,
    pub tile: Option<[i32; 2]>,
    /// Each resolution of a tile is a part of its own.
    pub in_parts: bool,
    pub bands: Vec<Band>,
}

impl Image {
    /// Bytes of noise.
    pub fn new(width: u32, height: u32, bands: u64) -> Self {
        let bands = (0..bands).map(|seed| Band::noise(seed, width * height, 8, false)).collect();
        Self { size: [width, height], origin: 0, tile: None, in_parts: false, bands }
    }

    /// A lossless codestream.
    pub fn encode(&self) -> Vec<u8> {
        let file = tempfile::NamedTempFile::new().unwrap();
        let path = CString::new(file.path().as_os_str().as_bytes()).unwrap();
        let describe = |band: &Band| {
            let ([w, h], start) = (self.size.map(|side| side / band.step), self.origin / band.step);
            // SAFETY: it holds only numbers.
            let blank = unsafe { mem::zeroed() };
            let (dx, dy, prec, sgnd) = (band.step, band.step, band.bits, band.signed.into());
            opj_image_cmptparm_t { dx, dy, w, h, x0: start, y0: start, prec, sgnd, ..blank }
        };
        let mut bands: Vec<_> = self.bands.iter().map(describe).collect();
        // SAFETY: this is OpenJPEG's order of calls, and each component is filled to the size that it was made with.
        unsafe {
            let image =
                &mut *opj_image_create(bands.len() as u32, bands.as_mut_ptr(), COLOR_SPACE::OPJ_CLRSPC_UNSPECIFIED);
            [image.x0, image.y0] = [self.origin; 2];
            [image.x1, image.y1] = self.size.map(|side| self.origin + side);
            for (component, band) in slice::from_raw_parts(image.comps, bands.len()).iter().zip(&self.bands) {
                slice::from_raw_parts_mut(component.data, (component.w * component.h) as usize)
                    .copy_from_slice(&band.samples);
            }
            let mut parameters: opj_cparameters_t = mem::zeroed();
            opj_set_default_encoder_parameters(&mut parameters);
            (parameters.tcp_numlayers, parameters.cp_disto_alloc, parameters.numresolution) = (1, 1, 3);
            (parameters.tp_on, parameters.tp_flag) = (self.in_parts as _, b'R' as _);
            if let Some([width, height]) = self.tile {
                (parameters.tile_size_on, parameters.cp_tdx, parameters.cp_tdy) = (1, width, height);
            }
            let codec = opj_create_compress(CODEC_FORMAT::OPJ_CODEC_J2K);
            let stream = opj_stream_create_default_file_stream(path.as_ptr(), 0);
            assert_eq!(opj_setup_encoder(codec, &mut parameters, image), 1);
            assert_eq!(opj_start_compress(codec, image, stream), 1);
            assert_eq!(opj_encode(codec, stream), 1);
            assert_eq!(opj_end_compress(codec, stream), 1);
            opj_stream_destroy(stream);
            opj_destroy_codec(codec);
            opj_image_destroy(image);
        }
        fs::read(file).unwrap()
    }
}

pub fn boxed(kind: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32 + 8).to_be_bytes(), kind, content].concat()
}

pub fn colour_space(code: u8) -> Vec<u8> {
    boxed(b"colr", &[1, 0, 0, 0, 0, 0, code])
}

/// The boxes of `header` go inside the JP2 header, and `others` after the codestream.
pub fn jp2(codestream: &[u8], header: &[Vec<u8>], others: &[Vec<u8>]) -> Vec<u8> {
    let start = [boxed(b"jP  ", b"\r\n\x87\n"), boxed(b"ftyp", b"jp2 \0\0\0\0jp2 ")];
    [start.concat(), boxed(b"jp2h", &header.concat()), boxed(b"jp2c", codestream), others.concat()].concat()
}
