//! Errors for people: what went wrong, what to do next, and an exit code for scripts.

use std::fmt;
use std::process::ExitCode;

use postern_client::{Error as ClientError, Problem};

use super::output::printable;

#[derive(Debug)]
struct BadInput(String);

impl fmt::Display for BadInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

/// A fault in what the user typed or named.
pub fn bad_input(message: impl fmt::Display) -> anyhow::Error {
    BadInput(format!("{message:#}")).into()
}

/// The `code` of an operation's refusal.
pub fn problem_code(error: &anyhow::Error) -> Option<&str> {
    match error.downcast_ref()? {
        ClientError::Problem(problem) => Some(&problem.code),
        _ => None,
    }
}

/// Whether the same command may work later.
pub fn is_passing(error: &anyhow::Error) -> bool {
    match error.downcast_ref::<ClientError>() {
        Some(ClientError::Problem(problem)) => problem.status == 429 || problem.status >= 500,
        Some(ClientError::Transport(_)) => true,
        Some(ClientError::Io(error)) => error.kind() == std::io::ErrorKind::TimedOut,
        _ => false,
    }
}

pub fn report(error: &anyhow::Error) -> ExitCode {
    // Whoever reads our output, such as `head`, has had enough.
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let store_is_down = matches!(
        error.downcast_ref(),
        Some(
            postern_store::Error::DatabaseDown(_)
                | postern_store::Error::BlobsDown(_)
                | postern_store::Error::StorageRefused { .. }
        )
    );
    let (code, hint) = match error.downcast_ref::<ClientError>() {
        Some(ClientError::Problem(problem)) => classify(problem),
        Some(ClientError::Transport(_)) => (6, Some("check --url, and that the server is running")),
        _ if store_is_down => (6, Some("check POSTERN_DATABASE_URL and POSTERN_BLOB_URL, and that both are up")),
        _ if error.is::<BadInput>() => (2, None),
        _ => (1, None),
    };
    eprintln!("error: {}", printable(&format!("{error:#}")));
    if let Some(hint) = hint {
        eprintln!("hint: {hint}");
    }
    ExitCode::from(code)
}

fn classify(problem: &Problem) -> (u8, Option<&'static str>) {
    let code = match problem.status {
        400 | 413 | 422 => 2,
        401..=403 => 3,
        404 => 4,
        409 => 5,
        429 | 502..=504 => 6,
        _ => 1,
    };
    let detail = problem.to_string();
    let hint = match problem.code.as_str() {
        "missing_credential" | "invalid_credential" => "give a valid token or API key in POSTERN_TOKEN or --token",
        "missing_scope" => "use a key with that scope: `postern op auth.whoami` shows what this one has",
        "missing_role" => "an admin can give you the role with `postern op projects.add_member`",
        "unknown_operation" => "`postern ops` lists the operations",
        "budget_exhausted" => {
            "raise it with `postern links update ID --budget`, or for the organization usage.budget.set"
        }
        "slug_taken" => "choose another --slug",
        "not_found" if detail == "Link not found" => {
            "give the link's id, not its slug: `postern links list` shows them"
        }
        "validation_error" | "policy_forbids" if detail.contains("organization's policy") => {
            "an admin can change the policy: see `postern ops share.policy.set`"
        }
        "http_error" if problem.status == 413 => {
            "a proxy before the server limits a request's size: allow at least 1 MB"
        }
        "http_error" if code != 6 => "check that --url is the base URL of a Postern server",
        _ if code == 6 => "try again in a minute",
        _ => return (code, None),
    };
    (code, Some(hint))
}
