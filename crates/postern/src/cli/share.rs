//! `postern share`: from files to a link in one command.

use std::io::{Read, stdin};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use futures_util::TryFutureExt;
use postern_engine::random_word;
use serde_json::{Value, json};

use super::backend::{Backend, Connection};
use super::expiry::Expiry;
use super::failure::bad_input;
use super::files::{self, Selection};
use super::output::{cell, each, instant, print, print_table};
use super::serve::{self, StopSignals};
use super::{logging, unshown, upload};
use crate::data_dir::DataDir;
use crate::settings::{DEFAULT_LISTEN, StoreSettings, file, given};

#[derive(Args)]
pub struct Share {
    /// One file is shared by itself, with any side files of an image. Several, or a folder, are shared as a folder
    #[arg(value_name = "FILE|FOLDER", required_unless_present = "sample")]
    paths: Vec<PathBuf>,
    /// Share a small generated image, to try Postern
    #[arg(long, conflicts_with = "paths")]
    sample: bool,
    /// A span (12h, 7d, 2w), a date (to its end, in UTC), a time with its offset, or never
    #[arg(long, value_name = "WHEN", default_value = "7d", value_parser = Expiry::parse)]
    expires: Expiry,
    /// Let recipients download the files
    #[arg(long)]
    download: bool,
    /// The coordinate system of all the images, in place of their own, such as EPSG:32633
    #[arg(long, value_name = "CRS", value_parser = crs)]
    crs: Option<String>,
    /// The value to hide in all the images, in place of their own
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = finite)]
    nodata: Option<f64>,
    /// The images hold classes, such as land cover: give each a colour, and never blend them
    #[arg(long)]
    classes: bool,
    /// How often the link can be opened
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_views: Option<u32>,
    /// How many downloads the link allows
    #[arg(long, value_name = "N", requires = "download", value_parser = clap::value_parser!(u32).range(1..))]
    max_downloads: Option<u32>,
    /// A name of your choice for the link's URL. With no password it is as good as public
    #[arg(long, value_name = "NAME", value_parser = slug)]
    slug: Option<String>,
    /// A title that you and the recipients see [default: the name of the file or folder]
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// Mail a personal link, without the password, to this address. Repeat it for more
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    email: Vec<String>,
    /// Text to put in the mail
    #[arg(long, value_name = "TEXT", requires = "email")]
    message: Option<String>,
    /// Type a password instead of getting a generated one
    #[arg(long, group = "password", visible_alias = "password-prompt")]
    ask_password: bool,
    /// Read the password from standard input
    #[arg(long, group = "password")]
    password_stdin: bool,
    /// Set no password, where the organization's policy allows it
    #[arg(long, group = "password")]
    no_password: bool,
    /// The project's id or name [default: the first one in which you may share]
    #[arg(long, env = "POSTERN_PROJECT", value_name = "PROJECT")]
    project: Option<String>,
    /// Do not serve, even if no server runs on the local store
    #[arg(long)]
    no_serve: bool,
    /// Print the link as one line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

fn slug(text: &str) -> Result<String, &'static str> {
    let fits = (3..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if fits { Ok(text.into()) } else { Err("a slug has 3 to 64 letters, digits and hyphens") }
}

fn crs(text: &str) -> Result<String, postern_raster::Error> {
    postern_raster::check_crs(text).map(|()| text.into())
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("it must be a number, such as -9999; NaN is always hidden")
}

impl Share {
    pub async fn run(mut self, store: &StoreSettings) -> Result<()> {
        logging::start(&self.connection.server, tracing::Level::WARN);
        let sample = self.sample.then(tempfile::tempdir).transpose()?;
        if let Some(folder) = &sample {
            self.paths = vec![folder.path().join("sample-island.tif")];
            std::fs::write(&self.paths[0], postern_raster::sample_geotiff())?;
        }
        let selection = files::select(&self.paths).map_err(bad_input)?;
        let password = self.password().map_err(bad_input)?;

        if let Some(client) = self.connection.remote.client()? {
            return self.share(&Backend::Remote(client), &selection, password).await;
        }
        let data_dir = DataDir::locate(store)?;
        let served = data_dir.running_server().is_some();
        if served || self.no_serve {
            let backend = self.connection.open_local(&data_dir).await?;
            let shared = self.share(&backend, &selection, password).await;
            if shared.is_ok() && !served {
                eprintln!("\nThe link opens once a server runs on this store: `postern serve`.");
            }
            return shared.and(backend.close().await);
        }

        let (mut settings, mut signals) = (self.connection.server.clone(), StopSignals::listen()?);
        if given(&settings.listen).or(given(&settings.public_url)).or(given(&settings.https.domain)).is_none()
            && std::net::TcpListener::bind(DEFAULT_LISTEN).is_err()
        {
            eprintln!("{DEFAULT_LISTEN} is in use, so this link gets another port.");
            settings.listen = Some("127.0.0.1:0".into());
        }
        let server = serve::start(store, &settings).await?;
        let backend = self.connection.on(&server.instance.engine).await?;
        let shared = tokio::select! {
            shared = server.certified().and_then(|()| self.share(&backend, &selection, password)) => shared,
            () = signals.received() => Err(anyhow::anyhow!("stopped before the link was made")),
        };
        drop(sample);
        if shared.is_ok() {
            eprintln!("\nServing until you press Ctrl-C. `postern serve` brings the link back.");
            if server.address.ip().is_loopback()
                && given(&settings.public_url).or(given(&settings.https.domain)).is_none()
            {
                eprintln!("Only this machine can open it. For others, add --domain with a name that points here.");
            }
            signals.received().await;
        }
        shared.and(server.stop().await)
    }

