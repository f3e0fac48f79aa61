//! An organization's rules for links.

use postern_kernel::{Problem, Result};
use postern_store::{Link, Permission, Policy, Timestamp};
use time::Duration;

pub fn check_password(policy: &Policy, has_password: bool) -> Result<()> {
    if has_password || policy.allow_no_password {
        return Ok(());
    }
    Err(Problem::invalid("password", "The organization's policy requires a password"))
}

/// The cap counts from the link's creation, so that moving the expiry again and again does not get round it.
pub fn check_expiry(policy: &Policy, expires_at: Option<Timestamp>, created_at: Timestamp, field: &str) -> Result<()> {
    match (expires_at, policy.max_expiry_days) {
        (None, _) if !policy.allow_no_expiry => {
            Err(Problem::invalid(field, "The organization's policy requires an expiry"))
        }
        (_, Some(days)) if expires_at.is_none_or(|end| end > created_at + Duration::days(days.into())) => {
            Err(Problem::invalid(field, format!("The organization's policy lets a link live {days} days at most")))
        }
        _ => Ok(()),
    }
}

pub fn check_permission(policy: &Policy, permission: Permission) -> Result<()> {
    if permission == Permission::Download && !policy.allow_download {
        return Err(Problem::invalid("permission", "The organization's policy does not allow downloads"));
    }
    Ok(())
}

/// For a link that exists, whose fault is not in the input.
pub fn forbidden(fault: Problem) -> Problem {
    Problem::forbidden("policy_forbids", format!("The link no longer keeps to policy. {fault}"))
}

pub fn check_password_and_expiry(policy: &Policy, link: &Link) -> Result<()> {
    check_password(policy, link.password_hash.is_some())?;
    check_expiry(policy, link.expires_at, link.created_at, "expires_at")
}

/// Whether a change lets those who open a link see or take more.
pub fn gives_more(policy: &Policy, before: &Link, after: &Link) -> bool {
    let gains_downloads = before.permission != after.permission && after.permission == Permission::Download;
    // A link that loses downloads to policy shows only what `browse` and `shows` allow.
    let gives_up_downloads = before.permission != after.permission && policy.allow_download;
    let gains_browsing = after.browse && !before.browse;
    let gains_kinds = after.shows.iter().any(|kind| !before.shows.contains(kind));
    gains_downloads || (gains_browsing || gains_kinds) && !gives_up_downloads
}

/// Whether a change lets a link open for longer, more often or for more people.
pub fn widens(before: &Link, after: &Link) -> bool {
    fn rises<T: Ord>(before: Option<T>, after: Option<T>) -> bool {
        before.is_some_and(|before| after.is_none_or(|after| after > before))
    }
    let more_addresses = before.allowed_emails.as_ref().is_some_and(|before| {
        after.allowed_emails.as_ref().is_none_or(|after| after.iter().any(|email| !before.contains(email)))
    });
    rises(before.expires_at, after.expires_at)
        || rises(before.max_views, after.max_views)
        || rises(before.max_downloads, after.max_downloads)
        || before.password_hash.is_some() && after.password_hash.is_none()
        || before.budget != after.budget
        || more_addresses
}

/// Sets a limit, which can only rise or be lifted.
pub fn raise(field: &str, limit: &mut Option<i64>, new: Option<i64>) -> Result<()> {
    match (*limit, new) {
        (None, Some(_)) => {
            Err(Problem::invalid(field, "A limit can only rise, and this link has none: make a new link"))
        }
        (Some(old), Some(new)) if new < old => {
            Err(Problem::invalid(field, format!("A limit can only rise, from {old}")))
        }
        _ => {
            *limit = new;
            Ok(())
        }
    }
}
