//! The raster crate's errors as problems.

use std::io;

use postern_kernel::Problem;
use postern_raster::Error as RasterError;

pub fn no_tiles(cause: String) -> Problem {
    Problem::bad_request("no_tiles", cause)
}

/// `config_path` is where a style's fields stand in the input, with a dot at its end.
pub fn problem(error: RasterError, config_path: &str) -> Problem {
    match error {
        RasterError::File(cause) => no_tiles(cause),
        RasterError::Style { field: "type", message } => Problem::invalid("type", message),
        RasterError::Style { field, message } => Problem::invalid(&format!("{config_path}{field}"), message),
        RasterError::Io(error) => {
            let ours = error.get_ref().and_then(|cause| cause.downcast_ref::<postern_store::Error>()).cloned();
            ours.unwrap_or_else(|| io::Error::new(error.kind(), error.to_string()).into()).into()
        }
    }
}
