mod budget;
mod current;
mod history;
mod links;

use std::collections::BTreeMap;

use postern_engine::prelude::*;

#[derive(Default, Serialize, JsonSchema)]
struct Totals {
    views: i64,
    tiles: i64,
    downloads: i64,
    /// Of tiles and downloads, as they were sent.
    bytes_out: i64,
    /// Whatever else operations meter.
    #[serde(flatten)]
    other: BTreeMap<String, i64>,
}

#[derive(Serialize, JsonSchema)]
struct Month {
    /// As in `2030-01`.
    month: String,
    totals: Totals,
}

impl Month {
    /// This month and those before it, with all that this instance has answered so far.
    async fn latest(organization: &Authorized<Organization, Viewer>, now: Timestamp, count: i64) -> Result<Vec<Self>> {
        let end_of_last_month = |day: &Timestamp| Some(*day - time::Duration::days(day.date_time().day().into()));
        let days = std::iter::successors(Some(now), end_of_last_month).take(count as usize);
        let mut months: Vec<_> = days.map(|day| Self { month: day.month(), totals: Totals::default() }).collect();
        let first = months.last().map(|month| month.month.clone()).unwrap_or_default();
        for row in organization.usage_since(&first).await? {
            let Some(Self { totals, .. }) = months.iter_mut().find(|it| it.month == row.month) else { continue };
            *match row.unit.as_str() {
                "views" => &mut totals.views,
                "tiles" => &mut totals.tiles,
                "downloads" => &mut totals.downloads,
                "bytes_out" => &mut totals.bytes_out,
                _ => totals.other.entry(row.unit).or_default(),
            } = row.quantity;
        }
        Ok(months)
    }
}
