//! Projects and their members.

use postern_kernel::{Entity, Problem, Result};
use postern_store::{Member, NamedMember, Organization, Principal, PrincipalKind, Project, Role};

use super::dependents::{Dependents, DependentsPreview, Loss};
use super::setup::found_project;
use crate::access::{Administers, Authorized, Writes, lock, rules_all};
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
    /// The caller becomes its admin. So do a key's makers, so that removing one of them can take the key's role too.
    pub async fn add_project(&self, call: &mut Call, name: String, description: Option<String>) -> Result<Project> {
        let founder = self.lock_roles(call).await?;
        let makers = self.app.store.makers(&founder.id).await?;
        let now = self.app.now();
        let tx = transaction(call).await?;
        let project = found_project(tx, &self.id, name, description, &founder, now).await?;
        for maker in makers.into_iter().filter(|maker| !rules_all(maker)) {
            tx.insert(&Member {
                project_id: project.id.clone(),
                user_id: maker.id,
                role: Role::Admin,
                created_at: now,
            })
            .await?;
        }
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
        self.lock_roles(call).await?;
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

    /// The member's keys keep no higher role, unless the caller becomes their maker with `keep_keys`.
    pub async fn set_role(&self, call: &mut Call, user_id: &str, role: Role, keep_keys: bool) -> Result<Member> {
        call.concerns(Entity::new("member", user_id));
        let caller = self.lock_roles(call).await?;
        let member = self.member(user_id).await?;

        let dependents = self.dependents(&member, Some(role)).await?;
        let tx = transaction(call).await?;
        dependents.settle(tx, keep_keys.then_some(&caller)).await?;
        tx.set_role(&self.id, user_id, role).await?.ok_or_else(no_such_member)
    }

    /// The member's keys leave too, unless the caller becomes their maker with `keep_keys`.
    pub async fn remove_member(&self, call: &mut Call, user_id: &str, keep_keys: bool) -> Result<()> {
        call.concerns(Entity::new("member", user_id));
        let caller = self.lock_roles(call).await?;
        let member = self.member(user_id).await?;
        let dependents = self.dependents(&member, None).await?;
        let tx = transaction(call).await?;
        dependents.settle(tx, keep_keys.then_some(&caller)).await?;
        tx.remove_member(&self.id, user_id).await?;
        Ok(())
    }

    /// What giving a member this role, or removing them, would affect.
    pub async fn preview_role(&self, user_id: &str, role: Option<Role>) -> Result<DependentsPreview> {
        let member = self.member(user_id).await?;
        self.dependents(&member, role).await?.preview(&self.caller).await
    }

    async fn dependents<'a>(&'a self, member: &'a Principal, remaining: Option<Role>) -> Result<Dependents<'a>> {
        Dependents::find(&self.app, member, Loss::Role { project_id: &self.id, remaining }).await
    }

    async fn member(&self, user_id: &str) -> Result<Principal> {
        let store = &self.app.store;
        if !store.memberships(user_id).await?.iter().any(|member| member.project_id == self.id) {
            return Err(no_such_member());
        }
        store.get(user_id).await?.ok_or_else(no_such_member)
    }
}

fn no_such_member() -> Problem {
    Problem::not_found("Member")
}
