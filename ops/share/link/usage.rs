use postern_engine::prelude::*;
use time::Duration;

operation! {
    host: Postern,
    id: "share.link.usage",
    summary: "Show a link's views and downloads day by day, and all that it has cost",
    tier: Read,
    scope: "shares:read",
    access: |input| Viewer::of(&input.link_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
    /// 30 unless given.
    days: Option<Int<1, 366>>,
    /// Where days begin, as in 60 for UTC+1. 0 unless given.
    utc_offset_minutes: Option<Int<-1080, 1080>>,
}

#[derive(Serialize, JsonSchema)]
struct Day {
    starts_at: Timestamp,
    views: i64,
    downloads: i64,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    /// Today comes last.
    days: Vec<Day>,
    /// By unit, in all its life.
    spent: Quantities,
}

async fn handle(call: &mut Call, link: Authorized<Link, Viewer>, input: Input) -> Result<Output> {
    let (count, offset) =
        (input.days.map_or(30, |it| it.0), Duration::minutes(input.utc_offset_minutes.map_or(0, |it| it.0)));
    let midnight =
        Timestamp::from((call.host().now() + offset).date_time().replace_time(time::Time::MIDNIGHT)) - offset;
    let start = midnight - Duration::days(count - 1);
    let mut days: Vec<_> =
        (0..count).map(|day| Day { starts_at: start + Duration::days(day), views: 0, downloads: 0 }).collect();
    for counted in link.days_since(start).await? {
        if let Some(day) = days.get_mut(counted.day as usize) {
            (day.views, day.downloads) = (counted.views, counted.downloads);
        }
    }
    Ok(Output { days, spent: link.spent().await? })
}
