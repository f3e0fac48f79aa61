import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAccount } from "../account";
import { type Output, op } from "../api";
import { href } from "../route";
import { Field, bound } from "../ui/form";
import { useLoad, usePages, useSettled } from "../ui/loading";
import { Section } from "../ui/screen";
import { PagedTable } from "../ui/table";
import { Time } from "../ui/time";
import { words } from "../words";

type Row = Output<"audit.list">["items"][number];

async function namesById(isAdmin: boolean): Promise<Map<string, string>> {
  const lists = await Promise.all([op("api_keys.list", {}), isAdmin ? op("users.list", {}) : { items: [] }]);
  return new Map(lists.flatMap(({ items }) => items.map(({ id, name }) => [id, name] as const)));
}

export function Audit(): VNode {
  const { user } = useAccount();
  const [[operation, setOperation], [subject, setSubject]] = [useState(""), useState("")];
  const filter = { operation: useSettled(operation).trim() || null, subject_id: useSettled(subject).trim() || null };
  const pages = usePages((cursor) => op("audit.list", { ...filter, limit: 50, cursor }), Object.values(filter));
  // Until they come, and if they do not, ids stand in.
  const names = useLoad(() => namesById(user.admin), []).value;
  const who = ({ principal_id: id, link_id }: Row) => {
    if (link_id && !id) return <a href={href("links", link_id)}>{words.someoneWithTheLink}</a>;
    return id && <bdi>{id === user.id ? user.name : (names?.get(id) ?? id)}</bdi>;
  };
  return (
    <Section title={words.tabs.audit}>
      <div class="filters" role="search">
        <Field label={words.operation}>
          <input
            type="search"
            placeholder="share.link.create"
            autocapitalize="off"
            {...bound(operation, setOperation)}
          />
        </Field>
        <Field label={words.recordId}>
          <input type="search" autocapitalize="off" {...bound(subject, setSubject)} />
        </Field>
      </div>
      <PagedTable
        name={words.tabs.audit}
        pages={pages}
        empty={words.noCallMatches}
        columns={[
          [words.when, ({ created_at }) => <Time of={created_at} />],
          [words.who, who],
          [words.operation, ({ operation }) => <code>{operation}</code>],
          [words.answer, ({ status, code }) => `${status} ${code ?? ""}`],
          [words.recordId, ({ subject_id }) => subject_id && <code>{subject_id}</code>],
          [words.networkAddress, ({ address }) => address],
        ]}
      />
    </Section>
  );
}
