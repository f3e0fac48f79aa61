//! From a file in strips to one that tiles can be served from.

use std::cell::Cell;
use std::fs::File;
use std::io::Write;
use std::process::Command;
use std::time::Instant;

use anyhow::Result;

use super::large::striped;
use super::rounds::in_turns;
use super::subject::{Postern, tile_input};
use super::{Bench, Target, cores, report};
use crate::process;

/// 805 MB.
const SIDE: u32 = 16_384;

pub fn run(bench: &Bench<'_>) -> Result<()> {
    let (strips, cog) = (striped(bench, SIDE)?, bench.folder.join("cog.tif"));
    // So that neither side waits for what the other left unwritten.
    let start = || {
        rustix::fs::sync();
        Instant::now()
    };
    let stored = Cell::new(0);
    let ours = || {
        let postern = Postern::start(bench, &[])?;
        let started = start();
        let input = tile_input(&postern.share_by_command(bench, &strips)?, [0, 0, 0], "png");
        let mut curl = Command::new("curl");
        curl.args(["-sSf", "--noproxy", "*", "-o", "/dev/null", "--json", &input.to_string()]);
        process::run(curl.arg(format!("{}/v1/op/share.tile.render", postern.url)))?;
        let (seconds, store) = (started.elapsed().as_secs_f64(), postern.data_dir.clone());
        stored.set(postern.stored_files()?.iter().map(|file| Ok(file.metadata()?.len())).sum::<Result<u64>>()?);
        drop(postern);
        std::fs::remove_dir_all(store)?;
        Ok(seconds)
    };
    let theirs = || {
        let (mut gdal, threads) = (Command::new("gdal_translate"), format!("NUM_THREADS={}", cores()));
        for option in ["COMPRESS=ZSTD", "LEVEL=1", "OVERVIEW_RESAMPLING=AVERAGE", &threads] {
            gdal.args(["-co", option]);
        }
        let started = start();
        process::run(gdal.args(["-q", "-of", "COG"]).arg(&strips).arg(&cog))?;
        let seconds = started.elapsed().as_secs_f64();
        std::fs::remove_file(&cog)?;
        Ok(seconds)
    };
    let disk = || {
        // Through memory, since some file systems would share the blocks.
        let (bytes, started, mut copy) = (std::fs::read(&strips)?, start(), File::create(&cog)?);
        copy.write_all(&bytes)?;
        copy.sync_all()?;
        let seconds = started.elapsed().as_secs_f64();
        std::fs::remove_file(&cog)?;
        Ok(seconds)
    };
    let [ours, theirs, disk] = in_turns(bench, [&ours, &theirs, &disk])?;
    let measured = format!("{:.1} s, gdal_translate {:.1} s; {}", ours.median(), theirs.median(), theirs.range(&ours));
    report("taking in 805 MB in strips", measured, theirs.ratio(&ours), Target::AtLeast(1.6));
    report("only writing it to the disk", "seconds".into(), disk.median(), Target::None);
    let size = stored.get() as f64;
    report(
        "stored, against the file",
        format!("{:.0} MB", size / 1e6),
        size / strips.metadata()?.len() as f64,
        Target::None,
    );
    Ok(())
}
