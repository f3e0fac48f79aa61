//! Why a file was not converted, in words for its owner.

use std::{fmt::Display, io};

use crate::limits;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

const DAMAGED: &str = "The image is damaged";
const SAVE_AS_GEOTIFF: &str = "Save it as a GeoTIFF, for example with `gdal_translate -of COG`, and upload that.";

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file's fault. It names the cause.
    #[error("{0}")]
    File(String),
    /// The machine's fault, so it may be tried again.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Error {
    pub(crate) fn damaged(cause: impl Display) -> Self {
        Self::File(format!("{DAMAGED}: {cause}."))
    }

    pub(crate) fn cut_short() -> Self {
        Self::damaged("it ends too soon, so it may have been cut short")
    }

    pub(crate) fn unsupported(feature: impl Display) -> Self {
        Self::File(format!("The image has {feature}, which is not supported."))
    }

    pub(crate) fn too_large(cause: impl Display) -> Self {
        Self::File(format!("The image is too large to decode: {cause}."))
    }

    pub(crate) fn out_of_memory() -> Self {
        Self::needs_more_than(limits::MEMORY)
    }

    pub(crate) fn needs_more_than(memory: u64) -> Self {
        Self::File(format!("The file is too large to decode: it needs more than {} MiB of memory.", memory >> 20))
    }

    pub(crate) fn out_of_time() -> Self {
        Self::File("Decoding the file took more time than it is given.".into())
    }

    pub(crate) fn crashed() -> Self {
        Self::File("The decoder crashed on the file, which may be damaged.".into())
    }

    pub(crate) fn with_advice_for_maps(self) -> Self {
        let Self::File(cause) = self else { return self };
        let advice =
            if cause.starts_with(DAMAGED) { "Export or copy it again, and upload that." } else { SAVE_AS_GEOTIFF };
        Self::File(format!("{cause} {advice}"))
    }

    /// A failed read of the input, whose early end is no fault of the machine.
    pub(crate) fn reading(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::cut_short() } else { Self::Io(error) }
    }
}