    fn password(&self) -> Result<Option<String>> {
        let password = if self.no_password {
            return Ok(None);
        } else if self.password_stdin {
            let mut bytes = Vec::new();
            stdin().take(1 << 16).read_to_end(&mut bytes)?;
            file::decode(&bytes).context("cannot read the password")?.trim_end_matches(['\r', '\n']).to_owned()
        } else if self.ask_password {
            let ask = |prompt| {
                rpassword::prompt_password(prompt).context("there is no terminal to ask on: use --password-stdin")
            };
            let typed = ask("Password for the link: ")?;
            if typed != ask("Once more: ")? {
                bail!("the two passwords differ");
            }
            typed
        } else {
            [(); 4].map(|()| random_word::<4>()).join("-")
        };
        // Now, rather than after a long upload.
        if password.chars().count() < 8 || password.contains(['\r', '\n']) {
            bail!("a password is one line of at least 8 characters");
        }
        Ok(Some(password))
    }

    async fn share(&self, backend: &Backend, selection: &Selection, password: Option<String>) -> Result<()> {
        let project_id = self.project_id(backend).await?;
        let collection_id = match &selection.folder_name {
            Some(name) => {
                backend.op("collections.create", json!({"project_id": project_id, "name": name})).await?["id"].take()
            }
            None => Value::Null,
        };
        let start = json!({
            "project_id": project_id,
            "target_collection_id": collection_id,
            "crs": self.crs,
            "nodata": self.nodata,
            "is_categorical": self.classes,
        });
        let mut upload = upload::upload(backend, start, &selection.files).await?;
        let (items, warnings) = (upload["items"].take(), upload["warnings"].take());
        each(&warnings).for_each(|warning| eprintln!("warning: {}", cell(warning)));
        let (target_type, target_id) =
            if collection_id.is_null() { ("item", &items[0]["id"]) } else { ("collection", &collection_id) };
        let may_ask = !self.json && !self.password_stdin;
        let download = self.download || unshown::wants_download(&selection.files, &items, may_ask)?;
        let name = selection.folder_name.as_ref().unwrap_or(&selection.files[0].name);
        let mut terms = json!({
            "target_type": target_type,
            "target_id": target_id,
            "permission": if download { "download" } else { "view" },
            "browse": true,
            "password": password,
            "label": self.label.clone().unwrap_or_else(|| name.chars().take(256).collect()),
            "slug": self.slug,
            "max_views": self.max_views,
            "max_downloads": self.max_downloads,
        });
        let (field, expiry) = self.expires.field();
        terms[field] = expiry;
        let mut link = match backend.op("share.link.create", terms).await {
            Ok(link) => link,
            Err(error) => {
                withdraw(backend, &items, &collection_id).await;
                return Err(error);
            }
        };
        // A password that the user chose is theirs to keep off the screen.
        let generated = !self.ask_password && !self.password_stdin;
        link["password"] = json!(password.as_ref().filter(|_| generated));
        link["warnings"] = warnings;
        let mailed = self.mail(backend, &mut link).await;
        self.print(&link)?;
        if self.slug.is_some() && password.is_none() {
            eprintln!("\nwarning: with a chosen slug and no password, this link is as good as public.");
        }
        mailed
    }

    async fn project_id(&self, backend: &Backend) -> Result<String> {
        let wanted = given(&self.project);
        let projects = match (backend.op("projects.list", json!({})).await, wanted) {
            // A key may be let share without being let list projects.
            (Err(_), Some(id)) => return Ok(id.into()),
            (listed, _) => listed.context("cannot find your project: name it with --project")?,
        };
        let fits = |project: &&Value| match wanted {
            Some(wanted) => project["id"] == wanted || project["name"] == wanted,
            None => project["role"] != "viewer",
        };
        match each(&projects["items"]).find(fits).and_then(|project| project["id"].as_str()).or(wanted) {
            Some(id) => Ok(id.into()),
            None => bail!("you are an editor of no project: ask an admin for the role"),
        }
    }

    async fn mail(&self, backend: &Backend, link: &mut Value) -> Result<()> {
        if !self.email.is_empty() {
            let mail = json!({"link_id": link["id"], "recipients": self.email, "message": self.message});
            let sent = backend.op("share.link.send_email", mail).await;
            link["recipients"] = sent.context("the link was made, but no mail was sent")?["recipients"].take();
        }
        Ok(())
    }

    fn print(&self, link: &Value) -> Result<()> {
        if self.json {
            return print(link);
        }
        let chosen = if link["has_password"] == true { "the one you gave" } else { "none" };
        let mailed: Vec<_> = each(&link["recipients"]).map(|recipient| recipient["email"].clone()).collect();
        let rows = [
            ("Link", Some(cell(&link["url"]))),
            ("Short link", link["short_url"].as_str().map(String::from)),
            ("Password", Some(link["password"].as_str().unwrap_or(chosen).into())),
            ("Expires", Some(instant(&link["expires_at"]))),
            (
                "Allows",
                Some(if link["permission"] == "download" { "viewing and downloading" } else { "viewing" }.into()),
            ),
            ("Views", link["max_views"].as_u64().map(|most| format!("{most} at most"))),
            ("Mail to", (!mailed.is_empty()).then(|| cell(&json!(mailed)))),
            ("Id", Some(cell(&link["id"]))),
        ];
        print_table(rows.into_iter().filter_map(|(name, value)| Some([format!("{name}:"), value?])))
    }
}

/// Deletes what was uploaded for a link that was then refused, as far as the caller may.
async fn withdraw(backend: &Backend, items: &Value, collection_id: &Value) {
    for item in each(items) {
        let _ = backend.op("items.delete", json!({"item_id": item["id"]})).await;
    }
    if !collection_id.is_null() {
        let _ = backend.op("collections.delete", json!({"collection_id": collection_id})).await;
    }
}
