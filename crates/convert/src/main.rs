//! The child process alone, for this crate's tests and for trying a file by hand.

use std::process::ExitCode;

use postern_convert::{Allocator, SUBCOMMAND, child_main};

// As in `postern`, since the limit on memory must allow for it.
#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> ExitCode {
    Allocator::tune();
    match &std::env::args_os().collect::<Vec<_>>()[..] {
        [_, action, arguments @ ..] if action == SUBCOMMAND => child_main(arguments),
        _ => {
            eprintln!("usage: postern-convert {SUBCOMMAND} TASK OUTPUT INPUT...");
            ExitCode::from(2)
        }
    }
}
