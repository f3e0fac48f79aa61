//! What each organization has used, by month.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use crate::{Json, Result, Store, Timestamp, Tx};

/// By unit.
pub type Quantities = BTreeMap<String, i64>;

record! {
    pub struct Usage in "usage" {
        pub organization_id: String,
        pub month: String,
        pub link_id: String,
        pub project_id: String,
        pub unit: String,
        pub quantity: i64,
    }
}

record! {
    /// The sum of an organization's [`Usage`].
    pub struct MonthlyUsage in "monthly_usage" {
        pub organization_id: String,
        pub month: String,
        pub unit: String,
        pub quantity: i64,
    }
}

record! {
    pub struct UsageTotal {
        pub month: String,
        pub unit: String,
        pub quantity: i64,
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct LinkUsage {
        pub link_id: String,
        pub label: Option<String>,
        pub views: i64,
        pub tiles: i64,
        pub downloads: i64,
        pub bytes_out: i64,
        #[serde(skip)]
        pub budget: Option<Json<Quantities>>,
    }
}

fn by_unit(totals: Vec<UsageTotal>) -> Quantities {
    let mut sums = Quantities::new();
    totals.into_iter().for_each(|total| *sums.entry(total.unit).or_default() += total.quantity);
    sums
}

record! {
    pub struct DayOfLink {
        /// From 0.
        pub day: i64,
        pub views: i64,
        pub downloads: i64,
    }
}

impl Store {
    /// For each span of 24 hours since `start` in which the link has an event.
    pub async fn days_of_link(&self, link_id: &str, start: Timestamp) -> Result<Vec<DayOfLink>> {
        let sql = "SELECT (created_at - $2) / 86400000000 AS day, COUNT(CASE WHEN kind = 'view' THEN 1 END) AS views,
                   COUNT(CASE WHEN kind = 'download' THEN 1 END) AS downloads
                   FROM link_events WHERE link_id = $1 AND created_at >= $2 GROUP BY 1";
        self.all(sql, params![link_id, start]).await
    }

    pub async fn usage_totals(&self, organization_id: &str, first_month: &str) -> Result<Vec<UsageTotal>> {
        let sql = "SELECT month, unit, CAST(SUM(quantity) AS BIGINT) AS quantity FROM usage
                   WHERE organization_id = $1 AND month >= $2 GROUP BY month, unit";
        self.all(sql, params![organization_id, first_month]).await
    }

    pub async fn spent_in_month(&self, organization_id: &str, month: &str) -> Result<Quantities> {
        let sql = "SELECT month, unit, quantity FROM monthly_usage WHERE organization_id = $1 AND month = $2";
        Ok(by_unit(self.all(sql, params![organization_id, month]).await?))
    }

    pub async fn spent_by_link(&self, link_id: &str) -> Result<Quantities> {
        let sql = "SELECT month, unit, quantity FROM usage WHERE link_id = $1";
        Ok(by_unit(self.all(sql, params![link_id]).await?))
    }

    /// The heaviest links of a month; with `member_id`, only those in that principal's projects.
    pub async fn link_usage(
        &self,
        organization_id: &str,
        month: &str,
        member_id: Option<&str>,
        limit: i64,
    ) -> Result<Vec<LinkUsage>> {
        let sum = |unit| format!("CAST(SUM(CASE WHEN unit = '{unit}' THEN quantity ELSE 0 END) AS BIGINT) AS {unit}");
        let sums = ["views", "tiles", "downloads", "bytes_out"].map(sum).join(", ");
        let sql = format!(
            "SELECT link_id, (SELECT label FROM links WHERE id = link_id) AS label,
             (SELECT budget FROM links WHERE id = link_id) AS budget, {sums}
             FROM usage WHERE organization_id = $1 AND month = $2 AND link_id <> ''
             AND ($3 IS NULL OR project_id IN (SELECT project_id FROM members WHERE user_id = $3))
             GROUP BY link_id ORDER BY bytes_out DESC, views DESC, link_id LIMIT $4"
        );
        self.all(&sql, params![organization_id, month, member_id, limit]).await
    }
}

impl Tx {
    /// False if this batch of this writer is stored already: its commit went through, but the answer was lost.
    pub async fn mark_batch(&mut self, writer_id: &str, batch: i64, now: Timestamp) -> Result<bool> {
        let sql = "INSERT INTO journal_marks (id, batch, written_at) VALUES ($1, $2, $3)
                   ON CONFLICT (id) DO UPDATE SET batch = $2, written_at = $3 WHERE journal_marks.batch < $2";
        self.run(sql, params![writer_id, batch, now]).await
    }

    /// Rows are locked in one order, so that instances cannot deadlock.
    pub async fn add_usage(&mut self, rows: &[Usage]) -> Result<()> {
        // One statement may not touch a row twice.
        let (mut merged, mut sums) = (BTreeMap::new(), BTreeMap::<_, i64>::new());
        for usage in rows {
            let Usage { organization_id, month, link_id, project_id, unit, quantity } = usage;
            let row = merged.entry([organization_id, month, link_id, project_id, unit]);
            row.or_insert_with(|| Usage { quantity: 0, ..usage.clone() }).quantity += quantity;
            *sums.entry([organization_id, month, unit]).or_default() += quantity;
        }
        let add = "ON CONFLICT (organization_id, month, link_id, project_id, unit) \
                   DO UPDATE SET quantity = usage.quantity + excluded.quantity";
        self.insert_rows(&Vec::from_iter(merged.into_values()), add).await?;
        for (key, quantity) in sums {
            let add = "ON CONFLICT (organization_id, month, unit) \
                       DO UPDATE SET quantity = monthly_usage.quantity + excluded.quantity";
            let [organization_id, month, unit] = key.map(String::clone);
            self.insert_or(&MonthlyUsage { organization_id, month, unit, quantity }, add).await?;
        }
        Ok(())
    }
}
