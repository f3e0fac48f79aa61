use std::{fmt::Display, io, sync::Arc};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

pub(crate) const UNPLACEABLE: &str = "The image cannot be placed on the map";

/// Why there is no tile. The variants differ in who can put it right.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    /// The file cannot be placed or decoded. The text names the cause for its owner.
    #[error("{0}")]
    File(String),
    /// A profile's configuration does not fit the image.
    #[error("{field}: {message}")]
    Style { field: &'static str, message: String },
    /// Storage failed; the same call may succeed later.
    #[error("storage failed: {0}")]
    Io(Arc<io::Error>),
}

impl Error {
    pub(crate) fn damaged(what: impl Display) -> Self {
        Self::File(format!("The file is damaged: {what}."))
    }

    pub(crate) fn unsupported(what: impl Display) -> Self {
        Self::File(format!("The file uses {what}, which is not supported."))
    }

    pub(crate) fn unplaceable(why: impl Display) -> Self {
        Self::File(format!("{UNPLACEABLE}: {why}."))
    }

    pub(crate) fn style(field: &'static str, message: impl Into<String>) -> Self {
        Self::Style { field, message: message.into() }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(Arc::new(error))
    }
}
