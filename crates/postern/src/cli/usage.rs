//! `postern usage`.

use anyhow::Result;
use clap::Args;
use indicatif::HumanBytes;
use serde_json::{Value, json};

use super::backend::Connection;
use super::output::{cell, each, print_json, print_table_under};
use crate::settings::StoreSettings;

#[derive(Args)]
pub struct Usage {
    /// Show this many months' totals instead of this month's links
    #[arg(long, value_name = "N")]
    months: Option<u32>,
    /// The organization's id [default: your own]
    #[arg(long, value_name = "ID")]
    organization: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

fn row(name: String, used: &Value) -> [String; 6] {
    let bytes = HumanBytes(used["bytes_out"].as_u64().unwrap_or(0)).to_string();
    [
        name,
        cell(&used["views"]),
        cell(&used["tiles"]),
        cell(&used["downloads"]),
        bytes,
        used.get("label").map(cell).unwrap_or_default(),
    ]
}

impl Usage {
    pub async fn run(self, store: &StoreSettings) -> Result<()> {
        let usage = self.connection.with(store, async |backend| {
            let organization_id = match &self.organization {
                Some(id) => json!(id),
                None => backend.op("auth.whoami", json!({})).await?["organization_id"].take(),
            };
            match self.months {
                Some(months) => {
                    backend.op("usage.history", json!({"organization_id": organization_id, "months": months})).await
                }
                None => backend.op("usage.current", json!({"organization_id": organization_id})).await,
            }
        });
        let usage = usage.await?;
        if self.json {
            return print_json(&usage);
        }
        let (first, rows): (_, Vec<_>) = if self.months.is_some() {
            ("MONTH", each(&usage["months"]).map(|month| row(cell(&month["month"]), &month["totals"])).collect())
        } else {
            let total = row(format!("Total in {}", cell(&usage["month"])), &usage["totals"]);
            ("LINK", each(&usage["links"]).map(|link| row(cell(&link["link_id"]), link)).chain([total]).collect())
        };
        print_table_under(
            [first, "VIEWS", "TILES", "DOWNLOADS", "SENT", if self.months.is_some() { "" } else { "LABEL" }],
            rows,
        )
    }
}
