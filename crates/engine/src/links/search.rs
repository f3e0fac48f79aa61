//! Listing the links that a caller may see.

use std::sync::Arc;

use postern_kernel::{Guard, Result};
use postern_store::{LinkFilter, LinkSearch, LinkSort, Position, Project, SortOrder, Timestamp, Window};

use super::LinkRecord;
use crate::access::{Level, Viewer};
use crate::state::{Call, Postern};

/// The links of one project, for a viewer of it; or with none, those of the caller's projects in an organization.
pub struct OnLinks {
    pub project_id: Option<String>,
    pub organization_id: Option<String>,
}

pub struct VisibleLinks {
    app: Arc<Postern>,
    organization_id: String,
    project_id: Option<String>,
    member_id: Option<String>,
}

impl Guard<Postern> for OnLinks {
    type Permit = VisibleLinks;
    type Proof = VisibleLinks;

    async fn authorize(self, call: &mut Call) -> Result<VisibleLinks> {
        let (organization_id, member_id) = match &self.project_id {
            Some(id) => (Viewer::of::<Project>(id).authorize(call).await?.organization_id, None),
            None => {
                let organization = Viewer::in_organization(self.organization_id.as_deref()).authorize(call).await?;
                (organization.id.clone(), organization.member_id().map(String::from))
            }
        };
        Ok(VisibleLinks { app: call.host(), organization_id, project_id: self.project_id, member_id })
    }

    async fn clear(permit: VisibleLinks, _: &mut Call) -> Result<VisibleLinks> {
        Ok(permit)
    }
}

impl VisibleLinks {
    fn search<'a>(&'a self, filter: LinkFilter<'a>, now: Timestamp) -> LinkSearch<'a> {
        let filter = LinkFilter { project_id: self.project_id.as_deref().or(filter.project_id), ..filter };
        LinkSearch { organization_id: &self.organization_id, member_id: self.member_id.as_deref(), filter, now }
    }

    /// A link's status is that at `now`.
    pub async fn page(
        &self,
        (filter, now): (LinkFilter<'_>, Timestamp),
        sort: (LinkSort, SortOrder),
        after: Option<&Position>,
        window: Window,
    ) -> Result<Vec<LinkRecord>> {
        // Statuses and times then include all that this instance has answered. Without it they only lag.
        let _ = self.app.journal.flush().await;
        let links = self.app.store.links(&self.search(filter, now), sort, after, window).await?;
        LinkRecord::of_all(&self.app, &self.organization_id, links).await
    }

    pub async fn count(&self, (filter, now): (LinkFilter<'_>, Timestamp)) -> Result<i64> {
        Ok(self.app.store.count_links(&self.search(filter, now)).await?)
    }
}
