use postern_store::{AuditRecord, AuditSearch};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "audit.list",
    summary: "Page through the audit trail: all of it for admins, else one's own calls and projects",
    tier: Read,
    scope: "audit:read",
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

async fn handle(call: &mut Call, input: Input) -> Result<History<AuditRecord>> {
    let (app, seat) = (call.host(), input.organization.seat(call, Role::Viewer).await?);
    let unattributed = input.unattributed.unwrap_or(false);
    if unattributed {
        access::service_role(call)?;
    }
    let search = AuditSearch {
        organization_id: (!unattributed).then_some(&seat.organization_id),
        member_id: seat.member_id.as_deref(),
        operation: input.operation.as_deref(),
        subject_id: input.subject_id.as_deref(),
    };
    let (start, limit) = (history_start(input.cursor.as_ref())?, window(input.limit, None).limit);
    app.journal.flush(&app).await?;
    Ok(History::page(app.store.audit(&search, start, limit + 1).await?, limit, |record| record.id.clone()))
}
