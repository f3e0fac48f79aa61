//! `postern console`.

use anyhow::{Context, Result};
use clap::Args;
use serde_json::{Value, json};

use super::backend::{Backend, Connection, existing_store};
use super::output::{cell, each, print};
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
            let user_id = match &self.user {
                Some(id) => json!(id),
                None => usual_user(backend).await?,
            };
            backend.op("sign_ins.create", json!({"user_id": user_id})).await
        });
        let sign_in = sign_in.await?;
        if self.json { print(sign_in) } else { print(cell(&sign_in["url"])) }
    }
}

/// The caller. The service role, which commands fall back on once the first admin is none, stands for another admin.
async fn usual_user(backend: &Backend) -> Result<Value> {
    if backend.op("auth.whoami", json!({})).await?["kind"] != "service" {
        return Ok(Value::Null);
    }
    let users = backend.op("users.list", json!({})).await?;
    let admin = each(&users["items"]).find(|user| user["admin"] == true && user["disabled_at"].is_null());
    Ok(admin.context("the organization has no admin: name a user with --user")?["id"].clone())
}
