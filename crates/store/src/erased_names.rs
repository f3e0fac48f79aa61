//! Taking erased names out of what links have recorded: labels, history, notices and events.

use std::collections::HashSet;

use postern_kernel::JsonText;
use serde_json::Value;

use crate::record::{Id, among};
use crate::{Asset, Delivery, Error, IDS_IN_A_QUERY, Notice, Result, Tx};

const LINKS_TO_TARGET: &str = "(SELECT id FROM links WHERE target_id = $1)";
const DELIVERIES_IN_A_PAGE: i64 = 500;

record! {
    pub struct NamedTarget {
        pub id: String,
        /// As much of it as a label can hold.
        pub name: String,
    }
}

impl Tx {
    /// For the links to these purged records of `table`, which must still have their names.
    pub(crate) async fn erase_names_of(&mut self, table: &str, ids: &[impl AsRef<str>]) -> Result<()> {
        let (places, params) = among(ids);
        let sql = format!(
            "SELECT id, substr(name, 1, 256) AS name FROM {table} AS target
             WHERE id IN ({places}) AND purged_at IS NOT NULL AND name <> ''
             AND EXISTS (SELECT 1 FROM links WHERE links.target_id = target.id)"
        );
        for target in self.all::<NamedTarget>(&sql, &params).await? {
            // A change to a link takes its locks in this order too.
            self.lock_target(&target.id).await?;
            self.erase_labels(&target).await?;
            self.erase_downloaded_names(&target.id, |_| true).await?;
        }
        Ok(())
    }

    /// For the links to the items of these assets, and to the collections that those lie in.
    pub(crate) async fn erase_file_names_of(&mut self, assets: &[Asset]) -> Result<()> {
        for assets in assets.chunks(IDS_IN_A_QUERY) {
            let item_ids = Vec::from_iter(assets.iter().map(|asset| &asset.item_id));
            let (places, params) = among(&item_ids);
            // What a purged item or collection leaves in its own links is erased with its name.
            let sql = format!(
                "SELECT DISTINCT target_id AS id FROM links WHERE target_id IN (
                     SELECT id FROM items WHERE id IN ({places}) AND purged_at IS NULL
                     UNION SELECT c.id FROM items i JOIN collections c ON c.id = i.collection_id
                     WHERE i.id IN ({places}) AND c.purged_at IS NULL
                 )"
            );
            let names: HashSet<&str> = assets.iter().map(|asset| &*asset.name).collect();
            for target in self.all::<Id>(&sql, &params).await? {
                self.erase_downloaded_names(&target.id, |name| names.contains(name)).await?;
            }
        }
        Ok(())
    }

    /// Clears the labels that hold the target's name, as they do by default. The sharer's own words stay.
    async fn erase_labels(&mut self, target: &NamedTarget) -> Result<()> {
        let sql = "UPDATE links SET label = NULL WHERE target_id = $1 AND replace(label, $2, '') <> label RETURNING id";
        let cleared: Vec<Id> = self.all(sql, params![target.id, target.name]).await?;
        let link_ids = Vec::from_iter(cleared.into_iter().map(|link| link.id));
        let sql = "UPDATE replays SET sealed_response = substr(sealed_response, 1, 0) WHERE subject_id IN ({})";
        self.run_among(sql, &link_ids).await?;
        self.drop_notices_that(&target.id, |body| body.contains(&target.name)).await?;
        self.erase_from_deliveries(&target.id, "label", |label| label.contains(&target.name)).await
    }

    async fn erase_downloaded_names(&mut self, target_id: &str, is_erased: impl Fn(&str) -> bool) -> Result<()> {
        let sql = format!(
            "SELECT DISTINCT file_name AS id FROM link_events WHERE link_id IN {LINKS_TO_TARGET} AND file_name IS NOT NULL"
        );
        let downloaded: Vec<Id> = self.all(&sql, params![target_id]).await?;
        let names = Vec::from_iter(downloaded.into_iter().map(|row| row.id).filter(|name| is_erased(name)));
        if names.is_empty() {
            return Ok(());
        }
        for names in names.chunks(IDS_IN_A_QUERY) {
            let (places, mut params) = among(names);
            params.extend_from_slice(params![target_id]);
            let sql = format!(
                "UPDATE link_events SET file_name = NULL
                 WHERE link_id IN (SELECT id FROM links WHERE target_id = ${}) AND file_name IN ({places})",
                params.len()
            );
            self.run(&sql, &params).await?;
        }
        self.drop_notices_that(target_id, |body| names.iter().any(|name| body.contains(name))).await?;
        self.erase_from_deliveries(target_id, "file_name", is_erased).await
    }

    async fn drop_notices_that(&mut self, target_id: &str, name_it: impl Fn(&str) -> bool) -> Result<()> {
        let notices: Vec<Notice> =
            self.find(&format!("WHERE link_id IN {LINKS_TO_TARGET}"), params![target_id]).await?;
        let ids = Vec::from_iter(notices.iter().filter(|notice| name_it(&notice.body)).map(|notice| &notice.id));
        self.run_among("DELETE FROM notices WHERE id IN ({})", &ids).await
    }

    /// Sets a field of the events of a target's links to null. Those that are still queued go out without it.
    async fn erase_from_deliveries(
        &mut self,
        target_id: &str,
        field: &str,
        is_erased: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let clauses = "WHERE subscription_id IN (
                           SELECT id FROM subscriptions
                           WHERE organization_id IN (SELECT organization_id FROM links WHERE target_id = $1)
                       ) AND id > $2 AND body LIKE '%' || $1 || '%' ORDER BY id LIMIT $3";
        let unreadable = |error: serde_json::Error| Error::Fault(format!("an event is not JSON: {error}"));
        let mut after = String::new();
        loop {
            let page: Vec<Delivery> = self.find(clauses, params![target_id, after, DELIVERIES_IN_A_PAGE]).await?;
            let Some(last) = page.last() else { return Ok(()) };
            after = last.id.clone();
            for delivery in page {
                let mut event: Value = serde_json::from_str(delivery.body.as_str()).map_err(unreadable)?;
                if event["data"][field].as_str().is_some_and(&is_erased) {
                    event["data"][field] = Value::Null;
                    let body = JsonText::of(&event).map_err(unreadable)?;
                    self.run("UPDATE deliveries SET body = $2 WHERE id = $1", params![delivery.id, body]).await?;
                }
            }
        }
    }
}
