//! What each organization has used, by month.

use schemars::JsonSchema;
use serde::Serialize;

use crate::{Result, Store, Timestamp, Tx};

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
    }
}

impl Store {
    pub async fn usage_totals(&self, organization_id: &str, first_month: &str) -> Result<Vec<UsageTotal>> {
        let sql = "SELECT month, unit, CAST(SUM(quantity) AS BIGINT) AS quantity FROM usage
                   WHERE organization_id = $1 AND month >= $2 GROUP BY month, unit";
        self.all(sql, params![organization_id, first_month]).await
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
            "SELECT link_id, (SELECT label FROM links WHERE id = link_id) AS label, {sums}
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

    pub async fn add_usage(&mut self, usage: &Usage) -> Result<()> {
        let add = "ON CONFLICT (organization_id, month, link_id, project_id, unit) \
                   DO UPDATE SET quantity = usage.quantity + excluded.quantity";
        self.insert_or(usage, add).await.map(drop)
    }
}
