//! The flags of `postern links update`.

use anyhow::{Result, bail};
use clap::Args;
use serde_json::{Value, json};

use super::backend::Backend;
use super::expiry::Expiry;
use super::narrowing::Narrowing;
use super::output::{cell, each};
use super::terms::{Mailing, PasswordChoice, generate_password};
use super::{budget, shows};

#[derive(Args)]
pub struct Changes {
    /// A span from now (12h, 7d, 2w), a date (to its end, in UTC), a time with its offset, or never where policy allows
    #[arg(long, value_name = "WHEN", value_parser = Expiry::parse)]
    expires: Option<Expiry>,
    /// Let recipients download the files
    #[arg(long)]
    download: bool,
    /// Stop downloads
    #[arg(long, conflicts_with = "download")]
    no_download: bool,
    /// Let recipients list, preview and measure what the link holds, as on those that `postern share` makes
    #[arg(long)]
    browse: bool,
    /// Stop that
    #[arg(long, conflicts_with = "browse")]
    no_browse: bool,
    /// What recipients can read without a download, out of maps,vectors,photos,pdf,text, or all, or none
    #[arg(long, value_name = "KINDS", value_parser = shows::parse)]
    shows: Option<Value>,
    /// Raise the limit on views, or lift it with none
    #[arg(long, value_name = "N", value_parser = limit)]
    max_views: Option<Value>,
    /// Raise the limit on downloads, or lift it with none
    #[arg(long, value_name = "N", value_parser = limit)]
    max_downloads: Option<Value>,
    /// Raise the budget, as in 5000, 2GB or tiles=5000,bytes_out=2GB, or lift it with none
    #[arg(long, value_name = "AMOUNT", value_parser = budget::parse)]
    budget: Option<Value>,
    /// Mail the link's maker at each recipient's first view, first download and first use in a GIS
    #[arg(long)]
    notify: bool,
    /// Stop that
    #[arg(long, conflicts_with = "notify")]
    no_notify: bool,
    /// A title that you and the recipients see. An empty one clears it, on a revoked link too
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// Generate a new password, and print it. Any change of password ends the visits under way
    #[arg(long, group = "password")]
    new_password: bool,
    #[command(flatten)]
    password: PasswordChoice,
    #[command(flatten)]
    pub mailing: Mailing,
    #[command(flatten)]
    narrowing: Narrowing,
}

fn limit(text: &str) -> Result<Value, &'static str> {
    match text.parse::<u32>() {
        Ok(most @ 1..) => Ok(most.into()),
        _ if text == "none" => Ok(Value::Null),
        _ => Err("give a number from 1, or none"),
    }
}

impl Changes {
    /// Adds the changes to the input of `share.link.update`.
    pub fn input(&self, mut input: Value) -> Result<Value> {
        if self.narrowing.is_given() {
            let id = input["link_id"].as_str().unwrap_or_default();
            bail!(
                "a link's area, zoom limit and watermark never change. For a new link: `postern share --same-as {id}`"
            );
        }
        let password = if self.new_password { Some(Some(generate_password())) } else { self.password.read()? };
        let permission = if self.download { "download" } else { "view" };
        let given = [
            self.expires.map(Expiry::field),
            (self.download || self.no_download).then(|| ("permission", json!(permission))),
            (self.browse || self.no_browse).then(|| ("browse", json!(self.browse))),
            self.shows.clone().map(|kinds| ("shows", kinds)),
            self.max_views.clone().map(|most| ("max_views", most)),
            self.max_downloads.clone().map(|most| ("max_downloads", most)),
            self.budget.clone().map(|budget| ("budget", budget)),
            (self.notify || self.no_notify).then(|| ("notify", json!(self.notify))),
            self.label.as_ref().map(|label| ("label", json!(Some(label).filter(|label| !label.is_empty())))),
            password.map(|password| ("password", json!(password))),
        ];
        if given.iter().all(Option::is_none) && self.mailing.recipients()?.is_none() {
            bail!("say what to change, as in --expires 30d: `postern links update --help` lists the flags");
        }
        given.into_iter().flatten().for_each(|(field, value)| input[field] = value);
        Ok(input)
    }

    /// Returns the link, with its password if that was generated.
    pub async fn apply(&self, backend: &Backend, input: Value) -> Result<Value> {
        let is_unchanged = input.as_object().is_some_and(|fields| fields.len() == 1);
        let mut link =
            backend.op(if is_unchanged { "share.link.get" } else { "share.link.update" }, input.clone()).await?;
        each(&link["warnings"]).for_each(|warning| eprintln!("warning: {}", cell(warning)));
        if self.new_password {
            link["password"] = input["password"].clone();
        }
        Ok(link)
    }
}
