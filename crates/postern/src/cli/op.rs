//! `postern op` and `postern ops`: any operation, straight from the registry.

use std::io::{IsTerminal, Read, Write};

use anyhow::{Context, Result, anyhow};
use clap::Args;
use futures_util::TryStreamExt;
use postern_engine::Postern;
use postern_kernel::{Registry, openapi};
use serde_json::{Value, json};

use super::backend::{Answer, Connection, Remote};
use super::failure::bad_input;
use super::output::{cell, each, print, print_json, print_table_under};
use crate::settings::{StoreSettings, file, pasted};

#[derive(Args)]
pub struct Op {
    /// As `postern ops` lists them
    id: String,
    /// JSON, @FILE, or - for standard input
    #[arg(value_name = "JSON|@FILE|-", default_value = "{}")]
    input: String,
    /// The output is JSON, or the bytes of a tile or file, with this or without
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Op {
    pub async fn run(self, store: &StoreSettings) -> Result<()> {
        let input = self.read_input().context("cannot read the input").map_err(bad_input)?;
        let call = self.connection.with(store, async |backend| match backend.call(&self.id, input).await? {
            Answer::Json(output) => {
                if self.id.ends_with(".purge") || self.id == "assets.delete" {
                    backend.finish_erasing().await;
                }
                print_json(&output)
            }
            Answer::Bytes(mut chunks) => {
                while let Some(chunk) = chunks.try_next().await? {
                    std::io::stdout().write_all(&chunk)?;
                }
                Ok(std::io::stdout().flush()?)
            }
        });
        // Before the call, which may spend a download.
        let is_raw = Registry::<Postern>::collect()?.descriptor(&self.id).is_some_and(|it| it.output_schema.is_none());
        if is_raw && std::io::stdout().is_terminal() {
            return Err(bad_input(format_args!("{} answers with bytes: send them to a file with > FILE", self.id)));
        }
        call.await
    }

    fn read_input(&self) -> Result<Value> {
        let text = if let Some(path) = self.input.strip_prefix('@') {
            file::decode(&std::fs::read(path).context(path.to_owned())?)?
        } else if self.input == "-" {
            let mut bytes = Vec::new();
            std::io::stdin().read_to_end(&mut bytes)?;
            file::decode(&bytes)?
        } else {
            self.input.clone()
        };
        if text.trim().is_empty() {
            return Ok(json!({}));
        }
        serde_json::from_str(&text).map_err(|error| match pasted::cause(&text, pasted::Syntax::Json) {
            Some(cause) => anyhow!("it is not JSON: {cause}"),
            None => anyhow!("it is not JSON: {error}"),
        })
    }
}

#[derive(Args)]
pub struct Ops {
    /// Describe this operation's input
    id: Option<String>,
    /// Print JSON, with the schemas
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: Remote,
}

impl Ops {
    pub async fn run(self) -> Result<()> {
        let document = match self.remote.client()? {
            Some(client) => client.openapi().await?,
            None => openapi::document(&Registry::<Postern>::collect()?, "Postern", crate::VERSION),
        };
        let mut operations =
            document["paths"].as_object().into_iter().flatten().map(|(_, path)| summarise(&path["post"]));
        if let Some(id) = &self.id {
            let operation = operations.find(|operation| operation["id"] == *id);
            let operation =
                operation.ok_or_else(|| bad_input(format_args!("{id} is no operation: `postern ops` lists them")))?;
            return if self.json { print_json(&operation) } else { describe(&operation) };
        }
        if self.json {
            return print_json(&operations.collect());
        }
        let scope = |it: &Value| if it["public"] == true { "(public)".into() } else { cell(&it["scope"]) };
        print_table_under(
            ["ID", "SCOPE", "SUMMARY"],
            operations.map(|it| [cell(&it["id"]), scope(&it), cell(&it["summary"])]),
        )
    }
}

fn summarise(post: &Value) -> Value {
    json!({
        "id": post["operationId"],
        "summary": post["summary"],
        "tier": post["x-side-effect"],
        "scope": post["x-required-scope"],
        "public": post["x-public"],
        "raw": post["x-raw-response"],
        "input": post["requestBody"]["content"]["application/json"]["schema"],
        "output": post["responses"]["200"]["content"]["application/json"]["schema"],
    })
}

fn describe(operation: &Value) -> Result<()> {
    let (input, text) = (&operation["input"], |key| cell(&operation[key]));
    print(format_args!("{}: {}\nTier {}, scope {}\n", text("id"), text("summary"), text("tier"), text("scope")))?;
    let row = |(name, field): (&String, &Value)| {
        let mark = if each(&input["required"]).any(|required| required == name) { "*" } else { "" };
        let forms = if field["enum"].is_array() { &field["enum"] } else { &field["type"] };
        let forms = if forms.is_array() {
            each(forms).filter(|it| !it.is_null() && *it != "null").cloned().collect()
        } else {
            forms.clone()
        };
        [format!("{name}{mark}"), cell(&forms), field["description"].as_str().unwrap_or_default().into()]
    };
    print_table_under(
        ["FIELD (* required)", "TYPE", ""],
        input["properties"].as_object().into_iter().flatten().map(row),
    )
}
