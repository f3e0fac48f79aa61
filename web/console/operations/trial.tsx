import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { fileSize } from "../../src/format";
import { useAccount, useProject } from "../account";
import { baseUrl } from "../api";
import { Mistake } from "../messages";
import { session } from "../session";
import { Action, Field, Form, type Values } from "../ui/form";
import { useObjectUrl } from "../ui/loading";
import { saveFile } from "../ui/save";
import { words } from "../words";
import { type Operation, exampleOf } from "./reference";

interface Outcome {
  status: number;
  content: Blob;
  json?: string;
}

/** Sent as typed and answered as it came, so not through the SDK. */
async function call({ id, scope }: Operation, body: string): Promise<Outcome> {
  try {
    JSON.parse(body);
  } catch (cause) {
    throw new Mistake(`${words.notJson} ${(cause as Error).message}`);
  }
  const headers = {
    "Content-Type": "application/json",
    ...(scope && { Authorization: `Bearer ${session.value?.token}` }),
  };
  const response = await fetch(`${baseUrl}/v1/op/${encodeURIComponent(id)}`, { method: "POST", headers, body });
  const content = await response.blob();
  const isJson = /^application\/(problem\+)?json/.test(content.type) && !response.headers.has("Content-Disposition");
  return {
    status: response.status,
    content,
    json: isJson ? JSON.stringify(JSON.parse(await content.text()), null, 2) : undefined,
  };
}

function Answer({ id, outcome: { status, content, json } }: { id: string; outcome: Outcome }): VNode {
  const picture = useObjectUrl(/^image\/(png|jpeg|webp)$/.test(content.type) ? content : undefined);
  return (
    <>
      <p role="status">
        <span class={status < 400 ? "badge active" : "badge revoked"}>{status}</span> {content.type} ·{" "}
        {fileSize(content.size)}
      </p>
      {json !== undefined && <pre>{json}</pre>}
      {picture && <img src={picture} alt={words.answer} />}
      {json === undefined && (
        <div class="buttons">
          <Action run={() => saveFile(id, content)}>{words.download}</Action>
        </div>
      )}
    </>
  );
}

export function Trial({ operation }: { operation: Operation }): VNode {
  const known = { organization_id: useAccount().user.organization_id, project_id: useProject()?.id };
  const [outcome, setOutcome] = useState<Outcome>();
  const submit = async ({ body = "" }: Values) => {
    setOutcome(undefined);
    setOutcome(await call(operation, body));
  };
  return (
    <>
      <Form label={words.call} danger={operation.effect === "destructive"} submit={submit}>
        <Field label={words.input} hint={operation.effect === "read" ? undefined : words.callIsReal}>
          <textarea
            name="body"
            class="code"
            rows={8}
            spellcheck={false}
            autocapitalize="off"
            defaultValue={JSON.stringify(exampleOf(operation.input, known), null, 2)}
          />
        </Field>
      </Form>
      {outcome && <Answer id={operation.id} outcome={outcome} />}
    </>
  );
}
