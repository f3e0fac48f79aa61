// The roles in a project and, for an admin, everyone in the organization.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Project, type Role, chooseProject, useAccount, useProject } from "../account";
import { type Output, op } from "../api";
import { Sessions } from "../sessions";
import { Opener } from "../ui/dialog";
import { Action, Field, Form, type Values, bound, options } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Section } from "../ui/screen";
import { Loaded } from "../ui/states";
import { Table } from "../ui/table";
import { words } from "../words";
import { Invite, NewSignIn, RoleField } from "./invite";
import { LossForm } from "./loss";

type Users = Output<"users.list">["items"];
type Member = Output<"projects.members">["items"][number];

interface MemberChange {
  projectId: string;
  member: Member;
  onChanged(): void;
}

function ChangeRole({ projectId, member, onChanged }: MemberChange): VNode {
  const [role, setRole] = useState(member.role);
  const change = { project_id: projectId, user_id: member.user_id, role };
  return (
    <>
      <Field label={words.role} hint={words.rolesMay}>
        <select {...bound(role, (chosen) => setRole(chosen as Role))}>{options(words.roles)}</select>
      </Field>
      <LossForm
        key={role}
        label={words.save}
        keysLose={words.keysAreLowered}
        dependents={() => op("projects.dependents", change)}
        run={(keep_keys) => op("projects.update_member", { ...change, keep_keys }).then(onChanged)}
      />
    </>
  );
}

function RemoveMember({ projectId, member, onChanged }: MemberChange): VNode {
  const membership = { project_id: projectId, user_id: member.user_id };
  return (
    <LossForm
      label={words.remove}
      danger
      loses={words.memberLoses(member.name)}
      keysLose={words.keysLeaveProject}
      dependents={() => op("projects.dependents", membership)}
      run={(keep_keys) => op("projects.remove_member", { ...membership, keep_keys }).then(onChanged)}
    />
  );
}

function ProjectMembers({ project, users }: { project: Project; users: Users | undefined }): VNode {
  const [account, project_id, mayManage] = [useAccount(), project.id, project.role === "admin"];
  const members = useLoad(() => op("projects.members", { project_id }), [users]);
  // One's own role may be what changed.
  const reload = () => [members.reload(), account.reload()];
  const outside = (users ?? []).filter(
    ({ id, disabled_at }) => !disabled_at && !members.value?.items.some((it) => it.user_id === id),
  );
  const add = ({ user_id = "", role }: Values) =>
    op("projects.add_member", { project_id, user_id, role: role as Role }).then(reload);
  const adding = members.value && outside.length > 0 && (
    <Opener label={words.addMember}>
      {(close) => (
        <Form label={words.addMember} submit={(values) => add(values).then(close)}>
          <Field label={words.name}>
            <select name="user_id">{options(Object.fromEntries(outside.map(({ id, name }) => [id, name])))}</select>
          </Field>
          <RoleField project={project} />
        </Form>
      )}
    </Opener>
  );
  const actions = (member: Member) => (
    <>
      <Opener label={words.changeRole} title={member.name}>
        {(close) => <ChangeRole projectId={project_id} member={member} onChanged={() => [close(), reload()]} />}
      </Opener>
      <Opener label={words.remove} look="danger">
        {(close) => <RemoveMember projectId={project_id} member={member} onChanged={() => [close(), reload()]} />}
      </Opener>
    </>
  );
  return (
    <Section title={words.rolesIn(project.name)} actions={adding}>
      <Loaded of={members}>
        {({ items }) => (
          <Table
            name={words.rolesIn(project.name)}
            rows={items.map((member) => ({ ...member, id: member.user_id }))}
            empty={words.noMembers}
            columns={[
              [
                words.name,
                ({ name, kind }) => (
                  <>
                    <bdi>{name}</bdi> {kind === "api_key" && <span class="badge">{words.key}</span>}
                  </>
                ),
              ],
              [words.email, ({ email }) => email],
              [words.role, ({ role }) => words.roles[role]],
            ]}
            actions={mayManage ? actions : undefined}
          />
        )}
      </Loaded>
    </Section>
  );
}

function Person({ user, onChanged }: { user: Users[number]; onChanged(): void }): VNode {
  const { id: user_id, admin } = user;
  const demote = (close: () => void) => (
    <LossForm
      label={words.endAdmin}
      danger
      loses={words.adminLoses(user.name)}
      keysLose={words.keysLoseAdminRights}
      dependents={() => op("users.dependents", { user_id, admin_only: true })}
      run={(keep_keys) => op("users.set_admin", { user_id, admin: false, keep_keys }).then(close).then(onChanged)}
    />
  );
  const disable = (close: () => void) => (
    <LossForm
      label={words.disable}
      danger
      loses={words.userLoses(user.name)}
      keysLose={words.keysEnd}
      dependents={() => op("users.dependents", { user_id })}
      run={(keep_keys) => op("users.disable", { user_id, keep_keys }).then(close).then(onChanged)}
    />
  );
  return (
    <>
      <div class="buttons">
        <Opener label={words.signInLink}>{() => <NewSignIn user={user} />}</Opener>
        {admin ? (
          <Opener label={words.endAdmin}>{demote}</Opener>
        ) : (
          <Action run={() => op("users.set_admin", { user_id, admin: true }).then(onChanged)}>{words.makeAdmin}</Action>
        )}
        <Opener label={words.disable} look="danger">
          {disable}
        </Opener>
      </div>
      <h3>{words.sessions}</h3>
      <Sessions userId={user_id} />
    </>
  );
}

export function Members(): VNode {
  const [account, project] = [useAccount(), useProject()];
  const { admin, id: myId } = account.user;
  const users = useLoad(async () => (admin ? (await op("users.list", {})).items : undefined), [admin]);
  const create = async ({ name = "" }: Values) => {
    const { id } = await op("projects.create", { name });
    account.reload();
    chooseProject(id);
  };
  const actions = (
    <>
      <Opener label={words.newProject}>
        {(close) => (
          <Form label={words.create} submit={(values) => create(values).then(close)}>
            <Field label={words.name} hint={words.projectKeepsApart}>
              <input name="name" required dir="auto" />
            </Field>
          </Form>
        )}
      </Opener>
      <Opener label={words.inviteColleague} look="primary">
        {() => <Invite project={project} onInvited={users.reload} />}
      </Opener>
    </>
  );
  const standing = ({ admin, disabled_at }: Users[number]) =>
    disabled_at ? words.disabled : admin ? words.adminOfAll : words.member;
  return (
    <>
      {admin && (
        <Section title={words.people} actions={actions}>
          <Loaded of={users}>
            {(rows = []) => (
              <Table
                name={words.people}
                rows={rows}
                empty={words.noMembers}
                columns={[
                  [words.name, ({ name }) => <bdi>{name}</bdi>],
                  [words.email, ({ email }) => email],
                  [words.status, standing],
                ]}
                actions={(user) =>
                  user.id !== myId &&
                  !user.disabled_at && (
                    <Opener label={words.manage} title={user.name}>
                      {() => <Person user={user} onChanged={users.reload} />}
                    </Opener>
                  )
                }
              />
            )}
          </Loaded>
        </Section>
      )}
      {project && <ProjectMembers project={project} users={users.value} />}
    </>
  );
}
