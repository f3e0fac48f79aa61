//! Commands that work on the store itself.

use std::io::{IsTerminal, stdin};
use std::path::Path;

use anyhow::{Context, Result, bail};
use postern_engine::accounts::FirstCredentials;
use postern_store::{Backup, Timestamp};
use serde_json::json;

use super::backend::existing_store;
use super::output::{confirmed, instant, print, print_table};
use crate::data_dir::DataDir;
use crate::settings::StoreSettings;

pub fn print_credentials(credentials: &FirstCredentials, json: bool) -> Result<()> {
    if json {
        return print(serde_json::to_string(credentials)?);
    }
    let rows = [
        ["Organization", &credentials.organization_id],
        ["Project", &credentials.project_id],
        ["Admin user", &credentials.user_id],
        ["Admin token", &credentials.token],
        ["Service key", &credentials.service_key],
    ];
    print_table(rows.map(|row| row.map(String::from)))?;
    print("\nKeep the token and the key now: they are not shown again.")
}

pub async fn init(settings: &StoreSettings, json: bool) -> Result<()> {
    let (store, _) = DataDir::locate(settings)?.open().await?;
    let credentials = postern_engine::accounts::initialise(&store).await;
    store.close().await;
    let taken = "this store is initialised already. For new credentials, run `postern op users.rotate_token` or \
                 `postern rotate-service-key`";
    print_credentials(&credentials?.context(taken)?, json)
}

pub async fn rotate_service_key(settings: &StoreSettings) -> Result<()> {
    let (store, _) = existing_store(settings)?.open().await?;
    let key = postern_engine::accounts::rotate_service_key(&store).await;
    store.close().await;
    print(key?.context("the store is not initialised: run `postern init`")?)
}

pub async fn backup(settings: &StoreSettings, folder: &Path) -> Result<()> {
    let data_dir = existing_store(settings)?;
    let (store, blobs) = data_dir.open().await?;
    let files = postern_store::back_up(&data_dir.database, &blobs, folder).await;
    store.close().await;
    print(format_args!("Saved the records and {} files in {}", files?, folder.display()))
}

pub async fn restore(settings: &StoreSettings, folder: &Path, yes: bool) -> Result<()> {
    let data_dir = DataDir::locate(settings)?;
    let (store, blobs) = data_dir.open().await?;
    let restore = async {
        store.require_empty().await?;
        let backup = Backup::open(folder, &data_dir.scratch()).await?;
        let files = async {
            accept(&backup, yes).await?;
            Ok(backup.restore(&store, &blobs).await?)
        };
        let files = files.await;
        backup.close().await;
        files
    };
    let files: Result<u64> = restore.await;
    store.close().await;
    print(format_args!("Restored the records and {} files. Revoke and purge again before you serve them.", files?))
}

/// Says what a restore undoes, and on a terminal asks whether to go on.
async fn accept(backup: &Backup, yes: bool) -> Result<()> {
    let taken_at = instant(&json!(backup.taken_at().await?));
    let links = match backup.live_links(Timestamp::now()).await? {
        1 => "1 link".into(),
        count => format!("{count} links"),
    };
    print(format_args!(
        "This backup was taken at {taken_at}, and restoring it makes {links} live.\n\
         It undoes all that came later: links, keys and users that were revoked since then work again,\n\
         so do earlier passwords, and files that were erased since then come back."
    ))?;
    if !yes && stdin().is_terminal() && !confirmed("Restore it?")? {
        bail!("nothing was restored");
    }
    Ok(())
}
