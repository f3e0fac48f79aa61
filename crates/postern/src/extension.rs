//! For a crate that adds operations of its own. `examples/extension` is one, and docs/extending.md explains it.

pub use postern_engine::{access, accounts, catalog, download, imagery, links, mail, prelude, provenance, uploads};
