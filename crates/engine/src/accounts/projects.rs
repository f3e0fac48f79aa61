//! Projects and their members.

use postern_kernel::{Entity, Problem, Result};
use postern_store::{Member, NamedMember, Organization, Principal, PrincipalKind, Project, Role};

use super::setup::found_project;
use crate::access::{Administers, Authorized, Writes, lock};
use crate::state::{Call, transaction};

impl<R> Authorized<Organization, R> {
    /// The caller's projects, with their role in each.
    pub async fn projects(&self) -> Result<Vec<(Project, Role)>> {
        let memberships = self.app.store.memberships(&self.caller.id).await?;
        let with_role = |project: Project| {
            let role = match self.member_id() {
                Some(_) => memberships.iter().find(|member| member.project_id == project.id)?.role,
                None => Role::Admin,
            };
            Some((project, role))
        };
        Ok(self.app.store.projects(&self.id).await?.into_iter().filter_map(with_role).collect())
    }
}

impl<R: Writes> Authorized<Organization, R> {
    /// The caller becomes its admin.
    pub async fn add_project(&self, call: &mut Call, name: String, description: Option<String>) -> Result<Project> {
        let tx = transaction(call).await?;
        let project = found_project(tx, &self.id, name, description, &self.caller, self.app.now()).await?;
        call.concerns(Entity::new("project", &project.id));
        Ok(project)
    }
}

impl<R> Authorized<Project, R> {
    pub async fn members(&self) -> Result<Vec<NamedMember>> {
        Ok(self.app.store.members(&self.organization_id, &self.id).await?)
    }
}

impl<R: Administers> Authorized<Project, R> {
    /// Its id and organization stay as they are.
    pub async fn change(&self, call: &mut Call, change: impl FnOnce(&mut Project)) -> Result<Project> {
        let mut project = lock(call, &self.id).await?;
        change(&mut project);
        let (id, organization_id) = (self.id.clone(), self.organization_id.clone());
        let project = Project { id, organization_id, updated_at: self.app.now(), ..project };
        transaction(call).await?.save(&project).await?;
        Ok(project)
    }

    pub async fn add_member(&self, call: &mut Call, user_id: &str, role: Role) -> Result<Member> {
        call.concerns(Entity::new("member", user_id));
        let eligible = |it: &Principal| {
            it.organization_id == self.organization_id && it.kind != PrincipalKind::Service && it.disabled_at.is_none()
        };
        let user = self.app.store.get(user_id).await?.filter(eligible).ok_or_else(|| Problem::not_found("User"))?;
        let member = Member { project_id: self.id.clone(), user_id: user.id, role, created_at: self.app.now() };
        if !transaction(call).await?.insert_if_new(&member).await? {
            let detail = "Already a member: change the role with projects.update_member";
            return Err(Problem::conflict("already_member", detail));
        }
        Ok(member)
    }

    /// The keys that a key made keep no higher role than it.
    pub async fn set_role(&self, call: &mut Call, user_id: &str, role: Role) -> Result<Member> {
        call.concerns(Entity::new("member", user_id));
        let tx = transaction(call).await?;
        for made in tx.roles_of_keys_made_by(user_id, &self.id).await?.into_iter().filter(|made| made.role > role) {
            tx.set_role(&self.id, &made.user_id, role).await?;
        }
        tx.set_role(&self.id, user_id, role).await?.ok_or_else(|| Problem::not_found("Member"))
    }

    /// The keys that a key made leave with it.
    pub async fn remove_member(&self, call: &mut Call, user_id: &str) -> Result<()> {
        call.concerns(Entity::new("member", user_id));
        let tx = transaction(call).await?;
        for made in tx.roles_of_keys_made_by(user_id, &self.id).await? {
            tx.remove_member(&self.id, &made.user_id).await?;
        }
        let removed = tx.remove_member(&self.id, user_id).await?;
        if removed { Ok(()) } else { Err(Problem::not_found("Member")) }
    }
}
