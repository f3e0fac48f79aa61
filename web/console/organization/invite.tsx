import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { moment } from "../../src/format";
import { type Project, type Role, useAccount } from "../account";
import { type Output, op } from "../api";
import { Copyable } from "../ui/copy";
import { Check, Field, Form, type Values, options } from "../ui/form";
import { words } from "../words";

type SignIn = Output<"sign_ins.create">;

function Issued({ signIn: { url, expires_at } }: { signIn: SignIn }): VNode {
  return (
    <>
      {url && <Copyable label={words.signInLink} text={url} />}
      <p role="status">
        {url ? words.passItOn : words.signInMailed} {words.worksOnceUntil(moment(expires_at))}
      </p>
    </>
  );
}

export function NewSignIn({ user }: { user: { id: string; email: string | null } }): VNode {
  const [signIn, setSignIn] = useState<SignIn>();
  const canMail = useAccount().user.sends_mail && user.email !== null;
  if (signIn) return <Issued signIn={signIn} />;
  return (
    <Form
      label={words.createLink}
      submit={({ mail }) => op("sign_ins.create", { user_id: user.id, by_mail: Boolean(mail) }).then(setSignIn)}
    >
      <p>{words.signsInAsThem}</p>
      {canMail && <Check label={words.sendByMail} name="mail" checked />}
    </Form>
  );
}

export function RoleField({ project }: { project: Project }): VNode {
  return (
    <Field label={words.roleIn(project.name)} hint={words.rolesMay}>
      <select name="role">{options(words.roles, "editor")}</select>
    </Field>
  );
}

export function Invite({ project, onInvited }: { project: Project | undefined; onInvited(): void }): VNode {
  const { sends_mail } = useAccount().user;
  const [signIn, setSignIn] = useState<SignIn>();
  // A second try goes on from the step that failed.
  const [made, setMade] = useState<{ userId?: string; isMember?: boolean }>({});
  const submit = async ({ name = "", email = "", role }: Values) => {
    const user_id = made.userId ?? (await op("users.create", { name, email })).id;
    setMade({ ...made, userId: user_id });
    if (project && !made.isMember)
      await op("projects.add_member", { project_id: project.id, user_id, role: role as Role });
    setMade({ userId: user_id, isMember: true });
    onInvited();
    setSignIn(await op("sign_ins.create", { user_id, by_mail: sends_mail }));
  };
  if (signIn) return <Issued signIn={signIn} />;
  return (
    <Form label={words.invite} submit={submit}>
      <Field label={words.name}>
        <input name="name" disabled={Boolean(made.userId)} required autocomplete="off" dir="auto" />
      </Field>
      <Field label={words.email}>
        <input name="email" disabled={Boolean(made.userId)} type="email" required autocomplete="off" />
      </Field>
      {project && !made.isMember && <RoleField project={project} />}
    </Form>
  );
}
