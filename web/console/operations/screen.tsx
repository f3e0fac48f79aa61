import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { folded } from "../../src/format";
import { href } from "../route";
import { Field, bound } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Facts, Screen, Section } from "../ui/screen";
import { Empty, Loaded } from "../ui/states";
import { Table } from "../ui/table";
import { words } from "../words";
import { type Operation, type Schema, fieldsOf, loadReference, typeOf } from "./reference";
import { Trial } from "./trial";

function List({ operations }: { operations: Operation[] }): VNode {
  const [query, setQuery] = useState("");
  const wanted = folded(query).split(/\s+/);
  return (
    <Screen title={words.screens.operations}>
      <div class="card stack">
        <p class="muted">{words.whatOperationsAre}</p>
        <div class="filters" role="search">
          <Field label={words.search}>
            <input type="search" autocapitalize="off" {...bound(query, setQuery)} />
          </Field>
        </div>
        <Table
          name={words.screens.operations}
          rows={operations.filter(({ id, summary }) =>
            wanted.every((word) => folded(`${id} ${summary}`).includes(word)),
          )}
          empty={words.noOperationMatches}
          columns={[
            [
              words.operation,
              ({ id }) => (
                <a href={href("operations", id)}>
                  <code>{id}</code>
                </a>
              ),
            ],
            [words.description, ({ summary }) => <span lang="en">{summary}</span>],
          ]}
        />
      </div>
    </Screen>
  );
}

function Fields({ title, schema, marksRequired }: { title: string; schema: Schema; marksRequired?: boolean }): VNode {
  return (
    <Section title={title}>
      <Table
        name={title}
        rows={fieldsOf(schema)}
        empty={words.noFields}
        columns={[
          [
            words.field,
            ({ path, isRequired }) => (
              <>
                <code>{path}</code> {marksRequired && isRequired && <span class="badge">{words.required}</span>}
              </>
            ),
          ],
          [words.type, ({ schema }) => <code>{typeOf(schema)}</code>],
          [words.description, ({ schema }) => schema.description && <span lang="en">{schema.description}</span>],
        ]}
      />
    </Section>
  );
}

function One({ operation }: { operation: Operation }): VNode {
  const { id, summary, effect, scope, input, output } = operation;
  return (
    <>
      <div class="columns even">
        <Section title={words.details}>
          <p lang="en">{summary}</p>
          <Facts
            facts={[
              [words.endpoint, <code>POST /v1/op/{id}</code>],
              [words.effect, <code>{effect}</code>],
              [words.scopes, scope ? <code>{scope}</code> : words.needsNoAccount],
              [words.answer, output ? "JSON" : words.answersWithBytes],
            ]}
          />
        </Section>
        <Section title={words.tryIt}>
          <Trial operation={operation} />
        </Section>
      </div>
      <Fields title={words.inputFields} schema={input} marksRequired />
      {output && <Fields title={words.outputFields} schema={output} />}
    </>
  );
}

export function Operations({ id }: { id?: string }): VNode {
  return (
    <Loaded of={useLoad(loadReference, [])}>
      {(operations) => {
        if (!id) return <List operations={operations} />;
        const operation = operations.find((it) => it.id === id);
        return (
          <Screen title={operation ? id : words.noSuchScreen} back={[href("operations"), words.screens.operations]}>
            {operation ? <One operation={operation} /> : <Empty>{words.noOperationMatches}</Empty>}
          </Screen>
        );
      }}
    </Loaded>
  );
}
