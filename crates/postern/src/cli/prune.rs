//! `postern prune`: erasing what no live link uses.

use std::time::Duration;

use anyhow::Result;
use clap::Args;
use indicatif::HumanBytes;
use serde_json::{Value, json};

use super::backend::{Backend, Connection};
use super::failure::{bad_input, problem_code};
use super::output::{cell, confirmed, each, instant, print, print_json, print_table_under};
use crate::settings::{StoreSettings, given};

#[derive(Args)]
pub struct Prune {
    /// Erase without asking
    #[arg(long, short)]
    yes: bool,
    /// Spare what was stored or changed more recently than this, as in 30m, 12h or 7d
    #[arg(long, value_name = "SPAN", default_value = "24h", value_parser = humantime::parse_duration)]
    min_age: Duration,
    /// The project's id or name [default: all in which you may erase]
    #[arg(long, env = "POSTERN_PROJECT", value_name = "PROJECT")]
    project: Option<String>,
    /// Print JSON. It erases only with --yes
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

fn size_of(all: &[Value]) -> u64 {
    all.iter().filter_map(|it| it["size"].as_u64()).sum()
}

impl Prune {
    pub async fn run(self, store: &StoreSettings) -> Result<()> {
        self.connection.with(store, async |backend| self.prune(backend).await).await
    }

    async fn prune(&self, backend: &Backend) -> Result<()> {
        let is_old_enough = |it: &Value| it["unchanged_seconds"].as_u64().unwrap_or(0) >= self.min_age.as_secs();
        let (mut unused, recent): (Vec<_>, Vec<_>) = self.unused(backend).await?.into_iter().partition(is_old_enough);
        if !recent.is_empty() {
            let span = humantime::format_duration(self.min_age);
            eprintln!("Sparing {} that changed less than {span} ago: --min-age sets that span.", recent.len());
        }
        if !self.json {
            if unused.is_empty() {
                return print("Nothing to erase: all that is stored is in use, or was changed recently.");
            }
            let row = |it: &Value| {
                let size = HumanBytes(it["size"].as_u64().unwrap_or(0)).to_string();
                [cell(&it["target_type"]), size, instant(&it["created_at"]), cell(&it["name"])]
            };
            print_table_under(["KIND", "SIZE", "STORED", "NAME"], unused.iter().map(row))?;
        }
        let question =
            format!("No live link uses these. Erase them for good, and free {}?", HumanBytes(size_of(&unused)));
        let erases = self.yes || !self.json && confirmed(&question)?;
        if erases {
            let erased = self.erase(&backend.patient(), unused).await;
            backend.finish_erasing().await;
            unused = erased?;
        }
        match (self.json, erases) {
            (true, _) => print_json(&json!({"items": unused, "size": size_of(&unused), "erased": erases})),
            (false, true) => print(format_args!("Erased {}.", HumanBytes(size_of(&unused)))),
            (false, false) => print("Nothing was erased."),
        }
    }

    /// The list may be out of date by now, so the server decides on each again. Returns those that it erased.
    async fn erase(&self, backend: &Backend, unused: Vec<Value>) -> Result<Vec<Value>> {
        let mut erased = Vec::new();
        for target in unused {
            let kind = cell(&target["target_type"]);
            let input = json!({format!("{kind}_id"): target["id"], "if_unused_for_seconds": self.min_age.as_secs()});
            match backend.op(&format!("{kind}s.purge"), input).await {
                Ok(_) => erased.push(target),
                Err(error) => match problem_code(&error) {
                    Some("in_use") => eprintln!("Spared {}: it has come into use.", cell(&target["name"])),
                    // Someone else has purged it.
                    Some("not_found") => {}
                    _ => return Err(error),
                },
            }
        }
        Ok(erased)
    }

    async fn unused(&self, backend: &Backend) -> Result<Vec<Value>> {
        let (projects, mut unused) = (backend.op("projects.list", json!({})).await?, Vec::new());
        let fits = |project: &&Value| match given(&self.project) {
            Some(wanted) => project["id"] == wanted || project["name"] == wanted,
            None => project["role"] != "viewer",
        };
        if !each(&projects["items"]).any(|project| fits(&project)) {
            return Err(bad_input("you are an editor of no such project: `postern op projects.list` shows yours"));
        }
        for project in each(&projects["items"]).filter(fits) {
            let mut input = json!({"project_id": project["id"], "limit": 1000});
            loop {
                let mut page = backend.op("projects.unused", input.clone()).await?;
                unused.extend(each(&page["items"]).cloned());
                input["cursor"] = page["next_cursor"].take();
                if input["cursor"].is_null() {
                    break;
                }
            }
        }
        Ok(unused)
    }
}
