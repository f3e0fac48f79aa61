//! The store against full disks, real servers and slow lines. Linux only.
//!
//! `POSTERN_TEST_POSTGRES` names a throwaway PostgreSQL server, and PgBouncer is installed.

mod rig;

mod full_disk;
mod missing_files;
mod postgres;
mod postgres_tls;
mod s3;
