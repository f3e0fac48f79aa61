//! The command line.

mod admin;
mod backend;
mod budget;
mod changes;
mod clutter;
mod console;
mod draft;
mod expiry;
mod failure;
mod files;
mod links;
mod logging;
mod narrowing;
mod op;
mod output;
mod prune;
mod serve;
mod share;
mod shows;
mod terms;
mod unshown;
mod upload;
mod usage;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Command, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::settings::{ServerSettings, StoreSettings, file};

const EXAMPLES: &str = "\
Examples:
  postern share survey.tif             Share an image as a map, and serve it
  postern share report/ --download     Share a folder for download
  postern links list                   See what you have shared
  postern console                      Do all that in a browser

Exit codes: 0 done, 1 failed, 2 bad input, 3 not allowed, 4 not found, 5 conflict, 6 try again later";

/// Give an outsider access to one image, file, folder or report, by a password-protected link that expires.
#[derive(Parser)]
#[command(name = "postern", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Action,
    /// TOML file of settings [default: ~/.config/postern/postern.toml, if it exists]
    #[arg(long, env = "POSTERN_CONFIG", value_name = "FILE", global = true, help_heading = "Store")]
    config: Option<PathBuf>,
    #[command(flatten)]
    store: StoreSettings,
}

#[derive(Subcommand)]
enum Action {
    /// Store files, make a link to them, and print it with its password
    Share(Box<share::Share>),
    /// List, show, change, reissue and revoke links
    #[command(subcommand)]
    Links(links::Links),
    /// Print a URL that signs you in to the web console, once and for ten minutes
    Console(console::Console),
    /// Show this month's views, tiles, downloads and bytes
    Usage(usage::Usage),
    /// List what no live link uses, and erase it
    Prune(prune::Prune),
    /// Call any operation
    Op(op::Op),
    /// List the operations, or describe one
    Ops(op::Ops),
    /// Create the store with its first organization, project and admin, and print their credentials
    Init {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Serve until stopped. An empty store is initialised
    Serve(ServerSettings),
    /// Copy the embedded store and its files to a new folder, also while it is being served
    Backup { folder: PathBuf },
    /// Fill an empty store from a backup. With --database-url and --blob-url, this moves to PostgreSQL and S3
    Restore {
        folder: PathBuf,
        /// Do not ask, even on a terminal
        #[arg(long, short)]
        yes: bool,
    },
    /// Replace the service key, and print the new one
    RotateServiceKey,
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

/// Every command that works on the local store takes the server's settings, but only `serve` lists them all.
fn hide_server_settings(command: Command) -> Command {
    let name = command.get_name().to_owned();
    let command = command.mut_args(|argument| {
        let of_server = matches!(argument.get_help_heading(), Some("Server" | "HTTPS" | "Page" | "Limits"));
        let everyday = name == "share" && ["domain", "listen", "public_url"].contains(&argument.get_id().as_str());
        argument.hide(of_server && !everyday && name != "serve")
    });
    command.mut_subcommands(hide_server_settings)
}

pub fn command() -> Command {
    hide_server_settings(Cli::command())
}

pub fn main() -> ExitCode {
    // All that Postern writes is for its owner alone.
    rustix::process::umask(rustix::fs::Mode::RWXG | rustix::fs::Mode::RWXO);
    // Unknown to clap, so that neither help nor completions show it.
    if let [_, action, arguments @ ..] = &std::env::args_os().collect::<Vec<_>>()[..]
        && action == postern_convert::SUBCOMMAND
    {
        return postern_convert::child_main(arguments);
    }
    match parse().and_then(run_to_end) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => failure::report(&error),
    }
}

fn parse() -> Result<Cli> {
    let arguments: Vec<_> = std::env::args_os().collect();
    let command = match file::locate(&arguments) {
        Some(path) => file::apply(command(), &path).map_err(failure::bad_input)?,
        None => command(),
    };
    Ok(Cli::from_arg_matches(&command.get_matches_from(arguments))?)
}

fn run_to_end(cli: Cli) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let outcome = runtime.block_on(run(cli));
    // Waiting would mean waiting for a pyramid that nobody wants now.
    runtime.shutdown_background();
    outcome
}

async fn run(Cli { command: action, store, .. }: Cli) -> Result<()> {
    match action {
        Action::Share(share) => share.run(&store).await,
        Action::Links(links) => links.run(&store).await,
        Action::Console(console) => console.run(&store).await,
        Action::Usage(usage) => usage.run(&store).await,
        Action::Prune(prune) => prune.run(&store).await,
        Action::Op(op) => op.run(&store).await,
        Action::Ops(ops) => ops.run().await,
        Action::Init { json } => admin::init(&store, json).await,
        Action::Serve(settings) => serve::run(&store, &settings).await,
        Action::Backup { folder } => admin::backup(&store, &folder).await,
        Action::Restore { folder, yes } => admin::restore(&store, &folder, yes).await,
        Action::RotateServiceKey => admin::rotate_service_key(&store).await,
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command(), "postern", &mut script);
            output::print(String::from_utf8_lossy(&script))
        }
    }
}
