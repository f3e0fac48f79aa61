//! `postern links`.

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use postern_engine::accounts::FIRST_ADMIN_NAME;
use serde_json::{Value, json};

use super::backend::{Backend, Connection};
use super::changes::Changes;
use super::failure::bad_input;
use super::output::{cell, each, instant, print, print_json, print_table, print_table_under};
use super::terms::Mailing;
use super::{budget, narrowing, shows};
use crate::settings::StoreSettings;

#[derive(Args)]
pub struct Common {
    /// Print JSON
    #[arg(long, help_heading = None)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Subcommand)]
pub enum Links {
    /// List links, newest first
    List {
        #[arg(long, default_value = "all", value_parser = ["active", "expired", "revoked", "exhausted", "over_budget", "target_gone", "all"])]
        status: String,
        /// How many to list
        #[arg(long, value_name = "N", default_value_t = 50)]
        limit: u32,
        /// How many to skip
        #[arg(long, value_name = "N", default_value_t = 0)]
        offset: u32,
        #[command(flatten)]
        common: Common,
    },
    /// Show a link with its recipients and latest events
    Show {
        /// As `postern links list` shows it
        id: String,
        #[command(flatten)]
        common: Common,
    },
    /// Change a link's terms, or mail it
    Update {
        /// As `postern links list` shows it
        id: String,
        #[command(flatten)]
        changes: Box<Changes>,
        #[command(flatten)]
        common: Common,
    },
    /// Print a new URL for a link, as when the first is lost. Its password stays
    Reissue {
        /// As `postern links list` shows it
        id: String,
        /// End its earlier URLs, but for its slug and those that were mailed
        #[arg(long)]
        end_others: bool,
        #[command(flatten)]
        common: Common,
    },
    /// End a link for good
    Revoke {
        /// As `postern links list` shows it
        id: String,
        #[command(flatten)]
        common: Common,
    },
}

impl Links {
    pub async fn run(self, store: &StoreSettings) -> Result<()> {
        match self {
            Self::List { status, limit, offset, common } => {
                let input = json!({"status": status, "limit": limit, "offset": offset});
                let page =
                    common.connection.with(store, async |backend| backend.op("share.link.list", input).await).await?;
                if common.json { print_json(&page) } else { print_list(&page, offset) }
            }
            Self::Show { id, common } => {
                let input = by_id(&id)?;
                common.connection.with(store, async |backend| show(backend, input, common.json).await).await
            }
            Self::Update { id, changes, common } => {
                let (input, recipients) =
                    (changes.input(by_id(&id)?).map_err(bad_input)?, changes.mailing.recipients().map_err(bad_input)?);
                common
                    .connection
                    .with(store, async |backend| {
                        let mut link = changes.apply(backend, input).await?;
                        let mailed = mail(backend, &mut link, &recipients, &changes.mailing).await;
                        if common.json { print_json(&link) } else { print_link(&link) }?;
                        mailed.context("no mail was sent")
                    })
                    .await
            }
            Self::Reissue { id, end_others, common } => {
                let mut input = by_id(&id)?;
                input["end_others"] = json!(end_others);
                let new = common
                    .connection
                    .with(store, async |backend| backend.op("share.link.reissue", input).await)
                    .await?;
                if common.json { print_json(&new) } else { print(cell(&new["url"])) }
            }
            Self::Revoke { id, common } => {
                let input = by_id(&id)?;
                let done =
                    common.connection.with(store, async |backend| backend.op("share.link.revoke", input).await).await?;
                if common.json { print_json(&done) } else { print(format_args!("Revoked {id}.")) }
            }
        }
    }
}

pub fn by_id(id: &str) -> Result<Value> {
    if id.contains(['/', '_']) {
        return Err(bad_input("give the link's id, not its URL or token: `postern links list` shows the ids"));
    }
    Ok(json!({"link_id": id}))
}

/// Mails a link, if there are `recipients`, and notes them in it.
pub async fn mail(
    backend: &Backend,
    link: &mut Value,
    recipients: &Option<Vec<String>>,
    mailing: &Mailing,
) -> Result<()> {
    let Some(recipients) = recipients else { return Ok(()) };
    let input = json!({"link_id": link["id"], "recipients": recipients, "message": mailing.message});
    link["recipients"] = backend.op("share.link.send_email", input).await?["recipients"].take();
    let me = backend.op("auth.whoami", json!({})).await.unwrap_or_default();
    if me["name"] == FIRST_ADMIN_NAME && !link["created_by"].is_null() {
        let me = json!({"user_id": me["id"], "name": "YOUR NAME", "email": "YOUR ADDRESS"});
        eprintln!("To have mail show your name and take replies: postern op users.update '{me}'");
    }
    Ok(())
}

/// As in `3` or `3/5`.
fn count(link: &Value, used: &str, most: &str) -> String {
    link[most].as_i64().map_or_else(|| cell(&link[used]), |most| format!("{}/{most}", link[used]))
}

fn print_list(page: &Value, offset: u32) -> Result<()> {
    let shown = each(&page["items"]).count() as u64;
    if shown == 0 {
        return print("No links. Make one with `postern share FILE`.");
    }
    let row = |link: &Value| {
        let (views, downloads) =
            (count(link, "access_count", "max_views"), count(link, "download_count", "max_downloads"));
        [cell(&link["id"]), cell(&link["status"]), views, downloads, instant(&link["expires_at"]), cell(&link["label"])]
    };
    print_table_under(["ID", "STATUS", "VIEWS", "DOWNLOADS", "EXPIRES", "LABEL"], each(&page["items"]).map(row))?;
    if !page["next_cursor"].is_null() {
        eprintln!("{shown} of {}. For the next ones, add --offset {}.", page["total"], u64::from(offset) + shown);
    }
    Ok(())
}

fn print_link(link: &Value) -> Result<()> {
    let rows = [
        ("Id", cell(&link["id"])),
        ("Label", cell(&link["label"])),
        ("Status", cell(&link["status"])),
        ("Target", format!("{} {}", cell(&link["target_type"]), cell(&link["target_id"]))),
        ("Permission", cell(&link["permission"])),
        ("Readable", shows::describe(link)),
        ("Shows", narrowing::describe(link).unwrap_or_else(|| "all".into())),
        ("Password", cell(link.get("password").unwrap_or(&link["has_password"]))),
        ("Slug", cell(&link["slug"])),
        ("Only for", cell(&link["allowed_emails"])),
        ("Views", count(link, "access_count", "max_views")),
        ("Downloads", count(link, "download_count", "max_downloads")),
        ("Budget", budget::describe(link).unwrap_or_else(|| "-".into())),
        ("Notices", cell(&link["notify"])),
        ("Created", instant(&link["created_at"])),
        ("Expires", instant(&link["expires_at"])),
        ("Erased after", if link["purge_target"] == true { "7 days with no live link" } else { "-" }.into()),
        ("Last opened", instant(&link["last_accessed_at"])),
    ];
    print_table(rows.map(|(name, value)| [format!("{name}:"), value]))
}

async fn show(backend: &Backend, mut input: Value, json: bool) -> Result<()> {
    let link = backend.op("share.link.get", input.clone()).await?;
    if json {
        return print_json(&link);
    }
    print_link(&link)?;
    each(&link["warnings"]).for_each(|warning| eprintln!("warning: {}", cell(warning)));
    if each(&link["recipients"]).next().is_some() {
        let row = |it: &Value| {
            [
                cell(&it["email"]),
                cell(&it["mail_status"]),
                cell(&json!(!it["revoked_at"].is_null())),
                cell(&it["mail_error"]),
            ]
        };
        print("")?;
        print_table_under(["RECIPIENT", "MAIL", "REVOKED", "WHY NOT SENT"], each(&link["recipients"]).map(row))?;
    }
    input["limit"] = json!(10);
    let events = backend.op("share.link.events", input).await?;
    if each(&events["items"]).next().is_some() {
        let row = |it: &Value| {
            [
                instant(&it["created_at"]),
                cell(&it["type"]),
                cell(&it["address"]),
                cell(&it["recipient"]),
                cell(&it["file_name"]),
            ]
        };
        print("")?;
        print_table_under(["WHEN", "EVENT", "FROM", "RECIPIENT", "FILE"], each(&events["items"]).map(row))?;
    }
    Ok(())
}
