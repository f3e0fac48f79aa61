//! Making organizations and principals, the first of them included.

use postern_store::{
    Installation, Json, Member, Organization, Policy, Principal, PrincipalKind, Project, Result, Role, Store,
    Timestamp, Tx, new_id,
};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::secrets::{NewToken, random};

/// A user holds every resource's scopes, so that roles alone limit them. Only the service role holds `*`.
const USER_SCOPE: &str = "*:*";

/// Shown once.
#[derive(Serialize)]
pub struct FirstCredentials {
    pub organization_id: String,
    pub project_id: String,
    pub user_id: String,
    pub token: String,
    pub service_key: String,
}

/// Makes the first organization, project, admin and service key. None if the store has them.
pub async fn initialise(store: &Store) -> Result<Option<FirstCredentials>> {
    if store.installation().await?.is_some() {
        return Ok(None);
    }
    let now = Timestamp::now();
    let mut tx = store.begin().await?;
    let founded = found_organization(&mut tx, "Postern".into(), Map::new(), now).await?;
    let (service, service_key) = new_principal(&founded.organization.id, PrincipalKind::Service, "Service".into(), now);
    tx.insert(&service).await?;
    let installation = Installation {
        id: Installation::ID.into(),
        secret: random::<32>().to_vec(),
        organization_id: founded.organization.id.clone(),
        project_id: founded.project_id.clone(),
        admin_id: founded.admin_id.clone(),
        service_id: service.id,
        probed_at: now,
        erasures: 0,
    };
    // Of instances that start together, one gets this row and the others roll back.
    if !tx.insert_if_new(&installation).await? {
        return Ok(None);
    }
    tx.commit().await?;
    Ok(Some(FirstCredentials {
        organization_id: founded.organization.id,
        project_id: founded.project_id,
        user_id: founded.admin_id,
        token: founded.token.reveal(),
        service_key: service_key.reveal(),
    }))
}

pub const FIRST_ADMIN_NAME: &str = "Admin";

pub struct Founded {
    pub organization: Organization,
    pub project_id: String,
    pub admin_id: String,
    pub token: NewToken,
}

pub(crate) async fn found_organization(
    tx: &mut Tx,
    name: String,
    details: Map<String, Value>,
    now: Timestamp,
) -> Result<Founded> {
    let id = new_id();
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).take(6);
    let slug = words.chain([&id[id.len() - 8..]]).collect::<Vec<_>>().join("-").to_lowercase();
    let organization = Organization {
        id,
        name,
        slug,
        details: Json(details),
        policy: Json(Policy::default()),
        mail_template: None,
        source_prefixes: Json::default(),
        monthly_budget: None,
        created_at: now,
    };
    tx.insert(&organization).await?;
    let (admin, token) = new_principal(&organization.id, PrincipalKind::User, FIRST_ADMIN_NAME.into(), now);
    let admin = Principal { admin: true, ..admin };
    tx.insert(&admin).await?;
    let project = found_project(tx, &organization.id, "Default".into(), None, &admin, now).await?;
    Ok(Founded { organization, project_id: project.id, admin_id: admin.id, token })
}

/// Its founder becomes its admin.
pub(crate) async fn found_project(
    tx: &mut Tx,
    organization_id: &str,
    name: String,
    description: Option<String>,
    founder: &Principal,
    now: Timestamp,
) -> Result<Project> {
    let organization_id = organization_id.into();
    let project = Project {
        id: new_id(),
        organization_id,
        name,
        description,
        is_archived: false,
        created_at: now,
        updated_at: now,
    };
    tx.insert(&project).await?;
    if founder.kind != PrincipalKind::Service {
        let (project_id, user_id) = (project.id.clone(), founder.id.clone());
        tx.insert(&Member { project_id, user_id, role: Role::Admin, created_at: now }).await?;
    }
    Ok(project)
}

pub(crate) fn new_principal(
    organization_id: &str,
    kind: PrincipalKind,
    name: String,
    now: Timestamp,
) -> (Principal, NewToken) {
    let scopes = match kind {
        PrincipalKind::User => vec![USER_SCOPE.into()],
        PrincipalKind::ApiKey => Vec::new(),
        PrincipalKind::Service => vec!["*".into()],
    };
    let mut principal = Principal {
        id: new_id(),
        organization_id: organization_id.into(),
        kind,
        name,
        email: None,
        admin: false,
        scopes: Json(scopes),
        calls_per_minute: None,
        secret_hash: Vec::new(),
        prefix: String::new(),
        expires_at: None,
        disabled_at: None,
        created_by: None,
        created_at: now,
        last_used_at: None,
    };
    let token = issue_credential(&mut principal);
    (principal, token)
}

/// Gives a principal a new credential in place of its old one.
pub(crate) fn issue_credential(principal: &mut Principal) -> NewToken {
    // The label tells credentials apart in a list, and takes nothing from their 256 random bits.
    let kind = match principal.kind {
        PrincipalKind::User => "pu",
        PrincipalKind::ApiKey => "pk",
        PrincipalKind::Service => "ps",
    };
    principal.prefix = format!("{kind}_{:08x}", u32::from_le_bytes(random()));
    let token = NewToken::with_prefix(&principal.prefix);
    principal.secret_hash = token.hash().to_vec();
    token
}

/// For an operator who has lost the service key.
pub async fn rotate_service_key(store: &Store) -> Result<Option<String>> {
    let Some(installation) = store.installation().await? else { return Ok(None) };
    let mut tx = store.begin().await?;
    let Some(mut service) = tx.lock::<Principal>(&installation.service_id).await? else { return Ok(None) };
    let key = issue_credential(&mut service);
    tx.save(&service).await?;
    tx.end_issued_by(&service.id, Timestamp::now()).await?;
    tx.commit().await?;
    Ok(Some(key.reveal()))
}
