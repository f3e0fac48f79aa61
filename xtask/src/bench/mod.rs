//! The release binary and its peers, side by side on loopback. Every load stops by itself.

mod bucket;
mod cached;
mod deliveries;
mod downloads;
mod intake;
mod large;
mod links;
mod memory;
mod narrowed;
mod on_grid;
mod peers;
mod refusals;
mod render;
mod rounds;
mod styles;
mod subject;
mod uploads;
mod wrk;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

use self::rounds::Rounds;
use crate::process;

const PYTHON_PACKAGES: [&str; 2] = ["titiler-core", "uvicorn"];

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Rendered tiles against TiTiler and MapServer.
    Render,
    /// Tiles of a JPEG COG on the web tile grid, against Martin.
    OnGrid,
    /// Bilinear resampling, hillshade and NDVI, against plain colour.
    Styles,
    /// Rendered tiles of an image that is ten times the block cache.
    SmallCache,
    /// Tiles from a bucket that answers after 40 ms.
    Bucket,
    /// Rendered tiles of links with an area, a watermark or a budget, against those of a plain link.
    Narrowed,
    /// Cached tiles against nginx, on both databases.
    Cached,
    /// Cached tiles of 10,000 links in use at once, on both databases.
    BusyLinks,
    /// Viewers' tiles during a flood of wrong passwords.
    Flood,
    /// The time of a wrong password, against that of tokens that open nothing.
    Refusals,
    /// Taking in 805 MB in strips, against gdal_translate.
    Intake,
    /// Taking in a striped 2 GB file, its tiles, and peak memory.
    Large,
    /// Tiles of 1,000 sheets, from afar and close.
    Mosaic,
    /// The memory that taking in a Sentinel-2 band needs.
    Jpeg2000,
    /// Peak memory with tiles, large vector layers, previews and an upload at once.
    Memory,
    /// The same with the smallest memory budget.
    LeastMemory,
    /// A redemption and a page with 1,000 and 1,000,000 links.
    Links,
    /// A large download and ZIP against nginx.
    Downloads,
    /// Sharing 3,000 small files, remotely and locally.
    SmallFiles,
    /// The memory that a 10 GB upload needs.
    LargeUpload,
}

#[derive(Args)]
pub struct Options {
    /// The scene: an 8192 × 8192 RGB COG. The parts that serve tiles need it.
    scene: Option<PathBuf>,
    /// The parts to run [default: all].
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// The length of each load.
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u32).range(1..=600))]
    seconds: u32,
    /// How often each side of a comparison is measured, in turns with the other.
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// The size of the download.
    #[arg(long, default_value_t = 5000, value_parser = clap::value_parser!(u32).range(100..=100_000))]
    download_mb: u32,
    /// Measure this binary instead of building one.
    #[arg(long)]
    binary: Option<PathBuf>,
    /// A Python that has titiler-core and uvicorn [default: an environment that is made under target].
    #[arg(long)]
    python: Option<PathBuf>,
    /// Martin's binary [default: one that is built under target].
    #[arg(long)]
    martin: Option<PathBuf>,
}

struct Bench<'a> {
    options: &'a Options,
    binary: PathBuf,
    /// Removed when its part ends.
    folder: &'a Path,
}

pub fn run(options: &Options) -> Result<()> {
    let binary = options.binary.clone().map_or_else(process::release_binary, Ok)?;
    // A worker of its own sees the server close idle connections while this thread waits for wrk.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    for part in if options.only.is_empty() { Part::value_variants() } else { &options.only } {
        let folder = tempfile::tempdir()?;
        let bench = Bench { options, binary: binary.clone(), folder: folder.path() };
        runtime.block_on(async {
            match part {
                Part::Render => render::run(&bench).await,
                Part::OnGrid => on_grid::run(&bench).await,
                Part::Styles => styles::run(&bench).await,
                Part::SmallCache => render::beyond_the_cache(&bench).await,
                Part::Bucket => bucket::run(&bench).await,
                Part::Narrowed => narrowed::run(&bench).await,
                Part::Cached => cached::against_nginx(&bench).await,
                Part::BusyLinks => cached::of_many_links(&bench).await,
                Part::Flood => cached::during_flood(&bench).await,
                Part::Refusals => refusals::run(&bench).await,
                Part::Intake => intake::run(&bench),
                Part::Large => large::run(&bench).await,
                Part::Mosaic => deliveries::mosaic(&bench).await,
                Part::Jpeg2000 => deliveries::jpeg_2000(&bench).await,
                Part::Memory => memory::by_default(&bench).await,
                Part::LeastMemory => memory::with_the_least(&bench).await,
                Part::Links => links::run(&bench).await,
                Part::Downloads => downloads::run(&bench).await,
                Part::SmallFiles => uploads::many_small(&bench),
                Part::LargeUpload => uploads::one_large(&bench),
            }
        })?;
    }
    Ok(())
}

impl Bench<'_> {
    fn scene(&self) -> Result<PathBuf> {
        let scene = self.options.scene.as_ref().context("this part needs a scene: cargo xtask bench SCENE.tif")?;
        scene.canonicalize().with_context(|| format!("cannot read {}", scene.display()))
    }

    fn python(&self) -> Result<Command> {
        let environment = process::target_dir().join("bench-python");
        if self.options.python.is_none() && !environment.join("bin/uvicorn").exists() {
            process::run(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
            process::run(Command::new(environment.join("bin/pip")).args(["install", "-q"]).args(PYTHON_PACKAGES))?;
        }
        let mut python = Command::new(self.options.python.clone().unwrap_or_else(|| environment.join("bin/python")));
        python.arg("-B");
        Ok(python)
    }
}

enum Target {
    AtLeast(f64),
    AtMost(f64),
    Between(f64, f64),
    /// A figure to plan with.
    None,
}

/// One line: what was measured, the figure that has a target, and whether it is met.
fn report(name: &str, measured: String, figure: f64, target: Target) {
    let (met, target) = match target {
        Target::AtLeast(least) => (figure >= least, format!("at least {least}")),
        Target::AtMost(most) => (figure <= most, format!("at most {most}")),
        Target::Between(least, most) => ((least..=most).contains(&figure), format!("{least} to {most}")),
        Target::None => return println!("{name:<36} {measured:<56} {figure:>7.2}"),
    };
    println!("{name:<36} {measured:<56} {figure:>7.2}  {target:<13} {}", if met { "met" } else { "MISSED" });
}

/// The ratio of two rates.
fn compare(name: &str, ours: &Rounds, (other, theirs): (&str, &Rounds), target: Target) {
    let measured = format!("{:.0}/s, {other} {:.0}/s; {}", ours.median(), theirs.median(), ours.range(theirs));
    report(name, measured, ours.ratio(theirs), target);
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

/// For tiles that are rendered.
fn connections() -> u32 {
    4 * cores() as u32
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The same numbers on every run.
fn random_numbers() -> impl Iterator<Item = u64> {
    let next =
        |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407));
    std::iter::successors(Some(1), next).skip(1).map(|state| state >> 24)
}
