// The roles in a project and, for an admin, everyone in the organization.
import type { VNode } from "preact";
import { type Project, type Role, chooseProject, useAccount, useProject } from "../account";
import { type Output, op } from "../api";
import { Sessions } from "../sessions";
import { Confirm, Opener } from "../ui/dialog";
import { Action, Field, Form, type Values, options } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Section } from "../ui/screen";
import { Loaded } from "../ui/states";
import { Table } from "../ui/table";
import { words } from "../words";
import { Invite, NewSignIn, RoleField } from "./invite";

type Users = Output<"users.list">["items"];
type Member = Output<"projects.members">["items"][number];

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
  const actions = ({ user_id, name, role }: Member) => (
    <>
      <Opener label={words.changeRole} title={name}>
        {(close) => (
          <Form
            label={words.save}
            submit={({ role }) =>
              op("projects.update_member", { project_id, user_id, role: role as Role })
                .then(reload)
                .then(close)
            }
          >
            <Field label={words.role} hint={words.rolesMay}>
              <select name="role">{options(words.roles, role)}</select>
            </Field>
          </Form>
        )}
      </Opener>
      <Confirm
        label={words.remove}
        loses={words.memberLoses(name)}
        run={() => op("projects.remove_member", { project_id, user_id }).then(reload)}
      />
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
  return (
    <>
      <div class="buttons">
        <Opener label={words.signInLink}>{() => <NewSignIn user={user} />}</Opener>
        <Action run={() => op("users.set_admin", { user_id, admin: !admin }).then(onChanged)}>
          {admin ? words.endAdmin : words.makeAdmin}
        </Action>
        <Confirm
          label={words.disable}
          loses={words.userLoses(user.name)}
          run={() => op("users.disable", { user_id }).then(onChanged)}
        />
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
