//! libjpeg, which gives an image row by row where the decoders written in Rust hold all of it.
#![allow(unsafe_code, reason = "libjpeg is a C library, and its safe wrapper hides the warnings that mean damage")]

use std::{
    ffi::{c_int, c_long},
    fs::File,
    io::Read,
    mem,
    panic::{self, AssertUnwindSafe},
    slice,
};

use mozjpeg_sys::*;

use crate::error::{Error, Result};

/// Bytes left over after a scan that still count as an encoder's padding, and not as a sign of damage.
const MAX_PADDING: c_int = 16;
/// libjpeg's `DSTATE_INHEADER`, which the bindings leave out.
const IN_HEADER: c_int = 201;

/// libjpeg knows only the first field, and callbacks find the others through it.
#[repr(C)]
struct Source {
    manager: jpeg_source_mgr,
    file: File,
    buffer: Vec<u8>,
}

/// The state and the two managers that it points to are all on the heap, and freed on drop.
pub struct Decoder(Box<jpeg_decompress_struct>);

impl Decoder {
    /// Reads the header.
    pub fn open(file: File) -> Result<Self> {
        // SAFETY: these are C structs of numbers and nullable pointers.
        let (mut decoder, mut errors, mut manager): (_, jpeg_error_mgr, jpeg_source_mgr) =
            unsafe { (Self(Box::new(mem::zeroed())), mem::zeroed(), mem::zeroed()) };
        // SAFETY: it only fills in the struct.
        unsafe { jpeg_std_error(&mut errors) };
        errors.error_exit = Some(on_error);
        errors.emit_message = Some(on_message);
        manager.init_source = Some(do_nothing);
        manager.fill_input_buffer = Some(fill);
        manager.skip_input_data = Some(skip);
        manager.resync_to_restart = Some(resynchronize);
        manager.term_source = Some(do_nothing);

        decoder.0.common.err = Box::into_raw(Box::new(errors));
        // SAFETY: the state has its error manager, and is given its source before anything is read.
        decoder.call(|state| unsafe {
            jpeg_create_decompress(state);
            state.src = Box::into_raw(Box::new(Source { manager, file, buffer: vec![0; 64 << 10] })).cast();
            jpeg_read_header(state, 1);
        })?;
        Ok(decoder)
    }

    pub fn size(&self) -> [usize; 2] {
        [self.0.image_width as usize, self.0.image_height as usize]
    }

    pub fn bands(&self) -> usize {
        self.0.num_components as usize
    }

    /// The bytes of coefficients that must be held at once, which is all of them if there are several scans.
    pub fn held_bytes(&self) -> u64 {
        // SAFETY: the header has been read, so there is an entry for each component.
        let (has_scans, components) =
            unsafe { (jpeg_has_multiple_scans(&self.0) != 0, slice::from_raw_parts(self.0.comp_info, self.bands())) };
        let blocks = |info: &jpeg_component_info| u64::from(info.width_in_blocks) * u64::from(info.height_in_blocks);
        if has_scans { components.iter().map(blocks).sum::<u64>() * size_of::<JBLOCK>() as u64 } else { 0 }
    }

    /// Makes the rows as small as libjpeg can for nothing, but at least `share` of the image's. Returns their size.
    pub fn shrink(&mut self, share: f64) -> Result<[u32; 2]> {
        self.0.scale_denom = [8, 4, 2].into_iter().find(|times| share * f64::from(*times) <= 1.0).unwrap_or(1);
        self.0.scale_num = 1;
        // SAFETY: the header has been read.
        self.call(|state| unsafe { jpeg_calc_output_dimensions(state) })?;
        Ok([self.0.output_width, self.0.output_height])
    }

    /// As [`Self::rows`], and checks that the data ends where the image does.
    pub fn decode(mut self, take: impl FnMut(usize, &[u8]) -> Result<()>) -> Result<()> {
        self.rows(take)?;
        // SAFETY: all rows have been read.
        self.call(|state| unsafe { jpeg_finish_decompress(state) }).map(drop)
    }

    /// Hands each row to `take`, as grey or RGB.
    pub fn rows(&mut self, mut take: impl FnMut(usize, &[u8]) -> Result<()>) -> Result<()> {
        // SAFETY: the header has been read.
        self.call(|state| unsafe { jpeg_start_decompress(state) })?;
        let mut pixels = vec![0; self.0.output_width as usize * self.0.output_components as usize];
        for row in 0..self.0.output_height as usize {
            // SAFETY: `pixels` is as long as libjpeg says that a row is.
            match self.call(|state| unsafe { jpeg_read_scanlines(state, &mut pixels.as_mut_ptr(), 1) })? {
                1 => take(row, &pixels)?,
                _ => return Err(Error::cut_short()),
            }
        }
        Ok(())
    }

