//! The store against full disks, real servers and slow lines. Linux only.

mod rig;

mod full_disk;
mod missing_files;
