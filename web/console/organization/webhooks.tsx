import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Input, type Output, op } from "../api";
import { href, replaceWith } from "../route";
import { Copyable } from "../ui/copy";
import { Confirm, Opener } from "../ui/dialog";
import { Action, Field, Form, type Values, options } from "../ui/form";
import { useLoad, usePages, useRefresh } from "../ui/loading";
import { Facts, Section } from "../ui/screen";
import { Loaded } from "../ui/states";
import { PagedTable, Table } from "../ui/table";
import { Time } from "../ui/time";
import { words } from "../words";

type Delivery = Output<"event_subscriptions.deliveries">["items"][number];

function Address({ webhook }: { webhook?: Output<"event_subscriptions.get"> }): VNode {
  return (
    <>
      <Field label={words.endpoint}>
        <input name="endpoint_url" type="url" required placeholder="https://" defaultValue={webhook?.endpoint_url} />
      </Field>
      <Field label={words.description}>
        <input name="description" defaultValue={webhook?.description ?? ""} dir="auto" />
      </Field>
    </>
  );
}

function NewWebhook({ onMade }: { onMade(): void }): VNode {
  const [secret, setSecret] = useState<string>();
  const submit = async ({ type, endpoint_url = "", description }: Values) => {
    const event_type = type as Input<"event_subscriptions.create">["event_type"];
    setSecret(
      (await op("event_subscriptions.create", { event_type, endpoint_url, description: description || null })).secret,
    );
    onMade();
  };
  if (secret) {
    return (
      <>
        <Copyable label={words.signingSecret} text={secret} />
        <p>{words.secretShownOnce}</p>
      </>
    );
  }
  return (
    <Form label={words.create} submit={submit}>
      <Address />
      <Field label={words.event}>
        <select name="type">{options(words.eventTypes)}</select>
      </Field>
    </Form>
  );
}

function List(): VNode {
  const webhooks = useLoad(() => op("event_subscriptions.list", {}), []);
  const adding = (
    <Opener label={words.newWebhook} look="primary">
      {() => <NewWebhook onMade={webhooks.reload} />}
    </Opener>
  );
  return (
    <Section title={words.tabs.webhooks} actions={adding}>
      <Loaded of={webhooks}>
        {({ items }) => (
          <Table
            name={words.tabs.webhooks}
            rows={items}
            empty={words.noWebhooks}
            columns={[
              [
                words.endpoint,
                ({ id, endpoint_url }) => <a href={href("organization", "webhooks", id)}>{endpoint_url}</a>,
              ],
              [words.description, ({ description }) => description && <bdi>{description}</bdi>],
              [words.event, ({ event_type }) => words.eventTypes[event_type]],
              [words.status, ({ active }) => (active ? words.linkStates.active : words.paused)],
            ]}
          />
        )}
      </Loaded>
    </Section>
  );
}

function Answer({ http_status, error }: Pick<Delivery, "http_status" | "error">): VNode {
  return <span lang="en">{error ?? http_status ?? "–"}</span>;
}

function One({ id: subscription_id }: { id: string }): VNode {
  const webhook = useLoad(() => op("event_subscriptions.get", { subscription_id }), []);
  const deliveries = usePages(
    (cursor) => op("event_subscriptions.deliveries", { subscription_id, limit: 50, cursor }),
    [],
  );
  const [tested, setTested] = useState<Output<"event_subscriptions.test">>();
  useRefresh(
    deliveries,
    deliveries.value?.some(({ status, attempts }) => status === "queued" && attempts === 0),
  );
  const update = (change: Omit<Input<"event_subscriptions.update">, "subscription_id">) =>
    op("event_subscriptions.update", { subscription_id, ...change }).then(webhook.reload);
  const remove = () =>
    op("event_subscriptions.delete", { subscription_id }).then(() => replaceWith("organization", "webhooks"));
  return (
    <Loaded of={webhook}>
      {(value) => (
        <>
          <Section title={value.description || words.webhook}>
            <Facts
              facts={[
                [words.endpoint, value.endpoint_url],
                [words.event, words.eventTypes[value.event_type]],
                [words.status, value.active ? words.linkStates.active : words.paused],
              ]}
            />
            <div class="buttons">
              <Action
                run={() => op("event_subscriptions.test", { subscription_id }).then(setTested).then(deliveries.reload)}
              >
                {words.sendTest}
              </Action>
              <Opener label={words.change}>
                {(close) => (
                  <Form
                    label={words.save}
                    submit={({ endpoint_url, description }) => update({ endpoint_url, description }).then(close)}
                  >
                    <Address webhook={value} />
                  </Form>
                )}
              </Opener>
              <Action run={() => update({ active: !value.active })}>{value.active ? words.pause : words.resume}</Action>
              <Confirm label={words.remove} loses={words.webhookLoses} run={remove} />
            </div>
            <p role="status">
              {tested && (
                <>
                  {words.deliveryStates[tested.delivered ? "delivered" : "failed"]}: <Answer {...tested} />
                </>
              )}
            </p>
          </Section>
          <Section title={words.deliveries}>
            <PagedTable
              name={words.deliveries}
              pages={deliveries}
              empty={words.noDeliveries}
              columns={[
                [words.when, ({ created_at }) => <Time of={created_at} />],
                [words.event, ({ event_type }) => <code>{event_type}</code>],
                [words.status, ({ status }) => words.deliveryStates[status]],
                [words.answer, (delivery) => <Answer {...delivery} />],
                [words.attempts, ({ attempts }) => attempts, "amount"],
                [words.nextAttempt, ({ next_attempt_at }) => <Time of={next_attempt_at} />],
              ]}
              actions={({ body }) => (
                <Opener label={words.details}>{() => <pre>{JSON.stringify(body, null, 2)}</pre>}</Opener>
              )}
            />
          </Section>
        </>
      )}
    </Loaded>
  );
}

export function Webhooks({ id }: { id?: string }): VNode {
  return id ? <One id={id} /> : <List />;
}
