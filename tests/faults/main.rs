//! Real processes on SQLite, PostgreSQL and S3, and what they do when things break. Linux only.
//!
//! `POSTERN_TEST_POSTGRES` names a throwaway PostgreSQL server, `POSTERN_PYTHON` a Python with moto, and nginx and
//! pebble are on the path. `cargo xtask ci` sees to all that.

mod rig;
#[path = "../support/mod.rs"]
mod support;

mod acme;
mod backup;
mod cleanup;
mod crashes;
mod database_outage;
mod erasure;
mod full_disk;
mod instances;
mod large_answers;
mod mail;
mod memory;
mod monitoring;
mod overload;
mod resuming;
mod rolling_restart;
mod s3;
mod s3_tiles;
mod usage;
mod webhooks;
