use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.filters",
    summary: "Name the filters and sorts that share.link.list takes",
    tier: Read,
    scope: "shares:read",
    access: |_| Viewer::in_organization(None),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {}

#[derive(Serialize, JsonSchema)]
struct Filter {
    name: &'static str,
    /// Null for a filter that takes an id.
    values: Option<Vec<&'static str>>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    filters: Vec<Filter>,
    sort_by: &'static [LinkSort],
    sort_order: &'static [SortOrder],
}

async fn handle(_: &mut Call, _: Authorized<Organization, Viewer>, _: Input) -> Result<Output> {
    let by_id = ["project_id", "target_id", "created_by"].map(|name| Filter { name, values: None });
    let by_word = [
        Filter { name: "target_type", values: Some(TargetType::ALL.iter().map(|it| it.as_str()).collect()) },
        Filter { name: "status", values: Some(LinkStatus::ALL.iter().map(|it| it.as_str()).chain(["all"]).collect()) },
    ];
    Ok(Output {
        filters: by_id.into_iter().chain(by_word).collect(),
        sort_by: LinkSort::ALL,
        sort_order: SortOrder::ALL,
    })
}
