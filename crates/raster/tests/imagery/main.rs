//! Drives the crate through its public interface, with files that the tests make.

mod areas;
mod damage;
mod mosaics;
mod placement;
mod reading;
mod strips;
mod styling;
mod support;
