//! What the parent asks of the child. It travels as JSON, in the argument before the output and the inputs.

use serde::{Deserialize, Serialize};

use crate::vector::{ShapefilePart, VectorFormat};

#[derive(Serialize, Deserialize)]
pub enum Task {
    Tiff,
    Photo {
        width: u32,
        watermark: Option<String>,
    },
    Page {
        number: u32,
        width: u32,
        watermark: Option<String>,
    },
    PageCount,
    /// The inputs are converted features, and the polygons of an area as JSON.
    Clip,
    /// `parts` says what the inputs after the first are.
    Features {
        format: VectorFormat,
        parts: Vec<ShapefilePart>,
        crs: Option<String>,
        exact_outlines: bool,
    },
}
