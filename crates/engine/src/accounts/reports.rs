//! An organization's audit trail and usage, with all that this instance has answered so far.

use postern_kernel::Result;
use postern_store::{AuditRecord, AuditSearch, LinkUsage, Organization, Quantities, UsageTotal};

use crate::access::{Authorized, require_service_role};

pub struct AuditFilter<'a> {
    pub operation: Option<&'a str>,
    pub subject_id: Option<&'a str>,
    /// The records that name no organization, which only the service role sees.
    pub unattributed: bool,
}

impl<R> Authorized<Organization, R> {
    /// Newest first, from before the record `before`. A member sees their own calls and projects.
    pub async fn audit(&self, filter: AuditFilter<'_>, before: &str, limit: i64) -> Result<Vec<AuditRecord>> {
        let AuditFilter { operation, subject_id, unattributed } = filter;
        if unattributed {
            require_service_role(&self.caller)?;
        }
        let organization_id = (!unattributed).then_some(&*self.id);
        let search = AuditSearch { organization_id, member_id: self.member_id(), operation, subject_id };
        self.app.journal.flush().await?;
        Ok(self.app.store.audit(&search, before, limit).await?)
    }

    pub async fn usage_since(&self, first_month: &str) -> Result<Vec<UsageTotal>> {
        self.app.journal.flush().await?;
        Ok(self.app.store.usage_totals(&self.id, first_month).await?)
    }

    pub async fn spent_in(&self, month: &str) -> Result<Quantities> {
        self.app.journal.flush().await?;
        Ok(self.app.store.spent_in_month(&self.id, month).await?)
    }

    pub async fn spent_by(&self, link: &LinkUsage) -> Result<Option<Quantities>> {
        Ok(if link.budget.is_some() { Some(self.app.store.spent_by_link(&link.link_id).await?) } else { None })
    }

    /// The heaviest links in the caller's projects.
    pub async fn link_usage(&self, month: &str, limit: i64) -> Result<Vec<LinkUsage>> {
        self.app.journal.flush().await?;
        Ok(self.app.store.link_usage(&self.id, month, self.member_id(), limit).await?)
    }
}
