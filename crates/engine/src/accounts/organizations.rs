//! Founding an organization, and changing its settings.

use postern_kernel::{Entity, Problem, Result};
use postern_store::{Blobs, Json, Organization, Quantities};
use serde_json::{Map, Value};

use super::setup::{Founded, found_organization};
use crate::access::{Administers, Authorized, ServiceRole, attribute_to};
use crate::state::{Call, transaction};

async fn lock(call: &mut Call, id: &str) -> Result<Organization> {
    call.concerns(Entity::new("organization", id));
    transaction(call).await?.lock(id).await?.ok_or_else(|| Problem::not_found("Organization"))
}

impl<R: Administers> Authorized<Organization, R> {
    /// Its id and its sources stay as they are.
    pub async fn change(&self, call: &mut Call, change: impl FnOnce(&mut Organization)) -> Result<Organization> {
        let mut organization = lock(call, &self.id).await?;
        let source_prefixes = organization.source_prefixes.clone();
        change(&mut organization);
        let organization = Organization { id: self.id.clone(), source_prefixes, ..organization };
        transaction(call).await?.save(&organization).await?;
        Ok(organization)
    }

    /// In place of all earlier caps.
    pub async fn set_monthly_budget(&self, call: &mut Call, caps: Quantities) -> Result<()> {
        if let Some(unit) = caps.keys().find(|unit| !self.app.units.contains(unit.as_str())) {
            let units = Vec::from_iter(self.app.units.iter().copied()).join(", ");
            return Err(Problem::invalid(&format!("monthly.{unit:.64}"), format!("Not a unit. These are: {units}")));
        }
        self.change(call, |organization| organization.monthly_budget = (!caps.is_empty()).then_some(Json(caps)))
            .await?;
        self.app.budgets.forget_month(&self.id);
        Ok(())
    }
}

impl Authorized<Organization, ServiceRole> {
    pub async fn allow_sources(&self, call: &mut Call, prefixes: Vec<String>) -> Result<()> {
        if let Some(place) = prefixes.iter().position(|prefix| !Blobs::is_under(prefix, prefix)) {
            return Err(Problem::invalid(&format!("prefixes.{place}"), "Must be a URL such as s3://bucket/folder"));
        }
        let organization = Organization { source_prefixes: Json(prefixes), ..lock(call, &self.id).await? };
        Ok(transaction(call).await?.save(&organization).await?)
    }

    /// The call becomes the first entry of the new organization's audit trail.
    pub async fn found_another(&self, call: &mut Call, name: String, details: Map<String, Value>) -> Result<Founded> {
        let founded = found_organization(transaction(call).await?, name, details, self.app.now()).await?;
        attribute_to(call, &founded.organization.id);
        call.concerns(Entity::new("organization", &founded.organization.id));
        Ok(founded)
    }
}
