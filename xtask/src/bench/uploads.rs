//! `postern share` with many small files, and with one large one.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::subject::{Postern, memory_mib};
use super::{Bench, Target, median, random_numbers, report};

const FILES: usize = 3000;
const FILE_BYTES: usize = 4096;
const LARGE_BYTES: u64 = 10_000_000_000;

/// Returns its seconds, and its peak memory in MiB.
fn share(mut command: Command, path: &Path) -> Result<(f64, f64)> {
    let (start, mut peak) = (Instant::now(), 0.0);
    let mut child =
        command.arg(path).args(["--download", "--no-serve"]).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    loop {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "postern share failed ({status})");
            return Ok((start.elapsed().as_secs_f64(), peak));
        }
        peak = memory_mib(&child.id().to_string(), "VmHWM").unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub fn many_small(bench: &Bench<'_>) -> Result<()> {
    let (folder, mut bytes) = (bench.folder.join("files"), random_numbers().map(|number| number as u8));
    for number in 0..FILES {
        let path = folder.join(format!("{}/{number}.dat", number / 100));
        std::fs::create_dir_all(path.with_file_name(""))?;
        std::fs::write(path, Vec::from_iter(bytes.by_ref().take(FILE_BYTES)))?;
    }
    let (mut remote, mut local) = (Vec::new(), Vec::new());
    for round in 0..bench.options.rounds {
        let postern = Postern::start(bench, &[("POSTERN_PRINCIPAL_CALLS_PER_MINUTE", "1200")])?;
        remote.push(share(postern.share_command(bench), &folder)?.0);
        let mut command = Command::new(&bench.binary);
        command.env_clear().env("POSTERN_DATA_DIR", bench.folder.join(format!("local-{round}"))).arg("share");
        local.push(share(command, &folder)?.0);
    }
    for (name, times) in [("remote", remote), ("local", local)] {
        let range = times.iter().fold([f64::MAX, 0.0], |[least, most], time| [least.min(*time), time.max(most)]);
        let measured = format!("{:.1} to {:.1} s", range[0], range[1]);
        report(&format!("3,000 small files, {name}, seconds"), measured, median(times), Target::AtMost(15.0));
    }
    Ok(())
}

pub fn one_large(bench: &Bench<'_>) -> Result<()> {
    let (small, large) = (bench.folder.join("small.bin"), bench.folder.join("large.bin"));
    std::fs::write(&small, "small")?;
    std::fs::File::create(&large)?.set_len(LARGE_BYTES)?;
    let postern = Postern::start(bench, &[])?;
    let (_, idle_client) = share(postern.share_command(bench), &small)?;
    postern.reset_peak_memory()?;
    let idle_server = postern.memory_mib("VmRSS")?;
    let (seconds, client) = share(postern.share_command(bench), &large)?;
    let added = [("client", client - idle_client), ("server", postern.memory_mib("VmHWM")? - idle_server)];
    for (name, added) in added {
        report(&format!("10 GB upload, MiB added to {name}"), format!("{seconds:.0} s"), added, Target::AtMost(64.0));
    }
    Ok(())
}
