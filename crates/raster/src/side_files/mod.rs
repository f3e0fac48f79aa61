//! The text files that lie beside an image and say where it is and what its bands mean.

mod aux_xml;
#[cfg(test)]
mod tests;
mod text;
mod world;
mod xml;

pub(crate) use aux_xml::{Aux, BandNotes};
pub(crate) use text::text;
pub(crate) use world::world_file;
