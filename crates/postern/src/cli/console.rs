//! `postern console`.

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::backend::{Backend, Connection, existing_store};
use super::output::{cell, print};
use crate::settings::StoreSettings;

#[derive(Args)]
pub struct Console {
    /// Sign in this user, whose admin you are, in place of you. That URL lasts for three days
    #[arg(long, value_name = "ID")]
    user: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Console {
    pub async fn run(self, store: &StoreSettings) -> Result<()> {
        let sign_in = self.connection.with(store, async |backend| {
            if matches!(backend, Backend::Local(..)) && existing_store(store)?.running_server().is_none() {
                eprintln!("The URL opens once a server runs on this store: `postern serve`.");
            }
            backend.op("sign_ins.create", json!({"user_id": self.user})).await
        });
        let sign_in = sign_in.await?;
        if self.json { print(sign_in) } else { print(cell(&sign_in["url"])) }
    }
}
