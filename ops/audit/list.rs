use postern_engine::accounts::AuditFilter;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "audit.list",
    summary: "Page through the audit trail: all of it for admins, else one's own calls and projects",
    tier: Read,
    scope: "audit:read",
    access: |input| Viewer::in_organization(input.organization.id()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    /// Only calls of this operation.
    operation: Option<Short>,
    /// Only calls about this link, item or other record.
    subject_id: Option<Id>,
    /// For the service role: the refusals of credentials and tokens that name no organization.
    unattributed: Option<bool>,
    /// 100 unless given.
    limit: Option<Limit>,
    cursor: Option<Id>,
    #[serde(flatten)]
    organization: InOrganization,
}

async fn handle(
    _: &mut Call,
    organization: Authorized<Organization, Viewer>,
    input: Input,
) -> Result<History<AuditRecord>> {
    let filter = AuditFilter {
        operation: input.operation.as_deref(),
        subject_id: input.subject_id.as_deref(),
        unattributed: input.unattributed.unwrap_or(false),
    };
    let (start, limit) = (history_start(input.cursor.as_ref())?, window(input.limit, None).limit);
    Ok(History::page(organization.audit(filter, start, limit + 1).await?, limit, |record| record.id.clone()))
}
