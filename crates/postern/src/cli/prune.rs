//! `postern prune`: erasing what no live link uses.

use std::collections::HashSet;
use std::io::stdin;

use anyhow::Result;
use clap::Args;
use indicatif::HumanBytes;
use serde_json::{Value, json};

use super::backend::{Backend, Connection};
use super::failure::bad_input;
use super::output::{cell, each, instant, print, print_json, print_table_under};
use crate::settings::{StoreSettings, given};

#[derive(Args)]
pub struct Prune {
    /// Erase without asking
    #[arg(long, short)]
    yes: bool,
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
        let mut unused = self.unused(backend).await?;
        if !self.json {
            if unused.is_empty() {
                return print("Nothing to erase: live links use all that is stored.");
            }
            let row = |it: &Value| {
                let size = HumanBytes(it["size"].as_u64().unwrap_or(0)).to_string();
                [cell(&it["target_type"]), size, instant(&it["created_at"]), cell(&it["name"])]
            };
            print_table_under(["KIND", "SIZE", "STORED", "NAME"], unused.iter().map(row))?;
        }
        let erases = self.yes || !self.json && confirmed(&unused)?;
        if erases && !self.yes {
            // A link may have been made while the question stood.
            let still: HashSet<_> = self.unused(backend).await?.into_iter().map(|mut it| it["id"].take()).collect();
            unused.retain(|it| still.contains(&it["id"]));
        }
        if erases {
            for it in &unused {
                let kind = cell(&it["target_type"]);
                backend.op(&format!("{kind}s.purge"), json!({format!("{kind}_id"): it["id"]})).await?;
            }
            backend.finish_erasing().await;
        }
        match (self.json, erases) {
            (true, _) => print_json(&json!({"items": unused, "size": size_of(&unused), "erased": erases})),
            (false, true) => print(format_args!("Erased {}.", HumanBytes(size_of(&unused)))),
            (false, false) => print("Nothing was erased."),
        }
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

fn confirmed(unused: &[Value]) -> Result<bool> {
    eprint!("\nNo live link uses these. Erase them for good, and free {}? [y/N] ", HumanBytes(size_of(unused)));
    let answer = stdin().lines().next().transpose()?;
    if answer.is_none() {
        eprintln!("\nThere was no answer: pass --yes to erase without one.");
    }
    Ok(answer.is_some_and(|answer| matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")))
}
