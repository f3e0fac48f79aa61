import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Project, useProject } from "../account";
import { op } from "../api";
import { Copyable } from "../ui/copy";
import { Confirm, Opener } from "../ui/dialog";
import { Field, Form, type Values, options } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Section } from "../ui/screen";
import { Loaded } from "../ui/states";
import { Table } from "../ui/table";
import { Time } from "../ui/time";
import { numberOrNull } from "../units";
import { words } from "../words";

const SCOPES = {
  share: ["auth:read", "projects:read", "uploads:*", "items:*", "collections:*", "documents:*", "shares:*"],
  read: ["*:read"],
};

function NewKey({ project, onMade }: { project: Project; onMade(): void }): VNode {
  const [key, setKey] = useState<string>();
  const submit = async ({ name = "", use, days }: Values) => {
    const [permissions, role] =
      use === "share" ? ([SCOPES.share, "editor"] as const) : ([SCOPES.read, "viewer"] as const);
    const { id, key } = await op("api_keys.create", { name, permissions, expires_in_days: numberOrNull(days) });
    try {
      await op("projects.add_member", { project_id: project.id, user_id: id, role });
    } catch (failure) {
      // Nobody has seen it, and a second try makes another.
      await op("api_keys.revoke", { key_id: id }).catch(() => undefined);
      throw failure;
    } finally {
      onMade();
    }
    setKey(key);
  };
  if (key) {
    return (
      <>
        <Copyable label={words.key} text={key} />
        <p>{words.secretShownOnce}</p>
      </>
    );
  }
  return (
    <Form label={words.create} submit={submit}>
      <Field label={words.name}>
        <input name="name" required dir="auto" />
      </Field>
      <Field label={words.keyMay} hint={words.keyWorksIn(project.name)}>
        <select name="use">{options(words.keyUses)}</select>
      </Field>
      <Field label={words.daysValid}>
        <input name="days" type="number" min={1} max={36_500} placeholder={words.noLimit} />
      </Field>
    </Form>
  );
}

export function Keys(): VNode {
  const keys = useLoad(() => op("api_keys.list", {}), []);
  const project = useProject();
  // Only a project's admin can give a key the role that it needs.
  const adding = project?.role === "admin" && (
    <Opener label={words.newKey} look="primary">
      {() => <NewKey project={project} onMade={keys.reload} />}
    </Opener>
  );
  return (
    <Section title={words.tabs.keys} actions={adding}>
      <Loaded of={keys}>
        {({ items }) => (
          <Table
            name={words.tabs.keys}
            rows={items}
            empty={words.noKeys}
            columns={[
              [words.name, ({ name }) => <bdi>{name}</bdi>],
              [words.key, ({ prefix }) => <code class="prefix">{prefix}…</code>],
              [words.scopes, ({ permissions }) => <code>{permissions.join(" ")}</code>],
              [words.madeBy, ({ created_by_name }) => <bdi>{created_by_name ?? words.serviceRole}</bdi>],
              [words.lastUsed, ({ last_used_at }) => <Time of={last_used_at} />],
              [
                words.expires,
                ({ expires_at, revoked_at }) =>
                  revoked_at ? words.linkStates.revoked : <Time of={expires_at} otherwise={words.never} />,
              ],
            ]}
            actions={({ id, name, revoked_at }) =>
              !revoked_at && (
                <Confirm
                  label={words.revoke}
                  loses={words.keyLoses(name)}
                  run={() => op("api_keys.revoke", { key_id: id }).then(keys.reload)}
                />
              )
            }
          />
        )}
      </Loaded>
    </Section>
  );
}
