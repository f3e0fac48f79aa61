// Who was sent a link, who opened it, and how often.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { day } from "../../src/format";
import { type Output, op } from "../api";
import { Budget, Chart } from "../ui/chart";
import { Confirm } from "../ui/dialog";
import { bound, options } from "../ui/form";
import { useLoad, usePages } from "../ui/loading";
import { Section } from "../ui/screen";
import { Loaded } from "../ui/states";
import { PagedTable, Table } from "../ui/table";
import { Time } from "../ui/time";
import { amountOf, unitName } from "../units";
import { words } from "../words";

type Detail = Output<"share.link.get">;

const SPANS = [7, 30, 90];

export function Usage({ link }: { link: Detail }): VNode {
  const [span, setSpan] = useState("30");
  const input = { link_id: link.id, days: Number(span), utc_offset_minutes: -new Date().getTimezoneOffset() };
  const usage = useLoad(() => op("share.link.usage", input), [span, link]);
  const units =
    link.permission === "download" || link.download_count > 0
      ? (["views", "downloads"] as const)
      : (["views"] as const);
  // At noon, so that a change of the clocks moves none to another day.
  const named = (start: string) => day(new Date(Date.parse(start) + 43_200_000).toJSON());
  const spans = (
    <select aria-label={words.period} {...bound(span, setSpan)}>
      {options(Object.fromEntries(SPANS.map((days) => [days, words.lastDays(days)])))}
    </select>
  );
  return (
    <Section title={words.usage} actions={spans}>
      <Loaded of={usage}>
        {({ days, spent }) => (
          <>
            {units.map((unit) => (
              <Chart key={unit} unit={unit} bars={days.map((one) => [named(one.starts_at), one[unit]])} />
            ))}
            <p class="muted aside">
              {words.inAll}{" "}
              {(["tiles", "bytes_out"] as const)
                .map((unit) => `${unitName(unit)} ${amountOf(unit, spent[unit] ?? 0)}`)
                .join(" · ")}
            </p>
            <Budget budget={link.budget} spent={spent} />
          </>
        )}
      </Loaded>
    </Section>
  );
}

export function Recipients({ link, onChanged }: { link: Detail; onChanged?(): void }): VNode | null {
  if (link.recipients.length === 0) return null;
  const fate = ({ revoked_at, mail_status, mail_error }: Detail["recipients"][number]) => (
    <>
      {revoked_at ? words.linkStates.revoked : mail_status && words.mailStates[mail_status]}
      {mail_error && (
        <div class="muted aside" lang="en">
          {mail_error}
        </div>
      )}
    </>
  );
  const revoke = (email: string) => op("share.link.revoke_recipient", { link_id: link.id, email }).then(onChanged);
  return (
    <Section title={words.recipients}>
      <Table
        name={words.recipients}
        rows={link.recipients}
        empty=""
        columns={[
          [words.email, ({ email }) => email],
          [words.mail, fate],
          [words.date, ({ created_at }) => <Time of={created_at} />],
        ]}
        actions={
          onChanged &&
          (({ email, revoked_at }) =>
            !revoked_at && (
              <Confirm label={words.revoke} loses={words.recipientLoses(email)} run={() => revoke(email)} />
            ))
        }
      />
    </Section>
  );
}

export function History({ link }: { link: Detail }): VNode {
  const inputs = [link.id, link.access_count, link.download_count, link.last_accessed_at];
  const events = usePages((cursor) => op("share.link.events", { link_id: link.id, limit: 50, cursor }), inputs);
  return (
    <Section title={words.history}>
      <PagedTable
        name={words.history}
        pages={events}
        empty={words.nobodyOpened}
        columns={[
          [words.when, ({ created_at }) => <Time of={created_at} />],
          [
            words.what,
            ({ type, file_name }) => (
              <>
                {words.linkEvents[type]} <bdi>{file_name}</bdi>
              </>
            ),
          ],
          [words.who, ({ recipient }) => recipient ?? words.someoneWithTheLink],
          [words.networkAddress, ({ address }) => address],
        ]}
      />
    </Section>
  );
}