    /// Catches what [`fail`] throws. After that, the state is fit only to be dropped.
    fn call<T>(&mut self, function: impl FnOnce(&mut jpeg_decompress_struct) -> T) -> Result<T> {
        panic::catch_unwind(AssertUnwindSafe(|| function(&mut self.0)))
            .map_err(|thrown| thrown.downcast().map_or_else(|_| Error::crashed(), |error| *error))
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        // SAFETY: libjpeg may be destroyed in any state, and it leaves alone the managers, which `open` boxed.
        unsafe {
            jpeg_destroy_decompress(&mut self.0);
            drop(Box::from_raw(self.0.common.err));
            if !self.0.src.is_null() {
                drop(Box::from_raw(self.0.src.cast::<Source>()));
            }
        }
    }
}

/// libjpeg's error handler must not return, so this unwinds through it, which it is compiled to allow.
fn fail(error: Error) -> ! {
    panic::resume_unwind(Box::new(error))
}

/// The code of the latest message, and its first number.
fn message(state: &mut jpeg_common_struct) -> (c_int, c_int) {
    // SAFETY: the error manager lives as long as the state, and any bytes are valid as numbers.
    unsafe { ((*state.err).msg_code, (*(*state.err).msg_parm.i())[0]) }
}

extern "C-unwind" fn on_error(state: &mut jpeg_common_struct) {
    fail(match message(state) {
        (JERR_OUT_OF_MEMORY | JERR_NO_BACKING_STORE, _) => Error::out_of_memory(),
        (JERR_BAD_PRECISION, bits) => Error::unsupported(format_args!("JPEG samples of {bits} bits")),
        (JERR_SOF_UNSUPPORTED, _) => Error::unsupported("lossless or hierarchical JPEG coding"),
        (JERR_FRACT_SAMPLE_NOTIMPL, _) => Error::unsupported("fractional JPEG subsampling"),
        (JERR_IMAGE_TOO_BIG, limit) => Error::too_large(format_args!("it has a side of more than {limit} pixels")),
        _ => Error::damaged("its JPEG headers are not valid"),
    })
}

/// After most warnings libjpeg would go on with made-up pixels.
extern "C-unwind" fn on_message(state: &mut jpeg_common_struct, level: c_int) {
    let in_header = state.global_state == IN_HEADER;
    match message(state) {
        _ if level >= 0 => {}
        (JWRN_JFIF_MAJOR | JWRN_NOT_SEQUENTIAL, _) => {}
        (JWRN_EXTRANEOUS_DATA, count) if in_header || count <= MAX_PADDING => {}
        _ => fail(Error::damaged("its JPEG data is corrupt")),
    }
}

fn source(state: &mut jpeg_decompress_struct) -> &mut Source {
    // SAFETY: `open` put a `Source` there, and libjpeg does not use it during a callback.
    unsafe { &mut *state.src.cast() }
}

extern "C-unwind" fn fill(state: &mut jpeg_decompress_struct) -> boolean {
    let Source { manager, file, buffer } = source(state);
    manager.bytes_in_buffer = match file.read(buffer) {
        Ok(0) => fail(Error::cut_short()),
        Ok(count) => count,
        Err(error) => fail(error.into()),
    };
    manager.next_input_byte = buffer.as_ptr();
    1
}

extern "C-unwind" fn skip(state: &mut jpeg_decompress_struct, count: c_long) {
    let mut count = usize::try_from(count).unwrap_or(0);
    while count > source(state).manager.bytes_in_buffer {
        count -= source(state).manager.bytes_in_buffer;
        fill(state);
    }
    let manager = &mut source(state).manager;
    manager.next_input_byte = manager.next_input_byte.wrapping_add(count);
    manager.bytes_in_buffer -= count;
}

extern "C-unwind" fn resynchronize(_: &mut jpeg_decompress_struct, _: c_int) -> boolean {
    fail(Error::damaged("a restart marker is missing from its JPEG data"))
}

extern "C-unwind" fn do_nothing(_: &mut jpeg_decompress_struct) {}
