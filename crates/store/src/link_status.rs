//! A link's status, as SQL. Showing it and filtering by it share these conditions, so they cannot disagree.

use std::collections::HashMap;

use crate::record::{Param, ToParam, among};
use crate::{IDS_IN_A_QUERY, LinkStatus, Organization, Result, Store, Timestamp, Tx};

const OPEN: &str = "revoked_at IS NULL AND (expires_at IS NULL OR expires_at > ?)";
const HAS_VIEWS: &str = "(max_views IS NULL OR access_count < max_views)";
const TARGET_GONE: &str = "CASE target_type
    WHEN 'item' THEN EXISTS (
        SELECT 1 FROM items t WHERE t.id = links.target_id AND (t.deleted_at IS NOT NULL OR t.expires_at <= ?)
    )
    WHEN 'collection' THEN EXISTS (SELECT 1 FROM collections t WHERE t.id = links.target_id AND t.deleted_at IS NOT NULL)
    ELSE EXISTS (SELECT 1 FROM documents t WHERE t.id = links.target_id AND t.deleted_at IS NOT NULL)
END";
/// `jsonb(…)` is a function in SQLite and a cast in PostgreSQL.
const OWN_BUDGET_SPENT: &str = "budget IS NOT NULL AND EXISTS (
    SELECT 1 FROM usage u WHERE u.link_id = links.id
    GROUP BY u.unit HAVING SUM(u.quantity) >= CAST(jsonb(links.budget) ->> u.unit AS BIGINT)
)";
/// For each unit, the links that stop working once their organization has spent its cap.
const STOPPED_BY_UNIT: [(&str, &str); 4] = [
    ("bytes_out", "TRUE"),
    ("views", "TRUE"),
    ("tiles", "target_type <> 'document'"),
    ("downloads", "permission = 'download'"),
];

/// The condition that a link opens, whether or not its budget is spent. `?` stands for the time.
pub(crate) fn opens() -> String {
    format!("{OPEN} AND {HAS_VIEWS} AND NOT {TARGET_GONE}")
}

record! {
    pub struct StatusOfLink {
        pub id: String,
        pub status: LinkStatus,
    }
}

/// The conditions for the links of one organization, with what it has spent this month.
pub(crate) struct StatusConditions {
    over_budget: String,
}

impl StatusConditions {
    /// A condition on a row of `links`, in which `?` stands for the time. Each link meets exactly one.
    pub fn of(&self, status: LinkStatus) -> String {
        let over_budget = &self.over_budget;
        match status {
            LinkStatus::Revoked => "revoked_at IS NOT NULL".into(),
            LinkStatus::Expired => "revoked_at IS NULL AND expires_at <= ?".into(),
            LinkStatus::Exhausted => format!("{OPEN} AND access_count >= max_views"),
            LinkStatus::TargetGone => format!("{OPEN} AND {HAS_VIEWS} AND {TARGET_GONE}"),
            LinkStatus::OverBudget => format!("({over_budget}) AND {}", opens()),
            LinkStatus::Active => format!("NOT ({over_budget}) AND {}", opens()),
        }
    }

    fn query<'a>(&self, link_ids: &'a [&str], now: &'a Timestamp) -> (String, Vec<Param<'a>>) {
        let (places, mut params) = among(link_ids);
        params.push(now.param());
        let case = |status: &LinkStatus| format!("WHEN {} THEN '{}'", self.of(*status), status.as_str());
        let cases = Vec::from_iter(LinkStatus::ALL.iter().map(case)).join(" ");
        let cases = cases.replace('?', &format!("${}", params.len()));
        (format!("SELECT id, CASE {cases} END AS status FROM links WHERE id IN ({places})"), params)
    }
}

impl Store {
    /// The units in which an organization has spent its monthly budget.
    pub async fn spent_units(&self, organization_id: &str, now: Timestamp) -> Result<Vec<String>> {
        let organization = self.get::<Organization>(organization_id).await?;
        let Some(caps) = organization.and_then(|it| it.monthly_budget) else { return Ok(Vec::new()) };
        let spent = self.spent_in_month(organization_id, &now.month()).await?;
        let is_spent = |(unit, cap): &(String, i64)| spent.get(unit).unwrap_or(&0) >= cap;
        Ok(caps.0.into_iter().filter(is_spent).map(|(unit, _)| unit).collect())
    }

    pub(crate) async fn status_conditions(&self, organization_id: &str, now: Timestamp) -> Result<StatusConditions> {
        let spent = self.spent_units(organization_id, now).await?;
        let stopped = STOPPED_BY_UNIT.iter().filter(|(unit, _)| spent.iter().any(|it| it == unit));
        let causes = Vec::from_iter(stopped.map(|(_, links)| *links).chain([OWN_BUDGET_SPENT]));
        Ok(StatusConditions { over_budget: causes.join(" OR ") })
    }

    /// By id, for links of one organization.
    pub async fn link_statuses(
        &self,
        organization_id: &str,
        link_ids: &[&str],
        now: Timestamp,
    ) -> Result<HashMap<String, LinkStatus>> {
        let conditions = self.status_conditions(organization_id, now).await?;
        let mut statuses = HashMap::new();
        for ids in link_ids.chunks(IDS_IN_A_QUERY) {
            let (sql, params) = conditions.query(ids, &now);
            statuses.extend(self.all(&sql, &params).await?.into_iter().map(|it: StatusOfLink| (it.id, it.status)));
        }
        Ok(statuses)
    }
}

impl Tx {
    /// Of a link as this transaction has left it.
    pub async fn link_status(&mut self, store: &Store, link: &crate::Link, now: Timestamp) -> Result<LinkStatus> {
        let ids = [&*link.id];
        let (sql, params) = store.status_conditions(&link.organization_id, now).await?.query(&ids, &now);
        let found = self.all::<StatusOfLink>(&sql, &params).await?.pop();
        found.map(|it| it.status).ok_or_else(|| crate::Error::Fault("a link that was just saved is absent".into()))
    }
}
