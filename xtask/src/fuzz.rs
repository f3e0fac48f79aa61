//! Feeds damaged input to the parsers of `postern-raster`, each in a process of its own.
//!
//! A worker writes every input to a file before trying it, so whatever ends the worker leaves the cause behind: a panic,
//! an overflow (the dev profile checks them), a hang, a blown stack or too much memory.

use std::collections::HashSet;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;
use postern_raster::fuzz::{Mutator, TARGETS, Target};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::time::{ClockId, clock_gettime};

use crate::process::target_dir;

/// Of processor time, so that a busy machine is not taken for a hang.
const HANG: Duration = Duration::from_secs(10);
const MAX_MEMORY_BYTES: u64 = 1 << 30;
const MAX_CORPUS: usize = 2000;

/// The processor time at which the worker began its present input.
static STARTED: Mutex<Duration> = Mutex::new(Duration::ZERO);

#[derive(clap::Args)]
pub struct Options {
    /// Seconds of processor time, shared evenly among the parsers.
    #[arg(long, default_value_t = 60)]
    seconds: u64,
    /// Only this parser.
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(TARGETS.iter().map(|target| target.name)))]
    only: Option<String>,
    /// The same seed gives the same inputs.
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Try one saved input instead.
    #[arg(long, value_name = "FILE", requires = "only")]
    replay: Option<PathBuf>,
    /// Be a worker, and keep the input that is being tried in this file.
    #[arg(long, hide = true, requires = "only")]
    worker: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    let is_chosen = |target: &&Target| options.only.as_deref().is_none_or(|name| name == target.name);
    let targets: Vec<&Target> = TARGETS.iter().filter(is_chosen).collect();
    if let Some(path) = &options.replay {
        match (targets[0].run)(&fs::read(path)?) {
            Ok(()) => println!("Accepted."),
            Err(error) => println!("Refused: {error}"),
        }
        return Ok(());
    }
    if let Some(path) = &options.worker {
        return work(targets[0], options, path);
    }

    let folder = target_dir().join("fuzz");
    fs::create_dir_all(&folder)?;
    let (seconds, seed) = (options.seconds.div_ceil(targets.len() as u64).to_string(), options.seed.to_string());
    let mut failures = 0;
    for Target { name, .. } in targets {
        let input = folder.join(format!("{name}-{seed}"));
        let arguments = ["fuzz", "--only", name, "--seconds", &seconds, "--seed", &seed, "--worker"];
        let status = Command::new(std::env::current_exe()?).args(arguments).arg(&input).status()?;
        if status.success() {
            fs::remove_file(input)?;
        } else {
            failures += 1;
            println!("{name}: FAILED with {status}\n  cargo xtask fuzz --only {name} --replay {}", input.display());
        }
    }
    ensure!(failures == 0, "{failures} of the parsers failed");
    Ok(())
}

fn work(target: &Target, options: &Options, path: &Path) -> Result<()> {
    limit(Resource::Data, MAX_MEMORY_BYTES)?;
    limit(Resource::Core, 0)?;
    std::thread::spawn(abort_on_hang);
    let file = File::create(path)?;
    let (mut mutator, samples) = (Mutator::new(options.seed), (target.samples)());
    let (mut corpus, mut refusals) = (samples.clone(), HashSet::new());
    let (mut tried, mut accepted) = (0u64, 0u64);
    while processor_time().as_secs() < options.seconds {
        let input = mutator.damage(if tried % 2 == 0 { &samples } else { &corpus }, target.words);
        file.write_all_at(&input, 0)?;
        file.set_len(input.len() as u64)?;
        *STARTED.lock().expect("no holder panics") = processor_time();
        let outcome = (target.run)(&input);
        tried += 1;
        accepted += u64::from(outcome.is_ok());

        // With no measure of coverage, a refusal in new words is the sign of a new path.
        let is_worth_keeping = match outcome {
            Ok(()) => mutator.below(8) == 0,
            Err(error) => refusals.len() < MAX_CORPUS && refusals.insert(gist(&error.to_string())),
        };
        if is_worth_keeping {
            if corpus.len() == MAX_CORPUS {
                corpus.swap_remove(mutator.below(MAX_CORPUS));
            }
            corpus.push(input);
        }
    }
    let seconds = processor_time().as_secs_f64();
    println!("{}: {tried} inputs in {seconds:.1} s, {accepted} accepted, no fault", target.name);
    Ok(())
}

/// Not by the kernel's limit on processor time, which counts in ticks and runs far ahead on a busy machine.
fn abort_on_hang() {
    while processor_time().saturating_sub(*STARTED.lock().expect("no holder panics")) < HANG {
        std::thread::sleep(Duration::from_secs(1));
    }
    eprintln!("One input has taken over {} s.", HANG.as_secs());
    std::process::abort();
}

/// A message without the numbers and quotations that come from the input.
fn gist(message: &str) -> String {
    message.chars().take_while(|letter| *letter != '"').filter(char::is_ascii_lowercase).take(60).collect()
}

fn limit(resource: Resource, most: u64) -> Result<()> {
    Ok(setrlimit(resource, Rlimit { current: Some(most), ..getrlimit(resource) })?)
}

fn processor_time() -> Duration {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
