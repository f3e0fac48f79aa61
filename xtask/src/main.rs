//! Development tasks.

mod bench;
mod codegen;
mod dist;
mod fuzz;
mod notices;
mod postgres;
mod process;

use std::process::Command;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about)]
enum Task {
    /// Run every check, as `.ci/run` does.
    Ci,
    /// Write the schemas, the operations reference and the SDKs' types from the registry.
    Codegen {
        /// Write nothing, and fail if a file is out of date.
        #[arg(long)]
        check: bool,
    },
    /// Run a command with a throwaway PostgreSQL, whose URL it gets in POSTERN_TEST_POSTGRES.
    WithPostgres {
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<String>,
    },
    /// Measure the release binary against its peers, on loopback.
    Bench(bench::Options),
    /// Feed damaged files and expressions to the imagery parsers, and save any that causes a fault.
    Fuzz(fuzz::Options),
    /// Pack the release binary, the manual and the notices into a tarball under target/dist.
    Dist,
    /// Print the licence notices of all that the binary embeds.
    Notices,
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Ci => process::run(Command::new("bash").arg(".ci/run").current_dir(process::root())),
        Task::Codegen { check } => codegen::run(check),
        Task::WithPostgres { command } => {
            let server = postgres::Postgres::start(postgres::Durability::Off)?;
            process::run(
                process::plain(&command[0]).args(&command[1..]).env("POSTERN_TEST_POSTGRES", server.url("postgres")),
            )
        }
        Task::Bench(options) => bench::run(&options),
        Task::Fuzz(options) => fuzz::run(&options),
        Task::Dist => dist::run(),
        Task::Notices => notices::render().map(|page| print!("{page}")),
    }
}
