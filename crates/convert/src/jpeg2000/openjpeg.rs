//! OpenJPEG, which decodes a tile or a part of one at a time.
#![allow(unsafe_code, reason = "OpenJPEG is a C library, and its safe wrapper reads the stream anew for each region")]

use std::{
    cell::{Cell, RefCell},
    ffi::{CStr, c_char, c_void},
    fs::File,
    io, mem,
    ops::Range,
    os::unix::fs::FileExt,
    ptr,
    rc::Rc,
    slice,
};

use openjpeg_sys::*;

use super::codestream::Area;
use crate::error::{Error, Result};

const BUFFER_BYTES: usize = 64 << 10;

/// The decoded samples of one component, in rows.
pub struct Plane<'a> {
    pub samples: &'a [i32],
    /// On the component's own grid.
    pub area: Area,
}

/// What the callbacks share.
struct Context<'a> {
    file: &'a File,
    range: Range<u64>,
    position: Cell<u64>,
    /// The first, since the later ones only follow from it.
    error: RefCell<Option<Error>>,
}

pub struct Decoder<'a> {
    codec: *mut opj_codec_t,
    stream: *mut opj_stream_t,
    image: *mut opj_image_t,
    /// OpenJPEG points to it, so it must not move.
    context: Rc<Context<'a>>,
}

impl<'a> Decoder<'a> {
    /// Reads the header of the codestream at `range`.
    pub fn open(file: &'a File, range: Range<u64>) -> Result<Self> {
        let length = range.end - range.start;
        let context = Rc::new(Context { file, range, position: Cell::new(0), error: RefCell::new(None) });
        let data = Rc::as_ptr(&context).cast_mut().cast();
        // SAFETY: the codec and the stream are checked before use, and are destroyed before the context is dropped.
        unsafe {
            let codec = opj_create_decompress(CODEC_FORMAT::OPJ_CODEC_J2K);
            let stream = opj_stream_create(BUFFER_BYTES, 1);
            let mut decoder = Self { codec, stream, image: ptr::null_mut(), context };
            if codec.is_null() || stream.is_null() {
                return Err(Error::out_of_memory());
            }
            opj_stream_set_user_data(stream, data, None);
            opj_stream_set_user_data_length(stream, length);
            opj_stream_set_read_function(stream, Some(read));
            opj_stream_set_skip_function(stream, Some(skip));
            opj_stream_set_seek_function(stream, Some(seek));
            opj_set_error_handler(codec, Some(on_error), data);
            let mut parameters = mem::zeroed();
            opj_set_default_decoder_parameters(&mut parameters);
            decoder.context.check(opj_setup_decoder(codec, &mut parameters))?;
            decoder.context.check(opj_decoder_set_strict_mode(codec, 1))?;
            decoder.context.check(opj_read_header(stream, codec, &mut decoder.image))?;
            Ok(decoder)
        }
    }

    pub fn tile(&mut self, index: usize) -> Result<Vec<Plane<'_>>> {
        // SAFETY: all three pointers come from `open`.
        self.context.check(unsafe { opj_get_decoded_tile(self.codec, self.stream, self.image, index as u32) })?;
        self.planes()
    }

    /// One decoder gives several regions only if the image is a single tile.
    pub fn region(&mut self, [columns, rows]: &Area) -> Result<Vec<Plane<'_>>> {
        let [left, top, right, bottom] = [columns.start, rows.start, columns.end, rows.end].map(|edge| edge as i32);
        // SAFETY: all three pointers come from `open`.
        unsafe {
            self.context.check(opj_set_decode_area(self.codec, self.image, left, top, right, bottom))?;
            self.context.check(opj_decode(self.codec, self.stream, self.image))?;
        }
        self.planes()
    }

    fn planes(&self) -> Result<Vec<Plane<'_>>> {
        // SAFETY: the image has `numcomps` components, which stay as they are until the next call on `&mut self`.
        let components = unsafe { slice::from_raw_parts((*self.image).comps, (*self.image).numcomps as usize) };
        let plane = |component: &opj_image_comp_t| {
            let [left, top, width, height] = [component.x0, component.y0, component.w, component.h].map(|n| n as usize);
            if width * height == 0 {
                return Err(Error::unsupported("a tile too narrow to hold a sample of each band"));
            }
            if component.data.is_null() {
                return Err(Error::damaged("one of its tiles has no pixels"));
            }
            // SAFETY: a decoded component has `w` times `h` samples.
            let samples = unsafe { slice::from_raw_parts(component.data, width * height) };
            Ok(Plane { samples, area: [left..left + width, top..top + height] })
        };
        components.iter().map(plane).collect()
    }
}

impl Drop for Decoder<'_> {
    fn drop(&mut self) {
        // SAFETY: each is null, which these accept, or owned by this decoder.
        unsafe {
            opj_image_destroy(self.image);
            opj_destroy_codec(self.codec);
            opj_stream_destroy(self.stream);
        }
    }
}

impl Context<'_> {
    fn check(&self, succeeded: OPJ_BOOL) -> Result<()> {
        match self.error.take() {
            Some(error) => Err(error),
            None if succeeded == 0 => Err(blame("its codestream is not valid")),
            None => Ok(()),
        }
    }

    fn note(&self, error: Error) {
        self.error.borrow_mut().get_or_insert(error);
    }
}

/// OpenJPEG's messages do not tell a failed allocation from damage, but errno does.
fn blame(cause: &str) -> Error {
    match io::Error::last_os_error().kind() {
        io::ErrorKind::OutOfMemory => Error::out_of_memory(),
        _ => Error::damaged(cause),
    }
}

unsafe extern "C" fn on_error(message: *const c_char, data: *mut c_void) {
    // SAFETY: OpenJPEG passes a C string, and the context that `open` gave it.
    let (message, context) = unsafe { (CStr::from_ptr(message).to_string_lossy(), &*data.cast::<Context>()) };
    context.note(blame(&format!("the JPEG 2000 decoder says \"{}\"", message.trim().trim_end_matches('.'))));
}

unsafe extern "C" fn read(buffer: *mut c_void, length: usize, data: *mut c_void) -> usize {
    // SAFETY: this is the context that `open` gave.
    let context = unsafe { &*data.cast::<Context>() };
    let start = context.range.start.saturating_add(context.position.get());
    let length = length.min(context.range.end.saturating_sub(start) as usize);
    // SAFETY: the buffer has room for `length` bytes, which are initialised before they are borrowed.
    let buffer = unsafe {
        buffer.cast::<u8>().write_bytes(0, length);
        slice::from_raw_parts_mut(buffer.cast(), length)
    };
    match context.file.read_exact_at(buffer, start) {
        Ok(()) if length > 0 => {
            context.position.update(|position| position + length as u64);
            return length;
        }
        Ok(()) => {}
        Err(error) => context.note(Error::reading(error)),
    }
    // OpenJPEG's sign for the end.
    usize::MAX
}

unsafe extern "C" fn skip(count: i64, data: *mut c_void) -> i64 {
    // SAFETY: this is the context that `open` gave.
    let context = unsafe { &*data.cast::<Context>() };
    context.position.update(|position| position.saturating_add_signed(count));
    count
}

unsafe extern "C" fn seek(position: i64, data: *mut c_void) -> OPJ_BOOL {
    // SAFETY: this is the context that `open` gave.
    let context = unsafe { &*data.cast::<Context>() };
    u64::try_from(position).map(|position| context.position.set(position)).is_ok().into()
}
